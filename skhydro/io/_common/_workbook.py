"""Workbooks as tables, through calamine, which also takes what instruments write."""

import datetime
import posixpath
import re
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from skhydro._utils._optional import import_extra
from skhydro._utils._wording import quote, quoted
from skhydro.exceptions import ReaderError
from skhydro.io._common import _limits
from skhydro.io._common._cells import HEAD_ROWS, TIME_KINDS, Row, cell_kind
from skhydro.io._common._header import Table, find_header, table_of
from skhydro.io._common._names import is_time_name
from skhydro.io._common._quantities import take_units, with_quantities
from skhydro.io._common._request import Request, corrupt, find_name

# Old Macintosh workbooks count their dates from 1904, this many days after 1900.
_DAYS_TO_1904 = 1462
# The record with which an XLS workbook says so: its number, its length and the value 1.
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00"
_FILLED_CELL = re.compile(rb'\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>')
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^<>]* t="e"[^<>]*(?<!/)>.*?<(?:\w+:)?v>([^<]*)',
    re.DOTALL,
)


def open_workbook(request: Request) -> Table:
    """Read the sheet that was asked for, or the only one that holds a table."""
    book = _Workbook(request.path)
    request.found["sheet"] = name = _choose_sheet(book, request)
    rows = book.rows(name)[: request.given.get("last_line")]
    known = max(request.given.get(key) or 1 for key in ("names_line", "data_line"))
    filled = [
        i for i, row in enumerate(rows) if i >= known and row.count("") < len(row)
    ]
    head = _spell(rows[: max(filled[:HEAD_ROWS], default=known) + 1])
    cell_units = take_units(head)
    header = find_header(head, request.given)
    header.record(request)
    body = [row for row in rows[header.start :] if row.count("") < len(row)]
    cells = pd.DataFrame(body, dtype=object)
    for i in cells:
        cells[i] = pd.Series(list(map(_plain, cells[i])), dtype=object)
        _check_half_converted(cells[i])
        _check_lost_marks(cells[i])
    table = table_of(cells, header, request, head[header.start :] if cell_units else [])
    table.serial_shift = _DAYS_TO_1904 * book.is_from_1904
    return with_quantities(table, cell_units) if cell_units else table


def top_rows(path: Path, sheet: str, count: int) -> list[Row]:
    """Return the first rows of a sheet as text."""
    return _spell(_Workbook(path).rows(sheet)[:count])


class _Workbook:
    """An XLSX or XLS file, with the little that calamine does not tell about it."""

    def __init__(self, path: Path) -> None:
        calamine = import_extra("python_calamine", "io", "Reading a workbook")
        self._path = path
        self._members: dict[str, str] = {}
        self._rows: dict[str, list[list[Any]]] = {}
        with path.open("rb") as file:
            start = file.read(16_384)
            if start.startswith(b"PK"):
                _limits.check_workbook(path)
                self._read_index()
            else:
                self.is_from_1904 = _XLS_1904 in start
            file.seek(0)
            try:
                # Given a file and not a name, calamine does not judge by the extension.
                self._book = calamine.CalamineWorkbook.from_filelike(file)
            except calamine.CalamineError:
                if self._members:
                    raise
                raise ReaderError(
                    "The file is a workbook with a password, another Office document, "
                    "or is corrupt. Save the table as XLSX or CSV without a password."
                ) from None
        self.names = [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]

    def rows(self, name: str) -> list[list[Any]]:
        """Return a sheet's rows from cell A1 on, with "" for an empty cell."""
        if name not in self._rows:
            errors = self._scan(self._members[name]) if self._members else []
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for row, column, text in errors:
                if row < len(rows) and column < len(rows[row]):
                    rows[row][column] = text
            self._rows[name] = rows
        return self._rows[name]

    def _read_index(self) -> None:
        with zipfile.ZipFile(self._path) as archive:
            book, links = (
                ElementTree.fromstring(archive.read(member))
                for member in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
            )
        flags = [item.get("date1904") for item in book.iter()]
        self.is_from_1904 = "1" in flags or "true" in flags
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in book.iterfind(".//{*}sheet"):
            link = next((v for k, v in sheet.items() if k.endswith("}id")), None)
            member = posixpath.join("/xl", targets.get(link, ""))
            self._members[sheet.get("name", "")] = member.lstrip("/")

    def _scan(self, member: str) -> list[tuple[int, int, str]]:
        """Check a sheet's extent, and return its error cells, such as #N/A.

        calamine returns those as empty cells. It also reserves memory for every cell up
        to the farthest one, and ends the process if there is too little.
        """
        with zipfile.ZipFile(self._path) as archive:
            content = archive.read(member)
        columns, height = {b"A"}, 0
        for match in _FILLED_CELL.finditer(content):
            columns.add(match[1])
            height = max(height, int(match[2]))
        width = max(map(_column_number, columns)) + 1
        _limits.check_columns(width)
        _limits.check_limit(height, _limits.MAX_WORKBOOK_ROWS, "rows in a sheet")
        _limits.check_limit(
            height * width, _limits.MAX_WORKBOOK_CELLS, "cells in a sheet"
        )
        errors = _ERROR_CELL.findall(content) if b' t="e"' in content else []
        return [
            (int(row) - 1, _column_number(letters), text.decode("utf-8", "replace"))
            for letters, row, text in errors
        ]


