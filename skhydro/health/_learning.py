"""The steps of `fit`, from a healthy history to all that judging needs."""

import warnings
from typing import Any

import numpy as np

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import count, listing, span
from skhydro.exceptions import BaselineWarning, SensorWarning
from skhydro.health._judging import RELEARN, Learnt, check_sensors
from skhydro.health._operation import (
    JUDGED,
    STOPPED,
    Envelope,
    describe_operation,
    features_at,
)
from skhydro.health._persistence import row_durations
from skhydro.health._rows import Layout, Rows
from skhydro.health._sensors import GOOD, learn_sensor
from skhydro.health._training import (
    Sample,
    choose_sample,
    learn_normal,
    learn_opening,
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
    """Learn the sensors, and the normal behaviour of the tags whose sensors work."""
    interval = layout["interval"]
    operation = describe_operation(rows, envelope)
    running = np.flatnonzero(operation.reasons != STOPPED)
    seconds = rows.seconds[running]
    sensors = [learn_sensor(seconds, tag[running], interval) for tag in rows.readings]
    learnt = Learnt(
        layout=layout,
        envelope=envelope,
        persistence=persistence,
        sensors=sensors,
        modelled=[],
        maintenance=maintenance,
        normal=None,
        last_era=0,
    )

    usable = np.flatnonzero(operation.reasons == JUDGED)
    durations = row_durations(rows.seconds, interval, persistence)
    eras = np.searchsorted(maintenance, rows.seconds, side="right")
    # A short stretch after maintenance does not show the new levels well enough.
    totals = np.bincount(eras[usable], durations[usable], minlength=1)
    usable = usable[totals[eras[usable]] >= min(RELEARN * persistence, totals.max())]
    clock = np.cumsum(durations[usable])
    if len(usable) < _LEAST_ROWS or clock[-1] < 2 * persistence:
        warnings.warn(
            f"The healthy history holds {count(len(usable), 'row')} of warm running "
            f"({span(durations[usable].sum())}), which is too little, so nothing will "
            f"be judged. At least {_LEAST_ROWS} rows and twice the persistence "
            f"({span(2 * persistence)}) are needed, and weeks are better.",
            BaselineWarning,
            stacklevel=3,
        )
        return learnt

    chosen, windows = choose_sample(clock, persistence)
    chosen = usable[chosen]
    is_good = check_sensors(rows, sensors, envelope["max_gap"])[:, chosen] == GOOD
    # A tag needs readings in a fair part of the history for its error to be known.
    is_modelled = is_good.sum(axis=1) >= max(_LEAST_ROWS, 0.1 * len(chosen))
    tags = learnt["modelled"] = np.flatnonzero(is_modelled).tolist()
    learnt["sensors"] = [s if tag in tags else None for tag, s in enumerate(sensors)]
    if lost := [name for tag, name in enumerate(names) if tag not in tags]:
        warnings.warn(
            f"{listing(lost)} cannot be judged: the readings in the healthy running "
            "are missing, zero or constant.",
            SensorWarning,
            stacklevel=3,
        )
    if tags:
        readings = np.where(is_good, rows.readings[:, chosen], np.nan)[tags]
        sample = Sample(
            features_at(chosen, rows, operation, envelope),
            np.ascontiguousarray(readings.T),
            windows,
            eras[chosen],
        )
        resolution = np.array([s["resolution"] for s in learnt["sensors"] if s])
        normal = learn_normal(
            sample, resolution, regressor, threshold, len(maintenance) + 1
        )
        learn_opening(normal, operation, chosen, envelope["lags"])
        learnt["normal"], learnt["last_era"] = normal, int(eras[chosen[-1]])
    return learnt
