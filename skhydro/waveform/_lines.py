"""The lines of a spectrum, as mean squares, and the bands that they add up to."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from skhydro._utils._typing import FloatArray
from skhydro.waveform._bands import width_inside

SCALINGS = {"rms", "peak", "power", "psd", "db"}


def check_frequencies(frequencies: ArrayLike, n_lines: int) -> FloatArray:
    """Return the frequencies of stored lines, which must be evenly spaced."""
    given = np.asarray(frequencies, dtype=np.float64)
    if given.shape != (n_lines,) or n_lines < 2:
        raise ValueError(
            f"frequencies has shape {given.shape}, but each spectrum has {n_lines} "
            "line(s). Give one frequency per line, for two or more."
        )
    even = np.linspace(given[0], given[-1], n_lines)
    # Exports round their frequencies.
    if not (given[0] >= 0 and np.abs(given - even).max() < 0.2 * (even[1] - even[0])):
        raise ValueError("frequencies must rise in equal steps, from 0 Hz or more.")
    return even


def noise_bandwidth(taper: FloatArray) -> float:
    """Return how many lines' worth of noise a window lets into each."""
    return float(len(taper) * (taper @ taper) / taper.sum() ** 2)


def stored_power(values: FloatArray, scaling: str, bandwidth: float) -> FloatArray:
    """Return stored lines as mean squares. `bandwidth` is a line's, in Hz."""
    if scaling == "db":
        return 10 ** (values / 10)
    if values.min() < 0:
        raise ValueError(
            "A stored spectrum has negative values. Pass scaling='db' for decibels, or "
            "leave out frequencies if X holds waveforms."
        )
    if scaling in ("rms", "peak"):
        return values**2 / (2 if scaling == "peak" else 1)
    return values * (bandwidth if scaling == "psd" else 1)


def measured_power(data: FloatArray, taper: FloatArray) -> FloatArray:
    """Return the lines of detrended rows, averaged over half-overlapping segments."""
    return scipy.signal.welch(data, window=taper, detrend=False, scaling="spectrum")[1]


def band_shares(frequencies: FloatArray, edges: FloatArray) -> FloatArray:
    """Return the share of each line, of shape (n_lines, n_bands), inside each band."""
    step = frequencies[1] - frequencies[0]
    lines = frequencies[:, np.newaxis]
    return width_inside(lines - step / 2, lines + step / 2, *edges.T) / step
