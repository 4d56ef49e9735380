"""Columns of dates: text, spreadsheet serials and epoch counts."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._wording import quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._date_text import (
    Clock,
    Date,
    full_year,
    parse_clock,
    parse_date,
    rewrite_stamp,
    split_stamp,
)
from skhydro.io._common._numbers import resolution
from skhydro.io._common._zones import clock_offsets

ISO_STAMP = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d(:\d\d)?(\.\d+)?")
# Cells become Python strings only this many at a time, to keep memory low.
_SLICE = 200_000
_NAT = np.iinfo(np.int64).min
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SERIAL_OF_EPOCH = 25_569
# Numbers are taken for dates only between 1980 and 2060. Seconds since 1904, which
# LabVIEW writes, would look like later ones.
_EPOCH_SECONDS = (3.15e8, 2.84e9)
SERIALS = (29_221, 58_441)
# .NET counts ticks of 100 ns since the year 1, which look like nanoseconds in 1990.
_TICKS_OF_EPOCH = 621_355_968e9


@dataclass
class Stamps:
    """Times as the clock showed them, and their offsets from UTC in seconds or NaN.

    Times that are `in_utc`, as epoch counts are, stay so unless a zone is asked for.
    `form` and `dayfirst` say how they were read, and `unknown_zone` is the name of a
    zone whose offset could not be told.
    """

    wall: NDArray[np.datetime64]
    offset: FloatArray
    in_utc: bool = False
    form: str = "dates"
    dayfirst: bool | None = None
    unknown_zone: str = ""

    @classmethod
    def of(cls, times: Any) -> "Stamps":
        """Wrap times that pandas has read."""
        index = pd.DatetimeIndex(times)
        # One number stands for all the offsets, and takes no memory.
        offset = np.broadcast_to(np.nan if index.tz is None else 0.0, len(index))
        index = index if index.tz is None else index.tz_convert(None)
        return cls(index.to_numpy(dtype="datetime64[ns]"), offset)

    def has_offsets(self) -> bool:
        """Tell whether any time has an offset."""
        is_one_number = self.offset.strides == (0,)
        return bool(np.isfinite(self.offset[: 1 if is_one_number else None]).any())

    def utc(self) -> NDArray[np.datetime64]:
        """Return the times less their offsets, where they have any."""
        return self.wall - np.nan_to_num(self.offset).astype("timedelta64[s]")


def read_stamps(
    column: pd.Series,
    dayfirst: bool | None,
    date_format: str | None = None,
    timezone: str | None = None,
) -> Stamps:
    """Read dates with or without a time of day. Unreadable cells become NaT.

    `timezone` serves only to tell what a name such as "CST" stands for.
    """
    if column.dtype.kind == "M":
        return Stamps.of(column)
    if date_format is not None:
        return _read_with_format(column.to_numpy(dtype=object), date_format)
    if (times := _cast_iso(column)) is not None:
        return Stamps.of(times)
    wall = np.full(len(column), np.datetime64("NaT", "ns"))
    halves = _Halves(len(column))
    for start in range(0, len(column), _SLICE):
        part = column.iloc[start : start + _SLICE]
        if (times := _read_iso(part)) is not None:
            wall[start : start + _SLICE] = times
        rows = np.isnat(wall[start : start + _SLICE]) & part.notna().to_numpy()
        if rows.any():
            halves.add(start + np.flatnonzero(rows), part[rows])
    return halves.read(wall, dayfirst, timezone)


def read_clocks(column: pd.Series, timezone: str | None = None) -> Stamps:
    """Read times of day, as times on 1 January 1970."""
    codes, cells = pd.factorize(column)
    clocks = [parse_clock(_clock_text(cell)) for cell in cells]
    return _spread_clocks([*clocks, None], codes, timezone)


def epoch_unit(low: float, high: float) -> float | None:
    """Return the unit, in seconds, in which these numbers are times since 1970."""
    first, last = _EPOCH_SECONDS
    units = (1.0, 1e-3, 1e-6, 1e-9)
    return next((u for u in units if first <= low * u and high * u <= last), None)


def stamps_from_numbers(values: FloatArray) -> Stamps | None:
    """Read serials, epoch counts or the likes of 20240305, if the numbers can be."""
    known = values[np.isfinite(values)]
    if not len(known):
        return None
    low, high = known.min(), known.max()
    if SERIALS[0] <= low and high <= SERIALS[1]:
        seconds = (values - _SERIAL_OF_EPOCH) * 86_400
        # A serial cannot hold a whole second exactly, least of all when cut short.
        slack = min(max(resolution(known) * 86_400, 1e-4), 0.5)
        whole = np.nanmax(np.abs(seconds - np.round(seconds))) <= slack
        return _from_seconds(seconds, 0 if whole else 3, "spreadsheet dates")
    if epoch_unit(*(np.array([low, high]) - _TICKS_OF_EPOCH) / 1e7) == 1:
        return _from_seconds((values - _TICKS_OF_EPOCH) / 1e7, 4, ".NET ticks")
    if unit := epoch_unit(float(low), float(high)):
        stamps = _from_seconds(values / round(1 / unit), 6, "counts since 1970")
        return replace(stamps, in_utc=True)
    for scale in (1, 1e4, 1e6):
        if low / scale >= 1980e4 and high / scale < 2060e4 and not (known % 1).any():
            stamps = read_stamps(pd.Series([f"{x:.0f}" for x in values]), None)
            return stamps if (~np.isnat(stamps.wall)).sum() == len(known) else None
    return None


def _from_seconds(seconds: FloatArray, digits: int, form: str) -> Stamps:
    ticks = np.round(np.nan_to_num(seconds) * 10**digits).astype(np.int64)
    nanoseconds = np.where(np.isnan(seconds), _NAT, ticks * 10 ** (9 - digits))
    return replace(Stamps.of(nanoseconds.view("datetime64[ns]")), form=form)


def _clock_text(cell: object) -> str:
    """Spell a time of day, which a workbook may hold as a fraction of a day."""
    if isinstance(cell, float | int) and 0 <= cell <= 1:
        cell = datetime.timedelta(milliseconds=round(cell * 86_400_000))
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:.0f}:{seconds:.6f}"
    if isinstance(cell, datetime.datetime):
        return "24:00" if cell == datetime.datetime(1900, 1, 1) else str(cell.time())
    return re.sub(r"^\s*(\d\d?)\.(\d\d)\.(?=\d\d)", r"\1:\2:", str(cell))


def _read_with_format(cells: NDArray[Any], date_format: str) -> Stamps:
    cells = np.array([c.strip() if isinstance(c, str) else c for c in cells], object)
    zoned = "%z" in date_format.lower()
    try:
        times = pd.to_datetime(cells, format=date_format, errors="coerce", utc=zoned)
        if times.hasnans and "%H" in date_format:
            # The last hour of a day may be written as 24.
            form = date_format.replace("%H", "24")
            late = pd.to_datetime(cells, format=form, errors="coerce", utc=zoned)
            times = times.where(times.notna(), late + pd.Timedelta(days=1))
    except (ValueError, re.error) as error:
        raise ReaderError(
            f"date_format={date_format!r} cannot be used: {error}"
        ) from None
    return Stamps.of(_in_range(times))


def _cast_iso(column: pd.Series) -> pd.DatetimeIndex | None:
    """Read text that Arrow holds without making Python strings, if it is all ISO."""
    in_arrow = getattr(column.dtype, "storage", None) == "pyarrow"
    if not (in_arrow and len(column) and ISO_STAMP.fullmatch(str(column.iloc[0]))):
        return None
    # Arrow would take a time that is cut short after its hour.
    if (lengths := column.str.len()).min() != lengths.max():
        return None
    try:
        # Nanoseconds would overflow in the years that historians use for "never".
        cast = column.array.__arrow_array__().cast("timestamp[us]")
    except ValueError:
        return None
    times = _in_range(pd.DatetimeIndex(cast.to_numpy()))
    return times if times.isna().sum() == cast.null_count else None


def _read_iso(column: pd.Series) -> pd.DatetimeIndex | None:
    """Read the cells in the first one's form if that is ISO, as pandas does quickly."""
    if not (match := ISO_STAMP.fullmatch(str(column.iloc[0]))):
        return None
    cells = column.to_numpy(dtype=object, na_value=None)
    if pd.api.types.infer_dtype(cells) != "string":
        return None
    form = f"%Y-%m-%d{match[1]}%H:%M{':%S' * bool(match[2])}{'.%f' * bool(match[3])}"
    times = pd.to_datetime(cells, format=form, errors="coerce", cache=False)
    return _in_range(times)


