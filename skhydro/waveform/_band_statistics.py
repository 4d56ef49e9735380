"""RMS, peak, crest factor and kurtosis per frequency band and channel."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skhydro._utils._sklearn_private import Interval, StrOptions
from skhydro._utils._typing import Bands, FloatArray
from skhydro._utils._validation import POSITIVE
from skhydro.waveform._band_moments import (
    MOMENTS,
    band_moment_meter,
    choose_fades,
    moments,
    warn_if_leaky,
)
from skhydro.waveform._band_power import check_power
from skhydro.waveform._bands import (
    check_bands,
    require_rate,
    warn_if_short,
    warn_if_unresolved,
)
from skhydro.waveform._base import BlockTransformer

DEFAULT_STATISTICS = ("rms", "peak", "crest", "kurtosis")
_STATISTICS = (*MOMENTS, "crest", "signed-crest")


class BandStatisticsTransformer(BlockTransformer):
    r"""Compute RMS, peak, crest factor and kurtosis of each block in frequency bands.

    These are the cavitation sensitivity parameters of [1]_, Table 3. Each block loses
    its offset and linear drift, and is filtered with sharp edges and no phase shift.
    Its two ends serve to fade the filter in and out and are not measured, so that no
    ringing reaches the peak or the kurtosis. A flat block reads 0 throughout, and
    gives a warning.

    Parameters
    ----------
    fs : float, default=None
        Sampling rate in Hz. Required unless `bands` is None.
    bands : list of (low, high) or dict of name to (low, high), default=None
        Bands in Hz, such as those of :func:`survey_bands`. None measures the whole
        detrended block, unfiltered.
    statistics : list of str or dict, default=("rms", "peak", "crest", "kurtosis")
        "peak" is the largest absolute value, and "crest" is that over the RMS.
        "kurtosis" is Pearson's, without a bias correction: 3 for Gaussian noise and
        1.5 for a tone. "max" is the largest signed value and "signed-crest" is that
        over the RMS. These two are the paper's peak and crest factor, and depend on
        the sensor's polarity. A dict gives a list for a band's name or position; the
        bands that it leaves out get "rms" alone.
    channels : list of str or list of int, default=None
        Strings name all the channels, in order. Integers select channels by
        position. Unnamed channels are "ch0", "ch1", ...
    n_jobs : int, default=None
        Number of threads. None means 1 unless in a joblib context; -1 means all.
    fade : float or "auto", default="auto"
        Share of the block at each end that is not measured. A longer fade keeps
        closer lines out of a band; an impact within it is missed, unless the blocks
        overlap by twice the fade. "auto" gives each band ten periods of its lower edge
        and of its width, within 1/16 to 1/4; blocks over 480,000 samples may get less.
        Lines within ``2.7 / (fade * duration)`` Hz of a band leak into it. If that is
        over half its width, or half a lower edge above 3 Hz, there is a warning.

    Attributes
    ----------
    bands_ : ndarray of shape (n_bands, 2) or None
        Edges of the bands in Hz; None if `bands` is None.
    band_names_ : list of str
        The keys of `bands`, or names such as "50-90Hz"; [""] if `bands` is None.
    statistics_ : list of list of str
        The statistics of each band. Columns are named ``{channel}_{band}_{statistic}``.
    fades_ : ndarray of shape (n_bands,)
        The fade of each band.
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
    BandRMSTransformer : Gives the RMS alone, and is faster.
    SurveyFeatureSelector : Chooses among these features.

    Notes
    -----
    For the filtered samples :math:`x`, with their mean :math:`\mu`,

    .. math::

        \mathrm{rms} = \sqrt{\overline{x^2}}, \quad
        \mathrm{crest} = \frac{\max |x|}{\mathrm{rms}}, \quad
        \text{signed-crest} = \frac{\max x}{\mathrm{rms}}, \quad
        \mathrm{kurtosis} = \frac{\overline{(x-\mu)^4}}{\overline{(x-\mu)^2}^2}.

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "Feature Selection for Monitoring Erosive
       Cavitation on a Hydroturbine", Int. J. Prognostics and Health Management, 2017.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import BandStatisticsTransformer
    >>> t = np.arange(10_000) / 10_000
    >>> block = 100 * np.sin(2 * np.pi * 4.3 * t) + 2 * np.sin(2 * np.pi * 313 * t)
    >>> statistics = BandStatisticsTransformer(10_000, {"high": (40, 1000)})
    >>> statistics.set_output(transform="pandas").fit_transform([block]).round(2)
       ch0_high_rms  ch0_high_peak  ch0_high_crest  ch0_high_kurtosis
    0          1.41            2.0            1.41                1.5
    """

    _parameter_constraints = {
        "fs": [POSITIVE, None],
        "bands": ["array-like", Mapping, None],
        "statistics": ["array-like", Mapping],
        "channels": ["array-like", None],
        "n_jobs": [Integral, None],
        "fade": [Interval(Real, 0, 0.5, closed="neither"), StrOptions({"auto"})],
    }

    def __init__(
        self,
        fs: float | None = None,
        bands: Bands = None,
        *,
        statistics: Sequence[str] | Mapping[Any, Sequence[str]] = DEFAULT_STATISTICS,
        channels: Sequence[str] | Sequence[int] | None = None,
        n_jobs: int | None = None,
        fade: float | str = "auto",
    ) -> None:
        self.fs = fs
        self.bands = bands
        self.statistics = statistics
        self.channels = channels
        self.n_jobs = n_jobs
        self.fade = fade

    def _fit(self, X: ArrayLike) -> NDArray[Any]:
        blocks = self._fit_channels(X)
        self.bands_: FloatArray | None
        if self.bands is None:
            self.bands_, self.band_names_ = None, [""]
            self.fades_: FloatArray = np.zeros(1)
        else:
            fs = require_rate(self.fs)
            self.bands_, self.band_names_ = check_bands(self.bands, fs)
            self.fades_ = choose_fades(self.bands_, fs, blocks.shape[2])
            if not isinstance(self.fade, str):
                self.fades_[:] = self.fade
        self.statistics_ = check_statistics(self.statistics, self.band_names_)
        self._check_resolution(blocks.shape[2])
        return blocks

    def _check_resolution(self, n_times: int) -> None:
        if self.bands_ is not None and self.fs is not None:
            rest = ~warn_if_unresolved(self.bands_, self.fs, n_times)
            warn_if_leaky(self.bands_[rest], self.fades_[rest], self.fs, n_times)
        else:
            warn_if_short(n_times)

    def _names(self) -> list[str]:
        return [
            f"{band}_{statistic}" if band else statistic
            for band, statistics in zip(self.band_names_, self.statistics_, strict=True)
            for statistic in statistics
        ]

    def _measure(self, blocks: NDArray[Any]) -> FloatArray:
        n_blocks, _, n_times = blocks.shape
        n_bands, n_channels = len(self.band_names_), len(self.channel_indices_)
        meter: Any = moments
        if self.bands_ is not None and self.fs is not None:
            meter = band_moment_meter(self.bands_, self.fades_, self.fs, n_times)
        values = self._map_chunks(blocks, [meter] * n_channels, n_bands * len(MOMENTS))
        shaped = values.reshape(n_blocks, n_channels, n_bands, -1)
        found = dict(zip(MOMENTS, np.moveaxis(shaped, -1, 0), strict=True))
        with np.errstate(over="ignore"):
            check_power(found["rms"] ** 2, self.channel_names_)
        rms = np.where(found["rms"] > 0, found["rms"], 1.0)
        found["crest"], found["signed-crest"] = found["peak"] / rms, found["max"] / rms
        columns = [
            found[statistic][:, :, band]
            for band, statistics in enumerate(self.statistics_)
            for statistic in statistics
        ]
        return np.stack(columns, axis=-1).reshape(n_blocks, -1)


def check_statistics(statistics: Any, band_names: list[str]) -> list[list[str]]:
    """Return the list of statistics for each band."""
    if not isinstance(statistics, Mapping):
        statistics = dict.fromkeys(band_names, statistics)
    keys: dict[Any, str] = dict(enumerate(band_names))
    keys.update(zip(band_names, band_names, strict=True))
    if unknown := [key for key in statistics if key not in keys]:
        raise ValueError(
            f"statistics names the band(s) {unknown}, but the bands are "
            f"{band_names}, at positions from 0."
        )
    by_name = {keys[key]: names for key, names in statistics.items()}
    if len(by_name) < len(statistics):
        raise ValueError("statistics gives a band both by name and by position.")
    lists = [by_name.get(name, ["rms"]) for name in band_names]
    for names in lists:
        if not 0 < len(names) == len(set(names) & set(_STATISTICS)):
            raise ValueError(
                f"statistics must list one or more of {_STATISTICS}, each once; got "
                f"{names!r}."
            )
    return [[str(name) for name in names] for names in lists]
