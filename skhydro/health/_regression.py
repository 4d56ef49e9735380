"""What each tag should read, given the load and the conditions."""

from typing import Any, NamedTuple, TypedDict

import numpy as np
from sklearn.base import clone

from skhydro._utils._typing import FloatArray, IntArray
from skhydro.health._peers import precision_of

N_FOLDS = 5
# The ridge penalty for each row. An input that varies by less than its square root,
# 1 % of its range, is taken to have no effect.
PENALTY = 1e-4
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
    features: FloatArray, targets: FloatArray, penalty: float = PENALTY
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
