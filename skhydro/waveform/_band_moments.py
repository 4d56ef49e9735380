"""Peak and moments of the waveform within each band, clear of the filter's edges.

A filter rings where a block starts and ends, in proportion to everything outside its
band. So each block is faded in and out, which leaves nothing to ring, is filtered in
the frequency domain, and is measured only between the fades. A long block is treated so
in overlapping segments, whose transforms are three times faster than one of the whole.
"""

import math
import threading
import warnings
from collections.abc import Callable

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from skhydro._utils._typing import FloatArray
from skhydro.exceptions import ResolutionWarning
from skhydro.waveform._bands import round_up, width_inside

# The columns of a meter's result.
MOMENTS = ("rms", "peak", "max", "kurtosis")

# Fades are powers of two as shares of the block, so that bands can share a transform.
# They are at least 1/16, or else this many samples.
_LONG_FADE = 15_000
# A fade's slope is a Kaiser window: a tone further from the band than the guard, of
# this many cycles over the fade's duration, is rejected by 80 dB or more.
_FADE_BETA, _GUARD_CYCLES = 8.0, 2.7
# A band that starts this low, in Hz, is meant to hold the shaft line and the swirl.
_BOTTOM = 3.0
# Periods of the band's lower edge, or of its width, that a fade should last.
_FADE_PERIODS = 10
# A low band of a long block is transformed back in up to this many interleaved parts,
# which fit in the processor's cache. No moment depends on the order of the samples.
_MOST_PHASES = 8


def choose_fades(edges: FloatArray, fs: float, n_times: int) -> FloatArray:
    """Return the shortest fade that keeps a band's neighbours out, for each band."""
    low, width = edges[:, 0], edges[:, 1] - edges[:, 0]
    wanted = _FADE_PERIODS * fs / np.where(low > 0, np.minimum(low, width), width)
    shares = np.maximum(wanted, min(n_times / 16, _LONG_FADE)) / n_times
    return np.minimum(2 ** np.ceil(np.log2(shares)), 1 / 4)


def warn_if_leaky(
    edges: FloatArray, fades: FloatArray, fs: float, n_times: int
) -> None:
    """Warn, once, of bands whose guard is over half their lower edge or their width."""
    low, width = edges[:, 0], edges[:, 1] - edges[:, 0]
    allowed = np.where(low > _BOTTOM, np.minimum(low, width), width) / 2
    needed = _GUARD_CYCLES / (fades * allowed)
    leaky = needed * fs > n_times + 0.5
    if leaky.any():
        bands = ", ".join(f"({low:g}, {high:g})" for low, high in edges[leaky])
        guard = _GUARD_CYCLES * fs / (fades[leaky].min() * n_times)
        warnings.warn(
            f"On blocks of {n_times / fs:g} s, a strong line up to {guard:.3g} Hz "
            f"outside the band(s) {bands} Hz leaks into their statistics. Use blocks "
            f"of at least {round_up(needed.max()):g} s, "
            + "a longer fade, " * bool(fades[leaky].min() < 1 / 4)
            + "or bands that lie higher and are wider.",
            ResolutionWarning,
            stacklevel=5,
        )


def moments(data: FloatArray) -> FloatArray:
    """Return the `MOMENTS` of each row of (n_rows, ..., n_times), overwriting it.

    Flat rows read 0.
    """
    data = data[:, np.newaxis] if data.ndim == 2 else data
    n_samples = data[0].size
    highest, mean = data.max(axis=(1, 2)), np.einsum("ijk->i", data) / n_samples
    peak = np.maximum(highest, -data.min(axis=(1, 2)))
    # In units of the peak, the fourth power neither overflows nor underflows.
    scale = np.where(peak > 0, peak, 1.0)
    data -= mean[:, np.newaxis, np.newaxis]
    data *= 1 / scale[:, np.newaxis, np.newaxis]
    data *= data
    variance = np.einsum("ijk->i", data) / n_samples
    fourth = np.einsum("ijk,ijk->i", data, data) / n_samples
    kurtosis = fourth / np.where(variance > 0, variance, 1.0) ** 2
    rms = scale * np.sqrt(variance + (mean / scale) ** 2)
    return np.column_stack([rms, peak, highest, kurtosis])


