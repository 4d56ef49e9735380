"""Find and read the columns of a history that hold its times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skhydro._utils._wording import quote, quoted
from skhydro.exceptions import ReaderError
from skhydro.io._common._dates import (
    Stamps,
    read_clocks,
    read_stamps,
    stamps_from_numbers,
)
from skhydro.io._common._layout import TIME_KINDS
from skhydro.io._common._names import (
    TAG,
    clean_name,
    is_bad_word,
    is_time_name,
    offset_in,
    seconds_per_unit,
    spell_name,
    words,
)
from skhydro.io._common._request import as_list, find_name
from skhydro.io._histories._sheet import Sheet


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
    return [_with_clock(sheet, date, alone=len(dates) == 1) for date in dates]


def choose_time(sheet: Sheet, time: str | int | Sequence[str | int]) -> TimeColumns:
    """Return the column, or the pair of columns, that `time` names."""
    wanted = as_list(time)
    if len(wanted) not in (1, 2):
        raise ReaderError("time= takes one column, or a date column and a time column.")
    found = [find_name(sheet.names, item, "time", "column") for item in wanted]
    found.sort(key=lambda i: sheet.kinds.get(i) == "clock")
    if len(found) == 2:
        return TimeColumns(*found)
    pairs = (pair for pair in find_times(sheet) if pair.clock == found[0])
    return next(pairs, None) or _with_clock(sheet, found[0], alone=True)


def no_time_column(sheet: Sheet) -> ReaderError:
    """Say what there is instead of dates."""
    return ReaderError(
        f"No column holds dates. {sheet.describe()} Name the time column with time=, "
        "and its form with date_format=."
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
        _check_other_headers(sheet, one, stamps)
        _check_starting_over(sheet, one, stamps)
        _apply_named_zone(sheet, one, stamps)
    return read


def _apply_named_zone(sheet: Sheet, columns: TimeColumns, stamps: Stamps) -> None:
    """Use the zone in a header such as "Time UTC" or "Date Time, GMT-05:00"."""
    for i in columns.positions:
        for label in (sheet.names[i], sheet.units[i]):
            if (offset := offset_in(label)) is not None and not stamps.in_utc:
                stamps.offset = np.where(np.isnan(stamps.offset), offset, stamps.offset)
            stamps.in_utc |= words(label).endswith(("utc", "gmt"))


def _holds_dates(sheet: Sheet, position: int, named: bool) -> bool:
    """Tell whether numbers are dates, and not seconds since a start or a power."""
    name, values = sheet.names[position], sheet.numbers(position)
    if _as_stamps(sheet, position) is None:
        return False
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    serial = values.max() < 1e6
    if serial and not (re.search("(?i)dat|fecha", name) or (values % 1).any()):
        return False
    if named or len(steps) < 2:
        return named
    ordered = max((steps >= 0).mean(), (steps <= 0).mean()) > 0.95
    hinted = not name or re.search("(?i)tim|dat|stamp|epoch|serial", name)
    return bool(ordered and hinted and (not serial or np.median(np.abs(steps)) <= 1))


def _runs_with(sheet: Sheet, position: int, time: int) -> bool:
    """Tell whether a column holds another tag's times, in the numbers of the first."""
    values, times = sheet.numbers(position), sheet.numbers(time)
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return False
    within = (np.nanmin(times) <= values) & (values <= np.nanmax(times))
    return bool(within.mean() >= 0.5 and (np.diff(values) > 0).mean() > 0.9)


def _as_stamps(sheet: Sheet, position: int) -> Stamps | None:
    stamps = stamps_from_numbers(sheet.numbers(position))
    elapsed = seconds_per_unit(sheet.names[position], sheet.units[position])
    return None if stamps and elapsed and not stamps.in_utc else stamps


def _with_clock(sheet: Sheet, date: int, alone: bool) -> TimeColumns:
    clock = next((i for i in sheet.kinds if i > date), None)
    if clock is None or not _is_clock(sheet, clock):
        clocks = [i for i in sheet.kinds if alone and i != date and _is_clock(sheet, i)]
        clock = clocks[0] if len(clocks) == 1 else None
    if clock is not None and sheet.kinds.get(date) == "stamp":
        # A workbook holds a date as its midnight.
        cells = sheet.cells[date].dropna().head(200).astype(str)
        if cells.str.contains(r"[1-9]\d?:|:\d?[1-9]").any():
            clock = None
    return TimeColumns(date, clock)


