"""LabVIEW measurement files: delimited text in segments, each under a header."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._date_text import parse_clock
from skhydro.io._common._encoding import find_encoding
from skhydro.io._common._limits import check_bytes, check_columns
from skhydro.io._common._names import is_time_name
from skhydro.io._common._numbers import is_number, note_words, to_numbers
from skhydro.io._common._request import Request
from skhydro.io._common._text import read_lines
from skhydro.io._common._text_damage import is_cut_short
from skhydro.io._waveforms._channels import Channel, Contents, block_of
from skhydro.io._waveforms._rate import Rate, combine_rates, rate_from_step
from skhydro.io._waveforms._start import start_from_text
from skhydro.io._waveforms._times import TimeColumn


@dataclass
class _Segment:
    """A header, whose rows line up with the columns, and the rows of data below."""

    header: dict[str, list[str]]
    names: list[str]
    rows: list[list[str]] = field(default_factory=list)

    def setting(self, key: str, column: int) -> str:
        """Return what the header says about one column, or ""."""
        row = self.header.get(key, [])
        return row[column].strip() if column < len(row) else ""


@contextmanager
def open_lvm(request: Request) -> Iterator[Contents]:
    """Offer each channel, with its segments joined."""
    check_bytes(request.path.stat().st_size)
    segments = _read_segments(request)
    if not segments:
        raise ReaderError(
            "The file is truncated: it ends before its first row of data."
        )
    names = segments[0].names
    if any(segment.names != names for segment in segments):
        raise ReaderError("The file's segments hold different channels. Split it.")
    blank = [""] * len(names)
    rows = [(row + blank)[: len(names)] for segment in segments for row in segment.rows]
    cells = pd.DataFrame(rows, dtype=object)
    contents = Contents()
    words: Counter[str] = Counter()
    times: FloatArray = np.empty(0)
    for column, name in enumerate(names):
        if name == "Comment":
            continue
        # LabVIEW writes no thousands separators, so a comma is a decimal mark.
        texts = cells[column].str.replace(",", ".")
        values, found = to_numbers(texts, ".", request)
        words += found
        axis = segments[0].setting("X_Dimension", column)
        if name == "X_Value":
            times = values
        elif axis and not is_time_name(axis):
            contents.others.append(f"{quote(name)} (against {quote(axis)})")
        else:
            length = len(np.trim_zeros(texts.to_numpy() != "", "b")) or len(texts)
            rate = _rate(segments, column, times[:length])
            unit = segments[0].setting("Y_Unit_Label", column)
            block = block_of(values[:length, np.newaxis])
            date, clock = (segments[0].setting(key, column) for key in ("Date", "Time"))
            began = start_from_text(f"{date} {clock}")
            contents.channels.append(
                Channel(name, length, block, 0, rate, unit, began=began)
            )
    note_words(words, request)
    yield contents


def _read_segments(request: Request) -> list[_Segment]:
    segments: list[_Segment] = []
    header: dict[str, list[str]] = {}
    separator, special, line = "", False, ""
    with request.path.open(encoding=find_encoding(request)) as file:
        for line in read_lines(file):
            separator = separator or ("," if "Measurement," in line else "\t")
            row = line.rstrip("\n").split(separator)
            key = row[0].strip()
            if special or key == "***Start_Special***":
                special = key != "***End_Special***"
            elif key == "X_Value":
                check_columns(len(row) // 2)
                names = [name.strip() for name in row if name.strip()]
                segments.append(_Segment(header, names))
                header = dict(header)
            elif key and not is_number(key) and not key.startswith("-"):
                header[key] = row
            elif segments and any(row):
                segments[-1].rows.append(row)
    if (
        segments
        and not line.endswith("\n")
        and is_cut_short([[], *segments[-1].rows[-40:]])
    ):
        raise ReaderError("The file is truncated: its last line is incomplete.")
    return [segment for segment in segments if segment.rows]


def _rate(segments: list[_Segment], column: int, times: FloatArray) -> Rate | None:
    steps = {
        segment.setting("Delta_X", column).replace(",", ".") for segment in segments
    }
    if len(steps) > 1:
        raise ReaderError("The file's segments have different rates. Split it.")
    stated = None
    if _is_seconds(step := steps.pop()):
        digit = 10.0 ** int(Decimal(step).as_tuple().exponent)
        # LabVIEW writes six decimals or more, so a shorter step is exact.
        stated = rate_from_step(float(step), digit / 2 if digit < 2e-6 else 0.0)
    if np.isfinite(times).any():
        measured = TimeColumn()
        measured.add(times)
        return combine_rates(measured.rate(1.0), stated)
    if stated and (gap := _first_gap(segments, column, stated)):
        doubt = f"Segment {gap} does not start where the one before it ends."
        return Rate(stated.value, stated.tolerance, doubt, irregular=True)
    return stated


def _is_seconds(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?\d{1,12}(\.\d*)?([eE][+-]?\d\d?)?", text))


def _first_gap(segments: list[_Segment], column: int, rate: Rate) -> int | None:
    """Return the number of the first segment that does not follow on, if any."""
    starts = []
    for segment in segments:
        clock = parse_clock(segment.setting("Time", column))
        offset = segment.setting("X0", column).replace(",", ".")
        shift = float(offset) if _is_seconds(offset) else 0.0
        starts.append((clock.nanoseconds / 1e9 if clock else 0.0, shift))
    for i, segment in enumerate(segments[:-1]):
        duration = len(segment.rows) / rate.value
        by_clock, by_offset = np.subtract(starts[i + 1], starts[i])
        steps = np.array([by_clock % 86_400, by_offset, by_clock + by_offset])
        if (
            np.abs(steps - duration).min()
            > 0.5 / rate.value + duration * rate.tolerance
        ):
            return i + 2
    return None
