"""Monthly averages of orbit features and levels (the paper's Table 1)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._history import read_tag
from skhydro._utils._time import as_time_index
from skhydro.shaft._ellipse import wrap

_PERIODS = {"inclination": 180.0, "phase": 360.0}


def monthly_table(
    features: pd.DataFrame, times: ArrayLike | None = None
) -> pd.DataFrame:
    """Give each column's mean, standard deviation and count by calendar month.

    Columns whose names end in "inclination" or "phase" are averaged as angles, so
    that inclinations of 179° and 1° give 0°. Theirs is the circular standard
    deviation, which grows past 60° for an angle that points nowhere, as a circle's.

    Parameters
    ----------
    features : DataFrame
        One row per block: orbit features, levels, power. Missing values are skipped.
    times : array-like of dates, default=None
        The time of each row. None means the index.

    Returns
    -------
    table : DataFrame
        One row per month with data, and the columns (name, "mean"), (name, "std")
        and (name, "count").

    Examples
    --------
    >>> import pandas as pd
    >>> from skhydro.shaft import monthly_table
    >>> features = pd.DataFrame({"1x_inclination": [178.0, 4.0]})
    >>> table = monthly_table(features, ["2021-01-05", "2021-01-20"])
    >>> table["1x_inclination", "mean"].round().tolist()
    [1.0]
    """
    if not isinstance(features, pd.DataFrame):
        raise ValueError(
            "features must be a DataFrame, whose names tell which columns are angles. "
            "Use set_output(transform='pandas')."
        )
    index = (
        as_time_index(features.index, "The index")
        if times is None
        else as_time_index(times, "times")
    )
    if (
        not isinstance(index, pd.DatetimeIndex)
        or index.hasnans
        or len(index) != len(features)
    ):
        raise ValueError("Each row needs a date: give a DatetimeIndex, or times=.")
    months = index.tz_localize(None).to_period("M").rename("month")
    tables = {}
    for position, name in enumerate(features.columns):
        values = pd.Series(read_tag(features, position), index=months)
        table = values.groupby(level=0).agg(["mean", "std", "count"])
        if period := _PERIODS.get(str(name).rpartition("_")[2]):
            to_radians = 2 * np.pi / period
            cos, sin = (
                f(values * to_radians).groupby(level=0).mean() for f in (np.cos, np.sin)
            )
            length = np.hypot(cos, sin).clip(1e-300, 1)
            table["mean"] = wrap(np.arctan2(sin, cos) / to_radians, period)
            deviation = np.sqrt(np.abs(2 * np.log(length))) / to_radians
            table["std"] = deviation.where(table["count"] > 1)
        tables[name] = table
    return pd.concat(tables, axis="columns")