def _is_clock(sheet: Sheet, position: int) -> bool:
    if sheet.kinds[position] == "clock":
        return True
    name = sheet.names[position]
    if sheet.kinds[position] == "" or len(name) < 3 or not is_time_name(name):
        return False
    if sheet.kinds[position] == "number":
        values = pd.Series(sheet.numbers(position))
        return bool(values.min() >= 0 and values.max() <= 1)
    top = sheet.cells[position].dropna().head(20).astype(str)
    return bool(top.str.fullmatch(r"\s*\d\d?\.\d\d\.\d\d\s*|(1899|1900)-.*").all())


def _joined(sheet: Sheet, columns: TimeColumns) -> pd.Series:
    def spell(cell: object) -> object:
        return spell_name(cell) if isinstance(cell, int | float) else cell

    dates = sheet.cells[columns.date].astype(object).map(spell, na_action="ignore")
    if columns.clock is None:
        return dates
    clocks = sheet.cells[columns.clock].astype(str).str.strip()
    return dates.astype(str).str.strip() + " " + clocks


def _read_numeric(sheet: Sheet, position: int) -> Stamps:
    values = pd.Series(sheet.numbers(position))
    if stamps := _as_stamps(sheet, position):
        return stamps
    raise ReaderError(
        f"The column {sheet.label(position)} runs from {values.min():.10g} to "
        f"{values.max():.10g}, which are neither spreadsheet dates nor epoch "
        "times between 1980 and 2060. Name another with time=, or pass date_format=."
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
        damaged = re.match(r"\d[^A-Za-z]{3}|\d+.[A-Za-z]{3}.\d", text)
        if text and not is_bad_word(text) and (damaged or unread.all()):
            hint = (
                "date_format="
                if sheet.kinds.get(columns.date) in TIME_KINDS
                else "time="
            )
            raise ReaderError(
                f"{quote(text)} in row {row + 1} of the data, column "
                f"{sheet.label(columns.date)}, is not a date and time. Correct it, or "
                f"pass {hint}."
            )


def _check_other_headers(sheet: Sheet, columns: TimeColumns, stamps: Stamps) -> None:
    """Refuse joined exports whose headers differ, since their tags would be mixed."""
    name = sheet.names[columns.date]
    worded = np.isnat(stamps.wall)
    worded[worded] = sheet.cells[columns.date][worded].notna().to_numpy()
    if not name or not worded.any():
        return
    for row, *cells in sheet.cells[worded].drop_duplicates().itertuples():
        spelt = [clean_name(str(cell)) if pd.notna(cell) else "" for cell in cells]
        # A tag's name may start with that of its group.
        same = all(map(str.endswith, sheet.names, spelt))
        if spelt[columns.date] == name and not same:
            raise ReaderError(
                f"A second table starts in row {row + 1} of the data, with the columns "
                f"{quoted(filter(None, spelt), 6)}. Split the file there."
            )


def _check_starting_over(sheet: Sheet, columns: TimeColumns, stamps: Stamps) -> None:
    """Refuse tags that stand below each other, each under a heading of its own."""
    untimed = np.isnat(stamps.wall)
    wide = len(sheet.kinds) > len(columns.positions) + 2
    if wide or not untimed.any() or sheet.named(list(sheet.kinds), TAG):
        return
    rows = np.flatnonzero(~untimed)
    times, first = stamps.wall[rows], 0
    for i in np.flatnonzero(np.diff(rows) > 1).tolist():
        between = sheet.cells.iloc[rows[i] + 1 : rows[i + 1]].to_numpy(object).ravel()
        spelt = (clean_name(cell) for cell in between if isinstance(cell, str))
        usual = ["", *sheet.names, *sheet.units]
        heading = next((t for t in spelt if t not in usual and not is_bad_word(t)), "")
        if not heading:
            continue
        start, end, after = times[first], times[i], times[i + 1]
        if abs(after - start) < abs(after - end):
            raise ReaderError(
                f"The times start over below {quote(heading)}, in row "
                f"{rows[i + 1] + 1} of the data, so another tag may start there. Split "
                "the file, or add a column with the tag of each row."
            )
        first = i + 1
