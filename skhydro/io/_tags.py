"""The tags of a history, whether it is wide, long, or has a time column for each."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from skhydro._typing import FloatArray, IntArray
from skhydro.io._limits import check_columns
from skhydro.io._names import bare_words, clean_name, is_bad_word, is_time_name, unit_in
from skhydro.io._numbers import note_words, to_numbers
from skhydro.io._request import listing, quote
from skhydro.io._time_columns import Sheet, TimeColumns

_TAG = re.compile(
    r"(tag|point|signal|variable|item|sensor|channel|parameter|metric|measurement|field"
    r"|attribute)s? ?(name|id|path)?|name|kks|messstelle|variavel"
)
_VALUE = re.compile(r"values?|val|reading|(mess)?wert|valor|valeur|valore|vrijednost")
_QUALITY = re.compile(r"(.* )?(quality|qualitat|qualidade|calidad)|status( code)?")
_UNIT = re.compile(r"(eng |engineering )?units?|uom|eu|einheit|unidade?")
_SWITCH = {"on": 1.0, "off": 0.0, "true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_STATE = re.compile(r"(?i)good.*|on|off|true|false|yes|no")
_OPC_GOOD, _OPC_UNCERTAIN = 192, 64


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
        self._unnamed = 0

    def read(
        self, time: TimeColumns, columns: Sequence[int], times: np.ndarray
    ) -> list[Readings]:
        """Return the readings in the columns that belong to one time column."""
        sheet = self._sheet
        self._left_out += [sheet.label(i) for i in columns if sheet.kinds[i] == "clock"]
        columns = [i for i in columns if sheet.kinds[i] != "clock"]
        tag = self._tag_column(columns, times)
        if tag is not None:
            return self._read_long(tag, [i for i in columns if i != tag], times)
        readings = Readings(slice(None), [], [], [])
        timed = ~np.isnat(times)
        for i in columns:
            cells = sheet.cells[i]
            if readings.values and self._rates(i, columns, len(readings.values)):
                readings.values[-1] = self._without_bad(readings.values[-1], cells)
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
            request.notes.append(f"Text was left out: {listing(self._left_out)}.")

    def _name(self, readings: Readings, above_time: str) -> None:
        """Name tags that have no name of their own, by what stands over their time."""
        names = readings.names
        generic = not names[0] or _VALUE.fullmatch(bare_words(names[0]))
        if self._per_tag and generic and above_time and not is_time_name(above_time):
            names[0] = above_time
            readings.units[0] = readings.units[0] or unit_in(above_time)
        for i, name in enumerate(names):
            if not name:
                names[i], self._unnamed = f"x{self._unnamed}", self._unnamed + 1

    def _named(self, columns: Sequence[int], pattern: re.Pattern[str]) -> list[int]:
        return [
            i for i in columns if pattern.fullmatch(bare_words(self._sheet.names[i]))
        ]

    def _rates(self, column: int, columns: Sequence[int], n_tags: int) -> bool:
        """Tell whether a column is the quality of the one on its left."""
        sheet = self._sheet
        if sheet.kinds[column] == "number":
            return False
        cells = sheet.cells[column].dropna().head(1000).astype(str).str.strip()
        graded = cells.str.match("(?i)good|bad|uncertain")
        if not len(cells) or not graded.all() or not cells.str.match("(?i)good").any():
            return False
        # One quality column after several tags says nothing sure about any of them.
        return n_tags == 1 or len(self._named(columns, _QUALITY)) > 1

    def _tag_column(self, columns: Sequence[int], times: np.ndarray) -> int | None:
        """Return the column that names the tag of each row, if the sheet is long."""
        sheet = self._sheet
        values = self._named(columns, _VALUE)
        texts = [i for i in columns if sheet.kinds[i] == "text" and i not in values]
        named = self._named(columns if values else texts, _TAG)
        if named and len(columns) > 1 and (values or len(columns) == 2):
            return next((i for i in named if i in texts), named[0])
        known = self._named(texts, _QUALITY) + self._named(texts, _UNIT) * bool(values)
        for i in (i for i in texts if i not in known and len(columns) > 1):
            cells = sheet.cells[i][~np.isnat(times)]
            spelt = map(_spell, cells.dropna().unique())
            if cells.isna().mean() > 0.1 or any(map(_STATE.fullmatch, spelt)):
                continue
            one_value = bool(values) or len(columns) == 2
            if one_value and (
                not any(sheet.names) or (values and cells.nunique() == 1)
            ):
                return i
            if _tells_rows_apart(cells, times[~np.isnat(times)], one_value):
                return i
        return None

    def _read_long(
        self, tag: int, columns: Sequence[int], times: np.ndarray
    ) -> list[Readings]:
        sheet = self._sheet
        quality = self._named(columns, _QUALITY)[:1]
        unit = self._named(columns, _UNIT)[:1]
        numeric = [i for i in columns if sheet.kinds[i] != "text" and i not in quality]
        measured = self._named(columns, _VALUE)[:1] or numeric or list(columns[-1:])
        groups = _rows_by_name(sheet.cells[tag].where(~np.isnat(times)))
        check_columns(len(groups) * len(measured))
        untagged = groups.pop("", np.array([], dtype=np.intp))
        untagged = untagged[~np.isnat(times[untagged])]
        if len(untagged):
            sheet.request.notes.append(f"{len(untagged)} row(s) have no tag.")
        result = []
        for (name, rows), i in product(groups.items(), measured):
            cells = sheet.cells[[i, *quality, *unit]].iloc[rows]
            name += f" {sheet.names[i] or i}" if len(measured) > 1 else ""
            values = self._values(cells.iloc[:, 0], None, quote(name))
            if values is not None:
                if quality:
                    values = self._without_bad(values, cells.iloc[:, 1])
                stated = self._unit(name, cells.iloc[:, -1]) if unit else ""
                stated = stated or sheet.units[i] or unit_in(name)
                result.append(Readings(rows, [name], [stated], [values]))
        return result

    def _unit(self, tag: str, cells: pd.Series) -> str:
        units = sorted(set(map(_spell, cells.dropna().unique())) - {""})
        if len(units) > 1:
            self._sheet.request.notes.append(
                f"{quote(tag)} changes its unit: {listing(map(quote, units))}."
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
        return values

    def _without_bad(self, values: FloatArray, quality: pd.Series) -> FloatArray:
        """Blank the values whose quality is a word for bad, or a bad OPC code."""
        codes, grades = pd.factorize(quality)
        texts = [_spell(grade) for grade in grades]
        opc = str(_OPC_GOOD) in texts
        flags = [
            is_bad_word(text)
            or (opc and text.isdecimal() and int(text) < _OPC_UNCERTAIN)
            for text in texts
        ]
        if not opc and len(texts) > 1 and all(text.isdecimal() for text in texts):
            self._sheet.request.notes.append(
                "The quality codes are of no known scheme, and were not applied."
            )
        bad = np.array([*flags, False])[codes] & np.isfinite(values)
        if bad.any():
            self._words["bad quality"] += int(bad.sum())
        return np.where(bad, np.nan, values)


def _tells_rows_apart(cells: pd.Series, times: np.ndarray, one_value: bool) -> bool:
    """Tell a column of tags from one of states or remarks, by how it goes with time."""
    codes = pd.factorize(cells)[0]
    pairs = pd.DataFrame({"time": times, "tag": codes})
    repeats = pairs["time"].duplicated().sum()
    if repeats > max(len(pairs) / 10, 2 * pairs.duplicated().sum()):
        return True
    # Tags that are read at times of their own take turns, or each starts over.
    changes = np.diff(codes) != 0
    if not one_value or not changes.any() or 3 * (codes.max() + 1) > len(codes):
        return False
    forward = np.diff(times) > np.timedelta64(0)
    starts_over = (forward[changes] != (forward.mean() > 0.5)).all()
    return bool((changes.mean() > 0.3 and changes.sum() >= 10) or starts_over)


def _rows_by_name(cells: pd.Series) -> dict[str, IntArray]:
    """Return the rows of each name, in order of appearance. "" is no name."""
    codes, spelt = pd.factorize(cells)
    merged, names = pd.factorize(np.array([*map(_spell, spelt), ""], dtype=object))
    groups = pd.Series(codes).groupby(merged[codes]).indices
    return {names[code]: rows for code, rows in sorted(groups.items())}


def _spell(cell: object) -> str:
    whole = isinstance(cell, float) and cell.is_integer()
    return f"{cell:.0f}" if whole else clean_name(str(cell))
