"""Blocks from two shaft probes, with a known orbit."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import make_interp_spline
from sklearn.utils import Bunch

from skhydro._utils._random import RANDOM_STATE, make_rng
from skhydro._utils._sklearn_private import Interval, validate_params
from skhydro._utils._typing import ComplexArray, FloatArray, RandomState
from skhydro._utils._validation import COUNT, NON_NEGATIVE, POSITIVE
from skhydro.datasets._journal_bearing import JournalBearing

_CONSTRAINTS = {
    "fs": [POSITIVE],
    "duration": [POSITIVE],
    "noise": [NON_NEGATIVE],
    "keyphasor": ["boolean"],
    "random_state": RANDOM_STATE,
}
# The two orbits of Table 1 in Daga et al. (2022).
_SIGNAYES = {1.0: (7.1, 5.0, 8.0), 2.0: (7.4, 1.4, 141.0)}


@validate_params(
    {
        **_CONSTRAINTS,
        "n_blocks": [COUNT],
        "rpm": [POSITIVE],
        "ellipses": [Mapping, None],
        "speed_error": [Interval(Real, -1, None, closed="neither")],
    },
    prefer_skip_nested_validation=True,
)
def make_orbits(
    *,
    n_blocks: int = 100,
    fs: float = 2560,
    rpm: float = 500,
    duration: float = 3.0,
    ellipses: Mapping[float, tuple[float, float, float]] | None = None,
    centre: Sequence[float] = (0, 0),
    noise: float = 0.5,
    speed_error: float = 0.0,
    probe_angles: Sequence[float] = (0, 90),
    keyphasor: bool = False,
    random_state: RandomState = None,
) -> Bunch:
    """Simulate a shaft that traces a sum of ellipses, turning counter-clockwise.

    Parameters
    ----------
    n_blocks : int, default=100
        Number of blocks. Each starts at a random angle of the shaft.
    fs, rpm, duration : float, default=2560, 500 and 3.0
        Sampling rate in Hz, nominal speed in r/min, and seconds in a block.
    ellipses : dict of order to (major, minor, inclination), default=None
        Semi-axes in µm, and degrees. A negative minor axis whirls backward. The shaft
        is on each major axis when the keyphasor fires. None means 1× and 2× orbits
        like those measured by Daga et al. (2022).
    centre : (float, float), default=(0, 0)
        The centreline in µm.
    noise : float, default=0.5
        Standard deviation of the white noise on each probe, in µm.
    speed_error : float, default=0.0
        The share by which the true speed exceeds `rpm`.
    probe_angles : (float, float), default=(0, 90)
        The probes' directions in degrees.
    keyphasor : bool, default=False
        If True, a third channel has one pulse per revolution.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the noise and the angles.

    Returns
    -------
    data : Bunch
        `blocks` of shape (n_blocks, 2 or 3, n_times), with `fs`, the nominal `rpm`,
        `true_rpm` and `ellipses`.

    Examples
    --------
    >>> from skhydro import make_orbits
    >>> make_orbits(n_blocks=4, keyphasor=True).blocks.shape
    (4, 3, 7680)
    """
    rng = make_rng(random_state)
    ellipses = dict(_SIGNAYES if ellipses is None else ellipses)
    true_rpm = rpm * (1 + speed_error)
    angle = _shaft_angles(n_blocks, fs, true_rpm, duration, rng)
    position = complex(*centre) + _trace(ellipses, angle)
    return Bunch(
        blocks=_record(position, angle, probe_angles, noise, keyphasor, rng),
        fs=fs,
        rpm=rpm,
        true_rpm=true_rpm,
        ellipses=ellipses,
    )


@validate_params(
    {**_CONSTRAINTS, "unbalance": ["array-like"], "bearing": [JournalBearing, None]},
    prefer_skip_nested_validation=True,
)
def make_bearing_orbits(
    unbalance: ArrayLike,
    *,
    bearing: JournalBearing | None = None,
    fs: float = 2560,
    duration: float = 3.0,
    noise: float = 0.5,
    keyphasor: bool = False,
    random_state: RandomState = None,
) -> Bunch:
    """Simulate the probes of a :class:`~skhydro.datasets.JournalBearing`.

    The 2× orbit measured by Daga et al. (2022) is added. From block to block the orbits
    scatter as theirs do: by 4 % in size, and by 3° (1×) and 1.5° (2×) in inclination.
    The speed scatters by 0.1 %, and the centreline by 1 µm.

    Parameters
    ----------
    unbalance : array-like of shape (n_blocks,)
        In kg m. With the default bearing, 8 gives a healthy 1× of about 7 µm.
    bearing : JournalBearing, default=None
        None means ``JournalBearing()``.
    fs, duration, noise, keyphasor, random_state
        As in :func:`make_orbits`.

    Returns
    -------
    data : Bunch
        `blocks` in µm, with `fs`, `rpm` and `unbalance`.

    Examples
    --------
    >>> from skhydro import make_bearing_orbits
    >>> make_bearing_orbits([8, 8], random_state=0).blocks.shape
    (2, 2, 7680)
    """
    nominal = np.asarray(unbalance, dtype=np.float64)
    if nominal.ndim != 1 or not nominal.size or not (nominal >= 0).all():
        raise ValueError("unbalance must list a value of 0 or more for each block.")
    rng, bearing, n = make_rng(random_state), bearing or JournalBearing(), len(nominal)
    actual = nominal * rng.normal(1, 0.04, n)
    # The orbit is smooth in the unbalance, so a few simulations serve all blocks.
    levels = np.linspace(0, np.sqrt(actual.max() or 1), 8) ** 2
    lines = np.fft.fft([1e6 * bearing.orbit(level) for level in levels], norm="forward")
    lines = make_interp_spline(levels, lines)(actual)

    angle = _shaft_angles(
        n, fs, bearing.rpm * rng.normal(1, 0.001, (n, 1)), duration, rng
    )

    def tilt(degrees: float) -> ComplexArray:
        return np.exp(1j * np.radians(rng.normal(0, degrees, (n, 1))))

    lines[:, 1:] *= tilt(3)
    lines[:, 0] += rng.normal(size=(n, 2)) @ [1, 1j]
    position = (
        _trace({2.0: _SIGNAYES[2]}, angle) * rng.normal(1, 0.04, (n, 1)) * tilt(1.5)
    )
    turn = np.exp(1j * angle)
    for order in range(-5, 6):
        position += lines[:, [order]] * turn**order
    return Bunch(
        blocks=_record(position, angle, (0, 90), noise, keyphasor, rng),
        fs=fs,
        rpm=bearing.rpm,
        unbalance=nominal,
    )


def _shaft_angles(
    n_blocks: int, fs: float, rpm: Any, duration: float, rng: np.random.Generator
) -> FloatArray:
    times = np.arange(round(duration * fs)) / fs
    return 2 * np.pi * (rpm / 60 * times + rng.uniform(0, 1000, (n_blocks, 1)))


def _trace(
    ellipses: Mapping[float, tuple[float, float, float]], angle: FloatArray
) -> ComplexArray:
    """Return x + iy by equation 5 of the paper, summed over the orders."""
    position = np.zeros(angle.shape, dtype=np.complex128)
    for order, (major, minor, inclination) in ellipses.items():
        upright = major * np.cos(order * angle) + 1j * minor * np.sin(order * angle)
        position += upright * np.exp(1j * np.radians(inclination))
    return position


def _record(
    position: ComplexArray,
    angle: FloatArray,
    probe_angles: Sequence[float],
    noise: float,
    keyphasor: bool,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    channels = [
        (position * np.exp(-1j * direction)).real + rng.normal(0, noise, angle.shape)
        for direction in np.radians(probe_angles)
    ]
    if keyphasor:
        channels.append(5.0 * (angle % (2 * np.pi) < np.radians(20)))
    return np.stack(channels, axis=1)
