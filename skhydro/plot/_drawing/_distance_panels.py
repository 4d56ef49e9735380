"""Distances, thresholds and labels: read from a model, and drawn in a panel."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skhydro._utils._steps import reach_step
from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import amount
from skhydro.cavitation import (
    CavitationDetector,
    KMeansAutoLabeler,
    MahalanobisScorer,
    ThresholdClassifier,
)
from skhydro.plot._drawing._inputs import (
    as_columns,
    as_names,
    as_vector,
    broadcast,
    input_names,
)
from skhydro.plot._drawing._style import (
    BLACK,
    RED,
    add_title,
    label_axes,
    note_if_empty,
    plain_log_ticks,
    shorten,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

FLAGGED: dict[str, Any] = {"color": RED, "marker": "^", "markersize": 5.5}
_KINDS = (CavitationDetector, KMeansAutoLabeler, ThresholdClassifier, MahalanobisScorer)
# Beyond this, a linear axis would press the quiet rows and the threshold flat.
_LINEAR_UP_TO = 30


class Distances(NamedTuple):
    """A column of distances for each panel, with what was decided from them."""

    distance: FloatArray
    threshold: FloatArray | None
    labels: FloatArray | None
    names: list[str]


def check_distances(
    distance: Any, threshold: Any, labels: Any, names: Any
) -> Distances:
    """Return the arguments of a Display as arrays."""
    names = getattr(distance, "columns", None) if names is None else names
    distance = as_columns(distance, "distance")
    n_rows, n_columns = distance.shape
    if threshold is not None:
        threshold = broadcast(threshold, "threshold", (n_columns,))
    if labels is not None:
        labels = as_vector(labels, "labels", n_rows)
        if not np.isin(labels[~np.isnan(labels)], (-1, 0, 1)).all():
            raise ValueError("labels must be +1 for cavitation, and -1 or 0 for none.")
    return Distances(distance, threshold, labels, as_names(names, "names", n_columns))


def measure_distances(estimator: Any, X: Any) -> Distances:
    """Apply a detector, a threshold on distances, or a bare scorer."""
    step, features = reach_step(estimator, X, *_KINDS)
    threshold, labels, names = None, None, None
    if isinstance(step, MahalanobisScorer):
        distance = np.asarray(step.transform(features))[:, : len(step.groups_)]
        names = step.group_names_
    else:
        labels = step.decision_function(features) > 0
        if isinstance(step, CavitationDetector):
            distance = np.asarray(step.transform(features))[:, :1]
            threshold = getattr(step.labeler_, "threshold_", None)
            if threshold is not None:
                threshold = step.scorer_.unstandardize([threshold])[0]
        else:
            distance, threshold = np.asarray(features), step.threshold_
            if len(threshold) > 1:
                names = input_names(estimator, *_KINDS)
    return check_distances(distance, threshold, labels, names)


def prepare_panels(panels: list[Axes], distance: FloatArray, names: list[str]) -> None:
    """Give each column's panel its scale and its labels."""
    from matplotlib.ticker import SymmetricalLogLocator

    for ax, column, name in zip(panels, distance.T, shorten(names, 80), strict=False):
        if (column > _LINEAR_UP_TO).any():
            ax.set_yscale("symlog", linthresh=1, linscale=0.4)
            plain_log_ticks(ax.yaxis)
            steps = np.arange(2.0, 10).tolist()
            ax.yaxis.set_minor_locator(SymmetricalLogLocator(None, steps, 1, 10))
        kind = "Standardised" if (column < 0).any() else "Mahalanobis"
        label_axes(ax, y=f"{kind}\ndistance" if len(names) > 1 else f"{kind} distance")
        add_title(ax, name)
        note_if_empty(ax, column)


def draw_threshold(ax: Axes, threshold: FloatArray | None, column: int) -> list[Line2D]:
    """Draw a column's threshold, if it has one, and start the axis at zero."""
    lines = []
    if threshold is not None and not np.isnan(level := threshold[column]):
        label = f"Threshold, {amount(level)}"
        lines = [ax.axhline(level, color=BLACK, linestyle="--", lw=1, label=label)]
        ax.update_datalim([(0, level)], updatex=False)
    if ax.dataLim.y0 >= 0:
        ax.update_datalim([(0, 0)], updatex=False)
        ax.autoscale_view()
        ax.set_ylim(bottom=0)
    return lines
