"""From rows that lie beyond a limit to deviations that last."""

import numpy as np

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.health._rows import time_since

# A window reaches back across stops by at most this many times the persistence, which
# by default is three days and so spans a weekend.
WINDOW_REACH = 24
# An alarm that has fallen back to between half its limit and its limit is kept for at
# most this many times the persistence, so that it does not switch on and off.
HOLD = 8


def row_durations(
    seconds: FloatArray, interval: float, persistence: float
) -> FloatArray:
    """Return the time that each row stands for. No row outweighs its neighbours."""
    steps = np.diff(seconds, prepend=-np.inf)
    longest = max(interval, persistence / 6)
    return np.where(steps > 5 * longest, interval, np.minimum(steps, longest))


class Windows:
    """For each judged row, the last `persistence` seconds of judged running.

    The median of a window is beyond a limit exactly when more than half of the window
    is. That takes only running sums, which are kept in whole milliseconds so that they
    do not depend on where the history begins.
    """

    def __init__(
        self, seconds: FloatArray, durations: FloatArray, persistence: float
    ) -> None:
        self._seconds, self._persistence = seconds, persistence
        self._weights = np.maximum(np.round(1000 * durations), 1).astype(np.int64)
        clock = np.cumsum(self._weights)
        self._length = max(round(1000 * persistence), 1)
        self.firsts = np.maximum(
            np.searchsorted(clock, clock - self._length, side="right"),
            np.searchsorted(seconds, seconds - WINDOW_REACH * persistence),
        )
        self._filled = self._total(np.ones(len(seconds), dtype=bool))

    def sustained(
        self, sides: IntArray, is_read: BoolArray
    ) -> tuple[IntArray, BoolArray]:
        """Return +1 or -1 where a tag stays high or low, and where it is undecided.

        `sides` is ±2 for a row beyond its limit, ±1 for one beyond half of it, and else
        0. A tag is undecided while it is beyond its limit in a window that holds too
        few readings to call that sustained.
        """
        verdicts = np.zeros(len(sides), dtype=np.int8)
        is_undecided = np.zeros(len(sides), dtype=bool)
        read = None
        for sign in (1, -1):
            is_beyond = sides == 2 * sign
            if not is_beyond.any():
                continue
            if read is None:
                read = self._filled if is_read.all() else self._total(is_read)
            is_most = 2 * self._total(is_beyond) > read
            if not is_most.any():
                continue
            is_enough = (2 * self._filled > self._length) & (4 * read > self._length)
            is_undecided |= is_most & ~is_enough
            is_raised = is_most & is_enough & is_read
            has_cleared = 2 * self._total(sign * sides > 0) <= read
            raised_ago = time_since(self._seconds, is_raised)
            is_held = raised_ago < time_since(self._seconds, has_cleared & is_read)
            verdicts[is_held & is_read & (raised_ago <= HOLD * self._persistence)] = (
                sign
            )
        return verdicts, is_undecided & (verdicts == 0)

    def _total(self, counted: BoolArray) -> IntArray:
        sums = np.zeros(len(counted) + 1, dtype=np.int64)
        np.cumsum(self._weights * counted, out=sums[1:])
        return sums[1:] - sums.take(self.firsts)
