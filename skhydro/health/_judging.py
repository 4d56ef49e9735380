"""Compare each reading with what is expected of it."""

import warnings
from typing import NamedTuple, TypedDict

import numpy as np

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.exceptions import HistoryWarning
from skhydro.health._bands import Normal, find_band, opening_factor, spike_factors
from skhydro.health._operation import (
    JUDGED,
    RELEARNING,
    STOPPED,
    UNREAD,
    UNTRAINED,
    WARMING,
    Envelope,
    Operation,
    describe_operation,
    features_at,
)
from skhydro.health._persistence import Windows, is_beyond, row_durations, score_rows
from skhydro.health._regression import expect
from skhydro.health._rows import Layout, Rows
from skhydro.health._sensors import (
    FROZEN,
    GOOD,
    Sensor,
    check_sensors,
    drop_bad_conditions,
    find_repeats,
)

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
    condition_sensors: list[Sensor | None]
    # The tags that `normal` describes, and the times of maintenance in seconds.
    modelled: list[int]
    maintenance: FloatArray
    normal: Normal | None
    # The times of the first and the last row that were fitted.
    trained: FloatArray


class Judgement(NamedTuple):
    """The verdicts on a history. Arrays with two axes are (n_tags, n_rows)."""

    rows: Rows
    reasons: IntArray
    durations: FloatArray
    codes: IntArray
    condition_codes: IntArray
    # NaN where a tag is not compared. The band reaches so far below and above it.
    expected: FloatArray
    below: FloatArray
    above: FloatArray
    # +1 where a tag stays high, and -1 where it stays low.
    sustained: IntArray
    is_spike: BoolArray
    is_judged: BoolArray
    # Each era's levels, with those that were learnt from this history.
    offsets: FloatArray


def judge(rows: Rows, learnt: Learnt, *, relearn: bool = False) -> Judgement:
    """Judge each row from itself and earlier rows.

    With `relearn`, the levels after a maintenance date are learnt even if the history
    begins later than that date.
    """
    envelope, normal = learnt["envelope"], learnt["normal"]
    usable, condition_codes = drop_bad_conditions(
        rows, learnt["condition_sensors"], envelope["max_gap"]
    )
    operation = describe_operation(usable, envelope)
    shape, reasons = rows.readings.shape, operation.reasons
    interval, persistence = learnt["layout"]["interval"], learnt["persistence"]
    result = Judgement(
        rows,
        reasons,
        row_durations(rows.seconds, interval, persistence),
        check_sensors(
            rows.seconds, rows.readings, learnt["sensors"], envelope["max_gap"]
        ),
        condition_codes,
        expected=np.full(shape, np.nan),
        below=np.zeros(shape, dtype=np.float32),
        above=np.zeros(shape, dtype=np.float32),
        sustained=np.zeros(shape, dtype=np.int8),
        is_spike=np.zeros(shape, dtype=bool),
        is_judged=np.zeros(shape, dtype=bool),
        offsets=normal["offsets"].copy() if normal else np.empty((0, 0)),
    )
    if normal is None:
        reasons[(reasons != STOPPED) & (reasons != WARMING)] = UNTRAINED
        return result

    eras = np.searchsorted(learnt["maintenance"], rows.seconds, side="right")
    _learn_levels(result, operation, eras, learnt, normal, relearn)
    judged = np.flatnonzero(reasons == JUDGED)
    if len(judged):
        is_stuck = np.zeros(shape, dtype=bool)
        # A stuck reading shows only once it is compared, and by then it has misled the
        # other tags. So they are compared again without it.
        for _ in range(2):
            scores = _compare(result, operation, eras, is_stuck, learnt, normal)
            is_stuck[:] = False
            for tag, score in zip(learnt["modelled"], scores, strict=True):
                is_stuck[tag, _find_stuck(result, tag, score, judged, learnt)] = True
            if not is_stuck.any():
                break
        else:
            result.codes[is_stuck] = FROZEN
            result.expected[is_stuck], result.is_spike[is_stuck] = np.nan, False
        windows = Windows(
            rows.seconds[judged], result.durations[judged], eras[judged], persistence
        )
        for tag, score in zip(learnt["modelled"], scores, strict=True):
            is_read = result.codes[tag].take(judged) == GOOD
            sustained, is_undecided = windows.sustained(score * is_read, is_read)
            result.sustained[tag][judged] = sustained
            result.is_judged[tag][judged] = is_read & ~is_undecided
    return result


