"""From the verdicts on each row to events, and to the user's own limits."""

from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._events import Episode, events_from_labels, join_events
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro._utils._wording import amount, nearest
from skhydro.health._judging import Judgement, Learnt
from skhydro.health._operation import STOPPED, WARMING
from skhydro.health._rows import time_since
from skhydro.health._sensors import (
    DEAD,
    FROZEN,
    GOOD,
    IMPOSSIBLE,
    MISSING,
    UNLEARNT,
    Sensor,
    is_impossible,
)

# Missing readings are ordinary. They become an event after this many times the
# persistence, which by default is a day.
SILENCE = 8

_FAULTS = {
    DEAD: "reads {} while the unit runs, so its sensor is dead or the quantity is lost",
    FROZEN: "stays at exactly {}, so its sensor or its logging is frozen",
    IMPOSSIBLE: "reads {}, which cannot be a measurement",
    UNLEARNT: "had no usable readings in the healthy running, so it is not judged",
}


class Source(NamedTuple):
    """A tag as events name it, and how its rows are joined into episodes."""

    name: str
    unit: str | None
    interval: float
    persistence: float

    def events(self, labels: Any, times: pd.Index, **columns: Any) -> pd.DataFrame:
        """Return this tag's episodes of one kind."""
        return events_from_labels(
            labels,
            times,
            source=self.name,
            duration=self.interval,
            join_within=self.persistence,
            **columns,
        )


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
        pair = list(level) if isinstance(level, list | tuple) else [None, level]
        if len(pair) == 2:
            pair = [
                b if a is None else a
                for a, b in zip(pair, (-np.inf, np.inf), strict=True)
            ]
        is_valid = len(pair) == 2 and all(isinstance(end, Real) for end in pair)
        if not is_valid or not pair[0] < pair[1]:
            raise ValueError(
                f"limit= for {name!r} must be a number, or a pair of the lowest and "
                f"the highest level; got {level!r}."
            )
        limits[names.index(str(name))] = pair
    return limits


def limit_labels(
    values: FloatArray, bounds: FloatArray, sensor: Sensor | None, is_stopped: BoolArray
) -> IntArray:
    """Return +1 for a reading beyond the user's limit, -1 within it, and else 0.

    A lower limit does not apply to a stopped unit, whose flows and pressures are gone.
    """
    is_low = values < bounds[0]
    labels = np.where(is_low | (values > bounds[1]), 1, -1)
    labels[np.isnan(values) | (is_low & is_stopped)] = 0
    if sensor is not None:
        labels[is_impossible(values, sensor)] = 0
    return labels


def limit_events(
    source: Source,
    labels: IntArray,
    times: pd.Index,
    values: FloatArray,
    bounds: FloatArray,
) -> pd.DataFrame:
    """Return the episodes beyond the user's limit, which stands as `expected`."""

    def message(episode: Episode) -> str:
        side = "above" if episode.value > episode.expected else "below"
        value, limit = write_pair(episode.value, episode.expected, source.unit)
        return f"{source.name} reached {value}, {side} its limit of {limit}."

    return source.events(
        labels,
        times,
        kind="limit",
        level="alarm",
        message=message,
        values=values,
        expected=np.clip(values, *bounds),
    )


def model_events(
    result: Judgement, learnt: Learnt, sources: list[Source], times: pd.Index
) -> pd.DataFrame:
    """Return what the model found. Of events that start together, the worst is first."""
    frames = []
    for tag, source in enumerate(sources):
        frames += _deviations(result, tag, source, times)
        frames += [
            frame.assign(rank=0.0)
            for frame in _sensor_faults(result, tag, source, times, learnt)
        ]
    events = join_events(frames) if frames else None
    if events is None:
        empty = events_from_labels(
            np.zeros(0), times[:0], source="", kind="high", level="", message=""
        )
        return empty
    events = events.sort_values(["level", "rank"], ascending=[True, False])
    return events.drop(columns="rank").sort_values(
        "start", kind="stable", ignore_index=True
    )


