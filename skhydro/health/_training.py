"""Fit the expected readings, and set the limits by blocked cross-validation."""

from typing import Any, NamedTuple, TypedDict

import numpy as np
from scipy import stats
from sklearn.base import clone

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.health._operation import LAG_REACH, Operation
from skhydro.health._peers import estimate_from_peers, precision_of

_N_FOLDS = 5
# The ridge penalty for each row. An input that varies by less than its square root,
# 1 % of its range, is taken to have no effect.
_PENALTY = 1e-4
# The sample that is fitted. More rows than these no longer change the limits.
_MOST_WINDOWS, _ROWS_PER_WINDOW = 1500, 24
# A limit is never below this many steps of the sensor's resolution.
_LEAST_STEPS = 3.0
K = dict(steps=3.0, row=1.0, gain=0.8, p=0.975, cap=3.0, pen=1e-4, spike=8.0)


class Sample(NamedTuple):
    """The rows that are fitted, in time order. `readings` is (n_rows, n_tags)."""

    features: FloatArray
    readings: FloatArray
    windows: IntArray
    eras: IntArray


class Limits(TypedDict):
    """For each tag, how far it may lie from one kind of expectation."""

    sustained: FloatArray
    brief: FloatArray


class Normal(TypedDict):
    """The normal behaviour of the tags that could be learnt."""

    # A row for each feature, and last the intercept.
    coefficients: FloatArray
    regressors: list[Any]
    # Each tag's level between two maintenance dates; NaN where it is not known.
    offsets: FloatArray
    precision: FloatArray
    uses_peers: BoolArray
    alone: Limits
    with_peers: Limits
    spread: FloatArray
    ceiling: FloatArray
    # By how much the limits widen, at these seconds after the history begins.
    opening_times: FloatArray
    opening: FloatArray


