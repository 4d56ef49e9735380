"""Times as seconds, so that fitted state holds plain numbers, and back as dates."""

import re
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._typing import FloatArray

DAY = 86_400.0
# Nanosecond timestamps end in 2262.
_LATEST = 9.2e9


def index_seconds(index: pd.Index) -> FloatArray | None:
    """Return an index of times in seconds, NaN for NaT, or None for another index.

    Dates count from 1970, in UTC if they have a zone.
    """
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        index = index - pd.Timestamp(0, unit="s", tz="UTC" if index.tz else None)
    if isinstance(index, pd.TimedeltaIndex):
        return np.asarray(index / pd.Timedelta(seconds=1), dtype=np.float64)
    return None


def zone_of(index: pd.Index) -> str | None:
    """Name an index's clock: a time zone, "" for dates without one, else None."""
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    if getattr(index, "tz", None) is None:
        return ""
    try:
        pd.Timestamp(0, tz=str(index.tz))
    except (KeyError, ValueError):
        return "UTC"
    return str(index.tz)


def as_time_index(times: Any, name: str) -> pd.Index:
    """Return times as an index, in which text and date objects have become dates."""
    index = pd.Index(times)
    if not len(index) or index.inferred_type not in ("string", "date", "datetime"):
        return index
    try:
        return pd.to_datetime(index, format="ISO8601")
    except ValueError as error:
        raise ValueError(
            f"{name} holds text that is not a date with the year first, or mixes time "
            f"zones; it starts with {index[0]!r}. Convert it with pandas.to_datetime."
        ) from error


def to_seconds(times: Any, zone: str | None, name: str) -> FloatArray:
    """Read an argument that holds one time or several on the clock `zone`."""
    seconds = []
    for time in [times] if np.ndim(times) == 0 else times:
        if isinstance(time, timedelta | np.timedelta64):
            time = pd.Timedelta(time).total_seconds()
        is_number = isinstance(time, Real)
        if is_number != (zone is None):
            raise ValueError(
                f"{name} holds {time!r}, but the data "
                + ("has no dates: give seconds." if zone is None else "has dates.")
            )
        seconds.append(time if is_number else _date_seconds(time, zone, name))
    if not np.isfinite(seconds).all():
        raise ValueError(f"{name} holds a missing time.")
    return np.array(seconds, dtype=np.float64)


def to_dates(seconds: ArrayLike, zone: str | None) -> Any:
    """Undo `index_seconds`. Without a clock, seconds stay seconds."""
    values = np.asarray(seconds, dtype=np.float64)
    if zone is None:
        return values
    values = np.where(np.abs(values) < _LATEST, values, np.nan)
    dates = pd.to_datetime(np.round(values * 1e3), unit="ms")
    return dates.tz_localize("UTC").tz_convert(zone) if zone else dates


def describe_clock(zone: str | None, dateless: str = "no dates") -> str:
    """Name the kind of a clock. Times on clocks of one kind can be compared."""
    if zone is None:
        return dateless
    return f"dates {'with' if zone else 'without'} a time zone"


def check_same_clock(fitted: str | None, given: str | None) -> None:
    """Raise unless new times can be compared with those seen in `fit`."""
    if describe_clock(fitted) != describe_clock(given):
        raise ValueError(
            f"X has {describe_clock(given)}, but the data seen in fit had "
            f"{describe_clock(fitted)}. Give both the same kind of index."
        )


def _date_seconds(time: Any, zone: str | None, name: str) -> float:
    # "05032025" also starts with four digits, but with no year that a plant ran in.
    if isinstance(time, str) and not re.match(r"\s*(1[89]|2[01])\d\d", time):
        raise ValueError(
            f"{name} holds {time!r}. Write dates with the year first, as '2024-03-01', "
            "so that day and month cannot be confused."
        )
    date = pd.Timestamp(time)
    if pd.isna(date):
        return np.nan
    if date.tz is not None and not zone:
        raise ValueError(f"{name} has a time zone, but the data has none.")
    if date.tz is None and zone:
        date = date.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return date.timestamp()
