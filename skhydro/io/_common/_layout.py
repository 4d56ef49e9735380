"""Find the names, the units and the first row of data among a table's top rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile, takewhile
from typing import TypeAlias

import pandas as pd

from skhydro._utils._wording import quoted
from skhydro.exceptions import ReaderError
from skhydro.io._common._date_text import stamp_kind
from skhydro.io._common._names import (
    SECONDS,
    bare_words,
    clean_name,
    is_bad_word,
    is_time_name,
    is_unit,
    unit_in,
)
from skhydro.io._common._numbers import is_number, parse_number

Row: TypeAlias = list[str]

HEAD_ROWS = 1000
TIME_KINDS = ("stamp", "date", "clock")
_BODY_ROWS = 40


@dataclass
class Layout:
    """Where a table's data starts, and what the rows above it say. "" is unknown."""

    start: int
    names: list[str]
    units: list[str]
    preamble: list[str]


@dataclass
class Table:
    """A table of any format. `chunks` yields its cells, in columns 0, 1, ..."""

    layout: Layout
    decimal: str
    chunks: Callable[[], Iterator[pd.DataFrame]]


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


def find_layout(rows: Sequence[Row]) -> Layout:
    """Lay out a table from its top rows, whose cells are stripped of spaces."""
    kinds = _body_kinds(rows)
    start = _first_data_row(rows, kinds)
    body = rows[start:]
    used = sorted({i for row in body for i, cell in enumerate(row) if cell})
    above = [_uncommented(row) for row in rows[:start] if any(row)]
    block = len(above) - _count_adjoining(rows[:start])
    header, names, units = _read_labels(above, block, used, kinds)
    if header is not None:
        names, units = _close_gaps(names, units, max(map(len, body)))
        names, units = _align(names, units, used, kinds)
    width = max(len(names), *map(len, body))
    names, units = _padded([*map(clean_name, names)], width), _padded(units, width)
    units = [
        re.sub(r"^\[(.*)\]$|^\((.*)\)$|^-{3,}$", r"\1\2", unit).strip() or unit_in(name)
        for name, unit in zip(names, units, strict=True)
    ]
    return Layout(start, names, units, [" ".join(row) for row in above[:header]])


def _padded(row: Row, width: int) -> Row:
    return (row + [""] * width)[:width]


def _count_adjoining(rows: Sequence[Row]) -> int:
    """Count the last rows that have no empty row between them."""
    filled = dropwhile(lambda row: not any(row), reversed(rows))
    return len(list(takewhile(any, filled)))


def _uncommented(row: Row) -> Row:
    return [re.sub(r"^(#+|%+|//) *(?=[^\W\d])", "", row[0]), *row[1:]]


