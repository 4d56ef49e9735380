"""Signal model of the sensors of a cavitation survey, on the turbine of `_francis`.

The sensors are those of Gregg, Steele and Van Bossuyt (2017). What each one hears is
descriptive: cavities click in step with the blades and vanes, the vortex rope pulses
below the running speed, and flow noise wanders whatever the load.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from skhydro._utils._typing import FloatArray
from skhydro.datasets import _francis
from skhydro.waveform import survey_bands


class Sensor(NamedTuple):
    """A sensor's kind and rate, and what it hears, relative to its flow noise."""

    kind: str
    fs: float
    cavities: float = 0.0
    wander: float = 0.05  # standard deviation of the flow noise's logarithm


SENSORS = {
    # On the lower guide bearing, on a guide vane's stem, and on the shaft.
    "Acc1": Sensor("accelerometer", 1e6, cavities=8.0),
    "Acc2": Sensor("accelerometer", 1e6, wander=0.3),
    "Acc3": Sensor("accelerometer", 1.33e6, cavities=10.0),
    "AE1": Sensor("acoustic_emission", 1e6, cavities=10.0),
    "AE2": Sensor("acoustic_emission", 1e6, wander=0.3),
    "AE3": Sensor("acoustic_emission", 1.33e6, cavities=12.0),
    **{f"PP{i}": Sensor("proximity", 1e4) for i in range(1, 5)},
    "PR1": Sensor("pressure", 1e4, wander=0.2),
}
_SLOW_RATE = 20.0  # Hz, at which levels wander


def check_sensors(
    sensors: str | Sequence[str] | Mapping[str, float],
) -> dict[str, float]:
    """Return the sampling rate of each sensor asked for."""
    names = list(SENSORS) if isinstance(sensors, str) else list(sensors)
    if not names or not set(names) <= set(SENSORS):
        raise ValueError(f"sensors must be among {list(SENSORS)}, got {sensors!r}.")
    rates = {name: SENSORS[name].fs for name in names}
    if isinstance(sensors, Mapping):
        rates.update(sensors)
    for name, fs in rates.items():
        lowest = 250 if name.startswith("P") else 10_000
        if not fs >= lowest:
            raise ValueError(f"{name} needs a rate of {lowest} Hz or more, got {fs}.")
    return rates


def rms_roles(rates: Mapping[str, float], cavitates: bool) -> dict[str, str]:
    """Return what each sensor's RMS follows, in each of its survey bands."""
    roles = {}
    for name, fs in rates.items():
        sensor = SENSORS[name]
        for band, (_, high) in survey_bands(sensor.kind, fs).items():
            hears = cavitates and (sensor.cavities or sensor.kind == "proximity")
            role = "swirl" if high <= 40 else "erosive" if hears else "useless"
            roles[f"{name}_{band}_rms"] = role
    return roles


def simulate_sensors(
    rates: Mapping[str, float],
    loads: FloatArray,
    n_samples: Mapping[str, int],
    severity: float,
    rng: np.random.Generator,
) -> dict[str, NDArray[np.float32]]:
    """Return each sensor's recording, with `n_samples` at each load in turn."""
    signals = {s: np.empty((len(loads), n_samples[s]), np.float32) for s in rates}
    seconds = max(n_samples[s] / rates[s] for s in rates)
    for row, load in enumerate(loads):
        erosive = severity * float(_francis.erosive_strength(load))
        # All sensors hear the same cavities, so they share this level.
        shedding = erosive * _wander(rng, seconds, 0.1)
        probes: dict[float, FloatArray] = {}
        for name, fs in rates.items():
            sensor, n = SENSORS[name], n_samples[name]
            if sensor.kind != "proximity":
                signals[name][row] = _listen(sensor, n, fs, load, shedding, rng)
                continue
            if fs not in probes:
                steady = np.full(n, load), np.full(n, erosive)
                probes[fs] = _francis.simulate_probes(*steady, fs, rng)
            signals[name][row] = probes[fs][:, int(name[-1]) - 1]
    return {name: signal.ravel() for name, signal in signals.items()}


def _wander(rng: np.random.Generator, seconds: float, spread: float) -> FloatArray:
    """Return a factor that wanders about 1 within a second or so, at the slow rate."""
    n_samples = int(seconds * _SLOW_RATE) + 2
    return np.exp(spread * _francis.band_noise(rng, n_samples, _SLOW_RATE, 0, 1))


def _listen(
    sensor: Sensor,
    n_samples: int,
    fs: float,
    load: float,
    shedding: FloatArray,
    rng: np.random.Generator,
) -> FloatArray:
    t = np.arange(n_samples) / fs

    def follow(level: FloatArray) -> FloatArray:
        return np.interp(t, np.arange(len(level)) / _SLOW_RATE, level)

    turn = 2 * np.pi * _francis.RPM / 60 * t
    # Flow noise is strongest at low frequencies.
    signal: FloatArray = scipy.signal.lfilter(
        [0.8], [1, -0.6], rng.standard_normal(n_samples)
    )
    signal *= follow(_wander(rng, n_samples / fs, sensor.wander))
    signal *= 0.85 + 0.3 * load / _francis.RATED_LOAD
    if sensor.kind == "pressure":
        swirl = _francis.swirl_strength(np.asarray(load))
        return signal + 5 * swirl * np.cos(0.3 * turn) + 0.3 * np.cos(turn)
    if sensor.cavities and shedding.any():
        blades, vanes = (
            np.cos(_francis.N_BLADES * turn),
            np.cos(_francis.N_VANES * turn),
        )
        bursts = follow(shedding) * (1 + 0.35 * blades + 0.55 * vanes)
        signal += sensor.cavities * bursts * rng.standard_normal(n_samples)
    return signal + 5 * np.cos(turn)
