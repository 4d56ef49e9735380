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
# Evenly spread readings scatter by 0.29 of their clusters' spacing.
_RAMP_SCATTER = 0.23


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


def _cluster_readings(readings: FloatArray) -> Conditions:
    sample = np.sort(readings)[:: -(-len(readings) // _MAX_READINGS)]
    conditions = _nearest(readings, _find_set_points(sample))
    values, rows, _ = conditions
    if len(values) > 1:
        gaps = np.diff(values)
        spacing = np.minimum(np.r_[gaps, np.inf], np.r_[np.inf, gaps])
        squares = np.bincount(rows, (readings - values[rows]) ** 2)
        scatter = np.sqrt(squares / np.bincount(rows)) / spacing
        if np.median(scatter[rows]) < _RAMP_SCATTER:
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


def _find_set_points(sample: FloatArray) -> FloatArray:
    """Return the centres of the clusters among sorted readings.

    Cutting evenly spread values into k clusters leaves 1 / k² of their variance. The
    number of set points is the k that does best against this.
    """
    n, steps = len(sample), np.diff(np.unique(sample))
    if not len(steps):
        return sample[:1]
    tree = ward(sample[:, np.newaxis])
    k = np.arange(1, max(1, n // 3) + 1)
    within = np.cumsum(tree[:, 2] ** 2 / 2)[n - 1 - k]
    # Rounded readings hide this much, and few readings per cluster hide some too.
    variance = within / n * (n / (n - k)) ** 3 + steps.min() ** 2 / 12
    excess = k**2 * variance
    labels = fcluster(tree, np.argmax(excess <= 1.2 * excess.min()) + 1, "maxclust")
    return np.sort([sample[labels == label].mean() for label in np.unique(labels)])


def _nearest(readings: FloatArray, centres: FloatArray) -> Conditions:
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, readings)
    rows = np.unique(nearest, return_inverse=True)[1]
    values = np.bincount(rows, readings) / np.bincount(rows)
    spacing = np.median(np.diff(values)) if len(values) > 1 else 0.0
    return Conditions(values, rows, float(spacing) / 4)
