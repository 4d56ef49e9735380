"""The rule of ISO 20816 that a change of level is an alarm, whatever the zone."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._history import typical_interval
from skhydro._utils._sklearn_private import StrOptions, check_feature_names_in
from skhydro._utils._time import DAY, index_seconds
from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._validation import POSITIVE
from skhydro.exceptions import BaselineWarning
from skhydro.shaft._level_input import per_column, validate_levels

_PER_COLUMN = [POSITIVE, Mapping, "array-like"]


class LevelChangeDetector(TransformerMixin, VersionedEstimator):
    r"""Flag a level that has moved, up or down, by a quarter from its normal.

    The normal is the median over three stable months [1]_. It stays fixed until the
    next `fit`, so that a slow rise cannot become the new normal unnoticed.

    Parameters
    ----------
    threshold : float, default=0.25
        The least change that is flagged, as a share of `reference`.
    reference : "normal", float, or a list or dict of one per column, default="normal"
        What the change is a share of. The paper takes the normal level; pass a zone
        limit if your rule is stated against that.
    normal : {"last", "first"}, float, or a list or dict, default="last"
        The normal level: learned from the last or the first `duration` of the training
        data, or given. Use "last" to judge new data, and "first" to judge the training
        data itself.
    duration : float, default=7_776_000.0
        Seconds that the normal must have been stable for: 90 days.
    interval : float, default=None
        Seconds between rows, if they have no index of times. With neither, all rows
        are used, and a warning says that their duration is unchecked.

    Attributes
    ----------
    normal_, reference_ : ndarray of shape (n_features_in_,)
        The values used.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    OverallLevelTransformer : Measures the levels.
    ZoneClassifier : Judges a level by its size, whatever its past.
    nominal_mask : Finds the rows at one load, speed and temperature.

    Notes
    -----
    A level :math:`x` is flagged when

    .. math:: |x - x_{normal}| \; / \; x_{reference} \ge \mathrm{threshold}

    References
    ----------
    .. [1] Daga et al., Mechanics & Industry 23, 15, 2022.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import LevelChangeDetector
    >>> daily = np.full((90, 1), 72.0)
    >>> LevelChangeDetector(interval=86_400).fit(daily).predict([[80], [90], [50]])
    array([ 0,  1, -1])
    """

    _parameter_constraints = {
        "threshold": [POSITIVE],
        "reference": [StrOptions({"normal"}), *_PER_COLUMN],
        "normal": [StrOptions({"last", "first"}), *_PER_COLUMN],
        "duration": [POSITIVE],
        "interval": [POSITIVE, None],
    }

    def __init__(
        self,
        threshold: float = 0.25,
        reference: Any = "normal",
        *,
        normal: Any = "last",
        duration: float = 90 * DAY,
        interval: float | None = None,
    ) -> None:
        self.threshold = threshold
        self.reference = reference
        self.normal = normal
        self.duration = duration
        self.interval = interval

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn the normal level.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_levels), or Series
            Levels at nominal conditions, best with a DatetimeIndex.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted detector.
        """
        self._validate_params()
        levels = validate_levels(self, X, reset=True)
        if isinstance(self.normal, str):
            levels = levels[self._normal_rows(X, len(levels))]
            self.normal_ = np.median(levels, axis=0)
        else:
            self.normal_ = per_column(self, self.normal, "normal")
        self.reference_ = self.normal_
        if not isinstance(self.reference, str):
            self.reference_ = per_column(self, self.reference, "reference")
        if isinstance(self.normal, str):
            self._warn_if_unstable(levels)
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """Return each level's change from the normal, as a share of the reference.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_levels), or Series
            The levels seen in `fit`.

        Returns
        -------
        change : ndarray of shape (n_rows, n_levels)
            Negative for a fall.
        """
        return self._change(X)

    def predict(self, X: ArrayLike) -> IntArray:
        """Flag the rows in which a level has changed by the threshold or more.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_levels), or Series
            The levels seen in `fit`.

        Returns
        -------
        flags : ndarray of shape (n_rows,)
            +1 for a rise, -1 for a fall, and 0 for neither. Both are alarms; the
            largest change in a row gives the sign.
        """
        change = self._change(X)
        largest = change[np.arange(len(change)), np.abs(change).argmax(axis=1)]
        flagged = np.abs(largest) >= self.threshold * (1 - 1e-12)
        return (np.sign(largest) * flagged).astype(np.intp)

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Return the share of rows whose flag is `y`."""
        return float(accuracy_score(y, self.predict(X)))

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return ``{column}_change`` for each input column."""
        check_is_fitted(self, "normal_")
        names = check_feature_names_in(self, input_features)
        return np.array([f"{name}_change" for name in names], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags

    def _change(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self, "normal_")
        change = validate_levels(self, X, reset=False) - self.normal_
        # Any level is an endless change from a normal of zero.
        with np.errstate(divide="ignore"):
            return np.divide(change, self.reference_, out=change, where=change != 0)

    def _normal_rows(self, X: Any, n_rows: int) -> IntArray:
        """Return the rows that define the normal, in time order."""
        indexed = isinstance(X, pd.DataFrame | pd.Series)
        seconds = index_seconds(X.index) if indexed else None
        if seconds is None and self.interval is not None:
            seconds = np.arange(n_rows) * float(self.interval)
        if seconds is None:
            _doubt("The levels have no times, so their duration is unchecked")
            return np.arange(n_rows)
        if np.isnan(seconds).any():
            raise ValueError("The index has missing times. Drop those rows.")
        rows = np.argsort(seconds, kind="stable")
        age = np.abs(seconds[rows] - seconds[rows[-1 if self.normal == "last" else 0]])
        rows = rows[age < self.duration]
        # A stop of up to a month is part of the record, and a longer one is not.
        steps = np.diff(seconds[rows])
        usual = typical_interval(seconds[rows])
        longest = self.duration / 3
        covered = steps[steps <= longest].sum() + (usual if usual <= longest else 0)
        if covered < 0.9 * self.duration:
            _doubt(f"The normal rests on only {covered / DAY:.3g} days")
        return rows

    def _warn_if_unstable(self, levels: FloatArray) -> None:
        if len(levels) >= 9:
            parts = np.array_split(levels, min(9, len(levels) // 3))
            medians = [np.median(part, axis=0) for part in parts]
            if (np.ptp(medians, axis=0) > self.threshold * self.reference_).any():
                _doubt("The level was not stable while the normal was taken")


def _doubt(reason: str) -> None:
    warnings.warn(
        f"{reason}. The rule needs a normal that was stable for `duration`: fit on "
        "such a stretch, with a DatetimeIndex or interval=, or pass normal=.",
        BaselineWarning,
        stacklevel=4,
    )
