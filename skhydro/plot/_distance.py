"""The distance from the baseline over time, with its threshold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhydro.plot._drawing._display import Display, split
from skhydro.plot._drawing._distance_panels import (
    FLAGGED,
    check_distances,
    draw_threshold,
    measure_distances,
    prepare_panels,
)
from skhydro.plot._drawing._style import BLUE, add_legend
from skhydro.plot._drawing._thinning import draw_line, draw_points
from skhydro.plot._drawing._time_axis import TimeAxis, row_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DistanceDisplay(Display):
    """The Mahalanobis distance of each block, with the threshold and the labels.

    A detector's threshold labelled its ramp, and its classifier labels the blocks, so
    a block near the threshold can be marked on either side of it.

    Parameters
    ----------
    distance : array-like of shape (n_blocks,) or (n_blocks, n_groups)
        Each column gets a panel.
    threshold : float or array-like of shape (n_groups,), default=None
        The threshold of all columns, or of each.
    labels : array-like of shape (n_blocks,), default=None
        +1 or True marks a block as cavitating. None marks those above the threshold,
        and does not call them cavitation.
    times : array-like of shape (n_blocks,), default=None
        Dates or seconds. None takes an index of times, or else counts the blocks.
    names : list of str, default=None
        A name for each column.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro import make_cavitation_pipeline, make_ramp
    >>> from skhydro.plot import DistanceDisplay
    >>> blocks, ax = make_ramp(fs=500, random_state=0).blocks, Figure().subplots()
    >>> model = make_cavitation_pipeline(500, [(50, 90)]).fit(blocks)
    >>> DistanceDisplay.from_estimator(model, blocks, ax=ax).distance.shape
    (100, 1)
    """

    def __init__(
        self,
        distance: ArrayLike,
        *,
        threshold: ArrayLike | None = None,
        labels: ArrayLike | None = None,
        times: ArrayLike | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self.distance, self.threshold, self.labels, self.names = check_distances(
            distance, threshold, labels, names
        )
        self.times = row_times(times, distance, len(self.distance))

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        threshold: ArrayLike | None = None,
        times: ArrayLike | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Apply a model, and draw its distances.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.CavitationDetector`,
            :class:`~skhydro.KMeansAutoLabeler`, :class:`~skhydro.ThresholdClassifier`
            or :class:`~skhydro.MahalanobisScorer`, or a pipeline that holds one, as
            those for cavitation and for orbits do.
        X : array-like
            The estimator's input.
        threshold : float or array-like of shape (n_groups,), default=None
            An alarm level, which takes the place of the model's threshold and labels.
        times
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : DistanceDisplay
            The picture, drawn.
        """
        found = measure_distances(estimator, X)._asdict()
        if threshold is not None:
            found |= {"threshold": threshold, "labels": None}
        return cls(**found, times=row_times(times, X, len(found["distance"]))).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 9.0, max(4.0, 0.6 + 1.6 * len(self.names))

    def _draw(self, ax: Axes) -> list[Axes]:
        panels = split(ax, [1] * len(self.names))
        prepare_panels(panels, self.distance, self.names)
        time = TimeAxis(self.times, len(self.distance))
        time.format(panels[-1].xaxis)
        x = time.x[time.order]
        for column, panel in enumerate(panels):
            y = self.distance[time.order, column]
            handles = [draw_line(panel, x, y, color=BLUE, label="Distance")]
            flagged, meaning = None, "Cavitation"
            if self.labels is not None:
                flagged = self.labels[time.order] > 0
            elif self.threshold is not None:
                flagged, meaning = y > self.threshold[column], "Above it"
            marks = []
            if flagged is not None:
                label = f"{meaning}: {flagged.sum()} of {np.isfinite(y).sum()}"
                marks = [
                    draw_points(panel, x[flagged], y[flagged], label=label, **FLAGGED)
                ]
            add_legend(
                panel, handles + draw_threshold(panel, self.threshold, column) + marks
            )
        return panels
