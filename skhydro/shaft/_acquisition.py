"""What ISO 20816-5 asks of a measurement, as section 3 of the paper gives it."""

import warnings

from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._typing import Band
from skhydro._utils._validation import COUNT, POSITIVE
from skhydro.exceptions import AcquisitionWarning

LEAST_REVOLUTIONS = 10
OVERSAMPLING = 2.56


@validate_params(
    {"rpm": [POSITIVE], "n_blades": [COUNT]}, prefer_skip_nested_validation=True
)
def frequency_range(rpm: float, n_blades: int) -> Band:
    """Return the standard's range: 0.1 to 3 × `n_blades` times the running speed.

    Parameters
    ----------
    rpm : float
        Speed in r/min.
    n_blades : int
        Number of runner blades, or of a Pelton runner's buckets.

    Returns
    -------
    low, high : float
        In Hz.

    Examples
    --------
    >>> from skhydro.shaft import frequency_range
    >>> frequency_range(600, 20)
    (1.0, 600.0)
    """
    return rpm / 600, n_blades * rpm / 20


@validate_params(
    {
        "fs": [POSITIVE],
        "duration": [POSITIVE],
        "rpm": [POSITIVE],
        "n_blades": [COUNT, None],
        "band": ["array-like", None],
    },
    prefer_skip_nested_validation=True,
)
def check_acquisition(
    fs: float,
    duration: float,
    rpm: float,
    n_blades: int | None = None,
    band: Band | None = None,
) -> list[str]:
    """Warn of each way in which a measurement falls short of the standard.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz. It should be 2.56 times the highest frequency.
    duration : float
        Seconds in a block. It should hold ten revolutions.
    rpm : float
        Speed in r/min.
    n_blades : int, default=None
        Number of blades or buckets. Without it the top of the range is not checked.
    band : (low, high), default=None
        The range, in Hz, that the sensor and its filters pass. It should cover
        :func:`frequency_range`.

    Returns
    -------
    shortfalls : list of str
        The text of each `AcquisitionWarning` given.

    Examples
    --------
    >>> from skhydro.shaft import check_acquisition
    >>> check_acquisition(fs=2560, duration=3, rpm=500, n_blades=20)
    []
    """
    low, high = frequency_range(rpm, n_blades or 1)
    slack, shortfalls = 1 + 1e-9, []
    if duration * rpm / 60 * slack < LEAST_REVOLUTIONS:
        shortfalls.append(
            f"A block holds {duration * rpm / 60:.3g} revolutions. ISO 20816 asks for "
            f"{LEAST_REVOLUTIONS}, which take {60 * LEAST_REVOLUTIONS / rpm:.3g} s."
        )
    if band is not None and (
        band[0] > low * slack or (n_blades and band[1] * slack < high)
    ):
        shortfalls.append(
            f"The band {band[0]:g} to {band[1]:g} Hz does not cover the range of ISO "
            f"20816, from {low:.3g}{f' to {high:.4g}' if n_blades else ''} Hz."
        )
    highest = high if n_blades or band is None else band[1]
    if fs * slack < OVERSAMPLING * highest:
        shortfalls.append(
            f"Frequencies up to {highest:.4g} Hz need sampling at {OVERSAMPLING} times "
            f"that, {OVERSAMPLING * highest:.4g} Hz, but fs is {fs:g} Hz."
        )
    for shortfall in shortfalls:
        warnings.warn(shortfall, AcquisitionWarning, stacklevel=3)
    return shortfalls
