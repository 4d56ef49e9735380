"""Times that are written as numbers for the year, month, day, hour and so on."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray
from skhydro.exceptions import ReaderError
from skhydro.io._common._dates import Stamps, read_stamps
from skhydro.io._common._names import bare_words, is_time_name
from skhydro.io._histories._sheet import Sheet

# The names of each part, and its range. "MM" is the month first, and then the minute.
_PARTS = {
    "year": ("year|yr|yy|yyyy|jahr|ano|anio|annee|anno|godina|ar|rok", 0, 2199),
    "month": ("month|mon?|mm|monat|mes|mois|mese|mjesec", 1, 12),
    "day": ("day|day of month|dd|da|dy|tag|dia|jour|giorno|dan|dag", 1, 31),
    "day of year": ("doy|day of year|julian( day)?|jday|day", 1, 366),
    "hour": ("hour( ending| of day)?|hr|hh|he|stunde|std|hora|heure|ora|sat", 0, 24),
    "minute": ("minutes?|min|mi|mn|mm|minuto|minuta", 0, 59),
    "second": ("seconds?|sec|ss|sekunde|sek|segundo|seconde", 0, 61),
    "millisecond": ("milliseconds?|msec|ms", 0, 999),
}
_IN_ORDER = ("year", "month", "day", "hour", "minute", "second", "millisecond")
_SECONDS = {"hour": 3600, "minute": 60, "second": 1, "millisecond": 1e-3}
_PACKED_NAME = re.compile(r"hh ?mm( ?ss)?|hour( minute)?|hr ?mi?n")
# Dates without separators that have as many digits as a count since 1970.
_DIGIT_FORMATS = {
    10: ("%Y%m%d%H", "%y%m%d%H%M", "%d%m%y%H%M", "%m%d%y%H%M", "%d%m%Y%H", "%m%d%Y%H"),
    13: ("%Y%j%H%M%S",),
}


def find_date_parts(sheet: Sheet) -> dict[str, int]:
    """Return the columns of the year, the month and the day, and of any finer parts."""
    numeric = [i for i, kind in sheet.kinds.items() if kind == "number"]
    parts = _by_name(sheet, numeric, list(_PARTS)) or _by_place(sheet, numeric)
    has_day = {"month", "day"} <= set(parts) or "day of year" in parts
    if "year" not in parts or not has_day:
        return {}
    if "month" not in parts and "day" in parts:
        del parts["day"]
    return parts | ({} if "hour" in parts else _packed_clock(sheet, numeric, parts))


def find_clock_parts(sheet: Sheet, date: int) -> dict[str, int]:
    """Return the columns of numbers that tell apart the rows of one date."""
    if not sheet.cells[date].dropna().head(1000).duplicated().any():
        return {}
    numeric = [i for i, kind in sheet.kinds.items() if kind == "number" and i != date]
    parts = _by_name(sheet, numeric, list(_SECONDS))
    return parts if "hour" in parts else _packed_clock(sheet, numeric, {})


def name_parts(sheet: Sheet, columns: Sequence[int]) -> dict[str, int]:
    """Say which part each chosen column is: by its name, or else by its place."""
    is_dated = (
        sheet.kinds.get(columns[0]) != "number" or sheet.numbers(columns[0])[0] > 1e4
    )
    numbers = columns[1:] if is_dated else columns
    wanted = list(_SECONDS if is_dated else _PARTS)
    parts = _by_name(sheet, numbers, wanted)
    parts |= {} if "hour" in parts else _packed_clock(sheet, numbers, parts)
    if len(parts) < len(numbers):
        order = [part for part in _IN_ORDER if part in wanted]
        parts = dict(zip(order, numbers, strict=False))
    has_day = is_dated or "day of year" in parts or {"month", "day"} <= set(parts)
    if len(parts) < len(numbers) or not has_day or not (is_dated or "year" in parts):
        raise ReaderError(
            "time= takes one column; a date and a time of day; or the year, month, "
            "day, hour, minute and second, in that order."
        )
    return parts


def read_date_parts(sheet: Sheet, parts: dict[str, int]) -> Stamps:
    """Return the midnight of each row's date, or NaT if the calendar lacks it."""
    values = {
        part: _within_range(sheet, i, part)
        for part, i in parts.items()
        if part in _PARTS
    }
    year = values["year"]
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    by_month = "month" in values and "day" in values
    month = values["month"] if by_month else 1
    day = values["day" if by_month else "day of year"]
    known = np.isfinite(year + month + day) & (year >= 1900)
    months = np.where(known, (year - 1970) * 12 + month - 1, 0).astype("M8[M]")
    dates = months + np.where(known, day - 1, 0).astype("m8[D]")
    period = "M8[M]" if by_month else "M8[Y]"
    known &= dates.astype(period) == months.astype(period)
    dates[~known] = np.datetime64("NaT", "D")
    return replace(Stamps.of(dates.astype("M8[ns]")), form=", ".join(parts))


def add_clock_parts(dates: Stamps, sheet: Sheet, parts: dict[str, int]) -> Stamps:
    """Add the hour, the minute and the second to dates."""
    seconds: FloatArray = np.zeros(len(dates.wall))
    for part, i in parts.items():
        if part in _SECONDS:
            seconds += _within_range(sheet, i, part) * _SECONDS[part]
        elif part in ("hhmm", "hhmmss"):
            digits = sheet.numbers(i) * (100 if part == "hhmm" else 1)
            seconds += digits // 10_000 * 3600 + digits // 100 % 100 * 60 + digits % 100
    return replace(dates, wall=dates.wall + np.round(seconds * 1e6).astype("m8[us]"))


