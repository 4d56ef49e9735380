"""The clusterings that the paper compares with adaptive DBSCAN."""

from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.mixture import BayesianGaussianMixture

from skhydro._utils._history import Tag
from skhydro._utils._sklearn_private import HasMethods, StrOptions
from skhydro._utils._validation import COUNT
from skhydro.operation._steady._change_points import l2_change_points, published_penalty
from skhydro.operation._steady._segmenter import PeriodSegmenter
from skhydro.operation._steady._windows import (
    label_samples,
    to_samples,
    window_features,
)

_CLUSTERERS = {
    "kmeans": KMeans(),
    "bayesian_mixture": BayesianGaussianMixture(max_iter=1000),
    "hierarchical": AgglomerativeClustering(),
}


class ClusteringSegmenter(PeriodSegmenter):
    r"""Cluster the windows of one working period into as many groups as PELT finds.

    These are the comparators of [1]_ (section 3.3). They put transients in clusters
    too, and do not say which clusters are steady: :func:`adf_test` tests that.

    Parameters
    ----------
    method : {"kmeans", "bayesian_mixture", "hierarchical"} or clusterer
        The default is "kmeans". An estimator needs a parameter `n_clusters` or
        `n_components`. "hierarchical" is Ward's linkage, whose memory is quadratic in
        the number of windows.
    n_clusters : int, default=None
        None means the number of PELT's segments. There are never more clusters than
        distinct windows.
    interval, window, smoothing, sensitivity, rated_power, power : optional
        As in :class:`AdaptiveDBSCANSegmenter` with ``method="published"``.
    random_state : int, RandomState or None, default=None
        Seed of the clusterer.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        The cluster of each row, numbered in order of appearance; -1 for an incomplete
        last window.
    change_points_ : ndarray
        The first row of each of PELT's segments after the first.
    n_clusters_ : int
        The number of clusters asked of the clusterer.
    interval_ : float
        Seconds between rows.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    AdaptiveDBSCANSegmenter : The paper's own method, which leaves transients out.
    OperatingStateLabeler : Labels a whole history, and can use this segmenter.

    Notes
    -----
    Each window :math:`i` is clustered by the mean and standard deviation of its power:

    .. math:: f_i = (\mu_i, \sigma_i)

    References
    ----------
    .. [1] Lang, Nilsson and Mao, Renewable Energy 236, 121463, 2024.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import ClusteringSegmenter
    >>> power = np.repeat([70.0, 90.0], 60)[:, np.newaxis]
    >>> ClusteringSegmenter("hierarchical").fit_predict(power)[[0, 59, 60, 119]]
    array([0, 0, 1, 1])
    """

    _parameter_constraints = {
        **PeriodSegmenter._parameter_constraints,
        "method": [StrOptions(set(_CLUSTERERS)), HasMethods(["fit_predict"])],
        "n_clusters": [COUNT, None],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        method: str | BaseEstimator = "kmeans",
        *,
        n_clusters: int | None = None,
        interval: float = 10.0,
        window: float = 60.0,
        smoothing: float = 0.0,
        sensitivity: float = 1.0,
        rated_power: float | None = None,
        power: Tag | None = None,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.method = method
        self.n_clusters = n_clusters
        self.interval = interval
        self.window = window
        self.smoothing = smoothing
        self.sensitivity = sensitivity
        self.rated_power = rated_power
        self.power = power
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Cluster the period.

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
        power = self._per_cent(power)
        penalty = published_penalty(len(power), self.sensitivity)
        self.change_points_ = l2_change_points(power, penalty)
        size = to_samples(self.window, self.interval_)
        features = window_features(power, size)
        self.n_clusters_ = min(
            self.n_clusters or len(self.change_points_) + 1,
            len(np.unique(features, axis=0)),
        )
        clusters = np.zeros(len(features), dtype=np.intp)
        if self.n_clusters_ > 1:
            clusters = pd.factorize(self._make_clusterer().fit_predict(features))[0]
        self.labels_ = label_samples(clusters, size, len(power))
        return self

    def _make_clusterer(self) -> BaseEstimator:
        method = self.method
        clusterer = clone(_CLUSTERERS[method] if isinstance(method, str) else method)
        known = clusterer.get_params()
        count = "n_clusters" if "n_clusters" in known else "n_components"
        clusterer.set_params(**{count: self.n_clusters_})
        if "random_state" in known and self.random_state is not None:
            clusterer.set_params(random_state=self.random_state)
        return clusterer
