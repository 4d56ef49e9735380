"""Exhaustive search over subsets of the features."""

from itertools import combinations
from math import comb
from numbers import Integral
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike, NDArray
from scipy.stats import rankdata
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted, validate_data

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._sklearn_private import HasMethods
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro._utils._validation import COUNT
from skhydro.cavitation._linear_svm import predict_linear_svm

# All subsets of 20 features: hours of work.
_MAX_SUBSETS = 2**20


def _estimator_has(method: str) -> Any:
    return available_if(lambda self: hasattr(self._make_estimator(), method))


class SubsetSearch(
    ClassifierMixin, SelectorMixin, MetaEstimatorMixin, VersionedEstimator
):
    """Choose the best subset of features by cross-validating every one.

    The paper [1]_ tries all 4,095 subsets of its 12 features, and reports the best on
    its test set, which overstates it. This search never sees the test set.
    `best_score_` is still the best of many, so measure accuracy on other data.

    Of subsets that score alike, the smallest wins, and then the first. The result
    is both a classifier and a feature selector.

    Parameters
    ----------
    estimator : classifier, default=None
        None means a linear SVM on standardised features.
    scoring : str or callable, default=None
        As in :class:`~sklearn.model_selection.GridSearchCV`. None means accuracy.
    cv : int, splitter or iterable, default=None
        None means five stratified, unshuffled folds, or as many as the rarest class
        has rows.
    min_features : int, default=1
        Size of the smallest subsets.
    max_features : int, default=None
        Size of the largest subsets. None means all the features.
    n_jobs : int, default=None
        Number of processes. None means 1 unless in a joblib context; -1 means all.

    Attributes
    ----------
    cv_results_ : dict
        One entry per subset under each key, ready for ``pandas.DataFrame``:
        "features" (positions), "feature_names" (if the input had names),
        "n_features", "split{k}_test_score", "mean_test_score", "std_test_score" and
        "rank_test_score".
    best_index_ : int
        The chosen entry of `cv_results_`.
    best_score_ : float
        Its mean score.
    best_estimator_ : classifier
        Fitted on all rows of the chosen features.
    support_ : ndarray of shape (n_features_in_,)
        Mask of the chosen features.
    classes_ : ndarray of shape (n_classes,)
        The labels.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Names of the features seen in `fit`, if the input had them.

    See Also
    --------
    CavitationDetector : Takes this search as its classifier, and needs no labels.
    SurveyFeatureSelector : Chooses features by how they follow the load.

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "A Method for Automated Cavitation Detection
       with Adaptive Thresholds", Int. J. Prognostics and Health Management, 2018,
       section 4.3.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import SubsetSearch
    >>> X = np.random.default_rng(0).normal(size=(60, 3))
    >>> y = np.repeat([-1, 1], 30)
    >>> X[y == 1, 1] += 10
    >>> search = SubsetSearch().fit(X, y)
    >>> search.get_support(), len(search.cv_results_["features"])
    (array([False,  True, False]), 7)
    """

    _parameter_constraints = {
        "estimator": [HasMethods(["fit", "predict"]), None],
        "scoring": [str, callable, None],
        "cv": ["cv_object"],
        "min_features": [COUNT],
        "max_features": [COUNT, None],
        "n_jobs": [Integral, None],
    }

    def __init__(
        self,
        estimator: BaseEstimator | None = None,
        *,
        scoring: Any = None,
        cv: Any = None,
        min_features: int = 1,
        max_features: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.scoring = scoring
        self.cv = cv
        self.min_features = min_features
        self.max_features = max_features
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Score every subset, and refit on the best.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Features.
        y : array-like of shape (n_rows,)
            Labels. To search without any, make this the `classifier` of a
            :class:`CavitationDetector`.
        groups : array-like of shape (n_rows,), default=None
            For a `cv` that splits by group, such as the load of each row.

        Returns
        -------
        self : object
            The fitted search.
        """
        self._validate_params()
        features, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        subsets = self._list_subsets()
        splits = self._split(features, labels, groups)
        scorer = self.scoring and check_scoring(self._make_estimator(), self.scoring)

        # Interleaved batches are equally hard, since each gets subsets of every size.
        n_batches = min(len(subsets), 4 * effective_n_jobs(self.n_jobs))
        batches = Parallel(self.n_jobs)(
            delayed(_score_subsets)(
                self.estimator, scorer, features, labels, splits, subsets[i::n_batches]
            )
            for i in range(n_batches)
        )
        scores = np.empty((len(subsets), len(splits)))
        for i, batch in enumerate(batches):
            scores[i::n_batches] = batch
        self._record(subsets, scores)

        self.support_ = np.isin(range(self.n_features_in_), subsets[self.best_index_])
        self.best_estimator_ = self._make_estimator()
        self.best_estimator_.fit(features[:, self.support_], labels)
        self.classes_ = np.unique(labels)
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Predict with the best estimator.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            All the features seen in `fit`.

        Returns
        -------
        labels : ndarray of shape (n_rows,)
            Its labels.
        """
        return self._call("predict", X)

    @_estimator_has("decision_function")
    def decision_function(self, X: ArrayLike) -> FloatArray:
        """Call the best estimator's decision function.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            All the features seen in `fit`.

        Returns
        -------
        scores : ndarray of shape (n_rows,) or (n_rows, n_classes)
            Its scores.
        """
        return self._call("decision_function", X)

    @_estimator_has("predict_proba")
    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """Compute the best estimator's class probabilities.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            All the features seen in `fit`.

        Returns
        -------
        probabilities : ndarray of shape (n_rows, n_classes)
            In the order of `classes_`.
        """
        return self._call("predict_proba", X)

    def _get_support_mask(self) -> BoolArray:
        check_is_fitted(self, "best_estimator_")
        return self.support_

    def _call(self, method: str, X: ArrayLike) -> NDArray[Any]:
        support = self._get_support_mask()
        features = validate_data(self, X, dtype=np.float64, reset=False)
        return np.asarray(getattr(self.best_estimator_, method)(features[:, support]))

    def _make_estimator(self) -> Any:
        if self.estimator is None:
            return make_pipeline(StandardScaler(), SVC(kernel="linear"))
        return clone(self.estimator)

    def _list_subsets(self) -> list[tuple[int, ...]]:
        n_features = self.n_features_in_
        largest = min(self.max_features or n_features, n_features)
        sizes = range(self.min_features, largest + 1)
        if not sizes:
            raise ValueError(
                f"min_features={self.min_features} leaves no subset, since the largest "
                f"has {largest} feature(s). Lower it."
            )
        if sum(comb(n_features, size) for size in sizes) > _MAX_SUBSETS:
            raise ValueError(
                f"{n_features} features give more than {_MAX_SUBSETS:,} subsets. Set a "
                "lower max_features, or use scikit-learn's SequentialFeatureSelector."
            )
        return [s for size in sizes for s in combinations(range(n_features), size)]

    def _split(
        self, features: FloatArray, labels: NDArray[Any], groups: ArrayLike | None
    ) -> list[tuple[IntArray, IntArray]]:
        counts = np.unique(labels, return_counts=True)[1]
        if len(counts) < 2 or counts.min() < 2:
            raise ValueError(
                "Cross-validation needs two classes with at least 2 rows each, but y "
                f"has {len(counts)} class(es), and the rarest has {counts.min()}. Add "
                "rows of the rare class."
            )
        cv = min(5, int(counts.min())) if self.cv is None else self.cv
        splitter = check_cv(cv, labels, classifier=True)
        return list(splitter.split(features, labels, groups))

    def _record(self, subsets: list[tuple[int, ...]], scores: FloatArray) -> None:
        mean = scores.mean(axis=1)
        if np.isnan(mean).all():
            raise ValueError(
                f"scoring={self.scoring!r} is NaN for every subset. Use folds that "
                "each hold both classes, or another scoring."
            )
        # The same fold scores in another order must tie, whatever the rounding.
        merit = np.nan_to_num(mean.round(12), nan=-np.inf)
        self.best_index_ = int(merit.argmax())
        self.best_score_ = float(mean[self.best_index_])
        self.cv_results_: dict[str, Any] = {"features": subsets}
        if hasattr(self, "feature_names_in_"):
            self.cv_results_["feature_names"] = [
                tuple(self.feature_names_in_[list(subset)]) for subset in subsets
            ]
        self.cv_results_ |= {
            "n_features": np.array([len(subset) for subset in subsets]),
            **{f"split{k}_test_score": fold for k, fold in enumerate(scores.T)},
            "mean_test_score": mean,
            "std_test_score": scores.std(axis=1),
            "rank_test_score": rankdata(-merit, method="min").astype(np.int32),
        }


def _score_subsets(
    estimator: BaseEstimator | None,
    scorer: Any,
    features: FloatArray,
    labels: NDArray[Any],
    splits: list[tuple[IntArray, IntArray]],
    subsets: list[tuple[int, ...]],
) -> FloatArray:
    """Return the test scores, of shape (n_subsets, n_splits)."""
    scores = np.empty((len(subsets), len(splits)))
    for k, (train, test) in enumerate(splits):
        X_train, X_test = features[train], features[test]
        y_train, y_test = labels[train], labels[test]
        if estimator is None:
            # Standardising treats columns alone, so once per fold serves all subsets.
            scaler = StandardScaler().set_output(transform="default").fit(X_train)
            X_train, X_test = scaler.transform(X_train), scaler.transform(X_test)
        # Checked once here, and not for each subset. Other estimators check their own.
        finite = estimator is None and all(
            np.isfinite(x).all() for x in (X_train, X_test)
        )
        is_plain = finite and not scorer and len(np.unique(y_train)) > 1
        for i, subset in enumerate(subsets):
            if is_plain:
                found = predict_linear_svm(
                    X_train[:, subset], y_train, X_test[:, subset]
                )
                scores[i, k] = np.mean(found == y_test)
                continue
            model = SVC(kernel="linear") if estimator is None else clone(estimator)
            with config_context(skip_parameter_validation=i > 0, assume_finite=finite):
                model.fit(X_train[:, subset], y_train)
                scores[i, k] = (
                    scorer(model, X_test[:, subset], y_test)
                    if scorer
                    else np.mean(model.predict(X_test[:, subset]) == y_test)
                )
    return scores
