"""The rows of a real history, put in time order without losing any."""

import warnings

import numpy as np

from skhydro._utils._history import typical_interval
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.exceptions import HistoryWarning


def default_max_gap(interval: float) -> float:
    """Return the longest step in time that is jitter or a dropout, and not a gap."""
    return max(5 * interval, 120.0)


def find_gaps(seconds: FloatArray, interval: float) -> BoolArray:
    """Tell which steps between sorted times are gaps in the record.

    Some loggers slow down for days, or pause between bursts. So a step of up to ten
    intervals is no gap if a fifth of the 25 steps around it are at least half as long.
    """
    steps = np.diff(seconds)
    gaps = steps > default_max_gap(interval)
    short = np.flatnonzero(gaps & (steps <= 10 * interval))
    n_alike = np.zeros(len(short), dtype=np.intp)
    for around in (short + offset for offset in range(-12, 13)):
        is_inside = (around >= 0) & (around < len(steps))
        n_alike += is_inside & (steps.take(around, mode="clip") >= steps[short] / 2)
    gaps[short] = n_alike < 5
    return gaps


def nearest_readings(
    readings: FloatArray, interval: float, seconds: FloatArray
) -> IntArray:
    """Return the reading that stands for each of some other times, or -1 if none does.

    In a long export each tag has its own times, and is NaN at those of the others. Such
    a time lies within half an `interval` of one of the tag's sorted `readings`, whereas
    a reading that was lost leaves a whole one. The line is drawn between the two.
    """
    if not len(readings):
        return np.full(len(seconds), -1)
    after = np.searchsorted(readings, seconds).clip(max=len(readings) - 1)
    before = (after - 1).clip(min=0)
    is_before = seconds - readings[before] <= readings[after] - seconds
    nearest = np.where(is_before, before, after)
    return np.where(np.abs(readings[nearest] - seconds) < 0.75 * interval, nearest, -1)


class Timeline:
    """One row for each time at which there is a reading, in order.

    `rows` are their positions in the history, and `gaps` marks each step between two
    that is longer than `max_gap`. A row without a reading that only holds the time of
    another tag is not among `rows`, and `spread` gives it the value of the nearest.
    """

    def __init__(
        self, seconds: FloatArray, readable: BoolArray, max_gap: float | None
    ) -> None:
        self._n_rows = len(seconds)
        timed = ~np.isnan(seconds)
        self._n_untimed = int(self._n_rows - timed.sum())
        self._sorted = np.flatnonzero(readable & timed)
        times = seconds if len(self._sorted) == len(seconds) else seconds[self._sorted]
        n_back, n_on = (times[1:] < times[:-1]).sum(), (times[1:] > times[:-1]).sum()
        # A newest-first export is in order too.
        self._n_backward = int(min(n_back, n_on))
        # A long history is commonly in order already, and is then spared the copies.
        self._slots: IntArray | slice = slice(None)
        self.rows, self.seconds = self._sorted, times
        if n_on < len(times) - 1:
            self._sorted = self._sorted[np.argsort(times, kind="stable")]
            first = np.diff(seconds[self._sorted], prepend=-np.inf) > 0
            self._slots = np.cumsum(first) - 1
            self.rows = self._sorted[first]
            self.seconds = seconds[self.rows]
        self.interval = typical_interval(self.seconds)
        self.max_gap = default_max_gap(self.interval) if max_gap is None else max_gap
        self.gaps = (
            find_gaps(self.seconds, self.interval)
            if max_gap is None
            else np.diff(self.seconds) > max_gap
        )
        others = np.flatnonzero(~readable & timed)
        nearest = nearest_readings(self.seconds, self.interval, seconds[others])
        self._between, self._nearest = others[nearest >= 0], nearest[nearest >= 0]

    def contradicted(self, values: FloatArray, tolerance: float) -> IntArray:
        """Return the rows whose time is shared by readings that disagree."""
        if isinstance(self._slots, slice):
            return np.empty(0, dtype=np.intp)
        differs = (
            np.abs(values[self._sorted] - values[self.rows][self._slots]) > tolerance
        )
        return self._sorted[np.isin(self._slots, self._slots[differs])]

    def spread(self, values: IntArray, fill: int) -> IntArray:
        """Return a value for each row of the history, from one for each time."""
        result = np.full(self._n_rows, fill, dtype=np.intp)
        result[self._sorted] = values[self._slots]
        result[self._between] = values[self._nearest]
        return result

    def warn(self, n_contradicted: int) -> None:
        """Say in one warning what was wrong with the rows, and what was done."""
        n_unread = self._n_rows - len(self._sorted) - self._n_untimed
        n_unread -= len(self._between)
        n_repeats = len(self._sorted) - len(self.rows)
        n_gaps = self.gaps.sum() if self.gaps.sum() > max(5, len(self.gaps) / 20) else 0
        findings = {
            "row(s) have no time, and their state is unknown": self._n_untimed,
            "row(s) lack power or its on/off tag, and their state is unknown": n_unread,
            "step(s) go back in time, so the rows were read in time order": (
                self._n_backward
            ),
            "row(s) repeat a time (if the clocks went back, give timezone= when "
            "reading, as tz_localize does)": n_repeats,
            "row(s) share a time but not the power, and their state is unknown": (
                n_contradicted
            ),
            f"step(s) exceed max_gap={self.max_gap:g} s and end a period (if the "
            "historian stores only changes, export it at a fixed rate)": n_gaps,
        }
        found = [f"{count} {text}" for text, count in findings.items() if count]
        if found:
            warnings.warn(
                f"In a history of {self._n_rows} rows: {'; '.join(found)}.",
                HistoryWarning,
                stacklevel=4,
            )
