"""Exact minimisation of a segmentation's cost plus a penalty per change point."""

import copy
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from skhydro._utils._typing import FloatArray, IntArray

# ruptures refuses a segment of one sample for these costs, although they are defined
# for it. The search would then miss the optimum wherever a spike stands alone.
_DEFINED_FOR_ONE = ("l1", "mahalanobis", "rank")


def published_penalty(n_samples: int, sensitivity: float = 1.0) -> float:
    """Return the paper's penalty, which at a sensitivity of 1 is the BIC's."""
    return (0.25 * n_samples) ** (1 - sensitivity) * 2 * math.log(n_samples)


def l2_change_points(values: FloatArray, penalty: float, min_size: int = 1) -> IntArray:
    """Return the first index of each new segment of one series, in linear time."""
    # Imported late, because it loads numba where that is installed.
    from skchange.detectors import FPOP

    if len(values) < 2 * min_size or values.min() == values.max():
        return np.empty(0, dtype=np.intp)
    if penalty == 0:
        # The limit of a small penalty: split wherever that lowers the cost at all.
        penalty = 1e-12 * float(values.var())
    # The solvers keep raw sums of squares, which an offset would swamp.
    centred = values - np.median(values)
    column = centred[:, np.newaxis]
    points = FPOP(penalty=penalty).fit(column).predict(column)
    if np.diff(np.r_[0, points, len(values)]).min() >= min_size:
        return points
    return _functional_pruning(centred, penalty, min_size)


def change_points(X: FloatArray, penalty: float, cost: Any, min_size: int) -> IntArray:
    """Return the change points of the columns of `X` together, under any cost."""
    if cost == "l2" and X.shape[1] == 1:
        return l2_change_points(X[:, 0], penalty, min_size)
    if cost == "l2":
        sums = np.cumsum(np.vstack([0 * X[0], X - X.mean(axis=0)]), axis=0)

        # The sum of squares is left out: it is the same for every segmentation.
        def l2(starts: IntArray, end: int) -> FloatArray:
            return -((sums[end] - sums[starts]) ** 2).sum(axis=1) / (end - starts)

        return _pelt(l2, len(X), penalty, min_size)

    model = _ruptures_cost(cost).fit(X)
    if getattr(model, "model", None) in _DEFINED_FOR_ONE:
        model.min_size = 1
    return _pelt(
        lambda starts, end: np.ravel([model.error(start, end) for start in starts]),
        len(X),
        penalty,
        max(min_size, model.min_size),
    )


def _ruptures_cost(cost: Any) -> Any:
    if not isinstance(cost, str):
        return copy.deepcopy(cost)
    try:
        from ruptures.costs import cost_factory
    except ImportError:
        raise ImportError(
            f"cost={cost!r} needs ruptures: pip install ruptures"
        ) from None
    with warnings.catch_warnings():
        # A notice about ruptures' own history, given each time this cost is built.
        warnings.filterwarnings("ignore", "New behaviour in v1.1.5")
        return cost_factory(cost)


def _pelt(
    costs: Callable[[IntArray, int], FloatArray], n: int, penalty: float, min_size: int
) -> IntArray:
    """Run PELT (Killick, Fearnhead and Eckley, 2012), with its pruning delayed.

    A start that loses to `end` is still needed until a segment may begin at `end`,
    which is `min_size` samples later. ruptures' own search drops it at once, and so
    can miss the optimum.
    """
    best = np.zeros(n + 1)
    previous = np.zeros(n + 1, dtype=np.intp)
    expiry = np.full(n + 1, n + 1)
    starts = np.zeros(1, dtype=np.intp)
    for end in range(min_size, n + 1):
        if end >= 2 * min_size:
            starts = np.append(starts[expiry[starts] > end], end - min_size)
        totals = best[starts] + costs(starts, end)
        previous[end] = starts[totals.argmin()]
        best[end] = totals.min() + penalty
        beaten = starts[totals > best[end]]
        expiry[beaten] = np.minimum(expiry[beaten], end + min_size)
    return _backtrack(previous)


def _functional_pruning(values: FloatArray, penalty: float, min_size: int) -> IntArray:
    """Run FPOP (Maidstone et al., 2017) with a least length, which skchange lacks.

    `pieces` divides the axis of the last segment's mean by the start that is best
    there. A start joins once its segment is long enough, and leaves with its last
    piece.
    """
    sums = [0.0, *np.cumsum(values).tolist()]
    best = [0.0] * len(sums)
    previous = np.zeros(len(sums), dtype=np.intp)
    pieces = [(-math.inf, math.inf, 0)]
    for end in range(min_size, len(sums)):
        new = end - min_size
        if new >= min_size:
            kept, covered = [], -math.inf
            for low, high, start in pieces:
                mean = (sums[new] - sums[start]) / (new - start)
                lead = (best[new] - best[start]) / (new - start) + mean**2
                radius = math.sqrt(max(lead, 0))
                low, high = max(low, mean - radius), min(high, mean + radius)
                if low < high:
                    if covered < low:
                        kept.append((covered, low, new))
                    kept.append((low, high, start))
                    covered = high
            pieces = [*kept, (covered, math.inf, new)]
        best[end], previous[end] = min(
            (best[s] + penalty - (sums[end] - sums[s]) ** 2 / (end - s), s)
            for _, _, s in pieces
        )
    return _backtrack(previous)


def _backtrack(previous: IntArray) -> IntArray:
    points = [previous[-1]]
    while points[-1]:
        points.append(previous[points[-1]])
    return np.array(points[-2::-1], dtype=np.intp)
