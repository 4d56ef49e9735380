"""From the verdicts on each row to events."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._events import Episode, events_from_labels, join_events
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro._utils._wording import amount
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
)

# Missing readings are ordinary. They become an event after this many times the
# persistence, which by default is a day.
_SILENCE = 8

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


def model_events(
    result: Judgement, learnt: Learnt, sources: list[Source], times: pd.Index
) -> pd.DataFrame:
    """Return what the model found, with the likeliest source first among equal starts.

    `sources` are the tags, and then the conditions.
    """
    none = sources[0].events([], times[:0], kind="high", level="", message="")
    frames = [none.assign(rank=0.0)]
    for tag, source in enumerate(sources[: len(result.codes)]):
        frames += _deviations(result, tag, source, times)
    for source, values, codes, sensor in zip(
        sources,
        [*result.rows.readings, *result.rows.conditions],
        [*result.codes, *result.condition_codes],
        [*learnt["sensors"], *learnt["condition_sensors"]],
        strict=True,
    ):
        faults = _sensor_faults(result, source, times, values, codes, sensor)
        silences = _silences(result, source, times, codes, learnt)
        frames += [frame.assign(rank=0.0) for frame in (*faults, *silences)]
    events = join_events(frames).sort_values(
        ["start", "level", "rank"], ascending=[True, True, False], ignore_index=True
    )
    return events.drop(columns="rank")


def write_pair(value: float, other: float, unit: str | None) -> tuple[str, str]:
    """Write two numbers with the digits that it takes to tell them apart."""
    if amount(value) != amount(other) or not abs(value - other) > 0:
        return amount(value, unit), amount(other, unit)
    digits = max(0, -int(np.floor(np.log10(abs(value - other)))))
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
        width = (result.below if kind == "low" else result.above)[tag]
        yield events.assign(
            rank=[
                np.nanmean(severity[i : j + 1] / width[i : j + 1])
                for i, j in zip(firsts, starts, strict=True)
            ]
        )


def _sensor_faults(
    result: Judgement,
    source: Source,
    times: pd.Index,
    values: FloatArray,
    codes: IntArray,
    sensor: Sensor | None,
) -> Iterator[pd.DataFrame]:
    def message(episode: Episode) -> str:
        fault = _FAULTS[codes[episode.worst]].format(amount(episode.value, source.unit))
        return f"{source.name} {fault}."

    if codes.max(initial=GOOD) <= MISSING:
        return
    # At standstill and just after it, zeros and constant readings are no fault.
    is_warm = _is_warm(result)
    is_faulty = (is_warm & (codes > MISSING)) | (codes == IMPOSSIBLE)
    if is_faulty.any():
        yield source.events(
            is_faulty.astype(np.int8) - (is_warm & (codes == GOOD)),
            times,
            kind="sensor",
            level="watch",
            message=message,
            values=values,
            expected=sensor["usual"] if sensor else np.nan,
            severity=codes,
        )


def _silences(
    result: Judgement, source: Source, times: pd.Index, codes: IntArray, learnt: Learnt
) -> Iterator[pd.DataFrame]:
    seconds, is_read = result.rows.seconds, codes != MISSING
    if is_read.all():
        return
    follows_gap = np.diff(seconds, prepend=-np.inf) > learnt["envelope"]["max_gap"]
    silence = time_since(seconds, is_read | follows_gap)
    longest = _SILENCE * max(source.persistence, source.interval)
    if (is_silent := _is_warm(result) & (silence > longest)).any():
        yield source.events(
            is_silent.astype(np.int8) - is_read,
            times,
            kind="no data",
            level="watch",
            message=f"{source.name} has no readings while the unit runs.",
        )


def _is_warm(result: Judgement) -> BoolArray:
    return np.asarray((result.reasons != STOPPED) & (result.reasons != WARMING))
