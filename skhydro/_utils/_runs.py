"""Runs of equal values in an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skhydro._utils._typing import IntArray


def run_edges(values: NDArray[Any]) -> IntArray:
    """Return where each run of equal values starts, and then where the last ends."""
    if not len(values):
        return np.zeros(1, dtype=np.intp)
    return np.r_[0, np.flatnonzero(values[1:] != values[:-1]) + 1, len(values)]


def number_runs(edges: IntArray) -> IntArray:
    """Return, for each element, the number of the run that holds it."""
    return np.repeat(np.arange(len(edges) - 1), np.diff(edges))
