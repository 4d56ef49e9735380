"""Smoothing, and the features of windows (steps I and II of the paper)."""

import numpy as np

from skhydro._utils._typing import FloatArray, IntArray


def to_samples(duration: float, interval: float) -> int:
    """Return the whole number of samples nearest to a duration, and at least one."""
    return max(1, round(duration / interval))


def smooth(values: FloatArray, size: int) -> FloatArray:
    """Return a moving average, with an odd size so that it shifts nothing in time."""
    half = size // 2
    if not half:
        return values
    padded = np.pad(values, half, mode="edge")
    return np.convolve(padded, np.ones(2 * half + 1), mode="valid") / (2 * half + 1)


def cut_windows(values: FloatArray, size: int) -> FloatArray:
    """Return the whole, non-overlapping windows as rows."""
    return values[: len(values) // size * size].reshape(-1, size)


def window_features(values: FloatArray, size: int) -> FloatArray:
    """Return the mean and the standard deviation of each window (equation 6)."""
    windows = cut_windows(values, size)
    return np.column_stack([windows.mean(axis=1), windows.std(axis=1)])


def label_samples(window_labels: IntArray, size: int, n_samples: int) -> IntArray:
    """Give each sample its window's label, and -1 to an incomplete last window."""
    labels = np.full(n_samples, -1, dtype=np.intp)
    labels[: len(window_labels) * size] = np.repeat(window_labels, size)
    return labels
