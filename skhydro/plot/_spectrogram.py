"""The spectrum of each block, over time."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhydro._utils._runs import run_edges
from skhydro._utils._typing import Band, FloatArray
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._inputs import as_columns, as_vector, check_length
from skhydro.plot._drawing._spectral_lines import Lines, read_settings
from skhydro.plot._drawing._style import (
    add_colorbar,
    add_title,
    note_if_empty,
    plain_log_ticks,
    shorten,
    with_unit,
)
from skhydro.plot._drawing._thinning import find_gaps, usual_step
from skhydro.plot._drawing._time_axis import TimeAxis, row_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Cells for each pixel of the axes as given, which the layout may still shrink.
_CELLS_PER_PIXEL = 0.75


class SpectrogramDisplay(Display):
    """The spectrum of one channel, block by block.

    Where blocks or lines are finer than the pixels, a cell shows the highest of them.

    Parameters
    ----------
    frequencies : array-like of shape (n_lines,)
        In Hz.
    values : array-like of shape (n_blocks, n_lines)
        The RMS of each line.
    times : array-like of shape (n_blocks,), default=None
        When each block starts, as dates or seconds. None counts the blocks.
    name : str, default=None
        The channel's name.
    unit : str, default=None
        The signal's unit.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro import make_ramp
    >>> from skhydro.plot import SpectrogramDisplay
    >>> blocks, ax = make_ramp(fs=500, random_state=0).blocks, Figure().subplots()
    >>> SpectrogramDisplay.from_blocks(blocks, 500, span=(1, 120), ax=ax).values.shape
    (100, 120)
    """

    def __init__(
        self,
        frequencies: ArrayLike,
        values: ArrayLike,
        *,
        times: ArrayLike | None = None,
        name: str | None = None,
        unit: str | None = None,
    ) -> None:
        self.frequencies = as_vector(frequencies, "frequencies")
        self.values = as_columns(values, "values")
        check_length(self.values.T, "Each spectrum", len(self.frequencies))
        self.times = row_times(times, values, len(self.values))
        self.name = name
        self.unit = unit

    @classmethod
    def from_blocks(
        cls,
        X: ArrayLike,
        fs: float,
        *,
        channel: int | str = 0,
        channels: Sequence[str] | None = None,
        times: ArrayLike | None = None,
        span: Band | None = None,
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Compute the spectrum of each block under a Hann window, and draw them.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks, as from :func:`~skhydro.make_blocks`.
        fs : float
            Sampling rate in Hz.
        channel : int or str, default=0
            Position or name of the channel to draw.
        channels : list of str, default=None
            Names of all channels.
        times, unit
            As for the class.
        span : (low, high), default=None
            The range to draw, in Hz. None means all above 0 Hz.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : SpectrogramDisplay
            The picture, drawn.
        """
        lines = Lines(X, {"fs": fs, "channels": channels}, span)
        return cls._from_lines(lines, channel, times, unit).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        channel: int | str = 0,
        times: ArrayLike | None = None,
        span: Band | None = None,
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the spectrogram with a model's rate, window and channels.

        Parameters
        ----------
        estimator, X
            As for :meth:`SpectrumDisplay.from_estimator`.
        channel : int or str, default=0
            Its name, or its position among the channels that the model measures.
        times, span, unit, ax
            As for `from_blocks`.

        Returns
        -------
        display : SpectrogramDisplay
            The picture, drawn.
        """
        branches: dict[str, tuple[Any, dict[str, Any]]] = {}
        for blocks, settings, _ in read_settings(estimator, X):
            for name in Lines(blocks, settings, None).channels:
                branches.setdefault(name, (blocks, settings))
        channel = _find_channel(channel, list(branches))
        lines = Lines(*branches[channel], span)
        return cls._from_lines(lines, channel, times, unit).plot(ax)

    @classmethod
    def _from_lines(cls, lines: Lines, channel: Any, times: Any, unit: Any) -> Self:
        name = _find_channel(channel, lines.channels)
        power = np.concatenate(list(lines.power(lines.channels.index(name))))
        rms = np.sqrt(power, out=power)
        return cls(lines.frequencies, rms, times=times, name=name, unit=unit)

    def _draw(self, ax: Axes) -> list[Axes]:
        from matplotlib.colors import LogNorm, Normalize

        time = TimeAxis(self.times, len(self.values))
        time.format(ax.xaxis)
        cells: FloatArray = np.empty(0)
        if len(time.order) and np.isfinite(self.frequencies).any():
            x, cells = _pool(time.x, self.values, ax.bbox.width, time.second)
            y, cells = _pool(self.frequencies, cells.T, ax.bbox.height, 1, centred=True)
        if np.isfinite(cells).any():
            norm = Normalize()
            if (cells > 0).any() and not (cells < 0).any():
                top = float(np.nanmax(cells))
                floor = float(np.quantile(cells[cells > 0], 0.05))
                bottom = min(max(floor, top / 1e5), top / 10)
                # Zero has no logarithm, and would be left blank like a gap.
                norm, cells = LogNorm(bottom, top), np.where(cells == 0, bottom, cells)
            mesh = ax.pcolormesh(
                x, y, cells, norm=norm, cmap="viridis", rasterized=True
            )
            bar = add_colorbar(ax, mesh, with_unit("RMS", self.unit))
            if isinstance(norm, LogNorm):
                plain_log_ticks(bar.ax.yaxis)
        note_if_empty(ax, cells)
        ax.set_ylabel("Frequency (Hz)")
        ax.grid(False)
        # They would cover the first cells, if those are a pixel wide.
        ax.spines[["left", "bottom"]].set_visible(False)
        add_title(ax, shorten([self.name or ""], 80)[0])
        return [ax]


def _find_channel(channel: Any, names: list[str]) -> str:
    """Return the name of a channel that is given by its name or its position."""
    if channel in names:
        return str(channel)
    if not isinstance(channel, Integral) or abs(int(channel) + 0.5) > len(names):
        raise ValueError(f"channel={channel!r}, but the channels are {names}.")
    return names[int(channel)]


def _pool(
    x: FloatArray,
    values: FloatArray,
    pixels: float,
    lone_width: float,
    *,
    centred: bool = False,
) -> tuple[FloatArray, FloatArray]:
    """Return cell edges, and the highest of the rows in each cell; NaN in a gap."""
    if not (np.diff(x, prepend=-np.inf) >= 0).all():
        order = np.argsort(x, kind="stable")[: np.isfinite(x).sum()]
        x, values = x[order], values[order]
    step, gaps = usual_step(x) or lone_width, find_gaps(x)
    starts = x - centred * step / 2
    least = float(np.ptp(x) + step) / (pixels * _CELLS_PER_PIXEL)
    if (np.diff(x) < least).any() or step < least:
        starts = starts[0] + np.floor((starts - starts[0]) / least) * least
    first = run_edges(starts)[:-1]
    left, cells = starts[first], np.fmax.reduceat(values, first)
    right = left + max(step, least)
    blanks = np.flatnonzero(gaps[first[1:]] & (left[1:] - right[:-1] > least / 2))
    edges = np.insert(np.r_[left, right[-1]], blanks + 1, right[blanks])
    return edges, np.insert(cells, blanks + 1, np.nan, axis=0)
