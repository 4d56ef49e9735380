"""The blocks that a user names as free of cavitation."""

import re
from fnmatch import fnmatchcase
from numbers import Real
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._typing import BoolArray
from skhydro._utils._wording import amount, count, quote, quoted
from skhydro.reports._inputs._arguments import as_many
from skhydro.reports._inputs._blocks import Recordings

_NUMBER = r"\s*(-?(?:\d+\.?\d*|\.\d+))\s*"
_RANGE = re.compile(rf"(?:(.+):)?{_NUMBER}-{_NUMBER}(s?)")


def find_baseline(data: Recordings, given: Any) -> BoolArray:
    """Return the mask of the blocks that any of the given ranges or files names."""
    items = as_many(given)
    if len(items) == 2 and all(isinstance(item, Real) for item in items):
        items = [items]
    mask = np.zeros(len(data), dtype=bool)
    for item in items:
        mask |= _select(data, item)
    if mask.sum() < 2:
        raise ValueError(
            f"baseline= names {count(mask.sum(), 'block')} of {data.duration:g} s. "
            "Name 30 or more, or give a shorter duration=."
        )
    return mask


def _select(data: Recordings, item: Any) -> BoolArray:
    rows = data.rows
    if not isinstance(item, str | PurePath):
        if np.shape(item) != (2,):
            raise ValueError(
                "baseline= takes ranges of load such as (190, 210), or text such as "
                f"'0-5s' or 'healthy.wav'; got {item!r}."
            )
        return _at_loads(data, *item)
    found = _RANGE.fullmatch(str(item))
    if not found:
        return _in_files(rows["file"], str(item))
    low, high = float(found[2]), float(found[3])
    if found[4]:
        # A block must lie within the range, but for the rounding of its length.
        slack = data.duration / 100
        chosen = rows["start"].between(low - slack, high - data.duration + slack)
    else:
        chosen = _at_loads(data, low, high)
    files = _in_files(rows["file"], found[1]) if found[1] else True
    return np.asarray(chosen & files)


def _at_loads(data: Recordings, low: float, high: float) -> BoolArray:
    if "load" not in data.rows:
        raise ValueError(
            f"baseline={low:g}-{high:g} is a range of load, which needs load_channel= "
            f"or load_pattern=. For seconds, write {low:g}-{high:g}s."
        )
    loads = data.rows["load"]
    chosen: BoolArray = loads.between(low, high).to_numpy()
    if not chosen.any():
        raise ValueError(
            f"baseline={low:g}-{high:g} names no block: the loads run from "
            f"{amount(loads.min())} to {amount(loads.max(), data.load_unit)}."
        )
    return chosen


def _in_files(files: pd.Series, pattern: str) -> BoolArray:
    """Return the blocks of the files that a name, a path or a pattern stands for."""
    wanted = PurePath(pattern).parts

    def matches(name: str) -> bool:
        # Either side may have more of the path in front than the other.
        pairs = zip(reversed(PurePath(name).parts), reversed(wanted), strict=False)
        return all(part == want or fnmatchcase(part, want) for part, want in pairs)

    names = [name for name in files.unique() if wanted and matches(name)]
    if not names:
        raise ValueError(
            f"baseline={quote(pattern)} is no range such as 190-210 or 0-5s, and none "
            f"of the files that were read: {quoted(files.unique(), 4)}."
        )
    return np.asarray(files.isin(names))
