"""RMS level per frequency band and channel."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skhydro._utils._feature_names import iter_band_readings
from skhydro._utils._sklearn_private import StrOptions
from skhydro._utils._typing import Bands, FloatArray, Window
from skhydro._utils._validation import POSITIVE
from skhydro.exceptions import SkhydroWarning
from skhydro.waveform._auto_bands import find_bands
from skhydro.waveform._band_power import (
    PowerMeter,
    check_power,
    fft_power_meter,
    filter_power_meter,
    total_power,
)
from skhydro.waveform._bands import (
    check_bands,
    require_rate,
    warn_if_short,
    warn_if_unresolved,
)
from skhydro.waveform._base import BlockTransformer
from skhydro.waveform._preprocessing import make_taper

_METHODS = {"fft": fft_power_meter, "filter": filter_power_meter}


class BandRMSTransformer(BlockTransformer):
    """Compute the RMS level of each block in frequency bands.

    These levels are the cavitation sensitivity parameters of [1]_. Each block loses
    its offset and linear drift first. A tone of amplitude A reads A / sqrt(2) within
    1 % when it completes three cycles in a block and lies at least ``2 / duration``
    Hz inside the band's edges; on an edge it is shared with the adjoining band.

    Parameters
    ----------
    fs : float, default=None
        Sampling rate in Hz. Required unless `bands` is None.
    bands : list of (low, high), dict of name to (low, high) or "auto", default=None
        Bands in Hz. "auto" learns up to eight bands whose level changes across the
        training blocks, from their :func:`variance_spectrum`. None gives the plain
        RMS of the whole detrended block.
    method : {"fft", "filter"}, default="fft"
        "fft" integrates the spectrum, with sharp band edges. "filter" uses a
        Butterworth band-pass, as the paper and analogue instruments do; it is
        slower, and rolls off within 10 % of each edge's frequency.
    channels : list of str or list of int, default=None
        Strings name all the channels, in order. Integers select channels by
        position. Unnamed channels are "ch0", "ch1", ...
    n_jobs : int, default=None
        Number of threads. None means 1 unless in a joblib context; -1 means all.
    window : str or tuple, default="hann"
        A window of :func:`scipy.signal.get_window`. Hann keeps a strong line out of
        a weak band nearby, but weights the middle of a block most. "boxcar" weights
        all samples alike, and does not keep the accuracy stated above.

    Attributes
    ----------
    bands_ : ndarray of shape (n_bands, 2) or None
        Edges of the bands in Hz; None if `bands` is None.
    band_names_ : list of str
        The keys of `bands`, names such as "50-90Hz", or "rms" if `bands` is None.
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

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "A Method for Automated Cavitation Detection
       with Adaptive Thresholds", Int. J. Prognostics and Health Management, 2018.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import BandRMSTransformer, make_blocks
    >>> t = np.arange(2000) / 1000
    >>> blocks = make_blocks(500 + 2 * np.sin(2 * np.pi * 70.5 * t), fs=1000)
    >>> rms = BandRMSTransformer(1000, {"shaft": (3, 30), "erosive": (50, 90)})
    >>> rms.set_output(transform="pandas").fit_transform(blocks).round(3)
       ch0_shaft  ch0_erosive
    0        0.0        1.414
    1        0.0        1.414
    """

    _parameter_constraints = {
        "fs": [POSITIVE, None],
        "bands": ["array-like", Mapping, StrOptions({"auto"}), None],
        "method": [StrOptions(set(_METHODS))],
        "channels": ["array-like", None],
        "n_jobs": [Integral, None],
        "window": [str, tuple],
    }

    def __init__(
        self,
        fs: float | None = None,
        bands: Bands = None,
        method: str = "fft",
        channels: Sequence[str] | Sequence[int] | None = None,
        n_jobs: int | None = None,
        *,
        window: Window = "hann",
    ) -> None:
        self.fs = fs
        self.bands = bands
        self.method = method
        self.channels = channels
        self.n_jobs = n_jobs
        self.window = window

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return the names of the output columns, ``{channel}_{band}``.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only checked against the input seen in `fit`.

        Returns
        -------
        names : ndarray of str objects
            One name per output column.
        """
        names = super().get_feature_names_out(input_features).tolist()
        if len(next(iter_band_readings(names), [])) != len(self.band_names_):
            warnings.warn(
                f"In the names {names}, a later step cannot tell the channel from the "
                "band, and may pick the wrong columns. Take the underscores out of the "
                "band names, or rename the channels.",
                SkhydroWarning,
                stacklevel=2,
            )
        return np.array(names, dtype=object)

    def _fit(self, X: ArrayLike) -> NDArray[Any]:
        blocks = self._fit_channels(X)
        make_taper(self.window, 8)
        self.bands_: FloatArray | None
        if self.bands is None:
            self.bands_, self.band_names_ = None, ["rms"]
        else:
            fs, learn = require_rate(self.fs), isinstance(self.bands, str)
            bands = self._learn_bands(blocks, fs) if learn else self.bands
            self.bands_, self.band_names_ = check_bands(bands, fs)
        self._check_resolution(blocks.shape[2])
        return blocks

    def _learn_bands(self, blocks: NDArray[Any], fs: float) -> Bands:
        bands = find_bands(blocks, self.channel_indices_, fs)
        if len(blocks) < 10:
            warnings.warn(
                f"bands='auto' may mistake chance for change in {len(blocks)} blocks. "
                "Fit on 10 or more, or give the bands.",
                SkhydroWarning,
                stacklevel=4,
            )
        if not bands:
            warnings.warn(
                "bands='auto' found no band that changes more than the rest, and uses "
                "the whole spectrum. Fit on a load ramp, or give the bands.",
                SkhydroWarning,
                stacklevel=4,
            )
        return bands or [(0, fs / 2)]

    def _check_resolution(self, n_times: int) -> None:
        if self.bands_ is not None and self.fs is not None:
            warn_if_unresolved(self.bands_, self.fs, n_times)
        else:
            warn_if_short(n_times)

    def _measure(self, blocks: NDArray[Any]) -> FloatArray:
        n_blocks, _, n_times = blocks.shape
        meter: PowerMeter = total_power
        if self.bands_ is not None and self.fs is not None:
            taper = make_taper(self.window, n_times)
            meter = _METHODS[self.method](self.bands_, self.fs, taper)
        meters = [meter] * len(self.channel_indices_)
        power = self._map_chunks(blocks, meters, len(self.band_names_))
        check_power(power, self.channel_names_)
        return np.sqrt(power, out=power).reshape(n_blocks, -1)
