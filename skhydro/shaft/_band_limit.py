"""Levels within a frequency range, from blocks that are short for its lower edge."""

import numpy as np
from scipy import fft, interpolate, signal

from skhydro._typing import Band, FloatArray


def velocity_rms(
    data: FloatArray, fs: float, band: Band, integrate: bool
) -> FloatArray:
    """Return the RMS of detrended rows within a band, of their integral if asked.

    Dividing the spectrum by ω integrates with no constant to drift.
    """
    n = data.shape[-1]
    taper = signal.get_window("hann", n)
    bins = np.arange(n // 2 + 1)
    low, high = band[0] * n / fs, band[1] * n / fs
    share = np.maximum(np.minimum(bins + 0.5, high) - np.maximum(bins - 0.5, low), 0)
    if integrate:
        # The taper spreads what is left of an offset or a drift over the first bins.
        share = np.where(
            bins < 2, 0, share / (2 * np.pi * np.maximum(bins, 1) * fs / n) ** 2
        )
    power = np.abs(fft.rfft(data * taper)) ** 2 @ share
    return np.sqrt(2 * power / (n * (taper @ taper)))


def band_limit(data: FloatArray, fs: float, band: Band) -> FloatArray:
    """Return rows less what lies outside a band, which is passed whole."""
    n, (low, high) = data.shape[-1], band
    data = data - data[..., :1]
    if low > 0:
        data -= _slow_part(data, low / fs)
    if high < fs / 2:
        edge = min(int(3 * fs / high), n // 20)
        data = _low_pass(data, high / fs, 1.28 * high / fs)[..., edge : n - edge]
    return data


def _low_pass(data: FloatArray, start: float, stop: float) -> FloatArray:
    """Filter without delay, with a gain that falls from 1 to 0 between frequencies."""
    frequencies = np.arange(data.shape[-1]) / (2 * data.shape[-1])
    fallen = np.clip((frequencies - start) / (stop - start), 0, 1)
    return fft.idct(fft.dct(data) * np.cos(np.pi / 2 * fallen) ** 2)


def _slow_part(data: FloatArray, cutoff: float) -> FloatArray:
    """Return the drift, and what else lies below a frequency in cycles per sample.

    A filter this slow rings through most of a block, and peak-to-peak would pick up
    the ringing. So the block is first continued at both ends, by linear prediction.
    """
    n = data.shape[-1]
    size = max(1, int(1 / (40 * cutoff)))
    m = n // size
    if m < 8:
        return np.zeros_like(data)
    coarse = data[..., : m * size].reshape(-1, m, size).mean(axis=-1)
    # The taper keeps vibration from tilting the line.
    line = np.vander(np.linspace(-1, 1, m), 2)
    weighted = line.T * np.hanning(m)
    rest = coarse - np.linalg.solve(weighted @ line, weighted @ coarse.T).T @ line.T
    margin, cutoff = round(4 / (cutoff * size)), cutoff * size
    slow = _low_pass(_continue(rest, margin), 0.3 * cutoff, cutoff)[:, margin:-margin]
    times = size * np.arange(m) + (size - 1) / 2
    spline = interpolate.make_interp_spline(times, slow + coarse - rest, k=1, axis=1)
    return spline(np.arange(n)).reshape(data.shape)


def _continue(rows: FloatArray, margin: int) -> FloatArray:
    """Extend rows at both ends with an autoregressive model, by Burg's method."""
    forward, backward = rows[:, 1:], rows[:, :-1]
    poly = np.ones((len(rows), 1))
    floor = 1e-9 * (rows**2).sum(axis=1) + np.finfo(np.float64).tiny
    for _ in range(min(rows.shape[1] // 3, 60)):
        energy = (forward**2 + backward**2).sum(axis=1) + floor
        k = (-2 * (forward * backward).sum(axis=1) / energy)[:, np.newaxis]
        poly = np.pad(poly, [(0, 0), (0, 1)])
        poly = poly + k * poly[:, ::-1]
        forward, backward = (
            (forward + k * backward)[:, 1:],
            (backward + k * forward)[:, :-1],
        )
    weights = -poly[:, :0:-1]
    for _ in range(2):
        n = rows.shape[1]
        rows = np.pad(rows, [(0, 0), (0, margin)])
        for end in range(n, n + margin):
            rows[:, end] = np.einsum(
                "ij,ij->i", weights, rows[:, end - weights.shape[1] : end]
            )
        rows = rows[:, ::-1]
    return rows
