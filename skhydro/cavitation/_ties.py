"""Undo rounding and repetition, which would otherwise pass for clusters."""

import numpy as np

from skhydro._utils._typing import FloatArray, IntArray


def discount_repeats(counts: IntArray) -> IntArray:
    """Reduce the counts of many rows that all repeat: they say no more than once."""
    return counts // counts.min() if len(counts) > 10 else counts


def rounding_step(values: FloatArray) -> float:
    """Return the step between values that are mostly ties, and 0 for any others.

    Two distinct values are taken for two clusters, not for one step.
    """
    distinct = np.unique(values)
    if not 2 < len(distinct) <= 0.8 * len(values):
        return 0.0
    # A distance folds the values below the mean onto those above it, so that long and
    # short gaps alternate. A quantile just above the median picks a long one.
    return float(np.quantile(np.diff(distinct), 0.6))


def spread_ties(values: FloatArray) -> FloatArray:
    """Sort values, and spread each tie evenly over its rounding step."""
    distinct, occurrences = np.unique(values, return_counts=True)
    counts = discount_repeats(occurrences)
    values = np.repeat(distinct, counts)
    place = np.arange(len(values)) - np.searchsorted(values, values)
    offsets = (place + 0.5) / np.repeat(counts, counts) - 0.5
    return np.sort(values + rounding_step(values) * offsets)
