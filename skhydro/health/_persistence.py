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
# The score of a row that lies exactly on its limit. Twice this fits in one byte.
_AT_LIMIT = 63


def score_rows(
    deviations: FloatArray, below: FloatArray, above: FloatArray
) -> IntArray:
    """Return deviations in parts of their limits, with 0 for NaN.

    A row counts for at most twice its limit. However large a deviation is, it must
    therefore last for half a window before the window's mean passes the limit.
    """
    # `above` is never wider than `below`, so this picks the limit on the right side.
    scores = np.maximum(deviations / above, deviations / below)
    scores *= _AT_LIMIT
    np.clip(scores, -2 * _AT_LIMIT, 2 * _AT_LIMIT, out=scores)
    np.copyto(scores, 0, where=np.isnan(scores))
    return np.rint(scores, out=scores).astype(np.int8)


def is_beyond(scores: IntArray) -> BoolArray:
    """Mark the rows that lie outside their band."""
    return np.abs(scores) > _AT_LIMIT


def row_durations(
    seconds: FloatArray, interval: float, persistence: float
) -> FloatArray:
    """Return the time that each row stands for. No row outweighs its neighbours."""
    steps = np.diff(seconds, prepend=-np.inf)
    longest = max(interval, persistence / 6)
    return np.where(steps > 5 * longest, interval, np.minimum(steps, longest))


class Windows:
    """For each judged row, the last `persistence` seconds of judged running.

    A window reaches back across stops, but not across a maintenance date.
    The running sums are kept in whole numbers, so that they do not depend on where the
    history begins.
    """

    def __init__(
        self,
        seconds: FloatArray,
        durations: FloatArray,
        eras: IntArray,
        persistence: float,
    ) -> None:
        self._seconds, self._persistence = seconds, persistence
        self._weights = np.maximum(np.round(1000 * durations), 1).astype(np.int64)
        clock = np.cumsum(self._weights)
        self._length = max(round(1000 * persistence), 1)
        self._era_starts = np.diff(eras, prepend=-1) > 0
        self._firsts = np.max(
            [
                np.searchsorted(clock, clock - self._length, side="right"),
                np.searchsorted(seconds, seconds - WINDOW_REACH * persistence),
                np.searchsorted(eras, eras),
            ],
            axis=0,
        )
        self._filled = self._total(np.ones(len(seconds), dtype=bool))

    def sustained(
        self, scores: IntArray, is_read: BoolArray
    ) -> tuple[IntArray, BoolArray]:
        """Return +1 or -1 where a tag stays high or low, and where it is undecided.

        `scores` come from `score_rows`, and are 0 where the tag is not read. A tag is
        undecided while it is beyond its limit in a window with too few readings.
        """
        verdicts = np.zeros(len(scores), dtype=np.int8)
        if not is_beyond(scores).any():
            return verdicts, verdicts != 0
        read = self._filled if is_read.all() else self._total(is_read)
        total = self._total(scores)
        is_over = np.abs(total) > _AT_LIMIT * read
        if not is_over.any():
            return verdicts, is_over
        # Time that is missing from a window counts as normal, unless only this tag
        # lacks it. Even then, a quarter of the window must have been read.
        share = self._filled / np.maximum(self._filled, self._length)
        is_raised = is_read & (np.abs(total) * share > _AT_LIMIT * read)
        is_raised &= 4 * read > self._length
        for sign in (1, -1):
            has_cleared = is_read & (2 * sign * total <= _AT_LIMIT * read)
            raised_ago = time_since(self._seconds, is_raised & (sign * total > 0))
            cleared_ago = time_since(self._seconds, has_cleared | self._era_starts)
            is_held = (raised_ago < cleared_ago) | (raised_ago == 0)
            is_held &= is_read & (raised_ago <= HOLD * self._persistence)
            verdicts[is_held] = sign
        return verdicts, is_over & (verdicts == 0)

    def _total(self, counted: BoolArray | IntArray) -> IntArray:
        sums = np.zeros(len(counted) + 1, dtype=np.int64)
        np.cumsum(self._weights * counted, out=sums[1:])
        return sums[1:] - sums.take(self._firsts)
