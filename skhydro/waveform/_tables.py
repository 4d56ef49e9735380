"""Band tables, built from what is known of a machine."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skhydro._sklearn_private import validate_params
from skhydro._typing import Band
from skhydro._validation import COUNT, POSITIVE
from skhydro.waveform._bands import check_bands


@validate_params(
    {
        "rpm": [POSITIVE],
        "n_buckets": [COUNT],
        "rotor_modes": ["array-like"],
        "runner_modes": ["array-like"],
        "n_harmonics": [COUNT],
        "width": [POSITIVE],
    },
    prefer_skip_nested_validation=True,
)
def pelton_bands(
    rpm: float,
    n_buckets: int,
    rotor_modes: Sequence[float | Band] = (),
    runner_modes: Sequence[float | Band] = (),
    *,
    n_harmonics: int = 3,
    width: float = 2.0,
) -> dict[str, Band]:
    """Return the bands in which a Pelton unit shows damage (Zhao et al., 2021).

    Parameters
    ----------
    rpm : float
        Speed in r/min.
    n_buckets : int
        Number of buckets on a runner.
    rotor_modes, runner_modes : list of float or (low, high), default=()
        Natural frequencies in Hz, from a modal test or a model of your machine. A
        single frequency gets a band of 5 % each way.
    n_harmonics : int, default=3
        Number of multiples of the running and of the bucket-passing frequency.
    width : float, default=2.0
        Width of their bands in Hz. Blocks must last 4 / `width` seconds.

    Returns
    -------
    bands : dict of name to (low, high)
        In the order of the paper's Table 2: "ff", "2ff", ..., "RoM1", ..., "fb", "2fb",
        ..., "RuM1", ...

    Examples
    --------
    >>> from skhydro.waveform import pelton_bands
    >>> pelton_bands(600, 22, runner_modes=[(510, 550)], n_harmonics=1)
    {'ff': (9.0, 11.0), 'fb': (219.0, 221.0), 'RuM1': (510.0, 550.0)}
    """
    multiples = range(1, n_harmonics + 1)
    bands = (
        _lines(rpm / 60, multiples, width, "ff")
        | _modes(rotor_modes, "RoM")
        | _lines(rpm / 60 * n_buckets, multiples, width, "fb")
        | _modes(runner_modes, "RuM")
    )
    edges, names = check_bands(bands, np.inf)
    return {
        name: (low, high)
        for name, (low, high) in zip(names, edges.tolist(), strict=True)
    }


@validate_params(
    {"rpm": [POSITIVE], "span": ["array-like"], "width": [POSITIVE]},
    prefer_skip_nested_validation=True,
)
def harmonic_bands(rpm: float, span: Band, width: float = 2.0) -> dict[str, Band]:
    """Return a band around each multiple of the running speed that fits in a span.

    Parameters
    ----------
    rpm : float
        Speed in r/min.
    span : (low, high)
        The range of the spectrum in Hz.
    width : float, default=2.0
        Width of a band in Hz.

    Returns
    -------
    bands : dict of name to (low, high)
        Named "ff", "2ff", ...

    Examples
    --------
    >>> from skhydro.waveform import harmonic_bands
    >>> harmonic_bands(600, (3, 30))
    {'ff': (9.0, 11.0), '2ff': (19.0, 21.0)}
    """
    (low, high), speed = check_bands([span], np.inf)[0][0], rpm / 60
    multiples = range(
        int(np.ceil((low + width / 2) / speed)), int((high - width / 2) / speed) + 1
    )
    if not multiples:
        raise ValueError(f"No multiple of {speed:g} Hz fits in the span {span!r}.")
    return _lines(speed, multiples, width, "ff")


def _lines(
    frequency: float, multiples: range, width: float, name: str
) -> dict[str, Band]:
    return {
        f"{k if k > 1 else ''}{name}": (
            k * frequency - width / 2,
            k * frequency + width / 2,
        )
        for k in multiples
    }


def _modes(modes: Sequence[float | Band], name: str) -> dict[str, Any]:
    return {
        f"{name}{k}": mode if np.ndim(mode) else np.multiply(mode, [0.95, 1.05])
        for k, mode in enumerate(modes, 1)
    }
