"""How each feature loads on the components or factors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhydro._utils._steps import find_step
from skhydro.cavitation import SurveyFeatureSelector
from skhydro.damage import FactorIndicatorSelector
from skhydro.plot._drawing._components import (
    check_features,
    choose_components,
    draw_bars,
    name_rows,
    size_for_rows,
)
from skhydro.plot._drawing._display import Display, split
from skhydro.plot._drawing._inputs import as_columns, as_names, as_vector, input_names
from skhydro.plot._drawing._style import (
    BLACK,
    add_legend,
    add_title,
    label_axes,
    note_if_empty,
    shorten,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SELECTORS = (SurveyFeatureSelector, FactorIndicatorSelector)
_COMPONENTS_SHOWN, _FACTORS_SHOWN = 3, 6


class LoadingsDisplay(Display):
    """A row for each feature, and a panel of loadings for each component or factor.

    Where the axes is too short to name every feature, and beyond 100, it shows the
    selected and then the most strongly loaded, and says so.

    Parameters
    ----------
    loadings : array-like of shape (n_features, n_components)
        Each column gets a panel.
    names : list of str, default=None
        The features' names. None takes the index of a frame.
    titles : list of str, default=None
        A heading for each column.
    selected : array-like of shape (n_features,), default=None
        True for the features kept.
    modules : array-like of shape (n_features,), default=None
        The length of each feature's loadings, for a last panel.
    threshold : float, default=None
        The module above which a feature is kept.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.plot import LoadingsDisplay
    >>> display = LoadingsDisplay([[0.9, 0.1], [-0.2, 0.8]], names=["AE1", "Acc1"])
    >>> [ax.get_title("left") for ax in display.plot(Figure().subplots()).axes_]
    ['Component 0', 'Component 1']
    """

    def __init__(
        self,
        loadings: ArrayLike,
        *,
        names: Sequence[str] | None = None,
        titles: Sequence[str] | None = None,
        selected: ArrayLike | None = None,
        modules: ArrayLike | None = None,
        threshold: float | None = None,
    ) -> None:
        self.loadings = as_columns(loadings, "loadings")
        n, n_components = self.loadings.shape
        self.names, self.selected = check_features(names, selected, loadings, n)
        if titles is None:
            titles = [f"Component {number}" for number in range(n_components)]
        self.titles = as_names(titles, "titles", n_components)
        self.modules = None if modules is None else as_vector(modules, "modules", n)
        self.threshold = threshold

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        components: Sequence[int] | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the loadings of a fitted selector.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.SurveyFeatureSelector` or
            :class:`~skhydro.FactorIndicatorSelector`, or a pipeline that holds one.
        components : list of int, default=None
            Positions in `loadings_`. None means the first three components and the
            erosive one, or the first six factors. An erosive score that blends
            components gets a last panel.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : LoadingsDisplay
            The picture, drawn.
        """
        step, _ = find_step(estimator, *_SELECTORS)
        loadings = step.loadings_
        extras: dict[str, Any] = {}
        total = loadings.shape[1]
        if isinstance(step, FactorIndicatorSelector):
            shown = choose_components(components, total, _FACTORS_SHOWN)
            more = f" of {total}" if len(shown) < total else ""
            titles = [f"Factor {k + 1}{more}" for k in shown]
            extras = {"modules": step.modules_, "threshold": step.threshold}
        elif np.count_nonzero(step.component_weights_) > 1:
            shown = choose_components(components, total, _COMPONENTS_SHOWN)
            titles = [*(f"Component {k}" for k in shown), "Erosive score"]
            loadings, shown = np.c_[loadings, step.correlations_], [*shown, total]
        else:
            erosive = step.component_
            shown = choose_components(components, total, _COMPONENTS_SHOWN, erosive)
            titles = [f"Component {k}" + "\n(erosive)" * (k == erosive) for k in shown]
        return cls(
            loadings[:, shown],
            names=input_names(estimator, *_SELECTORS),
            titles=titles,
            selected=step.support_,
            **extras,
        ).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        n_panels = len(self.titles) + (self.modules is not None)
        return size_for_rows(self.names, 2.4 + max(3.0, 1.5 * n_panels))

    def _draw(self, ax: Axes) -> list[Axes]:
        n_panels = len(self.titles) + (self.modules is not None)
        panels = split(ax, [1] * n_panels, across=True)
        strength = np.linalg.norm(np.nan_to_num(self.loadings), axis=1)
        # An oblique rotation can give loadings above 1.
        reach = 1.08 * np.nanmax(np.abs(self.loadings), initial=1)
        order = np.arange(len(self.names))
        rows = name_rows(panels[0], self.names, order, self.selected, strength)
        for panel, title, column in zip(
            panels, shorten(self.titles, 32), self.loadings.T, strict=False
        ):
            handles = draw_bars(panel, column, self.selected, rows)
            panel.set(xlim=(-reach, reach), xticks=[-1, 0, 1])
            label_axes(panel, "Loading")
            note_if_empty(panel, column)
            add_title(panel, title)
        if self.modules is not None:
            last = panels[-1]
            draw_bars(last, self.modules, self.selected, rows)
            last.set(xlim=(0, 1.04), xticks=[0, 0.5, 1])
            label_axes(last, "Module")
            add_title(last, "All factors")
            if self.threshold is not None:
                label = f"Threshold, {self.threshold:g}"
                line = last.axvline(
                    self.threshold, color=BLACK, ls="--", lw=1, label=label
                )
                handles.append(line)
        add_legend(panels[-1], handles)
        return panels
