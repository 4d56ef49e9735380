"""The amplitude and phase of 1× against speed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skhydro._utils._typing import ComplexArray, FloatArray
from skhydro._utils._wording import listing
from skhydro.plot._drawing._display import split
from skhydro.plot._drawing._run_up_curves import RunUpCurves
from skhydro.plot._drawing._style import (
    GREY,
    add_legend,
    add_title,
    label_axes,
    note_if_empty,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BodeDisplay(RunUpCurves):
    """The amplitude and the phase lag of 1× at each probe, against the speed.

    At a critical speed the amplitude peaks, and the lag grows by up to 180°.

    Parameters
    ----------
    run_up : DataFrame
        The table of :func:`~skhydro.shaft.measure_run_up`.
    critical_speeds : list of float, default=None
        The speeds to mark, in r/min. By default they are found in the table.
    names : list of str, default=None
        The probes' names.
    unit : str, default=None
        The probes' unit.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.datasets import make_run_up
    >>> from skhydro.plot import BodeDisplay
    >>> from skhydro.shaft import measure_run_up
    >>> start = make_run_up(critical_speed=240, damping=0.02, random_state=0)
    >>> display = BodeDisplay(measure_run_up(start.signal, start.fs, keyphasor=2))
    >>> display.plot(Figure().subplots()).axes_[0].get_title("left")
    'Critical speed: 240 r/min'
    """

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 9.0, 5.2

    def _draw(self, ax: Axes) -> list[Axes]:
        top, bottom = split(ax, [3, 2])
        handles = []
        for vectors, style in self._curves():
            handles += top.plot(
                self._broken(self.rpm), self._broken(abs(vectors)), **style
            )
            bottom.plot(self._broken(self.rpm), self._broken(_lags(vectors)), **style)
        for speed in self.critical_speeds.tolist():
            for panel in (top, bottom):
                panel.axvline(speed, color=GREY, linestyle=":", linewidth=1.2)
        note_if_empty(top, self.vectors)
        top.set_ylim(bottom=0)
        # A phase that hardly moves is not blown up until its noise fills the panel.
        low, high = bottom.get_ylim()
        bottom.set_ylim(
            min(low, (low + high) / 2 - 45), max(high, (low + high) / 2 + 45)
        )
        label_axes(top, y=with_unit("1×, zero to peak", self.unit))
        label_axes(bottom, "Speed (r/min)", "Phase lag (°)")
        speeds = listing((f"{speed:,.0f}" for speed in self.critical_speeds), 6)
        plural = "s" * (len(self.critical_speeds) > 1)
        add_title(
            top,
            f"Critical speed{plural}: {speeds} r/min"
            if speeds
            else "No critical speed",
        )
        add_legend(top, handles)
        return [top, bottom]


def _lags(vectors: ComplexArray) -> FloatArray:
    """Return the lags without jumps, and between 0° and 360° at the largest vector."""
    lags, is_known = np.full(len(vectors), np.nan), np.isfinite(vectors)
    if is_known.any():
        known = np.unwrap(-np.angle(vectors[is_known], deg=True), period=360)
        lags[is_known] = known - 360 * (known[abs(vectors[is_known]).argmax()] // 360)
    return lags
