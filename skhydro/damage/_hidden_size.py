"""Choose the size of the hidden layer by its error on rows that were left out."""

import numpy as np

from skhydro._utils._typing import FloatArray, IntArray
from skhydro.damage._network import forward, initial_weights, train

_SIZES = range(1, 11)
# Zhao et al. (2021) leave one row out at a time because they have fewer than 50.
_MOST_FOLDS = 50


def choose_hidden_size(
    data: tuple[FloatArray, FloatArray, FloatArray],
    runs: IntArray | None,
    alpha: float | None,
    max_iter: int,
    tol: float,
    rng: np.random.Generator,
) -> int:
    """Return the size with the least squared error, leaving out runs or else rows.

    `data` holds the inputs, the target and the weight of each row.
    """
    X, y, row_weights = data
    folds = (np.arange(len(y)) if runs is None else runs) % _MOST_FOLDS
    if len(np.unique(folds)) < 2:
        return _SIZES[0]
    errors = np.zeros(len(_SIZES))
    for fold in np.unique(folds):
        unseen = folds == fold
        rows = X[~unseen], y[~unseen], row_weights[~unseen]
        for k, size in enumerate(_SIZES):
            start = initial_weights(X.shape[1], size, rng)
            weights = train(start, *rows, alpha, max_iter, tol)[0]
            misses = forward(weights, X[unseen])[0] - y[unseen]
            errors[k] += row_weights[unseen] @ misses**2
    return _SIZES[int(errors.argmin())]
