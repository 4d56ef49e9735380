"""Group the rows of a survey by the condition at which the machine was held."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.cluster.hierarchy import fcluster, ward
from sklearn.utils.validation import column_or_1d

from skhydro._typing import BoolArray, FloatArray, IntArray
from skhydro.exceptions import SelectionWarning

# Values that all repeat this often are set points, not readings.
_SET_POINT_ROWS = 5
# Readings beyond this number are thinned for the clustering, which is quadratic.
_MAX_READINGS = 2000
_MAX_SET_POINTS = 200
# The silhouette above which clusters are real. A ramp cut into parts has 0.61, and
# the noise about one set point, cut in two, has 0.68.
_DISTINCT = 0.75
# A cluster that scatters by more than this share of the whole range is a ramp.
_WIDEST = 0.06


class Conditions(NamedTuple):
    """The conditions of a survey, in rising order."""

    values: NDArray[Any]  # a label, a set point, or the mean of the readings
    rows: IntArray  # each row's condition
    tolerance: float = 0.0  # how far a value may lie from its set point

    def within(self, limits: Any) -> BoolArray:
        """Return which conditions lie in the closed range `limits`."""
        if self.values.dtype.kind != "f":
            raise ValueError(
                "erosive_range needs numbers in y, such as the power. With labels, "
                "choose the component by its index."
            )
        low, high = limits
        inside = (self.values >= low - self.tolerance) & (
            self.values <= high + self.tolerance
        )
        if inside.all() or not inside.any():
            raise ValueError(
                f"erosive_range=({low:g}, {high:g}) must hold some of the conditions, "
                f"and not all: they run from {self.values[0]:g} to "
                f"{self.values[-1]:g}. Give it in the unit of y."
            )
        return inside


def find_conditions(y: ArrayLike) -> Conditions:
    """Take labels and set points as they are, and cluster readings about theirs."""
    given = pd.Series(column_or_1d(np.asarray(y), warn=True)).infer_objects()
    numeric = given.dtype.kind in "biuf"
    missing = ~np.isfinite(given.to_numpy(float)) if numeric else given.isna()
    if missing.any():
        raise ValueError(
            f"y is NaN or infinite in row {np.argmax(missing)}. Drop the rows whose "
            "operating condition is unknown."
        )
    values, rows, counts = np.unique(
        given.to_numpy(float) if numeric else np.array(given.tolist(), dtype=str),
        return_inverse=True,
        return_counts=True,
    )
    even = counts.min() == counts.max() > 1
    if not numeric or even or counts.min() >= _SET_POINT_ROWS or len(values) < 2:
        return Conditions(values, rows)
    return _cluster_readings(values[rows])


def well_sampled(rows: IntArray) -> BoolArray:
    """Return which conditions have rows enough to show a dispersion.

    A few rows caught between two set points would otherwise pass for a condition.
    """
    counts = np.bincount(rows)
    return (counts >= 3) & (counts >= min(8, np.median(counts[rows]) / 4))


def _cluster_readings(readings: FloatArray) -> Conditions:
    sample = np.sort(readings)[:: -(-len(readings) // _MAX_READINGS)]
    steps = np.diff(np.unique(readings))
    centres = _find_set_points(sample, steps.min())
    values, rows, _ = conditions = _nearest(readings, np.array(centres))
    variances = np.bincount(rows, (readings - values[rows]) ** 2) / np.bincount(rows)
    widest = np.sqrt(variances[well_sampled(rows)].max(initial=0))
    if len(values) > 1 and widest < _WIDEST * np.ptp(readings):
        return conditions

    n_bins = max(1, int(np.sqrt(len(sample))) // 2)
    warnings.warn(
        f"y shows no distinct operating conditions, so it is cut into {n_bins} ranges. "
        "A feature's trend within a range then counts as dispersion. If the machine "
        "was held at set points, pass those as y.",
        SelectionWarning,
        stacklevel=5,
    )
    bins = np.array_split(sample, n_bins)
    return _nearest(readings, np.unique([part.mean() for part in bins]))


def _find_set_points(sample: FloatArray, resolution: float) -> list[float]:
    """Return the centres of the clusters among sorted readings.

    The best cut of Ward's tree is taken, and its clusters are searched in turn, since
    set points may themselves come in groups.
    """
    # Few readings fall into clusters by chance.
    best, parts = _DISTINCT + 0.7 / np.sqrt(len(sample)), [sample]
    if len(sample) >= 6:
        tree = ward(sample[:, np.newaxis])
        for k in range(2, min(len(sample) // 3, _MAX_SET_POINTS) + 1):
            cuts = np.flatnonzero(np.diff(fcluster(tree, k, "maxclust"))) + 1
            if len(cuts) and (score := _silhouette(sample, cuts, resolution)) > best:
                best, parts = score, np.split(sample, cuts)
    if len(parts) == 1:
        return [sample.mean()]
    return [centre for part in parts for centre in _find_set_points(part, resolution)]


def _silhouette(sample: FloatArray, cuts: IntArray, resolution: float) -> float:
    """Return how much nearer readings are to their own centre than to the next."""
    sizes = np.diff(np.r_[0, cuts, len(sample)])
    centres = np.r_[-np.inf, np.add.reduceat(sample, np.r_[0, cuts]) / sizes, np.inf]
    below, own, above = (
        np.abs(sample - np.repeat(centres[i : i + len(sizes)], sizes)) for i in range(3)
    )
    # Readings that were rounded to one value are not known to be closer than this.
    scores = 1 - np.maximum(own, resolution / 2) / np.minimum(below, above)
    return float(np.mean(scores * (np.repeat(sizes, sizes) >= 3)))


def _nearest(readings: FloatArray, centres: FloatArray) -> Conditions:
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, readings)
    rows = np.unique(nearest, return_inverse=True)[1]
    values = np.bincount(rows, readings) / np.bincount(rows)
    held = values[well_sampled(rows)]
    spacing = np.median(np.diff(held)) if len(held) > 1 else 0.0
    return Conditions(values, rows, float(spacing) / 4)
