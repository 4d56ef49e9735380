"""Find the columns of a table that say when each sample was taken."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import enumeration, quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._dates import Stamps, epoch_unit, read_clocks, read_stamps
from skhydro.io._common._layout import Layout
from skhydro.io._common._names import (
    bare_words,
    is_counter_name,
    is_frequency,
    is_time_name,
    seconds_per_unit,
    words,
)
from skhydro.io._common._request import Request
from skhydro.io._waveforms._preamble import stated_time_unit
from skhydro.io._waveforms._rate import Rate, TimeColumn, is_rising
from skhydro.io._waveforms._start import (
    later,
    start_from_preamble,
    start_from_text,
    start_from_value,
)

_CLOCK_PARTS = np.array([3600, 60, 1, 1e-6])


@dataclass
class Axis:
    """The columns that hold one time, and how to read it from a chunk.

    A `counter` shows gaps, but gives no rate.
    """

    columns: list[int]
    read: Callable[[pd.DataFrame], FloatArray]
    unit: float | None
    counter: bool = False
    times: TimeColumn = field(default_factory=TimeColumn)

    def rate(self) -> Rate | None:
        """Return what the times seen so far say about the rate."""
        rate = self.times.rate(self.unit)
        return rate.without_value() if rate and self.counter else rate


def find_axes(
    layout: Layout,
    kinds: dict[int, str],
    top: dict[int, FloatArray],
    numbers: Callable[[int, pd.DataFrame], FloatArray],
    request: Request,
) -> list[Axis]:
    """Return the axes from left to right, given the `top` of each column of numbers."""
    used = [i for i, kind in kinds.items() if kind]
    if _is_split_clock([top.get(i) for i in used]):
        parts, clock = used[:4], _Elapsed()

        def read_parts(chunk: pd.DataFrame) -> FloatArray:
            split = np.column_stack([numbers(i, chunk) for i in parts])
            return clock.past_midnight(split @ _CLOCK_PARTS)

        return [Axis(parts, read_parts, 1.0)]

    rising = {i for i in top if is_rising(top[i])}
    # The columns that rise steadily, left of the first that does not.
    end = min(set(top) - rising, default=0)
    leading = {i for i in rising if i < end}
    if len(top) > 1 and min(top) in rising and (top[min(top)] % 1 > 0).any():
        leading.add(min(top))
    axes = []
    for i in used:
        name, unit = layout.names[i], layout.units[i]
        if kinds[i] == "stamp":
            axes.append(Axis([i], partial(_Elapsed().of_stamps, i), 1.0))
        elif kinds[i] == "clock":
            axes.append(Axis([i], partial(_Elapsed().of_clocks, i), 1.0))
        elif i in leading and is_frequency(name, unit):
            names = enumeration(quote(layout.names[j]) for j in used)
            raise ReaderError(f"The file holds a spectrum, not a waveform: {names}.")
        elif i in top:
            first = i in leading and all(axis.counter for axis in axes)
            if role := _role(name, unit, top[i], i in rising, first):
                scale = seconds_per_unit(name, unit) or stated_time_unit(
                    layout.preamble
                )
                axes.append(Axis([i], partial(numbers, i), scale, role != "time"))
            if role == "ramp":
                request.notes.append(
                    f"{quote(name)} rises evenly, and is not taken as a channel."
                )
    return _merge(axes, kinds)


def find_start(
    axis: Axis | None, cells: pd.DataFrame, kinds: dict[int, str], layout: Layout
) -> pd.Timestamp | None:
    """Return the clock time of the first sample, given the table's top `cells`."""
    stated = start_from_preamble(layout.preamble)
    if axis is None or axis.counter:
        return stated
    row = cells.iloc[int(np.argmax(cells[axis.columns].notna().all(axis=1)))]
    dates = [i for i, kind in kinds.items() if kind == "date"]
    texts = [str(row[i]) for i in axis.columns if kinds[i] == "stamp"]
    texts += [f"{row[d]} {row[i]}" for d in dates for i in axis.columns]
    starts = [*map(start_from_text, texts), start_from_value(axis.times.first)]
    # Times below zero were recorded before the trigger, whose time the header gives.
    starts.append(later(stated, min(axis.times.first, 0) * (axis.unit or 1.0)))
    return next((start for start in starts if start is not None), None)


