"""Arguments that stand for a flag which may be repeated."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from skhydro._utils._typing import Band


def as_many(given: Any) -> list[Any]:
    """Return None, one value or several values as a list."""
    if given is None:
        return []
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if is_many else [given]


def as_bands(given: Any) -> list[Band]:
    """Return None, one pair of frequencies or several pairs as a list of pairs."""
    bands = as_many(given)
    bands = [bands] if bands and isinstance(bands[0], Real) else bands
    if any(np.shape(band) != (2,) for band in bands):
        raise ValueError(
            f"band= takes pairs of frequencies in Hz, such as (50, 90); got {given!r}."
        )
    return [(float(low), float(high)) for low, high in bands]
