"""Power, coloured by operating state."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhydro._utils._history import check_history, read_tag
from skhydro._utils._states import OperatingState as State
from skhydro._utils._steps import reach_step
from skhydro._utils._time import DAY
from skhydro._utils._typing import FloatArray, IntArray
from skhydro.operation import OperatingStateLabeler
from skhydro.plot._drawing._display import Display, split
from skhydro.plot._drawing._folding import fold_spikes
from skhydro.plot._drawing._history import STATE_NAMES, as_states, history_times
from skhydro.plot._drawing._inputs import as_vector
from skhydro.plot._drawing._style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    LIGHT,
    ORANGE,
    PURPLE,
    add_legend,
    add_title,
    label_axes,
    name_ticks,
    note_if_empty,
    shorten,
    with_unit,
)
from skhydro.plot._drawing._thinning import (
    draw_line,
    draw_points,
    find_gaps,
    usual_step,
)
from skhydro.plot._drawing._time_axis import TimeAxis, row_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {
    State.STEADY: BLUE,
    State.TRANSIENT: ORANGE,
    State.START_UP: GREEN,
    State.SHUT_DOWN: PURPLE,
    State.STOPPED: GREY,
    State.UNKNOWN: BLACK,
}
# With more changes of state than this, their lines would run together.
_MOST_CHANGES = 150
_MOST_BARS = 120


class OperatingStateDisplay(Display):
    """Power over time, coloured by state, above a strip with a row for each state.

    The legend gives each state's share of the rows. In a long record the power is drawn
    as dots, and the strip shows the share of the time in each state instead.

    Parameters
    ----------
    power : array-like of shape (n_samples,)
        Active power.
    states : array-like of shape (n_samples,)
        Values of :class:`~skhydro.OperatingState`.
    times : array-like of shape (n_samples,), default=None
        Dates or seconds. None takes an index of times, or else counts the rows.
    name : str, default=None
        The power tag's name.
    power_unit : str, default=None
        The unit of power.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro import OperatingStateLabeler, make_plant_history
    >>> from skhydro.plot import OperatingStateDisplay
    >>> history = make_plant_history(n_periods=2, random_state=0).history
    >>> labeler = OperatingStateLabeler("power").fit(history)
    >>> display = OperatingStateDisplay.from_estimator(
    ...     labeler, history, power_unit="MW", ax=Figure().subplots()
    ... )
    >>> display.axes_[0].get_ylabel()
    'Power (MW)'
    """

    def __init__(
        self,
        power: ArrayLike,
        states: ArrayLike,
        *,
        times: ArrayLike | None = None,
        name: str | None = None,
        power_unit: str | None = None,
    ) -> None:
        self.power = as_vector(power, "power")
        self.states = as_states(states, len(self.power))
        self.times = row_times(times, power, len(self.power))
        self.name = name
        self.power_unit = power_unit

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        power_unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Label a history, and draw it.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.OperatingStateLabeler`, or a pipeline that holds
            one.
        X : DataFrame or array-like of shape (n_samples, n_tags)
            The history.
        power_unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : OperatingStateDisplay
            The picture, drawn.
        """
        labeler, history = reach_step(estimator, X, OperatingStateLabeler)
        states, frame = labeler.predict(history), check_history(history)
        return cls(
            read_tag(frame, labeler._power_column),
            states,
            times=history_times(frame, labeler.interval),
            name=str(frame.columns[labeler._power_column]),
            power_unit=power_unit,
        ).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 10.0, 4.8

    def _draw(self, ax: Axes) -> list[Axes]:
        curve, strip = split(ax, [2.8, 1])
        time = TimeAxis(self.times, len(self.power), "Row")
        time.format(strip.xaxis)
        x, power = time.x[time.order], self.power[time.order]
        states = self.states[time.order]
        label_axes(curve, y=with_unit("Power", self.power_unit))
        label_axes(strip)
        if np.isfinite(power).any():
            running = np.isin(states, [State.STEADY, State.STOPPED]) & np.isfinite(
                power
            )
            usual = power[running] if (states[running] == State.STEADY).any() else power
            low, high = np.nanquantile(usual, [0.002, 0.998], method="nearest")
            fold_spikes(curve, power, min(low, 0), max(high, 0))
        if np.count_nonzero(np.diff(states)) > _MOST_CHANGES:
            handles = _draw_long(curve, strip, x, power, states, DAY * time.second)
        else:
            handles = _draw_short(curve, strip, x, power, states)
        note_if_empty(curve, power)
        add_title(curve, shorten([self.name or ""], 80)[0])
        add_legend(curve, handles)
        return [curve, strip]


