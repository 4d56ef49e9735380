"""Where the shaft sits in its bearing, block by block."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhydro._utils._wording import amount
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._inputs import as_vector
from skhydro.plot._drawing._orbit_table import describe_orbits
from skhydro.plot._drawing._style import (
    BLACK,
    LIGHT,
    RED,
    add_colorbar,
    add_legend,
    add_title,
    label_axes,
    note_if_empty,
    with_unit,
)
from skhydro.plot._drawing._thinning import find_gaps, visible_points
from skhydro.plot._drawing._time_axis import TimeAxis, row_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A path through more points than this is a tangle.
_LONGEST_PATH = 500


class CentrelineDisplay(Display):
    """The shaft's mean position in each block, shaded by time.

    Positions count from the probes' zero, which need not be the bearing's centre.

    Parameters
    ----------
    x, y : array-like of shape (n_blocks,)
        The columns `centre_x` and `centre_y` of :class:`~skhydro.OrbitEllipseFitter`.
    times : array-like of shape (n_blocks,), default=None
        Dates or seconds. None takes an index of times, or else counts the blocks.
    unit : str, default=None
        The probes' unit.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.plot import CentrelineDisplay
    >>> display = CentrelineDisplay([0, 10, 30], [0, 25, 40], unit="µm")
    >>> display.plot(Figure().subplots()).ax_.get_title("left")
    'The last position is 50 µm from the first'
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        times: ArrayLike | None = None,
        unit: str | None = None,
    ) -> None:
        self.x = as_vector(x, "x")
        self.y = as_vector(y, "y", len(self.x))
        self.times = row_times(times, x, len(self.x))
        self.unit = unit

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        times: ArrayLike | None = None,
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Measure the centreline of each block, and draw it.

        Parameters
        ----------
        estimator, X
            As for :meth:`OrbitDisplay.from_estimator`.
        times, unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : CentrelineDisplay
            The picture, drawn.
        """
        table = describe_orbits(estimator, X, slice(None))[2]
        return cls(table["centre_x"], table["centre_y"], times=times, unit=unit).plot(
            ax
        )

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 6.4, 4.8

    def _draw(self, ax: Axes) -> list[Axes]:
        time = TimeAxis(self.times, len(self.x))
        when, x, y = (values[time.order] for values in (time.x, self.x, self.y))
        rows = visible_points(x, y)
        ax.set_aspect("equal", adjustable="datalim")
        label_axes(ax, with_unit("x", self.unit), with_unit("y", self.unit))
        ax.locator_params(axis="x", nbins=4)
        note_if_empty(ax, x[rows])
        if not len(rows):
            return [ax]
        few = len(x) <= _LONGEST_PATH
        if few:
            path = np.insert([x, y], np.flatnonzero(find_gaps(when)), np.nan, axis=1)
            ax.plot(*path, color=LIGHT, linewidth=0.6, zorder=1)
        points = ax.scatter(
            x[rows], y[rows], 22 if few else 5, when[rows], cmap="viridis", linewidths=0
        )
        points.set_rasterized(not few)
        ends = np.flatnonzero(np.isfinite(x + y))[[0, -1]]
        style: dict[str, Any] = {"markersize": 11, "fillstyle": "none", "mew": 1.8}
        handles = [
            *ax.plot(x[ends[0]], y[ends[0]], "s", color=BLACK, label="First", **style),
            *ax.plot(x[ends[1]], y[ends[1]], "D", color=RED, label="Last", **style),
        ]
        add_legend(ax, handles)
        if when[ends[0]] < when[ends[1]]:
            points.set_clim(*when[ends])
            bar = add_colorbar(ax, points, time.label, 0.75)
            time.format(bar.ax.yaxis)
            moved = amount(np.hypot(np.ptp(x[ends]), np.ptp(y[ends])), self.unit)
            add_title(ax, f"The last position is {moved} from the first")
        return [ax]
