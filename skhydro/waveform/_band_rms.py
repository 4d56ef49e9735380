"""RMS level per frequency band and channel."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skhydro._utils._feature_names import iter_band_readings
from skhydro._utils._sklearn_private import StrOptions
from skhydro._utils._typing import Bands, FloatArray, IntArray, Window
from skhydro._utils._validation import POSITIVE
from skhydro.exceptions import SkhydroWarning
from skhydro.waveform._auto_bands import default_band, find_bands
from skhydro.waveform._band_power import (
    PowerMeter,
    check_overflow,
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
from skhydro.waveform._quality import (
    STATUS_NAMES,
    Status,
    check_sensor_range,
    find_faults,
    warn_of_faults,
)
from skhydro.waveform._signature import (
    compare_signature,
    holds_only_hum,
    learn_signature,
    signature_edges,
)

_METHODS = {"fft": fft_power_meter, "filter": filter_power_meter}
# Squares in single precision underflow below 1e-38. This keeps well clear of that.
_SINGLE_FLOOR = 1e-30


class BandRMSTransformer(BlockTransformer):
    r"""Compute the RMS level of each block in frequency bands.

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
    check_sensors : bool, default=False
        If True, `fit` learns the spectrum of each channel, and `transform` warns of
        blocks that are clipped or flat, or whose sensors have changed since then. See
        `measure` for the faults. :func:`make_cavitation_pipeline` turns this on.

    Attributes
    ----------
    bands_ : ndarray of shape (n_bands, 2) or None
        Edges of the bands in Hz; None if `bands` is None.
    band_names_ : list of str
        The keys of `bands`, names such as "50-90Hz", or "rms" if `bands` is None.
    signature_ : ndarray of shape (4, n_channels, n_thirds) or None
        In dB per third of an octave: each channel's lowest and typical level, and the
        mean and the deviation of its level relative to the other channels. None
        without `check_sensors`, or with fewer than 10 sound blocks of 52 samples.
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
    make_blocks : Cuts a recording into the blocks that this takes.
    BandStatisticsTransformer : Adds the peak, the crest factor and the kurtosis.
    CavitationDetector : Finds cavitation in these levels.

    Notes
    -----
    With the window :math:`w` of :math:`N` samples, and the transform :math:`X_k` of
    the detrended and windowed block, the level of a band is

    .. math:: L = \sqrt{\frac{2}{N \sum_n w_n^2} \sum_k s_k |X_k|^2},

    where :math:`s_k` is the share of line :math:`k` that lies inside the band.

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
        "check_sensors": ["boolean"],
    }
    _format_version = 2
    # The spectrum takes the place of the samples, so a chunk may be twice as large.
    _chunk_bytes = 2**20

    def __init__(
        self,
        fs: float | None = None,
        bands: Bands = None,
        method: str = "fft",
        channels: Sequence[str] | Sequence[int] | None = None,
        n_jobs: int | None = None,
        *,
        window: Window = "hann",
        check_sensors: bool = False,
    ) -> None:
        self.fs = fs
        self.bands = bands
        self.method = method
        self.channels = channels
        self.n_jobs = n_jobs
        self.window = window
        self.check_sensors = check_sensors

    def measure(
        self, X: ArrayLike, sensor_range: ArrayLike | None = None
    ) -> tuple[FloatArray, NDArray[np.str_], IntArray]:
        """Compute the levels, and say which blocks a sensor has spoiled.

        Unlike `transform`, this takes missing samples and does not warn of faults.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks with the channels seen in `fit`.
        sensor_range : array-like of shape (2,) or (n_channels, 2), default=None
            The lowest and highest possible reading. A sample at either is clipped.

        Returns
        -------
        levels : ndarray of shape (n_blocks, n_channels * n_bands)
            As from `transform`, with NaN for the blocks that have a fault.
        fault : ndarray of str of shape (n_blocks,)
            "" for a sound block, or else "missing", "flat" or "clipped". With a
            `signature_`, also "gain" (one channel's has changed), "weak" (all channels
            have fallen), "hum", "swapped" or "standstill".
        bad_channel : ndarray of shape (n_blocks,)
            The position of the first channel at fault, or -1.
        """
        blocks = self._check_input(X)
        rails = check_sensor_range(sensor_range, blocks.shape[1])
        status, channel = find_faults(blocks, self.channel_indices_, rails)
        levels = np.full(
            (len(blocks), len(self.channel_indices_) * len(self.band_names_)), np.nan
        )
        sound = status == Status.HEALTHY
        if sound.any():
            blocks = blocks if sound.all() else blocks[sound]
            levels[sound], density = self._measure_with_density(blocks)
            status[sound], channel[sound] = self._compare(blocks, density)
        levels[status != Status.HEALTHY] = np.nan
        return levels, np.array(["", *STATUS_NAMES[1:]])[status], channel

    def learn_sensors(self, X: ArrayLike) -> Self:
        """Learn `signature_` again, as after a sensor was replaced, and keep the bands.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks from the whole range of loads, as long as those seen in `fit`.

        Returns
        -------
        self : object
            The transformer. Without `check_sensors`, it is unchanged.
        """
        blocks = self._check_input(X)
        if blocks.shape[2] != self.n_times_in_:
            raise ValueError(
                f"The blocks have {blocks.shape[2]} samples, but the sensors must be "
                f"learned from blocks of {self.n_times_in_}, as in fit."
            )
        self._finish_fit(blocks)
        return self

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
        self.signature_: FloatArray | None = None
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
                "bands='auto' found no band that changes, and watches the highest "
                "usable octave. Fit on a load ramp, or give the bands.",
                SkhydroWarning,
                stacklevel=4,
            )
        return bands or [default_band(fs)]

    def _check_resolution(self, n_times: int) -> None:
        if self.bands_ is not None and self.fs is not None:
            warn_if_unresolved(self.bands_, self.fs, n_times)
        else:
            warn_if_short(n_times)

    def _finish_fit(self, blocks: NDArray[Any]) -> None:
        if self.check_sensors:
            self._measure_and_warn(blocks, learn=True)
        else:
            super()._finish_fit(blocks)

    def _finish_fit_and_measure(self, blocks: NDArray[Any]) -> FloatArray:
        if self.check_sensors:
            return self._measure_and_warn(blocks, learn=True)
        return self._measure(blocks)

    def _measure(self, blocks: NDArray[Any]) -> FloatArray:
        if self.check_sensors:
            return self._measure_and_warn(blocks, learn=False)
        meters = [self._make_meter(blocks.shape[2])] * len(self.channel_indices_)
        n_bands, power = len(self.band_names_), None
        if (
            blocks.dtype == np.float32
            and self.method == "fft"
            and self.bands is not None
        ):
            power = self._map_chunks(blocks, meters, n_bands, np.float32)
        if power is None or not ((power > _SINGLE_FLOOR) & (power < np.inf)).all():
            power = self._map_chunks(blocks, meters, n_bands)
        check_power(power, self.channel_names_)
        return np.sqrt(power, out=power).reshape(len(blocks), -1)

    def _make_meter(self, n_times: int) -> PowerMeter:
        if self.bands_ is None or self.fs is None:
            return total_power
        taper = make_taper(self.window, n_times)
        return _METHODS[self.method](self.bands_, self.fs, taper)

    def _measure_and_warn(self, blocks: NDArray[Any], *, learn: bool) -> FloatArray:
        levels, density = self._measure_with_density(blocks)
        status, channel = find_faults(blocks, self.channel_indices_)
        sound = status == Status.HEALTHY
        if learn:
            self.signature_ = learn_signature(density[sound])
        changed, culprit = self._compare(blocks, density)
        status[sound], channel[sound] = changed[sound], culprit[sound]
        names = dict(zip(self.channel_indices_, self.channel_names_, strict=True))
        warn_of_faults(status, channel, names)
        return levels

    def _measure_with_density(
        self, blocks: NDArray[Any]
    ) -> tuple[FloatArray, FloatArray]:
        """Return the levels, and the power density in the bands of the signature."""
        n_times, n_bands = blocks.shape[2], len(self.band_names_)
        thirds = signature_edges(n_times)[: None if self.check_sensors else 0]
        is_shared = (self.method, self.window) == ("fft", "hann")
        if not len(thirds):
            meter = self._make_meter(n_times)
        elif is_shared and self.bands_ is not None and self.fs is not None:
            edges = np.vstack([self.bands_, thirds * self.fs])
            meter = fft_power_meter(edges, self.fs, make_taper("hann", n_times))
        else:
            own = self._make_meter(n_times)
            extra = fft_power_meter(thirds, 1, make_taper("hann", n_times))

            def meter(data: FloatArray, /) -> FloatArray:
                return np.hstack([own(data.copy()), extra(data)])

        meters = [meter] * len(self.channel_indices_)
        power = self._map_chunks(blocks, meters, n_bands + len(thirds))
        check_overflow(power)
        levels = np.sqrt(power[..., :n_bands]).reshape(len(blocks), -1)
        return levels, power[..., n_bands:] / (thirds[:, 1] - thirds[:, 0])

    def _compare(
        self, blocks: NDArray[Any], density: FloatArray
    ) -> tuple[IntArray, IntArray]:
        """Return how each block departs from the signature, and on which channel."""
        is_known = self.check_sensors and blocks.shape[2] == self.n_times_in_
        if self.signature_ is None or not is_known:
            return np.zeros(len(blocks), dtype=np.int8), np.full(len(blocks), -1)

        def is_hum(row: int, position: int) -> bool:
            samples = blocks[row : row + 1, self.channel_indices_[position]][0]
            return holds_only_hum(samples, self.fs)

        status, position = compare_signature(density, self.signature_, is_hum)
        return status, np.array([*self.channel_indices_, -1])[position]

    def _migrate(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        fitted = {"signature_": None} if "band_names_" in state else {}
        return {**state, "check_sensors": False, **fitted}
