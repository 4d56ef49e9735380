"""Compare each reading with what is expected of it."""

from typing import NamedTuple, TypedDict

import numpy as np

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.health._operation import (
    JUDGED,
    RELEARNING,
    UNTRAINED,
    Envelope,
    Operation,
    describe_operation,
    features_at,
)
from skhydro.health._peers import estimate_without_suspects
from skhydro.health._persistence import Windows, row_durations
from skhydro.health._rows import Layout, Rows
from skhydro.health._sensors import FROZEN, GOOD, Sensor, check_sensor, find_repeats
from skhydro.health._training import Normal, expect

# New levels are learnt from this many times the persistence of running, which by
# default is one day and so takes in the daily cycle.
RELEARN = 8
# Rows are compared in pieces of this many readings, which fit in the CPU's cache.
_PIECE = 2**17


class Learnt(TypedDict):
    """All that `fit` learns."""

    layout: Layout
    envelope: Envelope
    persistence: float
    sensors: list[Sensor | None]
    # The tags that `normal` describes, and the times of maintenance in seconds.
    modelled: list[int]
    maintenance: FloatArray
    normal: Normal | None
    # The last stretch between maintenance dates that the regression was fitted on.
    last_era: int


class Judgement(NamedTuple):
    """The verdicts on a history. Arrays with two axes are (n_tags, n_rows)."""

    rows: Rows
    reasons: IntArray
    durations: FloatArray
    codes: IntArray
    # NaN where a tag is not judged. `width` is the half-width of the normal band.
    expected: FloatArray
    width: FloatArray
    # +1 where a tag stays high, and -1 where it stays low.
    sustained: IntArray
    is_spike: BoolArray
    is_judged: BoolArray
    offsets: FloatArray | None


def check_sensors(rows: Rows, sensors: list[Sensor | None], max_gap: float) -> IntArray:
    """Return the code of each reading."""
    codes = np.empty(rows.readings.shape, dtype=np.int8)
    for tag, sensor in enumerate(sensors):
        codes[tag] = check_sensor(rows.seconds, rows.readings[tag], sensor, max_gap)
    return codes


