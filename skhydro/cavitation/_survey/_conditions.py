"""Group the rows of a survey by the condition at which the machine was held."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.cluster.hierarchy import fcluster, ward
from sklearn.utils.validation import column_or_1d

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.exceptions import SelectionWarning

# So few values that each repeat so often are set points, however they are spaced.
_FEW_VALUES, _SET_POINT_ROWS = 12, 5
# More values than this, at uneven steps and with few rows each, are readings.
_MANY_VALUES = 40
# Readings beyond this number are thinned for the clustering, which is quadratic.
_MAX_READINGS = 2000
_MAX_SET_POINTS = 200
# The silhouette above which clusters are real. A ramp cut into parts has 0.61, and
# the noise about one set point, cut in two, has 0.68.
_DISTINCT = 0.75
# A cluster that scatters by more than this share of the whole range is a ramp.
_WIDEST = 0.06
# Values nearer than this share of the whole range may be readings of one set point.
_CLOSE = 0.02


class Conditions(NamedTuple):
    """The conditions of a survey, in rising order."""

    values: NDArray[Any]  # a label, a set point, or the mean of the readings
    rows: IntArray  # each row's condition
    tolerance: float = 0.0  # how far a value may lie from its set point
    # If there are several variables, these are their own conditions, by name, and
    # `values` has a column for each.
    variables: "dict[Any, Conditions] | None" = None

    @property
    def columns(self) -> list[NDArray[Any]]:
        """For each variable, the value that it has at each condition."""
        if self.variables is None:
            return [self.values]
        first = np.unique(self.rows, return_index=True)[1]
        return [each.values[each.rows[first]] for each in self.variables.values()]

    def holds(self, limits: Any) -> BoolArray:
        """Return which conditions lie in the closed range `limits`."""
        if self.values.dtype.kind != "f":
            raise ValueError(
                "erosive_range needs numbers in y, such as the power. With labels, "
                "choose the component by its index."
            )
        low, high = limits[0] - self.tolerance, limits[1] + self.tolerance
        return np.asarray((self.values >= low) & (self.values <= high))

    def within(self, limits: Any) -> BoolArray:
        """Do as `holds`, but refuse a range that holds all the conditions, or none."""
        (low, high), inside = limits, self.holds(limits)
        if inside.all() or not inside.any():
            labels = self.values.tolist() in ([-1, 1], [0, 1])
            hint = " With labels as y, that is (1, 1)." if labels else ""
            raise ValueError(
                f"erosive_range=({low:g}, {high:g}) must hold some of the conditions, "
                f"and not all: they run from {self.values[0]:g} to "
                f"{self.values[-1]:g}. Give it in the unit of y." + hint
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
    if not numeric or len(values) < 2:
        return Conditions(values, rows)
    if _planned(values, counts):
        _warn_if_split(values[well_sampled(rows)])
        return Conditions(values, rows)
    found = _cluster_readings(values, rows, counts)
    repeats = counts[counts >= 3].sum() >= 0.8 * len(rows)
    if found is None and (repeats or counts.min() == counts.max() > 1):
        found = Conditions(values, rows)
    # The readings of a ramp repeat too, if they are held or rounded.
    if found is not None and (
        len(found.values) <= max(_MANY_VALUES, len(values) / 2)
        or np.median(counts) >= 4 * _SET_POINT_ROWS
        or (repeats and np.allclose(np.diff(values, 2), 0) and len(values) <= 100)
    ):
        if len(found.values) == len(values):
            _warn_if_split(values[well_sampled(rows)])
        return found
    return _cut_into_ranges(values[rows])


def well_sampled(rows: IntArray) -> BoolArray:
    """Return which conditions have rows enough to show a dispersion.

    A few rows caught between two set points would otherwise pass for a condition.
    """
    counts = np.bincount(rows)
    return (counts >= 3) & (counts >= min(8, np.median(counts[rows]) / 4))


def _planned(values: FloatArray, counts: IntArray) -> bool:
    """Return whether these are a few long holds, or equal ones at regular steps."""
    if len(values) <= _FEW_VALUES and counts.min() >= _SET_POINT_ROWS:
        return True
    steps = np.unique((np.diff(values) / np.ptp(values)).round(5))
    return bool(counts.min() == counts.max() > 1) and len(steps) <= 3


def _warn_if_split(values: FloatArray) -> None:
    """Warn of values taken as set points that may be held readings of a single one.

    With only a few readings to a set point, nothing in `y` tells the two apart.
    """
    steps = np.diff(values)
    if len(steps) and steps.min() < min(_CLOSE * steps.sum(), steps.max() / 5):
        low, high = values[steps.argmin() :][:2]
        warnings.warn(
            f"{low:g} and {high:g} in y are taken as separate operating conditions. If "
            "they are held or rounded readings at one set point, dispersion is "
            "measured on only some of its rows: pass the set points as y.",
            SelectionWarning,
            stacklevel=4,
        )


def _cluster_readings(
    values: FloatArray, rows: IntArray, counts: IntArray
) -> Conditions | None:
    """Return the clusters of the readings, if there are distinct and narrow ones.

    A logger that holds its reading repeats it, and each repeat would pass for a tight
    cluster, so the distinct values are searched. Where rounding leaves only a few
    adjoining values about a set point, it takes their counts to show the cluster.
    """
    readings, steps = values[rows], np.diff(values)
    rounded = np.allclose(steps / steps.min(), (steps / steps.min()).round(), 0, 0.01)
    searches = [(np.sort(readings), True)] if rounded or counts.min() < 3 else []
    if len(values) <= 0.75 * len(rows):
        adjoining = np.mean(steps < 1.5 * steps.min()) > 0.75
        searches.insert(int(adjoining), (values, False))
    for sample, strict in searches:
        centres = _find_set_points(_thin(sample), float(steps.min()), strict)
        found = _nearest(readings, np.array(centres))
        errors = (readings - found.values[found.rows]) ** 2
        variances = np.bincount(found.rows, errors) / np.bincount(found.rows)
        variances = variances[well_sampled(found.rows)]
        narrow = np.sqrt(variances.max(initial=0)) < _WIDEST * np.ptp(values)
        # Set points may lie close together in places, but readings scatter at all.
        n_scattered = np.sum(variances > (1e-3 * steps.min()) ** 2)
        scattered = n_scattered > min(2, len(variances) / 2)
        if len(centres) > 1 and narrow and (scattered or counts.min() < 3):
            return found
    return None


def _thin(sample: FloatArray) -> FloatArray:
    return sample[:: -(-len(sample) // _MAX_READINGS)]


def _cut_into_ranges(readings: FloatArray) -> Conditions:
    sample = _thin(np.sort(readings))
    n_bins = max(1, int(np.sqrt(len(sample))) // 2)
    warnings.warn(
        f"y shows no distinct operating conditions, so it is cut into {n_bins} ranges. "
        "A feature's trend within a range then counts as dispersion. If the machine "
        "was held at set points, pass those as y.",
        SelectionWarning,
        stacklevel=4,
    )
    bins = np.array_split(sample, n_bins)
    return _nearest(readings, np.unique([part.mean() for part in bins]))


def _find_set_points(
    sample: FloatArray, resolution: float, strict: bool
) -> list[float]:
    """Return the centres of the clusters among sorted readings, or distinct values.

    The best cut of Ward's tree is taken, and its clusters are searched in turn, since
    set points may themselves come in groups. A `strict` search wants three readings to
    a cluster; the other allows for a logger that gave only one or two.
    """
    # Few readings fall into clusters by chance.
    best, parts = _DISTINCT + 0.7 / np.sqrt(len(sample)), [sample]
    if len(sample) >= 6:
        tree = ward(sample[:, np.newaxis])
        most = len(sample) // 3 * (1 if strict else 2)
        for k in range(2, min(most, len(np.unique(sample)), _MAX_SET_POINTS) + 1):
            cuts = np.flatnonzero(np.diff(fcluster(tree, k, "maxclust"))) + 1
            score = _silhouette(sample, cuts, resolution, strict) if len(cuts) else 0
            if score > best:
                best, parts = score, np.split(sample, cuts)
    if len(parts) == 1:
        return [float(sample.mean())]
    return [c for part in parts for c in _find_set_points(part, resolution, True)]


def _silhouette(
    sample: FloatArray, cuts: IntArray, resolution: float, strict: bool
) -> float:
    """Return how much nearer readings are to their own centre than to the next."""
    sizes = np.diff(np.r_[0, cuts, len(sample)])
    centres = np.r_[-np.inf, np.add.reduceat(sample, np.r_[0, cuts]) / sizes, np.inf]
    below, own, above = (
        np.abs(sample - np.repeat(centres[i : i + len(sizes)], sizes)) for i in range(3)
    )
    # Readings that were rounded to one value are not known to be closer than this.
    scores = 1 - np.maximum(own, resolution / 2) / np.minimum(below, above)
    sizes = np.repeat(sizes, sizes)
    # A stray reading is no cluster. A lone value that repeats may be one.
    fewest, stray = (3, 0.0) if strict else (2, 0.7)
    return float(np.where(sizes >= fewest, scores, stray).mean())


def _nearest(readings: FloatArray, centres: FloatArray) -> Conditions:
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, readings)
    rows = np.unique(nearest, return_inverse=True)[1]
    values = np.bincount(rows, readings) / np.bincount(rows)
    held = values[well_sampled(rows)]
    spacing = np.median(np.diff(held)) if len(held) > 1 else 0.0
    return Conditions(values, rows, float(spacing) / 4)
