"""Indicators set against their own run's past."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array, check_consistent_length

from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._validation import COUNT
from skhydro.exceptions import BaselineWarning


@validate_params(
    {
        "n_healthy": [COUNT],
        "n_smooth": [COUNT],
    },
    prefer_skip_nested_validation=True,
)
def relative_to_start(
    levels: ArrayLike,
    runs: ArrayLike | None = None,
    *,
    n_healthy: int = 5,
    n_smooth: int = 1,
) -> Any:
    """Return the logarithm of each level over its own run's healthy start.

    That takes out what differs from one runner or sensor mounting to the next. A row
    depends only on itself and earlier rows of its run, so this may come before a split
    by run or in time. **Always pass a run from its first snapshot**: whatever comes
    first is taken as healthy, which is why this is no pipeline step.

    Parameters
    ----------
    levels : array-like of shape (n_rows, n_indicators)
        Positive levels, in time order within each run.
    runs : array-like of shape (n_rows,), default=None
        The run of each row. At several loads, give each load of a run its own label.
        None means one run.
    n_healthy : int, default=5
        Number of first snapshots whose mean is the reference.
    n_smooth : int, default=1
        Number of snapshots, up to the present one, that are averaged.

    Returns
    -------
    change : ndarray or DataFrame of shape (n_rows, n_indicators)
        Natural logarithms: 0.69 is a doubling.

    Examples
    --------
    >>> from skhydro.damage import relative_to_start
    >>> relative_to_start([[3.0], [6.0]], n_healthy=1).round(2).ravel()
    array([0.  , 0.69])
    """
    values = check_array(levels, dtype=np.float64)
    if values.min() <= 0:
        raise ValueError(
            "A level is zero or negative. Leave out dead sensors, and pass levels "
            "rather than their logarithms or decibels."
        )
    labels = np.zeros(len(values)) if runs is None else np.asarray(runs)
    check_consistent_length(values, labels)
    codes = pd.factorize(labels, use_na_sentinel=False)[0]
    change = np.empty_like(values)
    for run in range(codes.max() + 1):
        logs = pd.DataFrame(np.log(values[codes == run]))
        if len(logs) <= n_healthy:
            warnings.warn(
                f"A run has only {len(logs)} snapshot(s), all taken as healthy. Pass "
                "each run from its start.",
                BaselineWarning,
                stacklevel=3,
            )
        healthy = logs.iloc[:n_healthy].reindex(logs.index).expanding().mean()
        change[codes == run] = logs.rolling(n_smooth, min_periods=1).mean() - healthy
    if isinstance(levels, pd.DataFrame):
        return pd.DataFrame(change, levels.index, levels.columns)
    return change
