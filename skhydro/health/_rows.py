"""A history as arrays in time order, with a row for each reading of the power."""

from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from skhydro._utils._history import (
    Tag,
    Tags,
    find_power,
    find_tag,
    read_tag,
    typical_interval,
)
from skhydro._utils._tag_faults import is_error_code
from skhydro._utils._typing import BoolArray, FloatArray, IntArray

_ENOUGH = 5000


class Layout(TypedDict):
    """Where a history keeps its columns, and how often each is logged."""

    power: int
    conditions: list[int]
    tags: list[int]
    interval: float
    top: float
    # For how many seconds a reading stands in for later ones: conditions, then tags.
    holds: list[float]


class Rows(NamedTuple):
    """The arrays of a history. Time runs along the last axis of each.

    `positions` says which row of the history each of these rows is. `slots` is the way
    back: for each row of the history, the row here that holds its readings, or -1.
    """

    seconds: FloatArray
    power: FloatArray
    conditions: FloatArray
    readings: FloatArray
    positions: IntArray
    slots: IntArray


def find_columns(
    frame: pd.DataFrame, power: Tag | None, conditions: Tags, tags: Tags
) -> tuple[int, list[int], list[int]]:
    """Return the positions of the power, the conditions and the tags."""

    def find(given: Any, argument: str) -> list[int]:
        given = [] if given is None else [given] if np.ndim(given) == 0 else given
        return list(dict.fromkeys(find_tag(frame, tag, argument) for tag in given))

    inputs = [find_power(frame, power), *find(conditions, "conditions")]
    others = [column for column in range(frame.shape[1]) if column not in inputs]
    judged = others if tags is None else find(tags, "tags")
    given = [*inputs, *judged]
    if twice := [column for column in given if given.count(column) > 1]:
        raise ValueError(
            f"{frame.columns[twice[0]]!r} is given twice. A column is either the "
            "power, a condition or a tag to judge."
        )
    if not judged:
        raise ValueError(
            f"There is no tag to judge: X has {frame.shape[1]} feature(s). Give at "
            "least one besides the power and the conditions."
        )
    return inputs[0], inputs[1:], judged


def top_load(power: FloatArray) -> float:
    """Return the usual top load, which neither standstill nor a bad value moves."""
    size = np.abs(power[np.abs(power) > 0])
    if not (is_code := is_error_code(size)).all():
        size = size[~is_code]
    if not len(size):
        return 0.0
    # A stopped unit reads a little noise, which must not count however long it lasts.
    highest = np.quantile(size, 0.998, method="lower")
    return float(np.quantile(size[size >= 0.05 * highest], 0.95))


def learn_layout(
    frame: pd.DataFrame,
    seconds: FloatArray,
    columns: tuple[int, list[int], list[int]],
    persistence: float,
) -> Layout:
    """Find how often the power, the conditions and the tags are logged."""
    power, conditions, tags = columns

    def interval_of(column: int) -> float:
        # The first readings settle a median, however long the history is.
        is_read = frame.iloc[:_ENOUGH, column].notna().to_numpy()
        if not is_read.all():
            is_read = frame.iloc[:, column].notna().to_numpy()
        return typical_interval(np.sort(seconds[np.flatnonzero(is_read)[:_ENOUGH]]))

    interval = interval_of(power)
    holds = []
    for column in (*conditions, *tags):
        # A column that is logged less often than the power holds its value until the
        # next reading is overdue. Conditions change slowly, so they bridge gaps too.
        own = interval_of(column)
        hold = 1.5 * own if own > 1.5 * interval else 0.0
        holds.append(max(hold, persistence) if column in conditions else hold)
    return Layout(
        power=power,
        conditions=conditions,
        tags=tags,
        interval=interval,
        top=top_load(read_tag(frame, power)),
        holds=holds,
    )


def read_rows(frame: pd.DataFrame, seconds: FloatArray, layout: Layout) -> Rows:
    """Put each reading beside the nearest reading of the power.

    Historians often stamp the tags of one scan a few seconds apart. A reading that is
    more than half an interval from any reading of the power is left out.
    """
    power = read_tag(frame, layout["power"])
    too_high = np.flatnonzero(np.abs(power) > 1.5 * layout["top"])
    power[too_high[is_error_code(power[too_high])]] = np.nan
    positions = np.flatnonzero(~np.isnan(power + seconds))
    if (np.diff(seconds[positions]) <= 0).any():
        positions = positions[np.unique(seconds[positions], return_index=True)[1]]
    times = seconds[positions]
    slots = np.full(len(frame), -1)
    slots[positions] = np.arange(len(positions))

    strays = np.flatnonzero(slots < 0) if len(times) else positions
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, seconds[strays])
    distance = np.abs(seconds[strays] - times[nearest])
    is_near = distance <= layout["interval"] / 2
    slots[strays[is_near]] = nearest[is_near]
    strays = strays[is_near][np.argsort(distance[is_near], kind="stable")]

    columns = [*layout["conditions"], *layout["tags"]]
    is_whole = np.array_equal(positions, np.arange(len(frame)))
    table = np.empty((len(columns), len(times)))
    for values, column, hold in zip(table, columns, layout["holds"], strict=True):
        read = _read_column(frame, column)
        values[:] = read if is_whole else read[positions]
        useful = strays[~np.isnan(read[strays]) & np.isnan(values[slots[strays]])]
        filled, first = np.unique(slots[useful], return_index=True)
        values[filled] = read[useful[first]]
        if hold:
            is_read = ~np.isnan(values)
            is_fresh = time_since(times, is_read) <= hold
            values[:] = np.where(is_fresh, values[last_where(is_read)], np.nan)
    conditions, readings = np.split(table, [len(layout["conditions"])])
    return Rows(times, power[positions], conditions, readings, positions, slots)


def _read_column(frame: pd.DataFrame, column: int) -> FloatArray:
    """Do as `read_tag`, without a copy where the column is clean already."""
    values = np.asarray(frame.iloc[:, column])
    is_clean = values.dtype == np.float64 and not np.isinf(values).any()
    return values if is_clean else read_tag(frame, column)


def last_where(marked: BoolArray) -> IntArray:
    """Return, for each row, the latest marked row up to it, or 0 if there is none."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))


def time_since(seconds: FloatArray, marked: BoolArray) -> FloatArray:
    """Return the seconds since the latest marked row, or infinity if there is none."""
    return seconds - np.maximum.accumulate(np.where(marked, seconds, -np.inf))
