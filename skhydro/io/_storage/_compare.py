"""Whether a model came back from its file as it went in."""

import datetime as dt
import pickle
from collections.abc import Iterator
from pathlib import PurePath
from types import BuiltinFunctionType, FunctionType
from typing import Any

import numpy as np
import pandas as pd

_TABLES = (pd.DataFrame, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
_VALUES = (str, bytes, int, float, complex, set, frozenset, dt.date, dt.timedelta)
_NAMED = (type, FunctionType, BuiltinFunctionType, np.ufunc)


def differences(old: Any, new: Any, where: str = "model") -> Iterator[str]:
    """Yield the place of each part of `old` that `new` lacks or has changed."""
    if old is new:
        return
    if isinstance(old, pd.Index | PurePath):
        # A RangeIndex comes back as a plain index, and a path as this system's.
        yield from [] if _is_equal(old, new) else [where]
    elif type(old) is not type(new):
        yield where
    elif isinstance(old, np.ma.MaskedArray):
        yield from differences((old.data, old.mask), (new.data, new.mask), where)
    elif isinstance(old, np.ndarray | np.generic):
        if (old.dtype, old.shape) != (new.dtype, new.shape):
            yield where
        elif old.dtype.hasobject:
            yield from differences(old.tolist(), new.tolist(), where)
        elif not _is_equal(old, new):
            yield where
    elif isinstance(old, _TABLES + _VALUES + _NAMED):
        yield from [] if _is_equal(old, new) else [where]
    elif isinstance(old, dict):
        yield from differences(list(old), list(new), f"the keys of {where}")
        for (key, value), other in zip(old.items(), new.values(), strict=False):
            yield from differences(value, other, f"{where}[{key!r}]")
    elif isinstance(old, list | tuple):
        yield from [] if len(old) == len(new) else [where]
        for number, (item, other) in enumerate(zip(old, new, strict=False)):
            yield from differences(item, other, f"{where}[{number}]")
    else:
        for part, other in zip(_parts(old), _parts(new), strict=True):
            yield from differences(part, other, where)


def _is_equal(old: Any, new: Any) -> bool:
    """Compare two values that have no parts worth naming. NaN equals NaN."""
    if isinstance(old, _TABLES):
        return bool(old.equals(new))
    if isinstance(old, np.ndarray | np.generic):
        if names := old.dtype.names:
            records: Any = old
            return all(_is_equal(records[name], new[name]) for name in names)
        return np.array_equal(old, new, equal_nan=old.dtype.kind in "fcmM")
    if isinstance(old, PurePath):
        return old.as_posix() == new.as_posix()
    return bool(old == new or (old != old and new != new))


def _parts(value: Any) -> list[Any]:
    """Return all that pickle would store of an object."""
    if isinstance(value, np.random.RandomState):
        # pickle would add the seed, which has no bearing on what is drawn next.
        return [value.get_state(legacy=False)]
    reduced = value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
    parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    return parts + [None] * (6 - len(parts))