def _body_kinds(rows: Sequence[Row]) -> dict[int, str]:
    """Return the usual kind of each column, judged well below any title."""
    sample: list[Row] = []
    for row in reversed(rows):
        kinds = [cell_kind(cell) for cell in row]
        if set(kinds) - {"", "text"}:
            sample.append(kinds)
        if len(sample) == 2 * _BODY_ROWS:
            break
    if not sample:
        cells = next((row for row in rows if any(row)), None)
        found = f", only text such as {quoted(cells, 8)}" if cells else ""
        raise ReaderError(f"The file has no rows of numbers or dates{found}.")
    sample = sample[: max(len(sample) // 2 + 1, min(len(sample), 3))]
    width = max(map(len, sample))
    columns = zip(*(_padded(kinds, width) for kinds in sample), strict=True)
    usual = (Counter(column).most_common(1)[0][0] for column in columns)
    return {i: kind for i, kind in enumerate(usual) if kind}


def _first_data_row(rows: Sequence[Row], kinds: dict[int, str]) -> int:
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


def _read_labels(
    above: list[Row], block: int, used: list[int], kinds: dict[int, str]
) -> tuple[int | None, Row, Row]:
    """Return the position of the header among the rows above, its names and units.

    An empty row sets those from `block` on apart from the title.
    """

    def is_wide(row: Row) -> bool:
        labels = [cell for cell in row if re.search(r"[\w%°]", cell)]
        if len(labels) == 1 and len(used) > 1:
            # A title, unless it stands over the values or beside an empty cell.
            return len(used) <= 3 and (not row[0] or is_time_name(row[0]))
        return 3 * len(labels) >= len(used) and bool(labels)

    def is_units(row: Row) -> bool:
        cells = [cell for cell in row if cell and not is_time_name(cell)]
        return 2 * sum(map(is_unit, cells)) > len(cells) or (any(row) and not cells)

    def is_setting(row: Row) -> bool:
        cells = [cell for cell in row if cell]
        values = [cell_kind(cell) != "text" for cell in cells[1:]]
        numbered = all(re.fullmatch(r"\d{1,2}", cell) for cell in cells[1:])
        short = len(cells) < len(used) or not (is_time_name(cells[0]) or numbered)
        labelled = bool(re.search(r"[:=]\s*[\d.]+\s*\w*$|:$", cells[0][-99:]))
        return labelled or (bool(row[0]) and any(values) and all(values) and short)

    near = range(max(len(above) - 6, 0), len(above))
    wide = [i for i in near if is_wide(above[i]) and not is_setting(above[i])]
    if not wide:
        return None, [], []
    axes = [used[0], *(i for i, kind in kinds.items() if kind in TIME_KINDS)]
    timed = [
        i
        for i in wide
        for cell in (above[i][j] for j in axes if j < len(above[i]))
        if is_time_name(cell) and cell.lower() not in SECONDS
    ]
    # Tags may be named like units, as V and A are.
    candidates = timed or [i for i in wide if i >= block] or wide
    header = ([i for i in candidates if not is_units(above[i])] or candidates[:1])[-1]
    below = above[header + 1 :]
    units = next(filter(is_units, below), [])
    if not units and len(below) == 1 and max(map(len, below[0])) <= 12:
        units = below[0]
    names = above[header]
    repeats = len(set(filter(None, names))) < len(list(filter(None, names)))
    if repeats and header:
        names = _with_groups(names, above[header - 1])
    return header, names, units


def _with_groups(names: Row, groups: Row) -> Row:
    """Tell repeated names apart by the row above, whose cells may be merged."""
    if len(list(filter(None, groups))) < 2:
        return names
    result, group = [], ""
    for name, label in zip(names, _padded(groups, len(names)), strict=True):
        group = label or group
        if name and group and not is_time_name(name):
            name = group if bare_words(name) == "value" else f"{group} {name}"
        result.append(name)
    return result


def _close_gaps(names: Row, units: Row, width: int) -> tuple[Row, Row]:
    """Drop the extra tabs that line up a header with wider cells below it."""
    kept = [i for i, name in enumerate(names) if name or i == 0]
    if len(kept) != width or kept[-1] < width:
        return names, units
    if len(units) > width:
        units = [_padded(units, len(names))[i] for i in kept]
    return [names[i] for i in kept], units


def _align(
    names: Row, units: Row, used: list[int], kinds: dict[int, str]
) -> tuple[Row, Row]:
    """Check that there is a place in the header for each column."""
    missing = used[-1] + 1 - len(names)
    if missing <= 0:
        return names, units
    if missing == 1 and used[-1] in kinds:
        # "Time" over a date and a time of day, or no name over the index, as in R.
        if kinds.get(0) == "date" and kinds.get(1) == "clock":
            return [names[0], *names], [*units[:1], *units]
        if kinds.get(0) in TIME_KINDS and not is_time_name(names[0]):
            return ["", *names], ["", *units]
    raise ReaderError(
        f"The header has {len(names)} name(s), {quoted(names, 6)}, but "
        f"some rows have {used[-1] + 1} fields. Add the missing names, or if commas "
        "are also decimal marks, export the file with semicolons."
    )
