"""Put a history's times on one clock, through offsets and clock changes."""

import zoneinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skhydro._utils._typing import BoolArray, IntArray
from skhydro.exceptions import ReaderError
from skhydro.io._common._dates import Stamps
from skhydro.io._common._request import Request

_MINUTE = np.timedelta64(60, "s")


def check_timezone(timezone: str | None) -> None:
    """Raise unless `timezone` is None or names a zone."""
    try:
        if timezone is not None:
            zoneinfo.ZoneInfo(timezone)
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(
            f"timezone={timezone!r} is not known. Give a name such as 'Europe/Zagreb' "
            "or 'UTC'."
        ) from None


def result_zone(stamps: Stamps, timezone: str | None) -> str | None:
    """Return the zone of the index: the one asked for, UTC for offsets, or none."""
    if timezone or not stamps.has_offsets():
        return timezone
    if (plain := np.isnan(stamps.offset) & ~np.isnat(stamps.wall)).any():
        raise ReaderError(
            "Some times have an offset from UTC, but "
            f"{pd.Timestamp(stamps.wall[plain][0])} has none. "
            "Name the zone of those without with timezone=."
        )
    return "UTC"


def to_instants(
    stamps: Stamps, rows: IntArray | slice, timezone: str | None, request: Request
) -> NDArray[np.datetime64]:
    """Return the times of one series of readings: in UTC, if they have a zone."""
    part = Stamps(stamps.wall[rows], stamps.offset[rows])
    has_offsets = part.has_offsets()
    times = part.utc() if has_offsets else part.wall
    # Whole numbers are compared several times as fast as dates.
    ticks = part.wall.view(np.int64)
    if (ticks[1:] < ticks[:-1]).any():
        if not (stamps.in_utc or has_offsets or timezone):
            _note_clock_change(times, request)
        _check_half_days(part.wall)
    if timezone and not stamps.in_utc:
        local, times = np.isnan(part.offset), times.copy()
        times[local] = _localize(part.wall[local], timezone, request)
    return times


def note_stray_times(times: NDArray[np.datetime64], request: Request) -> None:
    """Point out a few times far from the rest, as after a reset. They are sorted."""
    if len(times) < 5:
        return
    few = max(len(times) // 100, 1)
    first, last = times[few], times[-few - 1]
    reach = max(last - first, 300 * 24 * 60 * _MINUTE)
    ends = np.r_[times[:few], times[-few:]]
    if len(stray := ends[(first - ends > reach) | (ends - last > reach)]):
        request.notes.append(
            f"{len(stray)} time(s) lie far from the rest, first "
            f"{pd.Timestamp(stray[0])}, and were kept. Check the clock or the year."
        )


def _localize(
    wall: NDArray[np.datetime64], timezone: str, request: Request
) -> NDArray[np.datetime64]:
    index = pd.DatetimeIndex(wall)

    def as_utc(summer: bool) -> NDArray[np.datetime64]:
        flags = np.full(len(index), summer)
        zoned = index.tz_localize(timezone, ambiguous=flags, nonexistent="NaT")
        return zoned.tz_convert(None).to_numpy()

    one, other = as_utc(True), as_utc(False)
    early, late = np.minimum(one, other), np.maximum(one, other)
    if (skipped := np.isnat(early)).any():
        raise ReaderError(
            f"{index[skipped][0]} does not exist in timezone={timezone!r}: the clocks "
            "skip it. For a clock that stays on winter time, give a fixed zone, such "
            "as 'Etc/GMT-1' for UTC+1."
        )
    twice = np.flatnonzero(early != late)
    if len(wall) and wall[0] > wall[-1]:
        twice = twice[::-1]
    days = wall[twice].astype("datetime64[D]")
    for day in np.unique(days):
        rows = twice[days == day]
        second = _second_pass(wall[rows])
        early[rows[second]] = late[rows[second]]
        if not second.any():
            request.notes.append(
                f"The clocks went back on {day}, and the file shows that hour once. "
                "Its times were taken as the first of the two."
            )
    return early


def _second_pass(wall: NDArray[np.datetime64]) -> BoolArray:
    """Mark the times that were written after the clocks went back."""
    back = np.r_[False, wall[1:] < wall[:-1]]
    return back.cumsum() > 0 if back.any() else pd.Index(wall).duplicated()


def _note_clock_change(wall: NDArray[np.datetime64], request: Request) -> None:
    """Point out a lone step back of up to an hour, at night."""
    wall = wall[::-1] if len(wall) and wall[0] > wall[-1] else wall
    back = np.flatnonzero(wall[1:] < wall[:-1])
    if len(back) > 1 + len(wall) // 100:
        return
    for row in back[:100]:
        after = pd.Timestamp(wall[row + 1])
        if wall[row] - wall[row + 1] <= 60 * _MINUTE and after.hour in (23, 0, 1, 2, 3):
            request.notes.append(
                f"The time steps back to {after}, so sorting mixes two stretches. If "
                "the clocks went back, name their zone with timezone=."
            )
            return


def _check_half_days(wall: NDArray[np.datetime64]) -> None:
    """Refuse a 12-hour clock without AM and PM, on which 1:00 follows 12:59."""
    back = np.flatnonzero(wall[1:] < wall[:-1])
    if not len(back):
        return
    hours = (wall - wall.astype("datetime64[D]")) // (60 * _MINUTE)
    if 2 * len(back) > len(wall):
        wall, hours = wall[::-1], hours[::-1]
        back = np.flatnonzero(wall[1:] < wall[:-1])
    noon = (hours[back] == 12) & (hours[back + 1] == 1)
    if len(back) and noon.all() and ((hours >= 1) & (hours <= 12)).all():
        raise ReaderError(
            f"{pd.Timestamp(wall[back[0] + 1])} follows {pd.Timestamp(wall[back[0]])}, "
            "and no hour is above 12. Export a 24-hour clock, or one with AM and PM."
        )
