"""Two shaft probes and a keyphasor, through a start or a stop."""

from collections.abc import Sequence

import numpy as np
from sklearn.utils import Bunch

from skhydro._utils._random import RANDOM_STATE, make_rng
from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._typing import RandomState
from skhydro._utils._validation import COUNT, NON_NEGATIVE, POSITIVE


@validate_params(
    {
        "fs": [POSITIVE],
        "duration": [POSITIVE],
        "speeds": ["array-like"],
        "critical_speed": [POSITIVE, None],
        "damping": [POSITIVE],
        "eccentricity": [NON_NEGATIVE],
        "noise": [NON_NEGATIVE],
        "pulses_per_revolution": [COUNT],
        "random_state": RANDOM_STATE,
    },
    prefer_skip_nested_validation=True,
)
def make_run_up(
    *,
    fs: float = 2560,
    duration: float = 30.0,
    speeds: Sequence[float] = (60, 375),
    critical_speed: float | None = 240,
    damping: float = 0.08,
    eccentricity: float = 20.0,
    noise: float = 1.0,
    pulses_per_revolution: int = 1,
    random_state: RandomState = None,
) -> Bunch:
    """Simulate an unbalanced rotor whose speed changes, and passes a resonance.

    At each speed the rotor has the steady response of one mass on a damped spring (the
    Jeffcott rotor), with the heavy spot 30° behind the keyphasor's mark. It turns
    counter-clockwise, and has a 2× of a quarter of the eccentricity.

    Parameters
    ----------
    fs, duration : float, default=2560 and 30.0
        Sampling rate in Hz, and length in seconds.
    speeds : list of float, default=(60, 375)
        Speeds in r/min at equal steps of time, joined by straight lines.
    critical_speed : float or None, default=240
        The natural frequency in r/min. None gives a constant 1× of `eccentricity`.
    damping : float, default=0.08
        The damping ratio. The peak is ``eccentricity / (2 * damping)``.
    eccentricity : float, default=20.0
        The distance of the centre of mass from the axis, in µm.
    noise : float, default=1.0
        Standard deviation of the white noise on each probe, in µm.
    pulses_per_revolution : int, default=1
        The keyphasor's evenly spaced pulses in one turn.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the noise and of the starting angle.

    Returns
    -------
    data : Bunch
        `signal` of shape (n_samples, 3), which holds x and y in µm and the keyphasor;
        `fs`; and for each sample the true `rpm`, and the `amplitude` and `phase` of 1×
        at x.

    Examples
    --------
    >>> from skhydro.datasets import make_run_up
    >>> make_run_up(duration=10).signal.shape
    (25600, 3)
    """
    corners = np.asarray(speeds, dtype=np.float64)
    if corners.ndim != 1 or not corners.size or not (corners >= 0).all():
        raise ValueError(f"speeds must list speeds of 0 or more, got {speeds!r}.")
    rng, n_samples = make_rng(random_state), round(fs * duration)
    places = np.linspace(0, len(corners) - 1, n_samples)
    rpm = np.interp(places, np.arange(len(corners)), corners)
    turns = rng.uniform() + np.cumsum(rpm) / (60 * fs)
    response = np.full(n_samples, eccentricity * np.exp(-1j * np.radians(30)))
    if critical_speed is not None:
        ratio = rpm / critical_speed
        response *= ratio**2 / (1 - ratio**2 + 2j * damping * ratio)
    spin = np.exp(2j * np.pi * turns)
    position = response * spin + eccentricity / 4 * spin**2
    probes = np.column_stack([position.real, position.imag])
    pulses = 5.0 * (turns * pulses_per_revolution % 1 < 0.08)
    return Bunch(
        signal=np.column_stack([probes + rng.normal(0, noise, probes.shape), pulses]),
        fs=fs,
        rpm=rpm,
        amplitude=np.abs(response),
        phase=-np.angle(response, deg=True) % 360,
    )