def band_moment_meter(
    edges: FloatArray, fades: FloatArray, fs: float, n_times: int
) -> Callable[[FloatArray], FloatArray]:
    """Return a function from detrended rows to the `MOMENTS` of each band in turn."""
    groups = [
        (fades == fade, _faded_meter(edges[fades == fade] / fs, fade, n_times))
        for fade in np.unique(fades)
    ]

    def measure(data: FloatArray) -> FloatArray:
        result = np.empty((len(data), len(edges), len(MOMENTS)))
        for bands, meter in groups:
            result[:, bands] = meter(data)
        return result.reshape(len(data), -1)

    return measure


def _faded_meter(
    edges: FloatArray, fade: float, n_times: int
) -> Callable[[FloatArray], FloatArray]:
    """Measure bands that share a fade. Their edges are in cycles per sample."""
    n_faded = int(fade * n_times)
    n_segments = max(1, int(1 / (8 * fade))) if n_faded >= _LONG_FADE else 1
    n_phases = _MOST_PHASES if n_faded >= _LONG_FADE else 1
    n_faded -= n_faded % n_phases
    n_kept = (n_times - 2 * n_faded) // (n_segments * n_phases) * n_phases
    length = n_kept + 2 * n_faded
    n_fft = n_phases * fft.next_fast_len(length // n_phases, real=True)
    taper = np.r_[_ramp(n_faded), np.ones(n_kept), _ramp(n_faded)[::-1]]
    gains = [_gain(low, high, n_fft, n_phases) for low, high in edges * n_fft]
    top = max(bins.stop for bins, _ in gains)
    # Each thread keeps its buffers: new ones cost as much in page faults as an FFT.
    buffers = threading.local()

    def measure(data: FloatArray) -> FloatArray:
        if len(getattr(buffers, "faded", ())) != len(data):
            buffers.faded = np.zeros((len(data), n_segments, n_fft))
            size = len(data) * n_segments * (n_fft // 2 + n_phases)
            buffers.passed = np.zeros(size, complex)
        segments = sliding_window_view(data, length, axis=1)[:, ::n_kept]
        np.multiply(segments[:, :n_segments], taper, out=buffers.faded[..., :length])
        spectrum, result = fft.rfft(buffers.faded)[:, :, np.newaxis, :top].copy(), []
        for bins, gain in gains:
            step = len(gain)
            shape = (len(data), n_segments, step, n_fft // step // 2 + 1)
            passed = buffers.passed[: math.prod(shape)].reshape(shape)
            np.multiply(spectrum[..., bins], gain, out=passed[..., bins])
            phases = passed.reshape(len(data), n_segments * step, -1)
            kept = slice(n_faded // step, (n_faded + n_kept) // step)
            result.append(moments(fft.irfft(phases, n_fft // step)[..., kept]))
            passed[..., bins] = 0
        return np.stack(result, axis=1)

    return measure


def _ramp(n_samples: int) -> FloatArray:
    rise: FloatArray = np.cumsum(scipy.signal.windows.kaiser(n_samples + 1, _FADE_BETA))
    return rise[:-1] / rise[-1]


def _gain(
    low: float, high: float, n_fft: int, n_phases: int
) -> tuple[slice, NDArray[np.inexact]]:
    """Return the bins of a band given in bins, and their gains for each phase.

    A bin on an edge passes the share of its power that lies inside. Of n phases, number
    k gives every n-th sample from the k-th. There are as many as cause no aliasing.
    """
    bins = np.arange(int(low + 0.5), min(int(high + 0.5), n_fft // 2) + 1)
    start, stop = np.maximum(bins - 0.5, 0), np.minimum(bins + 0.5, n_fft / 2)
    inside = width_inside(start, stop, low, high)
    gain = np.sqrt(inside / (stop - start))[np.newaxis]
    while n_phases > 1 and 2 * n_phases * bins[-1] >= n_fft:
        n_phases //= 2
    if n_phases > 1:
        turns = np.outer(np.arange(n_phases), bins) / n_fft
        gain = gain * np.exp(2j * np.pi * turns) / n_phases
    return slice(bins[0], bins[-1] + 1), gain
