"""Spectral lines or band levels, from waveforms or from stored spectra."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._sklearn_private import StrOptions, check_feature_names_in
from skhydro._utils._typing import Band, FloatArray, Window
from skhydro._utils._validation import (
    POSITIVE,
    check_finite,
    iter_chunks,
    validate_blocks,
)
from skhydro.waveform._band_power import check_power
from skhydro.waveform._bands import check_bands, refuse_recording, warn_if_unresolved
from skhydro.waveform._channels import check_channels, column_names, pick_sensors
from skhydro.waveform._lines import (
    SCALINGS,
    band_shares,
    check_frequencies,
    measured_power,
    noise_bandwidth,
    stored_power,
)
from skhydro.waveform._preprocessing import iter_detrended, make_taper


class SpectrumTransformer(TransformerMixin, VersionedEstimator):
    r"""Give the RMS of every spectral line, or of bands, from waveforms or spectra.

    Parameters
    ----------
    fs : float, default=None
        Sampling rate of waveforms in Hz. None counts frequency in cycles per block.
    bands : list of (low, high) or dict of name to (low, high), default=None
        Bands in Hz, as from :func:`~skhydro.waveform.pelton_bands` or
        :func:`~skhydro.waveform.harmonic_bands`. None gives every line.
    span : (low, high), default=None
        The range of those lines in Hz. None means all above 0 Hz.
    resolution : float, default=None
        Hz between the lines of a waveform, which is then averaged over segments. None
        takes the block whole.
    frequencies : array-like of shape (n_lines,), default=None
        If given, X holds stored spectra with lines at these frequencies, in place of
        waveforms.
    scaling : {"rms", "peak", "power", "psd", "db"}, default="rms"
        What a stored line is: a tone's RMS or its peak; the RMS squared; a density per
        Hz; or the RMS in decibels, whose reference becomes the output's unit.
    window : str or tuple, default="hann"
        The window to apply, or the one that stored spectra were made with.
    channels : list of str or list of int, default=None
        Names of all channels, or positions of those to use.

    Attributes
    ----------
    frequencies_ : ndarray of shape (n_lines,)
        The lines in Hz: those returned, or those that the bands are summed from.
    channel_indices_, channel_names_ : list
        Positions and names of the channels measured.
    n_channels_in_, n_times_in_ : int
        Shape of a row seen in `fit`.
    n_features_in_ : int
        Size of the second axis seen in `fit`.

    See Also
    --------
    BandRMSTransformer : Gives band levels of waveforms faster.
    skhydro.plot.SpectrumDisplay : Draws the lines.

    Notes
    -----
    With the RMS :math:`a_k` of each line, the level of a band is

    .. math:: L = \sqrt{\frac{1}{B} \sum_k s_k a_k^2},

    where :math:`s_k` is the share of the line that lies inside the band, and :math:`B`
    is the window's noise bandwidth in lines, which is 1.5 for a Hann window.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import SpectrumTransformer
    >>> tone = [2 * np.sin(2 * np.pi * 10 * np.arange(4096) / 2048)]
    >>> lines = SpectrumTransformer(2048, span=(3, 800)).fit(tone)
    >>> spectra = lines.transform(tone)
    >>> spectra.shape
    (1, 1595)
    >>> stored = SpectrumTransformer(bands=[(9, 11)], frequencies=lines.frequencies_)
    >>> stored.fit_transform(spectra).round(2)
    array([[1.41]])
    """

    _parameter_constraints = {
        "fs": [POSITIVE, None],
        "bands": ["array-like", Mapping, None],
        "span": ["array-like", None],
        "resolution": [POSITIVE, None],
        "frequencies": ["array-like", None],
        "scaling": [StrOptions(SCALINGS)],
        "window": [str, tuple],
        "channels": ["array-like", None],
    }

    def __init__(
        self,
        fs: float | None = None,
        bands: Sequence[Band] | Mapping[str, Band] | None = None,
        *,
        span: Band | None = None,
        resolution: float | None = None,
        frequencies: ArrayLike | None = None,
        scaling: str = "rms",
        window: Window = "hann",
        channels: Sequence[str] | Sequence[int] | None = None,
    ) -> None:
        self.fs = fs
        self.bands = bands
        self.span = span
        self.resolution = resolution
        self.frequencies = frequencies
        self.scaling = scaling
        self.window = window
        self.channels = channels

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Settle the lines, and check the bands against them.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_channels, n) or (n_rows, n)
            Blocks of n samples, or spectra of n lines.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        self._validate_params()
        if self.frequencies is None:
            refuse_recording(X, self.bands, self.fs)
        X = pick_sensors(X, self.channels)
        blocks = validate_blocks(self, X, reset=True)
        self.channel_indices_, self.channel_names_ = check_channels(
            self.channels, blocks.shape[1], column_names(X)
        )
        check_finite(blocks, self.channel_indices_)
        lines = self._find_lines(blocks.shape[2])
        self._step = step = float(lines[1] - lines[0])
        self._bandwidth = noise_bandwidth(
            make_taper(self.window, self._n_segment or 1024)
        )

        self._shares = None
        keep = lines > 0
        if self.bands is not None:
            edges, self._names = check_bands(self.bands, np.inf)
            self._check_covered(edges, lines)
            warn_if_unresolved(edges, 1024 * step, 1024)
            shares = band_shares(lines, edges) / self._bandwidth
            keep = shares.sum(axis=1) > 0
            self._shares = shares[keep]
        elif self.span is not None:
            edges = check_bands([self.span], np.inf)[0]
            self._check_covered(edges, lines)
            keep = np.abs(lines - edges.mean()) <= np.ptp(edges) / 2 + 1e-6 * step
            if not keep.any():
                raise ValueError(f"No line is in the span: they are {step:g} Hz apart.")
        self._keep, self.frequencies_ = np.flatnonzero(keep), lines[keep]
        if self.bands is None:
            self._names = [f"{frequency:.10g}Hz" for frequency in self.frequencies_]
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """Compute the levels.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_channels, n) or (n_rows, n)
            Blocks or spectra like those seen in `fit`.

        Returns
        -------
        levels : ndarray of shape (n_rows, n_channels * n_levels)
            RMS in the signal's unit: all of the first channel, then the next.
        """
        check_is_fitted(self, "frequencies_")
        if self.frequencies is None:
            refuse_recording(X, self.bands, self.fs)
        X = pick_sensors(X, self.channels)
        blocks = validate_blocks(self, X, reset=False)
        labels = np.asarray(getattr(X, "columns", []))
        if labels.dtype.kind in "fi" and (np.diff(labels) <= 0).any():
            raise ValueError("The columns of X are out of order. Sort them by label.")
        n = blocks.shape[2]
        if n < self._n_segment or (
            self.frequencies is not None and n != self.n_times_in_
        ):
            raise ValueError(
                f"X has rows of {n}, which do not give the lines of the "
                f"{self.n_times_in_} seen in fit. Pass rows of that length."
            )
        power = np.empty((len(blocks), len(self.channel_indices_), len(self._names)))
        for rows, channel, lines in self._iter_power(blocks):
            kept = lines[:, self._keep]
            column = self.channel_indices_.index(channel)
            power[rows, column] = kept if self._shares is None else kept @ self._shares
        check_power(power, self.channel_names_)
        return np.sqrt(power, out=power).reshape(len(blocks), -1)

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return ``{channel}_{band}`` or ``{channel}_{frequency}Hz`` per column."""
        check_is_fitted(self, "frequencies_")
        check_feature_names_in(self, input_features, generate_names=False)
        names = [f"{c}_{name}" for c in self.channel_names_ for name in self._names]
        return np.array(names, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _find_lines(self, n: int) -> FloatArray:
        if self.bands is not None and self.span is not None:
            raise ValueError("Give bands or span, not both.")
        if self.frequencies is not None:
            if self.resolution is not None:
                raise ValueError("Stored spectra have their resolution. Leave it out.")
            self._n_segment = 0
            return check_frequencies(self.frequencies, n)
        if self.scaling != "rms":
            raise ValueError(
                "scaling describes stored spectra. Pass their frequencies."
            )
        if self.fs is None and any(
            v is not None for v in (self.bands, self.span, self.resolution)
        ):
            raise ValueError("Frequencies in Hz need fs, or frequencies for spectra.")
        fs = self.fs or n
        self._n_segment = n if self.resolution is None else round(fs / self.resolution)
        if not 2 <= self._n_segment <= n:
            raise ValueError(
                f"A spectrum at this resolution takes {max(2, self._n_segment)} "
                f"samples, but a block has {n} feature(s). Use longer blocks."
            )
        return np.fft.rfftfreq(self._n_segment, 1 / fs)

    def _check_covered(self, edges: FloatArray, lines: FloatArray) -> None:
        slack = self._step * (0.5 + 1e-6)
        outside = (edges[:, 0] < lines[0] - slack) | (edges[:, 1] > lines[-1] + slack)
        if outside.any():
            low, high = edges[outside.argmax()]
            top = " (Nyquist)" if self.frequencies is None else ""
            raise ValueError(
                f"({low:g}, {high:g}) Hz reaches outside the spectrum, which runs from "
                f"{lines[0]:g} to {lines[-1]:g} Hz{top}."
            )

    def _iter_power(
        self, blocks: NDArray[Any]
    ) -> Iterator[tuple[slice, int, FloatArray]]:
        chunks = iter_chunks(blocks, self.channel_indices_)
        if self.frequencies is None:
            taper = make_taper(self.window, self._n_segment)
            for rows, channel, data in iter_detrended(blocks, chunks):
                yield rows, channel, measured_power(data, taper)
            return
        check_finite(blocks, self.channel_indices_)
        for rows, channel in chunks:
            values = blocks[rows, channel].astype(np.float64)
            yield (
                rows,
                channel,
                stored_power(values, self.scaling, self._bandwidth * self._step),
            )
