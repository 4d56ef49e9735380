"""Extremely randomised trees, kept as plain arrays."""

from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import RegressorMixin
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.utils import gen_batches
from sklearn.utils.validation import check_is_fitted, validate_data

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._random import RANDOM_STATE, make_rng
from skhydro._utils._sklearn_private import Interval
from skhydro._utils._typing import FloatArray, RandomState
from skhydro._utils._validation import COUNT

# Rows times trees that are walked at once, so that the arrays stay in the cache.
_BATCH = 2**15


class DamageTreesRegressor(RegressorMixin, VersionedEstimator):
    r"""Regress damage with extremely randomised trees, in a form that stores safely.

    scikit-learn's :class:`~sklearn.ensemble.ExtraTreesRegressor` grows the trees. Only
    their splits and leaf values are kept, as plain arrays, so a stored model opens
    under later versions of scikit-learn, whose own trees do not.

    Parameters
    ----------
    n_estimators : int, default=200
        Number of trees.
    min_samples_leaf : int, default=5
        The fewest snapshots in a leaf. Single snapshots would let a tree learn each run
        by heart.
    max_features : float, default=1/3
        The share of the indicators that each split may choose from.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the splits.

    Attributes
    ----------
    roots_ : ndarray of shape (n_estimators,)
        The first node of each tree.
    features_, thresholds_ : ndarray of shape (n_nodes,)
        The indicator that a node tests, and the value that it is compared with.
    children_ : ndarray of shape (n_nodes, 2)
        The next node for a value up to the threshold, and above it. A leaf points to
        itself.
    values_ : ndarray of shape (n_nodes,)
        The mean damage of the training rows that reach a node.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    skhydro.LevenbergMarquardtRegressor : The network of Zhao et al. (2021).
    skhydro.make_damage_pipeline : Uses these trees with ``regressor="trees"``.

    Notes
    -----
    With :math:`v_k(x)` the value of the leaf that row :math:`x` reaches in tree
    :math:`k`, the prediction of :math:`K` trees is

    .. math:: \hat y = \frac{1}{K} \sum_{k=1}^{K} v_k(x).

    It never leaves the range of the training targets.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro.damage import DamageTreesRegressor
    >>> X = np.linspace(0, 1, 200)[:, np.newaxis]
    >>> model = DamageTreesRegressor(random_state=0).fit(X, X[:, 0] ** 2)
    >>> model.predict([[0.3], [0.9]]).round(1)
    array([0.1, 0.8])
    """

    _parameter_constraints = {
        "n_estimators": [COUNT],
        "min_samples_leaf": [COUNT],
        "max_features": [Interval(Real, 0, 1, closed="right")],
        "random_state": RANDOM_STATE,
    }

    def __init__(
        self,
        n_estimators: int = 200,
        *,
        min_samples_leaf: int = 5,
        max_features: float = 1 / 3,
        random_state: RandomState = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Grow the trees.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Condition indicators, such as the logarithms of band levels.
        y : array-like of shape (n_rows,)
            The damage.

        Returns
        -------
        self : object
            The fitted regressor.
        """
        self._validate_params()
        features, target = validate_data(self, X, y, dtype=np.float32, y_numeric=True)
        seed = self.random_state
        if isinstance(seed, np.random.Generator):
            seed = int(make_rng(seed).integers(2**32))
        forest = ExtraTreesRegressor(
            self.n_estimators,
            min_samples_leaf=self.min_samples_leaf,
            max_features=float(self.max_features),
            random_state=seed,
        ).fit(features, target)

        trees = [estimator.tree_ for estimator in forest.estimators_]
        sizes = [tree.node_count for tree in trees]
        self.roots_ = np.cumsum([0, *sizes[:-1]])
        children = np.vstack([np.c_[t.children_left, t.children_right] for t in trees])
        self.children_ = np.where(
            children < 0,
            np.arange(len(children))[:, np.newaxis],
            children + np.repeat(self.roots_, sizes)[:, np.newaxis],
        )
        self.features_ = np.concatenate([tree.feature for tree in trees]).clip(min=0)
        self.thresholds_ = np.concatenate([tree.threshold for tree in trees])
        self.values_ = np.concatenate([tree.value.ravel() for tree in trees])
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Return the mean of the trees.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The indicators seen in `fit`.
        return_std : bool, default=False
            If True, also return the trees' standard deviation. It shows their
            disagreement, and is not the error on a new run.

        Returns
        -------
        y : ndarray of shape (n_rows,)
            The prediction.
        std : ndarray of shape (n_rows,)
            Only if `return_std` is True.
        """
        check_is_fitted(self, "values_")
        # scikit-learn chose the thresholds for values in single precision.
        features = validate_data(self, X, dtype=np.float32, reset=False)
        mean, std = np.empty((2, len(features)))
        for rows in gen_batches(len(features), max(_BATCH // len(self.roots_), 1)):
            leaves = self._leaf_values(features[rows])
            mean[rows], std[rows] = leaves.mean(axis=1), leaves.std(axis=1)
        return (mean, std) if return_std else mean

    def _leaf_values(self, X: NDArray[np.float32]) -> FloatArray:
        """Walk every row down every tree, one level at a time."""
        nodes = np.tile(self.roots_, len(X))
        offsets = np.repeat(np.arange(len(X)) * X.shape[1], len(self.roots_))
        flat, children = X.ravel(), self.children_.ravel()
        walking = np.arange(len(nodes))
        while len(walking):
            here = nodes[walking]
            value = flat[offsets[walking] + self.features_[here]]
            nodes[walking] = after = children[
                2 * here + (value > self.thresholds_[here])
            ]
            # A child comes after its parent, so the walk always ends.
            walking = walking[after > here]
        return self.values_[nodes].reshape(len(X), -1)
