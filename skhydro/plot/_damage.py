"""Predicted damage against the damage that was measured, or assumed from age."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._typing import BoolArray
from skhydro._utils._wording import amount
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._inputs import as_vector, check_length
from skhydro.plot._drawing._style import (
    BLACK,
    add_legend,
    add_title,
    label_axes,
    note_if_empty,
    series_style,
    shorten,
    with_unit,
)
from skhydro.plot._drawing._thinning import draw_line, draw_points
from skhydro.plot._drawing._time_axis import TimeAxis, row_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RUNS = 12
_KINDS = ("scatter", "history")


class DamageDisplay(Display):
    """Predicted damage against the given, or both of them over time.

    The heading sets the RMSE beside that of always answering the mean of these rows.
    Rows that a model was trained on flatter it: draw runs that it has not seen.

    Parameters
    ----------
    y_true : array-like of shape (n_rows,) or None
        The true damage. Only a history can do without.
    y_pred : array-like of shape (n_rows,)
        The predicted damage.
    kind : {"scatter", "history"}, default="scatter"
        One against the other, or both over time.
    runs : array-like of shape (n_rows,), default=None
        The run of each row. Up to twelve get a marker of their own.
    times : array-like of shape (n_rows,), default=None
        Dates or seconds, for a history. None takes an index of times, or else counts
        the rows.
    unit : str, default=None
        The unit of measured damage. None means the index that follows from age.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.plot import DamageDisplay
    >>> display = DamageDisplay.from_predictions(
    ...     [0.0, 1.0], [0.1, 0.9], ax=Figure().subplots()
    ... )
    >>> display.ax_.get_title("left")
    'RMSE 0.1, against 0.5 for the mean'
    """

    def __init__(
        self,
        y_true: ArrayLike | None,
        y_pred: ArrayLike,
        *,
        kind: str = "scatter",
        runs: ArrayLike | None = None,
        times: ArrayLike | None = None,
        unit: str | None = None,
    ) -> None:
        if kind not in _KINDS:
            raise ValueError(f"kind must be one of {_KINDS}, got {kind!r}.")
        if y_true is None and kind == "scatter":
            raise ValueError("Give the true damage, or pass kind='history'.")
        self.y_pred = as_vector(y_pred, "y_pred")
        n = len(self.y_pred)
        self.y_true = as_vector(
            np.full(n, np.nan) if y_true is None else y_true, "y_true", n
        )
        self.kind = kind
        self.runs = pd.Series(np.zeros(n) if runs is None else runs)
        check_length(self.runs, "runs", n)
        self.times = row_times(times, y_pred if y_true is None else y_true, n)
        self.unit = unit

    @classmethod
    def from_predictions(
        cls,
        y_true: ArrayLike | None,
        y_pred: ArrayLike,
        *,
        kind: str = "scatter",
        runs: ArrayLike | None = None,
        times: ArrayLike | None = None,
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw predictions, such as those of `cross_val_predict` by run.

        Parameters
        ----------
        y_true, y_pred, kind, runs, times, unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : DamageDisplay
            The picture, drawn.
        """
        return cls(y_true, y_pred, kind=kind, runs=runs, times=times, unit=unit).plot(
            ax
        )

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike | None = None,
        *,
        kind: str = "scatter",
        runs: ArrayLike | None = None,
        times: ArrayLike | None = None,
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Predict the damage, and draw it.

        Parameters
        ----------
        estimator : estimator
            A fitted regressor, as from :func:`~skhydro.make_damage_pipeline`.
        X : array-like
            The estimator's input.
        y : array-like of shape (n_rows,), default=None
            The true damage.
        kind, runs, times, unit, ax
            As for `from_predictions`.

        Returns
        -------
        display : DamageDisplay
            The picture, drawn.
        """
        predicted = estimator.predict(X)
        times = row_times(times, X, len(predicted))
        return cls(y, predicted, kind=kind, runs=runs, times=times, unit=unit).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return (6.6, 4.8) if self.kind == "scatter" else (9.0, 4.0)

    def _draw(self, ax: Axes) -> list[Axes]:
        quantity = with_unit("damage", self.unit) if self.unit else "damage index"
        if self.kind == "scatter":
            handles = self._draw_scatter(ax)
            given = f"Measured {quantity}" if self.unit else "Damage index from age"
            label_axes(ax, given, f"Predicted {quantity}")
        else:
            label_axes(ax, y=f"D{quantity[1:]}")
            handles = self._draw_history(ax)
        errors = self.y_pred - self.y_true
        note_if_empty(ax, errors if self.kind == "scatter" else self.y_pred)
        if (known := np.isfinite(errors)).any():
            rmse = amount(np.sqrt(np.mean(errors[known] ** 2)), self.unit)
            spread = amount(float(self.y_true[known].std()))
            add_title(ax, f"RMSE {rmse}, against {spread} for the mean")
        add_legend(ax, handles)
        return [ax]

    def _series(self) -> list[tuple[BoolArray, dict[str, Any]]]:
        """Return the rows of each run, and their style."""
        codes, runs = pd.factorize(self.runs, use_na_sentinel=False)
        names = [n if isinstance(n, str) else f"Run {n}" for n in runs]
        if not 1 < len(names) <= _MOST_RUNS:
            codes, names = np.zeros_like(codes), ["Predicted"]
        return [
            (codes == code, {**series_style(code), "label": name, "markersize": 4.5})
            for code, name in enumerate(shorten(names, 28))
        ]

    def _draw_scatter(self, ax: Axes) -> list[Any]:
        handles = [
            draw_points(ax, self.y_true[rows], self.y_pred[rows], **style)
            for rows, style in self._series()
        ]
        both = np.r_[self.y_true, self.y_pred]
        if np.isfinite(both).any():
            ends = [np.nanmin(both), np.nanmax(both)]
            handles += ax.plot(
                ends, ends, "--", color=BLACK, linewidth=1, label="Exact"
            )
        ax.set_aspect("equal", adjustable="datalim")
        return handles

    def _draw_history(self, ax: Axes) -> list[Any]:
        time = TimeAxis(self.times, len(self.y_pred), "Row")
        time.format(ax.xaxis)
        handles = [
            draw_points(ax, time.x[rows], self.y_pred[rows], **style)
            for rows, style in self._series()
        ]
        if np.isfinite(self.y_true).any():
            label = "Measured" if self.unit else "From age"
            runs = pd.factorize(self.runs)[0][time.order]
            # Runs may go on at the same time, so each gets a line of its own.
            each = [time.order[runs == run] for run in np.unique(runs)]
            handles += [
                draw_line(ax, time.x[rows], self.y_true[rows], color=BLACK, label=label)
                for rows in each
            ][:1]
        return handles
