"""The clock time of a recording's first sample, from whatever states it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skhydro.exceptions import ReaderError
from skhydro.io._common._date_text import stamp_kind
from skhydro.io._common._dates import Stamps, epoch_unit, read_stamps
from skhydro.io._common._names import words

_START = re.compile(
    r"(wf |recording |record |acquisition |measurement |trigger |log )?"
    r"(start(ed)?( (date|time|date ?time|timestamp|at))?|t ?0|time ?stamp|date ?time"
    r"|date and time|date|time|datum|zeit|uhrzeit|startzeit|recorded( at| on)?)"
    r"( utc)?"
)
_LABELLED = re.compile(r"\W*(T0|[^\W\d][^\d:=]*?)[\s:=,;]+(\d.*|\w{3,9}[ ,]+\d.*)")
# A logger whose clock was never set counts from 1904 or 1970.
_EARLIEST_YEAR = 1980


def start_from_stamps(stamps: Stamps) -> pd.Timestamp | None:
    """Return the first of some times: in UTC if its zone is known, or as written."""
    first = pd.Timestamp(stamps.utc()[0])
    if pd.isna(first) or first.year < _EARLIEST_YEAR:
        return None
    is_zoned = stamps.in_utc or np.isfinite(stamps.offset[0])
    return first.tz_localize("UTC") if is_zoned else first


def start_from_text(
    text: str, dayfirst: bool | None = None, date_format: str | None = None
) -> pd.Timestamp | None:
    """Return the time in a text, unless it lacks a time of day or is ambiguous."""
    if date_format is None and stamp_kind(text.strip()) != "stamp":
        return None
    try:
        return start_from_stamps(
            read_stamps(pd.Series([text.strip()]), dayfirst, date_format)
        )
    except ReaderError:
        return None


def start_from_value(value: Any) -> pd.Timestamp | None:
    """Return the time in a date, a text or a count since 1970, if it is one."""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, str):
        return start_from_text(value)
    if isinstance(value, np.datetime64):
        return start_from_text(str(value))
    is_number = isinstance(value, int | float | np.integer | np.floating)
    if is_number and (unit := epoch_unit(float(value), float(value))):
        return pd.Timestamp(round(float(value) * unit * 1e6), unit="us", tz="UTC")
    return None


def start_from_settings(settings: Mapping[str, Any]) -> pd.Timestamp | None:
    """Return the time in an attribute or a variable such as "start_time"."""
    named = (value for key, value in settings.items() if _START.fullmatch(words(key)))
    starts = (start_from_value(np.ravel(v)[0]) for v in named if np.size(v) == 1)
    return next((start for start in starts if start is not None), None)


def start_from_preamble(
    preamble: Sequence[str], dayfirst: bool | None = None
) -> pd.Timestamp | None:
    """Return the time in lines such as "Start: 2025-03-14 10:00", or in two of them.

    Only labels that name the start count, because "Exported" gives another moment.
    """
    found: dict[str, str] = {}
    for line in preamble:
        match = _LABELLED.fullmatch(line.strip()[:200])
        if match and _START.fullmatch(words(match[1])):
            # A value may be given once for each column.
            text = match[2].split(f" {match[1]}")[0].strip(" ,;")
            zone = " UTC" * words(match[1]).endswith("utc")
            if kind := stamp_kind(text):
                found.setdefault(kind, text + zone * (kind != "date"))
    joined = f"{found.get('date', '')} {found.get('clock', '')}"
    return start_from_text(found.get("stamp", joined), dayfirst)


def later(start: pd.Timestamp | None, seconds: float) -> pd.Timestamp | None:
    """Return a start plus some seconds, or None if either is unknown."""
    # The bound of 30 years keeps a damaged number from overflowing the calendar.
    if start is None or not abs(seconds) < 1e9:
        return None
    return start + pd.Timedelta(round(seconds * 1e9), "ns")
