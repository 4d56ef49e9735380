"""Signal model of a Francis turbine, as four proximity probes see it.

The model is descriptive, not hydraulic: it puts each phenomenon at the frequencies and
loads where Gregg, Steele and Van Bossuyt (2018) found it. Amplitudes are in µm.
"""

import numpy as np
import scipy
from scipy import fft

from skhydro._utils._typing import FloatArray

RATED_LOAD = 85.0  # MW
RPM = 3600 / 14
CHANNELS = ("lower_x", "lower_y", "upper_x", "upper_y")
SWIRL_LOADS = (18.0, 47.0)
EROSIVE_LOADS = (53.0, 77.0)

N_BLADES, N_VANES = 13, 20
_ANGLE = np.radians([0, 90, 0, 90])
_GAP = np.array([1020.0, 985.0, 1110.0, 950.0])
_PROBE_NOISE = 1.5
# The upper bearing is further from the water.
_HYDRAULIC_GAIN = np.array([1.0, 0.85, 0.5, 0.4])
_MECHANICAL_GAIN = np.array([1.0, 0.9, 1.2, 1.1])


def _arch(load: FloatArray, limits: tuple[float, float]) -> FloatArray:
    """Return a half sine that is 0 outside `limits` and 1 midway between them."""
    position = (load - limits[0]) / (limits[1] - limits[0])
    return np.where((position > 0) & (position < 1), np.sin(np.pi * position), 0.0)


def swirl_strength(load: FloatArray) -> FloatArray:
    """Return the strength of the draft-tube swirl, from 0 to 1."""
    return _arch(load, SWIRL_LOADS)


def erosive_strength(load: FloatArray) -> FloatArray:
    """Return the strength of erosive cavitation: 0, or from 0.15 at inception to 1."""
    arch = _arch(load, EROSIVE_LOADS)
    return np.where(arch > 0, 0.15 + 0.85 * arch**2, 0.0)


def band_noise(
    rng: np.random.Generator, n_samples: int, fs: float, low: float, high: float
) -> FloatArray:
    """Return Gaussian noise of unit variance between two frequencies."""
    # The extra length keeps several bins in even the slowest band.
    n_fft = fft.next_fast_len(max(n_samples, round(8 * fs / (high - low))), real=True)
    frequencies = fft.rfftfreq(n_fft, 1 / fs)
    inside = (frequencies > low) & (frequencies < high)
    spectrum = np.zeros(len(frequencies), dtype=complex)
    spectrum[inside] = rng.standard_normal(2 * inside.sum()).view(complex)
    noise: FloatArray = fft.irfft(spectrum, n_fft)[:n_samples]
    return noise * n_fft / (2 * np.sqrt(inside.sum()))


def simulate_probes(
    load: FloatArray, erosive: FloatArray, fs: float, rng: np.random.Generator
) -> FloatArray:
    """Return (n_samples, 4) readings, given load and cavitation per sample."""
    # The shaft moves below 120 Hz: model it at a low rate, and interpolate.
    factor, margin = max(1, int(fs // 500)), 16
    slow = [np.pad(values[::factor], margin, "edge") for values in (load, erosive)]
    motion = _shaft_motion(slow[0], slow[1], fs / factor, rng)
    motion = scipy.signal.resample_poly(motion, factor, 1, window=("kaiser", 12.0))
    signal = rng.normal(_GAP, _PROBE_NOISE, size=(len(load), len(CHANNELS)))
    signal += motion[margin * factor :][: len(load)]
    return signal


def _shaft_motion(
    load: FloatArray, erosive: FloatArray, fs: float, rng: np.random.Generator
) -> FloatArray:
    n_samples = len(load)

    def noise(low: float, high: float) -> FloatArray:
        return band_noise(rng, n_samples, fs, low, high)

    speed = RPM / 60 * (1 + 3e-4 * noise(0, 0.1))
    shaft = 2 * np.pi * (np.cumsum(speed) / fs + rng.random())
    rope = 2 * np.pi * np.cumsum(0.3 * speed * (1 + 0.05 * noise(0, 0.3))) / fs
    flow = load / RATED_LOAD
    swirl = swirl_strength(load) * np.exp(0.15 * noise(0, 0.5))
    # Cavities shed in bursts, so their level is skewed from block to block.
    erosive = erosive * np.exp(0.2 * noise(0, 1))
    # Rough flow shakes every band, with or without cavitation.
    turbulence = (0.85 + 0.3 * flow + 0.15 * swirl) * np.exp(0.05 * noise(0, 0.5))
    shared_flow, shared_cavities = noise(0.5, 120), noise(50, 90)

    signal = np.empty((n_samples, len(CHANNELS)))
    for probe, angle in enumerate(_ANGLE):
        turn = shaft - angle
        mechanical = 40 * np.cos(turn) + 8 * np.cos(2 * turn) + 3 * np.cos(3 * turn)
        passing = np.cos(N_BLADES * turn) + 0.6 * np.cos(N_VANES * turn)
        hydraulic = (
            turbulence * (1.2 * shared_flow + 1.6 * noise(0.5, 120) + 0.8 * passing)
            + swirl * (30 * np.cos(rope - angle) + 5 * noise(3, 30))
            + erosive * (9 * shared_cavities + 9 * noise(50, 90) + 6 * passing)
        )
        signal[:, probe] = (
            25 * flow * np.cos(angle + 0.6)
            + _MECHANICAL_GAIN[probe] * mechanical
            + _HYDRAULIC_GAIN[probe] * hydraulic
        )
    return signal
