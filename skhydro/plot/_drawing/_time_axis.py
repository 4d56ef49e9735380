"""An axis of dates, seconds or row numbers."""

from __future__ import annotations

from datetime import UTC, timedelta, tzinfo
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skhydro._utils._time import DAY, as_time_index, index_seconds
from skhydro._utils._typing import FloatArray
from skhydro.plot._drawing._inputs import as_vector, check_length
from skhydro.plot._drawing._style import whole_ticks, with_unit

if TYPE_CHECKING:
    from matplotlib.axis import Axis


# By the least step between ticks, in days: what a tick says, and what stands under the
# first and wherever it changes.
_TICK_FORMATS = (
    (360, "%Y", ""),
    (27, "%b", "%Y"),
    (0.9, "%d %b", "%Y"),
    (59 / DAY, "%H:%M", "%d %b %Y"),
    (0.9 / DAY, "%H:%M:%S", "%d %b %Y"),
    (0, "%H:%M:%S.%f", "%d %b %Y"),
)


def as_times(times: Any, length: int | None, name: str = "times") -> pd.Index:
    """Return an index of dates, or of seconds."""
    index = as_time_index([times] if np.ndim(times) == 0 else times, name)
    if length is not None:
        check_length(index, name, length)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index
    seconds = index_seconds(index)
    return pd.Index(as_vector(index.to_series(), name) if seconds is None else seconds)


def in_seconds(times: Any) -> FloatArray:
    """Return times as seconds, which for dates count from 1970."""
    index = as_times(times, None)
    seconds = index_seconds(index)
    return index.to_numpy(np.float64) if seconds is None else seconds


def row_times(times: Any, data: Any, length: int) -> pd.Index | None:
    """Return the times given, or else those that index a pandas object, or None."""
    times = index_times(data) if times is None else times
    return None if times is None else as_times(times, length)


def index_times(data: Any) -> pd.Index | None:
    """Return the index of a pandas object, if it holds times."""
    index = getattr(data, "index", None)
    timed = pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex
    return index if isinstance(index, timed) else None


class TimeAxis:
    """Places rows on an axis. Without times they are counted, as `row` says.

    `x` is each row's position, NaN if it has no time, and `order` the rows that have
    one, in time order.
    """

    def __init__(self, times: pd.Index | None, length: int, row: str = "Block") -> None:
        self._times, self._row = times, row
        self.has_dates = isinstance(times, pd.DatetimeIndex)
        self._zone = getattr(times, "tz", None)
        self.second = 1 / DAY if self.has_dates else 1.0
        self.x = np.arange(float(length)) if times is None else self.place(times)
        self.order = np.argsort(self.x, kind="stable")[: np.isfinite(self.x).sum()]

    @property
    def label(self) -> str:
        """What the axis shows."""
        if self._times is None:
            return self._row
        if not self.has_dates:
            return "Time (s)"
        return with_unit("Time", self._zone and str(self._zone))

    def place(self, times: Any) -> FloatArray:
        """Return the positions of other times of the same kind."""
        from matplotlib.dates import date2num

        if not self.has_dates:
            return in_seconds(times)
        return in_seconds(times) / DAY + date2num(np.datetime64(0, "s"))

    def write(self, x: float) -> str:
        """Write a position as text: a date to the day, or seconds."""
        from matplotlib.dates import num2date

        if not self.has_dates:
            return f"{x:.0f} s"
        return f"{num2date(x, self._zone or UTC):%Y-%m-%d}"

    def format(self, axis: Axis) -> None:
        """Give an axis its ticks and its label.

        Call this before drawing: setting dates makes matplotlib forget some limits.
        """
        from matplotlib.dates import AutoDateLocator
        from matplotlib.ticker import FuncFormatter

        axis.set_label_text(self.label)
        if not len(self.order):
            axis.set_ticks([])
        elif self._times is None:
            whole_ticks(axis)
        elif self.has_dates:
            # Dates without a zone were placed as UTC, and must be read back as that.
            zone = self._zone or UTC
            locator = AutoDateLocator(zone, minticks=3, maxticks=7)
            axis.axis_date(zone)
            axis.set_major_locator(locator)
            axis.set_major_formatter(FuncFormatter(partial(_write_tick, axis, zone)))
            first, last = self.x[self.order[[0, -1]]]
            if first == last and axis.axis_name == "x":  # type: ignore[attr-defined]
                axis.axes.update_datalim(
                    [(first - 0.5, 0), (last + 0.5, 0)], True, False
                )


def _write_tick(axis: Axis, zone: tzinfo, x: float, position: int | None) -> str:
    """Write a date so that no tick leaves its day or its year in doubt."""
    from matplotlib.dates import num2date

    ticks = np.asarray(axis.get_majorticklocs())
    step = np.diff(ticks).min() if len(ticks) > 1 else 1 / DAY
    _, fine, coarse = next(row for row in _TICK_FORMATS if step >= row[0])
    date = num2date(x, zone)
    text, context = date.strftime(fine), date.strftime(coarse)
    if fine.endswith("%f") and step > 0.0009 / DAY:
        text = (date + timedelta(microseconds=500)).strftime(fine)[:-3]
    earlier = ticks[(ticks < x) & (ticks >= min(axis.get_view_interval()))]
    if len(earlier) and num2date(earlier[-1], zone).strftime(coarse) == context:
        return text
    return f"{text}\n{context}".strip()
