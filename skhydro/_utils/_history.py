"""Input checks shared by everything that takes a plant history."""

import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, validate_data

from skhydro._utils._time import index_seconds
from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import as_table
from skhydro._utils._wording import nearest
from skhydro.exceptions import HistoryWarning

Tag: TypeAlias = str | int
Tags: TypeAlias = Tag | Sequence[Tag] | None

TAG = [str, Integral, None]
TAGS = [*TAG, "array-like"]
_ASSUMED_INTERVAL = 10.0


def check_history(X: Any) -> pd.DataFrame:
    """Return a history as a frame. Its columns are read later, by `read_tag`."""
    X = as_table(X)
    if not isinstance(X, pd.DataFrame):
        values = check_array(X, dtype=np.float64, ensure_all_finite=False)
        names = getattr(X, "columns", [f"x{i}" for i in range(values.shape[1])])
        return pd.DataFrame(values, columns=list(names))
    if X.empty:
        raise ValueError(f"The history is empty: its shape is {X.shape}.")
    if X.columns.has_duplicates:
        repeated = X.columns[X.columns.duplicated()][0]
        raise ValueError(f"Several columns are named {repeated!r}. Rename them.")
    dates = X.select_dtypes(["datetime", "datetimetz"]).columns
    if len(dates) and index_seconds(X.index[:1]) is None:
        raise ValueError(
            f"The times are in the column {dates[0]!r}. Make them the index: "
            f"X.set_index({dates[0]!r})."
        )
    return X


def validate_history(estimator: BaseEstimator, X: Any, *, reset: bool) -> pd.DataFrame:
    """Check a history, and record its tags (`reset`) or compare them with fit's."""
    frame = check_history(X)
    named = isinstance(X, pd.Series) or hasattr(X, "columns")
    seen = frame if named else frame.to_numpy()
    validate_data(estimator, seen, skip_check_array=True, reset=reset)
    return frame


def find_tag(frame: pd.DataFrame, tag: Tag, argument: str) -> int:
    """Return the position of a column that is given by name or by position."""
    names = list(frame.columns)
    if isinstance(tag, str):
        if tag in names:
            return names.index(tag)
        raise ValueError(f"{argument}={tag!r} is not a column. {nearest(tag, names)}")
    if not isinstance(tag, Integral) or not -len(names) <= tag < len(names):
        raise ValueError(
            f"{argument}={tag!r} is not a column: X has {len(names)} feature(s)."
        )
    return int(tag) % len(names)


def find_power(frame: pd.DataFrame, power: Tag | None) -> int:
    """Return the position of the power column, which by default is the first."""
    if power is not None:
        return find_tag(frame, power, "power")
    if frame.shape[1] > 1 and frame.columns[0] not in ("x0", "power", 0):
        warnings.warn(
            f"The first column, {frame.columns[0]!r}, is taken as the active power. "
            "Name the right one with power=.",
            HistoryWarning,
            stacklevel=3,
        )
    return 0


def read_tag(frame: pd.DataFrame, position: int) -> FloatArray:
    """Return a column as a new array of floats, with NaN for infinity."""
    column = frame.iloc[:, position]
    try:
        if column.dtype.kind in "cmM":
            raise TypeError(f"its type is {column.dtype}")
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The column {column.name!r} is not numeric ({error}). Leave it out; "
            "turn words for bad values into NaN with pandas.to_numeric(column, "
            "errors='coerce'); or, for an on/off tag, pass column == 'ON'."
        ) from None
    return np.where(np.isfinite(values), values, np.nan)


def read_times(frame: pd.DataFrame, interval: float | None) -> FloatArray:
    """Return each row's time in seconds: from the index, or else from `interval`."""
    seconds = index_seconds(frame.index)
    if seconds is not None:
        return seconds
    if interval is None:
        interval = _ASSUMED_INTERVAL
        warnings.warn(
            f"The history has no times, so its rows are taken as {interval:g} s apart. "
            "Give it a DatetimeIndex, or pass interval=.",
            HistoryWarning,
            stacklevel=3,
        )
    return np.arange(len(frame)) * float(interval)


def typical_interval(seconds: FloatArray, default: float | None = None) -> float:
    """Return the median step between sorted times, which gaps and repeats spare."""
    steps = np.diff(seconds)
    steps = steps[steps > 0]
    if not len(steps):
        return default or _ASSUMED_INTERVAL
    return float(np.median(steps).round(6))
