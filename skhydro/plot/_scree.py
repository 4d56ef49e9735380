"""The variance of each component or factor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.decomposition import PCA

from skhydro._utils._steps import find_step
from skhydro.cavitation import SurveyFeatureSelector
from skhydro.damage import FactorIndicatorSelector
from skhydro.plot._drawing._components import choose_components
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._inputs import as_vector
from skhydro.plot._drawing._style import (
    BLUE,
    RED,
    add_legend,
    label_axes,
    note_if_empty,
    whole_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The selectors count components from 0, and name factors from 1.
_FIRST = {"component": 0, "factor": 1}
_SHOWN = 20


class ScreeDisplay(Display):
    """The largest eigenvalues, with those in use marked.

    Parameters
    ----------
    eigenvalues : array-like of shape (n_components,)
        Largest first.
    chosen : list of int, default=()
        Positions of those in use.
    kind : {"component", "factor"}, default="component"
        Components are numbered from 0 and factors from 1, as the selectors do.
    total : float, default=None
        The whole variance. None means the sum of the eigenvalues.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.plot import ScreeDisplay
    >>> display = ScreeDisplay([3.0, 0.6, 0.4], chosen=[0]).plot(Figure().subplots())
    >>> display.ax_.get_legend().get_texts()[0].get_text()
    'In use: 75 % of the variance'
    """

    def __init__(
        self,
        eigenvalues: ArrayLike,
        *,
        chosen: Sequence[int] = (),
        kind: str = "component",
        total: float | None = None,
    ) -> None:
        self.eigenvalues = as_vector(eigenvalues, "eigenvalues")
        if kind not in _FIRST:
            raise ValueError(f"kind must be 'component' or 'factor', got {kind!r}.")
        n = len(self.eigenvalues)
        self.chosen = choose_components(chosen, n, 0) if np.size(chosen) else []
        self.kind = kind
        self.total = float(np.nansum(self.eigenvalues)) if total is None else total

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Axes | None = None) -> Self:
        """Draw the scree of a fitted model.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.SurveyFeatureSelector`,
            :class:`~skhydro.FactorIndicatorSelector` or `PCA`, or a pipeline that
            holds one.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : ScreeDisplay
            The picture, drawn.
        """
        step, _ = find_step(
            estimator, SurveyFeatureSelector, FactorIndicatorSelector, PCA
        )
        if isinstance(step, FactorIndicatorSelector):
            factors = range(step.n_factors_)
            return cls(step.eigenvalues_, chosen=factors, kind="factor").plot(ax)
        variances = step.explained_variance_
        if isinstance(step, SurveyFeatureSelector):
            # Of a blend, those that make up a twentieth of it, and its largest part.
            shares = step.component_weights_**2
            chosen = np.flatnonzero(shares >= min(0.05, float(shares.max()))).tolist()
            return cls(variances, chosen=chosen).plot(ax)
        total = variances.sum() / step.explained_variance_ratio_.sum()
        return cls(variances, chosen=range(len(variances)), total=total).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 8.0, 3.6

    def _draw(self, ax: Axes) -> list[Axes]:
        values = self.eigenvalues[: max(_SHOWN, max(self.chosen, default=0) + 4)]
        numbers = np.arange(len(values)) + _FIRST[self.kind]
        ax.plot(numbers, values, "o-", color=BLUE, mfc="white", ms=5, linewidth=1)
        if self.chosen:
            share = 100 * np.nansum(values[self.chosen]) / (self.total or 1)
            style: dict[str, Any] = {"label": f"In use: {share:.3g} % of the variance"}
            marks = numbers[self.chosen], values[self.chosen]
            add_legend(ax, ax.plot(*marks, "D", color=RED, markersize=7, **style))
        name = self.kind.capitalize()
        if len(values) < len(self.eigenvalues):
            name += f" (the first {len(values)} of {len(self.eigenvalues)})"
        label_axes(ax, name, "Eigenvalue (variance)")
        note_if_empty(ax, values)
        whole_ticks(ax.xaxis)
        ax.set_ylim(bottom=-0.03 * float(np.nanmax(values, initial=1e-12)))
        return [ax]
