"""Vibration in each operating state, before and after maintenance."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhydro._utils._history import Tag
from skhydro._utils._states import OperatingState as State
from skhydro._utils._typing import FloatArray, IntArray
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._folding import fold_spikes
from skhydro.plot._drawing._history import (
    STATE_NAMES,
    as_maintenance,
    as_states,
    read_vibration,
)
from skhydro.plot._drawing._inputs import as_vector
from skhydro.plot._drawing._style import (
    BLACK,
    add_legend,
    add_title,
    label_axes,
    name_ticks,
    note_if_empty,
    series_style,
    shorten,
    with_unit,
)
from skhydro.plot._drawing._time_axis import TimeAxis, as_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RUNNING = (State.START_UP, State.STEADY, State.TRANSIENT, State.SHUT_DOWN)
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\")


class MaintenanceDisplay(Display):
    """A box of a tag's level in each running state, between maintenance dates.

    A box spans the quartiles, its whiskers 5 to 95 %, and the dots are the extremes.
    The readings are as measured, whatever the load: for the change at equal load, see
    :class:`TrendDisplay`.

    Parameters
    ----------
    times : array-like of shape (n_samples,)
        Dates or seconds.
    vibration : array-like of shape (n_samples,)
        The readings.
    states : array-like of shape (n_samples,)
        Values of :class:`~skhydro.OperatingState`.
    maintenance : date or list of dates, default=None
        As in :class:`~skhydro.VibrationTrend`.
    name : str, default=None
        The tag's name.
    unit : str, default=None
        The unit of the tag.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro import make_plant_history
    >>> from skhydro.plot import MaintenanceDisplay
    >>> data = make_plant_history(n_periods=4, maintenance=[2], random_state=0)
    >>> tag = data.history["vibration"]
    >>> display = MaintenanceDisplay(
    ...     tag.index, tag, data.states, maintenance=data.maintenance
    ... ).plot(Figure().subplots())
    >>> [text.get_text().split()[0] for text in display.ax_.get_legend().get_texts()]
    ['Before', 'After']
    """

    def __init__(
        self,
        times: ArrayLike,
        vibration: ArrayLike,
        states: ArrayLike,
        *,
        maintenance: Any = None,
        name: str | None = None,
        unit: str | None = None,
    ) -> None:
        self.vibration = as_vector(vibration, "vibration")
        self.times = as_times(times, len(self.vibration))
        self.states = as_states(states, len(self.vibration))
        self.maintenance = as_maintenance(maintenance, self.times)
        self.name = name
        self.unit = unit

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        tag: Tag | None = None,
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw one tag of a history, less its missing, zero and frozen readings.

        Parameters
        ----------
        estimator, X, tag
            As for :meth:`TrendDisplay.from_estimator`.
        unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : MaintenanceDisplay
            The picture, drawn.
        """
        found = read_vibration(estimator, X, tag)
        return cls(
            found.times,
            found.values,
            found.states,
            maintenance=found.trend.maintenance_report_["date"].unique(),
            name=found.tag,
            unit=unit,
        ).plot(ax)

    def _draw(self, ax: Axes) -> list[Axes]:
        from matplotlib.colors import to_rgba

        time = TimeAxis(self.times, len(self.times))
        dates = time.place(self.maintenance)
        eras = np.searchsorted(dates, time.x, side="right")
        known = np.isfinite(self.vibration) & np.isfinite(time.x)
        known &= np.isin(self.states, _RUNNING)
        names = _name_eras([time.write(date) for date in dates])
        width, handles, highest_whisker = 0.75 / max(2, len(names)), [], 0.0
        for era, name in enumerate(names):
            rows = known & (eras == era)
            values, states = self.vibration[rows], self.states[rows]
            seen = [i for i, state in enumerate(_RUNNING) if (states == state).any()]
            if not seen:
                continue
            colour = series_style(era)["color"]
            boxes = [_box(values[states == _RUNNING[i]]) for i in seen]
            highest_whisker = max(highest_whisker, *(box["whishi"] for box in boxes))
            parts = ax.bxp(
                boxes,
                np.array(seen) + (era - len(dates) / 2) * width,
                widths=0.8 * width,
                patch_artist=True,
                manage_ticks=False,
                boxprops={
                    "facecolor": to_rgba(colour, 0.35),
                    "edgecolor": colour,
                    "hatch": _HATCHES[era % len(_HATCHES)],
                },
                medianprops={"color": BLACK, "linewidth": 1.5},
                whiskerprops={"color": colour},
                capprops={"color": colour},
                flierprops={"ms": 3, "mfc": colour, "mec": "none"},
            )
            parts["boxes"][0].set_label(name)
            handles.append(parts["boxes"][0])
        note_if_empty(ax, self.vibration[known], "No usable readings")
        explanation = "Boxes: quartiles.  Whiskers: 5 to 95 %.  Dots: extremes."
        label_axes(ax, explanation, with_unit("Level", self.unit))
        ax.xaxis.label.set_fontsize(8)
        ax.xaxis.grid(False)
        ticks = [_name_state(s, eras[known & (self.states == s)]) for s in _RUNNING]
        name_ticks(ax.xaxis, ticks, size=9)
        ax.set_xlim(-0.5, len(_RUNNING) - 0.5)
        if not fold_spikes(ax, self.vibration[known], 0, highest_whisker):
            ax.set_ylim(bottom=float(self.vibration[known].min(initial=0)))
        add_title(ax, shorten([self.name or ""], 80)[0])
        add_legend(ax, handles if len(dates) else [])
        return [ax]


def _box(values: FloatArray) -> dict[str, Any]:
    low, *inner, high = np.percentile(values, [0, 5, 25, 50, 75, 95, 100])
    box = dict(zip(["whislo", "q1", "med", "q3", "whishi"], inner, strict=True))
    return {**box, "fliers": [low, high]}


def _name_state(state: State, eras: IntArray) -> str:
    """Name a state, with the number of readings in each of its boxes."""
    counts = [str(count) for count in np.bincount(eras) if count] or ["0"]
    if len(counts) > 2:
        counts = [f"{len(eras)} in all"]
    return f"{STATE_NAMES[state]}\nn = {', '.join(counts)}"


def _name_eras(dates: list[str]) -> list[str]:
    if not dates:
        return ["All"]
    between = [f"{start} to {end}" for start, end in pairwise(dates)]
    return [f"Before {dates[0]}", *between, f"After {dates[-1]}"]
