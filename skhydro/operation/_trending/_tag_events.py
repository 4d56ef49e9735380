"""One tag's events: passed limits, spikes, sensor faults, steps and rises."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from skhydro._utils._events import COLUMNS, Episode, events_from_labels, join_events
from skhydro._utils._states import OperatingState as State
from skhydro._utils._tag_faults import FROZEN, MISSING, USED
from skhydro._utils._time import DAY, to_dates
from skhydro._utils._typing import BoolArray, FloatArray
from skhydro._utils._wording import amount, count
from skhydro.operation._running_rows import ENOUGH_READINGS, TagSamples
from skhydro.operation._steady._tolerance import white_noise
from skhydro.operation._trending._trend_state import Row

# A limit is an alarm if most steady readings exceed it for the first of these times, in
# seconds. Regulation shakes a healthy unit, so outside steady operation nearly all
# readings must exceed it for the second.
_SUSTAINED, _SUSTAINED_IN_TRANSIENTS = 600.0, 3600.0
# Episodes that are closer than this many seconds are one event.
_APART = 3600.0
# A spike is this many times the level, and this many times the noise above it.
_SPIKE_RATIO, _SPIKE_SCORE = 2.0, 10.0
# A lasting step up is an alarm from this many times the least step that can be seen.
_LARGE_STEP = 2.0
# So many readings are enough to measure the noise.
_PIECE = 1_000_000


def tag_events(
    samples: TagSamples,
    rows: list[Row],
    unit: str | None,
    limit: float | None,
    zone: str | None,
) -> pd.DataFrame:
    """Return all events of one tag, from its readings and the `rows` of its fit."""
    tag = rows[-1]["tag"]
    found = [_sensor_events(samples, tag), _trend_events(rows[-1], unit)]
    if limit is not None:
        found.append(_limit_events(samples, tag, unit, limit))
    if not samples.is_dead:
        found.append(_spike_events(samples, tag, unit))
    dated = _on_clock(join_events(found), zone)
    return join_events([dated, step_events(rows, unit, zone)])


def step_events(rows: list[Row], unit: str | None, zone: str | None) -> pd.DataFrame:
    """Return the steps in all eras of one tag."""
    found, tag, last = [], rows[-1]["tag"], rows[-1]
    for row in rows:
        for start, end, before, size, score in row.get("level_steps", ()):
            if np.isnan(end) and row is not last:
                end = row["end"]
            is_alarm = size > 0 and np.isnan(end) and score >= _LARGE_STEP
            kind, way = ("high", "up") if size > 0 else ("low", "down")
            message = (
                f"{tag} stepped {way} by {amount(abs(size), unit)}, from "
                f"{amount(before)} to {amount(before + size)}, at equal load."
            )
            level = "alarm" if is_alarm else "watch"
            found.append([start, end, tag, kind, level, before + size, before, message])
    return _on_clock(_as_events(found), zone)


def _trend_events(last: Row, unit: str | None) -> pd.DataFrame:
    """Return the rise, or the sudden fall, of a tag's last era."""
    found, tag = [], last["tag"]
    verdict, has_step = last["verdict"], "step_date" in last
    if last.get("stale"):
        return _as_events([])
    if verdict in ("recent rise", "recent fall") and not has_step:
        now, line = last["recent_level"], last["level"]
        message = (
            f"{tag} read {amount(now, unit)} on its last day of steady running, where "
            f"its trend gives {amount(line)}."
        )
        start = last["end"] - min(DAY, (last["end"] - last["start"]) / 10)
        kind = "high" if now > line else "low"
        found.append([start, np.nan, tag, kind, "watch", now, line, message])
    elif verdict in ("rising", "rising at other loads", "above limit"):
        now, slope = last["level"], last["slope_per_day"]
        then = now - slope * (last["end"] - last["start"]) / DAY
        if verdict == "rising at other loads":
            message = f"{tag} is rising at some loads, though not at the usual one."
            now = then = np.nan
        else:
            message = f"{tag} is rising by {amount(slope, unit)} a day at equal load."
        if last["slope_low"] > 0 or verdict != "above limit":
            start = last["start"]
            found.append([start, np.nan, tag, "high", "watch", now, then, message])
    return _as_events(found)


def _as_events(rows: list[list[Any]]) -> pd.DataFrame:
    numbers = dict.fromkeys(["start", "end", "value", "expected"], np.float64)
    return pd.DataFrame(rows, columns=COLUMNS, dtype=object).astype(numbers)


def _on_clock(events: pd.DataFrame, zone: str | None) -> pd.DataFrame:
    return events.assign(**{n: to_dates(events[n], zone) for n in ("start", "end")})


