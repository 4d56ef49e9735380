"""The band of normal readings around what is expected: how it is set, and applied."""

from typing import Any, NamedTuple, TypedDict

import numpy as np
from scipy.special import ndtri, stdtrit

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.health._cleaning import clean_readings
from skhydro.health._operation import LAG_REACH, Operation
from skhydro.health._peers import estimate_without_suspects
from skhydro.health._regression import (
    Regression,
    Sample,
    apply_linear,
    cross_validate,
    expect,
    fit_regression,
    ridge,
)

# Rounding can move a reading and its expected value by half a step each, so a limit is
# at least twice that sum.
_LEAST_STEPS = 2.0
# A spike is this many times the scatter of single rows.
_SPIKE = 8.0
# A link between tags is used only if it takes the limit below this share. Weaker links
# are often a coincidence of two slow drifts.
_PEER_GAIN = 0.6
# Chance takes a residual above this many times its error in one row of forty.
_RISEN = 2.0
# A level that jitters by this share from one reading to the next, and varies by the
# second share in all, behaves like vibration. No temperature does the first.
_JITTER, _VARIATION = 0.02, 0.05
# Such a level also shifts between runs of a healthy unit, so its limit is at least this
# share of it. For comparison, ISO 20816 calls a change significant from 25 %.
_LEAST_CHANGE = 0.2
# The error's dependence on the operation is a rough guide, so it is fitted stiffly.
_LOCAL_PENALTY = 1e-2


class Limits(TypedDict):
    """For each tag, how far it may lie from one kind of expected value."""

    sustained: FloatArray
    brief: FloatArray
    # The coefficients that give the error at an operating point, relative to its mean.
    local: FloatArray
    widest: FloatArray


class Normal(TypedDict):
    """The normal behaviour of the tags that could be learnt."""

    regression: Regression
    # Each tag's level between two maintenance dates; NaN where it is not known.
    offsets: FloatArray
    precision: FloatArray
    uses_peers: BoolArray
    alone: Limits
    with_peers: Limits
    level: FloatArray
    error: FloatArray
    spread: FloatArray
    # The constant limit, and the least room that it must leave above the expected.
    ceiling: FloatArray
    headroom: FloatArray
    # By how much the limits widen, at these seconds after the history begins.
    opening_times: FloatArray
    opening: FloatArray


class Band(NamedTuple):
    """The expected readings, and the sustained deviations allowed from them."""

    expected: FloatArray
    below: FloatArray
    above: FloatArray
    by_peers: BoolArray


def learn_normal(
    sample: Sample,
    resolution: FloatArray,
    regressor: Any,
    threshold: float,
    n_eras: int,
) -> Normal:
    """Fit the regression and the links between the tags, and set the limits."""
    # Rounding to steps of q adds a variance of q² / 12.
    noise = resolution**2 / 12
    readings, offsets = clean_readings(sample, noise, n_eras)
    *errors, precision = cross_validate(sample.features, readings, regressor, noise)
    # Wild readings were not fitted, but the limits must allow for those that are usual.
    set_aside = np.nan_to_num(sample.readings - offsets[sample.eras] - readings)
    alone, with_peers = (
        _limits(e + set_aside, sample, resolution, threshold) for e in errors
    )

    level, spread = readings.mean(axis=0), readings.std(axis=0)
    # The mean step between independent normal values is 1.13 standard deviations.
    jitter = np.min([np.abs(np.diff(e, axis=0)).mean(axis=0) for e in errors], 0) / 1.13
    is_rough = (jitter > _JITTER * level) & (spread > _VARIATION * level)
    is_rough &= (readings > 0.1 * level).mean(axis=0) > 0.95
    least = _LEAST_CHANGE * level * is_rough
    alone["sustained"] = np.maximum(alone["sustained"], least)
    uses_peers = ~is_rough & (with_peers["sustained"] < _PEER_GAIN * alone["sustained"])

    # Where the model explains little, a constant limit of mean + 3 sd is as good, so it
    # applies too. It gives way at loads where the tag is expected to come near it.
    error = errors[0].std(axis=0)
    is_unexplained = ~uses_peers & (error > spread / 2)
    headroom = alone["sustained"] * np.where(is_unexplained, 3 / 5, 1)
    return Normal(
        regression=fit_regression(sample.features, readings, regressor),
        offsets=offsets,
        precision=precision,
        uses_peers=uses_peers,
        alone=alone,
        with_peers=with_peers,
        level=level,
        error=error,
        spread=spread,
        ceiling=level + np.maximum(3 / 5 * threshold * spread, 3 * resolution),
        headroom=np.where(is_rough, np.maximum(least, 2 * error), headroom),
        opening_times=np.zeros(1),
        opening=np.ones((1, len(noise))),
    )


