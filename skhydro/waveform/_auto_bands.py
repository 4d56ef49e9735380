"""Read frequency bands off the variance spectrum."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from skhydro._typing import Band, BoolArray, FloatArray
from skhydro.waveform._bands import MIN_BAND_BINS
from skhydro.waveform._variance_spectrum import amplitude_moments

# Variance over squared mean of the amplitude of steady noise (a Rayleigh variable).
_STEADY_NOISE = 4 / np.pi - 1
# A band holds a frequency that varies `_PEAK` times more than a steady signal would,
# and extends as far as frequencies vary `_SKIRT` times more.
_PEAK, _SKIRT = 2.0, 1.4
# A steady line varies 2.3 times more than the noise around it.
_STEADY_LINE = 4.0
_LINE_NEIGHBOURS = 31
# Amplitudes averaged into one estimate of relative variance, for about 8 % scatter.
_POOLED_AMPLITUDES = 600
_MAX_BANDS = 8


def find_bands(blocks: NDArray[Any], channels: Sequence[int], fs: float) -> list[Band]:
    """Return the bands whose level changes across blocks, in order of frequency."""
    n_blocks, _, n_times = blocks.shape
    mean, variance = amplitude_moments(blocks, channels, "hann")
    change = np.max(
        [_change(*moments, n_blocks) for moments in zip(mean, variance, strict=True)],
        axis=0,
    )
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


def _change(mean: FloatArray, variance: FloatArray, n_blocks: int) -> FloatArray:
    """Return one channel's variance in multiples of what a steady signal gives.

    The result depends neither on the unit nor on the colour of the noise.
    """
    if not mean.any():
        return np.zeros_like(mean)
    # Far below the strongest line there is only rounding, which is not random.
    floor = (1e-7 * mean.max()) ** 2

    width = 2 * (_POOLED_AMPLITUDES // n_blocks // 2) + 3
    relative = variance / (mean**2 + floor) / _STEADY_NOISE
    noise = ndimage.uniform_filter1d(relative, width)
    # If the whole spectrum follows the load, look for what changes more than the rest.
    noise /= max(1.0, np.quantile(noise, 0.1))

    # A line can change markedly and still vary little against its own height.
    around = ndimage.median_filter(variance, _LINE_NEIGHBOURS, mode="nearest")
    chance = 1 + 4 / np.sqrt(n_blocks)
    lines = variance / (around + floor) / (_STEADY_LINE * chance)
    return np.maximum(noise, lines)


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
