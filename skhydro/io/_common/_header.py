"""Find the names, the units and the first row of data among a table's top rows."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, zip_longest

import pandas as pd

from skhydro._utils._wording import quoted
from skhydro.exceptions import ReaderError
from skhydro.io._common._cells import (
    TIME_KINDS,
    Row,
    body_kinds,
    cell_kind,
    first_data_row,
    padded,
)
from skhydro.io._common._layout import Layout
from skhydro.io._common._names import (
    SECONDS,
    TAG,
    bare_words,
    clean_name,
    is_counter_name,
    is_time_name,
    is_unit,
    offset_in,
    unit_in,
)
from skhydro.io._common._numbers import find_decimal, is_number
from skhydro.io._common._request import Request

# A header is looked for among this many lines above the data, and further up only
# while the lines have a label for each column.
_NEAR_LINES = 6
_UNIT_LINE = re.compile(r"(?i)(\w.*?)[ _-]?units?[\s:=]+(\S.{0,19})")
# What a table repeats beside each tag, so that a repeat does not call for a prefix.
_COMPANION = re.compile(r"quality|status|units?|flags?")


@dataclass
class Header:
    """Where a table's data starts, and what the rows above it say. "" is unknown."""

    start: int
    names: list[str]
    units: list[str]
    preamble: list[str]
    names_line: int | None = None
    units_line: int | None = None

    def record(self, request: Request) -> None:
        """Put the lines of the header, counted from 1, in the layout."""
        request.found.update(
            names_line=self.names_line,
            units_line=self.units_line,
            data_line=self.start + 1,
            last_line=request.given.get("last_line"),
        )
        # Campbell's loggers write these for a measurement that failed.
        is_campbell = any(line.startswith(("TOA5", "TOACI1")) for line in self.preamble)
        request.found.setdefault("missing", [-7999.0, -6999.0] if is_campbell else [])


@dataclass
class Table:
    """A table of any format. Its cells are in columns 0, 1, ...

    `chunks` yields them in pieces, and `whole` returns them all. A spreadsheet's serial
    dates count from `serial_shift` days after the usual origin.
    """

    header: Header
    decimal: str
    chunks: Callable[[], Iterator[pd.DataFrame]]
    whole: Callable[[], pd.DataFrame]
    serial_shift: int = 0


def table_of(
    cells: pd.DataFrame, header: Header, request: Request, top: Sequence[Row]
) -> Table:
    """Wrap cells in memory. Their texts, or the `top` rows, show the decimal mark."""
    texts = [
        [cell for cell in cells[i].iloc[:100_000] if isinstance(cell, str)]
        for i in cells
        if cells[i].dtype.kind == "O"
    ]
    columns = [*texts, *zip_longest(*top, fillvalue="")]
    request.found["decimal"] = decimal = request.decimal or find_decimal(
        columns, request
    )
    return Table(header, decimal, lambda: iter([cells]), lambda: cells)


def find_header(rows: Sequence[Row], given: Layout) -> Header:
    """Lay out a table from its top rows, whose cells are stripped of spaces.

    The lines that the layout gives are used as they are, and the others are found.
    """
    floor = max(given.get("names_line") or 0, given.get("units_line") or 0)
    top = given.get("data_line", floor + 1) - 1
    if top < floor or (top and not any(map(any, rows[top:]))):
        raise ReaderError(
            'In layout=, "data_line" must come after "names_line" and "units_line", '
            "and all three must lie within the table."
        )
    kinds = body_kinds(rows[top:], is_certain="data_line" in given)
    start = top if "data_line" in given else top + first_data_row(rows[top:], kinds)
    body = rows[start:]
    used = sorted({i for row in body for i, cell in enumerate(row) if cell})
    above = {n: _uncommented(row) for n, row in enumerate(rows[:start], 1) if any(row)}
    names_line = given.get("names_line")
    if "names_line" not in given:
        others = {n: row for n, row in above.items() if n != given.get("units_line")}
        names_line = _find_names(others, used, kinds)
    units_line = given.get("units_line", _find_units(above, names_line))
    names, units = above.get(names_line or 0, []), above.get(units_line or 0, [])
    preamble = [
        " ".join(row) for n, row in above.items() if n not in (names_line, units_line)
    ]
    if names_line:
        earlier = [row for n, row in above.items() if n < names_line]
        names = _with_groups(names, earlier[-1], kinds) if earlier else names
        names, units = _close_gaps(names, units, max(map(len, body)))
        names, units = _align(names, units, used, kinds)
    width = max(len(names), *map(len, body))
    names, units = padded([*map(clean_name, names)], width), padded(units, width)
    for i in set(range(width)).difference(used):
        # A name with a number below it or beside it, and no data, is a setting.
        if names[i] and (is_number(units[i]) or re.search(r"= ?[-+.\d]", names[i])):
            preamble.append(f"{names[i]} {units[i]}")
            names[i] = units[i] = ""
    stated = _units_by_name(preamble)
    units = [
        re.sub(r"^\[(.*)\]$|^\((.*)\)$|^-{3,}$|^.*:$", r"\1\2", unit).strip()
        or unit_in(name)
        or stated.get(bare_words(name).removesuffix(" value"), "")
        for name, unit in zip(names, units, strict=True)
    ]
    return Header(start, names, units, preamble, names_line, units_line)


def _units_by_name(preamble: Sequence[str]) -> dict[str, str]:
    """Return the units in lines such as "X-Axis Unit: ms", by what they belong to."""
    lines = (_UNIT_LINE.fullmatch(line.strip()[:200]) for line in preamble)
    return {bare_words(match[1]): match[2] for match in lines if match}


