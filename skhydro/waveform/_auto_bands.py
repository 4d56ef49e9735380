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
# Analysers trust a spectrum up to fs / 2.56. Above it the anti-alias filter falls off,
# and little is left but what clipping and aliasing add.
_USABLE = 1 / 2.56
# A band spans two octaves at most, since in a wider one the lowest frequencies drown
# the rest. The top of a wider range, where cavitation shows best, gets one octave.
_WIDEST = 4
# A level that swings between two values 4 dB apart has this variance in its logarithm.
_CLEAR_CHANGE = (2 * np.log(10) / 10) ** 2


def find_bands(blocks: NDArray[Any], channels: Sequence[int], fs: float) -> list[Band]:
    """Return the bands whose level changes across blocks, in order of frequency."""
    n_blocks, _, n_times = blocks.shape
    _, level_variance = amplitude_moments(blocks, channels, "hann", _log_level)
    chance = 1 + 3 / np.sqrt(n_blocks)
    top = max(int(_USABLE * n_times) - 1, 2)
    excess = np.maximum(level_variance.mean(axis=0) - _STEADY_NOISE, 0)[:top]
    if np.median(excess) > (_SKIRT * chance - 1) * _STEADY_NOISE:
        # Most of the spectrum changes, as it does in the sound of a turbine.
        runs = [(1, top)]
    else:
        lines = _line_change(*amplitude_moments(blocks, channels, "hann"))
        change = np.maximum(lines, _noise_change(level_variance)).max(axis=0)
        runs = _changing_runs(change[:top] / chance)
    if runs:
        runs[-1] = (runs[-1][0], _end_of_clear_change(excess, *runs[-1]))
    bands = [band for run in runs for band in _split(*_widen(run, n_times))]
    return [
        (low * fs / n_times, min(high * fs / n_times, fs / 2))
        for low, high in bands[-_MAX_BANDS:]
    ]


def default_band(fs: float) -> Band:
    """Return the band to watch where nothing changes: the highest usable octave."""
    return _rounded(_USABLE * fs / 2), _rounded(_USABLE * fs)


def _rounded(frequency: float) -> float:
    return float(f"{frequency:.3g}")


def _changing_runs(change: FloatArray) -> list[tuple[int, int]]:
    """Return the (start, stop) of the ranges of bins that change the most."""
    # Bin 0 holds only what detrending left over.
    runs = [
        (start, stop)
        for start, stop in _join(_runs(np.r_[False, change[1:] > _SKIRT]))
        if change[start:stop].max() > _PEAK
    ]
    strength = np.array([np.log(change[a:b].clip(1)).sum() for a, b in runs])
    kept = sorted(np.argsort(-strength, kind="stable")[:_MAX_BANDS])
    # The highest band is taken for the erosive one, so a stray line above a broad
    # change, with a fiftieth of its weight, must not come last.
    while kept and strength[kept[-1]] < strength.max() / 50:
        kept.pop()
    return [runs[index] for index in kept]


def _end_of_clear_change(excess: FloatArray, start: int, stop: int) -> int:
    """Return the top of the highest third of an octave in a run that clearly changes.

    Broadband noise fades into the sensor's own towards the top of its range, and the
    highest band should lie below that.
    """
    ends = np.arange(_WIDEST * max(start, MIN_BAND_BINS), stop + 1)
    if not len(ends):
        return stop
    totals, starts = np.r_[0, np.cumsum(excess)], (ends / 2 ** (1 / 3)).astype(int)
    variances = (totals[ends] - totals[starts]) / (ends - starts)
    # Where all change is faint, half the decibels of the largest count as clear.
    return int(ends[variances >= min(_CLEAR_CHANGE, variances.max() / 4)][-1])


def _split(low: float, high: float) -> list[Band]:
    """Cut a range of bins, from the top, into bands of at most two octaves."""
    bands: list[Band] = []
    while high > _WIDEST * low:
        edge = round(high / (_WIDEST if bands else 2))
        if edge < low + MIN_BAND_BINS:
            break
        bands.insert(0, (edge, high))
        high = edge
    return [(low, high), *bands]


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
    change = level_variance / _STEADY_NOISE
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


def _widen(run: tuple[int, int], n_times: int) -> Band:
    """Return the edges, in bins, around a run: wide enough for a block to resolve."""
    (start, stop), nyquist = run, n_times / 2
    high = min(max(stop + 1, start + MIN_BAND_BINS - 2, MIN_BAND_BINS + 1), nyquist)
    low = max(min(start - 2, high - MIN_BAND_BINS), min(1, high / 2))
    return low, high
