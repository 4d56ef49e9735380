"""Arguments of the Displays: arrays and names."""

from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._steps import find_step
from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import as_table


def as_floats(values: Any, name: str) -> FloatArray:
    """Return numbers as floats, with NaN for what is missing, masked or infinite."""
    try:
        array = np.asarray(as_table(values) if np.ma.isMaskedArray(values) else values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        if array.dtype == object:
            array = np.where(pd.isna(array), np.nan, array)
        numbers = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers ({error}).") from None
    infinite = np.isinf(numbers)
    return np.where(infinite, np.nan, numbers) if infinite.any() else numbers


def as_vector(values: Any, name: str, length: int | None = None) -> FloatArray:
    """Return one number for each row."""
    columns = as_columns(values, name, length)
    if columns.shape[1] != 1:
        raise ValueError(f"{name} must be one column, got shape {columns.shape}.")
    return columns[:, 0]


def as_columns(values: Any, name: str, length: int | None = None) -> FloatArray:
    """Return a table of numbers, of which a vector is the only column."""
    numbers = as_floats(values, name)
    if numbers.ndim == 1:
        numbers = numbers[:, np.newaxis]
    if numbers.ndim != 2 or not numbers.shape[1]:
        raise ValueError(
            f"{name} must be a vector, or a table with a column or more; got shape "
            f"{numbers.shape}."
        )
    if length is not None:
        check_length(numbers, name, length)
    return numbers


def check_length(values: Any, name: str, length: int) -> None:
    """Raise unless there are `length` values."""
    if len(values) != length:
        raise ValueError(f"{name} has {len(values)} value(s), but needs {length}.")


def broadcast(values: Any, name: str, shape: tuple[int, ...]) -> FloatArray:
    """Return a setting that is given once for all, or once for each."""
    numbers = as_floats(values, name)
    if numbers.shape not in (shape, shape[1:]):
        raise ValueError(
            f"{name} must have the shape {shape[1:]}, or {shape} to give one for each; "
            f"got {numbers.shape}."
        )
    return np.broadcast_to(numbers, shape)


def as_names(names: Any, argument: str, length: int) -> list[str]:
    """Return a string for each of several things. One string, or None, serves all."""
    if names is None or isinstance(names, str):
        return [names or ""] * length
    listed = ["" if name is None else str(name) for name in names]
    check_length(listed, argument, length)
    return listed


def input_names(estimator: Any, *kinds: type) -> list[str]:
    """Return the names of a step's input, also if a pipeline hands it bare arrays."""
    step, earlier = find_step(estimator, *kinds)
    names = getattr(step, "feature_names_in_", None)
    if names is None:
        for transformer in earlier:
            get_names = getattr(transformer, "get_feature_names_out", None)
            names = get_names(names) if get_names else None
    if names is None:
        names = [f"x{i}" for i in range(step.n_features_in_)]
    return [str(name) for name in names]