def choose_sample(clock: FloatArray, persistence: float) -> tuple[IntArray, IntArray]:
    """Return which of the usable rows to fit, and the window that each belongs to.

    `clock` counts the usable seconds. The windows are as long as the persistence,
    unless that leaves too few for the folds, and are spread evenly over the history.
    """
    length = min(max(persistence, 1e-3), clock[-1] / (2 * _N_FOLDS))
    windows = np.unique((clock - clock[0]) // length, return_inverse=True)[1]
    n_windows = windows[-1] + 1
    stride = max(1, len(clock) // (n_windows * _ROWS_PER_WINDOW))
    most = _MOST_WINDOWS * _ROWS_PER_WINDOW * stride * n_windows // len(clock)
    is_kept = np.zeros(n_windows, dtype=bool)
    is_kept[np.linspace(0, n_windows - 1, min(most, n_windows)).astype(np.intp)] = True
    chosen = np.flatnonzero(is_kept[windows])[::stride]
    return chosen, np.unique(windows[chosen], return_inverse=True)[1]


def expect(features: FloatArray, normal: Normal) -> FloatArray:
    """Return what the load and the conditions alone say that each tag should read."""
    return _predict(features, normal["coefficients"], normal["regressors"])


def learn_normal(
    sample: Sample,
    resolution: FloatArray,
    regressor: Any,
    threshold: float,
    n_eras: int,
) -> Normal:
    """Fit the regression and the links between the tags, and measure their errors."""
    features, is_missing = sample.features, np.isnan(sample.readings)
    # Rounding to steps of q adds a variance of q² / 12.
    noise = resolution**2 / 12
    readings, offsets = _complete(sample, noise, n_eras)

    # Neighbouring rows are nearly copies of each other, so each fold is one stretch.
    folds = np.arange(len(readings)) * _N_FOLDS // len(readings)
    alone, with_peers = np.empty_like(readings), np.empty_like(readings)
    for held in (folds == fold for fold in range(_N_FOLDS)):
        fitted = _fit(features[~held], readings[~held], regressor)
        alone[held] = readings[held] - _predict(features[held], *fitted)
    products = [alone[folds == k].T @ alone[folds == k] for k in range(_N_FOLDS)]
    for fold, product in enumerate(products):
        held = folds == fold
        precision = precision_of((sum(products) - product) / (~held).sum(), noise)
        with_peers[held] = alone[held] @ (precision / np.diag(precision))
    precision = precision_of(sum(products) / len(alone), noise)

    coefficients, regressors = _fit(features, readings, regressor)
    limits = [
        _limits(np.where(is_missing, np.nan, e), sample.windows, resolution, threshold)
        for e in (alone, with_peers)
    ]
    spread = readings.std(axis=0)
    return Normal(
        coefficients=coefficients,
        regressors=regressors,
        offsets=offsets,
        precision=precision,
        uses_peers=limits[1]["sustained"] < K["gain"] * limits[0]["sustained"],
        alone=limits[0],
        with_peers=limits[1],
        spread=spread,
        ceiling=readings.mean(axis=0) + np.maximum(K["cap"] * spread, 3 * resolution),
        opening_times=np.zeros(1),
        opening=np.ones((1, len(noise))),
    )


def learn_opening(
    normal: Normal, operation: Operation, chosen: IntArray, lags: FloatArray
) -> None:
    """Work out how much wider the limits must be where a history begins.

    There the earlier load is unknown, and is taken to have been steady. The error of
    that guess is measured by making it at the training rows, and dies away with the
    lags.
    """
    if not len(lags):
        return
    at = chosen[:: 1 + len(chosen) // 500]
    wrong_by = operation.drivers[:, at] - operation.lagged[:, :, at]
    n_lagged = wrong_by.shape[0] * wrong_by.shape[1]
    effects = normal["coefficients"][-1 - n_lagged : -1].reshape(
        *wrong_by.shape[:2], -1
    )
    times = np.r_[0, np.geomspace(lags[0] / 2, LAG_REACH * lags[-1], 20)]
    left = np.exp(-times[:, None] / lags)
    alone = np.tensordot(left, wrong_by.transpose(0, 2, 1) @ effects, 1)
    with_peers = alone @ (normal["precision"] / np.diag(normal["precision"]))
    shares = [
        np.quantile(np.abs(errors), 0.99, axis=1) / limits["sustained"]
        for errors, limits in (
            (alone, normal["alone"]),
            (with_peers * normal["uses_peers"], normal["with_peers"]),
        )
    ]
    normal["opening_times"] = times
    normal["opening"] = np.hypot(1, 1.5 * np.maximum(*shares))
    normal["opening"][-1] = 1


def _ridge(features: FloatArray, readings: FloatArray) -> FloatArray:
    """Return the coefficients of a ridge regression, with the intercept last."""
    centre, level = features.mean(axis=0), readings.mean(axis=0)
    centred = features - centre
    gram = centred.T @ centred + K["pen"] * len(features) * np.eye(len(centre))
    slopes = np.linalg.solve(gram, centred.T @ readings)
    return np.vstack([slopes, level - centre @ slopes])


def _fit(
    features: FloatArray, readings: FloatArray, regressor: Any
) -> tuple[FloatArray, list[Any]]:
    tags = [] if regressor is None else readings.T
    return _ridge(features, readings), [clone(regressor).fit(features, y) for y in tags]


def _predict(
    features: FloatArray, coefficients: FloatArray, regressors: list[Any]
) -> FloatArray:
    if regressors:
        return np.column_stack([each.predict(features) for each in regressors])
    return features @ coefficients[:-1] + coefficients[-1]


def _complete(
    sample: Sample, noise: FloatArray, n_eras: int
) -> tuple[FloatArray, FloatArray]:
    """Fill in missing readings, and take out the steps that maintenance made.

    Missing readings are estimated from the other tags by expectation-maximisation, so
    that all tags are fitted on the same rows and their errors stay alike.
    """
    is_missing = np.isnan(sample.readings)
    readings = np.where(
        is_missing, np.nanmean(sample.readings, axis=0), sample.readings
    )
    eras = np.unique(sample.eras)
    steps = (sample.eras[:, None] == eras[:-1]).astype(np.float64)
    # The factor frees the steps from the penalty.
    design = np.c_[sample.features, 100 * steps]
    # Each round leaves about the missing share of the error of the round before.
    share = is_missing.mean(axis=0).max()
    n_rounds = int(min(1 + np.log(1e-3) / np.log(share), 30)) if share else 0
    at = np.flatnonzero(is_missing.any(axis=1))
    unexplained = np.zeros(len(noise))
    for _ in range(n_rounds):
        fitted = _predict(design, _ridge(design, readings), [])
        residuals = readings - fitted
        covariance = residuals.T @ residuals / len(residuals)
        precision = precision_of(covariance, noise + unexplained)
        estimates, errors = estimate_from_peers(
            residuals[at], is_missing[at], precision
        )
        readings[at] = np.where(is_missing[at], fitted[at] + estimates, readings[at])
        unexplained = (errors**2 * is_missing[at]).sum(axis=0) / len(readings)

    offsets = np.full((n_eras, len(noise)), np.nan)
    offsets[eras[-1]] = 0
    if len(eras) > 1:
        offsets[eras[:-1]] = 100 * _ridge(design, readings)[-len(eras) : -1]
    return readings - offsets[sample.eras], offsets


def _limits(
    errors: FloatArray, windows: IntArray, resolution: FloatArray, threshold: float
) -> Limits:
    """Turn each tag's errors on rows that it was not fitted on into limits."""
    medians = _window_medians(errors, windows)
    n_windows = np.count_nonzero(~np.isnan(medians), axis=0)
    medians = np.nan_to_num(medians)
    power = (medians**2).sum(axis=0)
    error = np.sqrt(power / n_windows)

    # Errors that wander slowly have shown little of their range. They count as fewer
    # independent values, and Student's t widens the limit to match.
    alike = (medians[1:] * medians[:-1]).sum(axis=0) / np.where(power > 0, power, 1)
    alike = np.clip(alike, 0, 1)
    n_independent = np.maximum(n_windows * (1 - alike) / (1 + alike), 1)
    doubt = stats.t.ppf(K["p"], n_independent) / stats.norm.ppf(K["p"])

    sizes = np.sort(np.abs(errors.T), axis=1)
    n_read = np.count_nonzero(~np.isnan(sizes), axis=1)
    scatter, rare = (
        sizes[np.arange(len(sizes)), (share * (n_read - 1)).astype(np.intp)]
        for share in (0.95, 0.999)
    )
    scatter = scatter / 2
    floor = np.maximum(K["steps"] * resolution, K["row"] * scatter)
    sustained = np.maximum(threshold * error * doubt, floor)
    brief = np.maximum(
        np.maximum(K["spike"] * scatter, 2 * rare),
        2 * np.maximum(threshold * error, floor),
    )
    return Limits(sustained=sustained, brief=np.maximum(brief, sustained))


def _window_medians(errors: FloatArray, windows: IntArray) -> FloatArray:
    """Return each window's median for each tag, or NaN if it has no reading."""
    places = np.arange(len(windows)) - np.searchsorted(windows, windows)
    table = np.full((windows[-1] + 1, errors.shape[1], places.max() + 1), np.nan)
    table[windows, :, places] = errors
    table.sort(axis=2)
    n_read = np.count_nonzero(~np.isnan(table), axis=2)[:, :, None]
    middle = np.concatenate([(n_read - 1) // 2, n_read // 2], axis=2)
    return np.asarray(np.take_along_axis(table, middle, axis=2).mean(axis=2))
