"""The tags of a history, whether it is wide, long, or has a time column for each."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro._utils._wording import enumeration, quote, quoted
from skhydro.io._common._limits import check_columns
from skhydro.io._common._names import (
    VALUE,
    bare_words,
    is_bad_word,
    is_generic_name,
    is_time_name,
    spell_name,
    unit_in,
)
from skhydro.io._common._numbers import note_words, to_numbers
from skhydro.io._common._request import as_list
from skhydro.io._histories._long import rows_by_name, split_by_owner
from skhydro.io._histories._quality import grade_rows
from skhydro.io._histories._roles import Roles
from skhydro.io._histories._sheet import Sheet

_ON = ["on", "true", "yes", "wahr", "vrai", "verdadero", "verdadeiro"]
_OFF = ["off", "false", "no", "falsch", "faux", "falso"]
_SWITCH = dict.fromkeys(_ON, 1.0) | dict.fromkeys(_OFF, 0.0)
# What loggers write for a missing value. Only Campbell's is too odd to be a reading.
_CAMPBELL = -7999
_STAND_INS = (-999, -999.9, -999.25, -999.99, -9999, -9999.9, -32767, -32768, -99999)


@dataclass
class TagValues:
    """Tags that are read at the same rows of a sheet."""

    rows: IntArray | slice
    names: list[str]
    units: list[str]
    values: list[FloatArray]


class TagReader:
    """Reads the values of a sheet, and keeps count of what it could not use."""

    def __init__(self, sheet: Sheet, per_tag: bool) -> None:
        self._sheet, self._per_tag = sheet, per_tag
        self._words: Counter[str] = Counter()
        self._left_out: list[str] = []
        self._unnamed = 0

    def read(self, roles: Roles, times: np.ndarray) -> list[TagValues]:
        """Return the tags of one time column. Columns of text lose their role."""
        sheet, timed = self._sheet, ~np.isnat(times)
        bad = self._find_bad(roles, timed)
        if roles.tag:
            return self._read_long(roles, bad, timed)
        tags = TagValues(slice(None), [], [], [])
        for i in list(roles.values):
            if (values := self._values(sheet.cells[i], timed, sheet.label(i))) is None:
                roles.values.remove(i)
                continue
            tags.names.append(sheet.names[i])
            tags.units.append(sheet.units[i])
            tags.values.append(self._without(bad[i], values) if i in bad else values)
        if not tags.values:
            return []
        self._name(tags, sheet.names[roles.time.date])
        return [tags]

    def report(self) -> None:
        """Add what was counted to the request's notes."""
        request = self._sheet.request
        note_words(self._words, request)
        if self._left_out:
            request.notes.append(f"Text was left out: {enumeration(self._left_out)}.")

    def _name(self, readings: TagValues, above_time: str) -> None:
        """Name tags that have no name of their own, by what stands over their time."""
        names = readings.names
        first = bare_words(names[0])
        # A lone "X" or "Y" is the name of a probe.
        generic = VALUE.fullmatch(first) or (
            is_generic_name(first) and not re.match(r"[xy]|ch", first)
        )
        if self._per_tag and generic and above_time and not is_time_name(above_time):
            names[0] = above_time
            readings.units[0] = readings.units[0] or unit_in(above_time)
        for i, name in enumerate(names):
            if not name:
                names[i], self._unnamed = f"x{self._unnamed}", self._unnamed + 1
                is_renamed = names[i] in self._sheet.request.given.get("rename", {})
                if any(self._sheet.names) and not is_renamed:
                    self._sheet.request.notes.append(
                        "The header gives no name to some numbers. They are x0, x1, ..."
                    )

    def _read_long(
        self, roles: Roles, bad: dict[int, BoolArray], timed: BoolArray
    ) -> list[TagValues]:
        sheet, (*owners, tag) = self._sheet, roles.tag
        groups = rows_by_name(sheet.cells[tag].where(timed))
        untagged = groups.pop("", np.array([], dtype=np.intp))
        if count := timed[untagged].sum():
            sheet.request.notes.append(f"{count} row(s) without a tag were left out.")
        self._note_lookalikes(groups)
        for owner in reversed(owners):
            check_columns(len(groups))
            groups = split_by_owner(groups, sheet.cells[owner])
        check_columns(len(groups) * len(roles.values))
        typed = sheet.named(roles.values, VALUE)
        result = []
        for label, rows in groups.items():
            main, extra = self._merge_typed(typed, rows)
            extra += [i for i in roles.values if i not in typed]
            for i, cells in [*main, *((i, sheet.cells[i].iloc[rows]) for i in extra)]:
                is_only = i not in extra or len(roles.values) == 1
                name = label if is_only else f"{label} {sheet.names[i] or i}"
                if (values := self._values(cells, None, quote(name))) is None:
                    continue
                values = self._without(bad[i][rows], values) if i in bad else values
                unit = sheet.units[i] or unit_in(name)
                if roles.unit is not None:
                    unit = self._unit(name, sheet.cells[roles.unit].iloc[rows]) or unit
                result.append(TagValues(rows, [name], [unit], [values]))
        return result

    def _merge_typed(
        self, columns: Sequence[int], rows: IntArray
    ) -> tuple[list[tuple[int, pd.Series]], list[int]]:
        """Make one column of those that a database has for each type of value.

        Return it with its position, and the columns that contradict it in some row.
        """
        cells = {i: self._sheet.cells[i].iloc[rows] for i in columns}
        if len(cells) < 2:
            return list(cells.items()), []
        sheet = self._sheet
        numbers = {
            i: to_numbers(cells[i], sheet.decimal, sheet.request)[0] for i in cells
        }
        filled = [i for i in columns if np.isfinite(numbers[i]).any()]
        if not filled:
            words = {i: map(str, cells[i].dropna().unique()) for i in columns}
            first = next(
                (i for i in columns if not all(map(is_bad_word, words[i]))), columns[0]
            )
            return [(first, cells[first])], []
        merged, values, extra = cells[filled[0]], numbers[filled[0]], []
        for i in filled[1:]:
            if (np.abs(numbers[i] - values) > 0).any():
                extra.append(i)
                continue
            gaps = np.isnan(values) & np.isfinite(numbers[i])
            merged = merged.astype(object).mask(gaps, cells[i].astype(object))
            values = np.where(gaps, numbers[i], values)
        return [(filled[0], merged)], extra

    def _note_lookalikes(self, tags: Iterable[str]) -> None:
        """Point out tags such as Power and POWER, which may be one."""
        seen: dict[str, str] = {}
        for tag in tags:
            key = unicodedata.normalize("NFKC", tag).casefold().rstrip(".")
            if (first := seen.setdefault(key, tag)) != tag:
                self._sheet.request.notes.append(
                    f"Tags that look alike, such as {quote(first)} and {quote(tag)}, "
                    "were kept apart."
                )
                return

    def _unit(self, tag: str, cells: pd.Series) -> str:
        units = sorted(set(map(spell_name, cells.dropna().unique())) - {""})
        if len(units) > 1:
            self._sheet.request.notes.append(
                f"{quote(tag)} changes its unit: {quoted(units)}."
            )
        return units[0] if len(units) == 1 else ""

    def _values(
        self, cells: pd.Series, timed: np.ndarray | None, label: str
    ) -> FloatArray | None:
        """Return a tag's values, with on and off as 1 and 0, or None for other text."""
        sheet = self._sheet
        values, words = to_numbers(cells, sheet.decimal, sheet.request)
        if words and timed is not None and not timed.all():
            # Words in rows without a time are repeated headers and footnotes.
            words = to_numbers(cells[timed], sheet.decimal, sheet.request)[1]
        states = [word for word in words if not is_bad_word(word)]
        switch = all(state.lower() in _SWITCH for state in states)
        if not switch and np.isnan(values).all():
            self._left_out.append(f"{label} ({quote(states[0])})")
            return None
        # "Off" among measurements is not a zero.
        if states and np.isin(values[np.isfinite(values)], (0, 1)).all():
            switched = cells.astype(str).str.strip().str.lower().map(_SWITCH)
            values = np.where(np.isnan(values), switched.to_numpy(dtype=float), values)
            words = Counter(
                {w: n for w, n in words.items() if w.lower() not in _SWITCH}
            )
        self._words += words
        return self._check_stand_in(values, label)

    def _check_stand_in(self, values: FloatArray, label: str) -> FloatArray:
        """Remove or point out the likes of -9999 far below a tag's other values."""
        lowest = np.fmin.reduce(values, initial=0.0)
        is_usual = lowest == _CAMPBELL or lowest in _STAND_INS
        if not is_usual or (values[values > lowest] < lowest / 2).any():
            return values
        count = int((values == lowest).sum())
        if lowest == _CAMPBELL:
            self._words[f"{lowest:g}"] += count
            return np.where(values == lowest, np.nan, values)
        self._sheet.request.notes.append(
            f"{label} holds {count} × {lowest:g}, which was kept but may stand for a "
            'missing value. If it does, list it under "missing" in layout=.'
        )
        return values

    def _find_bad(self, roles: Roles, timed: BoolArray) -> dict[int, BoolArray]:
        """Mark the rows that are graded bad, for each column that has grades."""
        sheet, bad = self._sheet, dict[int, BoolArray]()
        good = as_list(sheet.request.given.get("good", []))
        gradings = {
            i: grade_rows(sheet.names[i], sheet.cells[i].where(timed), good)
            for i in roles.quality
        }
        for i, grading in gradings.items():
            for value in roles.quality[i]:
                bad[value] = bad.get(value, False) | grading.bad
            if grading.n_uncertain:
                sheet.request.notes.append(
                    f"{grading.n_uncertain} value(s) whose quality is uncertain in "
                    f"{sheet.label(i)} were kept. To drop them, list only the good "
                    'grades under "good" in layout=.'
                )
            # A long table may give each grade both as a code and in words.
            restated = (
                not sheet.cells[[i, j]][timed].drop_duplicates().duplicated(j).any()
                for j, other in gradings.items()
                if roles.tag and other.is_strict
            )
            if grading.unknown and (grading.is_strict or not any(restated)):
                outcome = "count as bad" if grading.is_strict else "were not applied"
                sheet.request.notes.append(
                    f"The quality grades {quoted(grading.unknown, 6)} in "
                    f"{sheet.label(i)} are of no known scheme, and {outcome}. List the "
                    "good grades under "
                    '"good" in layout=.'
                )
        return bad

    def _without(self, bad: BoolArray, values: FloatArray) -> FloatArray:
        if count := int((bad & np.isfinite(values)).sum()):
            self._words["bad quality"] += count
        return np.where(bad, np.nan, values)
