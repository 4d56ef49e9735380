"""A load ramp and a cavitation survey of one simulated turbine."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Bunch

from skhydro._utils._random import RANDOM_STATE, make_rng
from skhydro._utils._sklearn_private import Interval, StrOptions, validate_params
from skhydro._utils._typing import FloatArray, RandomState
from skhydro._utils._validation import POSITIVE
from skhydro.datasets import _francis
from skhydro.datasets._survey_sensors import (
    SENSORS,
    check_sensors,
    rms_roles,
    simulate_sensors,
)
from skhydro.waveform import make_block_table, make_blocks

_CONSTRAINTS = {
    "fs": [Interval(Real, 250, None, closed="left")],
    "duration": [POSITIVE],
    "block_duration": [POSITIVE],
    "healthy": ["boolean"],
    "severity": [POSITIVE],
    "random_state": RANDOM_STATE,
}


@validate_params(_CONSTRAINTS, prefer_skip_nested_validation=True)
def make_ramp(
    *,
    fs: float = 10_000,
    duration: float = 100.0,
    block_duration: float = 1.0,
    healthy: bool = False,
    severity: float = 1.0,
    random_state: RandomState = None,
) -> Bunch:
    """Simulate a turbine that ramps down from 85 MW to no load.

    Four proximity probes watch the shaft, in µm. Draft-tube swirl (18 to 47 MW) shows
    at 1-3 Hz and 3-30 Hz, and erosive cavitation (53 to 77 MW) at 50-90 Hz. The
    machine is the same for every seed, and the same as in :func:`make_survey`.

    Parameters
    ----------
    fs : float, default=10_000
        Sampling rate in Hz, at least 250.
    duration : float, default=100.0
        Length of the ramp in seconds, rounded down to whole blocks.
    block_duration : float, default=1.0
        Length of a block in seconds.
    healthy : bool, default=False
        If True, there is no erosive cavitation. The swirl remains.
    severity : float, default=1.0
        Factor on the amplitude of the cavitation.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the noise.

    Returns
    -------
    data : Bunch
        signal : ndarray of shape (n_samples, 4)
            The recording.
        blocks : ndarray of shape (n_blocks, 4, n_times)
            A view of `signal`.
        labels : ndarray of shape (n_blocks,)
            +1 where most of the block has erosive cavitation, else -1.
        load : ndarray of shape (n_blocks,)
            Mean power in MW.
        erosive, swirl : ndarray of shape (n_blocks,)
            True mean strength of each: 0 if absent, 1 at its worst (for `erosive`,
            times `severity`).
        fs, rpm, channels
            Sampling rate, shaft speed in r/min, and names of the probes.

    Examples
    --------
    >>> from skhydro import make_ramp
    >>> ramp = make_ramp(fs=1000, random_state=0)
    >>> ramp.blocks.shape
    (100, 4, 1000)
    >>> print((ramp.labels == 1).sum())
    29
    """
    n_samples = _whole_blocks(duration, block_duration, fs)
    load = np.linspace(_francis.RATED_LOAD, 0, n_samples)
    strength = 0 if healthy else severity
    return _simulate(load, fs, block_duration, strength, random_state)


@validate_params(
    {
        **_CONSTRAINTS,
        "loads": ["array-like", None],
        "sensors": [StrOptions({"all"}), "array-like", Mapping, None],
    },
    prefer_skip_nested_validation=True,
)
def make_survey(
    *,
    fs: float = 10_000,
    loads: ArrayLike | None = None,
    duration: float = 24.0,
    block_duration: float = 1.0,
    healthy: bool = False,
    severity: float = 1.0,
    sensors: str | Sequence[str] | Mapping[str, float] | None = None,
    random_state: RandomState = None,
) -> Bunch:
    """Simulate the turbine of :func:`make_ramp`, held at one load after another.

    Parameters
    ----------
    fs : float, default=10_000
        Sampling rate in Hz, at least 250.
    loads : array-like of shape (n_loads,), default=None
        Loads in MW, from 0 to 85. None means the 17 loads 5, 10, ..., 85.
    duration : float, default=24.0
        Seconds at each load, rounded down to whole blocks.
    block_duration : float, default=1.0
        Length of a block in seconds.
    healthy : bool, default=False
        If True, there is no erosive cavitation. The swirl remains.
    severity : float, default=1.0
        Factor on the amplitude of the cavitation.
    sensors : list of str, dict of str to float or "all", default=None
        None gives the four probes of :func:`make_ramp`, at `fs`. Otherwise, sensors of
        the survey in Gregg et al. (2017), at its rates or at those given in Hz:
        accelerometers "Acc1" to "Acc3" and acoustic-emission sensors "AE1" to "AE3"
        (1 on the guide bearing, 2 on a guide vane, 3 on the shaft), probes "PP1" to
        "PP4", and draft-tube pressure "PR1". All of them fill 27 MB per second.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the noise.

    Returns
    -------
    data : Bunch
        With the fields of :func:`make_ramp`. `load` is the set point, and serves as
        `groups` in a cross-validation. With `sensors`, `signal` and `fs` are dicts by
        sensor, `blocks` is a table of :func:`make_block_table`, and there are also:

        sensor_types : dict of sensor name to str
            As :func:`survey_bands` names them.
        roles : dict of feature name to str
            "erosive", "swirl" or "useless", for each RMS level that
            :func:`make_survey_pipeline` computes.

    Examples
    --------
    >>> from skhydro import make_survey
    >>> survey = make_survey(fs=1000, random_state=0)
    >>> survey.blocks.shape
    (408, 4, 1000)
    >>> sorted(set(survey.load[survey.labels == 1].tolist()))
    [55.0, 60.0, 65.0, 70.0, 75.0]
    """
    levels = np.arange(5.0, 86, 5) if loads is None else np.asarray(loads, dtype=float)
    in_range = (levels >= 0) & (levels <= _francis.RATED_LOAD)
    if levels.ndim != 1 or not levels.size or not in_range.all():
        raise ValueError(
            f"loads must be a list of powers from 0 to {_francis.RATED_LOAD:g} MW, got "
            f"{loads!r}."
        )
    strength = 0 if healthy else severity
    if sensors is not None:
        rates = check_sensors(sensors)
        return _survey(rates, levels, duration, block_duration, strength, random_state)
    load = np.repeat(levels, _whole_blocks(duration, block_duration, fs))
    data = _simulate(load, fs, block_duration, strength, random_state)
    data.load = np.repeat(levels, len(data.blocks) // len(levels))
    return data


def _survey(
    rates: dict[str, float],
    levels: FloatArray,
    duration: float,
    block_duration: float,
    severity: float,
    random_state: RandomState,
) -> Bunch:
    n_samples = {s: _whole_blocks(duration, block_duration, rates[s]) for s in rates}
    signals = simulate_sensors(
        rates, levels, n_samples, severity, make_rng(random_state)
    )
    # Each sensor was simulated in whole blocks, so it is cut at its rounded length.
    table = pd.concat(
        [
            make_block_table({s: signals[s]}, fs, round(fs * block_duration) / fs)
            for s, fs in rates.items()
        ],
        axis=1,
    )
    table.attrs["fs"] = dict(rates)
    load = np.repeat(levels, len(table) // len(levels))
    erosive = severity * _francis.erosive_strength(load)
    return Bunch(
        signal=signals,
        blocks=table,
        labels=np.where(erosive > 0, 1, -1),
        load=load,
        erosive=erosive,
        swirl=_francis.swirl_strength(load),
        fs=rates,
        rpm=_francis.RPM,
        channels=list(rates),
        sensor_types={name: SENSORS[name].kind for name in rates},
        roles=rms_roles(rates, severity > 0),
    )


def _whole_blocks(duration: float, block_duration: float, fs: float) -> int:
    """Return the number of samples in the whole blocks that fit in `duration`."""
    n_samples = int(round(duration / block_duration, 9)) * round(block_duration * fs)
    if not n_samples:
        raise ValueError(
            f"duration={duration:g} s holds no block of {block_duration:g} s at "
            f"{fs:g} Hz. Make duration at least block_duration, and that at least "
            "one sample."
        )
    return n_samples


def _simulate(
    load: FloatArray,
    fs: float,
    block_duration: float,
    severity: float,
    random_state: RandomState,
) -> Bunch:
    erosive = severity * _francis.erosive_strength(load)
    rng = make_rng(random_state)
    signal = _francis.simulate_probes(load, erosive, fs, rng)
    blocks = make_blocks(signal, fs, block_duration)

    def per_block(values: NDArray[Any]) -> FloatArray:
        return values.reshape(len(blocks), -1).mean(axis=1)

    return Bunch(
        signal=signal,
        blocks=blocks,
        labels=np.where(per_block(erosive > 0) > 0.5, 1, -1),
        load=per_block(load),
        erosive=per_block(erosive),
        swirl=per_block(_francis.swirl_strength(load)),
        fs=fs,
        rpm=_francis.RPM,
        channels=list(_francis.CHANNELS),
    )
