"""Levels in the envelope of a high band."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from skhydro._utils._sklearn_private import StrOptions
from skhydro._utils._typing import Band, Bands, FloatArray
from skhydro._utils._validation import POSITIVE
from skhydro.exceptions import ResolutionWarning, SkhydroWarning
from skhydro.waveform._band_power import check_power, fft_power_meter
from skhydro.waveform._bands import (
    check_bands,
    require_rate,
    warn_if_short,
    warn_if_unresolved,
)
from skhydro.waveform._base import BlockTransformer
from skhydro.waveform._preprocessing import make_taper
from skhydro.waveform._spectral_kurtosis import most_impulsive_band

# The envelope is sampled at this multiple of the carrier's width. Taking a magnitude
# makes harmonics, which would fold back at a lower rate.
_OVERSAMPLING = 4
# Both sidebands of a modulation must fit in a learned carrier, with room to spare.
_WIDTH_PER_MODULATION = 3


class EnvelopeTransformer(BlockTransformer):
    r"""Demodulate a high band, and compute the level of its envelope in lower bands.

    Cavities on a runner collapse in step with the blades and guide vanes, so the noise
    that they make is modulated at the passing frequencies, while flow noise is not. The
    same holds for the impacts of a damaged bearing. The envelope is the magnitude of
    the carrier band's analytic signal: for ``A * (1 + m * cos(2 pi f t))`` times a
    tone, the band around f reads ``A * m / sqrt(2)``.

    Parameters
    ----------
    fs : float, default=None
        Sampling rate in Hz. Required unless `carrier` and `bands` are None.
    carrier : (low, high) or "auto", default=None
        The band to demodulate, in Hz, at least twice as wide as the highest of `bands`.
        "auto" takes, for each channel, the band of highest :func:`spectral_kurtosis`
        in the training blocks. None takes the whole spectrum.
    bands : list of (low, high) or dict of name to (low, high), default=None
        Bands of the envelope in Hz, such as those of :func:`passing_bands`. None gives
        the RMS of the envelope about its mean.
    relative : bool, default=False
        If True, levels are divided by the envelope's mean. They then measure the depth
        of modulation, whatever the sensor's gain.
    channels : list of str or list of int, default=None
        Strings name all the channels, in order. Integers select channels by
        position. Unnamed channels are "ch0", "ch1", ...
    n_jobs : int, default=None
        Number of threads. None means 1 unless in a joblib context; -1 means all.

    Attributes
    ----------
    carriers_ : ndarray of shape (n_channels, 2) or None
        The carrier of each measured channel in Hz; None if `fs` is None.
    bands_ : ndarray of shape (n_bands, 2) or None
        Edges of the envelope's bands in Hz; None if `bands` is None.
    band_names_ : list of str
        The keys of `bands`, names such as "234-238Hz", or "rms" if `bands` is None.
        Columns are named ``{channel}_envelope-{band}``.
    channel_indices_ : list of int
        Positions of the channels that are measured.
    channel_names_ : list of str
        Their names.
    n_channels_in_ : int
        Number of channels seen in `fit`.
    n_times_in_ : int
        Number of samples per block seen in `fit`.
    n_features_in_ : int
        Size of the second axis of the input seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Column names seen in `fit`, if the input had them.

    See Also
    --------
    passing_bands : Gives the bands of the blade- and vane-passing frequencies.
    spectral_kurtosis : Shows which carrier is impulsive.

    Notes
    -----
    With the signal :math:`x` in the carrier band and its Hilbert transform
    :math:`\mathcal{H}x`, the envelope is

    .. math:: e(t) = \sqrt{x(t)^2 + (\mathcal{H}x)(t)^2}.

    Its band levels are measured as in :class:`BandRMSTransformer`.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import EnvelopeTransformer
    >>> from skhydro.waveform import passing_bands
    >>> t = np.arange(50_000) / 50_000
    >>> block = (2 + np.cos(2 * np.pi * 65 * t)) * np.sin(2 * np.pi * 17_000 * t)
    >>> bands = passing_bands(rpm=300, n_blades=13, n_vanes=20)
    >>> envelope = EnvelopeTransformer(50_000, (15_000, 20_000), bands)
    >>> envelope.set_output(transform="pandas").fit_transform([block]).round(3)
       ch0_envelope-blade  ch0_envelope-vane
    0               0.707                0.0
    """

    _parameter_constraints = {
        "fs": [POSITIVE, None],
        "carrier": ["array-like", StrOptions({"auto"}), None],
        "bands": ["array-like", Mapping, None],
        "relative": ["boolean"],
        "channels": ["array-like", None],
        "n_jobs": [Integral, None],
    }

    def __init__(
        self,
        fs: float | None = None,
        carrier: Band | str | None = None,
        bands: Bands = None,
        *,
        relative: bool = False,
        channels: Sequence[str] | Sequence[int] | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.carrier = carrier
        self.bands = bands
        self.relative = relative
        self.channels = channels
        self.n_jobs = n_jobs

    def _fit(self, X: ArrayLike) -> NDArray[Any]:
        blocks = self._fit_channels(X)
        self.bands_: FloatArray | None = None
        self.carriers_: FloatArray | None = None
        self.band_names_ = ["rms"]
        if not (self.fs is None and self.carrier is None and self.bands is None):
            fs, highest = require_rate(self.fs), 0.0
            if self.bands is not None:
                self.bands_, self.band_names_ = check_bands(self.bands, fs)
                highest = float(self.bands_.max())
            self.carriers_ = self._find_carriers(blocks, fs, highest)
            _check_width(float(np.diff(self.carriers_).min()), highest)
        self._check_resolution(blocks.shape[2])
        return blocks

    def _find_carriers(
        self, blocks: NDArray[Any], fs: float, highest: float
    ) -> FloatArray:
        if not isinstance(self.carrier, str):
            carrier = (0, fs / 2) if self.carrier is None else self.carrier
            if np.shape(carrier) != (2,):
                raise ValueError(f"carrier must be (low, high) in Hz, got {carrier!r}.")
            return np.tile(check_bands([carrier], fs)[0], (len(self.channel_names_), 1))
        found = {
            name: most_impulsive_band(blocks, i, fs, _WIDTH_PER_MODULATION * highest)
            for i, name in zip(self.channel_indices_, self.channel_names_, strict=True)
        }
        if plain := [name for name, band in found.items() if band is None]:
            warnings.warn(
                f"carrier='auto' found no impulsive band on {plain}, and uses the "
                "upper half of the spectrum. Fit on blocks that hold the fault, or "
                "give the carrier.",
                SkhydroWarning,
                stacklevel=4,
            )
        return np.array([band or (fs / 4, fs / 2) for band in found.values()])

    def _check_resolution(self, n_times: int) -> None:
        if self.fs is None or self.carriers_ is None:
            warn_if_short(n_times)
        else:
            edges = self.carriers_ if self.bands_ is None else self.bands_
            warn_if_unresolved(edges, self.fs, n_times)

    def _names(self) -> list[str]:
        return [f"envelope-{name}" for name in self.band_names_]

    def _measure(self, blocks: NDArray[Any]) -> FloatArray:
        n_blocks, _, n_times = blocks.shape
        whole = [(0, 0.5)] * len(self.channel_names_)
        meters = [
            _envelope_meter(carrier, self.bands_, self.fs or 1.0, n_times)
            for carrier in (whole if self.carriers_ is None else self.carriers_)
        ]
        power = self._map_chunks(blocks, meters, 1 + len(self.band_names_))
        check_power(power, self.channel_names_)
        mean, levels = np.split(np.sqrt(power), [1], axis=2)
        if self.relative:
            levels /= np.where(mean > 0, mean, 1.0)
        return levels.reshape(n_blocks, -1)


def _check_width(width: float, highest: float) -> None:
    message = (
        f"The carrier is {width:g} Hz wide, but a modulation at {highest:g} Hz needs "
        f"{2 * highest:g} Hz for its two sidebands. Widen the carrier."
    )
    if highest > width:
        raise ValueError(message)
    if 2 * highest > width:
        warnings.warn(message, ResolutionWarning, stacklevel=4)


def _envelope_meter(
    carrier: Any, edges: FloatArray | None, fs: float, n_times: int
) -> Callable[[FloatArray], FloatArray]:
    """Return a function from detrended rows to their envelopes' squared levels.

    The first column is the squared mean, and the others are the power in each band.
    """
    first, last = np.rint(np.multiply(carrier, n_times / fs)).astype(int)
    # Shifting the band down to 0 Hz keeps its magnitude, and needs fewer samples.
    n_envelope = fft.next_fast_len(_OVERSAMPLING * (last - first + 1))
    rate = fs * n_envelope / n_times
    # The window also hides the ends of the block, where the band filter rings.
    taper = make_taper("hann", n_envelope)
    meter = fft_power_meter(
        np.array([[0, rate / 2]]) if edges is None else edges, rate, taper
    )

    def measure(data: FloatArray) -> FloatArray:
        envelope = np.abs(fft.ifft(fft.rfft(data)[:, first : last + 1], n_envelope))
        envelope *= 2 * n_envelope / n_times
        mean = envelope @ taper / taper.sum()
        envelope -= mean[:, np.newaxis]
        return np.column_stack([mean**2, meter(envelope)])

    return measure
