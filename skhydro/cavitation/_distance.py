"""The Mahalanobis distance, for baselines that may be degenerate."""

import numpy as np
from sklearn.covariance import oas

from skhydro._utils._typing import BoolArray, FloatArray

_EPS = np.finfo(np.float64).eps
# A direction that did not vary in the baseline gets this fraction of the features'
# size as its scatter: above rounding in single precision, below any real change.
_CONSTANT_SCALE, _COLLINEAR_SCALE = 1e-6, 1e-4


def varies(X: FloatArray) -> BoolArray:
    """Return the mask of the columns that vary by more than rounding."""
    return np.ptp(X, axis=0) > 16 * _EPS * np.abs(X).max(axis=0)


def feature_scales(baseline: FloatArray, X: FloatArray) -> FloatArray:
    """Return the baseline's standard deviations, with a small one for each constant.

    `X`, the whole training set, lends a size to a feature that is zero throughout
    the baseline.
    """
    size = np.abs(X).max(axis=0)
    size = np.where(size > 0, size, size.max() or 1.0)
    deviation = baseline.std(axis=0, ddof=min(1, len(baseline) - 1))
    return np.where(varies(baseline), deviation, _CONSTANT_SCALE * size)


def whitening_matrix(baseline: FloatArray, X: FloatArray) -> FloatArray:
    """Return W such that the distance of x is the norm of (x - baseline mean) @ W."""
    n_rows = len(baseline)
    scales, varying = feature_scales(baseline, X), varies(baseline)
    whitening = np.eye(len(scales))
    if varying.any():
        # Correlations, unlike covariances, are as well conditioned in any unit.
        scores = ((baseline - baseline.mean(axis=0)) / scales)[:, varying]
        variances, axes = np.linalg.eigh(scores.T @ scores / (n_rows - 1))
        rank = (variances > _COLLINEAR_SCALE**2).sum()
        if n_rows - 1 <= rank < len(variances):
            # The missing directions are for want of rows, and new rows will use them.
            shrunk, _ = oas(scores)
            variances, axes = np.linalg.eigh(shrunk * n_rows / (n_rows - 1))
        deviations = np.sqrt(np.maximum(variances, _COLLINEAR_SCALE**2))
        whitening[np.ix_(varying, varying)] = axes / deviations
    return whitening / scales[:, np.newaxis]


def distance_shares(
    centred: FloatArray, whitening: FloatArray, scales: FloatArray
) -> FloatArray:
    """Return each feature's part of the squared distance; zeros where that is zero.

    Of all rotations of the whitened features, this takes the one most correlated with
    the features themselves (Garthwaite and Koch's partition).
    """
    left, _, right = np.linalg.svd(scales[:, np.newaxis] * whitening)
    squares = (centred @ whitening @ (left @ right).T) ** 2
    total = squares.sum(axis=1, keepdims=True)
    return squares / np.where(total > 0, total, 1)


def held_out(distances: FloatArray) -> FloatArray:
    """Return the distance of each row of a baseline from the baseline's other rows.

    A row draws the mean and the covariance towards itself, so a small baseline lies
    nearer to its own rows than to new ones. The Sherman-Morrison formula undoes that.
    """
    n = len(distances)
    remainder = np.maximum(1 - n * distances**2 / (n - 1) ** 2, 1 / n)
    return distances * np.sqrt(n**2 * max(n - 2, 1) / (n - 1) ** 3 / remainder)
