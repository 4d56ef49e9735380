"""The spectrum of an orbit, with forward and backward whirl apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft

from skhydro._utils._sklearn_private import StrOptions, validate_params
from skhydro._utils._validation import POSITIVE, check_blocks, iter_checked_rows
from skhydro.shaft._ellipse import probe_matrix
from skhydro.shaft._orbit_fit._probes import find_probes

# With four points to a bin, a line between two points reads at most 1 % low.
_POINTS_PER_BIN = 4


@validate_params(
    {"fs": [POSITIVE], "rotation": [StrOptions({"ccw", "cw"})]},
    prefer_skip_nested_validation=True,
)
def full_spectrum(
    X: ArrayLike,
    fs: float,
    *,
    probes: Sequence[int] | None = None,
    probe_angles: Sequence[float] = (0, 90),
    rotation: str = "ccw",
) -> pd.Series:
    """Split an orbit into circles that turn with the shaft, and against it.

    This is the spectrum of x + iy under a Hann window. It needs a steady speed.

    Parameters
    ----------
    X : array-like of shape (n_blocks, n_channels, n_times)
        Blocks, as from :func:`~skhydro.waveform.make_blocks`.
    fs : float
        Sampling rate in Hz.
    probes, probe_angles, rotation
        As in :class:`OrbitEllipseFitter`. One probe gives a symmetric spectrum, with
        half of each amplitude on either side.

    Returns
    -------
    radius : Series
        The circles' radii in the probes' unit, as the RMS over the blocks. Double them
        for peak to peak. The index is the frequency in Hz, negative for backward whirl.

    See Also
    --------
    skhydro.plot.FullSpectrumDisplay : Draws it.

    Examples
    --------
    >>> from skhydro import make_orbits
    >>> from skhydro.shaft import full_spectrum
    >>> data = make_orbits(n_blocks=1, rpm=600, ellipses={1: (5, -3, 0)}, noise=0)
    >>> full_spectrum(data.blocks, data.fs).loc[[-10.0, 10.0]].round(2).tolist()
    [4.0, 1.0]
    """
    blocks = check_blocks(X)
    channels = find_probes(probes, None, blocks.shape[1])
    sense = 1j if rotation == "ccw" else -1j
    to_plane = np.array([1, sense]) @ probe_matrix(probe_angles, len(channels))
    window = np.hanning(blocks.shape[2] + 2)[1:-1]
    window /= window.sum()
    n_points = _POINTS_PER_BIN * len(window)
    power = np.zeros(n_points)
    for data in iter_checked_rows(blocks, channels):
        for path in to_plane @ data:
            power += np.abs(fft.fft((path - path @ window) * window, n_points)) ** 2
    frequencies = (np.arange(n_points) - n_points // 2) * fs / n_points
    radius = np.sqrt(fft.fftshift(power) / len(blocks))
    return pd.Series(radius, pd.Index(frequencies, name="frequency"), name="radius")
