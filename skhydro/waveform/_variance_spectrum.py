"""The variance spectrum: which frequencies change from block to block."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._typing import FloatArray, Window
from skhydro._utils._validation import POSITIVE, check_blocks, iter_chunks
from skhydro.waveform._preprocessing import iter_detrended, make_taper


@validate_params(
    {"X": ["array-like"], "fs": [POSITIVE], "window": [str, tuple]},
    prefer_skip_nested_validation=True,
)
def variance_spectrum(
    X: ArrayLike, fs: float, *, window: Window = "boxcar"
) -> tuple[FloatArray, FloatArray]:
    """Compute the variance across blocks of the amplitude at each frequency.

    During a load ramp at constant speed, the frequencies that vary most are those
    that depend on the flow [1]_. Each block is linearly detrended first.

    Parameters
    ----------
    X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
        At least two blocks, as from :func:`make_blocks`.
    fs : float
        Sampling rate in Hz.
    window : str or tuple, default="boxcar"
        A window of :func:`scipy.signal.get_window`. The default is no window, as
        published; "hann" keeps strong lines from spreading.

    Returns
    -------
    frequencies : ndarray of shape (n_frequencies,)
        In Hz.
    variance : ndarray of shape (n_channels, n_frequencies)
        Sample variance of the one-sided peak amplitude, in the signal's unit
        squared.

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "A Method for Automated Cavitation Detection
       with Adaptive Thresholds", Int. J. Prognostics and Health Management, 2018,
       section 3.1.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro.waveform import variance_spectrum
    >>> t = np.arange(1000) / 1000
    >>> steady, varying = 9 * np.cos(2 * np.pi * 20 * t), np.cos(2 * np.pi * 70 * t)
    >>> blocks = [steady + amplitude * varying for amplitude in (1, 2, 3)]
    >>> frequencies, variance = variance_spectrum(blocks, fs=1000)
    >>> print(frequencies[variance[0].argmax()], variance.max().round(3))
    70.0 1.0
    """
    blocks = check_blocks(X)
    _, variance = amplitude_moments(blocks, range(blocks.shape[1]), window)
    return np.arange(variance.shape[1]) * fs / blocks.shape[2], variance


def amplitude_moments(
    blocks: NDArray[Any],
    channels: Sequence[int],
    window: Window,
    rescale: Callable[[FloatArray], FloatArray] = np.asarray,
) -> tuple[FloatArray, FloatArray]:
    """Return the mean and variance of the rescaled amplitudes, in constant memory."""
    n_blocks, n_channels, n_times = blocks.shape
    if n_blocks < 2:
        raise ValueError(
            "A variance spectrum needs at least 2 blocks, got 1 (n_samples=1). Record "
            "for longer, or use shorter blocks."
        )
    taper = make_taper(window, n_times)
    scale = np.full(n_times // 2 + 1, 2 / taper.sum())
    scale[0] /= 2
    if n_times % 2 == 0:
        scale[-1] /= 2

    mean, squares = np.zeros((2, n_channels, len(scale)))
    for rows, channel, data in iter_detrended(blocks, iter_chunks(blocks, channels)):
        amplitude = rescale(np.abs(fft.rfft(data * taper)) * scale)
        # Merging centred sums stays accurate under a strong steady line.
        chunk_mean = amplitude.mean(axis=0)
        shift = chunk_mean - mean[channel]
        share = len(data) / (rows.start + len(data))
        mean[channel] += share * shift
        squares[channel] += ((amplitude - chunk_mean) ** 2).sum(axis=0)
        squares[channel] += rows.start * share * shift**2
    return mean[list(channels)], squares[list(channels)] / (n_blocks - 1)