def find_digit_format(values: FloatArray, as_epoch: Stamps, label: str) -> str | None:
    """Return the format of dates such as 2025031400, or None for counts since 1970.

    Dates that are read as counts jump at each new hour or day, so the reading with the
    more even steps is the right one. If that does not decide, the file is refused.
    """
    rows = np.flatnonzero(np.isfinite(values))
    if (values[rows[:1000]] % 1).any():
        return None
    size = 13 if values[rows[0]] > 1e11 else 10
    # The top rows show the steps, and rows from all over show whether a format fits.
    top, spread = rows[:1000], rows[:: len(rows) // 1000 + 1]
    texts = [f"{value:0{size}.0f}" for value in values[np.r_[top, spread]]]
    fitting = {}
    for form in _DIGIT_FORMATS[size]:
        times = pd.DatetimeIndex(read_stamps(pd.Series(texts), None, form).wall)
        if times.year.isin(range(1980, 2060)).all():
            fitting[form] = _evenness(times.to_numpy()[: len(top)])
    if not fitting:
        return None
    form = max(fitting, key=fitting.__getitem__)
    lead = fitting[form] - _evenness(as_epoch.wall[top])
    # A handful of counts spell dates by chance about once in a hundred files.
    if lead < 0 or (
        lead == 0 and len(np.unique(values[top])) < 10 and not form.startswith("%Y")
    ):
        return None
    if lead > 0 and form.startswith("%Y"):
        return form
    raise ReaderError(
        f"{texts[0]} in the column {label} may be a date without separators, or a "
        f"count since 1970. Pass date_format={form!r} or the like for a date, or "
        "date_format='epoch' for a count."
    )


def _evenness(times: np.ndarray) -> float:
    """Return the share of the steps that have the most usual length."""
    steps = np.diff(np.unique(times))
    return float(
        np.unique(steps, return_counts=True)[1].max(initial=0) / max(len(steps), 1)
    )


def _within_range(sheet: Sheet, position: int, part: str) -> FloatArray:
    values, (_, low, high) = sheet.numbers(position), _PARTS[part]
    fits = (low <= values) & (values <= high)
    return np.where(fits & ((part in _SECONDS) | (values % 1 == 0)), values, np.nan)


def _fits(sheet: Sheet, position: int, part: str) -> bool:
    """Tell whether nearly all numbers are in range. The rest are refused when read."""
    fitting = np.isfinite(_within_range(sheet, position, part)).sum()
    return bool(fitting >= 0.9 * np.isfinite(sheet.numbers(position)).sum())


def _by_name(
    sheet: Sheet, columns: Sequence[int], wanted: Sequence[str]
) -> dict[str, int]:
    parts: dict[str, int] = {}
    names = {i: bare_words(sheet.names[i]) for i in columns}
    for part in wanted:
        # "Day" without a month counts the days of the year. "Min" alone is a minimum.
        needs = {
            "day": "month",
            "minute": "hour",
            "second": "minute",
            "millisecond": "second",
        }
        if needs.get(part, part) not in (part, *parts):
            continue
        named = (i for i in columns if re.fullmatch(_PARTS[part][0], names[i]))
        for i in (i for i in named if i not in parts.values()):
            is_whole = part != "minute" or not np.nansum(sheet.numbers(i) % 1)
            if is_whole and _fits(sheet, i, part):
                parts[part] = i
                break
    return parts


def _by_place(sheet: Sheet, columns: Sequence[int]) -> dict[str, int]:
    """Take the first columns of a table without a header, until no time repeats."""
    parts: dict[str, int] = {}
    if (
        any(sheet.names)
        or not columns
        or not 1980 <= sheet.numbers(columns[0])[0] < 2060
    ):
        return parts
    for part, i in zip(_IN_ORDER, columns[:-1], strict=False):
        is_enough = (
            len(parts) >= 3 and not sheet.cells.duplicated(list(parts.values())).any()
        )
        if is_enough or not _fits(sheet, i, part):
            break
        parts[part] = i
    return parts


def _packed_clock(
    sheet: Sheet, columns: Sequence[int], taken: dict[str, int]
) -> dict[str, int]:
    """Return a column that writes 21:30 as 2130, or as 213000 with its seconds."""
    for i in (i for i in columns if i not in taken.values()):
        name = sheet.names[i]
        if not (
            _PACKED_NAME.fullmatch(bare_words(name))
            or (is_time_name(name) and name[1:])
        ):
            continue
        values = sheet.numbers(i)
        values = values[np.isfinite(values)]
        is_clock = (values % 1 == 0) & (values % 100 < 60) & (values // 100 % 100 < 60)
        if not (is_clock & (values >= 0) & (values <= 240_000)).all():
            continue
        if (spelt := bare_words(name).replace(" ", "")) in ("hhmm", "hhmmss"):
            return {spelt: i}
        # Numbers below 100 may as well be hours, minutes or seconds.
        if values.max(initial=0) >= 100:
            return {"hhmm" if values.max() <= 2400 else "hhmmss": i}
    return {}
