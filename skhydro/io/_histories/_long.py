"""Tell a long history from a wide one, and find the rows of each of its tags."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray, IntArray
from skhydro.io._common._names import TAG, VALUE, is_unit, spell_name
from skhydro.io._histories._quality import is_quality_name
from skhydro.io._histories._sheet import Sheet

UNIT = re.compile(r"(eng |engineering )?units?( abbreviation)?|uom|eu|einheit|unidade?")
# These name the tag only if they repeat: an id may as well number the rows.
_KEY = re.compile(r"(value |node |series )?id|path|data source|key|topic")
_KEY_ENDING = re.compile(
    r".* (id|key|no|nr|number|address)|(data ?)?point(id)?"
    r"|(dp|obj|object|meas)id|address|code"
)
_NUMBER = re.compile(r"(.* )?(no|nr|number|code)")
_OWNER = re.compile(
    r"(machine|asset|device|station|plant|site|equipment|element|generator|turbine)"
    r"( ?(name|id|no))?"
)
_TOP_ROWS = 30_000
# The steps of one noisy signal are about the same whichever of its rows are compared,
# so a ratio this far above 1 takes signals at different levels.
_SEPARATION = 3
_STATE = re.compile(r"(?i)good.*|on|off|true|false|yes|no")


def find_tag_column(
    sheet: Sheet, columns: Sequence[int], times: np.ndarray
) -> int | None:
    """Return the column that names the tag of each row, if the sheet is long."""
    values = sheet.named(columns, VALUE)
    texts = [i for i in columns if sheet.kinds[i] == "text" and i not in values]
    named = sheet.named(columns if values else texts, TAG)
    # Measurements under "Signal" do not repeat, as the numbers of tags do.
    named = [i for i in named if i in texts or _repeats(sheet.cells[i], times)]
    if values and not named:
        keys = sheet.named(columns, _KEY) + sheet.named(columns, _OWNER)
        named = [i for i in keys if 0 < 2 * sheet.cells[i].nunique() <= len(times)]
    if named and len(columns) > 1 and (values or len(columns) == 2):
        return next((i for i in named if i in texts), named[0])
    timed = ~np.isnat(times)
    known = [i for i in columns if is_quality_name(sheet.names[i])]
    known += sheet.named(texts, UNIT) * bool(values)
    numeric = [i for i in columns if sheet.kinds[i] == "number" and i not in known]
    keys = [
        i for i in numeric if i not in values and _may_be_key(sheet, i, bool(values))
    ]
    for i in (i for i in texts + keys if i not in known and len(columns) > 1):
        cells = sheet.cells[i][timed]
        spelt = map(spell_name, cells.dropna().unique())
        if cells.isna().mean() > 0.1 or any(map(_STATE.fullmatch, spelt)):
            continue
        one_value = i in texts and (bool(values) or len(columns) == 2)
        if one_value and (not any(sheet.names) or (values and cells.nunique() == 1)):
            return i
        is_named = _has_key_name(sheet, i)
        codes = pd.factorize(cells)[0]
        is_regular = _go_round(codes)
        if _repeat_times(codes, times[timed]):
            # Whole numbers may also be measurements that differ between such rows.
            is_sure = i in texts or is_named
        elif _take_turns(codes, times[timed]):
            # The "Tap No" of a wide table changes too, but freely and on one clock.
            is_wide = _is_one_clock(times[timed])
            if is_wide and not (is_regular or values) and sheet.named([i], _NUMBER):
                is_named = False
            is_polled = bool(values) and is_regular and not is_wide
            is_sure = one_value or is_named or is_polled
        else:
            continue
        if is_sure:
            return i
        # A column that is only called "Value" has its name elsewhere, in any order.
        is_likely = is_regular or _has_key_name(sheet, i)
        others = [j for j in numeric if j != i and (is_likely or j in values)]
        if any(_separates(codes, sheet.numbers(j)[timed], is_regular) for j in others):
            return i
    return None


def find_owners(
    sheet: Sheet, tag: int, columns: Sequence[int], times: np.ndarray
) -> list[int]:
    """Return the columns that tell apart tags of one name, as that of the machine."""
    timed = ~np.isnat(times)
    owners = []
    for i in columns:
        named = bool(sheet.named([i], _OWNER))
        if sheet.named([i], UNIT):
            # "Unit" is also what a plant calls a machine.
            spelt = map(spell_name, sheet.cells[i][timed].dropna().unique())
            named = all(
                (re.search(r"\d$", s) and not is_unit(s)) or s == "1" for s in spelt
            )
        if not named and sheet.kinds[i] != "text":
            continue
        keys = sheet.cells[[tag, i]][timed]
        if len(keys.dropna().drop_duplicates()) <= keys[tag].nunique():
            continue
        keys = keys.assign(time=times[timed])
        repeats = keys.duplicated([tag, "time"]).sum()
        if named or repeats > max(len(keys) / 10, 2 * keys.duplicated().sum()):
            owners.append(i)
    return owners


def rows_by_name(cells: pd.Series) -> dict[str, IntArray]:
    """Return the rows of each name, in order of appearance. "" is no name."""
    codes, spelt = pd.factorize(cells)
    merged, names = pd.factorize(np.array([*map(spell_name, spelt), ""], dtype=object))
    groups = pd.Series(codes).groupby(merged[codes]).indices
    return {names[code]: rows for code, rows in sorted(groups.items())}


def split_by_owner(
    groups: dict[str, IntArray], cells: pd.Series
) -> dict[str, IntArray]:
    """Divide the rows of each tag among its owners, whose names go in front."""
    return {
        f"{owner} {name}".strip(): rows[own]
        for name, rows in groups.items()
        for owner, own in rows_by_name(cells.iloc[rows]).items()
    }


def _repeats(cells: pd.Series, times: np.ndarray) -> bool:
    """Tell whether numbers recur, or stand for the several readings of one time."""
    return any(2 * len(pd.unique(column)) <= len(times) for column in (cells, times))


def _has_key_name(sheet: Sheet, position: int) -> bool:
    patterns = (TAG, _KEY, _KEY_ENDING, _OWNER)
    return any(sheet.named([position], pattern) for pattern in patterns)


def _may_be_key(sheet: Sheet, position: int, has_values: bool) -> bool:
    """Tell whether the top of a column has whole numbers that could stand for tags."""
    top = pd.to_numeric(sheet.cells[position].head(_TOP_ROWS), errors="coerce").dropna()
    if top.empty or not (top == top.round()).all() or sheet.units[position]:
        return False
    if _has_key_name(sheet, position):
        return True
    if has_values:
        return bool(3 * top.nunique() <= len(top))
    return not top.isin([0, 1]).all() and _go_round(pd.factorize(top)[0])


def _repeat_times(codes: IntArray, times: np.ndarray) -> bool:
    """Tell whether many times repeat, and the codes tell their rows apart."""
    pairs = pd.DataFrame({"time": times, "tag": codes})
    repeats = pairs["time"].duplicated().sum()
    return bool(repeats > max(len(pairs) / 10, 2 * pairs.duplicated().sum()))


def _take_turns(codes: IntArray, times: np.ndarray) -> bool:
    """Tell whether codes alternate, or each starts over, as tags with own times do."""
    changes = np.diff(codes) != 0
    if not changes.any() or 3 * (codes.max() + 1) > len(codes):
        return False
    forward = np.diff(times) > np.timedelta64(0, "s")
    starts_over = (forward[changes] != (forward.mean() > 0.5)).all()
    return bool((changes.mean() > 0.3 and changes.sum() >= 10) or starts_over)


def _is_one_clock(times: np.ndarray) -> bool:
    """Tell whether nearly all rows are one step apart, as those of a wide table are."""
    counts = pd.Series(np.diff(times[:_TOP_ROWS])).value_counts()
    return bool(counts.iloc[0] > 0.9 * counts.sum())


def _go_round(codes: IntArray) -> bool:
    """Tell whether codes come in a fixed order or in one run each, as tags do."""
    count = codes.max() + 1
    if count < 2 or 3 * count > len(codes):
        return False
    changes = np.flatnonzero(np.diff(codes))
    if len(changes) == count - 1:
        return True
    # Nearly every row is followed by the code that usually follows its own.
    successors = pd.Series(codes[changes] * count + codes[changes + 1]).value_counts()
    return bool(successors.iloc[:count].sum() > 0.8 * len(codes))


def _separates(codes: IntArray, values: FloatArray, may_be_flat: bool) -> bool:
    """Tell whether values jump from one code to the next far more than within one."""
    series = pd.Series(values)
    within = series.groupby(codes).diff().abs().median()
    across = series.diff().abs()[np.r_[False, np.diff(codes) != 0]].median()
    # Values that never change within a code may be the same measurement, rescaled.
    return bool(across > _SEPARATION * within and (within or may_be_flat))
