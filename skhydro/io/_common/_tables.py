"""Workbooks and Parquet files as tables."""

import datetime
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pandas as pd

from skhydro._utils._optional import import_extra
from skhydro._utils._wording import quote, quoted
from skhydro.exceptions import ReaderError
from skhydro.io._common import _limits
from skhydro.io._common._layout import (
    HEAD_ROWS,
    TIME_KINDS,
    Layout,
    Table,
    cell_kind,
    find_layout,
)
from skhydro.io._common._names import clean_name, is_time_name, unit_in
from skhydro.io._common._numbers import find_decimal
from skhydro.io._common._request import Request, find_name
from skhydro.io._common._text import open_text


def open_workbook(request: Request) -> Table:
    """Read the sheet that was asked for, or the only one that holds a table."""
    openpyxl = import_extra("openpyxl", "io", "Reading a workbook")
    _limits.check_workbook(request.path)
    # Given a file and not a name, openpyxl does not judge by the extension.
    with request.path.open("rb") as file, warnings.catch_warnings():
        # These are about styles and extensions, which hold no data.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(
            file, read_only=True, data_only=True, keep_links=False
        )
        rows = list(_read_rows(_choose_sheet(book.worksheets, request)))
    layout = find_layout(_spell(rows[:HEAD_ROWS]))
    cells = pd.DataFrame(rows[layout.start :], dtype=object)
    extra = [""] * (cells.shape[1] - len(layout.names))
    layout.names, layout.units = layout.names + extra, layout.units + extra
    cells = cells.reindex(columns=range(len(layout.names)))
    for position in cells:
        _check_half_converted(cells[position])
        _check_lost_marks(cells[position])
    return _table_of(cells, layout, request)


def open_parquet(request: Request) -> Table:
    """Read a Parquet file, with the index that pandas stored as a column."""
    parquet = import_extra("pyarrow.parquet", "io", "Reading Parquet")
    with request.path.open("rb") as file:
        source = parquet.ParquetFile(file)
        about = source.metadata
        _limits.check_columns(about.num_columns)
        _limits.check_values(about.num_rows * about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        _limits.check_bytes(sum(group.total_byte_size for group in groups))
        content = source.read()
    if not content.num_rows:
        raise ReaderError("The file has no rows.")
    names = [
        "" if name.startswith("__index_level_") else clean_name(name)
        for name in content.column_names
    ]
    content = content.rename_columns([str(i) for i in range(len(names))])
    cells = content.to_pandas(ignore_metadata=True).set_axis(range(len(names)), axis=1)
    for i, name in enumerate(names):
        nested = content.schema.types[i].num_fields
        if nested or (not name and cells[i].dtype.kind in "iu"):
            cells[i], names[i] = None, ""
        if nested:
            request.notes.append(f"The nested column {quote(name)} was left out.")
    layout = Layout(0, names, [unit_in(name) for name in names], [])
    return _table_of(cells, layout, request)


TABLES = {"text": open_text, "XLSX": open_workbook, "Parquet": open_parquet}


def _table_of(cells: pd.DataFrame, layout: Layout, request: Request) -> Table:
    texts = (
        [cell for cell in cells[i].to_numpy(object)[:100_000] if isinstance(cell, str)]
        for i in cells
        if cells[i].dtype.kind == "O"
    )
    decimal = request.decimal or find_decimal(texts, request)
    return Table(layout, decimal, lambda: iter([cells]))


def _read_rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    """Yield the rows that are not empty. A sheet's stated size is often wrong."""
    sheet.reset_dimensions()
    seen = kept = width = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        seen += len(row)
        filled = [i for i, cell in enumerate(row) if cell not in (None, "")]
        if filled:
            kept, width = kept + 1, max(width, filled[-1] + 1)
        _limits.check_columns(width)
        _limits.check_limit(number, _limits.MAX_WORKBOOK_ROWS, "rows in a sheet")
        _limits.check_limit(
            max(seen, kept * width), _limits.MAX_WORKBOOK_CELLS, "cells in a sheet"
        )
        if filled:
            yield tuple(None if cell == "" else cell for cell in row[: filled[-1] + 1])


def _spell(rows: list[tuple[Any, ...]]) -> list[list[str]]:
    width = max(map(len, rows), default=0)
    return [
        ["" if cell is None else str(cell).strip() for cell in row]
        + [""] * (width - len(row))
        for row in rows
    ]


def _choose_sheet(sheets: list[Any], request: Request) -> Any:
    names = [sheet.title for sheet in sheets]
    if request.sheet is not None:
        return sheets[find_name(names, request.sheet, "sheet", "sheet")]
    if len(sheets) == 1:
        return sheets[0]
    ranks = [_rank(sheet) for sheet in sheets]
    best = [i for i, rank in enumerate(ranks) if rank == max(ranks)]
    if len(best) > 1:
        raise ReaderError(
            f"{'Several' if max(ranks) else 'None'} of the sheets hold a table: "
            f"{quoted(names[i] for i in best)}. Choose one with sheet=."
        )
    return sheets[best[0]]


def _rank(sheet: Any) -> int:
    """Return 2 for a table with times, 1 for another table, and 0 for the rest."""
    rows = _spell(list(islice(_read_rows(sheet), 200)))
    try:
        layout = find_layout(rows)
    except ReaderError:
        return 0
    body = [set(map(cell_kind, row)) for row in rows[layout.start :]]
    if len(body) < 2 or not any("number" in kinds for kinds in body):
        return 0
    dated = 2 * sum(not kinds.isdisjoint(TIME_KINDS) for kinds in body) > len(body)
    return 2 if dated or any(map(is_time_name, layout.names)) else 1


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
