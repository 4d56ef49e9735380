"""The offsets from UTC that a column's times of day state, or only seem to."""

import datetime
import zoneinfo
from collections import Counter
from collections.abc import Sequence

import numpy as np

from skhydro._utils._typing import FloatArray
from skhydro.io._common._date_text import Clock

_DAY = 86_400


def clock_offsets(
    clocks: Sequence[Clock | None], timezone: str | None
) -> tuple[FloatArray, str]:
    """Return each clock's offset in seconds or NaN, and any name that is not known.

    A name that the plant's `timezone` uses has the offset that it has there.
    """
    if _are_periods([c for c in clocks if c and c.end is not None]):
        clocks = [None if c and c.end is not None else c for c in clocks]
    own = _names_of(timezone) if timezone and any(c and c.zone for c in clocks) else {}
    offsets = [own.get(c.zone, c.offset) if c else None for c in clocks]
    known = {*own, (timezone or "").upper()}
    unknown = (c.zone for c in clocks if c and c.offset is None and c.zone not in known)
    # The database has only numbers for some zones, where people write BRT or such.
    is_nameless = bool(own) and not any(map(str.isalpha, own))
    name = "" if is_nameless else next(filter(None, unknown), "")
    return np.array(offsets, dtype=np.float64), name


def _are_periods(clocks: Sequence[Clock]) -> bool:
    """Tell periods such as "00:00-01:00" from times that are an hour behind UTC.

    An offset stays while the time goes on. The end of a period moves with its start.
    """
    # No zone is more than 12 hours behind.
    if any(c.offset is None or c.offset < -_DAY / 2 for c in clocks):
        return True
    if len({c.end for c in clocks}) < 2:
        return False
    lengths = Counter(((c.end or 0) - c.nanoseconds // 10**9) % _DAY for c in clocks)
    return 3 * max(lengths.values()) > 2 * len(clocks)


def _names_of(timezone: str) -> dict[str, float | None]:
    """Return the names of a zone's summer and winter time, with their offsets.

    A name whose offset has changed over the years has None, and leaves it to the zone.
    """
    zone = zoneinfo.ZoneInfo(timezone)
    names: dict[str, float | None] = {}
    for year in range(1990, 2040):
        for month in (1, 7):
            time = datetime.datetime(year, month, 15, tzinfo=zone)
            name, offset = time.tzname() or "", time.utcoffset() or datetime.timedelta()
            if names.setdefault(name, offset.total_seconds()) != offset.total_seconds():
                names[name] = None
    return names