def learn_opening(
    normal: Normal, operation: Operation, chosen: IntArray, lags: FloatArray
) -> None:
    """Work out how much wider the limits must be where a history begins.

    There the earlier load is unknown, and is taken to have been steady. The error of
    that guess is measured by making it at the training rows, and it dies away with the
    lags.
    """
    if not len(lags):
        return
    at = chosen[:: 1 + len(chosen) // 500]
    wrong_by = operation.drivers[:, at] - operation.lagged[:, :, at]
    n_lags, n_drivers, _ = wrong_by.shape
    effects = normal["regression"]["coefficients"][-1 - n_lags * n_drivers : -1]
    by_lag = wrong_by.transpose(0, 2, 1) @ effects.reshape(n_lags, n_drivers, -1)
    times = np.r_[0, np.geomspace(lags[0] / 2, LAG_REACH * lags[-1], 20)]
    alone = np.tensordot(np.exp(-times[:, None] / lags), by_lag, 1)
    with_peers = alone @ (normal["precision"] / np.diag(normal["precision"]))
    shares = [
        np.abs(errors).max(axis=1) / limits["sustained"]
        for errors, limits in (
            (alone, normal["alone"]),
            (with_peers * normal["uses_peers"], normal["with_peers"]),
        )
    ]
    normal["opening_times"] = times
    normal["opening"] = np.hypot(1, np.maximum(*shares))
    normal["opening"][-1] = 1


def opening_factor(known_for: FloatArray, normal: Normal) -> FloatArray:
    """Return how much wider the limits are because the earlier load is unknown."""
    places = np.searchsorted(normal["opening_times"], known_for, side="right") - 1
    is_past = places.min() == len(normal["opening"]) - 1
    return np.ones(1) if is_past else normal["opening"][places]


def find_band(
    readings: FloatArray,
    features: FloatArray,
    offsets: FloatArray,
    widening: FloatArray,
    opening: FloatArray,
    is_stuck: BoolArray,
    normal: Normal,
) -> Band:
    """Return the band for each of some readings, which are (n_rows, n_tags).

    A reading that `is_stuck` gets a band, but guides no other.
    """
    alone, peers = normal["alone"], normal["with_peers"]
    expected, widening = expect(features, normal["regression"]), widening * opening
    # Only some tags have a constant limit that can come nearer than their band.
    capped = np.flatnonzero(normal["headroom"] < alone["sustained"])
    room = (normal["ceiling"][capped] - expected[:, capped]) * np.broadcast_to(
        widening, expected.shape
    )[:, capped]
    if offsets.any():
        expected += offsets
    residuals = readings - expected
    features = _single(features)
    below = _local_limit(features, alone, widening)
    by_peers = np.zeros_like(below, dtype=bool)

    if normal["uses_peers"].any():
        # A rise that many tags share would cancel if they were estimated from each
        # other. So a tag that the conditions alone cannot explain guides no other.
        is_odd = (np.abs(_single(residuals)) > below) & normal["uses_peers"]
        unused = np.isnan(residuals) | is_odd | is_stuck
        shift, doubt, is_grouped = estimate_without_suspects(
            residuals, unused, normal["precision"], normal["uses_peers"]
        )
        # The estimate is less sure with fewer tags to go by, and as it grows.
        reach = _single(shift) / _single(alone["sustained"])
        limit = _local_limit(features, peers, widening)
        limit *= doubt
        limit *= np.sqrt(1 + reach * reach)
        if is_grouped.any():
            # An unknown earlier load moves a whole group, such as the windings.
            limit += is_grouped * (opening - 1) * alone["sustained"]
        by_peers = normal["uses_peers"] & (limit < below)
        if is_odd.any():
            by_peers &= ~is_odd | (np.sign(residuals) * (residuals - shift) > limit)
        # A tag also lies below its estimate if the others have risen more than it has.
        # So they cannot call it low if it has clearly risen, or if several are high.
        excess = _single(residuals - shift)
        if len(at := np.flatnonzero((excess < -limit).any(axis=1))):
            n_high = (by_peers[at] & (excess[at] > limit[at])).sum(axis=1)
            is_rise = (residuals[at] > _RISEN * normal["error"]) | (n_high > 1)[:, None]
            by_peers[at] &= ~(is_rise & (excess[at] < -limit[at]))
        np.add(expected, shift, out=expected, where=by_peers)
        np.copyto(below, limit, where=by_peers)

    above, widest = below.copy(order="K"), below[:, capped]
    least = widest * (normal["headroom"] / alone["sustained"])[capped]
    above[:, capped] = np.clip(room, least, widest)
    return Band(expected, below, above, by_peers)


def spike_factors(normal: Normal) -> FloatArray:
    """Return each tag's limit of a spike, in limits of a sustained deviation.

    The first row is for a tag that is judged alone, and the second with its peers.
    """
    both = (normal["alone"], normal["with_peers"])
    return np.array([limits["brief"] / limits["sustained"] for limits in both])


def _single(values: FloatArray) -> FloatArray:
    """Return values in single precision, which is plenty for limits, and faster."""
    return values.astype(np.float32)


def _local_limit(
    features: FloatArray, limits: Limits, widening: FloatArray
) -> FloatArray:
    """Return the limits, widened where errors were larger, as in a rough zone."""
    usual = limits["sustained"]
    limit = apply_linear(features, _single(limits["local"] * usual))
    np.maximum(limit, _single(usual), out=limit)
    np.minimum(limit, _single(usual * limits["widest"]), out=limit)
    if (widening != 1).any():
        limit *= _single(widening)
    return limit


def _limits(
    errors: FloatArray, sample: Sample, resolution: FloatArray, threshold: float
) -> Limits:
    """Turn each tag's errors on rows that it was not fitted on into limits."""
    is_read = ~np.isnan(sample.readings)
    sizes = np.sort(np.where(is_read, np.abs(errors), np.inf).T, axis=1)
    last = is_read.sum(axis=0) - 1
    usual, rare = (
        sizes[np.arange(len(sizes)), (share * last).astype(np.intp)]
        for share in (0.95, 0.999)
    )
    # Of normal errors, 95 % lie within two standard deviations.
    scatter = np.maximum(usual / 2, resolution / np.sqrt(12))

    # A few wild rows in training must not widen the limits.
    tamed = np.clip(errors, -6 * scatter, 6 * scatter) * is_read
    firsts = np.flatnonzero(np.diff(sample.windows, prepend=-1))
    counts = np.add.reduceat(is_read, firsts, dtype=np.intp)
    means = np.add.reduceat(tamed, firsts) / np.maximum(counts, 1)
    n_windows = np.count_nonzero(counts, axis=0)
    squares = (means**2).sum(axis=0)
    error = np.sqrt(squares / n_windows)

    # Errors that wander slowly have shown little of their range. They count as fewer
    # independent values, and Student's t widens the limit to match.
    alike = (means[1:] * means[:-1]).sum(axis=0) / np.where(squares > 0, squares, 1)
    alike = np.clip(alike, 0, 1)
    n_independent = np.maximum(n_windows * (1 - alike) / (1 + alike), 1)
    doubt = stdtrit(n_independent, 0.975) / ndtri(0.975)

    # A shift smaller than the scatter of single rows is of no practical weight.
    floor = np.maximum(_LEAST_STEPS * resolution, scatter)
    mean_size = np.abs(tamed).sum(axis=0) / (last + 1) + 1e-3 * scatter
    relative = np.where(is_read, np.abs(tamed) / mean_size, 1)
    local = ridge(sample.features, relative, _LOCAL_PENALTY)
    return Limits(
        sustained=np.maximum(threshold * error * doubt, floor),
        brief=np.max([_SPIKE * scatter, 2 * rare, 2 * floor], axis=0),
        local=local,
        widest=apply_linear(sample.features, local).max(axis=0, initial=1),
    )
