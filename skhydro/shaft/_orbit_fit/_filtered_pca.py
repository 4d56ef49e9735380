"""The paper's method: a band-pass around an order, then the covariance."""

import numpy as np
import scipy

from skhydro._utils._typing import FloatArray

# Half the width of the pass band, in orders. The paper does not state its own.
_HALF_WIDTH = 0.25


def filtered_covariances(
    xy: FloatArray, frequencies: FloatArray, speeds: FloatArray, filter_order: int
) -> FloatArray:
    """Return the covariance per block and order.

    The filter's start and end are dropped, and so is a last part of a cycle, since the
    paper's proof needs whole ones.
    """
    covariances = np.empty((*frequencies.shape, 2, 2))
    for index in np.ndindex(frequencies.shape):
        orbit, speed, frequency = (
            xy[index[0]],
            speeds[index[0]],
            float(frequencies[index]),
        )
        n_cycles = np.floor((orbit.shape[1] - 2 * filter_order) * frequency + 1e-3)
        if n_cycles < 1:
            raise ValueError(
                f"method='pca' needs {2 * filter_order} samples for its filter and "
                f"then {1 / frequency:.0f} for one cycle. Use longer blocks, a lower "
                "filter_order, or method='harmonic'."
            )
        if filter_order:
            taps = _band_pass(frequency, float(speed), filter_order)
            orbit = scipy.signal.fftconvolve(
                orbit, taps[np.newaxis], mode="valid", axes=1
            )
        covariances[index] = np.cov(orbit[:, : round(n_cycles / frequency)], ddof=0)
    return covariances


def _band_pass(frequency: float, speed: float, filter_order: int) -> FloatArray:
    """Return the taps of an FIR band-pass, run forward and back, of unit gain."""
    half = min(_HALF_WIDTH * speed, frequency / 2, (0.5 - frequency) / 2)
    edges = [frequency - half, frequency + half]
    taps = scipy.signal.firwin(filter_order + 1, edges, pass_zero=False, fs=1)
    return np.convolve(taps, taps[::-1])