def ends_above(samples: TagSamples, limit: float) -> bool:
    """Tell whether a tag's last readings are part of an alarm for its limit."""
    _, above, sustained = _compare_with_limit(samples, limit)
    since = np.flatnonzero(~above)[-1:].sum()
    return bool(above[-1:].any() and sustained[since:].any())


def _compare_with_limit(
    samples: TagSamples, limit: float
) -> tuple[BoolArray, BoolArray, BoolArray]:
    """Return the readings that count, and which of those are above, and sustained."""
    # A sensor that is pinned at the top of its range looks frozen, and still counts.
    above = (samples.values > limit) & (samples.faults != MISSING)
    judged = (above | (samples.faults == USED)) & ~(
        samples.is_dead & (samples.faults == FROZEN)
    )
    above, steady = above[judged], samples.states[judged] == State.STEADY

    def share(marked: BoolArray, seconds: float) -> FloatArray:
        # Of fewer than five readings, noise alone often puts most above a near limit.
        size = max(5, math.ceil(seconds / samples.interval)) | 1
        return uniform_filter1d(marked.astype(np.float32), size, mode="constant")

    sustained = share(above & steady, _SUSTAINED) > 0.5
    return judged, above, sustained | (share(above, _SUSTAINED_IN_TRANSIENTS) > 0.9)


def _limit_events(
    samples: TagSamples, tag: str, unit: str | None, limit: float
) -> pd.DataFrame:
    judged, above, sustained = _compare_with_limit(samples, limit)
    values = samples.values[judged]

    def level(episode: Episode) -> str:
        return "alarm" if sustained[episode.first : episode.last + 1].any() else "watch"

    def message(episode: Episode) -> str:
        n_above = int(above[episode.first : episode.last + 1].sum())
        return (
            f"{tag} exceeded its limit of {amount(limit, unit)} in "
            f"{count(n_above, 'reading')}, and reached {amount(episode.value)}."
        )

    return events_from_labels(
        above,
        samples.seconds[judged],
        source=tag,
        kind="limit",
        level=level,
        message=message,
        values=values,
        expected=limit,
        severity=values,
        duration=samples.interval,
        join_within=_APART,
    )


def _spike_events(samples: TagSamples, tag: str, unit: str | None) -> pd.DataFrame:
    """Find brief doublings in steady operation, away from the edges of transients."""
    is_transient = samples.states != State.STEADY
    # The row before a start-up is the last before a stop, where a spike matters most.
    near_transient = maximum_filter1d(
        is_transient & (samples.states != State.START_UP), 5
    )
    near_transient |= maximum_filter1d(is_transient, 3, origin=1)
    judged = (samples.faults == USED) & ~near_transient
    values, seconds = samples.values[judged], samples.seconds[judged]
    level = np.full(len(values), np.inf)
    if len(values) >= ENOUGH_READINGS:
        level = median_filter(values, ENOUGH_READINGS + 1, mode="mirror")
    noise = white_noise(values[:_PIECE])
    is_spike = (values > _SPIKE_RATIO * level) & (values > level + _SPIKE_SCORE * noise)
    # Now and then a row of a transient is labelled steady, and shakes as those do.
    shaken = samples.values[(samples.faults == USED) & (samples.states != State.STEADY)]
    if len(shaken) >= ENOUGH_READINGS:
        is_spike &= values > np.quantile(shaken, 0.99)
    return events_from_labels(
        is_spike,
        seconds,
        source=tag,
        kind="spike",
        level="watch",
        message=lambda episode: (
            f"{tag} jumped from {amount(episode.expected)} to "
            f"{amount(episode.value, unit)} in steady operation."
        ),
        values=values,
        expected=level,
        severity=values,
        duration=samples.interval,
        join_within=_APART,
    )


def _sensor_events(samples: TagSamples, tag: str) -> pd.DataFrame:
    """Report a sensor that is dead, or that measured nothing for a day of running."""
    faulty = (samples.faults != USED) | samples.is_dead
    edges = np.flatnonzero(np.diff(faulty, prepend=False, append=False))
    # A failure that lasts to the end matters sooner, since the tag is then unwatched.
    for start, stop in edges.reshape(-1, 2).tolist():
        is_last = stop == len(faulty) and stop - start >= len(faulty) / 20
        if (stop - start) * samples.interval < DAY and not is_last:
            faulty[start:stop] = False
    return events_from_labels(
        faulty,
        samples.seconds,
        source=tag,
        kind="sensor",
        level="watch",
        message=f"{tag} was missing, zero or frozen while the unit ran.",
        severity=0 * faulty,
        duration=samples.interval,
    )
