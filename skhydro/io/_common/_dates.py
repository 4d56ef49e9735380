"""Columns of dates: text, spreadsheet serials and epoch counts."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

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

_T = TypeVar("_T")
ISO_STAMP = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d(:\d\d)?(\.\d+)?")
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
    """

    wall: NDArray[np.datetime64]
    offset: FloatArray
    in_utc: bool = False

    @classmethod
    def of(cls, times: Any) -> "Stamps":
        """Wrap times that pandas has read."""
        index = pd.DatetimeIndex(times)
        offset = np.full(len(index), np.nan if index.tz is None else 0.0)
        index = index if index.tz is None else index.tz_convert(None)
        return cls(index.as_unit("ns").to_numpy(copy=True), offset)

    def utc(self) -> NDArray[np.datetime64]:
        """Return the times less their offsets, where they have any."""
        return self.wall - np.nan_to_num(self.offset).astype("timedelta64[s]")


def read_stamps(
    column: pd.Series, dayfirst: bool | None, date_format: str | None = None
) -> Stamps:
    """Read dates with or without a time of day. Unreadable cells become NaT."""
    if column.dtype.kind == "M":
        return Stamps.of(column)
    if date_format is None and (times := _cast_iso(column)) is not None:
        return Stamps.of(times)
    cells = column.to_numpy(dtype=object)
    if date_format is not None:
        return _read_with_format(cells, date_format)
    stamps = _read_iso(cells)
    rows = np.flatnonzero(np.isnat(stamps.wall))
    rows = rows[pd.notna(cells[rows])]
    if len(rows):
        texts = [cell if type(cell) is str else str(cell) for cell in cells[rows]]
        stamps.wall[rows], stamps.offset[rows] = _read_texts(texts, dayfirst)
    return stamps


def read_clocks(column: pd.Series) -> Stamps:
    """Read times of day, as times on 1 January 1970."""
    codes, cells = pd.factorize(column.to_numpy(dtype=object))
    clocks = [parse_clock(_clock_text(cell)) for cell in cells]
    nanoseconds, offset = _spread_clocks([*clocks, None], codes)
    return Stamps(nanoseconds.view("datetime64[ns]"), offset)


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
        return _from_seconds(seconds, 0 if whole else 3)
    if epoch_unit(*(np.array([low, high]) - _TICKS_OF_EPOCH) / 1e7) == 1:
        return _from_seconds((values - _TICKS_OF_EPOCH) / 1e7, 4)
    if unit := epoch_unit(float(low), float(high)):
        stamps = _from_seconds(values / round(1 / unit), 6)
        return Stamps(stamps.wall, stamps.offset, in_utc=True)
    for scale in (1, 1e4, 1e6):
        if low / scale >= 1980e4 and high / scale < 2060e4 and not (known % 1).any():
            stamps = read_stamps(pd.Series([f"{x:.0f}" for x in values]), None)
            return stamps if (~np.isnat(stamps.wall)).sum() == len(known) else None
    return None


def _from_seconds(seconds: FloatArray, digits: int) -> Stamps:
    ticks = np.round(np.nan_to_num(seconds) * 10**digits).astype(np.int64)
    nanoseconds = np.where(np.isnan(seconds), _NAT, ticks * 10 ** (9 - digits))
    return Stamps(nanoseconds.view("datetime64[ns]"), np.full(len(seconds), np.nan))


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


def _read_iso(cells: NDArray[Any]) -> Stamps:
    """Read the cells in the first one's form if that is ISO, as pandas does quickly."""
    match = ISO_STAMP.fullmatch(str(cells[0])) if len(cells) else None
    if not match or pd.api.types.infer_dtype(cells) != "string":
        return Stamps.of(np.full(len(cells), np.datetime64("NaT", "ns")))
    form = f"%Y-%m-%d{match[1]}%H:%M{':%S' * bool(match[2])}{'.%f' * bool(match[3])}"
    times = pd.to_datetime(cells, format=form, errors="coerce", cache=False)
    return Stamps.of(_in_range(times))


def _in_range(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return times.where((times >= "1900-01-01") & (times < "2200-01-01"))


def _read_texts(
    texts: Sequence[str], dayfirst: bool | None
) -> tuple[NDArray[np.datetime64], FloatArray]:
    """Read each distinct date and time of day once: there are few of either."""
    halves = np.array([split_stamp(text) for text in texts], dtype=object)
    date_codes, _, dates = _parse_distinct(halves[:, 0], parse_date)
    unread = np.array([date is None for date in dates])[date_codes]
    for row in np.flatnonzero(unread).tolist():
        halves[row] = split_stamp(rewrite_stamp(texts[row]))
    date_codes, spelt, dates = _parse_distinct(halves[:, 0], parse_date)
    clock_codes, _, clocks = _parse_distinct(
        halves[:, 1], lambda text: parse_clock(text or "0:00")
    )
    days = np.array(_count_days(dates, spelt, dayfirst), dtype=np.float64)[date_codes]
    nanoseconds, offset = _spread_clocks(clocks, clock_codes)
    known = np.isfinite(days) & (nanoseconds != _NAT)
    nanoseconds[known] += days[known].astype(np.int64) * 86_400 * 10**9
    nanoseconds[~known] = _NAT
    return nanoseconds.view("datetime64[ns]"), offset


def _parse_distinct(
    texts: NDArray[Any], parse: Callable[[str], _T]
) -> tuple[IntArray, NDArray[Any], list[_T]]:
    codes, spelt = pd.factorize(texts)
    return codes, spelt, [parse(text) for text in spelt]


def _spread_clocks(
    clocks: Sequence[Clock | None], codes: IntArray
) -> tuple[NDArray[np.int64], FloatArray]:
    nanoseconds = np.array([c.nanoseconds if c else _NAT for c in clocks], np.int64)
    offsets = np.array([c.offset if c else None for c in clocks], np.float64)
    return nanoseconds[codes], offsets[codes]


def _count_days(
    dates: Sequence[Date | None], spelt: Iterable[str], dayfirst: bool | None
) -> list[int | None]:
    """Return days since 1970, with one order of day and month for the whole file."""
    named = {
        date: text.strip() for date, text in zip(dates, spelt, strict=True) if date
    }
    swap = not _is_day_first(named, dayfirst)
    days = {
        date: _day_number(date.year, date.day, date.month)
        if swap and not date.ordered
        else _day_number(date.year, date.month, date.day)
        for date in named
    }
    if named and all(date.short_year for date in named):
        _check_year_is_last(named, list(days.values()), dayfirst)
    return [days[date] if date else None for date in dates]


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
