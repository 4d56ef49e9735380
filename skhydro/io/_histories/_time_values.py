"""Read the times of a history, and check them against the rest of the table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skhydro._utils._wording import quote, quoted
from skhydro.exceptions import ReaderError
from skhydro.io._common._cells import TIME_KINDS
from skhydro.io._common._dates import (
    Stamps,
    read_clocks,
    read_stamps,
)
from skhydro.io._common._names import (
    TAG,
    clean_name,
    is_bad_word,
    offset_in,
    spell_name,
    zone_in,
)
from skhydro.io._histories._sheet import Sheet
from skhydro.io._histories._time_columns import TimeColumns, as_stamps
from skhydro.io._histories._time_parts import (
    add_clock_parts,
    find_digit_format,
    read_date_parts,
)

_ZONE_LINE = re.compile(
    r"(?i)time ?zone|zeitzone|\btime(stamp)?s? (are |is )?(given )?in\b"
)


def read_times(
    sheet: Sheet,
    times: Sequence[TimeColumns],
    dayfirst: bool | None,
    date_format: str | None,
    timezone: str | None,
) -> list[Stamps]:
    """Read each time, check it, and put what was used in the layout."""
    if date_format not in (None, "epoch"):
        read = [_read_with_format(sheet, one, date_format) for one in times]
    else:
        read = _read_dates(sheet, times, dayfirst, timezone, date_format == "epoch")
        read = [
            _add_clock(*pair, sheet, timezone) for pair in zip(read, times, strict=True)
        ]
    zones = set()
    for one, stamps in zip(times, read, strict=True):
        if stamps.unknown_zone:
            raise ReaderError(
                f"The times are marked {quote(stamps.unknown_zone)}, which may stand "
                "for several zones. Pass the one that uses this name as timezone=, "
                "such as 'America/Chicago' for CST, or pass date_format=."
            )
        if np.isnat(stamps.wall).any():
            _check_unread(sheet, one, stamps)
            _check_other_headers(sheet, one, stamps)
            _check_starting_over(sheet, one, stamps)
        zones.add(_apply_zone(sheet, one, stamps, timezone))
    orders = (stamps.dayfirst for stamps in read if stamps.dayfirst is not None)
    sheet.request.found.update(
        time_form=read[0].form,
        dayfirst=next(orders, dayfirst),
        date_format=date_format,
        written_in=zones.pop() if len(zones) == 1 else None,
        timezone=timezone,
    )
    return read


def _read_dates(
    sheet: Sheet,
    times: Sequence[TimeColumns],
    dayfirst: bool | None,
    timezone: str | None,
    is_epoch: bool,
) -> list[Stamps]:
    """Read the text columns together, so that they share an order of day and month."""
    texts = [one.date for one in times if sheet.kinds.get(one.date) != "number"]
    columns = [sheet.cells[i] for i in texts] or [pd.Series([], dtype=object)]
    column = pd.concat(columns, ignore_index=True) if columns[1:] else columns[0]
    stacked = read_stamps(column, dayfirst, None, timezone)
    read, size = [], len(sheet.cells)
    for one in times:
        if "year" in one.parts:
            read.append(read_date_parts(sheet, one.parts))
        elif one.date in texts:
            rows = slice(start := texts.index(one.date) * size, start + size)
            read.append(
                replace(stacked, wall=stacked.wall[rows], offset=stacked.offset[rows])
            )
        else:
            read.append(_read_numeric(sheet, one, is_epoch))
    return read


def _read_with_format(sheet: Sheet, columns: TimeColumns, date_format: str) -> Stamps:
    """Read the cells of a time's columns, with a space between them, by a format."""
    forms = date_format.split()
    forms = (
        forms if len(forms) == len(columns.positions) else [""] * len(columns.positions)
    )
    cells = [
        _as_text(sheet.cells[i], form)
        for i, form in zip(columns.positions, forms, strict=True)
    ]
    joined = cells[0]
    for part in cells[1:]:
        joined = joined.astype(str).str.strip() + " " + part.astype(str).str.strip()
    return replace(read_stamps(joined, None, date_format), form=date_format)


