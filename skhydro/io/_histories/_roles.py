"""The role of each column of a history: time, tag, value, grade or unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skhydro._utils._wording import enumeration
from skhydro.exceptions import ReaderError
from skhydro.io._common._layout import ROLES, Layout, refer_to
from skhydro.io._common._names import VALUE, bare_words, is_counter_name
from skhydro.io._common._request import as_list, find_column, find_columns
from skhydro.io._histories._long import UNIT, find_owners, find_tag_column
from skhydro.io._histories._quality import (
    graded_name,
    is_quality,
    is_quality_name,
    may_be_measured,
    may_be_quality,
)
from skhydro.io._histories._sheet import Sheet
from skhydro.io._histories._time_columns import TimeColumns

_VALUE_ENDING = re.compile(rf" ({VALUE.pattern}|pv)$")
_IF_GRADES = (
    'If it grades the values, list it under "quality" in layout=, and its good grades '
    'under "good".'
)


@dataclass
class Roles:
    """The columns that belong to one time column.

    The `tag` columns together name the tag of each row of a long table. `quality` maps
    each column of grades to the columns of values that it grades.
    """

    time: TimeColumns
    values: list[int]
    tag: list[int] = field(default_factory=list)
    quality: dict[int, list[int]] = field(default_factory=dict)
    unit: int | None = None

    def columns(self) -> list[int]:
        """Return every column that has a role."""
        unit = [] if self.unit is None else [self.unit]
        return [*self.time.positions, *self.tag, *self.values, *self.quality, *unit]


def find_roles(
    sheet: Sheet,
    time: TimeColumns,
    columns: Sequence[int],
    times: np.ndarray,
    given: Layout,
) -> Roles:
    """Give the `columns` of one time their roles, except those that are `given`."""
    tag, values, quality, unit = (
        find_columns(sheet.names, given, key) for key in ROLES[1:]
    )
    taken = [i for found in (tag, values, quality, unit) for i in found or ()]
    if len(set(taken) - set(time.positions)) < len(taken):
        raise ReaderError("In layout=, a column has two roles. Give it only one.")
    free = [i for i in columns if i not in taken]
    clocks = [sheet.label(i) for i in free if sheet.kinds[i] == "clock"]
    if clocks and values is None:
        sheet.request.notes.append(f"Text was left out: {enumeration(clocks)}.")
    free = [
        i
        for i in free
        if sheet.kinds[i] != "clock" and not _counts_rows(sheet, i, time)
    ]
    known = [i for i in values or () if i in sheet.kinds]
    if tag is None:
        main = find_tag_column(sheet, sorted(free + known), times)
        tag = [] if main is None or main in taken else [main]
        others = [
            i for i in free if i not in tag and not is_quality_name(sheet.names[i])
        ]
        others = [i for i in others if i not in sheet.named(others, VALUE)]
        tag = [*find_owners(sheet, tag[0], others, times), *tag] if tag else []
    free = [i for i in free if i not in tag]
    if quality is None:
        quality = _find_quality(sheet, free, known, bool(tag), ~np.isnat(times))
    free = [i for i in free if i not in quality]
    if unit is None:
        unit = sheet.named(free, UNIT)[:1] if tag else []
    if values is None:
        values = _find_long_values(sheet, free, unit) if tag else free
        if tag:
            others = [i for i in free if i not in values + unit]
            _note_changing_text(sheet, others, tag, ~np.isnat(times))
    graded = _assign_grades(sheet, quality, values, bool(tag), given.get("quality"))
    return Roles(time, values, tag, graded, unit[0] if unit else None)


def record_roles(sheet: Sheet, blocks: Sequence[Roles]) -> None:
    """Put the roles in the layout, and point out columns that a full layout lacks."""
    request = sheet.request

    def names(columns: Sequence[int]) -> list[str | int]:
        return [refer_to(sheet.names, i) for i in columns]

    parts = [
        {
            "time": names(roles.time.positions),
            "tag": names(roles.tag),
            "values": names(roles.values),
            "quality": {
                str(refer_to(sheet.names, i)): names(graded)
                for i, graded in roles.quality.items()
            },
            "unit_column": None
            if roles.unit is None
            else refer_to(sheet.names, roles.unit),
        }
        for roles in blocks
    ]
    used = {i for roles in blocks for i in roles.columns()}
    unused = [i for i in sheet.kinds if i not in used]
    request.found.update(parts[0] if len(parts) == 1 else {"blocks": parts})
    request.found["ignore"] = names(sorted({*unused, *sheet.ignored} - used))
    request.found["good"] = as_list(request.given.get("good", []))
    if (
        unused
        and "ignore" in request.given
        and {"values", "blocks"} & set(request.given)
    ):
        found = enumeration(map(sheet.label, unused))
        request.notes.append(
            f"Columns that layout= does not name were left out: {found}."
        )


def _find_quality(
    sheet: Sheet, free: list[int], values: list[int], is_long: bool, timed: np.ndarray
) -> list[int]:
    columns = sorted(free + values)

    def holds_grades(i: int) -> bool:
        name, is_numeric = sheet.names[i], sheet.kinds[i] == "number"
        if is_long and len(columns) == 1:
            return False
        if is_long and is_quality_name(name):
            return True
        if (is_numeric and not may_be_quality(name)) or VALUE.fullmatch(
            bare_words(name)
        ):
            return False
        has_owner = bool(_owners_by_name(sheet, i, columns))
        # Unless they name it, grades follow what they grade.
        if not is_long and not has_owner and i == columns[0]:
            return False
        cells = sheet.cells[i][timed]
        if not is_quality(name, cells, is_numeric, has_owner):
            return False
        is_open = is_numeric and not is_long and not sheet.request.given.get("good")
        if is_open and may_be_measured(name, cells, has_owner):
            sheet.request.notes.append(
                f"{sheet.label(i)} was read as a tag. {_IF_GRADES}"
            )
            return False
        return True

    return [i for i in columns if i in free and holds_grades(i)]


def _note_changing_text(
    sheet: Sheet, columns: list[int], tag: list[int], timed: np.ndarray
) -> None:
    """Point out text that changes within a tag, since it may mark the bad values."""
    for i in (i for i in columns if sheet.kinds[i] == "text"):
        rows = sheet.cells[[*tag, i]][timed].drop_duplicates()
        if rows.duplicated(tag).any():
            sheet.request.notes.append(
                f"The text in {sheet.label(i)} was left out. {_IF_GRADES}"
            )


def _find_long_values(sheet: Sheet, free: list[int], unit: list[int]) -> list[int]:
    """Return the columns that are named as values, or else all that hold numbers."""
    numeric = [i for i in free if sheet.kinds[i] != "text" and i not in unit]
    if not (named := sheet.named(free, VALUE)):
        return numeric or free[-1:]
    # "Value 2" and "Raw Value" are values too, but "Milliseconds" and "Max" are not.
    values = named + [
        i
        for i in numeric
        if i not in named
        and sheet.kinds[i] == "number"
        and any(map(VALUE.fullmatch, bare_words(sheet.names[i]).split()))
        and not bare_words(sheet.names[i]).endswith(("id", "type"))
    ]
    lost = [
        sheet.label(i)
        for i in numeric
        if i not in values and sheet.names[i] and sheet.cells[i].nunique() > 1
    ]
    if lost:
        sheet.request.notes.append(
            f"These were not taken as tags: {enumeration(lost)}. To read them, list "
            'them under "values" in layout=.'
        )
    return values


def _assign_grades(
    sheet: Sheet, quality: list[int], values: list[int], is_long: bool, given: Any
) -> dict[int, list[int]]:
    """Return the values that each column of grades is for.

    That is the column which its name refers to. Otherwise, grades that alternate with
    values are each for the value before them, and other grades are for the whole row.
    """
    if isinstance(given, dict):
        return {
            i: [find_column(sheet.names, item, "quality") for item in as_list(graded)]
            for i, graded in zip(quality, given.values(), strict=True)
        }
    graded = {}
    is_for_all = not quality or not any(min(quality) < i < max(quality) for i in values)
    for i in quality:
        before = [value for value in values if value < i]
        graded[i] = _owners_by_name(sheet, i, values) or (
            list(values) if is_for_all or is_long else before[-1:]
        )
    return graded


def _owners_by_name(sheet: Sheet, grades: int, columns: Sequence[int]) -> list[int]:
    """Return the column that a name such as "Speed Status" refers to, if any."""
    stem = graded_name(sheet.names[grades])
    names = {i: _VALUE_ENDING.sub("", bare_words(sheet.names[i])) for i in columns}
    owners = [i for i in columns if stem and names[i] == stem]
    return sorted(owners, key=lambda i: (i > grades, abs(i - grades)))[:1]


def _counts_rows(sheet: Sheet, column: int, time: TimeColumns) -> bool:
    """Tell whether a column only numbers the rows."""
    name = sheet.names[column]
    counter = is_counter_name(name) if name else column < time.date
    if not counter or sheet.kinds[column] != "number":
        return False
    values = sheet.numbers(column)
    values = values[np.isfinite(values)]
    # Rows may have been filtered out since they were numbered.
    rising = len(values) > 1 and (np.diff(values) >= 1).all()
    if not rising or (values % 1).any():
        return False
    # "n" is also a speed, and without any header a first column may be a value.
    sure = len(name) > 1 or (not name and any(sheet.names))
    plain = bool((np.diff(values) == 1).all())
    if name and sure and not plain:
        sheet.request.notes.append(
            f"These were not taken as tags: {sheet.label(column)}."
        )
    return plain or sure
