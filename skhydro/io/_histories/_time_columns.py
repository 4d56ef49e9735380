"""Find the columns of a history that hold its times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray
from skhydro.exceptions import ReaderError
from skhydro.io._common._dates import (
    Stamps,
    stamps_from_numbers,
)
from skhydro.io._common._names import (
    is_time_name,
    seconds_per_unit,
    words,
)
from skhydro.io._histories._sheet import Sheet
from skhydro.io._histories._time_parts import (
    find_clock_parts,
    find_date_parts,
    name_parts,
)

_TIME_HINT = re.compile("(?i)tim|dat|stamp|epoch|serial|clock")


@dataclass
class TimeColumns:
    """A column of dates, and the column of times of day that completes it, if any.

    `parts` are columns of numbers such as the hour. If they have the year, then `date`
    is the first of them.
    """

    date: int
    clock: int | None = None
    parts: dict[str, int] = field(default_factory=dict)

    @property
    def positions(self) -> list[int]:
        """The columns that are taken up."""
        clock = [] if self.clock is None else [self.clock]
        return list(dict.fromkeys([self.date, *self.parts.values(), *clock]))


def find_times(sheet: Sheet) -> list[TimeColumns]:
    """Return everything in a sheet that may be its time, from left to right."""
    dates = [i for i, kind in sheet.kinds.items() if kind in ("stamp", "date")]
    # A database has a column for tags whose value is a date.
    dates = [
        i for i in dates if words(sheet.names[i]) not in ("datevalue", "date value")
    ]
    numeric = [i for i, kind in sheet.kinds.items() if kind == "number"]
    if dates:
        # A spreadsheet shows the dates of a column that lost its format as numbers.
        titles = {sheet.names[i] for i in dates} - {""}
        named = [i for i in numeric if sheet.names[i] in titles]
        dates = sorted(dates + [i for i in named if _holds_dates(sheet, i, True)])
    else:
        named = [i for i in numeric if is_time_name(sheet.names[i])]
        dates = [i for i in named or numeric[:1] if _holds_dates(sheet, i, bool(named))]
        if dates:
            dates = [i for i in numeric if i in dates or _runs_with(sheet, i, dates[0])]
    if not dates and (parts := find_date_parts(sheet)):
        clocks = [i for i, kind in sheet.kinds.items() if kind == "clock"]
        has_clock = len(clocks) == 1 and "hour" not in parts
        return [TimeColumns(parts["year"], clocks[0] if has_clock else None, parts)]
    if not dates:
        # A database may keep its counts since 1970 under a name such as "clock".
        hinted = (i for i in numeric if _TIME_HINT.search(sheet.names[i]))
        dates = [i for i in hinted if _holds_dates(sheet, i, False)]
        dates = [i for i in dates if np.nanmin(sheet.numbers(i)) > 1e6]
    return [_with_clock(sheet, date, alone=len(dates) == 1) for date in dates]


def choose_time(sheet: Sheet, columns: Sequence[int], has_format: bool) -> TimeColumns:
    """Return the time in some columns, which are completed if they are only a part."""
    if not columns:
        raise ReaderError("time= is empty. Name the time column, or leave time= out.")
    if has_format and len(columns) > 2:
        return TimeColumns(columns[0], parts={str(i): i for i in columns[1:]})
    found = sorted(columns, key=lambda i: sheet.kinds.get(i) == "clock")
    for whole in find_times(sheet):
        if set(whole.positions) == set(found) or [whole.clock] == found:
            return whole
    if len(found) == 1:
        return _with_clock(sheet, found[0], alone=True)
    is_clock = sheet.kinds.get(found[-1]) != "number" or _is_clock(sheet, found[-1])
    if len(found) == 2 and (is_clock or has_format):
        return TimeColumns(found[0], found[1])
    parts = name_parts(sheet, found[: len(found) - is_clock])
    return TimeColumns(
        parts.get("year", found[0]), found[-1] if is_clock else None, parts
    )


def no_time_column(sheet: Sheet) -> ReaderError:
    """Say what there is instead of dates."""
    return ReaderError(
        f"No column holds dates. {sheet.describe()} Name the time column with time=, "
        "and its form with date_format=."
    )


def _holds_dates(sheet: Sheet, position: int, named: bool) -> bool:
    """Tell whether numbers are dates, and not seconds since a start or a power."""
    name, values = sheet.names[position], sheet.numbers(position)
    if as_stamps(sheet, position) is None:
        return False
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    serial = values.max() < 1e6
    if serial and not (re.search("(?i)dat|fecha", name) or (values % 1).any()):
        return False
    if named or len(steps) < 2:
        return named
    ordered = max((steps >= 0).mean(), (steps <= 0).mean()) > 0.95
    hinted = not name or _TIME_HINT.search(name)
    return bool(ordered and hinted and (not serial or np.median(np.abs(steps)) <= 1))


def _runs_with(sheet: Sheet, position: int, time: int) -> bool:
    """Tell whether a column holds another tag's times, in the numbers of the first."""
    values, times = sheet.numbers(position), sheet.numbers(time)
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return False
    within = (np.nanmin(times) <= values) & (values <= np.nanmax(times))
    return bool(within.mean() >= 0.5 and (np.diff(values) > 0).mean() > 0.9)


def as_stamps(sheet: Sheet, position: int) -> Stamps | None:
    """Return a column of numbers as times, if they can be."""
    values = sheet.numbers(position)
    if sheet.serial_shift:
        values = np.where(values < 1e6, values + sheet.serial_shift, values)
    stamps = stamps_from_numbers(values)
    elapsed = seconds_per_unit(sheet.names[position], sheet.units[position])
    return None if stamps and elapsed and not stamps.in_utc else stamps


def _with_clock(sheet: Sheet, date: int, alone: bool) -> TimeColumns:
    clock = next((i for i in sheet.kinds if i > date), None)
    if clock is None or not _is_clock(sheet, clock):
        clocks = [i for i in sheet.kinds if alone and i != date and _is_clock(sheet, i)]
        clock = clocks[0] if len(clocks) == 1 else None
    if sheet.kinds.get(date) == "stamp":
        # A workbook holds a date as its midnight.
        cells = sheet.cells[date].head(1000).dropna().head(200).astype(str)
        if cells.str.contains(r"[1-9]\d?:|:\d?[1-9]").any():
            return TimeColumns(date)
    is_day = sheet.kinds.get(date) != "number" or _holds_days(sheet.numbers(date))
    has_parts = clock is None and alone and is_day
    return TimeColumns(date, clock, find_clock_parts(sheet, date) if has_parts else {})


def _holds_days(values: FloatArray) -> bool:
    """Tell whether numbers are whole days, such as 45730 or 20250314."""
    return not ((values % 1 > 0) | (values >= 1e8)).any()


def _is_clock(sheet: Sheet, position: int) -> bool:
    if sheet.kinds.get(position) == "clock":
        return True
    name = sheet.names[position]
    if not sheet.kinds.get(position) or len(name) < 3 or not is_time_name(name):
        return False
    if sheet.kinds[position] == "number":
        values = pd.Series(sheet.numbers(position))
        return bool(values.min() >= 0 and values.max() <= 1)
    top = sheet.cells[position].dropna().head(20).astype(str)
    return bool(top.str.fullmatch(r"\s*\d\d?\.\d\d\.\d\d\s*|(1899|1900)-.*").all())
