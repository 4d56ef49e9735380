"""Find what separates the fields of a text file, and cut its lines there."""

import csv
import re
from collections.abc import Sequence

from skhydro._utils._wording import quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._cells import Row, cell_kind
from skhydro.io._common._quantities import split_quantity

SPACES = " "
# For a single column: the unit separator, which no line holds.
NOTHING = "\x1f"
_NAME = re.compile(r"(?!\d+[eE][-+]?\d)\d*[^\W\d][^\t;|,:]*")
# Spaces that cut a date in an unknown form leave its end stuck to the next field.
_GLUED = re.compile(r".[,;|][-+]?\d")


def split_line(line: str, separator: str) -> Row:
    """Return a line's fields, without quotes or the spaces around them."""
    line = line.strip("\n\x1a\ufeff")
    if separator == SPACES:
        line = " ".join(line.split())
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def split_spaced_header(line: str, width: int) -> Row:
    """Cut a line of names that may hold spaces themselves into `width` fields."""
    line = line.strip().lstrip("#%").strip()
    cells = split_line(line, SPACES)
    gaps = (r"\s{2,}|\t", r"(?<!\s)\s+(?![\s\[(])", r",\s*")
    cuts = (re.split(gap, line) for gap in gaps)
    fitting = next((cut for cut in (cells, *cuts) if len(cut) == width), None)
    # Words that do not line up with the columns are a title, or a merged date and time.
    return fitting or (cells if len(cells) == width - 1 else [line])


def find_separator(lines: Sequence[str], decimal: str | None) -> str:
    """Return the separator of the rows of data, which come last among `lines`."""
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        return declared[1]
    filled = [line for line in lines if re.search(r"\d", line)] or list(lines)
    body = filled[len(filled) // 2 :][-50:]
    bare = [re.sub(r'"[^"]*"', "", line).strip(" \n") for line in body]
    found = [s for s in "\t;|," if 2 * sum(s in line for line in bare) > len(bare)]
    spaced = 2 * sum(len(line.split()) > 1 for line in bare) > len(bare)
    candidates = [*found, *[SPACES] * spaced, NOTHING]
    # Of equals the first wins: a comma beside tabs or semicolons is a decimal mark.
    best = max(candidates, key=lambda separator: _score(body, separator))
    if best == "," and _is_one_column(lines, filled, decimal):
        return NOTHING
    return best


def _score(lines: Sequence[str], separator: str) -> tuple[bool, float]:
    """Return whether any cell is a value, and the share of digits that are in one."""
    cells = [cell for line in lines[-12:] for cell in split_line(line, separator)[:50]]
    read = [cell for cell in cells if _is_value(cell, separator)]

    def digits(texts: list[str]) -> int:
        return sum(sign.isdigit() for text in texts for sign in text)

    glued = sum(bool(_GLUED.search(cell)) for cell in cells if cell not in read)
    if separator == SPACES and glued >= len(lines[-12:]):
        return False, 0.0
    # The digits of a name such as "Bearing 2" are no sign of a wrong separator.
    names = [cell for cell in cells if _NAME.fullmatch(cell) and cell not in read]
    share = digits(read) / max(
        digits(cells) - digits(names) * (separator not in (SPACES, NOTHING)), 1
    )
    # Spaces also cut names and dates into pieces that look like values.
    return bool(read), share if separator != SPACES else share - 0.35 * (share < 1)


def _is_value(cell: str, separator: str) -> bool:
    others = set("\t;|") - {separator}
    is_value = cell_kind(cell) not in ("", "text") or bool(split_quantity(cell))
    return is_value and not others & set(cell)


def _is_one_column(
    lines: Sequence[str], filled: Sequence[str], decimal: str | None
) -> bool:
    """Tell one column of decimal commas, such as 12,5, from two of whole numbers."""
    fraction = re.compile(r"\s*[+-]?\d+(,\d+)?([eE][+-]?\d+)?\s*")
    body = filled[len(filled) // 4 :]
    if not all(fraction.fullmatch(line) for line in body):
        return False
    if decimal:
        return decimal == ","
    first = next(i for i, line in enumerate(lines) if fraction.fullmatch(line))
    header = [line for line in lines[:first] if line.strip()]
    if header and re.fullmatch(r"[^,]+,[^,]+", header[-1]):
        return False
    # The last line may be cut short.
    if header or any(re.search(r",0\d|-0,|[eE]|^[^,]*$", line) for line in body[:-1]):
        return True
    raise ReaderError(
        f"A line such as {quote(body[0].strip())} may be one number or two. Pass "
        "decimal=',' for one, or decimal='.' for two."
    )
