"""The steps of `fit`, from a healthy history to all that judging needs."""

import warnings
from typing import Any

import numpy as np

from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._wording import count, listing, span
from skhydro.exceptions import BaselineWarning, SensorWarning
from skhydro.health._bands import learn_normal, learn_opening
from skhydro.health._judging import RELEARN, Learnt
from skhydro.health._operation import (
    JUDGED,
    LAG_REACH,
    Envelope,
    Operation,
    describe_operation,
    features_at,
    learn_condition_ranges,
)
from skhydro.health._persistence import HOLD, WINDOW_REACH, row_durations
from skhydro.health._regression import Sample, choose_sample
from skhydro.health._rows import Layout, Rows
from skhydro.health._sensors import (
    GOOD,
    check_sensors,
    drop_bad_conditions,
    learn_sensor,
)

# Five folds of fewer rows than this cannot measure an error.
_LEAST_ROWS = 20


def learn(
    rows: Rows,
    layout: Layout,
    envelope: Envelope,
    names: list[str],
    *,
    persistence: float,
    maintenance: FloatArray,
    regressor: Any,
    threshold: float,
) -> Learnt:
    """Learn the sensors, and the normal behaviour of the tags whose sensors work.

    `names` are those of all the history's columns.
    """
    interval = layout["interval"]
    running = np.flatnonzero(np.abs(rows.power) > envelope["min_power"])
    seconds = rows.seconds[running]
    condition_sensors, sensors = (
        [
            learn_sensor(seconds, values.take(running), interval, persistence)
            for values in table
        ]
        for table in (rows.conditions, rows.readings)
    )
    rows = drop_bad_conditions(rows, condition_sensors, envelope["max_gap"])[0]
    conditions = rows.conditions[:, running]
    for column, values in zip(layout["conditions"], conditions, strict=True):
        if np.isnan(values).all():
            raise ValueError(
                f"The condition {names[column]!r} has no readings in the healthy "
                "running. Leave it out, or choose another stretch."
            )
    learn_condition_ranges(envelope, conditions)
    learnt = Learnt(
        layout=layout,
        envelope=envelope,
        persistence=persistence,
        sensors=sensors,
        condition_sensors=condition_sensors,
        modelled=[],
        maintenance=maintenance,
        normal=None,
        trained=seconds[[0, -1]],
    )

    operation = describe_operation(rows, envelope)
    eras = np.searchsorted(maintenance, rows.seconds, side="right")
    if (choice := _choose_rows(rows, operation, eras, learnt)) is None:
        # So few rows do not show for how long a sensor may rightly repeat itself.
        for sensor in filter(None, [*sensors, *condition_sensors]):
            sensor["frozen_after"] = np.inf
        return learnt
    chosen, windows = choice
    codes = check_sensors(rows.seconds, rows.readings, sensors, envelope["max_gap"])
    is_good = codes[:, chosen] == GOOD
    # A tag needs readings in a fair part of the history for its error to be known.
    is_modelled = is_good.sum(axis=1) >= max(_LEAST_ROWS, 0.1 * len(chosen))
    tags = learnt["modelled"] = np.flatnonzero(is_modelled).tolist()
    learnt["sensors"] = [s if tag in tags else None for tag, s in enumerate(sensors)]
    if lost := [names[c] for tag, c in enumerate(layout["tags"]) if tag not in tags]:
        warnings.warn(
            f"{listing(lost)} cannot be judged: the readings in the healthy running "
            "are missing, zero or constant.",
            SensorWarning,
            stacklevel=3,
        )
    if tags:
        has_any = is_good[tags].any(axis=0)
        chosen, windows, is_good = (
            chosen[has_any],
            windows[has_any],
            is_good[:, has_any],
        )
        readings = np.where(is_good, rows.readings[:, chosen], np.nan)[tags]
        features = features_at(chosen, rows, operation, envelope)
        sample = Sample(features, readings.T.copy(), windows, eras[chosen])
        resolution = np.array([s["resolution"] for s in learnt["sensors"] if s])
        n_eras = len(maintenance) + 1
        normal = learn_normal(sample, resolution, regressor, threshold, n_eras)
        learn_opening(normal, operation, chosen, envelope["lags"])
        learnt["normal"], learnt["trained"] = normal, rows.seconds[chosen[[0, -1]]]
    return learnt


