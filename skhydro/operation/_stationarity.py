"""The paper's check that a cluster is steady (section 4)."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import (
    assert_all_finite,
    check_consistent_length,
    column_or_1d,
)

from skhydro._utils._optional import import_extra

_LEAST_SAMPLES = 6


def adf_test(power: ArrayLike, labels: ArrayLike) -> pd.DataFrame:
    """Run the augmented Dickey-Fuller test on the power of each cluster.

    A p-value below 0.05 says that the cluster is stationary. The test has a constant
    and chooses its lags by AIC. It needs the `stats` extra.

    Parameters
    ----------
    power : array-like of shape (n_samples,) or (n_samples, 1)
        Power as measured, not smoothed.
    labels : array-like of shape (n_samples,)
        A segmenter's `labels_`. Rows labelled -1 are not tested.

    Returns
    -------
    table : DataFrame
        One row per cluster, with `n_samples`, `statistic`, `p_value`, and a `note`
        that says why a cluster has no result.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro.operation import adf_test
    >>> noise = np.random.default_rng(0).normal(size=400)
    >>> power = np.r_[noise[:200], noise[200:].cumsum()]
    >>> (adf_test(power, np.repeat([0, 1], 200))["p_value"] < 0.05).tolist()
    [True, False]
    """
    stattools = import_extra("statsmodels.tsa.stattools", "stats", "adf_test")
    values, clusters = column_or_1d(power, dtype=np.float64), column_or_1d(labels)
    check_consistent_length(values, clusters)
    assert_all_finite(values[clusters >= 0], input_name="power")
    rows = []
    for label in np.unique(clusters[clusters >= 0]):
        series = values[clusters == label]
        statistic, p_value, note = np.nan, np.nan, ""
        if len(series) < _LEAST_SAMPLES:
            note = "too short"
        elif series.min() == series.max():
            note = "constant"
        else:
            # Standardising changes no result, and keeps the regression well scaled.
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore", FutureWarning)
                result = stattools.adfuller((series - series.mean()) / series.std())
            statistic, p_value = result[0], result[1]
        rows.append((label, len(series), statistic, p_value, note))
    columns = ["cluster", "n_samples", "statistic", "p_value", "note"]
    return pd.DataFrame(rows, columns=columns).set_index("cluster")
