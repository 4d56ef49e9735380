"""The columns of a table as channels, less those that hold the time."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, takewhile

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._wording import enumeration, quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._cells import column_kind
from skhydro.io._common._header import Table
from skhydro.io._common._layout import refer_to
from skhydro.io._common._names import SECONDS, is_time_name, unit_in, words
from skhydro.io._common._numbers import note_words, to_numbers
from skhydro.io._common._request import Request
from skhydro.io._waveforms._channels import Channel, Contents
from skhydro.io._waveforms._preamble import stated_rate
from skhydro.io._waveforms._rate import combine_rates
from skhydro.io._waveforms._table_axes import Axis, find_axes, find_start
from skhydro.io._waveforms._times import TOP_ROWS

_MOST_CHANNELS = 32
_SIDE_ROWS = 30
_REMARKS = re.compile(
    r"(comment|note|remark|annotation|event|marker|label)s?|kommentar|unnamed \d+"
)


def table_channels(table: Table, request: Request) -> Contents:
    """Go through a table once, to learn the length and the rate of each channel."""
    header, chunks = table.header, table.chunks()
    first = next(chunks)

    def numbers(position: int, chunk: pd.DataFrame) -> FloatArray:
        return to_numbers(chunk[position], table.decimal, request)[0]

    def label(position: int) -> str:
        return quote(header.names[position] or position)

    beside = _settings_beside(first) if not any(header.names) else []
    ignored = request.columns("ignore", header.names) or []
    timed = request.columns("time", header.names) or []
    beside = [i for i in beside + ignored if i not in timed]
    kinds = {i: _kind(first[i], header.names[i]) for i in first if i not in beside}
    head = first[:TOP_ROWS]
    top = {i: numbers(i, head) for i in kinds if kinds[i] == "number"}
    axes = find_axes(header, kinds, top, numbers, request)
    timing = sorted(i for axis in axes for i in axis.columns)
    columns = [i for i in top if i not in timing]
    if not columns:
        others = [f"the times in {label(i)}" for i in timing]
        others += [f"the text in {label(i)}" for i in kinds if kinds[i] == "text"]
        return Contents([], list(dict.fromkeys(others)))

    if len(columns) > max(len(first), _MOST_CHANNELS):
        raise ReaderError(
            f"The file has {len(columns)} columns but only {len(first)} rows. Save it "
            "with time down the rows, and a column for each channel."
        )
    if not axes and not any(header.names):
        _note_numeric_header(np.column_stack([top[i] for i in columns]), request)
    groups = [_Group(*pair, table, request) for pair in _by_axis(columns, axes)]
    unused = [i for i in kinds.keys() - top.keys() - set(timing) if kinds[i] != "date"]
    left_out = {i for i in unused if header.names[i]}
    for chunk in chain([first], chunks):
        left_out.update(i for i in unused if column_kind(chunk[i]))
        for group in groups:
            group.scan(chunk)
    request.found["ignore"] = [
        refer_to(header.names, i) for i in sorted({*left_out, *ignored} - set(timed))
    ]
    if left_out:
        found = enumeration(map(label, sorted(left_out)))
        request.notes.append(f"Columns of text, or empty ones, were left out: {found}.")
    note_words(sum((group.words for group in groups), Counter()), request)

    stated = stated_rate(header.preamble)
    channels: list[Channel] = []
    for group in groups:
        group.finish()
        began = find_start(group.axis, head, kinds, header, request)
        measured = group.axis.rate() if group.axis else None
        if group.axis and measured:
            source = f"the times in column {label(group.axis.columns[0])}"
            measured = replace(measured, source=source)
        rate = combine_rates(measured, stated)
        for place, i in enumerate(group.columns):
            name = header.names[i] or f"ch{len(channels)}"
            unit = header.units[i]
            channels.append(
                Channel(
                    name, group.length, group.pieces, place, rate, unit, began=began
                )
            )
    return Contents(channels)


def _settings_beside(cells: pd.DataFrame) -> list[int]:
    """Return the columns left of the data in which a scope lists its settings."""
    if len(cells) <= _SIDE_ROWS or column_kind(cells[0]) != "text":
        return []
    return list(takewhile(lambda i: cells[i][_SIDE_ROWS:].isna().all(), cells))


def _note_numeric_header(values: FloatArray, request: Request) -> None:
    """Point out a first row that may hold a rate, a count or the channels' numbers."""
    first, rest = np.abs(values[0]), np.abs(values[5:])
    if len(rest) < 20 or (first % 1).any() or (rest % 1 > 0).mean() < 0.9:
        return
    if (first > 1.5 * np.fmax.reduce(rest)).any():
        request.notes.append(
            "The first row was read as a sample, but has only whole numbers, and "
            "larger ones than the rest. If it is a header, give "
            '"data_line" in layout=.'
        )


def _kind(column: pd.Series, name: str) -> str:
    """Return a column's kind. A channel that is all NaN, or empty, keeps its place."""
    if kind := column_kind(column):
        return kind
    is_time = is_time_name(name) or unit_in(name).lower() in SECONDS
    is_named = name and not (is_time or _REMARKS.fullmatch(words(name)))
    has_words = any(str(cell).strip() for cell in column.dropna().head(100))
    return "number" if is_named or has_words else ""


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

    def finish(self) -> None:
        """Count the timed rows as missing samples, if every channel has dropped out."""
        if self.axis and not self.length:
            self.axis.times.add(self._pending)
            self.length = len(self._pending)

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
        times: FloatArray
        if self.axis is None:
            times = np.zeros(len(values))
            kept = chunk[self.columns].notna().any(axis=1).to_numpy()
        else:
            # If a row with neither stood for a sample, the times will show it.
            times = self.axis.read(chunk)
            kept = np.isfinite(times) | np.isfinite(values).any(axis=1)
        return values[kept], times[kept], words, np.flatnonzero(kept)
