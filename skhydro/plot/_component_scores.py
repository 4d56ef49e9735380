"""Each component's score against the operating condition."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._steps import find_step
from skhydro.cavitation import SurveyFeatureSelector
from skhydro.plot._drawing._components import choose_components
from skhydro.plot._drawing._conditions import name_conditions, place_conditions
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._inputs import as_columns, as_vector
from skhydro.plot._drawing._style import (
    BLACK,
    ORANGE,
    add_legend,
    label_axes,
    note_if_empty,
    series_style,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = 4


class ComponentScoresDisplay(Display):
    """The mean score of the leading components at each operating condition.

    The erosive component is the one that is high where the runner erodes. Its number
    here is the selector's `component`.

    Parameters
    ----------
    conditions : array-like of shape (n_conditions,)
        Loads, or names.
    scores : array-like of shape (n_conditions, n_components)
        Mean standardised scores.
    components : list of int, default=None
        The columns to draw. None means the first four, and `erosive`.
    erosive : int, default=None
        The column that is taken as erosive cavitation.
    blend : array-like of shape (n_conditions,), default=None
        An erosive score that blends the components, to draw beside them.
    erosive_range : (low, high), default=None
        The loads at which the runner is known to erode.
    load_unit : str, default=None
        The unit of load.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.plot import ComponentScoresDisplay
    >>> scores = [[-1.0, 1.2], [1.4, -0.3], [-0.4, -0.9]]
    >>> display = ComponentScoresDisplay(
    ...     [30, 65, 85], scores, erosive=0, load_unit="MW"
    ... )
    >>> display.plot(Figure().subplots()).ax_.get_xlabel()
    'Operating condition (MW)'
    """

    def __init__(
        self,
        conditions: ArrayLike,
        scores: ArrayLike,
        *,
        components: Sequence[int] | None = None,
        erosive: int | None = None,
        blend: ArrayLike | None = None,
        erosive_range: ArrayLike | None = None,
        load_unit: str | None = None,
    ) -> None:
        self.conditions = pd.Series(conditions)
        self.scores = as_columns(scores, "scores", len(self.conditions))
        total = self.scores.shape[1]
        if erosive is not None and erosive not in range(total):
            raise ValueError(f"erosive={erosive!r}, but scores has {total} column(s).")
        self.components = choose_components(components, total, _SHOWN, erosive)
        self.erosive = erosive
        n = len(self.conditions)
        self.blend = None if blend is None else as_vector(blend, "blend", n)
        self.erosive_range = (
            None
            if erosive_range is None
            else as_vector(erosive_range, "erosive_range", 2)
        )
        self.load_unit = load_unit

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        components: Sequence[int] | None = None,
        load_unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the scores of a selector that was fitted with operating conditions.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.SurveyFeatureSelector`, or a pipeline that holds
            one.
        components, load_unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : ComponentScoresDisplay
            The picture, drawn.
        """
        step, _ = find_step(estimator, SurveyFeatureSelector)
        if not len(step.conditions_):
            raise ValueError(
                "The selector was fitted without operating conditions. Pass them as y."
            )
        blended = np.count_nonzero(step.component_weights_) > 1
        conditions, erosive_range = step.conditions_, step.erosive_range
        if conditions.ndim == 2:
            # Several variables share no axis, so each combination gets a name.
            conditions = [" / ".join(map(_name, row)) for row in conditions]
            erosive_range = load_unit = None
        return cls(
            conditions,
            step.condition_scores_,
            components=components,
            erosive=None if blended else step.component_,
            blend=step.erosive_scores_ if blended else None,
            erosive_range=erosive_range,
            load_unit=load_unit,
        ).plot(ax)

    def _draw(self, ax: Axes) -> list[Axes]:
        x, names = place_conditions(self.conditions)
        order = np.argsort(x)
        handles: list[Any] = []
        for number, component in enumerate(self.components):
            style = series_style(number)
            style.update(linewidth=1.0, markersize=4, label=f"Component {component}")
            if component == self.erosive:
                style |= {"linewidth": 2.5, "markersize": 6, "zorder": 3}
                style["label"] += ",\ntaken as erosive"
            handles += ax.plot(x[order], self.scores[order, component], **style)
        if self.blend is not None:
            bold: dict[str, Any] = {"color": BLACK, "linewidth": 2.5, "zorder": 1.9}
            handles += ax.plot(
                x[order], self.blend[order], label="Erosive score", **bold
            )
        if self.erosive_range is not None:
            shade: dict[str, Any] = {"color": ORANGE, "alpha": 0.2, "linewidth": 0}
            handles.append(
                ax.axvspan(*self.erosive_range, label="Known to erode", **shade)
            )
        condition = with_unit("Operating condition", self.load_unit)
        label_axes(ax, condition, "Mean score (standard deviations)")
        note_if_empty(ax, self.scores)
        name_conditions(ax, names)
        add_legend(ax, handles)
        return [ax]


def _name(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
