"""The path of the 1× vector as the speed changes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from skhydro._utils._typing import ComplexArray
from skhydro._utils._wording import amount
from skhydro.plot._drawing._run_up_curves import RunUpCurves
from skhydro.plot._drawing._style import (
    GREY,
    LIGHT,
    add_legend,
    add_title,
    note_if_empty,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PolarDisplay(RunUpCurves):
    """The 1× vector of each probe through a run-up, in which a resonance is a loop.

    The distance from the centre is the amplitude, and the angle is the phase lag,
    clockwise from the top. The critical speeds and the highest speed are marked.

    Parameters
    ----------
    run_up, critical_speeds, names, unit
        As in :class:`BodeDisplay`.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.datasets import make_run_up
    >>> from skhydro.plot import PolarDisplay
    >>> from skhydro.shaft import measure_run_up
    >>> start = make_run_up(critical_speed=240, damping=0.02, random_state=0)
    >>> display = PolarDisplay(measure_run_up(start.signal, start.fs, keyphasor=2))
    >>> display.plot(Figure().subplots()).critical_speeds.round().tolist()
    [240.0]
    """

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 6.6, 5.4

    def _draw(self, ax: Axes) -> list[Axes]:
        # The rings are drawn on ordinary axes, so that any axes of the user's will do.
        _draw_rings(ax, float(np.nanmax(abs(self.vectors), initial=0)) or 1.0)
        handles = []
        for vectors, style in self._curves():
            points = 1j * vectors
            handles += ax.plot(
                self._broken(points.real), self._broken(points.imag), **style
            )
            self._mark_speeds(ax, points, style["color"])
        note_if_empty(ax, self.vectors)
        title = with_unit("1×, zero to peak", self.unit)
        add_title(ax, f"{title}, at its phase lag. Dots give r/min.")
        add_legend(ax, handles)
        return [ax]

    def _mark_speeds(self, ax: Axes, points: ComplexArray, colour: str) -> None:
        rpm = np.where(np.isfinite(points), self.rpm, np.nan)
        if np.isnan(rpm).all():
            return
        for speed in (*self.critical_speeds, np.nanmax(rpm)):
            point = points[np.nanargmin(abs(rpm - speed))]
            ax.plot(point.real, point.imag, "o", color=colour, markersize=5)
            ax.annotate(
                f"{speed:,.0f}",
                (point.real, point.imag),
                (5, 5),
                textcoords="offset points",
                color=colour,
                fontsize=9,
            )


def _draw_rings(ax: Axes, largest: float) -> None:
    from matplotlib.ticker import MaxNLocator

    radii = np.array(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, largest))[1:]
    circle = np.exp(1j * np.radians(np.arange(361)))
    line: dict[str, Any] = {"color": LIGHT, "linewidth": 0.5, "zorder": 0}
    text: dict[str, Any] = {"color": GREY, "fontsize": 9, "va": "center"}
    for radius in radii:
        ax.plot(radius * circle.real, radius * circle.imag, **line)
        ax.text(0.38 * radius, 0.92 * radius, amount(radius), ha="center", **text)
    for lag in range(0, 360, 45):
        end = 1j * radii[-1] * circle[-lag - 1]
        ax.plot([0, end.real], [0, end.imag], **line)
        ax.text(1.1 * end.real, 1.1 * end.imag, f"{lag}°", ha="center", **text)
    limits = (-1.2 * radii[-1], 1.2 * radii[-1])
    ax.set(xlim=limits, ylim=limits, aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