def write_pair(value: float, other: float, unit: str | None) -> tuple[str, str]:
    """Write two numbers with the digits that it takes to tell them apart."""
    if amount(value) != amount(other) or value == other:
        return amount(value, unit), amount(other, unit)
    digits = max(0, 1 - int(np.floor(np.log10(abs(value - other)))))
    suffix = f" {unit}" if unit else ""
    return f"{value:,.{digits}f}{suffix}", f"{other:,.{digits}f}{suffix}"


def _deviations(
    result: Judgement, tag: int, source: Source, times: pd.Index
) -> Iterator[pd.DataFrame]:
    sustained, is_judged = result.sustained[tag], result.is_judged[tag]
    if not (sustained.any() or result.is_spike[tag].any()):
        return
    values, expected = result.rows.readings[tag], result.expected[tag]
    deviation = values - expected

    def message(verb: str, episode: Episode) -> str:
        value, normal = write_pair(episode.value, episode.expected, source.unit)
        return f"{source.name} {verb} {value} where {normal} was expected."

    # A large deviation that lasts is a spike only until it has become an alarm.
    is_spike = result.is_spike[tag] & (sustained * deviation <= 0)
    for kind, is_flagged, severity, verb in (
        ("high", sustained > 0, deviation, "stayed high, and at worst read"),
        ("low", sustained < 0, -deviation, "stayed low, and at worst read"),
        ("spike", is_spike, np.abs(deviation), "jumped to"),
    ):
        if not is_flagged.any():
            continue
        events = source.events(
            np.where(is_flagged, 1, -is_judged.astype(np.int8)),
            times,
            kind=kind,
            level="watch" if kind == "spike" else "alarm",
            message=partial(message, verb),
            values=values,
            expected=expected,
            severity=severity,
        )
        # The likeliest source is the one furthest beyond its limit as the event starts.
        starts = times.searchsorted(events["start"])
        seconds = result.rows.seconds
        lead = 0 if kind == "spike" else source.persistence / 2
        firsts = np.searchsorted(seconds, seconds[starts] - lead)
        yield events.assign(
            rank=[
                np.nanmean(severity[i : j + 1] / result.width[tag, i : j + 1])
                for i, j in zip(firsts, starts, strict=True)
            ]
        )


def _sensor_faults(
    result: Judgement, tag: int, source: Source, times: pd.Index, learnt: Learnt
) -> Iterator[pd.DataFrame]:
    codes, seconds = result.codes[tag], result.rows.seconds
    if not codes.any():
        return
    values, sensor = result.rows.readings[tag], learnt["sensors"][tag]
    # At standstill and just after it, zeros and constant readings are no fault.
    is_warm = (result.reasons != STOPPED) & (result.reasons != WARMING)
    is_faulty = (is_warm & (codes > MISSING)) | (codes == IMPOSSIBLE)

    def message(episode: Episode) -> str:
        fault = _FAULTS[codes[episode.worst]].format(amount(episode.value, source.unit))
        return f"{source.name} {fault}."

    if is_faulty.any():
        is_sound = ~np.isnan(result.expected[tag]) | (
            is_warm & (codes == GOOD) & (result.reasons == 0)
        )
        yield source.events(
            np.where(is_faulty, 1, -is_sound.astype(np.int8)),
            times,
            kind="sensor",
            level="watch",
            message=message,
            values=values,
            expected=sensor["usual"] if sensor else np.nan,
            severity=codes,
        )
    if (is_missing := codes == MISSING).any():
        follows_gap = np.diff(seconds, prepend=-np.inf) > learnt["envelope"]["max_gap"]
        silence = time_since(seconds, ~is_missing | follows_gap)
        is_silent = is_warm & (
            silence > SILENCE * max(source.persistence, source.interval)
        )
        if is_silent.any():
            yield source.events(
                np.where(is_silent, 1, np.where(is_missing, 0, -1)),
                times,
                kind="no data",
                level="watch",
                message=f"{source.name} has no readings while the unit runs.",
            )
