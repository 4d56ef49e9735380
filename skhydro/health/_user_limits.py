"""The user's own limits, which hold in every row, whether it is judged or not."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._events import Episode
from skhydro._utils._history import read_tag
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro._utils._wording import nearest
from skhydro.health._events import Source, write_pair
from skhydro.health._judging import Learnt
from skhydro.health._sensors import is_impossible


class Checked(NamedTuple):
    """A tag's readings, with +1 for each beyond its limits, -1 within, and else 0."""

    tag: int
    values: FloatArray
    bounds: FloatArray
    labels: IntArray


def read_limits(limit: Any, names: list[str]) -> FloatArray:
    """Return the lowest and the highest level that the user allows each tag."""
    limits = np.tile([-np.inf, np.inf], (len(names), 1))
    if limit is None:
        return limits
    given = limit if isinstance(limit, Mapping) else dict.fromkeys(names, limit)
    for name, level in given.items():
        if str(name) not in names:
            raise ValueError(
                f"limit= names {name!r}, which is not among the tags that are judged. "
                f"{nearest(name, names)}"
            )
        is_pair = isinstance(level, list | tuple) and len(level) == 2
        low, high = level if is_pair else (None, level)
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        is_valid = all(isinstance(end, Real) for end in (low, high))
        if not is_valid or not low < high:
            raise ValueError(
                f"limit= for {name!r} must be a number, or a pair of the lowest and "
                f"the highest level; got {level!r}."
            )
        limits[names.index(str(name))] = low, high
    return limits


def check_limits(
    frame: pd.DataFrame, limits: FloatArray, learnt: Learnt, is_running: BoolArray
) -> Iterator[Checked]:
    """Compare every reading of each tag that has a limit with it.

    A lower limit applies only to a running unit, since flows stop with it.
    """
    for tag in np.flatnonzero(np.isfinite(limits).any(axis=1)).tolist():
        values = read_tag(frame, learnt["layout"]["tags"][tag])
        is_low = values < limits[tag, 0]
        labels = np.where(is_low | (values > limits[tag, 1]), 1, -1)
        labels[np.isnan(values) | (is_low & ~is_running)] = 0
        if sensor := learnt["sensors"][tag]:
            labels[is_impossible(values, sensor)] = 0
        yield Checked(tag, values, limits[tag], labels)


def limit_events(source: Source, checked: Checked, times: pd.Index) -> pd.DataFrame:
    """Return the episodes beyond the user's limit, which stands as `expected`."""

    def message(episode: Episode) -> str:
        side = "above" if episode.value > episode.expected else "below"
        value, limit = write_pair(episode.value, episode.expected, source.unit)
        return f"{source.name} reached {value}, {side} its limit of {limit}."

    timed = np.flatnonzero(times.notna())
    order = timed[times[timed].argsort(kind="stable")]
    values = checked.values[order]
    return source.events(
        checked.labels[order],
        times[order],
        kind="limit",
        level="alarm",
        message=message,
        values=values,
        expected=np.clip(values, checked.bounds[0], checked.bounds[1]),
    )