def _column_number(letters: bytes) -> int:
    """Return the position from 0 of a column such as "AB"."""
    return sum((code - 64) * 26**i for i, code in enumerate(reversed(letters))) - 1


def _plain(cell: object) -> object:
    """Return None for an empty cell, and a date as its midnight."""
    if type(cell) is datetime.date:
        return datetime.datetime(cell.year, cell.month, cell.day)
    return None if cell == "" else cell


def _spell(rows: list[list[Any]]) -> list[Row]:
    def spell(cell: object) -> str:
        is_whole = isinstance(cell, float) and cell.is_integer()
        return f"{cell:.0f}" if is_whole else str(_plain(cell) or cell).strip()

    return [list(map(spell, row)) for row in rows]


def _choose_sheet(book: _Workbook, request: Request) -> str:
    names: list[str] = book.names
    if not names:
        raise corrupt("the workbook has no sheet of cells")
    if request.sheet is not None:
        return names[find_name(names, request.sheet, "sheet", "sheet")]
    if len(names) == 1:
        return names[0]
    ranks = [_rank(book.rows(name)) for name in names]
    best = [name for name, rank in zip(names, ranks, strict=True) if rank == max(ranks)]
    if len(best) > 1:
        raise ReaderError(
            f"{'Several' if max(ranks) else 'None'} of the sheets hold a table: "
            f"{quoted(best)}. Choose one with sheet=."
        )
    return best[0]


def _rank(sheet: list[list[Any]]) -> int:
    """Return 2 for a table with times, 1 for another table, and 0 for the rest."""
    rows = [row for row in _spell(sheet[:HEAD_ROWS]) if any(row)][:200]
    take_units(rows)
    try:
        header = find_header(rows, {})
    except ReaderError:
        return 0
    body = [set(map(cell_kind, row)) for row in rows[header.start :]]
    if len(body) < 2 or not any("number" in kinds for kinds in body):
        return 0
    dated = 2 * sum(not kinds.isdisjoint(TIME_KINDS) for kinds in body) > len(body)
    return 2 if dated or any(map(is_time_name, header.names)) else 1


def _check_half_converted(column: pd.Series) -> None:
    """Refuse dates that a spreadsheet read with day and month swapped, where it could.

    It leaves the others, with a day above 12, as text.
    """
    dates = [cell for cell in column if isinstance(cell, datetime.datetime)]
    if not dates or any(date.day > 12 for date in dates):
        return
    texts = (cell.strip() for cell in column if isinstance(cell, str))
    text = next(
        (t for t in texts if not t[:4].isdigit() and cell_kind(t) in TIME_KINDS), None
    )
    if text and any(date.day != date.month for date in dates):
        raise ReaderError(
            f"Some dates are text, such as {quote(text)}, and only those with a day up "
            "to 12 are dates, so the spreadsheet has probably swapped their day and "
            "month. Read the file that it was made from."
        )


def _check_lost_marks(column: pd.Series) -> None:
    """Refuse numbers whose decimal mark a spreadsheet took for a thousands separator.

    It makes 1234 of 1.234, and leaves the likes of 0.512 and 1.5 as text.
    """
    numbers = [cell for cell in column if type(cell) in (int, float)]
    large = next((number for number in numbers if abs(number) >= 1000), None)
    if large is None or any(number % 1 for number in numbers):
        return
    texts = (cell.strip() for cell in column if isinstance(cell, str))
    small = re.compile(r"[+-]?(0[.,]\d+|\d{1,3}[.,]\d\d?)")
    if text := next(filter(small.fullmatch, texts), None):
        raise ReaderError(
            f"A column has fractions as text, such as {quote(text)}, and large whole "
            f"numbers, such as {large:.0f}, so the spreadsheet has probably dropped "
            "their decimal mark. Read the file that it was made from."
        )
