"""Numbers that carry their unit in the cell, such as "70.5 MW"."""

import re
import unicodedata
from collections import Counter
from itertools import zip_longest

import numpy as np
import pandas as pd

from skhydro._utils._wording import quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._names import TAG, bare_words, is_unit
from skhydro.io._common._numbers import is_number, parse_number

_QUANTITY = re.compile(
    r"([-+\u2212]?[\d.,']*\d(?:[eE][-+]?\d+)?)\s*([^\d\s.,(\[-].{0,15})"
)
_PREFIXES = {"n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
_PREFIXED = re.compile(
    r"([nuμmkMG])((?:W|Wh|VA|(?i:var)|V|A|Pa|bar|Hz|N|Nm|m|s|g)\b.*)"
)
_SAMPLE_ROWS = 50


def split_quantity(text: str) -> tuple[str, str] | None:
    """Return the number and the unit in a cell, if it holds just those."""
    match = _QUANTITY.fullmatch(text.strip()) if len(text) < 50 else None
    # A whole number with one letter right after it is more often a name, as in "1A".
    if not match or re.fullmatch(r"\d+[A-Za-z]", match[0]):
        return None
    return (match[1], match[2]) if is_number(match[1]) and is_unit(match[2]) else None


def take_units(rows: list[list[str]]) -> dict[int, str]:
    """Find the columns of quantities in a table's top rows, and leave only numbers.

    Return the usual unit of each such column.
    """
    last = [row for row in rows[-10 * _SAMPLE_ROWS :] if any(row)][-_SAMPLE_ROWS:]
    units = {}
    for i, cells in enumerate(zip_longest(*last[len(last) // 4 :], fillvalue="")):
        with_digits = [cell for cell in cells if re.search(r"\d", cell)]
        found = [pair for pair in map(split_quantity, with_digits) if pair]
        if 2 * len(found) > len(with_digits):
            units[i] = Counter(unit for _, unit in found).most_common(1)[0][0]
    # The tags of a long table may be called "10 m" and "20 m".
    for row in rows[: len(rows) // 2] if units else ():
        for i, cell in enumerate(row):
            if i in units and TAG.fullmatch(bare_words(cell)):
                del units[i]
    for row in rows:
        for i in units:
            if i < len(row) and (pair := split_quantity(row[i])):
                row[i] = pair[0]
    return units


def convert_quantities(
    cells: pd.DataFrame, units: dict[int, str], decimal: str
) -> pd.DataFrame:
    """Turn the quantities in some columns into numbers in each column's unit."""
    for i, unit in units.items():
        codes, distinct = pd.factorize(cells[i].to_numpy(dtype=object))
        numbers = [_convert(cell, unit, decimal) for cell in distinct]
        cells[i] = pd.Series(
            np.array([*numbers, None], object)[codes], cells.index, object
        )
    return cells


def _convert(cell: object, unit: str, decimal: str) -> object:
    if not isinstance(cell, str) or not (pair := split_quantity(cell)):
        return cell
    # Dashboards choose a prefix for each value: "980 kW" is followed by "1.02 MW".
    (own_scale, own_base), (scale, base) = _scale(pair[1]), _scale(unit)
    if own_base != base:
        raise ReaderError(
            f"A column in {quote(unit)} also holds {quote(cell)}. Export it in one "
            "unit, or with the units in a column of their own."
        )
    number = parse_number(pair[0], decimal)
    return pair[0] if number is None else number * (own_scale / scale)


def _scale(unit: str) -> tuple[float, str]:
    unit = unicodedata.normalize("NFKC", unit)
    match = _PREFIXED.fullmatch(unit)
    return (_PREFIXES[match[1]], match[2]) if match else (1.0, unit)
