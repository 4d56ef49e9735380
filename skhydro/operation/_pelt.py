"""Segments of a time series between its change points."""

from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClusterMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._runs import number_runs
from skhydro._utils._sklearn_private import HasMethods, Interval, StrOptions
from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._validation import COUNT, NON_NEGATIVE, as_table
from skhydro.operation._steady._change_points import change_points, published_penalty
from skhydro.operation._steady._segmenter import check_time_order

_COSTS = {"l1", "l2", "normal", "rbf", "cosine", "rank", "mahalanobis", "ar", "linear"}


class PELTSegmenter(ClusterMixin, VersionedEstimator):
    r"""Split a time series where it changes, at the exact optimum of a penalised cost.

    This is section 3.1 of [1]_. The penalty has the unit of the cost, which for "l2"
    is the square of the data's: the paper's rule suits power in per cent of rated.

    Parameters
    ----------
    penalty : float, default=None
        Cost of a change point. None means the paper's rule,
        ``(0.25 * n) ** (1 - sensitivity) * 2 * log(n)`` for `n` samples.
    sensitivity : float, default=1.0
        From 0 to 1; higher finds more change points. Ignored if `penalty` is given.
    cost : str or ruptures cost, default="l2"
        "l2" finds changes of the mean, in linear time for one column. The others
        come from ruptures: "l1", "normal", "rbf", "cosine", "rank", "mahalanobis",
        "ar", "linear", or an instance that never rises when a segment is split. They,
        and "l2" on several columns, are quadratic in the length of a segment.
    min_size : int, default=1
        Least number of samples in a segment. A shorter series is one segment. The
        costs that fit a model need more: "normal" and "linear" take at least 2
        samples, and "ar" at least 5.

    Attributes
    ----------
    change_points_ : ndarray of shape (n_segments - 1,)
        The first row of each segment after the first.
    labels_ : ndarray of shape (n_samples,)
        The segment of each row: 0, 1, ...
    penalty_ : float
        The penalty used.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    AdaptiveDBSCANSegmenter : Says which segments are steady operation.
    OperatingStateLabeler : Labels a whole history, and can use this segmenter.

    Notes
    -----
    The change points :math:`\tau_1 < \dots < \tau_m` minimise

    .. math:: \sum_{j=1}^{m+1} C(y_{\tau_{j-1}:\tau_j}) + \beta m

    where :math:`\beta` is the penalty. For "l2", the cost :math:`C` of a segment is the
    sum of the squared deviations from its mean.

    References
    ----------
    .. [1] Lang, Nilsson and Mao, Renewable Energy 236, 121463, 2024.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import PELTSegmenter
    >>> power = np.repeat([70.0, 90.0, 80.0], [40, 25, 35])[:, np.newaxis]
    >>> PELTSegmenter().fit(power).change_points_
    array([40, 65])
    """

    _parameter_constraints = {
        "penalty": [NON_NEGATIVE, None],
        "sensitivity": [Interval(Real, 0, 1, closed="both")],
        "cost": [StrOptions(_COSTS), HasMethods(["fit", "error"])],
        "min_size": [COUNT],
    }

    def __init__(
        self,
        penalty: float | None = None,
        sensitivity: float = 1.0,
        cost: Any = "l2",
        min_size: int = 1,
    ) -> None:
        self.penalty = penalty
        self.sensitivity = sensitivity
        self.cost = cost
        self.min_size = min_size

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Find the change points.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_tags), or Series
            The series, in time order. All columns change together.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted segmenter.
        """
        self._validate_params()
        values = self._read(X, reset=True)
        self.penalty_ = (
            published_penalty(len(values), self.sensitivity)
            if self.penalty is None
            else float(self.penalty)
        )
        self.change_points_ = self._search(values)
        self.labels_ = number_runs(np.r_[0, self.change_points_, len(values)])
        return self

    def predict(self, X: ArrayLike) -> IntArray:
        """Split another series, with the penalty of `fit`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_tags), or Series
            The series, in time order.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
            The segment of each row, counted from 0.
        """
        check_is_fitted(self, "labels_")
        values = self._read(X, reset=False)
        return number_runs(np.r_[0, self._search(values), len(values)])

    def _read(self, X: Any, *, reset: bool) -> FloatArray:
        X = as_table(X)
        if isinstance(X, pd.DataFrame):
            check_time_order(X)
        return validate_data(self, X, dtype=np.float64, reset=reset)

    def _search(self, values: FloatArray) -> IntArray:
        return change_points(values, self.penalty_, self.cost, self.min_size)
