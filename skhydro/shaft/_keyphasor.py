"""Speed and shaft angle from a once-per-revolution pulse."""

import numpy as np

from skhydro._typing import FloatArray


def read_keyphasor(signal: FloatArray) -> tuple[float, float, float]:
    """Return the speed, the time of a pulse, and how unsteady the speed is.

    The speed is in cycles per sample, and the time in samples from the middle. The
    last is the pulses' RMS departure from a steady speed, in revolutions, beyond what
    sampling explains. All are NaN if there is no regular pulse.
    """
    edges = _leading_edges(signal)
    if len(edges) < 2:
        return np.nan, np.nan, np.nan
    steps = np.diff(edges)
    turns = steps / np.quantile(steps, 0.5, method="lower")
    # A missed pulse leaves a step of two revolutions; noise leaves steps of any size.
    if (
        steps.min() < 4
        or turns.min() < 0.6
        or np.abs(turns - turns.round()).max() > 0.35
    ):
        return np.nan, np.nan, np.nan
    count = np.r_[0, np.cumsum(turns.round())]
    period, first = np.polyfit(count, edges, 1)
    scatter = np.std(edges - first - period * count)
    return 1 / period, first - (len(signal) - 1) / 2, max(scatter - 0.5, 0) / period


def _leading_edges(signal: FloatArray) -> FloatArray:
    """Return when each pulse is half-way up. A pulse is the briefer level."""
    low, high = signal.min(), signal.max()
    if low == high:
        return np.empty(0)
    level = (signal - low) / (high - low)
    # A square wave has no briefer level, and counts its rising edges.
    if np.mean(level > 0.5) > 0.6:
        level = 1 - level
    # Two thresholds keep noise on a slow edge from counting twice.
    settled = np.flatnonzero(np.abs(level - 0.5) > 0.15)
    up = level[settled] > 0.5
    risen = settled[1:][up[1:] & ~up[:-1]]
    crossings = np.flatnonzero((level[:-1] <= 0.5) & (level[1:] > 0.5))
    before = crossings[np.searchsorted(crossings, risen) - 1]
    return before + (0.5 - level[before]) / (level[before + 1] - level[before])