def judge(rows: Rows, learnt: Learnt, *, relearn: bool = False) -> Judgement:
    """Judge each row from itself and earlier rows.

    With `relearn`, the levels after a maintenance date are learnt even if the history
    begins later than that date.
    """
    envelope, normal = learnt["envelope"], learnt["normal"]
    operation = describe_operation(rows, envelope)
    durations = row_durations(
        rows.seconds, learnt["layout"]["interval"], learnt["persistence"]
    )
    shape, reasons = rows.readings.shape, operation.reasons
    result = Judgement(
        rows,
        reasons,
        durations,
        check_sensors(rows, learnt["sensors"], envelope["max_gap"]),
        expected=np.full(shape, np.nan),
        width=np.zeros(shape, dtype=np.float32),
        sustained=np.zeros(shape, dtype=np.int8),
        is_spike=np.zeros(shape, dtype=bool),
        is_judged=np.zeros(shape, dtype=bool),
        offsets=None,
    )
    if normal is None:
        reasons[reasons == JUDGED] = UNTRAINED
        return result

    eras = np.searchsorted(learnt["maintenance"], rows.seconds, side="right")
    offsets = _levels(result, operation, eras, learnt, normal, relearn)
    judged = np.flatnonzero(reasons == JUDGED)
    tags = learnt["modelled"]
    sides = np.zeros((len(tags), len(judged)), dtype=np.int8)
    step = max(_PIECE // len(tags), 4096 if normal["regressors"] else 1)
    for start in range(0, len(judged), step):
        at = judged[start : start + step]
        readings = _usable(result, tags, at)
        alone = expect(features_at(at, rows, operation, envelope), normal)
        ceiling = normal["ceiling"]
        if len(offsets) > 1:
            alone, ceiling = alone + offsets[eras[at]], ceiling + offsets[eras[at]]
        # A level learnt after maintenance has an error as large as that of a window.
        widening = (1 + operation.excess[at]) * np.where(
            eras[at] > learnt["last_era"], np.sqrt(2), 1
        )
        widening = widening[:, None] * _opening(operation.known_for[at], normal)
        expected, width, brief = _compare(readings, alone, ceiling, widening, normal)
        deviation = readings - expected
        size = np.abs(deviation)
        side = (size > width).astype(np.int8) + (2 * size > width)
        sides[:, start : start + step] = np.where(deviation < 0, -side, side).T
        place = np.ix_(tags, at)
        result.expected[place] = np.where(np.isnan(readings), np.nan, expected).T
        result.width[place] = width.T
        result.is_spike[place] = (size > brief).T

    windows = Windows(rows.seconds[judged], durations[judged], learnt["persistence"])
    for tag, side in zip(tags, sides, strict=True):
        _find_stuck(result, tag, side, judged, learnt)
        is_read = result.codes[tag, judged] == GOOD
        sustained, is_undecided = windows.sustained(side, is_read)
        result.sustained[tag, judged] = sustained
        result.is_judged[tag, judged] = is_read & ~is_undecided
    return result._replace(offsets=offsets)


def _usable(result: Judgement, tags: list[int], at: IntArray) -> FloatArray:
    """Return readings as (n_rows, n_tags), with NaN where the sensor is in doubt."""
    readings = result.rows.readings.take(at, axis=1)[tags]
    readings[result.codes.take(at, axis=1)[tags] != GOOD] = np.nan
    return np.ascontiguousarray(readings.T)


def _compare(
    readings: FloatArray,
    alone: FloatArray,
    ceiling: FloatArray,
    widening: FloatArray,
    normal: Normal,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the expected readings, and their sustained and brief limits."""
    residuals = readings - alone
    limit = normal["alone"]["sustained"]
    capped = (
        np.clip(ceiling - alone, normal["least"], limit) if "least" in normal else limit
    )
    limit = np.where(residuals > 0, capped, limit) * widening
    # A rise that many tags share would cancel if they were estimated from each other.
    # So a tag that the conditions alone cannot explain is no guide to the others.
    is_odd = np.abs(residuals) > limit
    unused = np.isnan(residuals) | (is_odd & normal["uses_peers"])
    shift, errors = estimate_without_suspects(residuals, unused, normal["precision"])
    # With fewer tags to go by, the estimate is less sure, and the limits widen with it.
    doubt = errors * np.sqrt(np.diag(normal["precision"])) * widening
    peer_limit = normal["with_peers"]["sustained"] * doubt
    by_peers = normal["uses_peers"] & (peer_limit < limit)
    by_peers &= ~is_odd | (np.sign(residuals) * (residuals - shift) > peer_limit)
    return (
        alone + shift * by_peers,
        np.where(by_peers, peer_limit, limit),
        np.where(
            by_peers,
            normal["with_peers"]["brief"] * doubt,
            normal["alone"]["brief"] * widening,
        ),
    )


def _opening(known_for: FloatArray, normal: Normal) -> FloatArray:
    """Return how much wider the limits are because the earlier load is unknown."""
    places = np.searchsorted(normal["opening_times"], known_for, side="right") - 1
    is_past = places.min() == len(normal["opening"]) - 1
    return np.ones(1) if is_past else normal["opening"][places]


def _levels(
    result: Judgement,
    operation: Operation,
    eras: IntArray,
    learnt: Learnt,
    normal: Normal,
    relearn: bool,
) -> FloatArray:
    """Return each era's levels, and mark the rows from which new ones are learnt."""
    rows, offsets = result.rows, normal["offsets"].copy()
    needed = RELEARN * max(learnt["persistence"], learnt["layout"]["interval"])
    for era in np.flatnonzero(np.isnan(offsets[:, 0])):
        at = np.flatnonzero((eras == era) & (result.reasons == JUDGED))
        n_first = np.searchsorted(np.cumsum(result.durations[at]), needed) + 1
        # Rows long after the date may hold a fault, which must not be taken as normal.
        sees_date = era > 0 and len(at) > 0
        sees_date = sees_date and (
            relearn
            or rows.seconds[0]
            <= learnt["maintenance"][era - 1] + learnt["envelope"]["max_gap"]
        )
        if sees_date and n_first <= len(at):
            at = at[:n_first]
            features = features_at(at, rows, operation, learnt["envelope"])
            errors = _usable(result, learnt["modelled"], at) - expect(features, normal)
            offsets[era] = np.ma.median(np.ma.masked_invalid(errors), axis=0).filled(0)
        result.reasons[at] = RELEARNING
    return offsets


def _find_stuck(
    result: Judgement, tag: int, sides: IntArray, judged: IntArray, learnt: Learnt
) -> None:
    """Mark a reading as frozen if it left its band by standing still.

    The expected value has then moved and the reading has not. This finds a frozen
    sensor before it can raise an alarm, however long it may rightly repeat itself.
    """
    sensor, rows = learnt["sensors"][tag], result.rows
    if sensor is None or np.isinf(sensor["frozen_after"]):
        return
    repeats, firsts = find_repeats(
        rows.seconds, rows.readings[tag], learnt["envelope"]["max_gap"]
    )
    is_long = rows.seconds[repeats] - rows.seconds[firsts] > sensor["repeats_for"]
    repeats, firsts = repeats[is_long], firsts[is_long]
    expected, width = result.expected[tag], result.width[tag]
    # The first judged row of each run shows whether the reading was normal then.
    since = (
        judged[np.minimum(np.searchsorted(judged, firsts), len(judged) - 1)]
        if len(judged)
        else firsts
    )
    value = rows.readings[tag, repeats]
    is_stuck = np.abs(value - expected[repeats]) > width[repeats]
    is_stuck &= np.abs(expected[repeats] - expected[since]) > width[repeats] / 2
    is_stuck &= np.abs(value - expected[since]) <= width[since]
    latest = np.maximum.accumulate(np.where(is_stuck, repeats, -1))
    stuck = repeats[(latest > firsts) & ~np.isnan(expected[repeats])]
    result.codes[tag, stuck] = FROZEN
    expected[stuck], result.is_spike[tag, stuck] = np.nan, False
    sides[np.searchsorted(judged, stuck)] = 0
