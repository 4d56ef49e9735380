"""Cavitation intensity, added up over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._steps import list_steps
from skhydro._utils._validation import check_blocks
from skhydro._utils._wording import amount
from skhydro.cavitation import MahalanobisScorer
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._distance_panels import measure_distances
from skhydro.plot._drawing._inputs import as_vector, broadcast
from skhydro.plot._drawing._style import RED, add_title, label_axes, note_if_empty
from skhydro.plot._drawing._thinning import draw_line, find_gaps, usual_step
from skhydro.plot._drawing._time_axis import TimeAxis, in_seconds, row_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CumulativeIntensityDisplay(Display):
    """The running sum of distance times block time, over the blocks that cavitate.

    The slope is the intensity. It is relative to one baseline, and is no erosion rate.

    Parameters
    ----------
    intensity : array-like of shape (n_blocks,)
        The distance where a block cavitates, and 0 elsewhere. NaN adds nothing, and
        is counted in the heading.
    duration : float or array-like of shape (n_blocks,)
        The seconds that a block stands for. For blocks that overlap, that is the step
        from one to the next.
    times : array-like of shape (n_blocks,), default=None
        When each block starts, as dates or seconds. None takes an index of times, or
        else lays the blocks end to end.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.plot import CumulativeIntensityDisplay
    >>> display = CumulativeIntensityDisplay([0, 10, 30, 0], duration=0.5)
    >>> display.plot(Figure().subplots()).ax_.get_title("left")
    'Total 20, from 2 of 4 blocks'
    """

    def __init__(
        self,
        intensity: ArrayLike,
        *,
        duration: ArrayLike,
        times: ArrayLike | None = None,
    ) -> None:
        self.intensity = as_vector(intensity, "intensity")
        self.duration = broadcast(duration, "duration", self.intensity.shape)
        if not (self.duration > 0).all():
            raise ValueError("duration must be a positive number of seconds.")
        self.times = row_times(times, intensity, len(self.intensity))

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        duration: ArrayLike | None = None,
        times: ArrayLike | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Apply a model, and add up its intensity.

        Parameters
        ----------
        estimator, X
            As for :meth:`DistanceDisplay.from_estimator`, but a model that gives labels
            from one distance.
        duration : float or array-like of shape (n_blocks,), default=None
            As for the class. None means the length of a block at the model's sampling
            rate, or the usual step of `times` if that is shorter.
        times
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : CumulativeIntensityDisplay
            The picture, drawn.
        """
        distance, _, labels, _ = measure_distances(estimator, X)
        if labels is None or distance.shape[1] > 1:
            raise ValueError(
                "Intensity needs a model that gives labels from one distance, as "
                "make_cavitation_pipeline does."
            )
        for step in list_steps(estimator):
            if isinstance(step, MahalanobisScorer):
                # Intensity is of the distance itself, which is never negative.
                distance = step.unstandardize(distance)
        index = row_times(times, X, len(distance))
        if duration is None:
            duration = _block_time(estimator, X, index)
        return cls(distance[:, 0] * labels, duration=duration, times=index).plot(ax)

    def _draw(self, ax: Axes) -> list[Axes]:
        times = self.times
        if times is None:
            times = pd.Index(np.cumsum(self.duration) - self.duration)
        time = TimeAxis(times, len(times))
        time.format(ax.xaxis)
        starts, seconds = time.x[time.order], self.duration[time.order]
        gain = self.intensity[time.order] * seconds
        after = np.nancumsum(gain)
        ends = np.minimum(starts + seconds * time.second, np.r_[starts[1:], np.inf])
        gaps = find_gaps(starts) & (self.times is not None)
        # Each block rises from the total before it to the total after it.
        draw_line(
            ax,
            np.c_[starts, ends].ravel(),
            np.c_[after - gain, np.where(np.isnan(gain), np.nan, after)].ravel(),
            np.c_[gaps, np.zeros_like(gaps)].ravel(),
            color=RED,
            linewidth=2,
        )
        note_if_empty(ax, gain)
        label_axes(ax, y="Cumulative intensity (distance × s)")
        if not np.nansum(np.abs(gain)):
            ax.set_ylim(-0.05, 1)
        n_known = np.isfinite(gain).sum()
        title = f"Total {amount(np.nansum(gain))}, from "
        title += f"{(np.abs(gain) > 0).sum()} of {n_known} blocks"
        if n_missing := len(times) - n_known:
            title += f"; {n_missing} more lack a value or a time"
        add_title(ax, title)
        return [ax]


def _block_time(estimator: Any, X: Any, times: pd.Index | None) -> float:
    """Return the seconds that each block of `X` stands for."""
    first = list_steps(estimator)[0]
    fs = getattr(first, "fs", None)
    if fs is None or getattr(first, "frequencies", None) is not None:
        raise ValueError(
            "The model does not say how long a block lasts. Pass duration, in seconds."
        )
    length = float(check_blocks(X).shape[2] / fs)
    if times is None:
        return length
    step = usual_step(np.sort(in_seconds(times)))
    return step if 0 < step < 0.999 * length else length
