"""Overall levels against the zones of ISO 20816."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import _safe_indexing
from sklearn.utils.validation import validate_data

from skhydro._utils._steps import reach_step
from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import as_table
from skhydro._utils._wording import amount
from skhydro.plot._drawing._display import Display, split
from skhydro.plot._drawing._inputs import as_columns, as_names, broadcast, input_names
from skhydro.plot._drawing._style import (
    BLACK,
    GREEN,
    ORANGE,
    RED,
    add_title,
    label_axes,
    note_if_empty,
    shorten,
    tame_spikes,
    with_unit,
)
from skhydro.plot._drawing._thinning import draw_line
from skhydro.plot._drawing._time_axis import TimeAxis, row_times
from skhydro.shaft import Zone, ZoneClassifier

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What OverallLevelTransformer's columns hold, by the end of their names.
_QUANTITIES = {
    "velocity_rms": ("RMS velocity", "mm/s"),
    "displacement_pp": ("Peak to peak", "µm"),
}
_MOST_MARKERS = 150


class ZoneDisplay(Display):
    """Each overall level over time, on its zones, with the alarm and the trip.

    Parameters
    ----------
    levels : array-like of shape (n_rows,) or (n_rows, n_levels)
        Each column gets a panel.
    limits : array-like of shape (2,) or (n_levels, 2)
        The two action limits of all columns, or of each.
    trip_factor : float, default=1.0
        As in :class:`~skhydro.ZoneClassifier`.
    times : array-like of shape (n_rows,), default=None
        Dates or seconds. None takes an index of times, or else counts the blocks.
    names : list of str, default=None
        A name for each column. None takes those of a frame.
    unit : str or list of str, default=None
        The unit of all columns, or of each. None means mm/s for a name that ends in
        "velocity_rms", and µm for "displacement_pp".

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.plot import ZoneDisplay
    >>> display = ZoneDisplay([73, 150, 240], (145, 225), unit="µm")
    >>> display.plot(Figure().subplots()).ax_.get_ylabel()
    'Level (µm)'
    """

    def __init__(
        self,
        levels: ArrayLike,
        limits: ArrayLike,
        *,
        trip_factor: float = 1.0,
        times: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        unit: str | Sequence[str] | None = None,
    ) -> None:
        self.levels = as_columns(levels, "levels")
        n_rows, n_levels = self.levels.shape
        self.limits = broadcast(limits, "limits", (n_levels, 2))
        if not (np.diff(self.limits, prepend=0) > 0).all():
            raise ValueError(
                f"limits must be positive, the lower first; got {limits!r}."
            )
        self.trip_factor = trip_factor
        self.times = row_times(times, levels, n_rows)
        names = getattr(levels, "columns", None) if names is None else names
        self.names = as_names(names, "names", n_levels)
        self.unit = as_names(unit, "unit", n_levels)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        times: ArrayLike | None = None,
        unit: str | Sequence[str] | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw levels against a classifier's limits. Missing levels leave gaps.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.ZoneClassifier`, or a pipeline that holds one.
        X : array-like
            The estimator's input.
        times, unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : ZoneDisplay
            The picture, drawn.
        """
        zones, levels = reach_step(estimator, X, ZoneClassifier)
        levels = as_table(levels)
        validate_data(zones, levels, reset=False, skip_check_array=True)
        complete = np.isfinite(as_columns(levels, "X")).all(axis=1)
        if complete.any():
            # The picture deserves the warnings that the verdict gets.
            zones.predict(_safe_indexing(levels, complete))
        return cls(
            levels,
            zones.limits_,
            trip_factor=zones.trip_factor,
            times=times,
            names=input_names(estimator, ZoneClassifier),
            unit=unit,
        ).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 9.0, max(4.0, 0.6 + 2.2 * len(self.names))

    def _draw(self, ax: Axes) -> list[Axes]:
        panels = split(ax, [1] * len(self.names))
        time = TimeAxis(self.times, len(self.levels))
        time.format(panels[-1].xaxis)
        style: dict[str, Any] = {"color": BLACK}
        if len(time.order) <= _MOST_MARKERS:
            style |= {"marker": "o", "markersize": 2.5}
        for column, title in enumerate(shorten(self.names, 80)):
            panel, levels = panels[column], self.levels[time.order, column]
            quantity, unit = next(
                (
                    v
                    for end, v in _QUANTITIES.items()
                    if self.names[column].endswith(end)
                ),
                ("Level", ""),
            )

            label_axes(panel, y=with_unit(quantity, self.unit[column] or unit))
            panel.grid(False)
            draw_line(panel, time.x[time.order], levels, **style)
            self._draw_zones(panel, levels, *self.limits[column])
            note_if_empty(panel, levels)
            add_title(panel, title)
        return panels

    def _draw_zones(
        self, ax: Axes, levels: FloatArray, first: float, second: float
    ) -> None:
        trip = self.trip_factor * second
        usual = max(1.15 * trip, 1.3 * second)
        if not tame_spikes(ax, levels, usual):
            ax.set_ylim(0, max(usual, 1.06 * float(np.nanmax(levels, initial=0))))
        edges = [0, first, second, ax.get_ylim()[1]]
        heights = ax.yaxis.get_transform().transform(np.array(edges))
        ax.axhline(first, color=ORANGE, linestyle="--", linewidth=1.2, zorder=1)
        ax.axhline(second, color=RED, linestyle="--", linewidth=1.2, zorder=1)
        ax.axhline(trip, color=RED, linewidth=1.2, zorder=1)
        notes = [
            f"up to {amount(first)}",
            f"alarm, above {amount(first)}",
            f"above {amount(second)}\nTrip at {amount(trip)}",
        ]
        place = -1.0
        for zone, colour in zip(Zone, (GREEN, ORANGE, RED), strict=True):
            low, high = edges[zone : zone + 2]
            ax.axhspan(low, high, color=colour, alpha=0.15, linewidth=0)
            # A name stands beside its zone, unless a high level has pressed that thin.
            place = max(place + 0.13, heights[zone : zone + 2].mean() / heights[-1])
            note = f"Zone {zone.label}: {notes[zone]}"
            ax.text(1.01, place, note, size=9, va="center", transform=ax.transAxes)
