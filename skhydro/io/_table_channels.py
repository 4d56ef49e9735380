"""The columns of a table as channels, less those that hold the time."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from skhydro._typing import FloatArray, IntArray
from skhydro.io._channels import Channel, Contents
from skhydro.io._layout import Table, column_kind
from skhydro.io._names import SECONDS
from skhydro.io._numbers import note_words, to_numbers
from skhydro.io._rate import TOP_ROWS, Rate, combine_rates, rate_from_setting
from skhydro.io._request import Refusal, Request, listing, quote
from skhydro.io._table_axes import Axis, find_axes

# A name, perhaps its unit, a number that may be given once per channel, and a unit.
_SETTING = re.compile(
    r"([A-Za-z][A-Za-z_ ]{0,30})(?:[\[(](\w+)[\])])?[\s:=,;]+"
    r"(\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?)(?: \3)*(?![.,]?\d| \d) ?([A-Za-zµ/]*)"
)
_RATE_UNITS = ("", "hz", "khz", "mhz", "s/s", "ks/s", "sps", "samples/s", *SECONDS)
_MOST_CHANNELS = 32


def table_channels(table: Table, request: Request) -> Contents:
    """Go through a table once, to learn the length and the rate of each channel."""
    layout, chunks = table.layout, table.chunks()
    first = next(chunks)

    def numbers(position: int, chunk: pd.DataFrame) -> FloatArray:
        return to_numbers(chunk[position], table.decimal, request)[0]

    def label(position: int) -> str:
        return quote(layout.names[position] or position)

    kinds = {i: _kind(first[i]) for i in first}
    top = {i: numbers(i, first[:TOP_ROWS]) for i in first if kinds[i] == "number"}
    axes = find_axes(layout, kinds, top, numbers, request)
    timing = sorted(i for axis in axes for i in axis.columns)
    columns = [i for i in top if i not in timing]
    if not columns:
        others = [f"the times in {label(i)}" for i in timing]
        others += [f"the text in {label(i)}" for i in first if kinds[i] == "text"]
        return Contents([], list(dict.fromkeys(others)))

    if len(columns) > max(len(first), _MOST_CHANNELS):
        raise Refusal(
            f"The file has {len(columns)} columns but only {len(first)} rows. Save it "
            "with time down the rows, and a column for each channel."
        )
    groups = [_Group(*pair, table, request) for pair in _by_axis(columns, axes)]
    unused = [i for i in first if i not in [*top, *timing] and kinds[i] != "date"]
    left_out = {i for i in unused if layout.names[i]}
    for chunk in chain([first], chunks):
        left_out.update(i for i in unused if column_kind(chunk[i]))
        for group in groups:
            group.scan(chunk)
    if left_out:
        found = listing(map(label, sorted(left_out)))
        request.notes.append(f"Columns of text, or empty ones, were left out: {found}.")
    note_words(sum((group.words for group in groups), Counter()), request)

    stated = _stated_rate(layout.preamble)
    channels: list[Channel] = []
    for group in groups:
        rate = combine_rates(group.axis.rate() if group.axis else None, stated)
        for place, i in enumerate(group.columns):
            name = layout.names[i] or f"ch{len(channels)}"
            unit = layout.units[i]
            channels.append(
                Channel(name, group.length, group.pieces, place, rate, unit)
            )
    return Contents(channels)


def _kind(column: pd.Series) -> str:
    """Return a column's kind. A channel of nothing but NaN still keeps its place."""
    kind = column_kind(column)
    dead = not kind and any(str(cell).strip() for cell in column.dropna().head(100))
    return "number" if dead else kind


def _by_axis(
    columns: list[int], axes: list[Axis]
) -> list[tuple[list[int], Axis | None]]:
    """Give each channel to the nearest axis on its left, or else to the first."""
    owned: dict[int, list[int]] = {}
    for i in columns:
        owned.setdefault(sum(axis.columns[0] < i for axis in axes[1:]), []).append(i)
    return [(own, axes[n] if axes else None) for n, own in owned.items()]


class _Group:
    """Channels that share a time column, or that have none."""

    def __init__(
        self, columns: list[int], axis: Axis | None, table: Table, request: Request
    ) -> None:
        self.columns, self.axis = columns, axis
        self.length = 0
        self.words: Counter[str] = Counter()
        self._table, self._request = table, request
        self._kept: list[FloatArray] = []
        # The times of rows without a sample, which count only once a sample follows.
        self._pending: FloatArray = np.array([])
        self._skipped = False

    def scan(self, chunk: pd.DataFrame) -> None:
        """Take in the next rows."""
        values, times, words, rows = self._convert(chunk)
        notes = self._request.notes
        self.words.update(words)
        if len(self.words) > 1000:
            self.words = Counter(dict(self.words.most_common(100)))
        filled = np.flatnonzero(np.isfinite(values).any(axis=1) & np.isfinite(times))
        end = int(filled[-1]) + 1 if len(filled) else 0
        if end:
            self.length += len(self._pending) + end
            if self.axis:
                self.axis.times.add(np.r_[self._pending, times[:end]])
            elif self._skipped or rows[end - 1] >= end:
                notes.append("Empty rows were skipped. If they are samples, write NaN.")
            self._pending = times[end:]
        else:
            self._pending = np.concatenate([self._pending, times])
        self._skipped |= len(rows) < len(chunk)
        if np.isfinite(values[end:]).any():
            notes.append("Rows without a time, such as totals, were left out.")
        if not self._request.streaming:
            self._kept.append(values)

    def pieces(self, columns: list[int]) -> Iterator[FloatArray]:
        """Yield the samples: those that were kept, or else by reading them again."""
        if self._request.streaming:
            for chunk in self._table.chunks():
                yield self._convert(chunk)[0][:, columns]
        while self._kept:
            yield self._kept.pop(0)[:, columns]

    def _convert(
        self, chunk: pd.DataFrame
    ) -> tuple[FloatArray, FloatArray, Counter[str], IntArray]:
        """Return the values, times, words and positions of the rows that count."""
        decimal = self._table.decimal
        read = [to_numbers(chunk[i], decimal, self._request) for i in self.columns]
        values = np.column_stack([column for column, _ in read])
        words: Counter[str] = sum((found for _, found in read), Counter())
        if self.axis is None:
            times = np.zeros(len(values))
            kept = chunk[self.columns].notna().any(axis=1).to_numpy()
        else:
            # If a row with neither stood for a sample, the times will show it.
            times = self.axis.read(chunk)
            kept = np.isfinite(times) | np.isfinite(values).any(axis=1)
        return values[kept], times[kept], words, np.flatnonzero(kept)


def _stated_rate(preamble: list[str]) -> Rate | None:
    """Return the rate in a line such as "Sample rate: 25.6 kHz" above the table."""
    rates = set()
    for line in preamble:
        for name, before, number, after in _SETTING.findall(line[:500]):
            unit = (before or after).lower()
            # 25.600 may be thousands, unless it is in kHz.
            unclear = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", number) and unit != "khz"
            if unit in _RATE_UNITS and not unclear:
                rates.add(
                    rate_from_setting(name, float(number.replace(",", ".")), unit)
                )
    rates.discard(None)
    return rates.pop() if len(rates) == 1 else None
