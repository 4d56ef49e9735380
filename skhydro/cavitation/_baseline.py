"""Choose the baseline: the rows that show the machine without cavitation."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.cavitation._distance import varies
from skhydro.cavitation._labels import cavitating_rows
from skhydro.cavitation._quiet_rows import find_quiet_rows, lowest_cluster
from skhydro.cavitation._thresholds import FEWEST_ROWS, MARGIN
from skhydro.cavitation._ties import rounding_step
from skhydro.exceptions import BaselineWarning

# The paper's rule of thumb for the size of a baseline (section 3.2).
_ADVISED_ROWS = 30
# The paper's ramp is quiet in 45 % of its rows. A third of that deserves a second look.
_ADVISED_SHARE = 0.15
# Levels this far (26 dB) below others are more likely standstill than quiet running.
_STANDSTILL_RATIO = 0.05
# Fewer distinct values than this, rounded, cannot show a feature's scatter.
_MIN_DISTINCT = 5
_IN_A_SEARCH = (
    "In a search, positions count the rows of each training fold: use 'auto' or "
    "'labels' there."
)


def select_baseline(
    baseline: Any, X: FloatArray, y: ArrayLike | None, load: ArrayLike | None
) -> BoolArray:
    """Return the mask of the rows that a `baseline` argument stands for."""
    if load is not None:
        load = np.asarray(load, dtype=np.float64)
        if load.shape != (len(X),):
            raise ValueError(
                f"load has shape {load.shape}, but X has {len(X)} rows. Give one load "
                "for each row."
            )
    mask, known = np.zeros(len(X), dtype=bool), ~np.isnan(X).any(axis=1)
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
    elif baseline == "auto" and known.any():
        mask[known] = find_quiet_rows(X[known], None if load is None else load[known])
    else:
        mask[:] = True
    mask &= known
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
    known = ~np.isnan(X).any(axis=1)
    X, mask = X[known], mask[known]
    doubts = list(_doubt_scatter(X, mask, n_features))
    if not isinstance(argument, str):
        doubts += _doubt_chosen_rows(X[mask], argument, len(known))
    elif argument == "auto":
        doubts += _doubt_found_rows(X, mask)
    elif argument == "all":
        doubts += _doubt_all_rows(X)
    for doubt in doubts:
        warnings.warn(doubt, BaselineWarning, stacklevel=3)


def _doubt_scatter(X: FloatArray, mask: BoolArray, n_features: int) -> Iterator[str]:
    """Say if the baseline has too few rows or digits to show its scatter."""
    needed = max(_ADVISED_ROWS, 2 * n_features)
    if mask.sum() < needed:
        yield (
            f"The baseline has only {mask.sum()} rows; with fewer than {needed} its "
            "covariance is uncertain, and healthy rows may look distant. Record the "
            "healthy state for longer, or use shorter blocks."
        )
    elif any(
        len(np.unique(x[mask])) < _MIN_DISTINCT
        and (varies(x[mask]) or rounding_step(x))
        for x in X.T
    ):
        yield (
            f"A feature takes fewer than {_MIN_DISTINCT} values in the baseline, so "
            "one step of rounding may pass for cavitation. Keep more digits."
        )


def _doubt_found_rows(X: FloatArray, mask: BoolArray) -> Iterator[str]:
    """Say if the rows that were found may not be those of quiet running."""
    usual = X[mask].mean(axis=0)
    others = usual if mask.all() else np.quantile(X[~mask], 0.25, axis=0)
    if X.min() >= 0 and others.any() and (usual <= _STANDSTILL_RATIO * others).all():
        yield (
            f"The baseline's levels are under {_STANDSTILL_RATIO:.0%} of the other "
            "rows'. If the machine stood still in those rows, all running will "
            "pass for cavitation: cut them out, or give baseline=."
        )
    elif mask.mean() < _ADVISED_SHARE:
        yield (
            f"Only {mask.mean():.0%} of the blocks are quiet, and all the others are "
            "measured against them. Check that the machine ran normally in those "
            "blocks, or give baseline=."
        )
    if X.min() >= 0 and (n_quieter := _count_quieter(X, mask)) >= FEWEST_ROWS:
        yield (
            f"{n_quieter:,} blocks are far quieter than most of the baseline. If the "
            "machine ran normally in them, the baseline itself cavitates: record that "
            "state for longer, or give baseline=."
        )


def _count_quieter(X: FloatArray, mask: BoolArray) -> int:
    """Count the rows that lie well below the baseline, and are no dropouts."""
    usual = np.median(X[mask], axis=0)
    if not usual.any():
        return 0
    ratio = (X[:, usual > 0] / usual[usual > 0]).mean(axis=1)
    # They have under half the power, and lie further below the baseline's middle than
    # chance takes a row above it.
    spread = np.quantile(ratio[mask], 0.84) / np.median(ratio[mask])
    limit = min(np.sqrt(0.5), spread**-MARGIN)
    return int(((ratio > _STANDSTILL_RATIO) & (ratio < limit)).sum())


def _doubt_all_rows(X: FloatArray) -> Iterator[str]:
    """Say if rows that are all taken for healthy plainly hold two groups."""
    if len(X) < _ADVISED_ROWS:
        return
    n_lower = lowest_cluster(X).sum()
    if min(n_lower, len(X) - n_lower) >= _ADVISED_SHARE * len(X):
        yield (
            f"The baseline holds two groups, of {n_lower} and {len(X) - n_lower} rows, "
            "but baseline='all' takes every training row for healthy. If the louder "
            "group is a fault, use baseline='auto', or fit on healthy rows alone."
        )


def _doubt_chosen_rows(baseline: FloatArray, rows: Any, n_rows: int) -> Iterator[str]:
    """Say if rows given by position do not seem to be the ones that were meant."""
    if isinstance(rows, slice) and (rows.stop or 0) > n_rows:
        yield f"baseline={rows} runs past the {n_rows} rows of X. {_IN_A_SEARCH}"
        return
    rise = baseline - np.median(baseline, axis=0)
    limit = 2 * MARGIN * stats.median_abs_deviation(baseline, scale="normal")
    loud = ((rise > limit) & (limit > 0)).any(axis=1)
    # Fewer than one row in twenty may be knocks, which belong to healthy running.
    if loud.sum() >= max(2, len(loud) / 20):
        advice = f" {_IN_A_SEARCH}" if np.asarray(rows).dtype != bool else ""
        yield (
            f"{loud.sum()} of the baseline's {len(loud)} rows lie far above the "
            f"others, and may cavitate. Check the rows given.{advice}"
        )
