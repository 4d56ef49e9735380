"""All the cells of a long text file at once, quickly and within the free memory."""

import importlib.util
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._optional import import_extra
from skhydro.io._common._cells import TIME_KINDS, Row, cell_kind, padded
from skhydro.io._common._dates import ISO_STAMP
from skhydro.io._common._header import Header
from skhydro.io._common._memory import check_memory
from skhydro.io._common._separator import SPACES
from skhydro.io._common._text_damage import TextFile

# Below this size, importing Arrow takes longer than it saves.
_LARGE_FILE = 2_000_000
# Arrow shares a block among its threads, a megabyte to each.
_BLOCK = 1 << 24
# What a cell of text takes beside its characters: as a Python string, and in Arrow.
_PYTHON_TEXT, _ARROW_TEXT = 57, 8
# A number is held twice, as a cell and in the result. Each row also needs its time,
# its offset from UTC, and working copies of these.
_NUMBER_BYTES, _ROW_BYTES = 16, 32
# The years 1900 to 2199 in nanoseconds. A date outside them stands for "never".
_CALENDAR = range(pd.Timestamp("1900").value, pd.Timestamp("2200").value)


class _NotPlainError(Exception):
    """The file has something that only the slower reader can judge."""


def read_whole(
    text: TextFile,
    decimal: str,
    header: Header,
    body: Sequence[Row],
    tags: Sequence[int],
    chunks: Callable[[], Iterator[pd.DataFrame]],
) -> pd.DataFrame:
    """Return the cells that `chunks` yields, through Arrow if the file is plain enough.

    `body` holds the top rows of data, and `tags` the columns that must stay text.
    """
    size = text.path.stat().st_size
    if size < _LARGE_FILE or text.last_line is not None:
        return pd.concat(list(chunks()), ignore_index=True)
    sample = body[:: len(body) // 20 + 1]
    columns = list(
        zip(*(padded(row, len(header.names)) for row in sample), strict=True)
    )
    kinds = ["text" if i in tags else _kind(cells) for i, cells in enumerate(columns)]
    lengths = [sum(map(len, cells)) / len(sample) for cells in columns]
    per_character = 4 if "32" in text.encoding else 2 if "16" in text.encoding else 1
    n_rows = int(size / per_character / (sum(lengths) + len(lengths)))
    has_arrow = importlib.util.find_spec("pyarrow") is not None

    def check(as_text: Sequence[int], copies: int) -> None:
        overhead = _ARROW_TEXT if has_arrow else _PYTHON_TEXT
        texts = sum(lengths[i] + overhead for i in as_text)
        numbers = (len(kinds) - len(as_text)) * _NUMBER_BYTES
        check_memory(n_rows, texts * copies + numbers + _ROW_BYTES)

    texts = [i for i, kind in enumerate(kinds) if kind != "number"]
    if has_arrow and per_character == 1 and text.separator not in (SPACES, decimal):
        check([i for i in texts if kinds[i] != "iso"], 1)
        try:
            return _read_with_arrow(text, decimal, header.start, kinds, n_rows)
        except _NotPlainError:
            pass
    check(texts, 2)
    dates = {i: "string[pyarrow]" for i in texts if has_arrow and kinds[i] != "text"}
    return pd.concat([chunk.astype(dates) for chunk in chunks()], ignore_index=True)


def _kind(cells: Sequence[str]) -> str:
    """Return "iso", "time" for other dates and times, "number" or "text"."""
    if all(map(ISO_STAMP.fullmatch, cells)):
        return "iso"
    kinds = set(map(cell_kind, cells))
    if kinds.intersection(TIME_KINDS):
        return "time"
    return "text" if "text" in kinds and "number" not in kinds else "number"


def _read_with_arrow(
    text: TextFile, decimal: str, start: int, kinds: Sequence[str], n_rows: int
) -> pd.DataFrame:
    """Read a file in which every line is whole, and every number is a plain one."""
    arrow = import_extra("pyarrow", "io", "Reading a large file")
    arrays = {
        i: np.empty(n_rows + n_rows // 20, "M8[ns]" if kind == "iso" else float)
        for i, kind in enumerate(kinds)
        if kind in ("iso", "number")
    }
    texts: dict[int, list[Any]] = {i: [] for i in range(len(kinds)) if i not in arrays}
    done = 0
    try:
        for table in _arrow_tables(text, decimal, start, kinds):
            end = done + table.num_rows
            for i, array in arrays.items():
                if end > len(array):
                    arrays[i] = array = np.resize(array, end + end // 4)
                _fill(array[done:end], table.column(i))
            for i, pieces in texts.items():
                pieces += _checked_text(table.column(i)).chunks
            done = end
    except (arrow.ArrowInvalid, UnicodeError):
        raise _NotPlainError from None
    columns = {i: array[:done] for i, array in arrays.items()}
    for i, pieces in texts.items():
        strings = arrow.chunked_array(pieces, arrow.string())
        columns[i] = pd.arrays.ArrowStringArray(strings)
    return pd.DataFrame(dict(sorted(columns.items())), copy=False)


def _arrow_tables(
    text: TextFile, decimal: str, start: int, kinds: Sequence[str]
) -> Iterator[Any]:
    """Yield the file's lines as tables, a block at a time."""
    arrow, csv = map(importlib.import_module, ("pyarrow", "pyarrow.csv"))
    types = {
        str(i): "float64" if k == "number" else "string" for i, k in enumerate(kinds)
    }
    encoding = "utf8" if text.encoding.startswith("utf-8") else text.encoding
    options = (
        csv.ReadOptions(column_names=list(types), encoding=encoding),
        csv.ParseOptions(delimiter=text.separator),
        csv.ConvertOptions(
            column_types=types,
            decimal_point=decimal,
            null_values=[""],
            strings_can_be_null=True,
            # The whole file has been decoded once already.
            check_utf8=False,
        ),
    )
    with text.path.open("rb") as file:
        above = [file.readline(_BLOCK) for _ in range(start)]
        # A carriage return alone also ends a line, which `readline` does not know.
        if any(
            b"\r" in line.rstrip(b"\r\n") or line.endswith(b"\r\r\n") for line in above
        ):
            raise _NotPlainError
        block = bytearray(_BLOCK)
        while size := file.readinto(block):
            if size == _BLOCK:
                if not (size := block.rfind(b"\n") + 1):
                    raise _NotPlainError
                file.seek(size - _BLOCK, 1)
            lines = arrow.BufferReader(arrow.py_buffer(block).slice(0, size))
            yield csv.read_csv(lines, *options)


def _fill(target: np.ndarray, column: Any) -> None:
    """Copy a column of Arrow's numbers or ISO times into an array."""
    compute = importlib.import_module("pyarrow.compute")
    if target.dtype.kind == "M":
        # Arrow would take a time that is cut short after its hour.
        lengths = compute.min_max(compute.binary_length(column)).as_py()
        if (lengths["min"] or 16) < 16:
            raise _NotPlainError
        column = column.cast("timestamp[ns]")
        ends = compute.min_max(column.cast("int64")).as_py().values()
        is_plain = all(end is None or end in _CALENDAR for end in ends)
    else:
        # The word "NaN" must be counted.
        is_plain = not compute.any(compute.is_nan(column)).as_py()
    if not is_plain:
        raise _NotPlainError
    pieces = [piece.to_numpy(zero_copy_only=False) for piece in column.chunks]
    np.concatenate(pieces or [target], out=target)


def _checked_text(column: Any) -> Any:
    """Return a column of text, unless a stray quote may have joined some lines."""
    compute = importlib.import_module("pyarrow.compute")
    if compute.any(compute.match_substring(column, "\n")).as_py():
        raise _NotPlainError
    return column