def _in_range(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return times.where((times >= "1900-01-01") & (times < "2200-01-01"))


class _Halves:
    """The date and the time of day of each cell, as codes of their distinct texts.

    There are few of either, so each is parsed only once.
    """

    def __init__(self, size: int) -> None:
        self._codes = np.full((2, size), -1, dtype=np.int32)
        self._texts: tuple[dict[str, int], dict[str, int]] = ({}, {})

    def add(self, rows: IntArray, cells: pd.Series) -> None:
        """Take in the cells of some rows."""
        for half, texts in enumerate(_split_alike(cells) or _split_each(cells)):
            codes, distinct = pd.factorize(texts)
            known = self._texts[half]
            numbers = [known.setdefault(text, len(known)) for text in distinct.tolist()]
            self._codes[half, rows] = np.array(numbers)[codes]

    def read(
        self, wall: NDArray[np.datetime64], dayfirst: bool | None, timezone: str | None
    ) -> Stamps:
        """Return the times, with those of `wall` for the rows that were not added."""
        spelt, clock_texts = self._texts
        dates = list(map(parse_date, spelt))
        named = {d: text.strip() for d, text in zip(dates, spelt, strict=True) if d}
        is_day_first = _is_day_first(named, dayfirst)
        numbers = _count_days(named, is_day_first, dayfirst)
        days = np.array([numbers[d] if d else None for d in [*dates, None]], "M8[D]")
        clocks = [parse_clock(text or "0:00") for text in clock_texts]
        stamps = _spread_clocks([*clocks, None], self._codes[1], timezone)
        since_midnight = stamps.wall.view("timedelta64[ns]")
        times = days.astype("M8[ns]")[self._codes[0]] + since_midnight
        np.copyto(wall, times, where=self._codes[0] >= 0)
        has_order = not all(date.ordered or date.day == date.month for date in named)
        return replace(stamps, wall=wall, dayfirst=is_day_first if has_order else None)


def _split_alike(cells: pd.Series) -> list[pd.Series] | None:
    """Cut text that Arrow holds without making Python strings, if it is uniform."""
    if getattr(cells.dtype, "storage", None) != "pyarrow":
        return None
    date, clock = split_stamp(cells.iloc[0])
    dates, clocks = cells.str.slice(0, len(date)), cells.str.slice(len(date))
    is_alike = re.match(r"\d\d:", clock) and (clocks.str.slice(2, 3) == ":").all()
    if is_alike and all(
        text[-1:] in " T" and parse_date(text) for text in dates.unique()
    ):
        return [dates, clocks]
    return None


def _split_each(cells: pd.Series) -> list[NDArray[Any]]:
    texts = [
        cell if type(cell) is str else str(cell) for cell in cells.to_numpy(object)
    ]
    halves = np.array([split_stamp(text) for text in texts], dtype=object)
    codes, distinct = pd.factorize(halves[:, 0])
    unread = np.array([parse_date(text) is None for text in distinct])[codes]
    # No time of day is as long as a period that ends with a second date and time.
    if len(halves[0, 1]) > 20:
        unread |= [" - " in text or "\u2013" in text for text in halves[:, 1]]
    for row in np.flatnonzero(unread).tolist():
        halves[row] = split_stamp(rewrite_stamp(texts[row]))
    return [halves[:, 0], halves[:, 1]]


def _spread_clocks(
    clocks: Sequence[Clock | None], codes: NDArray[Any], timezone: str | None
) -> Stamps:
    nanoseconds = np.array([c.nanoseconds if c else _NAT for c in clocks], np.int64)
    offsets, unknown = clock_offsets(clocks, timezone)
    stamps = Stamps.of(nanoseconds[codes].view("datetime64[ns]"))
    if np.isfinite(offsets).any():
        stamps.offset = offsets[codes]
    return replace(stamps, unknown_zone=unknown)


def _count_days(
    dates: dict[Date, str], is_day_first: bool, dayfirst: bool | None
) -> dict[Date, int | None]:
    """Return days since 1970, with one order of day and month for the whole file."""
    days = {
        date: _day_number(date.year, date.month, date.day)
        if is_day_first or date.ordered
        else _day_number(date.year, date.day, date.month)
        for date in dates
    }
    if dates and all(date.short_year for date in dates):
        _check_year_is_last(dates, list(days.values()), dayfirst)
    return days


def _day_number(year: int, month: int, day: int) -> int | None:
    try:
        number = datetime.date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return None
    return number if 1900 <= year < 2200 else None


def _is_day_first(dates: dict[Date, str], dayfirst: bool | None) -> bool:
    open_ = {d: text for d, text in dates.items() if not d.ordered and d.day != d.month}
    day_first = next((t for d, t in open_.items() if d.month <= 12 < d.day), None)
    month_first = next((t for d, t in open_.items() if d.day <= 12 < d.month), None)
    if day_first and month_first:
        raise ReaderError(
            f"{quote(day_first)} has the day first, but {quote(month_first)} the "
            "month. Write all dates in one order."
        )
    if proof := day_first or month_first:
        if dayfirst is not None and dayfirst != bool(day_first):
            raise ReaderError(
                f"dayfirst={dayfirst} does not fit the date {quote(proof)}."
            )
        return bool(day_first)
    if open_ and dayfirst is None:
        raise ReaderError(
            f"In dates such as {quote(next(iter(open_.values())))}, the day or the "
            "month may be first. Pass dayfirst=True or dayfirst=False."
        )
    return bool(dayfirst)


def _check_year_is_last(
    dates: dict[Date, str], days: list[int | None], dayfirst: bool | None
) -> None:
    """Refuse 24-03-05, 24-03-06, which would be read as a year apart."""
    other = [_day_number(full_year(d.day), d.month, d.year % 100) for d in dates]
    if None in other or None in days:
        return
    date, text = next(iter(dates.items()))
    span, other_span = np.ptp(np.array(days)), np.ptp(np.array(other))
    undecided = dayfirst is None and not date.ordered and "." not in text
    if other_span < span or (other_span == span and undecided and "-" in text):
        raise ReaderError(
            f"In dates such as {quote(text)}, the year may be first or last. Pass "
            "date_format=, such as '%y-%m-%d %H:%M:%S'."
        )
