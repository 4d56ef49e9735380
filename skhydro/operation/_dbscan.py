"""Steady operations in one working period, by PELT and adaptive DBSCAN."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, column_or_1d

from skhydro._utils._history import Tag, check_history, find_power, read_tag
from skhydro._utils._sklearn_private import StrOptions
from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._validation import NON_NEGATIVE, POSITIVE
from skhydro.operation._steady._change_points import l2_change_points, published_penalty
from skhydro.operation._steady._density import ReachabilityTree
from skhydro.operation._steady._flatness import flatness_score
from skhydro.operation._steady._levels import label_levels
from skhydro.operation._steady._segmenter import PeriodSegmenter, steady_accuracy
from skhydro.operation._steady._stretches import find_stretches
from skhydro.operation._steady._tolerance import (
    STANDSTILL,
    noise_and_tolerance,
    operating_level,
    shortest_stretch,
)
from skhydro.operation._steady._windows import (
    label_samples,
    to_samples,
    window_features,
)

_PUBLISHED_RADII = np.arange(5, 1001) / 100


class _Result(NamedTuple):
    labels: IntArray
    change_points: IntArray
    n_expected: int
    eps: float


class AdaptiveDBSCANSegmenter(PeriodSegmenter):
    r"""Find the steady operations in the active power of one working period.

    PELT tells how many clusters to expect, and DBSCAN clusters the mean and standard
    deviation of short windows at the radius that gives that many [1]_. For a whole
    history, with stops, gaps and missing values, use :class:`OperatingStateLabeler`.

    Parameters
    ----------
    interval : float, default=10.0
        Seconds between rows. An index of times overrides it.
    window : float, default=60.0
        Seconds in a window, rounded to whole samples and at least one.
    min_duration : float, default=300.0
        Seconds that a steady operation lasts at least. DBSCAN's `min_samples` is the
        number of windows in it.
    method : {"robust", "published"}, default="robust"
        "published" is the paper's algorithm, whose constants assume power in per
        cent of rated, sampled every 10 s. "robust" has no unit: it measures power in
        `tolerance`, counts distinct levels, and labels only stretches that hold a
        level for `min_duration` and three samples. Standstill is not steady, so do
        not centre the power.
    tolerance : float, default=None
        How far power may wander from a level, in its own unit. None means twice the
        noise, and at least 1 % of the operating level. For "robust" only.
    noise : float, default=None
        Standard deviation of steady power, in its own unit. None estimates it. For
        "robust" only.
    smoothing : float, default=0.0
        Seconds in a centred moving average that is applied first. The paper smooths,
        but does not say how. "robust" has no need of it.
    sensitivity : float, default=1.0
        As in :class:`PELTSegmenter`.
    rated_power : float, default=None
        Converts power to per cent. For "published" only.
    power : str or int, default=None
        Name or position of the power column. None means the first.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        0, 1, ... for steady operations, and -1 for the rest. A load that the unit
        returns to keeps its label.
    change_points_ : ndarray
        The first row of each of PELT's segments after the first.
    n_expected_ : int
        The clusters that the search aimed for: the paper's S.
    eps_ : float
        The radius chosen, in tolerances ("robust") or per cent ("published"); NaN
        if there was nothing to cluster.
    tolerance_, noise_ : float
        The values used, in the unit of power; NaN for "published".
    interval_ : float
        Seconds between rows.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    OperatingStateLabeler : Applies a segmenter to each period of a whole history.
    PELTSegmenter : The change points alone.
    ClusteringSegmenter : The clusterings that the paper compares with this one.

    Notes
    -----
    Let :math:`S` be the number of clusters expected, and :math:`T(\varepsilon)` the
    number that DBSCAN finds at the radius :math:`\varepsilon`. The radius chosen is the
    smallest one that minimises their difference:

    .. math:: \hat\varepsilon = \arg\min_\varepsilon |T(\varepsilon) - S|

    The published radii run from 0.05 to 10 % of rated power, in steps of 0.01.

    References
    ----------
    .. [1] Lang, Nilsson and Mao, "Analysis of hydropower plant guide bearing vibrations
       by machine learning based identification of steady operations", Renewable Energy
       236, 121463, 2024.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import AdaptiveDBSCANSegmenter
    >>> power = np.interp(np.arange(400), [0, 20, 200, 220], [0, 70, 70, 90])
    >>> segmenter = AdaptiveDBSCANSegmenter().fit(power[:, np.newaxis])
    >>> segmenter.labels_[[10, 100, 210, 300]]
    array([-1,  0, -1,  1])
    """

    _parameter_constraints = {
        **PeriodSegmenter._parameter_constraints,
        "min_duration": [POSITIVE],
        "method": [StrOptions({"robust", "published"})],
        "tolerance": [POSITIVE, None],
        "noise": [NON_NEGATIVE, None],
    }

    def __init__(
        self,
        interval: float = 10.0,
        window: float = 60.0,
        min_duration: float = 300.0,
        method: str = "robust",
        *,
        tolerance: float | None = None,
        noise: float | None = None,
        smoothing: float = 0.0,
        sensitivity: float = 1.0,
        rated_power: float | None = None,
        power: Tag | None = None,
    ) -> None:
        self.interval = interval
        self.window = window
        self.min_duration = min_duration
        self.method = method
        self.tolerance = tolerance
        self.noise = noise
        self.smoothing = smoothing
        self.sensitivity = sensitivity
        self.rated_power = rated_power
        self.power = power

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Label the period.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_tags), or Series
            One working period, in time order.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted segmenter.
        """
        self._validate_params()
        power, self.interval_ = self._read(X, reset=True)
        self.noise_ = self.tolerance_ = np.nan
        if self.method == "robust":
            n_steady = shortest_stretch(self.min_duration, self.interval_)
            self.noise_, self.tolerance_ = noise_and_tolerance(
                power, n_steady, self.noise, self.tolerance
            )
        result = self._segment(power, self.interval_)
        self.labels_, self.change_points_, self.n_expected_, self.eps_ = result
        return self

    def predict(self, X: ArrayLike) -> IntArray:
        """Label another period, with the tolerance and the noise of `fit`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_tags), or Series
            One working period, in time order.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
            0, 1, ... for this period's steady operations, and -1 for the rest.
        """
        check_is_fitted(self, "labels_")
        return self._segment(*self._read(X, reset=False)).labels

    def score(self, X: ArrayLike, y: ArrayLike | None = None) -> float:
        """Score the labels of a period, with the true ones or without.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_tags), or Series
            One working period, in time order.
        y : array-like of shape (n_samples,), default=None
            True where steady, or labels like `labels_`.

        Returns
        -------
        score : float
            The balanced accuracy of steady against the rest, from 0 to 1. Without `y`,
            it is the score of :func:`~skhydro.metrics.operation_scorer`.
        """
        labels = self.predict(X)
        if y is None:
            frame = check_history(X)
            return flatness_score(
                read_tag(frame, find_power(frame, self.power)), labels
            )
        truth = column_or_1d(y)
        return steady_accuracy(
            truth if truth.dtype == bool else truth >= 0, labels >= 0
        )

    def _segment(self, power: FloatArray, interval: float) -> _Result:
        if self.method == "published":
            return self._published(self._per_cent(power), interval)
        return self._robust(power, interval)

    def _published(self, power: FloatArray, interval: float) -> _Result:
        points = l2_change_points(
            power, published_penalty(len(power), self.sensitivity)
        )
        durations = np.diff(np.r_[0, points, len(power)]) * interval
        n_long = int((durations > self.min_duration).sum())
        size = to_samples(self.window, interval)
        if len(power) < size:
            return _Result(np.full(len(power), -1), points, n_long, np.nan)
        min_samples = to_samples(self.min_duration, self.window)
        tree = ReachabilityTree(
            window_features(power, size), min_samples, _PUBLISHED_RADII[0]
        )
        eps = tree.best_radius(_PUBLISHED_RADII, n_long)
        labels = label_samples(tree.labels(eps), size, len(power))
        return _Result(labels, points, n_long, eps)

    def _robust(self, power: FloatArray, interval: float) -> _Result:
        unit = self.tolerance_ or 1.0
        # Rounding takes away the last bits, in which kW and MW differ.
        scaled, noise = np.round(power / unit, 7), round(self.noise_ / unit, 7)
        n_steady = shortest_stretch(self.min_duration, interval)
        n_window = min(to_samples(self.window, interval), n_steady)
        # The paper's rule is for noise of 1, and here noise is at most a half.
        penalty = published_penalty(len(power), self.sensitivity) / 4
        points = l2_change_points(scaled, penalty)
        idle = max(1, STANDSTILL * operating_level(scaled))
        stretches = [
            (start, stop)
            for start, stop in find_stretches(scaled, points, noise, n_steady, n_window)
            if abs(scaled[start:stop].mean()) > idle
        ]
        labels, n_levels, eps = label_levels(scaled, stretches, n_steady, n_window)
        return _Result(labels, points, n_levels, eps)
