"""The weight penalty for rows that come in runs.

The snapshots of one run share that machine's quirks, so they are far from independent.
A penalty chosen as if they were lets the network learn to recognise each run, which is
of no use on the next.
"""

import numpy as np

from skhydro._utils._runs import number_runs
from skhydro._utils._typing import FloatArray, IntArray
from skhydro.damage._network import forward, train

# Penalties per row, at which the error on unseen runs is probed.
_PROBES = (0.1, 0.03, 0.01, 0.003, 0.001)


def find_runs(X: FloatArray, y: FloatArray) -> IntArray:
    """Label the runs of a damage index: it never falls, but to its start at a repair.

    Any other target is one run, and so are sweeps that a column of `X` tells apart.
    """
    starts = np.r_[0, np.flatnonzero(np.diff(y) < 0) + 1]
    restarts = (y[starts] <= y.min() + 0.15 * np.ptp(y)).all()
    steps = np.maximum.reduceat(X, starts) == np.minimum.reduceat(X, starts)
    sweeps = (steps.all(axis=0) & (np.ptp(X, axis=0) > 0)).any()
    gradual = len(np.unique(y)) >= 8 and len(y) >= 8 * len(starts)
    return number_runs(np.r_[starts, len(y)]) * (restarts and gradual and not sweeps)


def whole_runs(y: FloatArray, runs: IntArray) -> IntArray:
    """Return the runs that cover most of the target's range.

    Only those can test each other: the start of a run says nothing of a failure.
    """
    labels = np.unique(runs)
    return labels[[np.ptp(y[runs == run]) >= 0.7 * np.ptp(y) for run in labels]]


def penalty_for_runs(
    start: FloatArray,
    X: FloatArray,
    y: FloatArray,
    row_weights: FloatArray,
    runs: IntArray,
    max_iter: int,
) -> float:
    """Return the variance left on unseen runs, times the rows in a run.

    For a standardised `y` and weights of unit prior variance, this counts each run as
    one observation. The least error over a few penalties is a steady figure, whereas
    the penalty that gives it swings from one set of runs to the next.
    """
    whole = whole_runs(y, runs)
    errors = np.zeros(len(_PROBES))
    for fold in np.array_split(whole, min(len(whole), 5)):
        unseen = np.isin(runs, fold)
        rows = X[~unseen], y[~unseen], row_weights[~unseen]
        for k, probe in enumerate(_PROBES):
            alpha = probe * float(rows[2].sum())
            weights = train(start, *rows, alpha, max_iter, 1e-3)[0]
            misses = forward(weights, X[unseen])[0] - y[unseen]
            errors[k] += row_weights[unseen] @ misses**2
    n_rows = row_weights[np.isin(runs, whole)].sum()
    return float(min(errors.min(), n_rows) / len(whole))
