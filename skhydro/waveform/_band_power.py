"""Mean-square value per band, by FFT or by filtering.

Each meter prepares its method for one block length, and returns a function from
detrended rows (which it overwrites) to an array of shape (n_rows, n_bands).
"""

import warnings
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy
from scipy import fftpack

from skhydro._utils._typing import FloatArray
from skhydro.exceptions import SensorWarning
from skhydro.waveform._bands import width_inside

PowerMeter: TypeAlias = Callable[[FloatArray], FloatArray]

# Flat to 1 % from 1.1 times the lower edge to 0.9 times the upper one.
_FILTER_ORDER = 24
# A filter rings out until its slowest pole has decayed by this factor. Only bands that
# the block cannot resolve reach the limit, in block lengths.
_RING_DECAY = 1e-3
_RING_LIMIT = 32


def total_power(data: FloatArray) -> FloatArray:
    """Return the mean square of each row, as one column."""
    return np.einsum("ij,ij->i", data, data)[:, np.newaxis] / data.shape[1]


def fft_power_meter(edges: FloatArray, fs: float, taper: FloatArray) -> PowerMeter:
    """Integrate the periodogram over each band.

    A bin on an edge counts by the share of it that lies inside, so that the powers
    of adjoining bands add up.
    """
    n_times = len(taper)
    n_bins = n_times // 2 + 1
    in_bins = edges * n_times / fs
    edge_bins = np.minimum(np.floor(in_bins + 0.5).astype(int), n_bins - 1).ravel()
    # Cut the spectrum into segments within which every bin has the same weight.
    cuts = np.unique([edge_bins, edge_bins + 1])
    starts = cuts[:-1]
    # Clipping halves the bins at 0 Hz and Nyquist, as a one-sided spectrum needs.
    inside = width_inside(starts[:, None] - 0.5, starts[:, None] + 0.5, *in_bins.T)
    weights = inside * 2 / (n_times * (taper @ taper))
    # The packed spectrum holds line 0, then the real and imaginary part of each other.
    bounds = np.clip(2 * cuts - 1, 0, n_times)
    single = taper.astype(np.float32)

    def measure(data: FloatArray) -> FloatArray:
        data *= single if data.dtype == np.float32 else taper
        # Unlike scipy.fft, this works in place, and so stays in the processor's cache.
        parts = fftpack.rfft(data, overwrite_x=True)
        parts *= parts
        return np.add.reduceat(parts[:, : bounds[-1]], bounds[:-1], axis=1) @ weights

    return measure


def filter_power_meter(edges: FloatArray, fs: float, taper: FloatArray) -> PowerMeter:
    """Sum the energy that a Butterworth filter per band lets through.

    The filter runs once, forwards, and on past the end of the block until it has
    rung out. What it delays is thus not lost, which it would be to a narrow filter
    cut off at the block's edges.
    """
    n_times = len(taper)
    filters = [_design_filter(low, high, fs) for low, high in edges]
    taper_energy = taper @ taper

    def measure(data: FloatArray) -> FloatArray:
        data *= taper
        energy = np.empty((len(data), len(filters)))
        for band, (sos, n_ring) in enumerate(filters):
            state = np.zeros((len(sos), len(data), 2))
            passed, state = scipy.signal.sosfilt(sos, data, zi=state)
            energy[:, band] = np.einsum("ij,ij->i", passed, passed)
            for done in range(0, min(n_ring, _RING_LIMIT * n_times), n_times):
                silence = np.zeros((len(data), min(n_times, n_ring - done)))
                passed, state = scipy.signal.sosfilt(sos, silence, zi=state)
                energy[:, band] += np.einsum("ij,ij->i", passed, passed)
        return energy / taper_energy

    return measure


def _design_filter(low: float, high: float, fs: float) -> tuple[FloatArray, int]:
    """Return a band's second-order sections, and how many samples they ring for."""
    # A high-pass and a low-pass serve a wide band better than one band-pass, whose
    # skirts flatten as it widens.
    if low > 0 and high < min(fs / 2, 4 * low):
        stages = [("bandpass", [low, high])]
    else:
        stages = [("highpass", [low])] if low > 0 else []
        stages += [("lowpass", [high])] if high < fs / 2 else []
    if not stages:
        return np.array([[1.0, 0, 0, 1, 0, 0]]), 0
    designs = [
        scipy.signal.butter(
            _FILTER_ORDER, np.squeeze(cutoff), kind, fs=fs, output="zpk"
        )
        for kind, cutoff in stages
    ]
    slowest = max(np.abs(poles).max() for _, poles, _ in designs)
    sos = np.vstack([scipy.signal.zpk2sos(*design) for design in designs])
    return sos, int(np.ceil(np.log(_RING_DECAY) / np.log(slowest)))


def check_overflow(power: FloatArray) -> None:
    """Refuse levels that overflowed."""
    if not np.isfinite(power).all():
        raise ValueError(
            "The band levels overflow. Check X for markers of bad samples, such as "
            "1e308, and keep a filter's edges at or clear of the Nyquist frequency."
        )


def check_power(power: FloatArray, channel_names: list[str]) -> None:
    """Refuse levels that overflowed, and warn of blocks without a signal."""
    check_overflow(power)
    flat = power.max(axis=2) == 0
    if flat.any():
        names = [channel_names[i] for i in np.flatnonzero(flat.any(axis=0))]
        rows = np.flatnonzero(flat.any(axis=1))
        warnings.warn(
            f"{len(rows)} block(s), from block {rows[0]}, are flat on channel(s) "
            f"{names}, and read 0. A dead sensor can hide a fault or pass for one: "
            "leave out those blocks or channels.",
            SensorWarning,
            stacklevel=5,
        )
