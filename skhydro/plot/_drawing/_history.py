"""What the pictures of a plant history read from it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._history import Tag, find_tag, read_times, validate_history
from skhydro._utils._states import OperatingState as State
from skhydro._utils._states import state_codes
from skhydro._utils._steps import reach_step
from skhydro._utils._tag_faults import USED
from skhydro._utils._time import check_same_clock, to_dates, to_seconds, zone_of
from skhydro._utils._typing import FloatArray, IntArray
from skhydro.operation import VibrationTrend
from skhydro.operation._running_rows import RunningRows
from skhydro.plot._drawing._inputs import as_vector, check_length
from skhydro.plot._drawing._time_axis import as_times, index_times

STATE_NAMES = {
    State.START_UP: "Start-up",
    State.STEADY: "Steady",
    State.TRANSIENT: "Transient",
    State.SHUT_DOWN: "Shut-down",
    State.STOPPED: "Stopped",
    State.UNKNOWN: "Unknown",
}


def as_states(states: Any, length: int) -> IntArray:
    """Return states, or their names, as integers. A missing one is unknown."""
    if not (
        np.ndim(states) == 1 and all(isinstance(s, str) for s in np.asarray(states)[:1])
    ):
        states = as_vector(states, "states", length)
        states = np.nan_to_num(states, nan=State.UNKNOWN)
    check_length(states, "states", length)
    return state_codes(states, "states")


def history_times(frame: pd.DataFrame, interval: float | None) -> Any:
    """Return a history's times, or None if neither it nor `interval` has them."""
    times = index_times(frame)
    return read_times(frame, interval) if times is None and interval else times


def as_maintenance(maintenance: Any, times: pd.Index) -> pd.Index:
    """Return maintenance dates in order, on the clock of `times`."""
    zone, dates = zone_of(times), [] if maintenance is None else maintenance
    seconds = np.unique(to_seconds(dates, zone, "maintenance"))
    return as_times(to_dates(seconds, zone), None)


class PlottedTag(NamedTuple):
    """A tag's usable readings while the unit runs, and the `rows` that they are in."""

    trend: VibrationTrend
    history: Any
    tag: str
    rows: IntArray
    times: Any
    values: FloatArray
    states: IntArray


def read_vibration(estimator: Any, X: Any, tag: Tag | None) -> PlottedTag:
    """Screen one of a trend's tags as it does: by default, the first live one."""
    trend, history = reach_step(estimator, X, VibrationTrend)
    frame = validate_history(trend, history, reset=False)
    check_same_clock(trend._zone, zone_of(frame.index))
    tags = trend.tags_
    if tag is None:
        tag = next((name for name in tags if name not in trend.dead_tags_), tags[0])
    name = tags[find_tag(pd.DataFrame(columns=tags), tag, "tag")]
    running = RunningRows(frame, trend.interval)
    column = [str(label) for label in frame.columns].index(name)
    samples = running.samples(column, trend.frozen_duration)
    used = samples.faults == USED
    times, rows = index_times(frame), running.positions[samples.rows[used]]
    times = samples.seconds[used] if times is None else times[rows]
    return PlottedTag(
        trend, history, name, rows, times, samples.values[used], samples.states[used]
    )
