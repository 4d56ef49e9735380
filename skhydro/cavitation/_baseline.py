"""Choose the baseline: the rows that show the machine without cavitation."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.cavitation._distance import varies
from skhydro.cavitation._labels import cavitating_rows
from skhydro.cavitation._quiet_rows import find_quiet_rows
from skhydro.cavitation._thresholds import rounding_step
from skhydro.exceptions import BaselineWarning

_MIN_ROWS = 30
# Levels this far below all other rows are more likely standstill than quiet running.
_STANDSTILL_RATIO = 0.05
# Fewer distinct values than this, rounded, cannot show a feature's scatter.
_MIN_DISTINCT = 5
# A chosen baseline is in doubt if this share of it lies this many robust deviations up.
_LOUD_SHARE, _LOUD_DEVIATIONS = 0.05, 10
_IN_A_SEARCH = (
    "In a search, positions count the rows of each training fold: use 'auto' or "
    "'labels' there."
)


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
                f"slice, row positions or a boolean mask. {_IN_A_SEARCH}"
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


def warn_of_poor_baseline(
    X: FloatArray, mask: BoolArray, n_features: int, argument: Any
) -> None:
    """Warn if the baseline cannot support a distance over `n_features` features."""
    baseline, doubts = X[mask], []
    needed = max(_MIN_ROWS, 2 * n_features)
    if len(baseline) < needed:
        doubts.append(
            f"The baseline has only {len(baseline)} rows; with fewer than {needed} its "
            "covariance is uncertain, and healthy rows may look distant. Record the "
            "healthy state for longer, or use shorter blocks."
        )
    elif any(
        len(np.unique(x[mask])) < _MIN_DISTINCT
        and (varies(x[mask]) or rounding_step(x))
        for x in X.T
    ):
        doubts.append(
            f"A feature takes fewer than {_MIN_DISTINCT} values in the baseline, so "
            "one step of rounding may pass for cavitation. Keep more digits."
        )
    if not isinstance(argument, str):
        doubts += _doubt_chosen_rows(baseline, argument, len(X))
    elif argument == "auto" and not mask.all() and X.min() >= 0:
        others = np.quantile(X[~mask], 0.25, axis=0)
        if others.any() and (baseline.mean(axis=0) <= _STANDSTILL_RATIO * others).all():
            doubts.append(
                f"The baseline's levels are under {_STANDSTILL_RATIO:.0%} of the other "
                "rows'. If the machine stood still in those rows, all running will "
                "pass for cavitation: cut them out, or give the baseline."
            )
    for doubt in doubts:
        warnings.warn(doubt, BaselineWarning, stacklevel=3)


def _doubt_chosen_rows(baseline: FloatArray, rows: Any, n_rows: int) -> list[str]:
    """Say if rows given by position do not seem to be the ones that were meant."""
    if isinstance(rows, slice) and (rows.stop or 0) > n_rows:
        return [f"baseline={rows} runs past the {n_rows} rows of X. {_IN_A_SEARCH}"]
    rise = baseline - np.median(baseline, axis=0)
    limit = _LOUD_DEVIATIONS * stats.median_abs_deviation(baseline, scale="normal")
    loud = ((rise > limit) & (limit > 0)).any(axis=1)
    if loud.sum() < max(2, _LOUD_SHARE * len(loud)):
        return []
    return [
        f"{loud.sum()} of the baseline's {len(loud)} rows lie far above the others, "
        f"and may cavitate. Check the rows given. {_IN_A_SEARCH}"
    ]
