"""The columns of a table as channels, less those that hold the time."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from skhydro._typing import FloatArray
from skhydro.io._channels import Channel, Contents
from skhydro.io._dates import Stamps, read_clocks, read_stamps
from skhydro.io._layout import Layout, Table, column_kind
from skhydro.io._names import (
    is_counter_name,
    is_frequency,
    is_time_name,
    seconds_per_unit,
)
from skhydro.io._numbers import note_words, to_numbers
from skhydro.io._rate import (
    Rate,
    TimeColumn,
    combine_rates,
    is_rising,
    rate_from_setting,
)
from skhydro.io._request import Refusal, Request, listing, quote

_SETTING = re.compile(
    r"([A-Za-z][A-Za-z_ ]{0,30})(?:[\[(](\w+)[\])])?[\s:=,;]+"
    r"(\d+(?:\.\d*|,\d\d?|,\d{4,})?(?:[eE][+-]?\d+)?)(?![.,]?\d| \d{3}\b)"
    r" ?([A-Za-zµ/]*)"
)
_CLOCK_PARTS = np.array([3600, 60, 1, 1e-6])


@dataclass
class _Axis:
    """The columns that hold one time, and how to read it from a chunk."""

    columns: list[int]
    read: Callable[[pd.DataFrame], FloatArray]
    unit: float | None
    times: TimeColumn = field(default_factory=TimeColumn)


def table_channels(table: Table, request: Request) -> Contents:
    """Go through a table once, to learn the length and the rate of each channel."""
    layout = table.layout
    chunks = table.chunks()
    first = next(chunks)

    def numbers(position: int, chunk: pd.DataFrame) -> FloatArray:
        return to_numbers(chunk[position], table.decimal, request)[0]

    kinds = {i: column_kind(first[i]) for i in first}
    top = {i: numbers(i, first[:2000]) for i in first if kinds[i] == "number"}
    axes = _find_axes(layout, kinds, top, numbers)
    taken = {i for axis in axes for i in axis.columns}
    columns = [i for i in first if i not in taken and kinds[i] == "number"]
    texts = [quote(layout.names[i] or i) for i in first if kinds[i] == "text"]
    if texts and columns:
        request.notes.append(f"Columns of text were left out: {listing(texts)}.")
    if not columns:
        others = [f"the time column {quote(layout.names[i] or i)}" for i in taken]
        return Contents([], others + [f"the text column {text}" for text in texts])

    # A channel belongs to the nearest time column on its left, or else to the first.
    owners = [sum(axis.columns[0] < i for axis in axes[1:]) for i in columns]
    groups = [
        _Group(
            [i for i, owner in zip(columns, owners, strict=True) if owner == n], axis
        )
        for n, axis in enumerate(axes or [None])
        if n in owners
    ]
    for chunk in chain([first], chunks):
        for group in groups:
            group.scan(chunk, table, request)
    note_words(sum((group.words for group in groups), Counter()), request)

    stated = _stated_rate(layout.preamble)
    channels = []
    for group in groups:
        axis = group.axis
        rate = combine_rates(axis.times.rate(axis.unit) if axis else None, stated)
        block = partial(group.pieces, table, request)
        for place, i in enumerate(group.columns):
            name = layout.names[i] or f"ch{columns.index(i)}"
            channel = Channel(name, group.length, block, place, rate, layout.units[i])
            leads = i == min(top) and len(columns) > 1
            channel.by_default = not (leads and _is_counter(layout, i, top[i]))
            channels.append(channel)
    if not any(layout.names):
        channels.sort(key=lambda channel: not channel.by_default)
        for place, channel in enumerate(channels):
            channel.name = f"ch{place}"
    return Contents(channels)


class _Group:
    """Channels that share a time column, or that have none."""

    def __init__(self, columns: list[int], axis: _Axis | None) -> None:
        self.columns, self.axis = columns, axis
        self.length = self._rows = 0
        self.words: Counter[str] = Counter()
        self._kept: list[FloatArray] = []
        self._pending = np.empty(0)

    def scan(self, chunk: pd.DataFrame, table: Table, request: Request) -> None:
        values, times, words = self._convert(chunk, table, request)
        self.words.update(dict(words.most_common(100)))
        # Rows without a sample are counted only once a sample follows them.
        filled = np.isfinite(values).any(axis=1) & np.isfinite(times)
        end = int(np.flatnonzero(filled)[-1]) + 1 if filled.any() else 0
        if end:
            self.length = self._rows + end
        if self.axis:
            if end:
                self.axis.times.add(np.r_[self._pending, times[:end]])
            self._pending = np.r_[self._pending[: 0 if end else None], times[end:]]
        if np.isfinite(values[end:]).any():
            request.notes.append("Rows without a time, such as totals, were left out.")
        self._rows += len(values)
        if not request.streaming:
            self._kept.append(values)

    def pieces(
        self, table: Table, request: Request, columns: list[int]
    ) -> Iterator[FloatArray]:
        again = (self._convert(chunk, table, request)[0] for chunk in table.chunks())
        for values in again if request.streaming else self._kept:
            yield values[:, columns]

    def _convert(
        self, chunk: pd.DataFrame, table: Table, request: Request
    ) -> tuple[FloatArray, FloatArray, Counter[str]]:
        read = [to_numbers(chunk[i], table.decimal, request) for i in self.columns]
        values = np.column_stack([column for column, _ in read])
        words: Counter[str] = sum((found for _, found in read), Counter())
        if self.axis is None:
            return values, np.zeros(len(values)), words
        times = self.axis.read(chunk)
        # Empty rows can go: if they stood for samples, the times will show it.
        kept = np.isfinite(times) | np.isfinite(values).any(axis=1)
        return values[kept], times[kept], words


def _find_axes(
    layout: Layout,
    kinds: dict[int, str],
    top: dict[int, FloatArray],
    numbers: Callable[[int, pd.DataFrame], FloatArray],
) -> list[_Axis]:
    used = [i for i, kind in kinds.items() if kind]
    if _is_split_clock([top.get(i) for i in used]):
        parts = used[:4]
        clock = _Elapsed()

        def read_parts(chunk: pd.DataFrame) -> FloatArray:
            split = np.column_stack([numbers(i, chunk) for i in parts])
            return clock.past_midnight(split @ _CLOCK_PARTS)

        return [_Axis(parts, read_parts, 1.0)]

    axes = []
    for i in used:
        name, unit = layout.names[i], layout.units[i]
        scale = seconds_per_unit(name, unit)
        if kinds[i] == "stamp":
            axes.append(_Axis([i], partial(_Elapsed().of_stamps, i), 1.0))
        elif kinds[i] == "clock":
            axes.append(_Axis([i], partial(_Elapsed().of_clocks, i), 1.0))
        elif i in top:
            leads = i == min(top) and len(top) > 1
            rising = is_rising(top[i])
            if leads and rising and is_frequency(name, unit):
                names = listing(quote(layout.names[j]) for j in used)
                raise Refusal(f"The file holds a spectrum, not a waveform: {names}.")
            # "T" may be a temperature, and a name such as "Zaman [s]" a time.
            named = is_time_name(name) and (rising or len(name) > 2 or len(top[i]) < 5)
            unnamed = not name and leads and not axes and (top[i] % 1 > 0).any()
            if named or (rising and (unnamed or (scale and (leads or unit)))):
                axes.append(_Axis([i], partial(numbers, i), scale))
    return _merge_neighbours(axes, kinds)


def _merge_neighbours(axes: list[_Axis], kinds: dict[int, str]) -> list[_Axis]:
    """Of time columns side by side keep one, with numbers rather than dates."""
    merged: list[_Axis] = []
    for axis in axes:
        if merged and max(merged[-1].columns) + 1 == axis.columns[0]:
            pair = (merged.pop(), axis)
            axis = max(pair, key=lambda one: kinds[one.columns[0]] == "number")
            axis.columns += [i for one in pair if one is not axis for i in one.columns]
        merged.append(axis)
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


def _is_counter(layout: Layout, position: int, values: FloatArray) -> bool:
    """Tell whether a leading column only numbers the rows, or is an axis of angles."""
    name = layout.names[position]
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 2 or steps[0] <= 0:
        return False
    if is_counter_name(name):
        return is_rising(values)
    return not name and bool((steps == steps[0]).all())


class _Elapsed:
    """Turns dates or times of day, chunk by chunk, into seconds."""

    def __init__(self) -> None:
        self._origin: np.datetime64 | None = None
        self._latest = np.nan

    def of_stamps(self, position: int, chunk: pd.DataFrame) -> FloatArray:
        try:
            return self._seconds(read_stamps(chunk[position], None))
        except Refusal:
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


def _stated_rate(preamble: list[str]) -> Rate | None:
    """Return the rate in a line such as "Sample rate: 25.6 kHz" above the table."""
    rates = {
        rate_from_setting(name, float(number.replace(",", ".")), before or after)
        for line in preamble
        for name, before, number, after in _SETTING.findall(line[:500])
    } - {None}
    return rates.pop() if len(rates) == 1 else None
