"""Find the quiet rows of a ramp, without labels."""

import numpy as np

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.cavitation._distance import feature_scales, varies, whitening_matrix
from skhydro.cavitation._thresholds import (
    MIN_QUIET_SHARE,
    SEED_SHARE,
    SEPARATION,
    discount_repeats,
    robust_limit,
    robust_threshold,
    rounding_step,
)

# Standard deviations beyond which a row of the quiet cluster may be mild cavitation.
_TRIM = 3.5
# With fewer rows per feature, a covariance makes all other rows look distant.
_ROWS_PER_FEATURE = 5
# Fewer of the lowest rows than this look like a cluster by chance.
_MIN_SEED = 15


def find_quiet_rows(X: FloatArray) -> BoolArray:
    """Return the mask of the lowest cluster of rows, or of all if there is only one."""
    # This also sorts the rows, so that their order changes nothing.
    distinct, inverse, counts = np.unique(
        X, axis=0, return_inverse=True, return_counts=True
    )
    origin = np.repeat(np.arange(len(distinct)), discount_repeats(counts))
    rows = distinct[origin][:, varies(X)]
    if rows.shape[1] == 0 or SEED_SHARE * len(rows) < 1:
        return np.ones(len(X), dtype=bool)
    # Spread rounded features over their step, so that a tie is not a cluster.
    steps = np.array([rounding_step(column) for column in rows.T])
    rows = rows + steps * np.random.default_rng(0).uniform(-0.5, 0.5, rows.shape)
    return np.isin(inverse.ravel(), origin[_search(rows)])


def _search(X: FloatArray) -> IntArray:
    """Return the positions of the quiet rows."""
    loudness = _loudness(X)
    order = np.argsort(loudness, kind="stable")
    order = order[_not_silent(loudness)[order]]
    lowest, is_split = _lowest_cluster(loudness[order])
    quiet: IntArray = order[lowest]
    # Rows that loudness leaves unbroken may still part by distance from the lowest.
    for share in () if is_split else (SEED_SHARE, 0.2, 0.25, 0.3):
        seed, rest = np.split(order, [round(share * len(X))])
        if len(seed) >= _MIN_SEED and np.median(loudness[rest]) > robust_limit(
            loudness[seed], SEPARATION
        ):
            lowest, is_split = _lowest_cluster(_distances(X, seed))
            if is_split:
                quiet = lowest
                break
    # Loudness is one direction. Distance also finds rows that are loud in another.
    for _ in range(2):
        quiet, _ = _lowest_cluster(_distances(X, quiet))
    return quiet


def _loudness(X: FloatArray) -> FloatArray:
    """Rank rows along the direction in which the rest are louder than the lowest."""
    n_seed = max(2, round(SEED_SHARE * len(X)))
    mean = X.mean(axis=0)
    # At first each feature has its own lowest values, then all share the lowest rows.
    seed = np.sort(X, axis=0)[:n_seed]
    for _ in range(4):
        rise = np.maximum(mean - seed.mean(axis=0), 0)
        loudness: FloatArray = (X - mean) @ (rise / feature_scales(seed, X) ** 2)
        seed = X[np.argsort(loudness, kind="stable")[:n_seed]]
    return loudness


def _not_silent(loudness: FloatArray) -> BoolArray:
    """Leave out a few rows far below the rest: a dropout, or a machine at rest."""
    low = np.sort(loudness)[: int(2 * MIN_QUIET_SHARE * len(loudness)) + 1]
    return -loudness <= robust_limit(-low, 2 * _TRIM)


def _distances(X: FloatArray, rows: IntArray) -> FloatArray:
    """Return each row's distance from the given ones."""
    centred = X - X[rows].mean(axis=0)
    if len(rows) >= _ROWS_PER_FEATURE * X.shape[1]:
        scores = centred @ whitening_matrix(X[rows], X)
    else:
        scores = centred / feature_scales(X[rows], X)
    distances: FloatArray = np.linalg.norm(scores, axis=1)
    return distances


def _lowest_cluster(values: FloatArray) -> tuple[IntArray, bool]:
    """Return the positions of the lowest cluster, and whether there is another."""
    threshold, is_split = robust_threshold(values)
    if is_split:
        threshold = min(threshold, robust_limit(values[values <= threshold], _TRIM))
    return np.flatnonzero(values <= threshold), is_split
