"""The cells of a history, and the kind of each column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import enumeration, quote
from skhydro.io._common._cells import column_kind
from skhydro.io._common._date_text import stamp_kind
from skhydro.io._common._header import Table
from skhydro.io._common._layout import ROLES
from skhydro.io._common._names import bare_words, is_time_name
from skhydro.io._common._numbers import to_numbers
from skhydro.io._common._request import Request, find_columns

# Elsewhere PM may be a tag or a shift, and WEST a place.
_ENDING_NAME = re.compile(r"|am ?pm|meridiem|(time ?)?zone|tz|(utc )?offset")
_ENDING = re.compile(
    r"(?i)[ap]\.?m\.?|(utc|gmt)?[+-]\d\d:\d\d|utc|gmt|[cem]es?[tz]|(?-i:[A-Z]{2,3}T)"
)
# An hourly report may name each period by its hours alone, as in "07-08".
_HOURS_NAME = re.compile(r"hours?|period|interval|time|stunde|hora|heure|sat")
_HOURS = r"^ *([012]?\d) ?- ?[012]?\d *$"


@dataclass
class Sheet:
    """All the cells of a history, less its empty columns that have no name."""

    cells: pd.DataFrame
    names: list[str]
    units: list[str]
    decimal: str
    request: Request
    preamble: Sequence[str] = ()
    serial_shift: int = 0

    @classmethod
    def of(cls, table: Table, cells: pd.DataFrame, request: Request) -> "Sheet":
        """Put the header of a table together with some or all of its cells."""
        header = table.header
        return cls(
            cells,
            header.names,
            header.units,
            table.decimal,
            request,
            header.preamble,
            table.serial_shift,
        )

    def __post_init__(self) -> None:
        self.ignored = self.request.columns("ignore", self.names) or []
        # A column that the layout gives a role is not ignored.
        for parts in self.request.given.get("blocks", [self.request.given]):
            for key in ROLES:
                used = find_columns(self.names, parts, key) or []
                self.ignored = [i for i in self.ignored if i not in used]
        for i in self.named(list(self.cells), _HOURS_NAME):
            top = self.cells[i].head(100).dropna().astype(str)
            if len(top) and top.str.fullmatch(_HOURS).all():
                self.cells[i] = self.cells[i].str.replace(_HOURS, r"\1:00", regex=True)
        kinds = {i: column_kind(self.cells[i]) for i in self.cells}
        self.kinds = {
            i: kind
            for i, kind in kinds.items()
            if kind
            or self.names[i]
            or any(map(str.strip, map(str, self.cells[i].dropna())))
        }
        for i, kind in kinds.items():
            if kind in ("stamp", "clock"):
                self._complete_clock(i)
        for i in self.ignored:
            self.kinds.pop(i, None)

    def _complete_clock(self, position: int) -> None:
        """Join to a time the AM or PM and the zone that stand in the next columns."""
        for i in (position + 1, position + 2):
            if self.kinds.get(i) != "text":
                return
            named = is_time_name(self.names[i]) or self.named([i], _ENDING_NAME)
            ends = (str(end).strip() for end in self.cells[i].dropna().head(100))
            if not named or not all(map(_ENDING.fullmatch, ends)):
                return
            times = self.cells[position].astype(object)
            times = times.map(lambda cell: str(cell).strip(), na_action="ignore")
            whole = times + " " + self.cells[i].astype(str)
            # A time may have had its own offset already.
            if not stamp_kind(str(whole[self.cells[i].first_valid_index()])):
                return
            self.cells[position] = whole.where(self.cells[i].notna(), times)
            del self.kinds[i]

    def label(self, position: int) -> str:
        """Name a column for a message."""
        return quote(self.names[position]) if self.names[position] else str(position)

    def describe(self) -> str:
        """List the columns for a message."""
        top = self.cells.head(1).astype(object).iloc[0]
        top = top.where(top.notna(), "")
        found = (f"{self.label(i)} ({quote(top[i])})" for i in self.kinds)
        return f"The columns and their first cells are {enumeration(found, 8)}."

    def named(self, columns: Sequence[int], pattern: re.Pattern[str]) -> list[int]:
        """Return those of `columns` whose name, less its unit, fits a pattern."""
        return [i for i in columns if pattern.fullmatch(bare_words(self.names[i]))]

    def numbers(self, position: int) -> FloatArray:
        """Return a column as floats."""
        return to_numbers(self.cells[position], self.decimal, self.request)[0]
