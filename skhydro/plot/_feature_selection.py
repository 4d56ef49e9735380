"""Why a survey kept or dropped each feature: its correlation and its dispersion."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhydro._utils._steps import find_step
from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import amount
from skhydro.cavitation import SurveyFeatureSelector
from skhydro.plot._drawing._components import (
    check_features,
    draw_bars,
    name_rows,
    size_for_rows,
)
from skhydro.plot._drawing._display import Display, split
from skhydro.plot._drawing._inputs import as_vector, broadcast, input_names
from skhydro.plot._drawing._style import (
    BLACK,
    GREEN,
    RED,
    add_legend,
    label_axes,
    note_if_empty,
    plain_log_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EXTREMES = (("least", GREEN, "o", ":"), ("most", RED, "^", "-."))


class FeatureSelectionDisplay(Display):
    """Each feature's correlation with the erosive component, beside its dispersion.

    The closest features come first. A good one reaches past the dashed line, and has
    both dispersions left of their limits. Rows are cut as in :class:`LoadingsDisplay`.

    Parameters
    ----------
    correlations : array-like of shape (n_features,)
        With the erosive component.
    dispersions : array-like of shape (n_features, 2), default=None
        Of the z-scores, at the conditions of least and of most cavitation.
    names : list of str, default=None
        The features' names. None takes the index of a series.
    selected : array-like of shape (n_features,), default=None
        True for the features kept.
    min_correlation : float, default=None
        The least size of correlation that passes.
    dispersion_limits : array-like of shape (2,), default=None
        The most dispersion that passes, at each of the two conditions.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.plot import FeatureSelectionDisplay
    >>> display = FeatureSelectionDisplay([0.4, -0.95], names=["PP1", "AE1"])
    >>> [t.get_text() for t in display.plot(Figure().subplots()).ax_.get_yticklabels()]
    ['AE1', 'PP1']
    """

    def __init__(
        self,
        correlations: ArrayLike,
        dispersions: ArrayLike | None = None,
        *,
        names: Sequence[str] | None = None,
        selected: ArrayLike | None = None,
        min_correlation: float | None = None,
        dispersion_limits: ArrayLike | None = None,
    ) -> None:
        self.correlations = as_vector(correlations, "correlations")
        n, unknown = len(self.correlations), [np.nan, np.nan]
        self.names, self.selected = check_features(names, selected, correlations, n)
        dispersions = unknown if dispersions is None else dispersions
        self.dispersions = broadcast(dispersions, "dispersions", (n, 2))
        self.min_correlation = min_correlation
        limits = unknown if dispersion_limits is None else dispersion_limits
        self.dispersion_limits = as_vector(limits, "dispersion_limits", 2)

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Axes | None = None) -> Self:
        """Draw the two tests of a fitted selector.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.SurveyFeatureSelector`, or a pipeline that holds
            one.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : FeatureSelectionDisplay
            The picture, drawn.
        """
        step, _ = find_step(estimator, SurveyFeatureSelector)
        return cls(
            step.correlations_,
            step.dispersions_,
            names=input_names(estimator, SurveyFeatureSelector),
            selected=step.support_,
            min_correlation=step.min_correlation_,
            dispersion_limits=step.dispersion_limits_,
        ).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return size_for_rows(self.names, 8.4)

    def _draw(self, ax: Axes) -> list[Axes]:
        measured = np.isfinite(self.dispersions).any()
        panels = split(ax, [1, 1] if measured else [1], across=True)
        left, strength = panels[0], np.abs(self.correlations)
        order = np.argsort(-strength, kind="stable")
        rows = name_rows(left, self.names, order, self.selected, strength)
        handles = draw_bars(left, self.correlations, self.selected, rows)
        signs = [1, -1] if (self.correlations[rows] < 0).any() else [1]
        if self.min_correlation is not None:
            least = self.min_correlation
            style: dict[str, Any] = {"color": BLACK, "linestyle": "--", "linewidth": 1}
            style["label"] = f"Least correlation, {amount(least)}"
            handles += [left.axvline(sign * least, **style) for sign in signs][:1]
        left.set_xlim(min(0, 1.04 * signs[-1]), 1.04)
        label_axes(left, "Correlation with\nthe erosive score")

        note_if_empty(left, self.correlations)
        if measured:
            handles += self._draw_dispersions(panels[1], self.dispersions[rows])
        add_legend(panels[-1], handles)
        return panels

    def _draw_dispersions(self, ax: Axes, dispersions: FloatArray) -> list[Any]:
        handles = []
        for (extreme, colour, marker, dashes), values, limit in zip(
            _EXTREMES, dispersions.T, self.dispersion_limits, strict=True
        ):
            label, rows = f"With {extreme} cavitation", np.arange(len(values))
            handles += ax.plot(values, rows, marker, color=colour, ms=4.5, label=label)
            if not np.isnan(limit):
                label = f"Its limit, {amount(limit)}"
                handles.append(ax.axvline(limit, color=colour, ls=dashes, label=label))
        known = dispersions[np.isfinite(dispersions)]
        if len(known) and 0 < 10 * known.min() < known.max():
            ax.set_xscale("log")
            plain_log_ticks(ax.xaxis)
        label_axes(ax, "Dispersion\n(z-score)")

        return handles
