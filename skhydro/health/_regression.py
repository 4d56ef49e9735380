"""What each tag should read, given the load and the conditions."""

from typing import Any, NamedTuple, TypedDict

import numpy as np
from sklearn.base import clone

from skhydro._utils._typing import FloatArray, IntArray
from skhydro.health._peers import estimate_from_peers, precision_of

N_FOLDS = 5
# The ridge penalty for each row. An input that varies by less than its square root,
# 1 % of its range, is taken to have no effect.
_PENALTY = 1e-4
# The size of the sample that is fitted. It gives the limits to about 2 %.
_MOST_WINDOWS, _ROWS_PER_WINDOW = 1000, 24


class Sample(NamedTuple):
    """The rows that are fitted, in time order. `readings` is (n_rows, n_tags).

    `windows` numbers the stretches of one persistence, and `eras` those between two
    maintenance dates.
    """

    features: FloatArray
    readings: FloatArray
    windows: IntArray
    eras: IntArray


class Regression(TypedDict):
    """A ridge regression, and the user's regressor for each tag if one was given."""

    coefficients: FloatArray
    regressors: list[Any]


def choose_sample(clock: FloatArray, persistence: float) -> tuple[IntArray, IntArray]:
    """Return which of the usable rows to fit, and the window that each belongs to.

    `clock` counts the usable seconds. The windows are as long as the persistence,
    unless that leaves too few for the folds, and are spread evenly over the history.
    """
    length = min(max(persistence, 1e-3), clock[-1] / (2 * N_FOLDS))
    windows = np.r_[0, np.cumsum(np.diff((clock - clock[0]) // length) > 0)]
    n_windows = int(windows[-1]) + 1
    stride = max(1, len(clock) // (n_windows * _ROWS_PER_WINDOW))
    most = _MOST_WINDOWS * _ROWS_PER_WINDOW * stride * n_windows // len(clock)
    is_kept = np.zeros(n_windows, dtype=bool)
    is_kept[np.linspace(0, n_windows - 1, min(most, n_windows)).astype(np.intp)] = True
    chosen = np.flatnonzero(is_kept[windows])[::stride]
    return chosen, windows[chosen]


def ridge(
    features: FloatArray, targets: FloatArray, penalty: float = _PENALTY
) -> FloatArray:
    """Return the coefficients of a ridge regression, with the intercept last."""
    centre, level = features.mean(axis=0), targets.mean(axis=0)
    centred = features - centre
    gram = centred.T @ centred + penalty * len(features) * np.eye(len(centre))
    slopes = np.linalg.solve(gram, centred.T @ targets)
    return np.vstack([slopes, level - centre @ slopes])


def apply_linear(features: FloatArray, coefficients: FloatArray) -> FloatArray:
    """Apply the coefficients that `ridge` returns."""
    # In this order each tag's values lie together in memory, which is faster later.
    result = (coefficients[:-1].T @ features.T).T
    result += coefficients[-1]
    return result


def fit_regression(
    features: FloatArray, readings: FloatArray, regressor: Any
) -> Regression:
    """Fit every tag."""
    tags = [] if regressor is None else list(readings.T)
    return Regression(
        coefficients=ridge(features, readings),
        regressors=[clone(regressor).fit(features, values) for values in tags],
    )


def expect(features: FloatArray, regression: Regression) -> FloatArray:
    """Return what each tag should read, as (n_rows, n_tags)."""
    if regressors := regression["regressors"]:
        return np.column_stack([each.predict(features) for each in regressors])
    return apply_linear(features, regression["coefficients"])


def cross_validate(
    features: FloatArray, readings: FloatArray, regressor: Any, noise: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the errors on rows that were not fitted, and their precision matrix.

    The first errors are those of the regression alone. The second are what is left of
    them once each tag is corrected by the others.
    """
    # Neighbouring rows are nearly copies of each other, so each fold is one stretch.
    folds = np.array_split(np.arange(len(readings)), N_FOLDS)
    alone, with_peers = np.empty_like(readings), np.empty_like(readings)
    for held in folds:
        kept = [np.delete(table, held, axis=0) for table in (features, readings)]
        regression = fit_regression(kept[0], kept[1], regressor)
        alone[held] = readings[held] - expect(features[held], regression)
    products = np.array([alone[held].T @ alone[held] for held in folds])
    total = products.sum(axis=0)
    for held, product in zip(folds, products, strict=True):
        precision = precision_of((total - product) / (len(alone) - len(held)), noise)
        with_peers[held] = alone[held] @ (precision / np.diag(precision))
    return alone, with_peers, precision_of(total / len(alone), noise)


def complete_readings(
    sample: Sample, noise: FloatArray, n_eras: int
) -> tuple[FloatArray, FloatArray]:
    """Fill in missing readings, and take out the steps that maintenance made.

    Missing readings are estimated from the other tags by expectation-maximisation, so
    that all tags are fitted on the same rows and their errors stay alike. Also returns
    each era's levels relative to the last, with NaN for an era that has no rows.
    """
    is_missing = np.isnan(sample.readings)
    means = np.nanmean(sample.readings, axis=0)
    readings = np.where(is_missing, means, sample.readings)
    eras = np.unique(sample.eras)
    # The factor frees the steps from the penalty.
    step = 100.0
    design = np.c_[sample.features, step * (sample.eras[:, None] == eras[:-1])]
    # Each round leaves about the missing share of the error of the round before.
    share = is_missing.mean(axis=0).max()
    n_rounds = int(min(1 + np.log(1e-3) / np.log(share), 30)) if share else 0
    at = np.flatnonzero(is_missing.any(axis=1))
    unexplained = np.zeros(len(noise))
    for _ in range(n_rounds):
        fitted = apply_linear(design, ridge(design, readings))
        residuals = readings - fitted
        covariance = residuals.T @ residuals / len(residuals)
        precision = precision_of(covariance, noise + unexplained)
        shift, doubt = estimate_from_peers(residuals[at], is_missing[at], precision)
        readings[at] = np.where(is_missing[at], fitted[at] + shift, readings[at])
        unexplained = (doubt**2 * is_missing[at]).sum(axis=0) / len(readings)
        unexplained = unexplained / np.diag(precision)

    offsets = np.full((n_eras, len(noise)), np.nan)
    offsets[eras[-1]] = 0
    if len(eras) > 1:
        offsets[eras[:-1]] = step * ridge(design, readings)[-len(eras) : -1]
    return readings - offsets[sample.eras], offsets
