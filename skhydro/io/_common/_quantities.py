"""Numbers that carry their unit in the cell, such as "70.5 MW"."""

import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from skhydro._utils._wording import quote, quoted
from skhydro.exceptions import ReaderError
from skhydro.io._common._header import Table
from skhydro.io._common._names import TAG, VALUE, bare_words, is_unit
from skhydro.io._common._numbers import is_number, parse_number

_QUANTITY = re.compile(
    r"([-+\u2212]?[\d.,']*\d(?:[eE][-+]?\d+)?)\s*((?:[^\d\s.,(\[-]|(?<=\s)1/).{0,15})"
)
# After a space, a quotient such as "tr/min" is taken for a unit. So is any short word,
# if the number has a fraction.
_SPACED_UNIT = re.compile(r"\S*\d[.,]\d+ [^\W\d]{1,5}|\S*\d [^\W\d]{1,5}/[^\W\d]{1,4}")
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
    is_known = is_unit(match[2]) or _SPACED_UNIT.fullmatch(match[0])
    return (match[1], match[2]) if is_known and is_number(match[1]) else None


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


def with_quantities(table: Table, units: dict[int, str]) -> Table:
    """Return a table in which the columns of quantities hold numbers, in their `units`.

    The values of a long table may have a unit for each tag. Those go in a new column.
    """
    names = [bare_words(name) for name in table.header.names]
    tags = [i for i, name in enumerate(names) if TAG.fullmatch(name)]
    is_long = bool(tags) and "unit" not in names
    mixed = [i for i in units if is_long and VALUE.fullmatch(names[i])][:1]
    # The units of each column and tag. One tag in kW must not rescale another in MW.
    by_base: dict[tuple[int, object], dict[str, str]] = defaultdict(dict)
    for i in units.keys() - mixed:
        by_base[i, ""][_scale(units[i])[1]] = units[i]

    def convert(cells: pd.DataFrame) -> pd.DataFrame:
        cells = cells.copy(deep=False)
        for i in units:
            codes, distinct = pd.factorize(cells[i].to_numpy(dtype=object))
            owners = cells[tags[0]].astype(str) if i in mixed else [""] * len(cells)
            keys = pd.DataFrame({"owner": np.asarray(owners, object), "code": codes})
            pairs = [
                _convert(distinct[code], by_base[i, owner], i in mixed, table.decimal)
                if code >= 0
                else (None, None)
                for owner, code in keys.drop_duplicates().itertuples(index=False)
            ]
            rows = keys.groupby(list(keys), sort=False, dropna=False).ngroup()
            both = np.array([*pairs, (None, None)], dtype=object)[rows]
            cells[i] = pd.Series(both[:, 0], cells.index, object)
            if i in mixed:
                cells[len(names)] = pd.Series(both[:, 1], cells.index, object)
        return cells

    stated = [
        "" if i in mixed else units.get(i, unit)
        for i, unit in enumerate(table.header.units)
    ]
    header = replace(
        table.header,
        names=table.header.names + ["Unit"] * len(mixed),
        units=stated + [""] * len(mixed),
    )
    return replace(
        table,
        header=header,
        chunks=lambda: map(convert, table.chunks()),
        whole=lambda: convert(table.whole()),
    )


def _convert(
    cell: object, by_base: dict[str, str], may_mix: bool, decimal: str
) -> tuple[object, str | None]:
    """Return a cell's number and unit, with the prefix that `by_base` has for it.

    Dashboards choose a prefix for each value, so that "980 kW" precedes "1.02 MW".
    """
    if not isinstance(cell, str) or not (pair := split_quantity(cell)):
        return cell, None
    scale, base = _scale(pair[1])
    if base not in by_base and not may_mix:
        raise ReaderError(
            f"A column in {quoted(by_base.values())} also holds {quote(cell)}. Export "
            "it in one unit, or with the units in a column of their own."
        )
    unit, number = by_base.setdefault(base, pair[1]), parse_number(pair[0], decimal)
    return (pair[0] if number is None else number * (scale / _scale(unit)[0])), unit


def _scale(unit: str) -> tuple[float, str]:
    unit = unicodedata.normalize("NFKC", unit)
    match = _PREFIXED.fullmatch(unit)
    return (_PREFIXES[match[1]], match[2]) if match else (1.0, unit)