def _role(name: str, unit: str, top: FloatArray, rising: bool, first: bool) -> str:
    """Return "time", "counter", "ramp" for an axis of unknown kind, or "" for none."""
    # "T" may be a temperature.
    if is_time_name(name) and (rising or len(name) > 2 or len(top) < 5):
        stated = unit.strip("-") or words(name) != bare_words(name)
        known = seconds_per_unit(name, unit) or epoch_unit(top[0], top[0])
        return "counter" if stated and not known else "time"
    if seconds_per_unit(name, unit) and (first or (rising and unit)):
        return "time"
    if first and not name:
        return "time" if (top % 1 > 0).any() or top[0] > 1e11 else "counter"
    if rising and is_counter_name(name):
        return "counter"
    return "ramp" if first and not unit and (top[0] == 0 or _is_straight(top)) else ""


def _is_straight(values: FloatArray) -> bool:
    """Tell whether values keep to a line within half a step, as no measured ones do."""
    line = np.linspace(values[0], values[-1], len(values))
    return len(values) >= 20 and np.abs(values - line).max() < (line[1] - line[0]) / 2


def _merge(axes: list[Axis], kinds: dict[int, str]) -> list[Axis]:
    """Keep one of the times side by side, and a counter only if there is no time."""
    merged: list[Axis] = []
    for axis in (axis for axis in axes if not axis.counter):
        if merged and merged[-1].columns[-1] + 1 == axis.columns[0]:
            # Numbers are usually the sample clock, and dates the computer's.
            pair = (merged.pop(), axis)
            axis = max(pair, key=lambda one: kinds[one.columns[0]] == "number")
            axis.columns = pair[0].columns + pair[1].columns
        merged.append(axis)
    merged = merged or axes[:1]
    for axis in axes:
        if axis.counter and axis is not merged[0]:
            merged[0].columns += axis.columns
    return merged


def _is_split_clock(columns: list[FloatArray | None]) -> bool:
    """Tell whether the first columns are hour, minute, second and microsecond."""
    first = [column for column in columns[:4] if column is not None]
    if len(columns) < 5 or len(first) < 4:
        return False
    parts = np.column_stack(first)
    parts = parts[np.isfinite(parts).all(axis=1)]
    in_range = ((parts >= 0) & (parts < [24, 60, 61, 1e6 + 1])).all()
    whole = not (parts[:, :3] % 1).any()
    return bool(in_range and whole and is_rising(parts @ _CLOCK_PARTS))


class _Elapsed:
    """Turns dates or times of day, chunk by chunk, into seconds."""

    def __init__(self) -> None:
        self._origin: np.datetime64 | None = None
        self._latest = np.nan

    def of_stamps(self, position: int, chunk: pd.DataFrame) -> FloatArray:
        try:
            return self._seconds(read_stamps(chunk[position], None))
        except ReaderError:
            # Within a day the order is of no account; across one, a wrong one is a gap.
            return self._seconds(read_stamps(chunk[position], True))

    def of_clocks(self, position: int, chunk: pd.DataFrame) -> FloatArray:
        return self.past_midnight(self._seconds(read_clocks(chunk[position])))

    def past_midnight(self, seconds: FloatArray) -> FloatArray:
        known = np.isfinite(seconds)
        if known.any():
            latest = seconds[known][0] if np.isnan(self._latest) else self._latest
            days = np.round(np.diff(np.r_[latest, seconds[known]]) / -86_400).cumsum()
            seconds[known] += 86_400 * days
            self._latest = seconds[known][-1]
        return seconds

    def _seconds(self, stamps: Stamps) -> FloatArray:
        times = stamps.utc()
        if self._origin is None:
            self._origin = times[np.argmin(np.isnat(times))]
        return (times - self._origin) / np.timedelta64(1, "s")
