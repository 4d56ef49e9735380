"""The tags of a history, whether it is wide, long, or has a time column for each."""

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
    is_counter_name,
    is_time_name,
    spell_name,
    unit_in,
)
from skhydro.io._common._numbers import note_words, to_numbers
from skhydro.io._histories._long import (
    UNIT,
    find_owners,
    find_tag_column,
    rows_by_name,
    split_by_owner,
)
from skhydro.io._histories._quality import find_bad, is_quality, is_quality_name
from skhydro.io._histories._sheet import Sheet
from skhydro.io._histories._time_columns import TimeColumns

_ON = ["on", "true", "yes", "wahr", "vrai", "verdadero", "verdadeiro"]
_OFF = ["off", "false", "no", "falsch", "faux", "falso"]
_SWITCH = dict.fromkeys(_ON, 1.0) | dict.fromkeys(_OFF, 0.0)
# What loggers write for a missing value.
_STAND_INS = (-999, -999.9, -999.25, -999.99, -9999, -9999.9, -32767, -32768, -99999)


@dataclass
class Readings:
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
        self._unused: list[str] = []
        self._unnamed = 0

    def read(
        self, time: TimeColumns, columns: Sequence[int], times: np.ndarray
    ) -> list[Readings]:
        """Return the readings in the columns that belong to one time column."""
        sheet = self._sheet
        self._left_out += [sheet.label(i) for i in columns if sheet.kinds[i] == "clock"]
        columns = [i for i in columns if sheet.kinds[i] != "clock"]
        columns = [i for i in columns if not self._numbers_rows(i, time)]
        tag = find_tag_column(sheet, columns, times)
        if tag is not None:
            return self._read_long(tag, [i for i in columns if i != tag], times)
        readings = Readings(slice(None), [], [], [])
        timed = ~np.isnat(times)
        grades = [i for i in columns[1:] if self._is_quality(i, timed)]
        for i in columns:
            cells = sheet.cells[i]
            if i in grades and readings.values:
                # A lone column of grades after several tags is for the whole row.
                own = bare_words(sheet.names[i]).startswith(
                    bare_words(readings.names[-1]) + " "
                )
                bad, first = self._bad_rows([i]), -1 if own or len(grades) > 1 else 0
                readings.values[first:] = [
                    self._without(bad, values) for values in readings.values[first:]
                ]
            elif (values := self._values(cells, timed, sheet.label(i))) is not None:
                readings.names.append(sheet.names[i])
                readings.units.append(sheet.units[i])
                readings.values.append(values)
        if not readings.values:
            return []
        self._name(readings, sheet.names[time.date])
        return [readings]

    def report(self) -> None:
        """Add what was counted to the request's notes."""
        request = self._sheet.request
        note_words(self._words, request)
        if self._left_out:
            request.notes.append(f"Text was left out: {enumeration(self._left_out)}.")
        if self._unused:
            found = enumeration(self._unused)
            request.notes.append(f"These were not taken as tags: {found}.")

    def _name(self, readings: Readings, above_time: str) -> None:
        """Name tags that have no name of their own, by what stands over their time."""
        names = readings.names
        generic = not names[0] or VALUE.fullmatch(bare_words(names[0]))
        if self._per_tag and generic and above_time and not is_time_name(above_time):
            names[0] = above_time
            readings.units[0] = readings.units[0] or unit_in(above_time)
        for i, name in enumerate(names):
            if not name:
                names[i], self._unnamed = f"x{self._unnamed}", self._unnamed + 1
                if any(self._sheet.names):
                    self._sheet.request.notes.append(
                        "The header gives no name to some numbers. They are x0, x1, ..."
                    )

    def _numbers_rows(self, column: int, time: TimeColumns) -> bool:
        """Tell whether a column only counts the rows."""
        sheet = self._sheet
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
            self._unused.append(sheet.label(column))
        return plain or sure

    def _is_quality(self, column: int, timed: BoolArray) -> bool:
        sheet = self._sheet
        name, numeric = sheet.names[column], sheet.kinds[column] == "number"
        if numeric and not is_quality_name(name):
            return False
        return is_quality(name, sheet.cells[column][timed], numeric)

    def _read_long(
        self, tag: int, columns: Sequence[int], times: np.ndarray
    ) -> list[Readings]:
        sheet = self._sheet
        quality = [i for i in columns if is_quality_name(sheet.names[i])]
        named = sheet.named(columns, VALUE)
        rest = [i for i in columns if i not in quality + named]
        owners = find_owners(sheet, tag, rest, times)
        rest = [i for i in rest if i not in owners]
        unit = sheet.named(rest, UNIT)[:1]
        numeric = [i for i in rest if sheet.kinds[i] != "text"]
        measured = named[:1] or numeric or list(columns[-1:])
        groups = rows_by_name(sheet.cells[tag].where(~np.isnat(times)))
        untagged = groups.pop("", np.array([], dtype=np.intp))
        untagged = untagged[~np.isnat(times[untagged])]
        if len(untagged):
            sheet.request.notes.append(
                f"{len(untagged)} row(s) without a tag were left out."
            )
        self._note_lookalikes(groups)
        self._unused += [
            sheet.label(i)
            for i in numeric
            if i not in measured and sheet.names[i] and sheet.cells[i].nunique() > 1
        ]
        for owner in reversed(owners):
            check_columns(len(groups))
            groups = split_by_owner(groups, sheet.cells[owner])
        check_columns(len(groups) * len(measured))
        bad = self._bad_rows(quality)
        result = []
        for label, rows in groups.items():
            # Databases have a column for each type of value, and a tag fills one.
            filled = (i for i in named if sheet.cells[i].iloc[rows].notna().any())
            for i in [next(filled, named[0])] if named else measured:
                name = f"{label} {sheet.names[i] or i}" if len(measured) > 1 else label
                values = self._values(sheet.cells[i].iloc[rows], None, quote(name))
                if values is None:
                    continue
                values = self._without(bad[rows], values)
                stated = (
                    self._unit(name, sheet.cells[unit[0]].iloc[rows]) if unit else ""
                )
                stated = stated or sheet.units[i] or unit_in(name)
                result.append(Readings(rows, [name], [stated], [values]))
        return result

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
        self._note_stand_in(values, label)
        return values

    def _note_stand_in(self, values: FloatArray, label: str) -> None:
        """Point out the likes of -9999 far below a tag's other values."""
        lowest = np.fmin.reduce(values, initial=0.0)
        if lowest in _STAND_INS and not (values[values > lowest] < lowest / 2).any():
            self._sheet.request.notes.append(
                f"{label} holds {(values == lowest).sum()} × {lowest:g}, which was "
                "kept but may stand for a missing value."
            )

    def _bad_rows(self, quality: Sequence[int]) -> BoolArray:
        """Mark the rows that any of these columns grades as bad."""
        sheet = self._sheet
        found = [find_bad(sheet.names[i], sheet.cells[i]) for i in quality]
        known = [bad for bad in found if bad is not None]
        if not known and any(sheet.cells[i].nunique() > 1 for i in quality):
            sheet.request.notes.append(
                "The quality codes are of no known scheme, and were not applied."
            )
        return np.logical_or.reduce([np.zeros(len(sheet.cells), dtype=bool), *known])

    def _without(self, bad: BoolArray, values: FloatArray) -> FloatArray:
        if count := int((bad & np.isfinite(values)).sum()):
            self._words["bad quality"] += count
        return np.where(bad, np.nan, values)
