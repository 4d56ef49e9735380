"""Signs that a text file is truncated or corrupt, where pandas would read on."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

import pandas as pd

from skhydro._utils._wording import quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._cells import Row
from skhydro.io._common._numbers import is_number
from skhydro.io._common._request import Request
from skhydro.io._common._separator import SPACES, split_line

_TAIL_BYTES = 250_000


@dataclass
class TextFile:
    """A text file whose encoding and separator are known."""

    path: Path
    encoding: str
    separator: str
    last_line: int | None = None

    @contextmanager
    def open(self, skip: int) -> Iterator[TextIO]:
        """Open the file below its first `skip` lines."""
        with self.path.open(encoding=self.encoding) as file:
            for _ in range(skip):
                file.readline()
            if self.last_line is None:
                yield file
            else:
                yield io.StringIO("".join(islice(file, self.last_line - skip)))

    def last_lines(self, count: int) -> list[str]:
        """Return the last lines. The very last is "" if the file ends with a line."""
        with self.path.open("rb") as file:
            mark = file.read(1)
            file.seek(max(file.seek(0, 2) - _TAIL_BYTES, 0) // 4 * 4)
            tail = file.read()
        encoding = self.encoding
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if mark == b"\xff" else "-be"
        lines = re.split(r"\r\n|\r|\n", tail.decode(encoding, "replace"))
        return lines[len(tail) >= _TAIL_BYTES :][-count:]


def check_last_line(text: TextFile, n_rows: int, request: Request) -> None:
    """Refuse a file that stops in the middle of a row, or warn if it only may."""
    if text.last_line is not None:
        return
    lines = text.last_lines(min(n_rows, 40))
    rows = [split_line(line, text.separator) for line in lines]
    if lines and is_cut_short(rows):
        raise ReaderError(
            f"The file is truncated: its last line, {quote(lines[-1])}, is incomplete. "
            "Copy it again, or remove that line."
        )
    sizes = [len(row[-1].lstrip("+-")) for row in rows if any(row)]
    ended = not lines or not re.search(r"\d.*[\w.,:+-]$", lines[-1][-1000:])
    if not ended and len(sizes) >= 5 and sizes[-1] < min(sizes[:-1]):
        request.notes.append(
            f"The file may be truncated: it stops without a line end at "
            f"{quote(rows[-1][-1])}, which is shorter than the cells above."
        )


def is_cut_short(rows: Sequence[Row]) -> bool:
    """Tell whether a last row, with no line end, lacks the others' fields or digits."""
    others, last = [row for row in rows[:-1] if any(row)], rows[-1]
    if len(others) < 2 or not any(re.match(r"[-+.\d]", cell) for cell in last):
        return False
    if len(last) < min(map(len, others)):
        return True
    # Only in a column of fixed width, which shows by its trailing zeros or exponents.
    ends = [row[-1] for row in others]
    shape = _shape(ends[0])
    fixed = all(is_number(end) and _shape(end) == shape for end in ends)
    fixed = fixed and (
        "e" in shape or any(re.search(r"[.,]\d+0$", end) for end in ends)
    )
    cut = _shape(last[-1])
    return fixed and bool(last[-1]) and cut != shape and shape.startswith(cut)


def _shape(number: str) -> str:
    """Return what follows a number's whole part, with 0 for each digit."""
    tail = number.lower().lstrip("+-0123456789")
    return re.sub(r"\d", "0", tail).replace("-", "+")


def too_many_fields(where: str, width: int) -> ReaderError:
    """Explain a row that is wider than its table."""
    return ReaderError(
        f"{where} has more than the {width} field(s) of the rows above. Two lines may "
        "have run together, or a second table starts there. Correct the file, "
        'or end the table before it with "last_line" in layout=.'
    )


def find_broken_line(text: TextFile, start: int, width: int) -> ReaderError:
    """Explain why pandas could not cut the lines into fields."""
    with text.open(start) as file:
        for number, line in enumerate(file, start + 1):
            if any(split_line(line, text.separator)[width:]):
                return too_many_fields(f"Line {number}", width)
    return ReaderError(
        "A quote is opened and never closed, or a line has too many separators: the "
        "file is truncated or corrupt."
    )


def note_short_lines(text: TextFile, start: int, width: int, request: Request) -> None:
    """Point out lines with too few fields among full ones. Their values may be shifted.

    Short lines at the end are normal: footers, or tags with fewer readings.
    """
    separator = None if text.separator == SPACES else text.separator
    count = pending = first = 0
    with text.open(start) as file:
        for number, line in enumerate(file, start + 1):
            if len(line.split(separator)) >= width:
                count, pending = count + pending, 0
            elif re.search(r"\d", line):
                pending, first = pending + 1, first or number
    if count:
        request.notes.append(
            f"{count} line(s) have fewer than {width} fields, first line {first}. "
            "Their values were put in the leftmost columns."
        )


def check_quotes(chunk: pd.DataFrame, separator: str, width: int) -> None:
    """Refuse a stray quote, which makes one cell of all the rows up to the next."""
    for position in chunk.select_dtypes(exclude=["number", "bool"]):
        for cell in chunk[position].unique():
            if not isinstance(cell, str) or "\n" not in cell:
                continue
            lines = cell.split("\n")
            fields = lines[1].split(None if separator == SPACES else separator)
            if len(fields) >= width and re.search(r"\d", lines[1]):
                raise ReaderError(
                    f"A quote before {quote(cell)} is not closed on its line, and "
                    "hides the rows below. Remove it."
                )
