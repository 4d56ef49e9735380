"""Vibration statistics per working period and state (section 5 of the paper)."""

import numpy as np
import pandas as pd

from skhydro._utils._history import (
    TAG,
    TAGS,
    Tag,
    Tags,
    check_history,
    find_power,
    read_times,
)
from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._states import OperatingState as State
from skhydro._utils._tag_faults import REASONS, USED
from skhydro._utils._time import to_dates, zone_of
from skhydro._utils._validation import POSITIVE
from skhydro.operation._readings import LABEL_COLUMNS, Readings, find_vibration


@validate_params(
    {
        "vibration": TAGS,
        "power": TAG,
        "frozen_duration": [POSITIVE, None],
        "interval": [POSITIVE, None],
    },
    prefer_skip_nested_validation=True,
)
def summarize_periods(
    labeled: pd.DataFrame,
    vibration: Tags = None,
    *,
    power: Tag | None = None,
    frozen_duration: float | None = None,
    interval: float | None = None,
) -> pd.DataFrame:
    """Tabulate each vibration tag by working period and operating state.

    Readings that are missing, zero or frozen are left out and counted. The tags are
    levels: a negative one counts as missing, and one under 2 % of the usual as zero.
    Rows in which the unit is stopped, or its state is unknown, belong to no period.

    Parameters
    ----------
    labeled : DataFrame
        The output of :meth:`OperatingStateLabeler.transform`.
    vibration : str, int or list of them, default=None
        Names or positions of the tags. None means every column but power.
    power : str or int, default=None
        Name or position of the power column. None means the first.
    frozen_duration : float, default=None
        A tag that holds one value for this many seconds of running is frozen. None
        means the longest of 600 s, 20 readings, and eight times the tag's usual repeat.
    interval : float, default=None
        Seconds between rows, for a history without an index of times.

    Returns
    -------
    summary : DataFrame
        One row per `tag`, `period` and `state` (its name, in lower case), with the
        `start` and `end` of those rows and their mean `power`; the tag's `mean` and
        sample `std`; and the counts `n_used`, `n_missing`, `n_zero` and `n_frozen`.

    Examples
    --------
    >>> from skhydro import OperatingStateLabeler, make_plant_history, summarize_periods
    >>> data = make_plant_history(n_periods=1, pattern="constant", random_state=0)
    >>> labeled = OperatingStateLabeler("power").fit_transform(data.history)
    >>> summarize_periods(labeled, "vibration")["state"].tolist()
    ['start_up', 'steady', 'shut_down']
    """
    frame = check_history(labeled)
    if not set(LABEL_COLUMNS) <= set(frame.columns):
        raise ValueError(
            "The history has no 'period' and 'state' columns. Pass the output of "
            "OperatingStateLabeler.transform."
        )
    power_column = find_power(frame, power)
    columns = find_vibration(frame, vibration, power_column)
    if not columns:
        raise ValueError("There is no vibration tag to summarize.")
    readings = Readings(frame, read_times(frame, interval))
    rows = pd.DataFrame(
        {
            "period": readings.periods,
            "state": readings.states,
            "time": readings.seconds,
            "power": readings.values(power_column),
        }
    )
    tables = []
    for column in columns:
        values, faults = readings.screen(column, frozen_duration)
        counts = {f"n_{reason}": faults == code for code, reason in enumerate(REASONS)}
        table = (
            rows.assign(value=np.where(faults == USED, values, np.nan), **counts)
            .groupby(["period", "state"], as_index=False)
            .agg(
                start=("time", "min"),
                end=("time", "max"),
                power=("power", "mean"),
                mean=("value", "mean"),
                std=("value", "std"),
                **{name: (name, "sum") for name in counts},
            )
        )
        table.insert(0, "tag", frame.columns[column])
        tables.append(table)
    summary = pd.concat(tables, ignore_index=True)
    zone = zone_of(frame.index)
    return summary.assign(
        state=summary["state"].map(
            {state.value: state.name.lower() for state in State}
        ),
        start=to_dates(summary["start"], zone),
        end=to_dates(summary["end"], zone),
    )
