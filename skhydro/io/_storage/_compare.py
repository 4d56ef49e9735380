"""Whether two models are the same, however each came into memory.

A comparison of pickles would also see which parts are one object and how arrays are
laid out, and storing a model changes both.
"""

import datetime as dt
import hashlib
import inspect
import pickle
from collections.abc import Iterator
from contextlib import suppress
from itertools import zip_longest
from pathlib import PurePath
from types import BuiltinFunctionType, FunctionType
from typing import Any

import numpy as np
import pandas as pd

from skhydro.io._storage._private_classes import as_public

_PLAIN = (str, bytes, int, float, complex, dt.date, dt.timedelta, type(None))
_NAMED = (type, FunctionType, BuiltinFunctionType, np.ufunc)
_LIBRARIES = ("skhydro", "sklearn", "numpy", "scipy", "pandas", "builtins", "copyreg")


def find_difference(old: Any, new: Any) -> str | None:
    """Return the place of the first part of `old` that `new` lacks or has changed."""
    for part, other in zip_longest(_walk(old, "model"), _walk(new, "model")):
        if part != other:
            return (part or other)[0]
    return None


def digest(value: Any) -> str:
    """Return a digest of a model's contents, and of the user's code in it."""
    found = hashlib.sha256()
    for _, content in _walk(value, "model"):
        found.update(ascii(content).encode())
    return found.hexdigest()


def _walk(value: Any, where: str) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Yield the place of each part, and plain values that describe it in full."""
    value = as_public(value)
    kind = type(value).__qualname__
    parts: list[tuple[str, Any]] = []
    if isinstance(value, PurePath):
        # A path comes back as one of this system.
        yield where, ("path", value.as_posix())
    elif isinstance(value, np.ma.MaskedArray):
        parts = [(where, (kind, value.data, value.mask))]
    elif isinstance(value, np.ndarray | np.generic):
        yield where, (kind, str(value.dtype), value.shape)
        if names := value.dtype.names:
            # The bytes between the fields of a record are arbitrary.
            records: Any = value
            parts = [(where, records[name]) for name in names]
        elif value.dtype.hasobject:
            parts = [(where, value.tolist())]
        else:
            yield where, (hashlib.sha256(value.tobytes()).digest(),)
    elif isinstance(value, _NAMED):
        yield where, _describe_code(value)
    elif isinstance(value, dt.datetime):
        # A time zone may come back as another library's object.
        yield where, (kind, value.isoformat())
    elif isinstance(value, _PLAIN) or value is pd.NA:
        yield where, (kind, repr(value))
    elif isinstance(value, set | frozenset):
        parts = [(where, (kind, *sorted(value, key=repr)))]
    elif isinstance(value, dict):
        parts = [(f"the keys of {where}", (kind, *value))]
        parts += [(f"{where}[{key!r}]", item) for key, item in value.items()]
    elif isinstance(value, list | tuple):
        yield where, (kind, len(value))
        parts = [(f"{where}[{number}]", item) for number, item in enumerate(value)]
    else:
        parts = [(where, part) for part in _take_apart(value)]
    for place, part in parts:
        yield from _walk(part, place)


def _take_apart(value: Any) -> list[Any]:
    """Return the contents of a table, or all that pickle would store of an object."""
    match value:
        case pd.DataFrame():
            columns = [column.array for _, column in value.items()]
            return ["frame", value.index, value.columns, *columns]
        case pd.Series():
            return ["series", value.index, value.array]
        case pd.Index():
            # A RangeIndex comes back as a plain index.
            return ["index", value.tolist()]
        case pd.api.extensions.ExtensionArray():
            return [value.dtype.name, np.asarray(value)]
        case np.random.RandomState():
            # pickle would add the seed, which has no bearing on what is drawn next.
            return [value.get_state(legacy=False)]
    reduced = value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
    parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    return parts + [None] * (6 - len(parts))


def _describe_code(value: Any) -> tuple[str, ...]:
    """Return the name of a function or class, and its text if it is the user's."""
    module = getattr(value, "__module__", None) or "numpy"
    name = getattr(value, "__qualname__", value.__name__)
    if module.partition(".")[0] not in _LIBRARIES:
        with suppress(OSError, TypeError):
            return module, name, inspect.getsource(value)
    return module, name
