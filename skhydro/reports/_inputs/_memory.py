"""Refuse a history that cannot fit in memory before the work of reading it is done."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from skhydro._utils._optional import import_extra
from skhydro.io._sources import Source, is_path

# Peak bytes, as measured on long CSV and Parquet files: for each value while its file
# is read, and for each row and each value while the history is analysed.
_TO_READ = 36
_FOR_ROW, _FOR_VALUE = 170, 8
# Fewer bytes than this are never the trouble, and are not looked into.
_SMALL = 5_000_000


def check_files_fit(sources: Sequence[Source], is_thinned: bool) -> None:
    """Raise if these files need more memory than this process can have."""
    sizes = [_table_size(source) for source in sources]
    n_rows, columns = max(sizes, key=lambda size: size[0] * size[1])
    _refuse_beyond(
        _TO_READ * n_rows * columns,
        n_rows,
        "Export it at a slower rate, or export a file for each year and pass every=60 "
        "to use one reading a minute.",
    )
    if not is_thinned:
        # Files of one tag each commonly share their times, so their rows do not add up.
        n_values = sum(rows * columns for rows, columns in sizes)
        n_rows = sum(rows for rows, columns in sizes if columns > 2) or n_rows
        check_table_fits(n_rows, n_values)


def check_table_fits(n_rows: int, n_values: int) -> None:
    """Raise if a history of this size cannot be analysed in the memory that is free."""
    _refuse_beyond(
        _FOR_ROW * n_rows + _FOR_VALUE * n_values,
        n_rows,
        "Use fewer readings, as every=60 uses one a minute, or give a shorter history.",
    )


def _refuse_beyond(need: int, n_rows: int, advice: str) -> None:
    if need > _SMALL and (free := free_memory()) is not None and need > free:
        raise ValueError(
            f"A history of about {n_rows / 1e6:,.1f} million rows needs "
            f"{need / 1e9:.1f} GB of memory, and only {free / 1e9:.1f} GB are free. "
            f"{advice}"
        )


def free_memory() -> int | None:
    """Return the bytes that this process may still take, or None if that is unknown."""
    limits = []
    with suppress(OSError, ValueError, AttributeError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    limits = [limit - _in_use("VmRSS") for limit in limits]
    with suppress(ImportError):
        import resource

        for kind, name in (("RLIMIT_AS", "VmSize"), ("RLIMIT_DATA", "VmData")):
            limit = resource.getrlimit(getattr(resource, kind))[0]
            if limit != resource.RLIM_INFINITY:
                limits.append(limit - _in_use(name))
    return max(0, min(limits)) if limits else None


def _in_use(name: str) -> int:
    with suppress(OSError):
        status = Path("/proc/self/status").read_text()
        if found := re.search(rf"{name}:\s*(\d+) kB", status):
            return 1024 * int(found[1])
    return 0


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
