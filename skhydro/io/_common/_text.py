"""Delimited text as a table, read by pandas once its dialect is known."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice, zip_longest
from typing import TextIO

import pandas as pd

from skhydro.exceptions import ReaderError
from skhydro.io._common import _limits
from skhydro.io._common._dates import ISO_STAMP
from skhydro.io._common._encoding import find_encoding
from skhydro.io._common._layout import (
    HEAD_ROWS,
    TIME_KINDS,
    Layout,
    Row,
    Table,
    cell_kind,
    find_layout,
)
from skhydro.io._common._names import TAG, VALUE, bare_words
from skhydro.io._common._numbers import find_decimal, is_number
from skhydro.io._common._request import Request
from skhydro.io._common._separator import (
    SPACES,
    find_separator,
    split_line,
    split_spaced_header,
)
from skhydro.io._common._text_damage import (
    TextFile,
    check_last_line,
    check_quotes,
    note_short_lines,
    too_many_fields,
)

_HEAD_SIZE = 2_000_000
# More rows at a time outgrow the processor's cache, and take half as long again.
_CHUNK_ROWS = 40_000


def open_text(request: Request) -> Table:
    """Work out how a text file is written."""
    if not request.streaming:
        _limits.check_bytes(request.path.stat().st_size)
    encoding = find_encoding(request)
    with request.path.open(encoding=encoding) as file:
        lines = _read_head(file)
        separator = find_separator(lines, request.decimal)
        rows = _split_head(lines, separator)
        layout = find_layout(rows)
        body = [row for row in rows[layout.start :] if any(row)]
        decimal = request.decimal or _find_decimal(body, file, separator, request)
    text = TextFile(request.path, encoding, separator)
    check_last_line(text, len(body), request)
    chunks = partial(_read_chunks, text, decimal, layout, body, request)
    return Table(layout, decimal, chunks)


def read_lines(file: TextIO) -> Iterator[str]:
    """Yield lines, and refuse one that is too long before it is all in memory."""
    while line := file.readline(_limits.MAX_LINE + 1):
        _limits.check_limit(
            len(line), _limits.MAX_LINE, "characters in a line", "Put time in rows."
        )
        yield line


def _read_head(file: TextIO) -> list[str]:
    lines, size = [], 0
    for line in islice(read_lines(file), HEAD_ROWS):
        lines.append(line)
        if (size := size + len(line)) > _HEAD_SIZE and len(lines) >= 20:
            break
    if not any(line.strip() for line in lines):
        raise ReaderError("The file is empty. Copy or export it again.")
    return lines


def _split_head(lines: Sequence[str], separator: str) -> list[Row]:
    """Return a row for each line. A quoted name may run over several."""
    rows: list[Row] = []
    while (i := len(rows)) < len(lines):
        extra = _continuation(lines[i : i + 20], separator)
        text = " ".join(line.rstrip("\n") for line in lines[i : i + extra + 1])
        ignored = text.startswith(("sep=", '"sep=', "```"))
        rows += [[] if ignored else split_line(text, separator), *[[]] * extra]
        _limits.check_columns(len(rows[i]) - 1)
    if separator == SPACES:
        width = len(max(rows[len(rows) // 2 :][-9:], key=len))
        for i, row in enumerate(rows):
            if any(row) and "text" not in map(cell_kind, row):
                break
            if any(row) and cell_kind(row[0]) == "text":
                rows[i] = split_spaced_header(lines[i], width)
    return rows


def _continuation(lines: Sequence[str], separator: str) -> int:
    """Return how many more lines a quote that opens on the first one takes up."""
    before, quoted, _ = lines[0].rpartition('"')
    if not quoted or before.count('"') % 2 or before[-1:] not in ("", separator):
        return 0
    closing = (i for i, line in enumerate(lines) if i and line.count('"') % 2)
    return next(closing, 0)


def _find_decimal(
    body: Sequence[Row], file: TextIO, separator: str, request: Request
) -> str:
    """Judge by the top rows, and by the first marks below if those leave it open."""
    rows = list(body)
    cells = (cell for row in rows for cell in row)
    if not any(re.search(r",|\.(?!\d{3}$)|^-?0\.", c) and is_number(c) for c in cells):
        # Below whole numbers, a point may be the first to separate thousands.
        whole = not any("." in c and is_number(c) for row in rows for c in row)
        mark = r"\d,\d" + r"|(?<![\d.:])\d+\.\d+(?![\d.])" * whole
        sign, mark = ('"', r'"[-\d. ]+,\d') if separator == "," else (",", mark)
        while len(rows) == len(body) and (block := file.read(1 << 20)):
            block += file.readline(_limits.MAX_LINE)
            if sign in block or (whole and separator != "," and "." in block):
                found = (line for line in block.split("\n") if re.search(mark, line))
                rows += [split_line(line, separator) for line in islice(found, 500)]
    # A few rows nearly always settle it.
    few = [cell for row in rows[:20] for cell in row]
    if all("," not in cell for row in rows for cell in row) and any(
        re.fullmatch(r"[+-]?(0\.\d+|\d+\.(\d\d?|\d{4,}))", cell) for cell in few
    ):
        return "."
    return find_decimal(zip_longest(*rows, fillvalue=""), request, separator)


def _read_chunks(
    text: TextFile, decimal: str, layout: Layout, body: Sequence[Row], request: Request
) -> Iterator[pd.DataFrame]:
    width = len(layout.names)
    dates = [i for i, cell in enumerate(body[0]) if cell_kind(cell) in TIME_KINDS]
    # ISO times cannot pass for numbers, and are read much faster if no type is forced.
    other_dates = [i for i in dates if not ISO_STAMP.fullmatch(body[0][i])]
    # As numbers, the tags 1.1 and 1.10 would be one.
    labels = [bare_words(name) for name in layout.names]
    long = dates and any(map(VALUE.fullmatch, labels))
    tags = [i for i, label in enumerate(labels) if long and TAG.fullmatch(label)]
    # pandas cannot take one sign for both, and would read 1.234 with a decimal point.
    quoted = decimal == text.separator
    last = max(i for row in body for i, cell in enumerate(row) if cell)
    padded = False
    with text.open(layout.start) as file, _parser_errors(layout):
        reader = pd.read_csv(
            file,
            sep=r"\s+" if text.separator == SPACES else text.separator,
            header=None,
            # pandas may drop surplus fields unasked. A spare column shows them.
            names=range(width + 1),
            index_col=False,
            dtype=object if quoted else dict.fromkeys(other_dates + tags, object),
            decimal="." if quoted else decimal,
            skipinitialspace=True,
            # In a single column, an empty line may be a missing value.
            skip_blank_lines=width > 1,
            keep_default_na=False,
            na_values=["", "\x1a", "```"],
            low_memory=False,
            chunksize=min(max(_limits.PIECE // width, 100), _CHUNK_ROWS),
        )
        while (chunk := _next_chunk(reader)) is not None:
            if (row := chunk.pop(width).first_valid_index()) is not None:
                raise too_many_fields(f"Row {row + 1} of the data", width)
            check_quotes(chunk.drop(columns=dates), text.separator, width)
            padded |= last not in dates and chunk[last].hasnans
            yield chunk
    if padded:
        note_short_lines(text, layout.start, last + 1, request)


def _next_chunk(reader: Iterator[pd.DataFrame]) -> pd.DataFrame | None:
    with warnings.catch_warnings():
        # The spare column reports surplus fields.
        warnings.simplefilter("ignore", pd.errors.ParserWarning)
        return next(reader, None)


@contextmanager
def _parser_errors(layout: Layout) -> Iterator[None]:
    try:
        yield
    except pd.errors.ParserError as error:
        if line := re.search(r"fields in line (\d+)", str(error)):
            where = f"Line {int(line[1]) + layout.start}"
            raise too_many_fields(where, len(layout.names)) from None
        if "EOF inside string" in str(error):
            raise ReaderError(
                "A quote is opened and never closed: the file is truncated or corrupt."
            ) from None
        raise