def _draw_short(
    curve: Axes,
    strip: Axes,
    x: FloatArray,
    power: FloatArray,
    states: IntArray,
) -> list[Any]:
    """Draw the power as lines, above a row of bars for each state."""
    gaps = find_gaps(x)
    # This line joins the last row of one state to the first of the next.
    draw_line(curve, x, power, gaps, color=LIGHT, linewidth=0.6)
    starts = gaps | (np.diff(states, prepend=states[:1]) != 0)
    handles: list[Any] = []
    names: list[str] = []
    for state, rows, label in _each_state(states):
        style: dict[str, Any] = {"color": _COLOURS[state], "label": label}
        if state == State.STEADY:
            style |= {"linewidth": 2.0, "zorder": 3}
        handles.append(draw_line(curve, x[rows], power[rows], starts[rows], **style))
        level = np.full(len(rows), float(len(names)))
        bar = draw_line(strip, x[rows], level, starts[rows], color=_COLOURS[state])
        # The strokes at its points keep the shortest state in sight.
        bar.set(linewidth=7, solid_capstyle="butt", markevery=None)
        bar.set(marker="|", markersize=7, markeredgewidth=0.7)
        names.append(STATE_NAMES[state])
    name_ticks(strip.yaxis, names, size=8)
    strip.set_ylim(len(names) - 0.4, -0.6)
    return handles


def _draw_long(
    curve: Axes,
    strip: Axes,
    x: FloatArray,
    power: FloatArray,
    states: IntArray,
    day: float,
) -> list[Any]:
    """Draw the power as dots, above stacked shares of the time in each state."""
    # Whole days, or the hours of a daily cycle would beat against the bars.
    width = np.ptp(x) / _MOST_BARS or 1.0
    width = np.ceil(width / day) * day if width > day / 6 else width
    bars = ((x - x[0]) // width).astype(np.intp)
    edges = x[0] + width * np.arange(bars[-1] + 2)
    steps = np.diff(x, append=x[-1])
    steps = np.clip(steps, 1e-6 * width, 10 * usual_step(x) or width)
    total = np.bincount(bars, steps)
    handles, below = [], np.zeros(len(total))
    for state, rows, label in _each_state(states):
        style: dict[str, Any] = {"markersize": 1.2, "alpha": 0.5}
        if state == State.STEADY:
            style = {"markersize": 2.5, "zorder": 3}
        colour = _COLOURS[state]
        handles.append(
            draw_points(curve, x[rows], power[rows], color=colour, label=label, **style)
        )
        spent = np.bincount(bars[rows], steps[rows], len(total))
        above = below + 100 * spent / np.where(total, total, 1)
        shade = LIGHT if state == State.STOPPED else colour
        strip.stairs(above, edges, baseline=below, fill=True, color=shade, linewidth=0)
        below = above
    strip.set(ylim=(0, 100), ylabel="Time (%)")
    return handles


def _each_state(states: IntArray) -> Iterator[tuple[State, IntArray, str]]:
    """Yield each state that occurs, with its rows and its entry in the legend."""
    for state in _COLOURS:
        if len(rows := np.flatnonzero(states == state)):
            share = 100 * len(rows) / len(states)
            text = f"{share:.1f} %" if share >= 0.05 else "< 0.1 %"
            yield state, rows, f"{STATE_NAMES[state]}, {text}"
