"""Band tables, built from what is known of a machine."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skhydro._utils._sklearn_private import StrOptions, validate_params
from skhydro._utils._typing import Band
from skhydro._utils._validation import COUNT, POSITIVE
from skhydro.waveform._bands import check_bands

# Table 4 of Gregg, Steele and Van Bossuyt (2017), in Hz.
SURVEY_BANDS: dict[str, list[Band]] = {
    "accelerometer": [(1e3, 20e3), (20e3, 30e3), (30e3, 100e3)],
    "acoustic_emission": [(1e3, 400e3), (50e3, 400e3), (1e3, 50e3)],
    "proximity": [(40, 1000), (1, 40)],
    "pressure": [(40, 1000), (1, 40)],
}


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
    return _table(bands)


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


@validate_params(
    {"sensor_type": [StrOptions(set(SURVEY_BANDS))], "fs": [POSITIVE, None]},
    prefer_skip_nested_validation=True,
)
def survey_bands(sensor_type: str, fs: float | None = None) -> dict[str, Band]:
    """Return the bands of a cavitation survey (Gregg et al., 2017, Table 4).

    The paper takes the RMS in every band, and peak, crest factor and kurtosis in the
    first.

    Parameters
    ----------
    sensor_type : {"accelerometer", "acoustic_emission", "proximity", "pressure"}
        The kind of sensor.
    fs : float, default=None
        Sampling rate in Hz. If given, bands are cut at the Nyquist frequency, and those
        above it are left out.

    Returns
    -------
    bands : dict of name to (low, high)
        Named by their edges in Hz.

    Examples
    --------
    >>> from skhydro.waveform import survey_bands
    >>> survey_bands("proximity")
    {'40-1000Hz': (40.0, 1000.0), '1-40Hz': (1.0, 40.0)}
    >>> list(survey_bands("accelerometer", fs=50_000))
    ['1000-20000Hz', '20000-25000Hz']
    """
    top = np.inf if fs is None else fs / 2
    bands = [(low, min(high, top)) for low, high in SURVEY_BANDS[sensor_type]]
    if bands[0][0] >= top:
        raise ValueError(
            f"The survey band of {sensor_type} sensors starts at {bands[0][0]:g} Hz, "
            f"which is beyond the reach of fs={fs:g}. Give bands of your own."
        )
    return _table([band for band in dict.fromkeys(bands) if band[0] < top])


@validate_params(
    {
        "rpm": [POSITIVE],
        "n_blades": [COUNT],
        "n_vanes": [COUNT],
        "n_harmonics": [COUNT],
        "width": [POSITIVE],
    },
    prefer_skip_nested_validation=True,
)
def passing_bands(
    rpm: float, n_blades: int, n_vanes: int, *, n_harmonics: int = 1, width: float = 5.0
) -> dict[str, Band]:
    """Return bands around the blade- and the vane-passing frequency.

    Parameters
    ----------
    rpm : float
        Speed in r/min.
    n_blades, n_vanes : int
        Number of runner blades and of guide vanes.
    n_harmonics : int, default=1
        Number of multiples of each frequency.
    width : float, default=5.0
        Width of a band in Hz. Blocks must last 4 / `width` seconds.

    Returns
    -------
    bands : dict of name to (low, high)
        Named "blade", "2blade", ..., "vane", "2vane", ...

    Examples
    --------
    >>> from skhydro.waveform import passing_bands
    >>> passing_bands(300, n_blades=13, n_vanes=20)
    {'blade': (62.5, 67.5), 'vane': (97.5, 102.5)}
    """
    multiples = range(1, n_harmonics + 1)
    return _table(
        _lines(rpm / 60 * n_blades, multiples, width, "blade")
        | _lines(rpm / 60 * n_vanes, multiples, width, "vane")
    )


def _table(bands: Any) -> dict[str, Band]:
    edges, names = check_bands(bands, np.inf)
    return {
        name: (low, high)
        for name, (low, high) in zip(names, edges.tolist(), strict=True)
    }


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
