"""Find and read the columns of a history that hold its times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skhydro._typing import FloatArray
from skhydro.io._dates import Stamps, read_clocks, read_stamps, stamps_from_numbers
from skhydro.io._layout import TIME_KINDS, column_kind
from skhydro.io._names import is_bad_word, is_time_name, seconds_per_unit
from skhydro.io._numbers import to_numbers
from skhydro.io._request import Refusal, Request, find_name, listing, quote


@dataclass
class Sheet:
    """All the cells of a history, less its empty columns that have no name."""

    cells: pd.DataFrame
    names: list[str]
    units: list[str]
    decimal: str
    request: Request

    def __post_init__(self) -> None:
        kinds = {i: column_kind(self.cells[i]) for i in self.cells}
        self.kinds = {
            i: kind
            for i, kind in kinds.items()
            if kind
            or self.names[i]
            or any(map(str.strip, map(str, self.cells[i].dropna())))
        }

    def label(self, position: int) -> str:
        """Name a column for a message."""
        return quote(self.names[position]) if self.names[position] else str(position)

    def numbers(self, position: int) -> FloatArray:
        """Return a column as floats."""
        return to_numbers(self.cells[position], self.decimal, self.request)[0]


@dataclass
class TimeColumns:
    """A column of dates, and the column of times of day that completes it, if any."""

    date: int
    clock: int | None = None

    @property
    def positions(self) -> list[int]:
        """The columns that are taken up."""
        return [self.date] if self.clock is None else [self.date, self.clock]


def find_times(sheet: Sheet) -> list[TimeColumns]:
    """Return everything in a sheet that may be its time, from left to right."""
    dates = [i for i, kind in sheet.kinds.items() if kind in ("stamp", "date")]
    numeric = [i for i, kind in sheet.kinds.items() if kind == "number"]
    named = [i for i in numeric if is_time_name(sheet.names[i])]
    if not dates:
        unnamed = [i for i in numeric[:1] if not sheet.names[i] or not named]
        dates = [i for i in named or unnamed if _holds_dates(sheet, i, bool(named))]
    return [_with_clock(sheet, date, alone=len(dates) == 1) for date in dates]


def choose_time(sheet: Sheet, time: str | int | Sequence[str | int]) -> TimeColumns:
    """Return the column, or the pair of columns, that `time` names."""
    wanted = [time] if isinstance(time, str) or np.ndim(time) == 0 else list(time)  # type: ignore[arg-type]
    if len(wanted) not in (1, 2):
        raise Refusal("time= takes one column, or a date column and a time column.")
    found = [find_name(sheet.names, item, "time", "column") for item in wanted]
    found.sort(key=lambda i: sheet.kinds.get(i) == "clock")
    if len(found) == 2:
        return TimeColumns(*found)
    if sheet.kinds.get(found[0]) == "clock":
        pairs = (pair for pair in find_times(sheet) if pair.clock == found[0])
        return next(pairs, TimeColumns(found[0]))
    return _with_clock(sheet, found[0], alone=True)


def no_time_column(sheet: Sheet) -> Refusal:
    """Say what there is instead of dates."""
    top = sheet.cells.head(1).to_numpy(dtype=object)[0]
    found = (f"{sheet.label(i)} ({quote(top[i])})" for i in sheet.kinds)
    return Refusal(
        "No column holds dates. The columns and their first cells are "
        f"{listing(found, 8)}. Name the time column with time=, and its form with "
        "date_format=."
    )


def read_times(
    sheet: Sheet,
    times: Sequence[TimeColumns],
    dayfirst: bool | None,
    date_format: str | None,
) -> list[Stamps]:
    """Read the time columns together, so that they share an order of day and month."""
    size = len(sheet.cells)
    if date_format is not None:
        read = [read_stamps(_joined(sheet, one), None, date_format) for one in times]
    else:
        texts = [one.date for one in times if sheet.kinds.get(one.date) != "number"]
        columns = [sheet.cells[i] for i in texts] or [pd.Series([], dtype=object)]
        stacked = read_stamps(pd.concat(columns, ignore_index=True), dayfirst)
        read = []
        for one in times:
            if one.date in texts:
                rows = slice(start := texts.index(one.date) * size, start + size)
                stamps = Stamps(stacked.wall[rows], stacked.offset[rows])
            else:
                stamps = _read_numeric(sheet, one.date)
            read.append(_add_clock(stamps, sheet, one))
    for one, stamps in zip(times, read, strict=True):
        _check_unread(sheet, one, stamps)
    return read


def _holds_dates(sheet: Sheet, position: int, named: bool) -> bool:
    """Tell whether numbers are dates, and not seconds since a start or a power."""
    values = sheet.numbers(position)
    stamps = stamps_from_numbers(values)
    if stamps is None:
        return False
    name, values = sheet.names[position], values[np.isfinite(values)]
    steps = np.diff(values)
    if not stamps.epoch and values.max() < 1e6:
        # A serial needs a fraction, or a name that says date and not seconds.
        dated = re.search("(?i)dat|fecha", name) or (values % 1).any()
        if not dated or seconds_per_unit(name, sheet.units[position]):
            return False
        if not named and len(steps) and np.median(np.abs(steps)) > 1:
            return False
    ordered = len(steps) > 1 and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.95
    return named or (
        ordered
        and (not name or bool(re.search("(?i)tim|dat|stamp|epoch|serial", name)))
    )


def _with_clock(sheet: Sheet, date: int, alone: bool) -> TimeColumns:
    used = list(sheet.kinds)
    clocks = [i for i in used if i != date and _is_clock(sheet, i)]
    beside = [
        i for i in clocks if date in used and used.index(i) == used.index(date) + 1
    ]
    clock = next(iter(beside or (clocks if alone and len(clocks) == 1 else [])), None)
    if clock is not None and sheet.kinds.get(date) == "stamp":
        # A workbook holds a date as its midnight.
        cells = sheet.cells[date].dropna().head(200).astype(str)
        if cells.str.contains(r"[1-9]\d?:|:\d?[1-9]").any():
            clock = None
    return TimeColumns(date, clock)


def _is_clock(sheet: Sheet, position: int) -> bool:
    if sheet.kinds[position] == "clock":
        return True
    if sheet.kinds[position] == "" or not is_time_name(sheet.names[position]):
        return False
    if sheet.kinds[position] == "number":
        values = sheet.numbers(position)
        return bool(np.nanmin(values) >= 0 and np.nanmax(values) <= 1)
    top = sheet.cells[position].dropna().head(20).astype(str)
    return bool(top.str.fullmatch(r"\s*\d\d?\.\d\d\.\d\d\s*|(1899|1900)-.*").all())


def _joined(sheet: Sheet, columns: TimeColumns) -> pd.Series:
    def spell(cell: object) -> object:
        return (
            f"{cell:.0f}" if isinstance(cell, int | float) and cell % 1 == 0 else cell
        )

    dates = sheet.cells[columns.date].astype(object).map(spell)
    if columns.clock is None:
        return dates
    clocks = sheet.cells[columns.clock].astype(str).str.strip()
    return dates.astype(str).str.strip() + " " + clocks


def _read_numeric(sheet: Sheet, position: int) -> Stamps:
    values = sheet.numbers(position)
    if stamps := stamps_from_numbers(values):
        return stamps
    raise Refusal(
        f"The column {sheet.label(position)} runs from {np.nanmin(values):.10g} to "
        f"{np.nanmax(values):.10g}, which are neither spreadsheet dates nor epoch "
        "times between 1980 and 2080. Name another with time=, or pass date_format=."
    )


def _add_clock(dates: Stamps, sheet: Sheet, columns: TimeColumns) -> Stamps:
    if columns.clock is None:
        return dates
    cells = sheet.cells[columns.clock]
    if sheet.kinds.get(columns.clock) == "number":
        cells = pd.Series(sheet.numbers(columns.clock))
    clocks = read_clocks(cells)
    return Stamps(dates.wall + (clocks.wall - np.datetime64(0, "ns")), clocks.offset)


def _check_unread(sheet: Sheet, columns: TimeColumns, stamps: Stamps) -> None:
    """Refuse a time that is damaged. A word or an empty cell is not one."""
    unread = np.isnat(stamps.wall)
    cells = sheet.cells[columns.positions][unread].dropna(how="all")
    for row, *parts in cells.itertuples():
        text = " ".join(str(part) for part in parts if pd.notna(part)).strip()
        damaged = re.match(r"\d[^A-Za-z]{3}|\d+.[A-Za-z]{3}.\d|\w{3,9} \d.*\d:\d", text)
        if text and not is_bad_word(text) and (damaged or unread.all()):
            hint = (
                "date_format="
                if sheet.kinds.get(columns.date) in TIME_KINDS
                else "time="
            )
            raise Refusal(
                f"{quote(text)} in row {row + 1} of the data, column "
                f"{sheet.label(columns.date)}, is not a date and time. Correct it, or "
                f"pass {hint}."
            )
