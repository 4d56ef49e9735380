"""Spectral kurtosis, and the band in which a signal is most impulsive."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from skhydro._utils._sklearn_private import Interval, validate_params
from skhydro._utils._typing import Band, FloatArray
from skhydro._utils._validation import POSITIVE, check_blocks, iter_chunks
from skhydro.waveform._preprocessing import iter_detrended, make_taper

_SHORTEST_SEGMENT = 8
# With fewer segments in a block, chance decides which band is most impulsive.
_MIN_SEGMENTS = 16
# Standard errors by which a band must exceed Gaussian noise to count as impulsive.
_CLEAR = 6.0


@validate_params(
    {
        "X": ["array-like"],
        "fs": [POSITIVE],
        "n_per_segment": [Interval(Integral, _SHORTEST_SEGMENT, None, closed="left")],
    },
    prefer_skip_nested_validation=True,
)
def spectral_kurtosis(
    X: ArrayLike, fs: float, *, n_per_segment: int = 64
) -> tuple[FloatArray, FloatArray]:
    """Compute how impulsive the blocks are at each frequency.

    It is ``mean(|S|**4) / mean(|S|**2)**2 - 2`` over a block's short-time spectra S:
    0 for Gaussian noise, -1 for a steady tone, and positive for bursts. Each
    block is measured alone, so a level that changes between blocks is no burst.

    Parameters
    ----------
    X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
        Blocks, as from :func:`make_blocks`.
    fs : float
        Sampling rate in Hz.
    n_per_segment : int, default=64
        Samples in each Hann-windowed segment, which should be shorter than the time
        between two bursts. Segments overlap by three quarters.

    Returns
    -------
    frequencies : ndarray of shape (n_frequencies,)
        In Hz. The two lines at each end of the spectrum are left out, since noise does
        not read 0 there.
    kurtosis : ndarray of shape (n_channels, n_frequencies)
        The mean over the blocks. Flat blocks count as 0.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro.waveform import spectral_kurtosis
    >>> t = np.arange(64_000) / 64_000
    >>> bursts = 10 * np.sin(2 * np.pi * 20_000 * t) * (t % 0.02 < 0.002)
    >>> block = bursts + np.random.default_rng(0).normal(size=len(t))
    >>> frequencies, kurtosis = spectral_kurtosis([block], fs=64_000)
    >>> print(frequencies[kurtosis[0] > 6])
    [18000. 19000. 20000. 21000. 22000.]
    """
    blocks = check_blocks(X)
    if blocks.shape[2] < _MIN_SEGMENTS * n_per_segment:
        raise ValueError(
            f"Blocks of {blocks.shape[2]} samples hold fewer than {_MIN_SEGMENTS} "
            f"segments of {n_per_segment}. Lower n_per_segment, or use longer blocks."
        )
    kurtosis = [
        np.concatenate(list(_iter_ratios(blocks, channel, n_per_segment))).mean(axis=0)
        for channel in range(blocks.shape[1])
    ]
    return _lines(n_per_segment) * fs / n_per_segment, np.array(kurtosis) - 2


def most_impulsive_band(
    blocks: NDArray[Any], channel: int, fs: float, min_width: float
) -> Band | None:
    """Search the kurtogram: return its highest band, or None if none stands out."""
    n_blocks, _, n_times = blocks.shape
    best, band, n = 0.0, None, _SHORTEST_SEGMENT
    # A Hann window passes one line on either side of its own.
    while n * _MIN_SEGMENTS <= n_times and 2 * fs / n >= min_width:
        # Over logarithms, one block with a knock cannot outweigh all the others.
        logs = sum(np.log(r / 2).sum(axis=0) for r in _iter_ratios(blocks, channel, n))
        score = np.asarray(logs) / n_blocks
        chance = _CLEAR / np.sqrt(n_blocks * n_times / n)
        if score.max() > max(best, chance):
            best, line = score.max(), int(_lines(n)[score.argmax()])
            band = (line - 1) * fs / n, (line + 1) * fs / n
        n *= 2
    return band


def _lines(n_per_segment: int) -> NDArray[np.integer]:
    return np.arange(2, n_per_segment // 2 - 1)


def _iter_ratios(blocks: NDArray[Any], channel: int, n: int) -> Iterator[FloatArray]:
    """Yield ``mean(|S|**4) / mean(|S|**2)**2`` per block and line, chunk by chunk."""
    taper = make_taper("hann", n)
    for _, _, data in iter_detrended(blocks, iter_chunks(blocks, [channel])):
        segments = sliding_window_view(data, n, axis=1)[:, :: n // 4]
        power = np.abs(fft.rfft(segments * taper)[..., 2 : n // 2 - 1]) ** 2
        mean = power.mean(axis=1)
        power /= np.where(mean > 0, mean, 1.0)[:, np.newaxis]
        ratio = np.einsum("ijk,ijk->ik", power, power) / power.shape[1]
        yield np.where(mean > 0, ratio, 2.0)