def reasons_of(result: Judgement) -> IntArray:
    """Return why each row is not judged, counting those that no tag could answer."""
    is_unread = (result.reasons == JUDGED) & ~result.is_judged.any(axis=0)
    return np.where(is_unread, UNREAD, result.reasons)


def expect_alone(result: Judgement, learnt: Learnt) -> FloatArray:
    """Return what is expected of each compared reading without the other tags."""
    expected, envelope = result.expected.copy(), learnt["envelope"]
    at = np.flatnonzero(result.reasons == JUDGED)
    if (normal := learnt["normal"]) and len(at):
        sensors = learnt["condition_sensors"]
        rows = drop_bad_conditions(result.rows, sensors, envelope["max_gap"])[0]
        features = features_at(at, rows, describe_operation(rows, envelope), envelope)
        eras = np.searchsorted(learnt["maintenance"], rows.seconds[at], side="right")
        alone = expect(features, normal["regression"]) + result.offsets[eras]
        expected[np.ix_(learnt["modelled"], at)] = alone.T
    return np.where(np.isnan(result.expected), np.nan, expected)


def _compare(
    result: Judgement,
    operation: Operation,
    eras: IntArray,
    is_stuck: BoolArray,
    learnt: Learnt,
    normal: Normal,
) -> IntArray:
    """Fill in the bands and the spikes, and return the score of each judged reading."""
    tags = learnt["modelled"]
    some: slice | list[int] = slice(None) if len(tags) == len(result.codes) else tags
    # A level learnt from one day has an error as large as that of one window.
    is_relearnt = np.r_[-np.inf, learnt["maintenance"]] > learnt["trained"][1]
    widening = (
        np.hypot(1, operation.excess) * np.where(is_relearnt, np.sqrt(2), 1)[eras]
    )
    is_compared = result.reasons == JUDGED
    judged = np.flatnonzero(is_compared)
    result.is_spike[:] = False
    offsets, factors = np.nan_to_num(result.offsets), spike_factors(normal)
    scores = np.zeros((len(tags), len(eras)), dtype=np.int8)
    # Each call of a user's regressor has a cost of its own, so it gets larger pieces.
    step = max(_PIECE // len(tags), 8192 if normal["regression"]["regressors"] else 1)
    for start in range(judged[0], judged[-1] + 1, step):
        at = slice(start, start + step)
        if not is_compared[at].any():
            continue
        is_good = (result.codes[some, at] == GOOD) & is_compared[at]
        band = find_band(
            np.where(is_good, result.rows.readings[some, at], np.nan).T,
            features_at(at, result.rows, operation, learnt["envelope"]),
            offsets[eras[at]] if len(offsets) > 1 else offsets,
            widening[at, None],
            opening_factor(operation.known_for[at], normal),
            is_stuck[some, at].T,
            normal,
        )
        expected, below, above = band.expected.T, band.below.T, band.above.T
        np.copyto(expected, np.nan, where=~is_good)
        result.expected[some, at] = expected
        result.below[some, at], result.above[some, at] = below, above
        deviation = (result.rows.readings[some, at] - expected).astype(np.float32)
        scores[:, at] = score = score_rows(deviation, below, above)
        # Few readings leave their band, so only those are tested for a spike.
        tag, row = np.divmod(np.flatnonzero(is_beyond(score)), score.shape[1])
        factor = factors[band.by_peers[row, tag].astype(np.intp), tag]
        is_spike = np.abs(deviation[tag, row]) > factor * below[tag, row]
        result.is_spike[np.take(tags, tag[is_spike]), start + row[is_spike]] = True
    return scores.take(judged, axis=1)


def _learn_levels(
    result: Judgement,
    operation: Operation,
    eras: IntArray,
    learnt: Learnt,
    normal: Normal,
    relearn: bool,
) -> None:
    """Learn the levels of each era that training did not see, from its first rows."""
    rows, envelope = result.rows, learnt["envelope"]
    needed = RELEARN * max(learnt["persistence"], learnt["layout"]["interval"])
    for era in np.flatnonzero(np.isnan(result.offsets[:, 0])):
        at = np.flatnonzero((eras == era) & (result.reasons == JUDGED))
        if not len(at):
            continue
        n_first = np.searchsorted(np.cumsum(result.durations[at]), needed) + 1
        date = learnt["maintenance"][era - 1] if era else rows.seconds[0]
        # Rows long after the date may hold a fault, which must not be taken as normal.
        if not relearn and rows.seconds[0] > date + envelope["max_gap"]:
            warnings.warn(
                "The history begins after a maintenance date whose levels the model "
                "has not learnt, so its rows are not judged. Give rows from that date "
                "on, or call add_maintenance with a healthy stretch after it.",
                HistoryWarning,
                stacklevel=5,
            )
        elif era and n_first <= len(at):
            at = at[:n_first]
            place = np.ix_(learnt["modelled"], at)
            features = features_at(at, rows, operation, envelope)
            errors = rows.readings[place] - expect(features, normal["regression"]).T
            errors = np.ma.masked_array(errors, result.codes[place] != GOOD)
            result.offsets[era] = np.ma.median(errors, axis=1).filled(0)
        result.reasons[at] = RELEARNING


def _find_stuck(
    result: Judgement, tag: int, scores: IntArray, judged: IntArray, learnt: Learnt
) -> IntArray:
    """Return the rows in which a reading has left its band by standing still.

    The expected value has then moved and the reading has not. This finds a frozen
    sensor before it can raise an alarm, however long it may rightly repeat itself.
    """
    sensor, seconds = learnt["sensors"][tag], result.rows.seconds
    values, expected = result.rows.readings[tag], result.expected[tag]
    # A reading that has not moved is no spike, wherever the expected value has gone.
    spikes = np.flatnonzero(result.is_spike[tag, 1:]) + 1
    result.is_spike[tag, spikes[values[spikes] == values[spikes - 1]]] = False
    # An alarm takes half the persistence, so a quarter is soon enough.
    soon, is_out = learnt["persistence"] / 4, is_beyond(scores)
    if sensor is None or np.isinf(sensor["frozen_after"]) or not is_out.any():
        return judged[:0]
    # Only a reading that repeats outside its band can be stuck, and few do.
    out = judged[is_out]
    is_repeat = ~(np.abs(values[out] - values[out - 1]) > 0)
    if result.durations[out].sum() < soon or not is_repeat.any():
        return judged[:0]
    least, max_gap = max(sensor["repeats_for"], soon), learnt["envelope"]["max_gap"]
    repeats, firsts = find_repeats(seconds, values, least, max_gap)
    is_compared = ~np.isnan(expected[repeats])
    repeats, firsts = repeats[is_compared], firsts[is_compared]
    now, then = np.searchsorted(judged, repeats), np.searchsorted(judged, firsts)
    # The reading must have been normal when it last moved, or have sat through a start.
    moved = np.abs(expected[repeats] - expected[judged[then]])
    was_left = ~is_out[then] & (moved > result.above[tag, repeats] / 2)
    was_left |= result.reasons[firsts] == STOPPED
    time_out = np.r_[0, np.cumsum(is_out * result.durations[judged])]
    is_stuck = was_left & is_out[now] & (time_out[now + 1] - time_out[then] >= soon)
    last_stuck = np.maximum.accumulate(np.where(is_stuck, repeats, -1))
    return np.asarray(repeats[last_stuck > firsts])
