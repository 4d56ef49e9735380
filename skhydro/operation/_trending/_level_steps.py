"""Sudden changes of a tag's level, which a straight line cannot describe."""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.ndimage import median_filter, minimum_filter1d

from skhydro._utils._time import DAY
from skhydro._utils._typing import FloatArray

# The chance of a false step in a whole record, if its changes from one day to the next
# are Gaussian. A step must then be four to five times the usual change.
_FALSE_STEP = 0.01
# A smaller change than this share of the level is within an instrument's accuracy.
LEAST_CHANGE = 0.05


class LevelStep(NamedTuple):
    """A step at `start` that is undone at `end`, or NaN if it lasts.

    `score` is its size as a multiple of the least step that would have been found.
    """

    start: float
    end: float
    before: float
    size: float
    score: float


def find_steps(
    seconds: FloatArray, values: FloatArray, causes: FloatArray
) -> tuple[list[LevelStep], FloatArray]:
    """Return the steps in a tag's cells, and a correction to the causes' coefficients.

    The medians of the day of running before and after each cell are compared. `values`
    are at the usual load and conditions, and `causes` are the terms for those, which
    are zero there.
    """
    n = len(values)
    per_day = round(DAY / (np.median(np.diff(seconds)) or DAY))
    half = max(min(per_day, n // 10), 4) // 2
    width = 2 * half + 1
    if n < 4 * width:
        return [], np.zeros(causes.shape[1])
    correction = _refit_causes(values, causes, width)
    values = values - causes @ correction
    # medians[i] is that of the window that starts at cell i.
    medians = median_filter(values, width)[half : n - half]
    changes = medians[width:] - medians[:-width]
    changes -= np.median(changes)
    scatter = np.median(np.abs(changes)) / 0.6745
    n_days = n / width
    score = stats.t.isf(_FALSE_STEP / (2 * n_days), n_days)
    least = max(score * scatter, LEAST_CHANGE * np.median(np.abs(values)))

    steps, free = [], np.abs(changes) > least
    while free.any():
        peak = int(np.where(free, np.abs(changes), -1).argmax())
        near = slice(max(0, peak - width), peak + width)
        free[near] &= changes[near] * changes[peak] < 0
        before, size = medians[peak], medians[peak + width] - medians[peak]
        # The cut leaves the most cells on their own side of the step's middle.
        sides = np.sign((values[peak : peak + 2 * width] - before) / size - 0.5)
        cut = peak + 1 + int(np.cumsum(sides)[:-1].argmin())
        # A steep ramp has no jump, and changes as much a day earlier or later.
        few = max(3, width // 4)
        jump = np.median(values[cut:][:few]) - np.median(values[:cut][-few:])
        beside = peak + np.array([-1, 1]) * (width + half)
        beside = beside[(beside >= 0) & (beside < len(changes))]
        if jump / size < 0.7 and (changes[beside] / changes[peak] > 0.5).any():
            continue
        # In the first week, it may only undo a slower fall or rise from the first day.
        if cut < 7 * width and (medians[0] - before) / size > 0.5:
            continue
        # The step is over once the level has been back for a day, or to the end.
        is_back = (medians[max(cut, peak + width) :] - before) / size < 0.5
        stays = minimum_filter1d(is_back, width, mode="nearest", origin=-half)
        end = np.nan
        if stays.any():
            end = seconds[max(cut, peak + width) + half + stays.argmax()]
        steps.append(LevelStep(seconds[cut], end, before, size, abs(size) / least))
    return _without_returns(sorted(steps), seconds, values, width), correction


def _refit_causes(values: FloatArray, causes: FloatArray, width: int) -> FloatArray:
    """Correct the effect of load and conditions, with the level free to move.

    The trend's straight line cannot follow a step, so its fit gives part of the step to
    the loads that were run after it. A running median of three days can follow.
    """
    inverse = np.linalg.pinv(np.column_stack([causes, np.ones(len(values))]), 1e-3)
    correction = np.zeros(causes.shape[1])
    for _ in range(20):
        left = values - causes @ correction
        left -= median_filter(left, 3 * width, mode="mirror")
        reach = 3 * np.median(np.abs(left)) / 0.6745
        correction += (inverse @ left.clip(-reach, reach))[:-1]
    return correction


def _without_returns(
    steps: list[LevelStep], seconds: FloatArray, values: FloatArray, width: int
) -> list[LevelStep]:
    """Leave out each step that only brings the level back to what it was."""
    kept: list[LevelStep] = []
    for step in steps:
        old = kept[-1] if kept else step
        # It may have been found to end up to a day before the step that ends it.
        since = seconds[max(0, int(np.searchsorted(seconds, step.start)) - width)]
        left = (step.before + step.size - old.before) / old.size
        if old.size * step.size < 0 and abs(left) < 0.5 and not old.end < since:
            kept[-1] = old._replace(end=np.fmin(old.end, step.start))
            # A rise is still news if the level before the dip was itself a brief one.
            week = values[: np.searchsorted(seconds, old.start)][-7 * width :]
            if step.size < 0 or step.before + step.size / 2 < np.median(week):
                continue
        kept.append(step)
    return kept
