"""The one clock on which a state folder keeps the times of all its files."""

import time
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._time import index_seconds, to_dates, zone_of
from skhydro._utils._typing import FloatArray


class Clock:
    """Turns dates into seconds and back, by the settings in a state's notes.

    The first dated file decides whether the clock has a zone. Where dates with and
    without a zone meet, those without are in the `timezone` option, or else in this
    computer's zone. Until a dated file comes, times are seconds of recording.
    """

    def __init__(self, notes: dict[str, Any]) -> None:
        self._notes = notes

    def zone_for(self, dates: pd.DatetimeIndex) -> str:
        """Return the clock's zone, or the one that it would take from these dates."""
        if self._notes["zone"] is not None:
            return str(self._notes["zone"])
        return str(self._notes["timezone"] or zone_of(dates))

    def adopt(self, zone: str, undated_until: float | None) -> None:
        """Go by dates from here on, unless the clock does already."""
        if self._notes["zone"] is None:
            self._notes.update(zone=zone, undated_until=undated_until)

    def seconds(self, dates: pd.DatetimeIndex) -> FloatArray:
        """Return the place of each date on this clock."""
        has_zone = bool(self.zone_for(dates))
        if has_zone and dates.tz is None:
            dates = self._localize(dates)
        elif not has_zone and dates.tz is not None:
            dates = dates.tz_convert(self._plant_zone()).tz_localize(None)
        return np.asarray(index_seconds(dates)).round(3)

    def since_1970(self, seconds: float) -> float:
        """Return a dated place on this clock as the computer counts time."""
        if self._notes["zone"]:
            return seconds
        return float(self._localize(to_dates([seconds], ""))[0].timestamp())

    def show(self, seconds: ArrayLike) -> pd.Series:
        """Return times for a table: dates where the files had them, or else seconds."""
        values = np.asarray(seconds, dtype=np.float64).round(6)
        shown = pd.Series(to_dates(values, self._notes["zone"]))
        until = self._notes["undated_until"]
        if until is not None and (is_undated := values <= until).any():
            return shown.astype(object).mask(is_undated, pd.Series(values))
        return shown

    def age(self) -> float:
        """Return the seconds since the newest data, or since the state was started."""
        newest = self._notes["newest"]
        since = self._notes["created"] if newest is None else newest
        return max(0.0, time.time() - float(since))

    def _localize(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        # The hour that comes twice in autumn is taken as the first of the two.
        return dates.tz_localize(
            self._plant_zone(),
            ambiguous=np.ones(len(dates), dtype=bool),
            nonexistent="shift_forward",
        )

    def _plant_zone(self) -> str:
        return str(self._notes["timezone"] or "tzlocal()")