def _uncommented(row: Row) -> Row:
    return [re.sub(r"^(#+|%+|//) *(?=[^\W\d])", "", row[0]), *row[1:]]


def _is_units(row: Row) -> bool:
    cells = [c for c in row if c and not is_time_name(c) and not c.endswith(":")]
    cells = [cell for cell in cells if is_unit(cell) or not is_counter_name(cell)]
    if any(map(is_unit, cells)):
        # Numbers among the units are settings, such as a scope's step.
        cells = [cell for cell in cells if is_unit(cell) or not is_number(cell)]
    return 2 * sum(map(is_unit, cells)) > len(cells) or (any(row) and not cells)


def _find_names(
    above: dict[int, Row], used: list[int], kinds: dict[int, str]
) -> int | None:
    """Return the line that names the columns, among the filled lines above the data."""

    def is_wide(row: Row) -> bool:
        labels = [cell for cell in row if re.search(r"[\w%°]", cell)]
        if len(labels) == 1 and len(used) > 1:
            # A title, unless it stands over the values or beside an empty cell.
            return len(used) <= 3 and (not row[0] or is_time_name(row[0]))
        return 3 * len(labels) >= len(used) and bool(labels)

    def is_full(row: Row) -> bool:
        return len(used) > 1 and all(i < len(row) and row[i] for i in used[1:])

    def is_setting(row: Row) -> bool:
        cells = [cell for cell in row if cell]
        values = [cell_kind(cell) != "text" for cell in cells[1:]]
        numbered = all(re.fullmatch(r"\d{1,2}", cell) for cell in cells[1:])
        short = len(cells) < len(used) or not (is_time_name(cells[0]) or numbered)
        labelled = bool(re.search(r"[:=]\s*[\d.]+\s*\w*$|:$", cells[0][-99:]))
        # The colon in "Time, GMT-05:00" does not introduce a value.
        labelled &= len(cells) == 1 or offset_in(cells[0]) is None
        return labelled or (bool(row[0]) and any(values) and all(values) and short)

    def is_timed(row: Row) -> bool:
        axes = [used[0], *(i for i, kind in kinds.items() if kind in TIME_KINDS)]
        cells = (row[i] for i in axes if i < len(row))
        return any(is_time_name(c) and c.lower() not in SECONDS for c in cells)

    lines = list(above)
    near = lines[-_NEAR_LINES:]
    for line in reversed(lines[:-_NEAR_LINES]):
        if not all(is_full(above[n]) for n in (line, *near[:2])):
            break
        near.insert(0, line)
    wide = [n for n in near if is_wide(above[n]) and not is_setting(above[n])]
    # An empty line sets a title apart from the header.
    adjoining = [n for n in wide if lines[-1] - n == len(lines) - 1 - lines.index(n)]
    over_units = [n for n in wide if n + 1 in above and _is_units(above[n + 1])]
    # "Tag:" may head the times, if the rest of its line names every other column.
    labelled = [
        n
        for n in near
        if n not in wide
        and is_full(above[n])
        and all(cell_kind(cell) in ("", "text") for cell in above[n][1:])
        and (
            len(used) > 2
            or TAG.fullmatch(bare_words(above[n][0]))
            or is_timed(above[n])
        )
    ]
    by_tag = [n for n in labelled if TAG.fullmatch(bare_words(above[n][0]))]
    timed = [n for n in wide if is_timed(above[n])]
    over_units = [n for n in over_units if n in adjoining and not _is_units(above[n])]
    if labelled and not timed and all(_is_units(above[n]) for n in adjoining):
        wide = adjoining = over_units = by_tag or labelled
    if not (candidates := timed or over_units or adjoining or wide):
        return None
    # Tags may be named like units, as V and A are.
    candidates = [n for n in candidates if not _is_units(above[n])] or candidates[:1]
    # A line that says the same of every column describes them, and names none.
    varied = [n for n in candidates if len(set(filter(None, above[n]))) > 1]
    return (varied or candidates)[-1]


def _find_units(above: dict[int, Row], names_line: int | None) -> int | None:
    """Return the line of units below the names, if there is one."""
    below = [n for n in above if names_line and n > names_line]
    if len(below) == 1 and max(map(len, above[below[0]])) <= 12:
        return below[0]
    return next((n for n in below if _is_units(above[n])), None)


def _with_groups(names: Row, groups: Row, kinds: dict[int, str]) -> Row:
    """Tell repeated names of tags apart by the row above, whose cells may be merged."""
    is_tag = [
        bool(name) and not is_time_name(name) and kinds.get(i) not in TIME_KINDS
        for i, name in enumerate(names)
    ]
    tags = [
        n for n in compress(names, is_tag) if not _COMPANION.fullmatch(bare_words(n))
    ]
    if len(set(tags)) == len(tags) or len(list(filter(None, groups))) < 2:
        return names
    result, group = [], ""
    for name, label, own in zip(names, padded(groups, len(names)), is_tag, strict=True):
        group = label or group
        if own and group:
            name = group if bare_words(name) == "value" else f"{group} {name}"
        result.append(name)
    return result


def _close_gaps(names: Row, units: Row, width: int) -> tuple[Row, Row]:
    """Drop the extra tabs that line up a header with wider cells below it."""
    kept = [i for i, name in enumerate(names) if name or i == 0]
    if len(kept) != width or kept[-1] < width:
        return names, units
    if len(units) > width:
        units = [padded(units, len(names))[i] for i in kept]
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
        f"some rows have {used[-1] + 1} fields. Add the missing names, or correct "
        '"names_line" in layout=. If commas are also decimal marks, export the file '
        "with semicolons."
    )
