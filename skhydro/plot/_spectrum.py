"""The spectrum and the variance spectrum, with bands."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhydro._utils._typing import Band, Bands, FloatArray
from skhydro.plot._drawing._band_labels import label_bands
from skhydro.plot._drawing._display import Display, split
from skhydro.plot._drawing._inputs import as_columns, as_floats, as_names, as_vector
from skhydro.plot._drawing._spectral_lines import Lines, name_bands, read_settings
from skhydro.plot._drawing._style import (
    BLUE,
    ORANGE,
    label_axes,
    note_if_empty,
    plain_log_ticks,
    shorten,
    with_unit,
)
from skhydro.plot._drawing._thinning import draw_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _BaseSpectrumDisplay(Display):
    """A panel for each channel, with its bands shaded."""

    # How far below its peak a spectrum is followed. Lower down there is only rounding.
    _decades: int

    def __init__(
        self,
        frequencies: ArrayLike,
        values: ArrayLike,
        *,
        bands: Bands = None,
        channels: Sequence[str] | None = None,
        unit: str | Sequence[str] | None = None,
    ) -> None:
        self.frequencies = as_vector(frequencies, "frequencies")
        lines = as_floats(values, "values").T
        self.values = as_columns(lines, "Each spectrum", len(self.frequencies)).T
        self.bands = name_bands(bands)
        self.channels = as_names(channels, "channels", len(self.values))
        self.unit = as_names(unit, "unit", len(self.values))
        self._channel_bands: list[dict[str, Band]] | None = None

    @classmethod
    def from_blocks(
        cls,
        X: ArrayLike,
        fs: float,
        *,
        bands: Bands = None,
        channels: Sequence[str] | Sequence[int] | None = None,
        span: Band | None = None,
        unit: str | Sequence[str] | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Compute the spectrum of blocks under a Hann window, and draw it.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks, as from :func:`~skhydro.make_blocks`.
        fs : float
            Sampling rate in Hz.
        bands, unit
            As for the class.
        channels : list of str or list of int, default=None
            Names of all channels, or positions of those to draw.
        span : (low, high), default=None
            The range to draw, in Hz. None means all above 0 Hz.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : object
            The picture, drawn.
        """
        settings = {"fs": fs, "channels": channels, "window": "hann"}
        return cls._measure(X, settings, bands, span, unit).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        span: Band | None = None,
        unit: str | Sequence[str] | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the spectrum with a model's rate, window, channels and bands.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.BandRMSTransformer`,
            :class:`~skhydro.BandStatisticsTransformer` or
            :class:`~skhydro.SpectrumTransformer`, or a pipeline that holds one. With a
            `ColumnTransformer` or a `FeatureUnion`, each sensor of each branch is
            drawn with its own bands, up to half its own sampling rate.
        X : array-like
            The estimator's input.
        span, unit, ax
            As for `from_blocks`.

        Returns
        -------
        display : object
            The picture, drawn.
        """
        branches = read_settings(estimator, X)
        if len(branches) == 1:
            return cls._measure(*branches[0], span, unit).plot(ax)
        parts = [cls._measure(*branch, None, None) for branch in branches]
        return cls._join(parts, span, unit).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 9.0, max(3.0, 1.4 * len(self.values)) + 0.8 + 0.6 * (len(self.bands) > 4)

    @classmethod
    def _measure(
        cls, X: Any, settings: dict[str, Any], bands: Any, span: Band | None, unit: Any
    ) -> Self:
        lines = Lines(X, settings, span)
        values = cls._compute(lines)
        return cls(
            lines.frequencies, values, bands=bands, channels=lines.channels, unit=unit
        )

    @classmethod
    def _join(cls, parts: list[Self], span: Band | None, unit: Any) -> Self:
        """Return one picture of the channels of all, with NaN where one has no line."""
        spectra: dict[str, tuple[FloatArray, FloatArray]] = {}
        bands: dict[str, dict[str, Band]] = {}
        for part in parts:
            for name, values in zip(part.channels, part.values, strict=True):
                spectra.setdefault(name, (part.frequencies, values))
                bands[name] = bands.get(name, {}) | part.bands
        x = max((lines for lines, _ in spectra.values()), key=len)
        if span is not None:
            ((low, high),) = name_bands([span]).values()
            x = x[(low <= x) & (x <= high)]
        # Blocks of one duration have the same lines, so this only pads the slower ones.
        rows = [np.interp(x, *spectrum, right=np.nan) for spectrum in spectra.values()]
        every = {name: band for own in bands.values() for name, band in own.items()}
        joined = cls(x, rows, bands=every, channels=list(spectra), unit=unit)
        if any(own != every for own in bands.values()):
            joined._channel_bands = list(bands.values())
        return joined

    @staticmethod
    def _compute(lines: Lines) -> FloatArray:
        raise NotImplementedError

    @staticmethod
    def _label(unit: str) -> str:
        raise NotImplementedError

    def _draw(self, ax: Axes) -> list[Axes]:
        panels = split(ax, [1] * len(self.values))
        order = np.argsort(self.frequencies)[: np.isfinite(self.frequencies).sum()]
        highest = self.frequencies[order].max(initial=0)
        bands = self._channel_bands or [self.bands] * len(panels)
        tops = [max((high for _, high in own.values()), default=0) for own in bands]
        if any(0 < top < highest / 8 for top in tops):
            # On a linear axis the bands would be slivers at its left end.
            panels[0].set_xscale("log")
            plain_log_ticks(panels[-1].xaxis)
            order = order[self.frequencies[order] > 0]
        x = self.frequencies[order]
        names = shorten(self.channels, 80)
        for panel, values, name, unit, own in zip(
            panels, self.values, names, self.unit, bands, strict=True
        ):
            self._draw_channel(panel, x, values[order], name)
            for low, high in own.values():
                # The edges are darker, to part bands that adjoin.
                panel.axvspan(low, high, fc=f"{ORANGE}2C", ec=f"{ORANGE}B0", lw=0.7)
            label_axes(panel, y=self._label(unit))
        panels[-1].set_xlabel("Frequency (Hz)")
        if len(x) and x[0] < x[-1]:
            panels[0].set_xlim(x[0], x[-1])
        for row, (panel, own) in enumerate(zip(panels, bands, strict=True)):
            if row == 0 or own != bands[row - 1]:
                label_bands(panel, own)
        return panels

    def _draw_channel(self, ax: Axes, x: FloatArray, y: FloatArray, name: str) -> None:
        draw_line(ax, x, y, np.zeros(len(x), dtype=bool), color=BLUE, linewidth=0.8)
        note_if_empty(ax, y)
        if (y > 0).any() and not (y < 0).any():
            top = np.nanmax(y)
            bottom = np.clip(y[y > 0].min(), top / 10**self._decades, top / 10)
            room = (top / bottom) ** 0.05
            ax.set_ylim(float(bottom / room), float(top * room))
            ax.set_yscale("log")
            plain_log_ticks(ax.yaxis)
        ax.text(
            1.01, 1, textwrap.fill(name, 20), size=9, va="top", transform=ax.transAxes
        )


class SpectrumDisplay(_BaseSpectrumDisplay):
    """The spectrum of each channel, with bands.

    From blocks, each line is the RMS over all of them, so a steady tone of amplitude A
    on a line reads A / sqrt(2).

    Parameters
    ----------
    frequencies : array-like of shape (n_lines,)
        In Hz.
    values : array-like of shape (n_channels, n_lines) or (n_lines,)
        The RMS of each line.
    bands : list of (low, high) or dict of name to (low, high), default=None
        Bands to shade, in Hz.
    channels : list of str, default=None
        A name for each channel.
    unit : str or list of str, default=None
        The signal's unit, or that of each channel.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro import make_ramp
    >>> from skhydro.plot import SpectrumDisplay
    >>> blocks, ax = make_ramp(fs=500, random_state=0).blocks, Figure().subplots()
    >>> display = SpectrumDisplay.from_blocks(blocks, 500, unit="µm", ax=ax)
    >>> len(display.axes_), display.axes_[0].get_ylabel()
    (4, 'RMS (µm)')
    """

    _decades = 7

    @staticmethod
    def _compute(lines: Lines) -> FloatArray:
        return lines.rms()

    @staticmethod
    def _label(unit: str) -> str:
        return with_unit("RMS", unit)


class VarianceSpectrumDisplay(_BaseSpectrumDisplay):
    """The variance spectrum of each channel, with bands.

    On a load ramp, its peaks are what depends on the flow.

    Parameters
    ----------
    frequencies : array-like of shape (n_lines,)
        In Hz.
    values : array-like of shape (n_channels, n_lines) or (n_lines,)
        As from :func:`~skhydro.variance_spectrum`.
    bands, channels
        As in :class:`SpectrumDisplay`.
    unit : str or list of str, default=None
        The signal's unit, or that of each channel. The label squares it.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro import BandRMSTransformer, make_ramp
    >>> from skhydro.plot import VarianceSpectrumDisplay
    >>> blocks, ax = make_ramp(fs=500, random_state=0).blocks, Figure().subplots()
    >>> rms = BandRMSTransformer(500, {"erosive": (50, 90)}).fit(blocks)
    >>> VarianceSpectrumDisplay.from_estimator(rms, blocks, ax=ax).bands
    {'erosive': (50.0, 90.0)}
    """

    _decades = 12

    @staticmethod
    def _compute(lines: Lines) -> FloatArray:
        return lines.variance()

    @staticmethod
    def _label(unit: str) -> str:
        squared = f"({unit}²)" if unit.isalpha() else f"({unit})²"
        return f"Variance\n{squared}" if unit else "Variance"
