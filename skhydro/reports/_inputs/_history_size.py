"""Refuse a history that is too long to analyse, before the work of reading it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from skhydro._utils._optional import import_extra
from skhydro.io._common._memory import free_memory
from skhydro.io._sources import Source, is_path

# The steady report's peak bytes, as measured: for each row, and for each value in it.
_FOR_ROW, _FOR_VALUE = 170, 8
# A file of fewer bytes than this is never the trouble, and is not looked into.
_SMALL = 1_000_000


def check_files_fit(sources: Sequence[Source]) -> None:
    """Raise if these files cannot be analysed in the memory that is free."""
    sizes = [_table_size(source) for source in sources]
    # Files of one tag each commonly share their times, so their rows do not add up.
    n_rows = sum(rows for rows, columns in sizes if columns > 2) or max(sizes)[0]
    check_table_fits(n_rows, sum(rows * columns for rows, columns in sizes))


def check_table_fits(n_rows: int, n_values: int = 0) -> None:
    """Raise if so many rows cannot be analysed, beside values yet to be read."""
    need, free = _FOR_ROW * n_rows + _FOR_VALUE * n_values, free_memory()
    if need > free:
        raise ValueError(
            f"A history of about {n_rows / 1e6:,.1f} million rows needs "
            f"{need / 1e9:.1f} GB of memory, and only {free / 1e9:.1f} GB is free. "
            "Export fewer readings, such as one a minute. Or export a file for each "
            "year, and pass every=60 to thin each file as it is read."
        )


def _table_size(source: Source) -> tuple[int, int]:
    """Estimate a source's rows and columns. Whatever is wrong, its reader will say."""
    if not is_path(source.content):
        return 0, 0
    path = Path(source.content)
    with suppress(OSError, ValueError, ImportError), path.open("rb") as file:
        size = path.stat().st_size
        if size < _SMALL:
            return 0, 0
        signature = file.read(4)
        if signature == b"PAR1":
            parquet = import_extra("pyarrow.parquet", "io", "Parquet")
            metadata = parquet.read_metadata(path)
            return metadata.num_rows, metadata.num_columns
        if signature in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            # A workbook has at most a million rows.
            return 0, 0
        file.seek(size // 2)
        lines = file.read(2**18).split(b"\n")[1:-1] or [b""]
        line = lines[len(lines) // 2]
        n_separators = line.count(b";") or line.count(b"\t") or line.count(b",")
        if n_separators and len(lines) > 10:
            return size * len(lines) // 2**18, n_separators + 1
    return 0, 0
