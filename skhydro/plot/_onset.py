"""The rise of band levels over time, with the watches and alarms that it gave."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._steps import reach_step
from skhydro.damage import OnsetDetector
from skhydro.plot._drawing._display import Display, split
from skhydro.plot._drawing._inputs import check_length
from skhydro.plot._drawing._style import (
    BLACK,
    BLUE,
    GREEN,
    LIGHT,
    ORANGE,
    PURPLE,
    RED,
    add_legend,
    label_axes,
    note_if_empty,
    shorten,
)
from skhydro.plot._drawing._thinning import draw_line, draw_points
from skhydro.plot._drawing._time_axis import TimeAxis, row_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND_COLOURS = (BLUE, GREEN, PURPLE)
_STATES = {
    "not judged": (LIGHT, "X"),
    "ok": (GREEN, "o"),
    "watch": (ORANGE, "^"),
    "alarm": (RED, "s"),
}


class OnsetDisplay(Display):
    """The bands that rose most and the mean of all bands, above each snapshot's state.

    Parameters
    ----------
    rise : DataFrame of shape (n_snapshots, n_bands)
        Each band's rise in dB, from :meth:`skhydro.OnsetDetector.rise`.
    states : array-like of shape (n_snapshots,)
        The ``state`` column of :meth:`skhydro.OnsetDetector.assess`.
    times : array-like of shape (n_snapshots,), default=None
        Dates or seconds. None takes an index of times, or else counts the snapshots.

    Examples
    --------
    >>> import numpy as np
    >>> from matplotlib.figure import Figure
    >>> from skhydro import OnsetDetector
    >>> from skhydro.plot import OnsetDisplay
    >>> levels = np.random.default_rng(0).lognormal(0, 0.03, (30, 8))
    >>> levels[20:, 5] *= 2
    >>> detector = OnsetDetector().fit(levels[:10])
    >>> display = OnsetDisplay.from_estimator(detector, levels, ax=Figure().subplots())
    >>> display.axes_[0].get_legend().get_texts()[0].get_text()
    'x5'
    """

    def __init__(
        self, rise: pd.DataFrame, states: ArrayLike, *, times: ArrayLike | None = None
    ) -> None:
        self.rise = pd.DataFrame(rise)
        self.states = pd.Series(np.asarray(states))
        check_length(self.states, "states", len(self.rise))
        self.times = row_times(times, self.rise, len(self.rise))

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        times: ArrayLike | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Judge a history of snapshots, and draw it.

        Parameters
        ----------
        estimator : OnsetDetector or Pipeline
            A fitted detector, or a pipeline that ends in one.
        X : array-like
            The estimator's input, in time order.
        times
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : OnsetDisplay
            The picture, drawn.
        """
        estimator, X = reach_step(estimator, X, OnsetDetector)
        states = estimator.assess(X)["state"]
        return cls(estimator.rise(X), states, times=times).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 9.0, 4.8

    def _draw(self, ax: Axes) -> list[Axes]:
        upper, lower = split(ax, [3.5, 1])
        time = TimeAxis(self.times, len(self.rise), "Snapshot")
        time.format(lower.xaxis)
        x, rise = time.x[time.order], self.rise.iloc[time.order]

        def line(values: pd.Series, **style: Any) -> Any:
            # Snapshots are seldom evenly spaced, so only unjudged ones break a line.
            return draw_line(
                upper, x, values.to_numpy(), np.zeros(len(x), bool), **style
            )

        # The lower of two neighbours, so that one knock does not choose the bands.
        held = rise.rolling(min(2, len(rise))).min().max().fillna(-np.inf)
        top = np.argsort(-held.to_numpy(), kind="stable")[: len(_BAND_COLOURS)]
        handles = [
            line(rise.iloc[:, band], color=colour, linewidth=1.1, label=name)
            for band, name, colour in zip(
                top, shorten(rise.columns[top], 32), _BAND_COLOURS, strict=False
            )
        ]
        handles.append(line(rise.mean(axis=1), color=BLACK, label="Mean of all bands"))
        label_axes(upper, y="Rise over the healthy level (dB)")
        note_if_empty(upper, rise.to_numpy())
        add_legend(upper, handles)

        states = self.states.where(self.states.isin(_STATES), "not judged")
        for height, (state, (colour, marker)) in enumerate(_STATES.items()):
            at = time.x[states == state]
            draw_points(lower, at, at * 0 + height, color=colour, marker=marker)
        lower.set_yticks(range(len(_STATES)), list(_STATES))
        lower.set_ylim(-0.6, len(_STATES) - 0.4)
        label_axes(lower)
        return [upper, lower]
