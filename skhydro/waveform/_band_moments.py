"""Peak and moments of the waveform within each band, clear of the filter's edges.

A filter rings where a block starts and ends, in proportion to everything outside its
band. So each block is faded in and out, which leaves nothing to ring, is filtered in
the frequency domain, and is measured only between the fades.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, signal

from skhydro._typing import FloatArray

# The columns of a meter's result.
MOMENTS = ("rms", "peak", "max", "kurtosis")

# Fades as shares of the block. Bands with the same fade share one transform.
_FADES = (1 / 16, 1 / 8, 1 / 4)
# A fade's slope is a Kaiser window: a tone further from the band than 2.7 / (the
# fade's duration) is rejected by 80 dB or more.
_FADE_BETA = 8.0
# Periods of the band's lower edge, or of its width, that a fade should last.
_FADE_PERIODS = 10


def choose_fades(edges: FloatArray, duration: float) -> FloatArray:
    """Return the shortest fade that keeps a band's neighbours out, for each band."""
    low, width = edges[:, 0], edges[:, 1] - edges[:, 0]
    wanted = _FADE_PERIODS / np.where(low > 0, np.minimum(low, width), width) / duration
    return np.take(_FADES, np.searchsorted(_FADES, wanted), mode="clip")


def moments(data: FloatArray) -> FloatArray:
    """Return the `MOMENTS` of rows, which are overwritten. Flat rows read 0."""
    n_times = data.shape[1]
    highest, mean = data.max(axis=1), data.mean(axis=1)
    peak = np.maximum(highest, -data.min(axis=1))
    # In units of the peak, the fourth power neither overflows nor underflows.
    scale = np.where(peak > 0, peak, 1.0)
    data -= mean[:, np.newaxis]
    data /= scale[:, np.newaxis]
    data *= data
    variance = data.mean(axis=1)
    fourth = np.einsum("ij,ij->i", data, data) / n_times
    kurtosis = fourth / np.where(variance > 0, variance, 1.0) ** 2
    rms = scale * np.sqrt(variance + (mean / scale) ** 2)
    return np.column_stack([rms, peak, highest, kurtosis])


def band_moment_meter(
    edges: FloatArray, fades: FloatArray, fs: float, n_times: int
) -> Callable[[FloatArray], FloatArray]:
    """Return a function from detrended rows to the `MOMENTS` of each band in turn."""
    n_fft = fft.next_fast_len(n_times, real=True)
    n_faded = (fades * n_times).astype(int)
    ramps = {n: _ramp(n) for n in np.unique(n_faded)}
    gains = [_gain(low, high, n_fft) for low, high in edges * n_fft / fs]

    def measure(data: FloatArray) -> FloatArray:
        result = np.empty((len(data), len(edges), len(MOMENTS)))
        for n, ramp in ramps.items():
            faded = data.copy() if len(ramps) > 1 else data
            faded[:, :n] *= ramp
            faded[:, n_times - n :] *= ramp[::-1]
            spectrum = fft.rfft(faded, n_fft)
            passed = np.zeros_like(spectrum)
            for band in np.flatnonzero(n_faded == n):
                bins, gain = gains[band]
                np.multiply(spectrum[:, bins], gain, out=passed[:, bins])
                result[:, band] = moments(fft.irfft(passed, n_fft)[:, n : n_times - n])
                passed[:, bins] = 0
        return result.reshape(len(data), -1)

    return measure


def _ramp(n_samples: int) -> FloatArray:
    rise: FloatArray = np.cumsum(signal.windows.kaiser(n_samples + 1, _FADE_BETA))
    return rise[:-1] / rise[-1]


def _gain(low: float, high: float, n_fft: int) -> tuple[slice, FloatArray]:
    """Return the bins of a band given in bins, and the gain of each.

    A bin on an edge passes the share of its power that lies inside.
    """
    bins = np.arange(int(low + 0.5), min(int(high + 0.5), n_fft // 2) + 1)
    start, stop = np.maximum(bins - 0.5, 0), np.minimum(bins + 0.5, n_fft / 2)
    inside = np.minimum(stop, high) - np.maximum(start, low)
    return slice(bins[0], bins[-1] + 1), np.sqrt(inside.clip(0) / (stop - start))
