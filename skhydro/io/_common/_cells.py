"""What kind of thing a cell or a column holds, and where the rows of data start."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeAlias

import pandas as pd

from skhydro._utils._wording import quoted
from skhydro.exceptions import ReaderError
from skhydro.io._common._date_text import stamp_kind
from skhydro.io._common._names import (
    is_bad_word,
    is_time_name,
)
from skhydro.io._common._numbers import is_number, parse_number

Row: TypeAlias = list[str]

HEAD_ROWS = 1000
TIME_KINDS = ("stamp", "date", "clock")
_BODY_ROWS = 40


def cell_kind(text: str) -> str:
    """Return "" for an empty cell, "number", one of `TIME_KINDS`, or "text"."""
    if not text:
        return ""
    return "number" if is_number(text) else stamp_kind(text) or "text"


def column_kind(column: pd.Series) -> str:
    """Return the kind of most cells, not counting words for missing values."""
    if column.dtype.kind in "biuf":
        return "number" if column.notna().any() else ""
    if len(column) > 100_000 and (few := column.iloc[::997]).count() > 100:
        column = few
    cells = column.dropna()
    texts = (str(cell).strip() for cell in cells.iloc[:: len(cells) // 100 + 1])
    kinds = Counter(cell_kind(text) for text in texts if text and not is_bad_word(text))
    # Midnight is often written as a bare date.
    if kinds["stamp"]:
        kinds["stamp"] += kinds.pop("date", 0)
    return kinds.most_common(1)[0][0] if kinds else ""


def padded(row: Row, width: int) -> Row:
    """Return a row that is cut or filled up to a width."""
    return (row + [""] * width)[:width]


def body_kinds(rows: Sequence[Row], is_certain: bool) -> dict[int, str]:
    """Return the usual kind of each column, judged well below any title."""
    sample: list[Row] = []
    for row in reversed(rows):
        kinds = [cell_kind(cell) for cell in row]
        if set(kinds) - {"", "text"} or (is_certain and any(row)):
            sample.append(kinds)
        if len(sample) == 2 * _BODY_ROWS:
            break
    if not sample:
        cells = next((row for row in rows if any(row)), None)
        found = f", only text such as {quoted(cells, 8)}" if cells else ""
        raise ReaderError(
            f"The file has no rows of numbers or dates{found}. If it has, give its "
            '"separator" and its "data_line" in layout=.'
        )
    sample = sample[: max(len(sample) // 2 + 1, min(len(sample), 3))]
    width = max(map(len, sample))
    columns = zip(*(padded(kinds, width) for kinds in sample), strict=True)
    usual = (Counter(column).most_common(1)[0][0] for column in columns)
    return {i: kind for i, kind in enumerate(usual) if kind}


def first_data_row(rows: Sequence[Row], kinds: dict[int, str]) -> int:
    """Find a row that is surely data, then go up over those with missing values."""
    times = [i for i, kind in kinds.items() if kind in TIME_KINDS]
    numbers = [i for i, kind in kinds.items() if kind == "number"]

    def count(row: Row, columns: list[int], wanted: Sequence[str]) -> int:
        return sum(cell_kind(row[i]) in wanted for i in columns if i < len(row))

    def is_sure(row: Row) -> bool:
        found = count(row, times, TIME_KINDS) + count(row, numbers, ["number"])
        return found == len(times) + len(numbers) and any(row)

    def may_be_data(row: Row) -> bool:
        # A damaged cell among good ones still has its digits, which a label has not.
        values = [row[i] for i in times + numbers if i < len(row)]
        damaged = len(values) == len(times + numbers) > 1 and all(
            re.search(r"\d[-.,:/]\d" if cell_kind(c) == "text" else r"\d", c)
            for c in values
        )
        if damaged and count(row, numbers, ["number"]):
            return True
        if times:
            return count(row, times, TIME_KINDS) > 0
        missing = (not c or is_number(c) or is_bad_word(c) for c in values)
        leading = count(row, numbers[:1], ["number"]) > 0
        return leading or (any(c.strip("-") for c in values) and all(missing))

    tests = (is_sure, may_be_data)
    start = next((i for test in tests for i, row in enumerate(rows) if test(row)), 0)
    for i in reversed(range(start)):
        if may_be_data(rows[i]):
            start = i
        elif any(rows[i]):
            break
    start = _below_late_header(rows, start, is_sure)
    return start + _is_numbering(rows[start], rows[start + 1 : start + 6])


def _below_late_header(
    rows: Sequence[Row], start: int, is_data: Callable[[Row], bool]
) -> int:
    """Pass over a title that looks like data, if the only header comes after it."""

    def is_header(row: Row) -> bool:
        worded = len(row) > 1 and all(cell_kind(cell) == "text" for cell in row)
        return worded and any(map(is_time_name, row))

    header = next((i for i, row in enumerate(rows[: start + 4]) if is_header(row)), 0)
    if header <= start:
        return start
    return next((i for i in range(header, len(rows)) if is_data(rows[i])), start)


def _is_numbering(row: Row, below: Sequence[Row]) -> bool:
    """Tell the header 0,1,2 that pandas writes from a first row of whole numbers."""
    labels = row[1:] if row[:1] == [""] else row
    if labels != [str(i) for i in range(len(labels))] or len(labels) < 2:
        return False
    cells = [cell for other in below for cell in other[len(row) - len(labels) :]]
    if not cells or not all(re.search("[.,]", cell) for cell in cells):
        return False
    # A time or a sine that starts at 0 goes on as 0.001, 0.002.
    starts = [parse_number(other[0].replace(",", "."), ".") for other in below if other]
    first, second = (number or 0.0 for number in [*starts, None, None][:2])
    return not abs(second - 2 * first) < 0.1 * abs(first)
