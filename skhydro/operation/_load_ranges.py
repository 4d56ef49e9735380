"""Ranges of load or head with round numbers, for tables that people read."""

import math

import numpy as np

from skhydro._utils._typing import FloatArray, IntArray


def round_step(size: float) -> float:
    """Return the nearest of 1, 2, 5, 10, ... times a power of ten; 1 for nothing."""
    if not size > 0:
        return 1.0
    steps = 10.0 ** math.floor(math.log10(size)) * np.array([1, 2, 5, 10])
    return float(steps[np.abs(np.log(steps / size)).argmin()])


def round_ranges(values: FloatArray, step: float) -> tuple[IntArray, FloatArray]:
    """Return each value's range, and the two ends of each range that holds a value.

    Operators choose round set points, so the ranges are centred on multiples of `step`.
    An edge there would cut each set point's readings in two.
    """
    multiples = np.floor(values / step + 0.5)
    centres = np.unique(multiples)
    ends = np.round((centres[:, np.newaxis] + [-0.5, 0.5]) * step, 12)
    return np.searchsorted(centres, multiples), ends
