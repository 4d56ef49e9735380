"""How far each component of an orbit may stray from its healthy mean."""

import numpy as np
from sklearn.model_selection import KFold

from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.shaft._components import CENTRE

N_FOLDS = 5
# A component counts as at least this share of the whole orbit. One that is only noise
# then has to become visible in the orbit before its growth matters.
_LEAST_SHARE = 0.2
# No limit lies closer than this many standard deviations, whatever a few held-out
# blocks suggest. A normal scatter in size and angle passes it in 0.1 % of blocks.
_LEAST_DEVIATIONS = 3.7


def least_changes(
    components: dict[str, list[int]],
    typical: FloatArray,
    min_change: float,
    min_shift: float | None,
) -> tuple[float, list[float]]:
    """Return the orbit's radius, and the change that matters in each component."""
    sizes = {name: float(np.linalg.norm(typical[c])) for name, c in components.items()}
    radius = float(np.linalg.norm([v for name, v in sizes.items() if name != CENTRE]))
    # An orbit of no size at all still needs a scale to divide by.
    radius = radius or 1e-12
    return radius, [
        min_shift or radius / 2
        if name == CENTRE
        else min_change * max(size, _LEAST_SHARE * radius)
        for name, size in sizes.items()
    ]


def fit_limit(values: FloatArray, least: float, rate: float) -> FloatArray:
    """Return W such that a row x is beyond the limit if ``|(x - mean) @ W| > 1``.

    `values` are the columns of one component. No change smaller than `least` is beyond
    the limit, and a share `rate` of new healthy rows is expected to be.
    """
    squares = _held_out_squares(values, least)
    # A squared distance has an exponential tail. Its fitted mean reaches rates far
    # below one in the number of rows, which their largest distance cannot.
    median = np.median(squares)
    excess = 2 * np.maximum(squares - median, 0).mean()
    limit = np.sqrt(median + excess * np.log(0.5 / rate))
    return _whitening(values, least) / max(limit, _LEAST_DEVIATIONS)


def find_strays(values: FloatArray, least: float) -> BoolArray:
    """Mark the few rows that lie so far out that they would blind the limit."""
    offsets = np.linalg.norm(values - np.median(values, axis=0), axis=1)
    # For a normal scatter, four times the 80th percentile is five deviations or more.
    return offsets > max(4 * np.quantile(offsets, 0.8), least)


def _held_out_squares(values: FloatArray, least: float) -> FloatArray:
    # The folds are stretches of time, so that a slow drift counts as scatter.
    return np.concatenate(
        [
            np.square(
                (values[part] - values[rest].mean(axis=0))
                @ _whitening(values[rest], least)
            ).sum(axis=1)
            for rest, part in KFold(N_FOLDS).split(values)
        ]
    )


def _whitening(values: FloatArray, least: float) -> FloatArray:
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(values.T)))
    return axes / np.sqrt(np.maximum(variances, (least / _LEAST_DEVIATIONS) ** 2))
