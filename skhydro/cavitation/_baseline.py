"""Choose the baseline: the rows that show the machine without cavitation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skhydro._typing import BoolArray, FloatArray
from skhydro.cavitation._distance import feature_scales, varies
from skhydro.cavitation._labels import cavitating_rows
from skhydro.cavitation._thresholds import (
    MIN_QUIET_SHARE,
    SEED_SHARE,
    robust_limit,
    robust_threshold,
)

# Standard deviations beyond which a row of the quiet cluster may be mild cavitation.
_TRIM = 3.5


def select_baseline(baseline: Any, X: FloatArray, y: ArrayLike | None) -> BoolArray:
    """Return the mask of the rows that a `baseline` argument stands for."""
    mask = np.zeros(len(X), dtype=bool)
    if not isinstance(baseline, str):
        rows = baseline if isinstance(baseline, slice) else np.asarray(baseline)
        try:
            mask[rows] = True
        except IndexError as error:
            raise ValueError(
                f"baseline does not index the {len(X)} rows of X ({error}). Give a "
                "slice, row positions or a boolean mask."
            ) from error
        if isinstance(rows, np.ndarray) and np.ones(len(X))[rows].size > mask.sum():
            raise ValueError(
                "baseline repeats a row position. If it holds labels or a 0/1 mask, "
                "pass a boolean mask such as y == -1, or use baseline='labels'."
            )
    elif baseline == "labels":
        mask = ~cavitating_rows(X, y, "baseline='labels'")
    elif baseline == "auto":
        mask = find_quiet_rows(X)
    else:
        mask[:] = True
    if mask.sum() < 2:
        raise ValueError(
            f"The baseline holds {mask.sum()} of the {len(X)} rows, and a covariance "
            "needs at least 2. Include 30 or more rows without cavitation."
        )
    return mask


def find_quiet_rows(X: FloatArray) -> BoolArray:
    """Return the mask of the lowest cluster of rows, or of all if there is only one."""
    X = X[:, varies(X)]
    if X.shape[1] == 0 or SEED_SHARE * len(X) < 1:
        return np.ones(len(X), dtype=bool)

    loudness = _loudness(X)
    quiet = _below_threshold(loudness, _not_silent(loudness))
    # Loudness is one direction. Distance also finds rows that are loud in another.
    for _ in range(2):
        scores = (X - X[quiet].mean(axis=0)) / feature_scales(X[quiet], X)
        quiet = _below_threshold(np.linalg.norm(scores, axis=1), np.ones_like(quiet))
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


def _below_threshold(values: FloatArray, among: BoolArray) -> BoolArray:
    threshold, is_split = robust_threshold(values[among])
    quiet = among & (values <= threshold)
    if is_split:
        quiet &= values <= robust_limit(values[quiet], _TRIM)
    return quiet if quiet.sum() >= 2 else among
