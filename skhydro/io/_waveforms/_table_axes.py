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
from skhydro.io._common._header import Header
from skhydro.io._common._layout import refer_to
from skhydro.io._common._names import (
    SECONDS,
    bare_words,
    is_counter_name,
    is_frequency,
    is_generic_name,
    is_time_name,
    is_unit,
    seconds_per_unit,
    words,
    zone_in,
)
from skhydro.io._common._request import Request
from skhydro.io._waveforms._preamble import stated_rate, stated_time_unit
from skhydro.io._waveforms._rate import Rate
from skhydro.io._waveforms._start import (
    later,
    start_from_preamble,
    start_from_text,
    start_from_value,
)
from skhydro.io._waveforms._times import (
    RAMP_NOTE,
    TimeColumn,
    is_rising,
    is_sample_clock,
    is_straight,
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
    is_numeric: bool = False
    times: TimeColumn = field(default_factory=TimeColumn)

    def rate(self) -> Rate | None:
        """Return what the times seen so far say about the rate."""
        rate = self.times.rate(self.unit)
        return rate.without_value() if rate and self.counter else rate


def find_axes(
    header: Header,
    kinds: dict[int, str],
    top: dict[int, FloatArray],
    numbers: Callable[[int, pd.DataFrame], FloatArray],
    request: Request,
) -> list[Axis]:
    """Return the axes from left to right, given the `top` of each column of numbers."""
    wanted = request.columns("time", header.names)
    notes: list[str] = []
    axes = _guess_axes(header, kinds, top, numbers, request, notes, wanted is None)
    if wanted is None:
        request.notes += notes
    elif sorted(wanted) != sorted(i for axis in axes for i in axis.columns):
        axes = _merge(
            [_axis(i, header, kinds, numbers, request) for i in sorted(wanted)]
        )
    numeric = [axis for axis in axes if axis.is_numeric]
    if unit := request.given.get("time_unit"):
        for axis in numeric:
            axis.unit, axis.counter = SECONDS[unit], False
    units = {None if axis.counter else axis.unit for axis in numeric}
    request.found.update(
        time=[refer_to(header.names, i) for axis in axes for i in axis.columns],
        time_unit=next((name for name in SECONDS if units == {SECONDS[name]}), None),
        dayfirst=request.given.get("dayfirst"),
        date_format=request.given.get("date_format"),
    )
    return axes


def _axis(
    position: int,
    header: Header,
    kinds: dict[int, str],
    numbers: Callable[[int, pd.DataFrame], FloatArray],
    request: Request,
) -> Axis:
    """Return one column of numbers, dates or times of day as an axis."""
    if kinds.get(position) == "number":
        unit = seconds_per_unit(header.names[position], header.units[position])
        unit = unit or stated_time_unit(header.preamble)
        return Axis([position], partial(numbers, position), unit, is_numeric=True)
    elapsed = _Elapsed(request.given.get("dayfirst"), request.given.get("date_format"))
    read = elapsed.of_clocks if kinds.get(position) == "clock" else elapsed.of_stamps
    return Axis([position], partial(read, position), 1.0)


def _guess_axes(
    header: Header,
    kinds: dict[int, str],
    top: dict[int, FloatArray],
    numbers: Callable[[int, pd.DataFrame], FloatArray],
    request: Request,
    notes: list[str],
    may_refuse: bool,
) -> list[Axis]:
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
    stated = stated_rate(header.preamble)
    given = (request.fs, request.given.get("fs"), stated and stated.value)
    rates = [rate for rate in given if rate]
    axes: list[Axis] = []
    was_ramp = False
    for i in used:
        name, unit = header.names[i], header.units[i]
        if kinds[i] in ("stamp", "clock"):
            axes.append(_axis(i, header, kinds, numbers, request))
        elif i in leading and is_frequency(name, unit) and may_refuse:
            names = enumeration(quote(header.names[j]) for j in used)
            raise ReaderError(f"The file holds a spectrum, not a waveform: {names}.")
        elif i in top:
            first = i in leading and all(axis.counter for axis in axes)
            role = _role(name, unit, top[i], i in rising, first)
            if role == "ramp" and stated_time_unit(header.preamble):
                role = "time"
            times = [top[a.columns[0]] for a in axes if a.is_numeric]
            is_free = i in rising and len(top) > 1 and not is_unit(unit)
            is_hidden = (
                not role
                and is_free
                and _is_hidden_time(top[i], name, times, rates, bool(axes))
            )
            if role or is_hidden:
                axes.append(_axis(i, header, kinds, numbers, request))
                # A copy of a ramp whose meaning is not known gives no rate either.
                is_copy = is_hidden and was_ramp
                axes[-1].counter = role in ("counter", "ramp") or is_copy
            was_ramp |= role == "ramp"
            if role == "ramp" or (is_hidden and not is_generic_name(name)):
                notes.append(RAMP_NOTE.format(quote(name)))
    return _merge(axes)


def _is_hidden_time(
    values: FloatArray,
    name: str,
    times: list[FloatArray],
    rates: list[float],
    is_timed: bool,
) -> bool:
    """Tell whether a ramp with no telling name or unit is a time after all.

    Beside other `times`, it must keep their pace, or else be unnamed and have a usual
    rate, as the time of another channel does.
    """
    values = values[np.isfinite(values)]
    step = np.ptp(values) / (len(values) - 1)
    for other in times:
        other = other[np.isfinite(other)][: len(values)]
        if len(other) == len(values) and np.abs(values - other).max() < step:
            return True
    if is_timed:
        return (
            is_generic_name(name) and bool(times) and is_sample_clock(values, [], name)
        )
    return is_sample_clock(values, rates, name)


def find_start(
    axis: Axis | None,
    cells: pd.DataFrame,
    kinds: dict[int, str],
    header: Header,
    request: Request,
) -> pd.Timestamp | None:
    """Return the clock time of the first sample, given the table's top `cells`."""
    dayfirst, date_format = (request.given.get(k) for k in ("dayfirst", "date_format"))
    stated = start_from_preamble(header.preamble, dayfirst)
    if axis is None or axis.counter:
        return stated
    row = cells.iloc[int(np.argmax(cells[axis.columns].notna().all(axis=1)))]
    dates = [f"{row[i]} " for i, kind in kinds.items() if kind == "date"]
    starts = []
    for i in axis.columns:
        text = "".join(dates[:1] if kinds[i] == "clock" else []) + str(row[i])
        start = start_from_text(text, dayfirst, date_format)
        if (
            start is not None
            and start.tz is None
            and (zone := zone_in(header.names[i]))
        ):
            start = start_from_text(f"{start} {zone}")
        starts.append(start)
    starts.append(start_from_value(axis.times.first))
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
    if rising and (
        is_counter_name(name) or (first and is_counter_name(unit) and not is_unit(unit))
    ):
        return "counter"
    return "ramp" if first and not unit and (top[0] == 0 or is_straight(top)) else ""


def _merge(axes: list[Axis]) -> list[Axis]:
    """Keep one of the times side by side, and a counter only if there is no time."""
    merged: list[Axis] = []
    for axis in (axis for axis in axes if not axis.counter):
        if merged and merged[-1].columns[-1] + 1 == axis.columns[0]:
            # Numbers are usually the sample clock, and dates the computer's.
            pair = (merged.pop(), axis)
            axis = max(pair, key=lambda one: one.is_numeric)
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

    def __init__(
        self, dayfirst: bool | None = None, date_format: str | None = None
    ) -> None:
        self._dayfirst, self._date_format = dayfirst, date_format
        self._origin: np.datetime64 | None = None
        self._latest = np.nan

    def of_stamps(self, position: int, chunk: pd.DataFrame) -> FloatArray:
        try:
            return self._seconds(
                read_stamps(chunk[position], self._dayfirst, self._date_format)
            )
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
