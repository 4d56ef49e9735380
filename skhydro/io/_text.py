"""Delimited text as a table, read by pandas once its dialect is known."""

import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice, zip_longest
from typing import TextIO

import pandas as pd

from skhydro.io import _limits
from skhydro.io._encoding import find_encoding
from skhydro.io._layout import HEAD_ROWS, Layout, Row, Table, cell_kind, find_layout
from skhydro.io._numbers import find_decimal, is_number
from skhydro.io._request import Refusal, Request, quote
from skhydro.io._separator import (
    SPACES,
    find_separator,
    split_line,
    split_spaced_header,
)

_HEAD_SIZE = 2_000_000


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
        decimal = request.decimal or _find_decimal(body, file, separator)
    _check_last_line(request, encoding, separator, body)
    chunks = partial(_read_chunks, request, encoding, separator, decimal, layout, body)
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
        raise Refusal("The file is empty. Copy or export it again.")
    return lines


def _split_head(lines: Sequence[str], separator: str) -> list[Row]:
    """Return a row for each line. A quoted name may run over several."""
    rows: list[Row] = []
    while (i := len(rows)) < len(lines):
        text, extra = lines[i], 0
        if text.count('"') % 2 and re.search(
            rf'(^|{re.escape(separator)})"[^"]*$', text
        ):
            ends = (
                n
                for n, line in enumerate(lines[i + 1 : i + 50], 1)
                if _closes(text, lines[i + 1 : i + n + 1])
            )
            extra = next(ends, 0)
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


def _closes(first: str, rest: Sequence[str]) -> bool:
    return not (first + "".join(rest)).count('"') % 2


def _find_decimal(body: Sequence[Row], file: TextIO, separator: str) -> str:
    """Judge by the top rows, and by the first commas below if those leave it open."""
    rows = list(body)
    cells = (cell for row in rows for cell in row)
    if not any(re.search(r",|\.(?!\d{3}$)|^-?0\.", c) and is_number(c) for c in cells):
        sign, comma = ('"', r'"[-\d. ]+,\d') if separator == "," else (",", r"\d,\d")
        while len(rows) == len(body) and (block := file.read(1 << 20)):
            block += file.readline(_limits.MAX_LINE)
            if sign in block:
                found = (line for line in block.split("\n") if re.search(comma, line))
                rows += [split_line(line, separator) for line in islice(found, 500)]
    # A few rows nearly always settle it.
    few = [cell for row in rows[:20] for cell in row]
    if all("," not in cell for row in rows for cell in row) and any(
        re.fullmatch(r"[+-]?(0\.\d+|\d+\.(\d\d?|\d{4,}))", cell) for cell in few
    ):
        return "."
    return find_decimal(zip_longest(*rows, fillvalue=""), separator)


def _check_last_line(
    request: Request, encoding: str, separator: str, body: Sequence[Row]
) -> None:
    """Refuse a file that stops in the middle of a row, as far as that shows."""
    with request.path.open("rb") as file:
        mark = file.read(4)
        size = file.seek(0, 2)
        file.seek(max(size - _limits.MAX_LINE // 4, 0) // 4 * 4)
        tail = file.read()
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if mark.startswith(b"\xff") else "-be"
    *before, last = re.split(r"\r\n|\r|\n", tail.decode(encoding, "replace"))[-40:]
    row = split_line(last, separator)
    others = [split_line(line, separator) for line in before[1:]][-len(body) + 1 :]
    others = [other for other in others if any(other)]
    if len(body) < 3 or not others or not re.match(r"[-+.\d]", row[-1] or row[0]):
        return
    cut = len(row) < min(map(len, others))
    # A number that is shorter than in a column of fixed width has lost digits.
    shapes = {_shape(other[-1]) for other in others}
    if not cut and len(shapes) == 1 and len(others) >= 5 and is_number(others[0][-1]):
        shape = shapes.pop()
        fixed = any(other[-1].endswith("0") for other in others) or "e" in shape
        cut = fixed and shape != _shape(row[-1]) and bool(row[-1])
        cut = cut and shape.startswith(_shape(row[-1]))
    if cut:
        raise Refusal(
            f"The file is truncated: its last line, {quote(last)}, is incomplete. "
            "Copy it again, or remove that line."
        )


def _shape(number: str) -> str:
    """Return what follows a number's whole part, with 0 for each digit."""
    tail = number.lower().lstrip("+-0123456789")
    return re.sub(r"\d", "0", tail).replace("-", "+")


def _read_chunks(
    request: Request,
    encoding: str,
    separator: str,
    decimal: str,
    layout: Layout,
    body: Sequence[Row],
) -> Iterator[pd.DataFrame]:
    width = len(layout.names)
    texts = [
        i for i, cell in enumerate(body[0]) if cell_kind(cell) in ("stamp", "date")
    ]
    with request.path.open(encoding=encoding) as file:
        for _ in range(layout.start):
            file.readline()
        reader = pd.read_csv(
            file,
            sep=r"\s+" if separator == SPACES else separator,
            header=None,
            # pandas may drop surplus fields unasked. A spare column shows them.
            names=range(width + 1),
            index_col=False,
            dtype=dict.fromkeys(texts, object),
            decimal="." if decimal == separator else decimal,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=["", "NaN", "nan", "\x1a", "```"],
            low_memory=False,
            chunksize=max(_limits.PIECE // width, 100),
        )
        while (chunk := _next_chunk(reader, layout)) is not None:
            surplus = chunk.pop(width).dropna()
            if len(surplus):
                raise _too_many_fields(f"Row {surplus.index[0] + 1} of the data", width)
            _check_quotes(chunk, separator, texts)
            yield chunk


def _next_chunk(reader: Iterator[pd.DataFrame], layout: Layout) -> pd.DataFrame | None:
    try:
        with warnings.catch_warnings():
            # The spare column reports surplus fields.
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            return next(reader, None)
    except pd.errors.ParserError as error:
        if line := re.search(r"fields in line (\d+)", str(error)):
            where = f"Line {int(line[1]) + layout.start}"
            raise _too_many_fields(where, len(layout.names)) from None
        raise


def _too_many_fields(where: str, width: int) -> Refusal:
    return Refusal(
        f"{where} has more than the {width} field(s) of the rows above. Two lines may "
        "have run together, or a second table starts there: correct or split the file."
    )


def _check_quotes(chunk: pd.DataFrame, separator: str, dates: Sequence[int]) -> None:
    """Refuse a stray quote, which makes one cell of all the rows up to the next."""
    for position in chunk.select_dtypes(exclude=["number", "bool"]):
        if position in dates:
            continue
        for cell in chunk[position].dropna().unique():
            lines = cell.split("\n") if isinstance(cell, str) else []
            row = lines[1] if len(lines) > 1 else ""
            fields = row.split(None if separator == SPACES else separator)
            if len(fields) >= chunk.shape[1] and re.search(r"\d", row):
                raise Refusal(
                    f"A quote before {quote(cell)} is not closed on its line, and "
                    "hides the rows below. Remove it."
                )