def _as_text(cells: pd.Series, form: str) -> pd.Series:
    """Spell numbers with the leading zeros that a format of digits needs."""
    is_digits = re.fullmatch(r"(%[YymdjHMS])+", form)
    width = len(pd.Timestamp("2000").strftime(form)) if is_digits else 0

    def spell(cell: object) -> object:
        return spell_name(cell).zfill(width) if isinstance(cell, int | float) else cell

    return cells.astype(object).map(spell, na_action="ignore")


def _read_numeric(sheet: Sheet, columns: TimeColumns, is_epoch: bool) -> Stamps:
    values, label = sheet.numbers(columns.date), sheet.label(columns.date)
    if not (stamps := as_stamps(sheet, columns.date)):
        low, high = pd.Series(values).agg(["min", "max"])
        raise ReaderError(
            f"The column {label} runs from {low:.10g} to {high:.10g}, which are "
            "neither spreadsheet dates nor epoch times between 1980 and 2060. Name "
            "another with time=, or pass date_format=."
        )
    is_epoch |= bool(re.search("(?i)epoch|unix", sheet.names[columns.date]))
    if (
        stamps.in_utc
        and not is_epoch
        and (form := find_digit_format(values, stamps, label))
    ):
        return _read_with_format(sheet, TimeColumns(columns.date), form)
    return stamps


def _add_clock(
    dates: Stamps, columns: TimeColumns, sheet: Sheet, timezone: str | None
) -> Stamps:
    if columns.parts:
        dates = add_clock_parts(dates, sheet, columns.parts)
    if columns.clock is None:
        return dates
    cells = sheet.cells[columns.clock]
    if sheet.kinds.get(columns.clock) == "number":
        cells = pd.Series(sheet.numbers(columns.clock))
    clocks = read_clocks(cells, timezone)
    wall = dates.wall + (clocks.wall - np.datetime64(0, "ns"))
    return replace(clocks, wall=wall, form=dates.form, dayfirst=dates.dayfirst)


def _apply_zone(
    sheet: Sheet, columns: TimeColumns, stamps: Stamps, timezone: str | None
) -> str | None:
    """Apply and return the zone that the layout or a name such as "UTC Time" gives.

    Times that have offsets of their own keep them, and the zone is then None.
    """
    labels = [
        label for i in columns.positions for label in (sheet.names[i], sheet.units[i])
    ]
    if timezone:
        # Without `timezone`, times stay as written whatever a title says of them.
        labels += filter(_ZONE_LINE.search, sheet.preamble)
    stated = (
        "UTC" if stamps.in_utc else next(filter(None, map(zone_in, labels)), "local")
    )
    zone: str = sheet.request.given.get("written_in", stated)
    has_offsets = stamps.has_offsets()
    stamps.in_utc = zone == "UTC"
    if (offset := offset_in(zone)) is not None:
        stamps.offset = np.where(np.isnan(stamps.offset), offset, stamps.offset)
    return None if has_offsets and zone == "local" else zone


def _check_unread(sheet: Sheet, columns: TimeColumns, stamps: Stamps) -> None:
    """Refuse a time that is damaged, or in a form that is only partly understood.

    A word or an empty cell is not a time. A cell is taken for one if it opens like a
    date, or has as many numbers in it as a time that was read.
    """
    unread = np.isnat(stamps.wall)
    cells = sheet.cells[columns.positions]

    def spell(parts: Sequence[object]) -> str:
        return " ".join(spell_name(part) for part in parts if pd.notna(part)).strip()

    def shape(text: str) -> tuple[int, int]:
        return len(re.findall(r"\d+", text)), len(text.split())

    usual = shape(spell(cells.iloc[int(np.argmin(unread))].tolist()))
    for row, *parts in cells[unread].dropna(how="all").itertuples():
        text = spell(parts)
        damaged = (
            re.match(r"\d[^A-Za-z]{3}|\d+.[A-Za-z]{3}.\d", text) or shape(text) == usual
        )
        if text and not is_bad_word(text) and (damaged or unread.all()):
            is_dated = sheet.kinds.get(columns.date) in TIME_KINDS
            raise ReaderError(
                f"{quote(text)} in row {row + 1} of the data, column "
                f"{sheet.label(columns.date)}, is not a date and time. Correct it, or "
                f"pass {'date_format=' if is_dated else 'time='}."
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
