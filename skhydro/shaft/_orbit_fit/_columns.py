"""The columns that describe an orbit."""

from collections.abc import Sequence

import numpy as np

from skhydro._utils._typing import ComplexArray, FloatArray
from skhydro.shaft._ellipse import eccentricity, wrap
from skhydro.shaft._orbit_fit._orders import Order

_ELLIPSE = ["major", "minor", "eccentricity", "inclination", "whirl"]
_PROBES = ["x_amplitude", "x_phase", "y_amplitude", "y_phase"]
_SHAPE = ["circular", "linear_cos", "linear_sin"]
_VECTORS = ["forward_cos", "forward_sin", "backward_cos", "backward_sin"]
_BLOCK = ["centre_x", "centre_y", "not_1x"]


def select_columns(
    features: str | Sequence[str],
    orders: list[Order],
    *,
    n_probes: int,
    has_mark: bool,
    has_rate: bool,
) -> list[str]:
    """Return the names that a `features` argument stands for.

    `has_mark` says whether a keyphasor marks one place on the shaft.
    """
    plain, encoded, others = [], [], []
    for order in orders:
        names = [*_ELLIPSE, "forward", "backward", *_PROBES[: 2 * n_probes]]
        plain += [f"{order.name}_{name}" for name in names + ["order"] * order.is_range]
        locked = has_mark and order.is_whole
        encoded += [f"{order.name}_{name}" for name in (_VECTORS if locked else _SHAPE)]
        others += [f"{order.name}_{name}" for name in _SHAPE]
    plain += _BLOCK + ["rpm"] * has_rate
    if isinstance(features, str):
        speed = ["rpm"] * (has_rate and features == "alarm")
        return plain if features == "all" else encoded + _BLOCK + speed
    chosen, known = list(features), list(dict.fromkeys(plain + encoded + others))
    if not chosen or len(set(chosen)) < len(chosen) or not set(chosen) <= set(known):
        raise ValueError(f"features={chosen} must be distinct names among {known}.")
    return chosen


def shape_columns(
    major: FloatArray,
    minor: FloatArray,
    inclination: FloatArray,
    lead: FloatArray,
    noise: FloatArray,
) -> dict[str, FloatArray]:
    """Describe an ellipse. `lead` is the forward amplitude less the backward."""
    inclination = np.where(major - minor <= 1e-6 * major, 0, wrap(inclination, 180))
    circular = np.copysign(minor, lead)
    doubled = np.radians(2 * inclination)
    return {
        "major": major,
        "minor": minor,
        "eccentricity": eccentricity(major, minor),
        "inclination": inclination,
        "whirl": np.where(abs(lead) <= 3 * noise + 1e-6 * major, 0, np.sign(lead)),
        "forward": (major + circular) / 2,
        "backward": (major - circular) / 2,
        "circular": circular,
        "linear_cos": (major - minor) * np.cos(doubled),
        "linear_sin": (major - minor) * np.sin(doubled),
    }


def phase_columns(
    probes: ComplexArray,
    turn: ComplexArray,
    forward: ComplexArray,
    backward: ComplexArray,
) -> dict[str, FloatArray]:
    """Describe the vectors, of which `turn` refers the probes' to the phase's zero."""
    lags = wrap(-np.angle(probes * turn[:, np.newaxis], deg=True), 360)
    readings = np.stack([abs(probes), lags], axis=2).reshape(len(probes), -1)
    parts = [forward.real, forward.imag, backward.real, backward.imag]
    columns = dict(zip(_VECTORS, parts, strict=True))
    return columns | dict(zip(_PROBES, readings.T, strict=False))
