"""The weight penalty for rows that come in runs.

The snapshots of one run share that machine's quirks, so they are far from independent.
A penalty chosen as if they were lets the network learn to recognise each run, which is
of no use on the next.
"""

import numpy as np
from sklearn.model_selection import GroupKFold

from skhydro._typing import FloatArray, IntArray
from skhydro.damage._network import forward, train

# Penalties per row, at which the error on unseen runs is probed.
_PROBES = (0.1, 0.03, 0.01, 0.003, 0.001)


def find_runs(y: FloatArray) -> IntArray:
    """Label the runs of a target that moves smoothly, and falls back at each repair.

    Any other target is one run.
    """
    runs = np.r_[0, np.cumsum(np.diff(y) < -0.3 * np.ptp(y))]
    centred = y - y.mean()
    smooth = centred[1:] @ centred[:-1] > 0.5 * (centred @ centred)
    return runs * (smooth and len(y) >= 8 * (runs[-1] + 1))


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
    n_runs = len(np.unique(runs))
    errors = np.zeros(len(_PROBES))
    for seen, unseen in GroupKFold(min(n_runs, 5)).split(X, y, runs):
        rows = X[seen], y[seen], row_weights[seen]
        for k, probe in enumerate(_PROBES):
            weights = train(start, *rows, probe * rows[2].sum(), max_iter, 1e-3)[0]
            misses = forward(weights, X[unseen])[0] - y[unseen]
            errors[k] += row_weights[unseen] @ misses**2
    return float(min(errors.min(), row_weights.sum()) / n_runs)
