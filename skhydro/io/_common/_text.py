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
from skhydro.io._common._cells import HEAD_ROWS, TIME_KINDS, Row, cell_kind
from skhydro.io._common._dates import ISO_STAMP
from skhydro.io._common._encoding import find_encoding
from skhydro.io._common._header import Header, Table, find_header
from skhydro.io._common._layout import Layout
from skhydro.io._common._names import TAG, VALUE, bare_words
from skhydro.io._common._numbers import find_decimal, is_number
from skhydro.io._common._quantities import take_units, with_quantities
from skhydro.io._common._request import Request
from skhydro.io._common._separator import (
    NOTHING,
    SPACES,
    find_separator,
    split_line,
    split_spaced_header,
)
from skhydro.io._common._text_damage import (
    TextFile,
    check_last_line,
    check_quotes,
    find_broken_line,
    note_short_lines,
    too_many_fields,
)
from skhydro.io._common._whole_text import read_whole

_HEAD_SIZE = 2_000_000
_MOST_PREAMBLE = 100_000
# A line of data opens with a number, or has a date or a time of day.
_DATA_LINE = re.compile(r"""^[\s"',;|]*[-+.]?\d|\d:\d\d|\d[-./]\d\d?[-./]\d""")
# More rows at a time outgrow the processor's cache, and take half as long again.
_CHUNK_ROWS = 40_000


def open_text(request: Request) -> Table:
    """Work out how a text file is written."""
    if not request.streaming:
        _limits.check_bytes(request.path.stat().st_size)
    encoding = find_encoding(request)
    given = request.given
    text = TextFile(request.path, encoding, NOTHING, given.get("last_line"))
    with text.open(0) as file:
        lines = _read_head(file, text, given)
        if "separator" in given:
            text.separator = given["separator"] or NOTHING
        else:
            below = lines[given.get("data_line", 1) - 1 :] or lines
            text.separator = find_separator(below, request.decimal)
        request.found["separator"] = text.separator.replace(NOTHING, "")
        rows = _split_head(lines, text.separator)
        cell_units = take_units(rows)
        header = find_header(rows, given)
        header.record(request)
        body = [row for row in rows[header.start :] if any(row)]
        decimal = request.decimal or _find_decimal(body, file, text.separator, request)
    request.found["decimal"] = decimal
    check_last_line(text, len(body), request)
    chunks = partial(_read_chunks, text, decimal, header, body, request)
    tags = _tag_columns(header, body, request)
    whole = partial(read_whole, text, decimal, header, body, tags, chunks)
    table = Table(header, decimal, chunks, whole)
    return with_quantities(table, cell_units) if cell_units else table


def read_lines(file: TextIO) -> Iterator[str]:
    """Yield lines, and refuse one that is too long before it is all in memory."""
    while line := file.readline(_limits.MAX_LINE + 1):
        _limits.check_limit(
            len(line), _limits.MAX_LINE, "characters in a line", "Put time in rows."
        )
        yield line


def _read_head(file: TextIO, text: TextFile, given: Layout) -> list[str]:
    """Return the top lines, down to well within the data."""
    source = read_lines(file)
    known = max(given.get(key) or 1 for key in ("names_line", "data_line"))
    lines = list(islice(source, known - 1))
    while more := _take_lines(source):
        lines += more
        if len(more) < HEAD_ROWS or not _is_still_preamble(more, text):
            break
        _limits.check_limit(
            len(lines) - known,
            _MOST_PREAMBLE,
            "lines above the data",
            'Give the first line of the data as "data_line" in layout=.',
        )
    if not any(line.strip() for line in lines):
        raise ReaderError("The file is empty. Copy or export it again.")
    return lines


def _take_lines(source: Iterator[str]) -> list[str]:
    lines, size = [], 0
    for line in islice(source, HEAD_ROWS):
        lines.append(line)
        if (size := size + len(line)) > _HEAD_SIZE and len(lines) >= 20:
            break
    return lines


def _is_still_preamble(lines: Sequence[str], text: TextFile) -> bool:
    """Tell whether some lines open with words, though the file's last lines do not."""

    def share_of_data(some: Sequence[str]) -> float:
        return sum(bool(_DATA_LINE.search(line[:200])) for line in some) / max(
            len(some), 1
        )

    if share_of_data(lines[-200:-100]) > 0.5:
        return False
    last = [line for line in text.last_lines(40) if line.strip()]
    return share_of_data(last) > 0.5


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


def _tag_columns(header: Header, body: Sequence[Row], request: Request) -> list[int]:
    """Return the columns to keep as text: as numbers, the tags 1.1 and 1.10 are one."""
    labels = [bare_words(name) for name in header.names]
    is_dated = any(cell_kind(cell) in TIME_KINDS for cell in body[0])
    is_long = is_dated and any(map(VALUE.fullmatch, labels))
    tags = [i for i, label in enumerate(labels) if is_long and TAG.fullmatch(label)]
    return request.columns("tag", header.names) or tags


def _read_chunks(
    text: TextFile, decimal: str, header: Header, body: Sequence[Row], request: Request
) -> Iterator[pd.DataFrame]:
    width = len(header.names)
    dates = [i for i, cell in enumerate(body[0]) if cell_kind(cell) in TIME_KINDS]
    # ISO times cannot pass for numbers, and are read much faster if no type is forced.
    other_dates = [i for i in dates if not ISO_STAMP.fullmatch(body[0][i])]
    tags = _tag_columns(header, body, request)
    # pandas cannot take one sign for both, and would read 1.234 with a decimal point.
    quoted = decimal == text.separator
    last = max(i for row in body for i, cell in enumerate(row) if cell)
    padded = False
    with text.open(header.start) as file, _parser_errors(text, header):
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
        note_short_lines(text, header.start, last + 1, request)


def _next_chunk(reader: Iterator[pd.DataFrame]) -> pd.DataFrame | None:
    with warnings.catch_warnings():
        # The spare column reports surplus fields.
        warnings.simplefilter("ignore", pd.errors.ParserWarning)
        return next(reader, None)


@contextmanager
def _parser_errors(text: TextFile, header: Header) -> Iterator[None]:
    try:
        yield
    except pd.errors.ParserError:
        raise find_broken_line(text, header.start, len(header.names)) from None
