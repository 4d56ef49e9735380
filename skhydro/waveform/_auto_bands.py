"""Read frequency bands off the variance spectrum."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from skhydro._utils._typing import Band, BoolArray, FloatArray
from skhydro.waveform._bands import MIN_BAND_BINS
from skhydro.waveform._variance_spectrum import amplitude_moments

# A band holds a frequency that varies `_PEAK` times more than a steady signal would,
# and extends as far as frequencies vary `_SKIRT` times more.
_PEAK, _SKIRT = 1.5, 1.2
# A steady line varies 2.3 times more than the noise around it.
_STEADY_LINE = 5.0
_LINE_NEIGHBOURS = 31
# Noise is judged by its level over this many bins. Under a Hann window 1.9 bins count
# as one, which sets the variance of the logarithm of a steady level.
_POOLED_BINS = 9
_STEADY_NOISE = float(special.polygamma(1, _POOLED_BINS / 1.9))
# Far below the strongest line there is only rounding, which is not random.
_FLOOR = 1e-14
_MAX_BANDS = 8


def find_bands(blocks: NDArray[Any], channels: Sequence[int], fs: float) -> list[Band]:
    """Return the bands whose level changes across blocks, in order of frequency."""
    n_blocks, _, n_times = blocks.shape
    mean, variance = amplitude_moments(blocks, channels, "hann")
    _, level_variance = amplitude_moments(blocks, channels, "hann", _log_level)
    chance = 1 + 3 / np.sqrt(n_blocks)
    lines = _line_change(mean, variance) / chance
    change = np.maximum(lines, _noise_change(level_variance) / chance).max(axis=0)
    # Bin 0 holds only what detrending left over.
    change[0] = 0

    runs = [
        (start, stop)
        for start, stop in _join(_runs(change > _SKIRT))
        if change[start:stop].max() > _PEAK
    ]
    strength = np.array([np.log(change[a:b].clip(1)).sum() for a, b in runs])
    strongest = np.argsort(-strength, kind="stable")[:_MAX_BANDS]
    return [_to_hertz(runs[index], fs, n_times) for index in sorted(strongest)]


def _line_change(mean: FloatArray, variance: FloatArray) -> FloatArray:
    """Return the variance at each bin, in multiples of what a steady line gives."""
    around = ndimage.median_filter(variance, (1, _LINE_NEIGHBOURS), mode="reflect")
    around += _FLOOR * mean.max(axis=1, keepdims=True) ** 2 + np.finfo(float).tiny
    return variance / around / _STEADY_LINE


def _log_level(amplitude: FloatArray) -> FloatArray:
    """Return the logarithm of the power pooled over neighbouring bins."""
    power = amplitude**2
    pooled = ndimage.convolve1d(power, np.ones(_POOLED_BINS), axis=1, mode="mirror")
    floor = _FLOOR * power.max(axis=1, keepdims=True) + np.finfo(float).tiny
    return np.log(pooled + floor)


def _noise_change(level_variance: FloatArray) -> FloatArray:
    """Return the level's variance, in multiples of what steady noise gives.

    On a logarithmic scale it depends neither on the noise's colour nor on whether
    loud or quiet blocks are the majority.
    """
    # If the whole spectrum follows the load, look for what changes more than the rest.
    typical = np.quantile(level_variance, 0.1, axis=1, keepdims=True)
    change = level_variance / np.maximum(_STEADY_NOISE, typical)
    # Pooling widened every feature of the spectrum; this takes the width back.
    narrowed: FloatArray = ndimage.minimum_filter1d(change, _POOLED_BINS, axis=1)
    return narrowed


def _runs(mask: BoolArray) -> list[tuple[int, int]]:
    """Return the (start, stop) of each stretch of true values."""
    steps = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(int(start), int(stop)) for start, stop in steps.reshape(-1, 2)]


def _join(runs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join runs that lie within a main lobe, or a tenth of their frequency."""
    joined: list[tuple[int, int]] = []
    for start, stop in runs:
        if joined and start - joined[-1][1] <= max(MIN_BAND_BINS, 0.1 * start):
            joined[-1] = (joined[-1][0], stop)
        else:
            joined.append((start, stop))
    return joined


def _to_hertz(run: tuple[int, int], fs: float, n_times: int) -> Band:
    """Return the band around a run of bins, wide enough for the block to resolve."""
    (start, stop), nyquist = run, n_times / 2
    high = min(max(stop + 1, start + MIN_BAND_BINS - 2, MIN_BAND_BINS + 1), nyquist)
    low = max(min(start - 2, high - MIN_BAND_BINS), min(1, high / 2))
    return low * fs / n_times, min(high * fs / n_times, fs / 2)
