"""The rows of a real history, put in time order without losing any."""

import warnings

import numpy as np

from skhydro._utils._history import typical_interval
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.exceptions import HistoryWarning


def default_max_gap(interval: float) -> float:
    """Return the longest step in time that is jitter or a dropout, and not a gap."""
    return max(5 * interval, 120.0)


class Timeline:
    """One row for each time at which there is a reading, in order.

    `rows` are their positions in the history, and `gaps` marks each step between two
    that is longer than `max_gap`.
    """

    def __init__(
        self, seconds: FloatArray, readable: BoolArray, max_gap: float | None
    ) -> None:
        self._n_rows = len(seconds)
        self._n_untimed = int(np.isnan(seconds).sum())
        usable = np.flatnonzero(readable & ~np.isnan(seconds))
        steps = np.diff(seconds[usable])
        # A newest-first export is in order too.
        self._n_backward = int(min((steps < 0).sum(), (steps > 0).sum()))
        self._sorted = usable[np.argsort(seconds[usable], kind="stable")]
        first = np.diff(seconds[self._sorted], prepend=-np.inf) > 0
        self._slots = np.cumsum(first) - 1
        self.rows = self._sorted[first]
        self.seconds = seconds[self.rows]
        self.interval = typical_interval(self.seconds)
        self.max_gap = default_max_gap(self.interval) if max_gap is None else max_gap
        self.gaps = np.diff(self.seconds) > self.max_gap

    def contradicted(self, values: FloatArray, tolerance: float) -> IntArray:
        """Return the rows whose time is shared by readings that disagree."""
        differs = (
            np.abs(values[self._sorted] - values[self.rows][self._slots]) > tolerance
        )
        return self._sorted[np.isin(self._slots, self._slots[differs])]

    def spread(self, values: IntArray, fill: int) -> IntArray:
        """Return a value for each row of the history, from one for each time."""
        result = np.full(self._n_rows, fill, dtype=np.intp)
        result[self._sorted] = values[self._slots]
        return result

    def warn(self, n_contradicted: int) -> None:
        """Say in one warning what was wrong with the rows, and what was done."""
        n_unread = self._n_rows - len(self._sorted) - self._n_untimed
        n_repeats = len(self._sorted) - len(self.rows)
        n_gaps = self.gaps.sum() if self.gaps.sum() > max(5, len(self.gaps) / 20) else 0
        findings = {
            "row(s) have no time, and their state is unknown": self._n_untimed,
            "row(s) lack power or its on/off tag, and their state is unknown": n_unread,
            "step(s) go back in time, so the rows were read in time order": (
                self._n_backward
            ),
            "row(s) repeat a time (if the clocks went back, give the index its zone "
            "with tz_localize)": n_repeats,
            "row(s) share a time but not the power, and their state is unknown": (
                n_contradicted
            ),
            f"step(s) exceed max_gap={self.max_gap:g} s and end a period (if the "
            "historian stores only changes, resample with ffill)": n_gaps,
        }
        found = [f"{count} {text}" for text, count in findings.items() if count]
        if found:
            warnings.warn(
                f"In a history of {self._n_rows} rows: {'; '.join(found)}.",
                HistoryWarning,
                stacklevel=4,
            )
