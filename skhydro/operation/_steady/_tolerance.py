"""A unit's operating level, the noise on its power, and the tolerance they give."""

import math
import warnings

import numpy as np
from scipy.ndimage import median_filter

from skhydro._utils._typing import FloatArray
from skhydro.exceptions import HistoryWarning
from skhydro.operation._steady._windows import cut_windows

# Shares of the operating level.
STANDSTILL = 0.02
_LEAST_TOLERANCE = 0.01
_DOUBTFUL_TOLERANCE = 0.02
_MOST_CORRELATED_NOISE = 0.0125
_MOST_NOISE = 0.025


def shortest_stretch(min_duration: float, interval: float) -> int:
    """Return the samples in a steady stretch. Fewer than three agree by chance."""
    return max(3, math.ceil(round(min_duration / interval, 6)))


def operating_level(power: FloatArray) -> float:
    """Return the size of the power at which half the energy is made, or 0.

    Weighing by energy ignores standstill, however long it is.
    """
    if not power.any():
        return 0.0
    sizes = np.sort(np.abs(median_filter(power, 3, mode="nearest")))
    # A historian's codes for a bad value, such as 32767, are few and must not count.
    distinct = np.unique(sizes)
    weights = np.minimum(sizes, distinct[-3]) if len(distinct) > 20 else sizes
    energy = np.cumsum(weights)
    return float(sizes[np.searchsorted(energy, energy[-1] / 2)])


def white_noise(power: FloatArray) -> float:
    """Return the deviation of white noise, from differences that cancel a ramp."""
    if len(power) < 3:
        return 0.0
    return float(np.median(np.abs(np.diff(power, 2))) / (0.6745 * math.sqrt(6)))


def noise_and_tolerance(
    power: FloatArray, n_steady: int, noise: float | None, tolerance: float | None
) -> tuple[float, float]:
    """Fill in whichever of the two is None. The noise is at most half the tolerance."""
    if noise is None or tolerance is None:
        level = operating_level(power)
        if noise is None:
            noise = _estimate_noise(power, level, n_steady, tolerance is not None)
        if tolerance is None:
            # Noise alone would not do, because a real plateau wanders.
            tolerance = max(2 * noise, _LEAST_TOLERANCE * level)
            if tolerance > _DOUBTFUL_TOLERANCE * level:
                warnings.warn(
                    f"The power never scatters by less than {noise:.3g} about a level "
                    f"of {level:.3g}. That is taken as noise; if it is regulation, "
                    "give the segmentation a smaller tolerance=.",
                    HistoryWarning,
                    stacklevel=3,
                )
    return float(min(noise, tolerance / 2)), float(tolerance)


def _estimate_noise(
    power: FloatArray, level: float, n_steady: int, bounded: bool
) -> float:
    """Return the standard deviation of power while its set point stands still.

    Differences between samples miss correlated noise, so this is the scatter of the
    quietest blocks. Longer blocks see slower noise, but may all hold a load change.
    It is `bounded` when a given tolerance settles what counts as regulation.
    """
    running = power[np.abs(power) > STANDSTILL * level]
    white = white_noise(running)
    size = max(n_steady, 8)
    if len(running) < 3 * size:
        return min(white, _LEAST_TOLERANCE / 2 * level)
    noise = _quiet_scatter(running, size)
    for longer in (3 * size, 9 * size):
        if len(running) >= 3 * longer:
            scatter = _quiet_scatter(running, longer)
            noise = max(noise, scatter) if scatter <= 1.6 * noise else noise
    if not bounded and noise > np.clip(
        1.5 * white, _MOST_CORRELATED_NOISE * level, _MOST_NOISE * level
    ):
        # Too large, or large and smooth: the unit is regulating, and hides its noise.
        warnings.warn(
            f"The power never scatters by less than {noise:.3g} about a level of "
            f"{level:.3g}. That is taken as regulation; if it is noise, give "
            "the segmentation a tolerance= of twice that.",
            HistoryWarning,
            stacklevel=4,
        )
        noise = min(white, _LEAST_TOLERANCE / 2 * level)
    hidden = max(_rounding_step(running) / 2, 0.7 * _deadband(running, level, size))
    return max(noise, min(hidden, _MOST_NOISE * level))


def _quiet_scatter(power: FloatArray, size: int) -> float:
    """Return the typical deviation from a straight line in the quietest blocks."""
    blocks = cut_windows(power, size)
    time = np.arange(size) - (size - 1) / 2
    centred = blocks - blocks.mean(axis=1, keepdims=True)
    residuals = centred - np.outer(centred @ time / (time @ time), time)
    scatter = np.sqrt((residuals**2).sum(axis=1) / (size - 2))
    quiet = scatter <= 1.6 * np.quantile(scatter, 0.1, method="lower")
    return float(np.median(scatter[quiet]))


def _rounding_step(power: FloatArray) -> float:
    """Return the step between two readings that a rounded meter flickers between."""
    steps = np.abs(np.diff(power[:-1]))
    flickers = steps[(power[2:] == power[:-2]) & (steps > 0)]
    return float(flickers.min()) if len(flickers) > max(2, 0.01 * len(power)) else 0.0


def _deadband(power: FloatArray, level: float, size: int) -> float:
    """Return the usual step of a value that the historian holds until it has moved."""
    steps = np.abs(np.diff(power))
    after_hold = steps[1:][(steps[:-1] == 0) & (steps[1:] > 0)]
    small = after_hold[after_hold < 1.5 * _LEAST_TOLERANCE * level]
    frequent = len(small) >= max(10, len(power) / (10 * size))
    return float(np.median(small)) if frequent else 0.0
