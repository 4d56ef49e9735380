"""Vibration statistics per working period and state (section 5 of the paper)."""

from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._history import (
    TAG,
    TAGS,
    Tag,
    Tags,
)
from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._states import OperatingState as State
from skhydro._utils._tag_faults import REASONS, USED
from skhydro._utils._time import to_dates, to_seconds, zone_of
from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._validation import POSITIVE
from skhydro.operation._running_rows import TagSamples, read_labeled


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

    See Also
    --------
    summarize_maintenance : These means, compared before and after maintenance.

    Examples
    --------
    >>> from skhydro import OperatingStateLabeler, make_plant_history, summarize_periods
    >>> data = make_plant_history(n_periods=1, pattern="constant", random_state=0)
    >>> labeled = OperatingStateLabeler("power").fit_transform(data.history)
    >>> summarize_periods(labeled, "vibration")["state"].tolist()
    ['start_up', 'steady', 'shut_down']
    """
    running, power_values, columns = read_labeled(labeled, vibration, power, interval)
    frame = running.frame
    tables = []
    for column in columns:
        samples = running.samples(column, frozen_duration)
        table = _summarize(
            samples, running.periods[samples.rows], power_values[samples.rows]
        )
        table.insert(0, "tag", frame.columns[column])
        tables.append(table)
    summary = pd.concat(tables, ignore_index=True)
    zone = zone_of(frame.index)
    return summary.assign(
        state=State.names(summary["state"]),
        start=to_dates(summary["start"], zone),
        end=to_dates(summary["end"], zone),
    )


@validate_params(
    {
        "vibration": TAGS,
        "power": TAG,
        "frozen_duration": [POSITIVE, None],
        "interval": [POSITIVE, None],
    },
    prefer_skip_nested_validation=True,
)
def summarize_maintenance(
    labeled: pd.DataFrame,
    maintenance: Any,
    vibration: Tags = None,
    *,
    power: Tag | None = None,
    frozen_duration: float | None = None,
    interval: float | None = None,
) -> pd.DataFrame:
    """Compare each tag before and after maintenance, in each operating state.

    This is the comparison of Lang, Nilsson and Mao (2024, section 5). The readings are
    averaged within each working period, and those means are then averaged, so that each
    start counts once. Load is not taken out: for the change at equal load, see
    :attr:`VibrationTrend.maintenance_report_`.

    Parameters
    ----------
    labeled : DataFrame
        The output of :meth:`OperatingStateLabeler.transform`.
    maintenance : date or list of dates
        When the work was done. Each is compared back to the date before it, and on to
        the date after it. For a history without dates, give seconds.
    vibration, power, frozen_duration, interval
        As in :func:`summarize_periods`.

    Returns
    -------
    summary : DataFrame
        One row per `tag`, `date` and `state`: "start_up", "steady", "transient" (load
        changes and regulation) or "shut_down". It has the means `before` and `after`,
        their `change`, the spread between periods (`std_before`, `std_after`), and the
        number of periods (`n_before`, `n_after`). A dead sensor has no means.

    Examples
    --------
    >>> from skhydro import OperatingStateLabeler, make_plant_history
    >>> from skhydro.operation import summarize_maintenance
    >>> data = make_plant_history(
    ...     n_periods=20, interval=30, wear=0.02, maintenance=[15], random_state=0
    ... )
    >>> labeled = OperatingStateLabeler("power").fit_transform(data.history)
    >>> table = summarize_maintenance(labeled, data.maintenance, "vibration")
    >>> table["state"].tolist()
    ['start_up', 'steady', 'transient', 'shut_down']
    >>> bool(table["change"][1] < -0.05)
    True
    """
    running, _, columns = read_labeled(labeled, vibration, power, interval)
    zone = zone_of(running.frame.index)
    dates = np.unique(to_seconds(maintenance, zone, "maintenance"))
    if not len(dates):
        raise ValueError("maintenance holds no date.")
    states = [state.value for state in State if state > State.STOPPED]
    tables = []
    for column in columns:
        samples = running.samples(column, frozen_duration)
        used = (samples.faults == USED) & (not samples.is_dead)
        eras = np.searchsorted(dates, samples.seconds[used], side="right")
        keys = [eras, samples.states[used], running.periods[samples.rows[used]]]
        means = pd.Series(samples.values[used]).groupby(keys).mean()
        found = means.groupby(level=[0, 1]).agg(["mean", "std", "count"])
        for era, date in enumerate(dates):
            before, after = (
                found.reindex([(number, state) for state in states]).to_numpy().T
                for number in (era, era + 1)
            )
            table = {
                "tag": running.frame.columns[column],
                "date": date,
                "state": State.names(states),
                "before": before[0],
                "after": after[0],
                "change": after[0] - before[0],
                "std_before": before[1],
                "std_after": after[1],
                "n_before": np.nan_to_num(before[2]).astype(np.intp),
                "n_after": np.nan_to_num(after[2]).astype(np.intp),
            }
            tables.append(pd.DataFrame(table))
    summary = pd.concat(tables, ignore_index=True)
    return summary.assign(date=to_dates(summary["date"], zone))


def _summarize(
    samples: TagSamples, periods: IntArray, power: FloatArray
) -> pd.DataFrame:
    """Return one tag's statistics for each period and state."""
    counts = {f"n_{name}": samples.faults == code for code, name in enumerate(REASONS)}
    columns = {
        "period": periods,
        "state": samples.states,
        "time": samples.seconds,
        "power": power,
        "value": np.where(samples.faults == USED, samples.values, np.nan),
    }
    groups = pd.DataFrame(columns | counts, copy=False).groupby(["period", "state"])
    table = groups.agg(
        start=("time", "min"),
        end=("time", "max"),
        power=("power", "mean"),
        mean=("value", "mean"),
        std=("value", "std"),
        **{name: (name, "sum") for name in counts},
    )
    return table.reset_index().astype({"period": np.intp})
