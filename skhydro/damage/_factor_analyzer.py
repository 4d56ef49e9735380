"""The one place that imports factor_analyzer, which is GPL-2.0-or-later."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Bunch, check_array

from skhydro._utils._typing import FloatArray

ROTATIONS = {"varimax", "quartimax", "equamax", "promax", "oblimin"}


def rotate(loadings: FloatArray, rotation: str | None) -> FloatArray:
    """Return the rotated loadings; for an oblique rotation, the pattern."""
    # Rotator divides by the length of each row, and needs two factors.
    rows = np.linalg.norm(loadings, axis=1) > 1e-9
    columns = np.linalg.norm(loadings, axis=0) > 1e-9
    if rotation is None or columns.sum() < 2:
        return loadings
    from factor_analyzer import Rotator

    rotated, block = loadings.copy(), np.ix_(rows, columns)
    # Equamax is the Crawford-Ferguson rotation whose kappa is the number of factors
    # over twice that of the indicators. Rotator leaves it at 0, which is quartimax.
    kappa = columns.sum() / (2 * rows.sum())
    # The others compare `tol` with a gradient, which rounding keeps above 1e-9.
    tol = 1e-9 if rotation in ("varimax", "promax") else 1e-6
    rotator = Rotator(rotation, kappa=kappa, tol=tol, max_iter=2000)
    rotated[block] = rotator.fit_transform(loadings[block])
    return rotated


def sampling_adequacy(X: ArrayLike) -> Bunch:
    """Test whether indicators are correlated enough for a factor analysis.

    Parameters
    ----------
    X : array-like of shape (n_rows, n_indicators)
        With more rows than indicators, none of them constant or a copy.

    Returns
    -------
    result : Bunch
        kmo : float
            The Kaiser-Meyer-Olkin measure. Under 0.5 is poor, and over 0.8 good.
        kmo_per_indicator : Series
            The same for each.
        chi_square, p_value : float
            Bartlett's test that the indicators are uncorrelated.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro.damage import sampling_adequacy
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 1)) + rng.normal(size=(100, 6))
    >>> sampling_adequacy(X).kmo > 0.8
    True
    """
    from factor_analyzer import calculate_bartlett_sphericity, calculate_kmo

    values = check_array(X, dtype=np.float64, ensure_min_features=2)
    centred = values - values.mean(axis=0)
    scores = centred / np.where(np.ptp(values, axis=0) > 0, centred.std(axis=0), np.inf)
    if np.linalg.matrix_rank(scores, 1e-6) < values.shape[1]:
        raise ValueError(
            f"The correlation matrix of {values.shape[1]} indicators in {len(values)} "
            "rows is singular, so these tests are undefined. Drop constant and "
            "duplicate columns, and keep more rows than indicators."
        )
    with warnings.catch_warnings():
        # It takes a small determinant for a singular matrix, which was ruled out above.
        warnings.filterwarnings("ignore", "The inverse of the variance-covariance")
        each, overall = calculate_kmo(scores)
    chi_square, p_value = calculate_bartlett_sphericity(scores)
    return Bunch(
        kmo=float(overall),
        kmo_per_indicator=pd.Series(each, getattr(X, "columns", None)),
        chi_square=float(chi_square),
        p_value=float(p_value),
    )
