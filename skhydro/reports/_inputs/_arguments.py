"""Arguments that stand for a flag which may be repeated."""

from numbers import Real
from typing import Any

import numpy as np

from skhydro._utils._typing import Band
from skhydro.io._common._request import as_list


def as_many(given: Any) -> list[Any]:
    """Return None, one value or several values as a list."""
    return [] if given is None else as_list(given)


def as_bands(given: Any) -> list[Band]:
    """Return None, one pair of frequencies or several pairs as a list of pairs."""
    bands = as_many(given)
    bands = [bands] if bands and isinstance(bands[0], Real) else bands
    if any(np.shape(band) != (2,) for band in bands):
        raise ValueError(
            f"band= takes pairs of frequencies in Hz, such as (50, 90); got {given!r}."
        )
    return [(float(low), float(high)) for low, high in bands]
