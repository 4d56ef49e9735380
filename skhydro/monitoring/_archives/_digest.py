"""A digest that is the same for the same model, however that came into memory."""

import inspect
from contextlib import suppress
from typing import Any

import joblib
import numpy as np
from sklearn.base import BaseEstimator


def digest(value: Any) -> str:
    """Return a digest of a model's contents, and of the user's code in it.

    `joblib.hash` alone also sees which parts are one object and how arrays are laid
    out, and storing a model changes both.
    """
    if isinstance(value, BaseEstimator):
        value = (type(value), vars(value))
    if isinstance(value, dict):
        value = [(key, value[key]) for key in sorted(value, key=repr)]
    if isinstance(value, np.ndarray):
        value = value.tolist() if value.dtype.hasobject else np.array(value, order="C")
    if isinstance(value, list | tuple):
        value = [digest(item) for item in value]
    return str(joblib.hash((value, _source(value))))


def _source(value: Any) -> str:
    """Return the text of a function or class, which a pickle knows only by name."""
    is_code = inspect.isclass(value) or inspect.isfunction(value)
    if is_code and value.__module__.partition(".")[0] not in ("skhydro", "sklearn"):
        with suppress(OSError, TypeError):
            return inspect.getsource(value)
    return ""
