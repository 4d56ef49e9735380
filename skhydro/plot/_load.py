"""Cavitation against load."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._typing import FloatArray
from skhydro.plot._drawing._conditions import name_conditions, place_conditions
from skhydro.plot._drawing._display import Display, split
from skhydro.plot._drawing._distance_panels import (
    FLAGGED,
    check_distances,
    draw_threshold,
    measure_distances,
    prepare_panels,
)
from skhydro.plot._drawing._inputs import check_length
from skhydro.plot._drawing._style import (
    BLUE,
    LIGHT,
    RED,
    add_legend,
    label_axes,
    with_unit,
)
from skhydro.plot._drawing._thinning import draw_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More distinct loads than this are a ramp or measured power, and not set points.
_MOST_SET_POINTS = 40


class CavitationLoadDisplay(Display):
    """Each block's distance against load, over the share of blocks that cavitate.

    The share is by set point, or by range of load on a ramp. A load that was not run
    has no bar.

    Parameters
    ----------
    load : array-like of shape (n_blocks,)
        Each block's load, or the name of its operating condition.
    distance : array-like of shape (n_blocks,) or (n_blocks, n_groups)
        Each column gets a panel.
    labels : array-like of shape (n_blocks,)
        +1 or True for cavitation.
    threshold, names
        As in :class:`DistanceDisplay`.
    load_unit : str, default=None
        The unit of load.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.plot import CavitationLoadDisplay
    >>> display = CavitationLoadDisplay(
    ...     [40, 40, 60, 60], [1.2, 2.0, 3.5, 21.0], [-1, -1, -1, 1], load_unit="MW"
    ... ).plot(Figure().subplots())
    >>> display.axes_[-1].get_xlabel()
    'Load (MW)'
    """

    def __init__(
        self,
        load: ArrayLike,
        distance: ArrayLike,
        labels: ArrayLike,
        *,
        threshold: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        load_unit: str | None = None,
    ) -> None:
        found = check_distances(distance, threshold, labels, names)
        if found.labels is None:
            raise ValueError(
                "There are no labels to draw. Give them, or a model that predicts them."
            )
        self.distance, self.threshold, _, self.names = found
        self.labels = found.labels
        self.load = pd.Series(load)
        check_length(self.load, "load", len(self.distance))
        self.load_unit = load_unit

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        load: ArrayLike,
        *,
        load_unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Apply a model, and draw where it finds cavitation.

        Parameters
        ----------
        estimator, X
            As for :meth:`DistanceDisplay.from_estimator`, if it gives labels.
        load, load_unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : CavitationLoadDisplay
            The picture, drawn.
        """
        found = measure_distances(estimator, X)._asdict()
        return cls(load, **found, load_unit=load_unit).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 9.0, 1.8 + max(3.0, 1.6 * len(self.names))

    def _draw(self, ax: Axes) -> list[Axes]:
        panels = split(ax, [max(1.3, 2.7 / len(self.names))] * len(self.names) + [1])
        prepare_panels(panels, self.distance, self.names)
        x, conditions = place_conditions(self.load)
        loud, quiet = self.labels > 0, self.labels <= 0
        for column, y in enumerate(self.distance.T):
            panel = panels[column]
            handles = [
                draw_points(panel, x[loud], y[loud], label="Cavitation", **FLAGGED),
                draw_points(
                    panel, x[quiet], y[quiet], label="No cavitation", color=BLUE
                ),
            ]
            add_legend(panel, handles + draw_threshold(panel, self.threshold, column))

        known = ~np.isnan(x) & (loud | quiet) & np.isfinite(self.distance).any(axis=1)
        if known.any():
            middles, width, share = _shares(x[known], loud[known], bool(conditions))
            rest = panels[-1].bar(middles, 100, width, color=LIGHT, alpha=0.35)
            part = panels[-1].bar(middles, 100 * share, width, color=RED)
            part.set_label("Cavitation")
            rest.set_label("No cavitation")
            add_legend(panels[-1], [part, rest])
        panels[-1].set(ylim=(0, 100), yticks=[0, 50, 100])
        quantity = "Operating condition" if conditions else "Load"
        label_axes(panels[-1], with_unit(quantity, self.load_unit), "Blocks (%)")
        name_conditions(panels[-1], conditions)
        return panels


def _shares(
    load: FloatArray, cavitating: Any, named: bool
) -> tuple[FloatArray, float, FloatArray]:
    """Return the loads or ranges that were run, a bar's width, and each one's share."""
    from matplotlib.ticker import MaxNLocator

    loads = np.unique(load)
    step = float(np.diff(loads).min()) if len(loads) > 1 else 1.0
    if named or (len(loads) <= _MOST_SET_POINTS and step > np.ptp(loads) / 150):
        bins, width = np.searchsorted(loads, load), 0.7 * step
    else:
        ticks = MaxNLocator(25, steps=[1, 2, 2.5, 5, 10]).tick_values(*loads[[0, -1]])
        edges = np.asarray(ticks)
        bins = np.searchsorted(edges[1:-1], load, side="right")
        loads, width = (edges[:-1] + edges[1:]) / 2, 0.92 * (edges[1] - edges[0])
    counts = np.bincount(bins)
    run = np.flatnonzero(counts)
    return loads[run], width, np.bincount(bins, cavitating)[run] / counts[run]
