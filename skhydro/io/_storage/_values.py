"""Ordinary values that skops refuses or changes, stored as their plain parts.

skops cannot store dates or tables. It also reads the key False back as True, an enum
as a bare number and a deque as an empty one. All of these occur in settings.

The kinds and their parts are a file format: add to them, but change none.
"""

import datetime as dt
import io
import pickle
from collections import deque
from collections.abc import Callable
from enum import Enum
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._time import zone_of
from skhydro.io._storage._private_classes import PortablePickler

Parts = tuple[Any, ...]


class StandIn:
    """Takes a value's place in a file, and turns into that value as it is loaded.

    skops stores the call that ``__reduce__`` gives, and repeats it when loading.
    """

    parts: Parts

    def __new__(cls, kind: str, *parts: Any) -> Any:
        if kind not in _BUILDERS:
            raise LookupError(f"it holds a {kind!r}, which needs a newer skhydro")
        return _BUILDERS[kind](*parts)

    def __reduce__(self) -> tuple[type, Parts]:
        return StandIn, self.parts


def with_stand_ins(model: Any) -> Any:
    """Return a copy in which a `StandIn` replaces each such value, however deep.

    pickle does the copying, in memory, since it knows how to walk through any object.
    """
    arrays: list[Any] = []

    class Splitter(PortablePickler):
        def persistent_id(self, obj: Any) -> Parts | int | None:
            if parts := _split_builtin(obj) or _split_time(obj) or _split_table(obj):
                return parts
            if isinstance(obj, np.ndarray | np.generic) and not obj.dtype.hasobject:
                # Numbers hide no other values, so the copy can share them.
                arrays.append(obj)
                return len(arrays) - 1
            return None

    class Copier(pickle.Unpickler):
        def persistent_load(self, pid: Parts | int) -> Any:
            if isinstance(pid, int):
                return arrays[pid]
            stand_in = object.__new__(StandIn)
            stand_in.parts = pid
            return stand_in

    buffer = io.BytesIO()
    Splitter(buffer, pickle.HIGHEST_PROTOCOL).dump(model)
    return Copier(io.BytesIO(buffer.getvalue())).load()


def _split_builtin(value: Any) -> Parts | None:
    match value:
        case Enum():
            return "enum", type(value), value.name
        case dict() if type(value) is dict and any(type(k) is not str for k in value):
            return "dict", list(value.items())
        case slice() | range():
            return type(value).__name__, value.start, value.stop, value.step
        case frozenset():
            return "frozenset", list(value)
        case deque():
            return "deque", list(value), value.maxlen
        case complex() if type(value) is complex:
            return "complex", value.real, value.imag
        case PurePath():
            return "path", value.as_posix()
        case np.bool_():
            # Its name differs between numpy 1 and 2.
            return "numpy_bool", bool(value)
    return None


def _split_time(value: Any) -> Parts | None:
    if value is pd.NaT or value is pd.NA:
        return "missing", str(value)
    match value:
        case pd.Timestamp():
            return "timestamp", pd.DatetimeIndex([value])
        case dt.datetime():
            return "datetime", pd.DatetimeIndex([value])
        case dt.date():
            return "date", value.isoformat()
        case pd.Timedelta():
            return "pandas_timedelta", np.array([value.to_timedelta64()])
        case dt.timedelta():
            return "timedelta", value.days, value.seconds, value.microseconds
    return None


def _split_table(value: Any) -> Parts | None:
    match value:
        case pd.DataFrame():
            columns = [column.array for _, column in value.items()]
            return "frame", columns, value.index, value.columns
        case pd.Series():
            return "series", value.array, value.index, value.name
        case pd.MultiIndex():
            levels = [value.get_level_values(i) for i in range(value.nlevels)]
            return "multi_index", levels
        case pd.Index():
            return "index", value.array, value.name
        case pd.Categorical():
            return "categorical", value.codes, value.categories, value.ordered
        case pd.arrays.DatetimeArray():
            utc = value if value.tz is None else value.tz_convert(None)
            return "dates", utc.to_numpy(), zone_of(pd.DatetimeIndex(value))
        case pd.arrays.IntervalArray():
            return "intervals", value.left, value.right, value.closed
        case pd.api.extensions.ExtensionArray():
            if type(value) in (pd.arrays.NumpyExtensionArray, pd.arrays.TimedeltaArray):
                return "values", value.to_numpy()
            return (
                "typed_values",
                value.to_numpy(object, na_value=None),
                value.dtype.name,
            )
    return None


def _build_dates(utc: Any, zone: str) -> Any:
    dates = pd.DatetimeIndex(utc)
    return (dates.tz_localize("UTC").tz_convert(zone) if zone else dates).array


def _build_frame(arrays: list[Any], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    series = {i: pd.Series(array, dtype=array.dtype) for i, array in enumerate(arrays)}
    frame = pd.DataFrame(series, index=range(len(index)))
    return frame.set_axis(index, axis=0).set_axis(columns, axis=1)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "enum": lambda cls, name: cls[name],
    "dict": dict,
    "slice": slice,
    "range": range,
    "frozenset": frozenset,
    "deque": deque,
    "complex": complex,
    "path": Path,
    "numpy_bool": np.bool_,
    "missing": lambda name: pd.NaT if name == "NaT" else pd.NA,
    "timestamp": lambda dates: dates[0],
    "datetime": lambda dates: dates[0].to_pydatetime(),
    "date": dt.date.fromisoformat,
    "pandas_timedelta": lambda values: pd.Timedelta(values[0]),
    "timedelta": dt.timedelta,
    "frame": _build_frame,
    "series": lambda array, index, name: pd.Series(array, index, array.dtype, name),
    "multi_index": pd.MultiIndex.from_arrays,
    "index": lambda array, name: pd.Index(array, dtype=array.dtype, name=name),
    "categorical": pd.Categorical.from_codes,
    "dates": _build_dates,
    "intervals": pd.arrays.IntervalArray.from_arrays,
    "values": np.asarray,
    # Unlike pandas.array, this keeps a missing "str" missing in pandas 2 as well.
    "typed_values": lambda values, dtype: pd.Series(values, dtype=dtype).array,
}
