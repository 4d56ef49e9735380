"""Standardise indicators, of which some may never vary."""

import numpy as np

from skhydro._utils._typing import FloatArray


def standardizing_gain(mean: FloatArray, deviation: FloatArray) -> FloatArray:
    """Return 1 / `deviation`, or 0 for a column that varies by rounding alone."""
    varies = deviation > 1e-12 * np.abs(mean)
    return np.divide(1, deviation, out=np.zeros_like(deviation), where=varies)
