"""Speed and shaft angle from a once-per-revolution pulse."""

import numpy as np

from skhydro._utils._typing import BoolArray, FloatArray

_NO_PULSE = (np.nan, np.nan, np.nan)


def pulse_polarity(rows: FloatArray) -> int:
    """Return -1 if most rows have pulses that go down, else 1."""
    centred = rows - rows.mean(axis=1, keepdims=True, dtype=np.float64)
    votes = (centred**3).mean(axis=1) / np.maximum(centred.std(axis=1) ** 3, 1e-300)
    return -1 if np.median(votes) < -0.2 else 1


def read_keyphasor(signal: FloatArray) -> tuple[float, float, float]:
    """Return the speed, the time of a rising edge, and how unsteady the speed is.

    The speed is in cycles per sample, and the time in samples from the middle. The
    last is the pulses' RMS departure from a steady speed, in revolutions, beyond what
    sampling explains. All are NaN if there is no regular pulse.
    """
    found = _rising_edges(signal)
    if len(found) < 2:
        return _NO_PULSE
    # A missed pulse leaves a step of two revolutions, and a spike two odd steps.
    typical = float(np.quantile(np.diff(found), 0.5, method="higher"))
    regular = _is_whole(np.diff(found) / typical, 0.1 + 1 / typical)
    edges = found[np.r_[regular, False] | np.r_[False, regular]]
    turns = np.diff(edges) / typical
    if (
        typical < 4
        or len(edges) < 0.75 * len(found)
        or not _is_whole(turns, 0.35).all()
    ):
        return _NO_PULSE
    count = np.r_[0, np.cumsum(turns.round())]
    # Weighed as the vibration is, a drift of speed shifts both alike and the phase not.
    weights = np.sin(np.pi * (edges + 0.5) / len(signal))
    period, first = np.polyfit(count, edges, 1, w=weights)
    scatter = np.std(edges - first - period * count)
    return 1 / period, first - (len(signal) - 1) / 2, max(scatter - 0.5, 0) / period


def _is_whole(turns: FloatArray, slack: float) -> BoolArray:
    return np.abs(turns - np.maximum(turns.round(), 1)) < slack


def _rising_edges(signal: FloatArray) -> FloatArray:
    """Return when each pulse is half-way up from the level that it leaves."""
    # The fifth sample from each end, since a spike is no measure of a pulse.
    skip = min(4, len(signal) // 100)
    ranks = [skip, int(0.3 * len(signal)), len(signal) - 1 - skip]
    low, rest, high = np.partition(signal, ranks)[ranks]
    if low == high:
        return np.empty(0)
    # A magnetic pick-up swings both ways from its resting level.
    base = rest if high - rest > 0.3 * (high - low) else low
    level = (signal - base) / (high - base)
    # Two thresholds keep noise on a slow edge from counting twice.
    settled = np.flatnonzero(np.abs(level - 0.5) > 0.15)
    up = level[settled] > 0.5
    risen = settled[1:][up[1:] & ~up[:-1]]
    crossings = np.flatnonzero((level[:-1] <= 0.5) & (level[1:] > 0.5))
    before = crossings[np.searchsorted(crossings, risen) - 1]
    return before + (0.5 - level[before]) / (level[before + 1] - level[before])
