"""The sizes past which a file is refused, before the work of reading it is done."""

import zipfile
from pathlib import Path

from skhydro.exceptions import ReaderError

MAX_COLUMNS = 10_000
MAX_LINE = 1_000_000
MAX_VALUES = 1_000_000_000
MAX_BYTES = 8_000_000_000
MAX_WORKBOOK_BYTES = 1_000_000_000
MAX_WORKBOOK_CELLS = 50_000_000
MAX_WORKBOOK_ROWS = 1_048_576
# Real sheets pack 5 to 20 times. Small ones are harmless however well they pack.
MAX_WORKBOOK_RATIO = 100
_SMALL_WORKBOOK = 20_000_000

# How many values are read from a file at a time.
PIECE = 1_000_000


def check_limit(count: int, limit: int, what: str, fix: str = "Split it.") -> None:
    """Refuse a file that has more than `limit` of something."""
    if count > limit:
        raise ReaderError(f"The file exceeds the limit of {limit:,} {what}. {fix}")


def check_columns(count: int) -> None:
    """Refuse a file with too many columns, tags or channels."""
    check_limit(count, MAX_COLUMNS, "columns or channels", "Export fewer.")


def check_values(count: int, fix: str = "Split it.") -> None:
    """Refuse a result that is too large to hold at once."""
    check_limit(count, MAX_VALUES, "values in memory", fix)


def check_bytes(count: int) -> None:
    """Refuse a file that is too large to read whole."""
    check_limit(count, MAX_BYTES, "bytes for a file that is read whole")


def unpacked_size(path: Path) -> int:
    """Return the size of a zip archive's content. `zipfile` unpacks no more."""
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


def check_workbook(path: Path) -> None:
    """Refuse a workbook that would unpack to too much."""
    in_proportion = max(_SMALL_WORKBOOK, MAX_WORKBOOK_RATIO * path.stat().st_size)
    check_limit(
        unpacked_size(path),
        min(MAX_WORKBOOK_BYTES, in_proportion),
        "unpacked bytes for a workbook of its size",
        "Save the sheet as CSV.",
    )
