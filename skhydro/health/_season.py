"""Whether training covered the time of year that is judged."""

import calendar
import warnings

import numpy as np
import pandas as pd

from skhydro._utils._time import DAY
from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import listing
from skhydro.exceptions import HistoryWarning

_YEAR = 365.25
# Half a season, in days.
_NEAR = 46


def days_of(seconds: FloatArray) -> FloatArray:
    """Return the days, counted from 1970, on which these sorted times fall."""
    days = seconds // DAY
    return days[np.diff(days, prepend=-np.inf) > 0]


def warn_of_new_season(trained: FloatArray, judged: FloatArray) -> None:
    """Warn if a judged day lies far, in the calendar, from every day of training."""
    if not len(trained):
        return
    apart = np.abs(judged[:, None] % _YEAR - np.unique((trained % _YEAR).round()))
    new = judged[np.minimum(apart, _YEAR - apart).min(axis=1) > _NEAR]
    if len(new):
        months = pd.to_datetime(new, unit="D").month.unique()
        warnings.warn(
            "Training did not cover the season of the readings from "
            f"{listing((calendar.month_name[month] for month in months), 12)}. Warmer "
            "or colder water and air can then look like a fault that many tags share. "
            "Train on that season too.",
            HistoryWarning,
            stacklevel=4,
        )
