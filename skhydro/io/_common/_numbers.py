"""Numbers as people write them: decimal commas, thousands separators and words."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import enumeration, quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._request import Request


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)"
        r"(?:[eEdD][+-]?\d+)?",
        re.ASCII,
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans("dD,", "ee.", ". '"),
}
_ACCOUNTING = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d\d")
_OTHER = {".": ",", ",": "."}
_TYPOGRAPHIC = str.maketrans("\u2212\u2013\u2019\uff0b\uff0c\uff0d\uff0e", "--'+,-.")
# Instruments write 9.9E37 for an overload, and databases the largest float for a null.
# The largest true number in a plant's files is a time in nanoseconds, of about 2e18.
_OVERLOAD = 1e20


def parse_number(text: str, decimal: str) -> float | None:
    """Return the number that a cell spells with this decimal mark, if any."""
    if not text.isascii():
        # Not NFKC as a whole, which would turn 10² into 102.
        text = "".join(
            " " if sign.isspace() else str(unicodedata.decimal(sign, sign))
            for sign in text.translate(_TYPOGRAPHIC)
        )
    text = text.strip()
    if _NUMBER[decimal].fullmatch(text):
        return float(text.translate(_TO_PYTHON[decimal]))
    if (negative := _ACCOUNTING.fullmatch(text)) is not None:
        size = parse_number(negative[1] or negative[2], decimal)
        return None if size is None else -size
    return None


def is_number(text: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return any(parse_number(text, decimal) is not None for decimal in ".,")


def find_decimal(
    columns: Iterable[Sequence[str]], request: Request, separator: str = ""
) -> str:
    """Return the decimal mark that these cells use, or refuse to guess it."""
    votes: Counter[str] = Counter()
    either = doubtful = ""
    # Where the decimal mark is a comma, fields end in semicolons and dates have points.
    continental = separator == ";"
    for cells in columns:
        continental |= any(map(_DOTTED_DATE.match, cells[:3]))
        small, whole = np.inf, 0.0
        for cell in dict.fromkeys(cells):
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point is None or comma is None:
                votes["."] += point is not None
                votes[","] += comma is not None
            elif point == comma:
                whole = max(whole, abs(point))
            else:
                either, small = cell.strip(), min(small, abs(point), abs(comma))
        # 1.234 is what it seems, and so is 1,234 between semicolons, unless it stands
        # in a column with the likes of 987.
        among_hundreds = 30 * small < whole < 1000 and separator != ","
        if among_hundreds or (small < np.inf and "," in either and separator != ";"):
            doubtful = either
    if votes.total():
        return votes.most_common(1)[0][0]
    if doubtful:
        raise ReaderError(
            f"In {quote(doubtful)} the mark may be decimal or may separate thousands. "
            "Name the decimal mark with decimal=',' or decimal='.'."
        )
    if "." in either and continental:
        request.notes.append(
            f"The point in {quote(either)} was read as decimal. If it separates "
            "thousands, pass decimal=','."
        )
    return "," if "," in either else "."


def to_numbers(
    column: pd.Series, decimal: str, request: Request
) -> tuple[FloatArray, Counter[str]]:
    """Return a column as floats, and count the words in it that became NaN."""
    words: Counter[str] = Counter()
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        codes, cells = pd.factorize(column.to_numpy(dtype=object))
        numbers = np.array([*(_read_cell(cell, decimal) for cell in cells), np.nan])
        counts = np.bincount(codes[codes >= 0], minlength=len(cells))
        for i in np.flatnonzero(np.isnan(numbers[:-1])):
            if word := str(cells[i]).strip():
                _check_word(word, decimal, request)
                words[word] += int(counts[i])
        values = numbers[codes]
    beyond = (values >= _OVERLOAD) | (values <= -_OVERLOAD)
    for marker in request.found.get("missing", ()):
        beyond |= values == marker
    if beyond.any():
        sizes, repeats = np.unique(values[beyond], return_counts=True)
        for size, count in zip(sizes, repeats, strict=True):
            words[f"{size:g}"] += int(count)
        values = np.where(beyond, np.nan, values)
    return values, words


def note_words(words: Counter[str], request: Request) -> None:
    """Say how many cells became NaN, and what they held."""
    if words:
        found = (f"{count} × {quote(word)}" for word, count in words.most_common())
        request.notes.append(
            f"{words.total()} value(s) became NaN: {enumeration(found, 6)}."
        )


def resolution(values: FloatArray) -> float:
    """Return the step to which the largest of these numbers seem to be rounded."""
    largest = float(np.abs(values).max())
    if not largest:
        return 0.0
    decade = int(np.floor(np.log10(largest * (1 - 1e-6))))
    values = values[np.abs(values) >= 10.0**decade]
    finest = float(np.spacing(largest))
    for step in 10.0 ** np.arange(min(decade, 0), decade - 15, -1):
        if np.abs(values - np.round(values / step) * step).max() <= 4 * finest:
            return float(step)
        if step < 100 * finest:
            break
    return finest


def _read_cell(cell: object, decimal: str) -> float:
    if isinstance(cell, str):
        number = parse_number(cell, decimal)
        return np.nan if number is None else number
    return float(cell) if isinstance(cell, Real | Decimal | np.bool_) else np.nan


def _check_word(word: str, decimal: str, request: Request) -> None:
    if request.decimal is None and parse_number(word, _OTHER[decimal]) is not None:
        raise ReaderError(
            f"The decimal mark seems to be {decimal!r}, but the file also holds "
            f"{quote(word)}. Correct it, or name the mark with decimal=, which makes "
            "the other numbers NaN."
        )
