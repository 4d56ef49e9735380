"""Guesses of the damage that use no vibration, which a model has to beat."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.isotonic import IsotonicRegression

from skhydro._utils._typing import FloatArray, IntArray


def guess_from_age(
    ages: FloatArray, y: FloatArray, train: IntArray, test: IntArray
) -> FloatArray:
    """Return the damage that the training rows had at each test row's age."""
    clock = IsotonicRegression(out_of_bounds="clip").fit(ages[train], y[train])
    return np.asarray(clock.predict(ages[test]))


def repeat_last_value(
    runs: Any, y: FloatArray, train: IntArray, test: IntArray
) -> FloatArray:
    """Return the last training value before each test row in its run, or NaN."""
    known = pd.Series(np.nan, range(len(y)))
    known.iloc[train] = y[train]
    return np.asarray(known.groupby(np.asarray(runs)).ffill())[test]


def rmse_by_run(errors: FloatArray, runs: Any) -> pd.Series:
    """Return the root of the mean squared error of each run, in their order."""
    return pd.Series(errors**2).groupby(np.asarray(runs), sort=False).mean() ** 0.5
