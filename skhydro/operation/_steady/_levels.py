"""Adaptive DBSCAN over stretches of power, which is measured in tolerances."""

import numpy as np

from skhydro._utils._typing import FloatArray, IntArray
from skhydro.operation._steady._density import ReachabilityTree
from skhydro.operation._steady._stretches import Stretch
from skhydro.operation._steady._windows import window_features

_RADII = np.arange(10, 101) / 100


def label_levels(
    power: FloatArray, stretches: list[Stretch], n_steady: int, n_window: int
) -> tuple[IntArray, int, float]:
    """Return a label per sample, the number of distinct levels, and DBSCAN's radius.

    Only the windows inside stretches are clustered, because those of a slow transient
    would chain one level to the next. A stretch goes whole to the cluster that holds
    most of its windows, and is not steady if none does at a radius of one tolerance.
    """
    labels = np.full(len(power), -1, dtype=np.intp)
    if not stretches:
        return labels, 0, np.nan
    features = [window_features(power[a:b], n_window) for a, b in stretches]
    n_levels = _count_levels([float(windows[:, 0].mean()) for windows in features])
    starts = np.cumsum([0, *map(len, features[:-1])])
    tree = ReachabilityTree(np.vstack(features), n_steady // n_window, _RADII[0])
    # A smaller radius could reach the count by splitting one level and losing another.
    least = np.minimum.reduceat(tree.core_distances(), starts).max()
    eps = tree.best_radius(_RADII[min(least, 1) <= _RADII], n_levels)

    numbers: dict[int, int] = {}
    clusters = np.split(tree.labels(eps), starts[1:])
    for (start, stop), votes in zip(stretches, clusters, strict=True):
        if votes.max() >= 0:
            winner = int(np.bincount(votes[votes >= 0]).argmax())
            labels[start:stop] = numbers.setdefault(winner, len(numbers))
    return labels, n_levels, eps


def _count_levels(levels: list[float]) -> int:
    """Return the fewest intervals, one tolerance wide, that cover the levels."""
    count, covered = 0, -np.inf
    for level in sorted(levels):
        if level > covered:
            count, covered = count + 1, level + 1
    return count
