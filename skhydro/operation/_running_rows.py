"""The running rows of a labelled history, and which of their readings count."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._history import (
    Tag,
    Tags,
    check_history,
    find_power,
    find_tag,
    read_tag,
    read_times,
    typical_interval,
)
from skhydro._utils._states import LABEL_COLUMNS, state_codes
from skhydro._utils._states import OperatingState as State
from skhydro._utils._tag_faults import USED, ZERO, find_faults
from skhydro._utils._timeline import nearest_readings
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.operation._steady._tolerance import white_noise

# A tag is dead if no more than this share of its readings can be used.
LEAST_USABLE = 0.1
# So many readings give a median, and a scatter about it, that can be relied on.
ENOUGH_READINGS = 30


def find_tags(frame: pd.DataFrame, tags: Tags, argument: str) -> list[int]:
    """Return the positions of one tag or several, each once."""
    if tags is None:
        return []
    each = [tags] if isinstance(tags, str | int | np.integer) else tags
    return list(dict.fromkeys(find_tag(frame, tag, argument) for tag in each))


def find_levels(frame: pd.DataFrame, tags: Tags, others: list[int | None]) -> list[int]:
    """Return the positions of the tags to judge: by default, all but the `others`."""
    if tags is not None:
        return find_tags(frame, tags, "vibration")
    return [
        position
        for position, name in enumerate(frame.columns)
        if position not in others and name not in LABEL_COLUMNS
    ]


def check_labeled(labeled: Any) -> pd.DataFrame:
    """Return a history as a frame, and raise unless it has been labelled."""
    frame = check_history(labeled)
    if not set(LABEL_COLUMNS) <= set(frame.columns):
        raise ValueError(
            "The history has no 'period' and 'state' columns. Pass the output of "
            "OperatingStateLabeler.transform."
        )
    return frame


def read_states(frame: pd.DataFrame) -> IntArray:
    """Return the state of each row. A history without any is steady throughout."""
    if "state" not in frame.columns:
        return np.full(len(frame), State.STEADY, dtype=np.int8)
    return state_codes(frame["state"], "The column 'state'").astype(np.int8)


def in_time_order(seconds: FloatArray, wanted: BoolArray) -> IntArray:
    """Return the positions of the wanted rows that have a time, earliest first."""
    rows = np.flatnonzero(wanted & ~np.isnan(seconds))
    times = seconds[rows]
    is_sorted = (times[1:] >= times[:-1]).all()
    return rows if is_sorted else rows[np.argsort(times, kind="stable")]


class TagSamples(NamedTuple):
    """One tag's readings while the unit runs, in time order.

    `rows` are their positions among the running rows, `faults` are the codes of
    `find_faults`, and `interval` is the tag's own, in seconds.
    """

    rows: IntArray
    seconds: FloatArray
    states: IntArray
    values: FloatArray
    faults: IntArray
    interval: float

    @property
    def is_dead(self) -> bool:
        """Whether too few of the readings that it gave are measurements."""
        n_given = np.count_nonzero(self.values >= 0)
        return bool(np.sum(self.faults == USED) <= LEAST_USABLE * n_given)


class RunningRows:
    """The rows of a labelled history in which the unit runs, in time order.

    `positions` says where they stand in the history.
    """

    def __init__(self, frame: pd.DataFrame, interval: float | None) -> None:
        self.frame = frame
        seconds, states = read_times(frame, interval), read_states(frame)
        self.positions = in_time_order(seconds, states > State.STOPPED)
        self.seconds, self.states = seconds[self.positions], states[self.positions]
        self.periods = np.zeros(len(self.positions), dtype=np.int32)
        if "period" in frame.columns:
            self.periods[:] = self._read(frame.columns.get_loc("period"))
        # A sample is enough to show what a sensor reads at standstill.
        stopped = np.flatnonzero(states == State.STOPPED)
        self._stopped = stopped[:: len(stopped) // 100_000 + 1].copy()

    def at_each_row(self, column: int) -> FloatArray:
        """Return a tag, such as power, also at the times of the other tags."""
        return fill_between_readings(self._read(column), self.seconds)

    def samples(self, column: int, frozen_duration: float | None) -> TagSamples:
        """Return a tag at its own times, with the fault code of each reading."""
        values = self._read(column)
        absent = np.isnan(values)
        times = self.seconds[~absent]
        interval = typical_interval(times)
        # A row that holds only the time of another tag is not a missing reading.
        is_due = ~absent
        is_due[absent] = nearest_readings(times, interval, self.seconds[absent]) < 0
        del times
        rows = np.flatnonzero(is_due)
        own = slice(None) if is_due.all() else rows
        values = values[own]
        faults = find_faults(values, interval, frozen_duration).astype(np.int8)
        if self._reads_only_noise(column, values[faults == USED]):
            faults[faults == USED] = ZERO
        return TagSamples(
            rows, self.seconds[own], self.states[own], values, faults, interval
        )

    def _read(self, column: int) -> FloatArray:
        return read_tag(self.frame, column)[self.positions]

    def _reads_only_noise(self, column: int, running: FloatArray) -> bool:
        """Tell whether a tag is noise near zero that does not notice the unit start."""
        running = running[:100_000]
        if len(running) < ENOUGH_READINGS:
            return False
        # Rectified noise scatters by 0.8 of its median, and a level by far less.
        level = np.median(running)
        if white_noise(running) < 0.3 * level:
            return False
        stopped = read_tag(self.frame, column)[self._stopped]
        stopped = np.abs(stopped[~np.isnan(stopped)])
        return bool(
            len(stopped) >= ENOUGH_READINGS and level < 1.5 * np.median(stopped)
        )


def fill_between_readings(values: FloatArray, seconds: FloatArray) -> FloatArray:
    """Give a tag its nearest reading at the times that are those of other tags."""
    absent = np.isnan(values)
    if not absent.any():
        return values
    known = in_time_order(seconds, ~absent)
    times = seconds[known]
    nearest = nearest_readings(times, typical_interval(times), seconds[absent])
    filled = values.copy()
    filled[absent] = np.r_[values[known], np.nan][nearest]
    return filled


def read_labeled(
    labeled: Any,
    tags: Tags,
    power: Tag | None,
    interval: float | None,
    head: Tag | None = None,
) -> tuple[RunningRows, FloatArray, list[int]]:
    """Return the running rows, their power, and the positions of the tags to judge."""
    frame = check_labeled(labeled)
    power_column = find_power(frame, power)
    columns = find_levels(frame, tags, [power_column, *find_tags(frame, head, "head")])
    if not columns:
        raise ValueError("There is no vibration tag to summarize.")
    running = RunningRows(frame, interval)
    return running, running.at_each_row(power_column), columns