def add_dates(learnt: Learnt, dates: FloatArray) -> Learnt:
    """Return a copy that has further maintenance dates, with their levels unknown."""
    known, (first, last) = learnt["maintenance"], learnt["trained"]
    # Training has already seen the effect of anything that was done before it began.
    new = np.setdiff1d(dates[dates > first], known)
    if (new <= last).any():
        raise ValueError(
            "maintenance= holds a date within the stretch that the model was trained "
            "on. Train it again with that date."
        )
    result = learnt.copy()
    result["maintenance"] = np.union1d(known, new)
    if normal := learnt["normal"]:
        places = np.searchsorted(known, new) + 1
        normal = result["normal"] = normal.copy()
        normal["offsets"] = np.insert(normal["offsets"], places, np.nan, axis=0)
    return result


def usual_limits(learnt: Learnt) -> tuple[FloatArray, FloatArray]:
    """Return each tag's limit where nothing widens it, and the regression's error."""
    limits, errors = np.full((2, len(learnt["sensors"])), np.nan)
    if normal := learnt["normal"]:
        room = np.maximum(normal["ceiling"] - normal["level"], normal["headroom"])
        limits[learnt["modelled"]] = np.where(
            normal["uses_peers"],
            normal["with_peers"]["sustained"],
            np.minimum(room, normal["alone"]["sustained"]),
        )
        errors[learnt["modelled"]] = normal["error"]
    return limits, errors


def memory_of(learnt: Learnt) -> float:
    """Return how many seconds of earlier rows can affect the verdict on a row.

    Each stage looks back from the rows that the next one reads, so their reaches add.
    """
    envelope, layout = learnt["envelope"], learnt["layout"]
    frozen = [
        max(
            (s["frozen_after"] for s in group if s and s["frozen_after"] < np.inf),
            default=0,
        )
        for group in (learnt["sensors"], learnt["condition_sensors"])
    ]
    return float(
        max(layout["holds"])
        + sum(frozen)
        + LAG_REACH * envelope["lags"].max(initial=0)
        + 2 * envelope["warm_up"]
        + 3 * envelope["max_gap"]
        + (WINDOW_REACH + HOLD) * max(learnt["persistence"], layout["interval"])
    )


def _choose_rows(
    rows: Rows, operation: Operation, eras: IntArray, learnt: Learnt
) -> tuple[IntArray, IntArray] | None:
    """Return the rows to fit and their windows, or warn that there are too few."""
    persistence = learnt["persistence"]
    usable = np.flatnonzero(operation.reasons == JUDGED)
    durations = row_durations(rows.seconds, learnt["layout"]["interval"], persistence)
    # A short stretch after maintenance does not show the new levels well enough.
    totals = np.bincount(eras[usable], durations[usable], minlength=1)
    usable = usable[totals[eras[usable]] >= min(RELEARN * persistence, totals.max())]
    clock = np.cumsum(durations[usable])
    if len(usable) >= _LEAST_ROWS and clock[-1] >= 2 * persistence:
        chosen, windows = choose_sample(clock, persistence)
        return usable[chosen], windows
    warnings.warn(
        f"The healthy history holds {count(len(usable), 'row')} of warm running "
        f"({span(float(durations[usable].sum()))}), which is too little, so nothing is "
        f"judged. At least {_LEAST_ROWS} rows and twice the persistence "
        f"({span(2 * persistence)}) are needed, and weeks are better.",
        BaselineWarning,
        stacklevel=4,
    )
    return None
