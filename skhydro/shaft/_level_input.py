"""Tables of overall levels, and settings given per column."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from skhydro._utils._sklearn_private import check_feature_names_in
from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import as_table
from skhydro.exceptions import SensorWarning


def validate_levels(estimator: BaseEstimator, X: Any, *, reset: bool) -> FloatArray:
    """Return levels as an array. They cannot be missing or negative."""
    levels: FloatArray = validate_data(
        estimator, as_table(X), dtype=np.float64, reset=reset, ensure_all_finite=False
    )
    if not np.isfinite(levels).all():
        row = np.isfinite(levels).all(axis=1).argmin()
        raise ValueError(
            f"X contains NaN or infinity in row {row}. A missing level cannot be "
            "judged: drop such rows."
        )
    if levels.min() < 0:
        raise ValueError(
            "Negative values in data: an RMS or a peak-to-peak level has none. Pass "
            "waveforms through OverallLevelTransformer first."
        )
    if not levels.all():
        warnings.warn(
            f"{(levels == 0).any(axis=1).sum()} row(s) have a level of 0, which is a "
            "dead sensor or a stopped machine, and no sign of health.",
            SensorWarning,
            stacklevel=3,
        )
    return levels


def per_column(
    estimator: BaseEstimator, setting: Any, name: str, shape: tuple[int, ...] = ()
) -> FloatArray:
    """Return a positive value per column: from one for all, a list, or a mapping.

    A mapping's key is a column's name, or the end of it.
    """
    columns = check_feature_names_in(estimator, None).tolist()
    if isinstance(setting, Mapping):
        keys = [[key for key in setting if c.endswith(str(key))] for c in columns]
        if not all(keys):
            raise ValueError(
                f"{name} has the keys {list(setting)}, but none fits the column "
                f"{columns[keys.index([])]!r}. Give values, or keep the columns' names "
                "with set_output(transform='pandas')."
            )
        setting = [setting[max(fitting, key=len)] for fitting in keys]
    try:
        values = np.asarray(setting, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    fits = values.shape in (shape, (len(columns), *shape))
    if not fits or not (np.isfinite(values) & (values > 0)).all():
        one = "a pair of positive numbers" if shape else "a positive number"
        raise ValueError(
            f"{name} must be {one}, or one for each of the {len(columns)} column(s); "
            f"got {setting!r}."
        )
    return np.broadcast_to(values, (len(columns), *shape)).copy()
