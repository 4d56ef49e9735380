"""Levels within a frequency range, from blocks that are short for its lower edge."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, interpolate

from skhydro._utils._typing import Band, FloatArray

# `rms_of_integral` reads a tone in full from this many cycles in a block.
RESOLVED_CYCLES = 4


def band_limit(
    data: FloatArray, fs: float, band: Band, integrate: bool = False
) -> FloatArray:
    """Return rows, or their integral, less what lies outside a band.

    The band is passed whole. A few cycles of its top are dropped at each end, where
    the low-pass rings.
    """
    n, (low, high) = data.shape[-1], band
    data = data - data[..., :1]
    if integrate:
        data = _integrate(data) / fs
        data -= _slow_part(data, low / fs, of_slope=True)
    if low > 0:
        data -= _slow_part(data, low / fs)
    if high < fs / 2:
        edge = min(int(10 * fs / high), n // 20)
        data = _low_pass(data, high / fs, 1.1 * high / fs)[..., edge : n - edge]
    return data


def rms_of_integral(data: FloatArray, fs: float, band: Band) -> FloatArray:
    """Return the RMS of each row's integral within a band.

    Integration magnifies a sensor's wander, which only a taper keeps out of the lowest
    frequencies. So those below eight cycles per block come from a tapered spectrum.
    The rest is not tapered, and a burst counts the same wherever it falls.
    """
    n, (low, high) = data.shape[-1], band
    split = min(max(low, 8 * fs / n), high)
    power = band_limit(data, fs, (split, high), integrate=True).var(axis=-1)
    if split > low:
        taper, bins = np.hanning(n + 1)[:-1], np.arange(2, min(9, n // 2))
        rest = data - data[..., :1]
        lines = np.abs(fft.rfft((rest - _line(rest)) * taper)[..., bins]) ** 2
        stop = split * n / fs
        # What the two passes of `_slow_part` took away.
        share = 1 - (1 - _gain(bins, _start_of_fall(stop, 1), stop)) ** 4
        share *= np.clip(bins + 0.5 - low * n / fs, 0, 1)
        power += lines @ (share / (np.pi * bins * fs) ** 2) * n / (2 * taper @ taper)
    return np.sqrt(power)


def find_shortfall(
    data: FloatArray, fs: float, band: Band, levels: FloatArray
) -> FloatArray:
    """Return the share by which the `levels` of `rms_of_integral` miss a slow tone.

    The strongest slow tone is fitted beside the sensor's wander. If it lies in the
    band, its exact level is added to the level of what remains without it.
    """
    n, shortfall = data.shape[-1], np.zeros(levels.shape)
    lowest = band[0] * n / fs
    if lowest >= RESOLVED_CYCLES or n < 100:
        return shortfall
    # Tones on both sides of the doubtful stretch keep their neighbours out of it.
    cycles = lowest * 1.05 ** np.arange(-6, np.log(6 / lowest) / np.log(1.05))
    cycles = cycles[cycles > 0.7]
    size = n // 100
    slow = data[..., : n - n % size].reshape(*data.shape[:-1], -1, size).mean(axis=-1)
    times = (size * np.arange(slow.shape[-1]) + (size - 1) / 2) / n
    root = np.sin(np.pi * times)[:, np.newaxis]
    waves = np.exp(2j * np.pi * np.outer(cycles, times))[..., np.newaxis]
    wander = np.broadcast_to(np.vander(times, 3), (len(cycles), len(times), 3))
    designs = np.concatenate([waves.real, waves.imag, wander], axis=2) * root
    targets = (slow - slow[..., :1]).reshape(-1, len(times)).T * root
    fits = np.linalg.pinv(designs) @ targets
    best = np.square(designs @ fits - targets).sum(axis=1).argmin(axis=0)

    for flat, row in enumerate(np.ndindex(levels.shape)):
        frequency, (cos, sin) = cycles[best[flat]], fits[best[flat], :2, flat]
        level = np.hypot(cos, sin) * n / (2 * np.pi * frequency * fs * np.sqrt(2))
        # A tone below a third of the level adds a twentieth to it at most.
        if lowest <= frequency < RESOLVED_CYCLES and level > levels[row] / 3:
            angle = 2 * np.pi * frequency * np.arange(n) / n
            rest = data[row] - cos * np.cos(angle) - sin * np.sin(angle)
            whole = np.hypot(level, rms_of_integral(rest[np.newaxis], fs, band)[0])
            shortfall[row] = 1 - levels[row] / whole
    return shortfall


def _start_of_fall(stop: float, n_samples: int) -> float:
    """Return where a low-pass begins to fall: as late as the block can resolve."""
    return stop - float(np.clip(2 / n_samples, 0.2 * stop, 0.7 * stop))


def _gain(frequencies: NDArray[Any], start: float, stop: float) -> FloatArray:
    fallen = np.clip((frequencies - start) / (stop - start), 0, 1)
    return np.cos(np.pi / 2 * fallen) ** 2


def _integrate(data: FloatArray) -> FloatArray:
    """Integrate rows less their line. Unlike a running sum, it holds up to Nyquist."""
    n = data.shape[-1]
    data = data - _line(data)
    sines = np.zeros_like(data)
    sines[..., :-1] = fft.dct(data)[..., 1:] * n / (np.pi * np.arange(1, n))
    return fft.idst(sines)


def _line(data: FloatArray) -> FloatArray:
    """Return each row's straight line, under a taper that vibration cannot tilt."""
    line = np.vander(np.linspace(-1, 1, data.shape[-1]), 2)
    weighted = line.T * np.hanning(len(line) + 2)[1:-1]
    return data @ weighted.T @ np.linalg.pinv(weighted @ line) @ line.T


def _low_pass(data: FloatArray, start: float, stop: float) -> FloatArray:
    """Filter without delay, with a gain that falls from 1 to 0 between frequencies."""
    frequencies = np.arange(data.shape[-1]) / (2 * data.shape[-1])
    return fft.idct(fft.dct(data) * _gain(frequencies, start, stop))


def _slow_part(data: FloatArray, cutoff: float, of_slope: bool = False) -> FloatArray:
    """Return the drift, and what else lies below a frequency in cycles per sample.

    A filter this slow rings through most of a block, and peak-to-peak would pick up
    the ringing. So the block is first continued at both ends, by linear prediction.
    An integral drifts so much that its slope is the better thing to predict.
    """
    n = data.shape[-1]
    size = max(1, int(1 / (40 * cutoff)))
    m = n // size
    if m < 8:
        return np.zeros_like(data)
    coarse = data[..., : m * size].reshape(-1, m, size).mean(axis=-1)
    series = np.diff(coarse) if of_slope else coarse
    rest = series - _line(series)
    margin, stop = round(4 / (cutoff * size)), cutoff * size
    start = _start_of_fall(stop, m)
    slow = _low_pass(_continue(rest, margin), start, stop)[:, margin:-margin]
    slow += series - rest
    if of_slope:
        slow = np.insert(slow.cumsum(axis=1), 0, 0, axis=1)
    times = size * np.arange(m) + (size - 1) / 2
    spline = interpolate.make_interp_spline(times, slow, k=1, axis=1)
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
