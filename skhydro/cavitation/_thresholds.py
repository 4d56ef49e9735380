"""Thresholds that separate quiet rows from loud ones, in one dimension.

Every function here is indifferent to the unit and the origin of its values, so raw and
standardised distances give the same labels.
"""

import numpy as np
from scipy import stats

from skhydro._utils._typing import FloatArray, IntArray

# The share of lowest rows that is taken to be quiet before anything is known.
SEED_SHARE = 0.15
# The smallest share of the rows that the search for quiet rows narrows down to.
MIN_QUIET_SHARE = 0.1
# Cutting a single mode in two leaves the halves' medians 2.5 (normal) to 5
# (exponential) standard deviations of the lower half apart. A real split needs more.
SEPARATION = 6.0
# The chance that a single mode thins out as abruptly as an accepted split does.
_SIGNIFICANCE = 1e-4
# Standard deviations above the quiet rows' median: where the threshold lies if there is
# no split, and beyond which a row is loud if there is one.
_CEILING, _SURELY_LOUD = 5.5, 7.0
# Fewer rows than this are outliers, not a cluster.
_MIN_CLUSTER = 3


def two_means(values: FloatArray) -> float:
    """Return the boundary of two k-means clusters seeded at the extremes."""
    boundary = (values.min() + values.max()) / 2
    for _ in range(len(values)):
        upper = values > boundary
        if upper.all() or not upper.any():
            break
        previous = boundary
        boundary = (values[upper].mean() + values[~upper].mean()) / 2
        if boundary == previous:
            break
    return float(boundary)


def robust_limit(values: FloatArray, n_deviations: float) -> float:
    """Return the median plus a number of robustly estimated standard deviations."""
    deviation = stats.median_abs_deviation(values, scale="normal") or values.std()
    return float(np.median(values) + n_deviations * deviation)


def discount_repeats(counts: IntArray) -> IntArray:
    """Reduce the counts of many rows that all repeat: they say no more than once."""
    return counts // counts.min() if len(counts) > 10 else counts


def rounding_step(values: FloatArray) -> float:
    """Return the step between values that are mostly ties, and 0 for any others.

    Two distinct values are taken for two clusters, not for one step.
    """
    distinct = np.unique(values)
    if not 2 < len(distinct) <= 0.8 * len(values):
        return 0.0
    # Distances fold two sides into one, so long and short gaps alternate.
    return float(np.quantile(np.diff(distinct), 0.6))


def robust_threshold(values: FloatArray) -> tuple[float, bool]:
    """Return a threshold above the quiet rows, and whether a cluster lies above it.

    The logarithms are cut in two by k-means, then the lower part again, and so on.
    The lowest cut that stands out is kept, so that severe cavitation does not hide
    mild cavitation. With no such cut, the threshold lies above the values' scatter.
    """
    quiet = rest = values = _spread_ties(values)
    threshold = None
    least = _MIN_CLUSTER
    while rest[0] < rest[-1]:
        boundary = _log_two_means(rest)
        lower = rest[rest <= boundary]
        if not least <= len(lower) < len(rest):
            break
        # Where cavitation sets in gradually, its mildest rows widen the lower part.
        sizes = {len(lower), max(least, _core_size(lower))}
        if any(_stands_out(rest, size) for size in sizes):
            quiet = lower
            if len(values) - len(lower) >= _MIN_CLUSTER:
                threshold = boundary
        rest = lower
        least = max(_MIN_CLUSTER, round(MIN_QUIET_SHARE * len(values)))

    if threshold is None:
        return float(np.median(quiet) + _CEILING * quiet.std()), False
    # A long upper tail draws even the logarithmic boundary past the mildest rows.
    limit = robust_limit(quiet, _SURELY_LOUD)
    if limit < threshold:
        first_loud = np.searchsorted(values, limit, side="right")
        midway = float(values[first_loud - 1 : first_loud + 1].mean())
        threshold = min(threshold, max(limit, midway))
    return float(threshold), True


def _spread_ties(values: FloatArray) -> FloatArray:
    """Sort values, and spread each tie over its step, so that it is not a cluster."""
    distinct, occurrences = np.unique(values, return_counts=True)
    counts = discount_repeats(occurrences)
    values = np.repeat(distinct, counts)
    place = np.arange(len(values)) - np.searchsorted(values, values)
    offsets = (place + 0.5) / np.repeat(counts, counts) - 0.5
    return np.sort(values + rounding_step(values) * offsets)


def _log_two_means(values: FloatArray) -> float:
    """Return the k-means boundary of sorted values on a logarithmic scale."""
    above = values - values[0]
    # The scale turns linear near the lowest value, or the logarithm would stretch the
    # smallest values into a cluster of their own.
    knee = np.quantile(above, SEED_SHARE) or above[above > 0][0]
    return float(values[0] + knee * np.expm1(two_means(np.log1p(above / knee))))


def _core_size(values: FloatArray) -> int:
    """Count the sorted values that remain once their upper tail is clipped."""
    size = len(values)
    while size > len(values) / 2:
        kept = np.searchsorted(values, robust_limit(values[:size], 3), side="right")
        if kept >= size:
            break
        size = int(kept)
    return size


def _stands_out(values: FloatArray, n_lower: int) -> bool:
    """Tell whether sorted values lie beyond what the lowest `n_lower` explain."""
    if np.median(values[n_lower:]) <= robust_limit(values[:n_lower], SEPARATION):
        return False
    # The bottom slice of any mode looks narrow beside the rest, so the values must
    # also thin out beyond it. In an exponential sample, each spacing times the number
    # of values above it has the same distribution, and the ratio of two means of them
    # follows an F law. A mode with a lighter tail gives smaller ratios.
    spacings = np.diff(values) * np.arange(len(values) - 1, 0, -1)
    inside, beyond = np.split(spacings, [n_lower - 1])
    counts = np.geomspace(1, (len(beyond) + 1) // 2, 6).round().astype(int)
    critical = stats.f.isf(_SIGNIFICANCE, 2 * counts, 2 * len(inside))
    means = np.cumsum(beyond)[counts - 1] / counts
    return bool((means > critical * inside.mean()).any())
