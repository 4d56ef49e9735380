"""Label a ramp from its erosive band, then train a classifier on those labels."""

import warnings
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted, validate_data

from skhydro._utils._sklearn_private import (
    HasMethods,
    StrOptions,
    check_feature_names_in,
)
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.cavitation._auto_labeler import KMeansAutoLabeler
from skhydro.cavitation._columns import resolve_band, resolve_columns
from skhydro.cavitation._distance import feature_scales
from skhydro.cavitation._labels import (
    BaseCavitationClassifier,
    cavitating_rows,
    check_labels,
)
from skhydro.cavitation._mahalanobis import MahalanobisScorer
from skhydro.exceptions import NoCavitationWarning

# Standard deviations of the quiet rows over which the default scaling stays linear.
_LINEAR_RANGE = 3.0


class CavitationDetector(TransformerMixin, BaseCavitationClassifier):
    """Train a cavitation classifier on a load ramp, without labels.

    The rows are labelled by their Mahalanobis distance in the erosive band, and a
    classifier learns those labels from all the features [1]_. The same distance is
    the cavitation intensity. If the ramp shows no cavitation, `fit` warns and the
    detector flags whatever rises above the ramp's scatter.

    Parameters
    ----------
    classifier : classifier, default=None
        None means ``SVC(kernel="linear")``. The paper's polynomial form is
        ``SVC(kernel="poly", degree=5, coef0=1)``.
    labeler : estimator or "labels", default=None
        Turns a column of distances into +1 and -1. None means
        :class:`KMeansAutoLabeler`; :class:`ThresholdClassifier` sets the threshold
        by hand. "labels" trains on `y` instead.
    baseline : {"auto", "all", "labels"}, slice or array-like, default="auto"
        The rows free of cavitation, as in :class:`MahalanobisScorer`.
    erosive_band : int or str, default=None
        Position or name of the erosive band, in columns named ``{channel}_{band}``
        as :class:`BandRMSTransformer` names them.
    erosive_features : array-like or slice, default=None
        The erosive columns, by position, name or mask, instead of `erosive_band`.
        If both are None, all columns are erosive.
    scaler : transformer or "passthrough", default=None
        Prepares the features for the classifier. None measures each in standard
        deviations of the quiet rows, on a scale that turns logarithmic beyond three,
        so that severe cavitation does not dwarf mild cavitation. The paper uses
        ``StandardScaler()``.
    louder_only : bool, default=True
        If True, the labeler's verdict counts only for rows louder than the baseline.
        The distance alone, as published, also flags a dropout or a stopped machine.

    Attributes
    ----------
    cavitation_found_ : bool
        Whether the training rows showed cavitation.
    labels_ : ndarray of shape (n_rows,)
        The labels given to the training rows.
    erosive_features_ : ndarray of int
        Positions of the erosive columns.
    scorer_ : MahalanobisScorer
        Fitted on those columns.
    labeler_ : estimator or None
        Fitted on their distances; None if ``labeler="labels"``.
    classifier_ : classifier or None
        Trained on +1 and -1; None if no cavitation was found.
    scaler_ : transformer, "passthrough" or None
        The fitted `scaler`.
    quiet_mean_, quiet_scale_ : ndarray of shape (n_features_in_,)
        Mean and standard deviation of the rows labelled free of cavitation.
    classes_ : ndarray of shape (2,)
        The labels for no cavitation and for cavitation.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Names of the features seen in `fit`, if the input had them.

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "A Method for Automated Cavitation Detection
       with Adaptive Thresholds", Int. J. Prognostics and Health Management, 2018.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import CavitationDetector
    >>> levels = np.random.default_rng(0).normal(1, 0.1, (100, 2))
    >>> levels[10:40, 1] += 2  # cavitation, in the second column
    >>> levels[50:70, 0] += 5  # swirl, in the first
    >>> detector = CavitationDetector(erosive_features=[1]).fit(levels)
    >>> detector.predict([[1, 1], [6, 1], [1, 3]])
    array([-1, -1,  1])
    >>> detector.intensity([[1, 1], [6, 1], [1, 3]]).round()
    array([ 0.,  0., 22.])
    """

    _parameter_constraints = {
        "classifier": [HasMethods(["fit", "predict"]), None],
        "labeler": [
            HasMethods(["fit", "decision_function"]),
            StrOptions({"labels"}),
            None,
        ],
        "baseline": MahalanobisScorer._parameter_constraints["baseline"],
        "erosive_band": [Integral, str, None],
        "erosive_features": ["array-like", slice, None],
        "scaler": [HasMethods(["fit", "transform"]), StrOptions({"passthrough"}), None],
        "louder_only": ["boolean"],
    }

    def __init__(
        self,
        classifier: BaseEstimator | None = None,
        *,
        labeler: BaseEstimator | str | None = None,
        baseline: str | slice | ArrayLike = "auto",
        erosive_band: int | str | None = None,
        erosive_features: ArrayLike | slice | None = None,
        scaler: BaseEstimator | str | None = None,
        louder_only: bool = True,
    ) -> None:
        self.classifier = classifier
        self.labeler = labeler
        self.baseline = baseline
        self.erosive_band = erosive_band
        self.erosive_features = erosive_features
        self.scaler = scaler
        self.louder_only = louder_only

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Label the rows, and train the classifier on them.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Features of a ramp, or of any loads with and without cavitation.
        y : array-like of shape (n_rows,), default=None
            +1 for cavitation and -1 for none. Learned from only if `labeler` or
            `baseline` is "labels"; otherwise it only sets how the classes are spelt.

        Returns
        -------
        self : object
            The fitted detector.
        """
        self._validate_params()
        features = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        self.classes_, y = check_labels(features, y)
        if y is not None:
            y = np.where(y == self.classes_[1], 1, -1)
        self.erosive_features_ = self._find_erosive_features()
        self.scorer_ = MahalanobisScorer(self.baseline).set_output(transform="default")
        self.scorer_.fit(features[:, self.erosive_features_], y)

        cavitating = self._label(features, y)
        self.labels_ = self.classes_[cavitating.astype(int)]
        self.cavitation_found_ = bool(
            cavitating.any() and getattr(self.labeler_, "cavitation_found_", True)
        )
        self.quiet_mean_ = features[~cavitating].mean(axis=0)
        self.quiet_scale_ = feature_scales(features[~cavitating], features)
        self.scaler_: Any = None
        self.classifier_: Any = None
        if self.cavitation_found_:
            self._train(features, np.where(cavitating, 1, -1))
        else:
            warnings.warn(
                "No cavitation was found in the training data, so no classifier was "
                "trained. The detector flags rows whose erosive band passes the "
                "labeler's threshold. If the machine did cavitate, check the band, and "
                "that the data include loads without cavitation.",
                NoCavitationWarning,
                stacklevel=2,
            )
        return self

    def decision_function(self, X: ArrayLike) -> FloatArray:
        """Compute a score that is positive for cavitation.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The features seen in `fit`.

        Returns
        -------
        scores : ndarray of shape (n_rows,)
            The classifier's decision function, or else its probability less one
            half, or else its labels. With no classifier, the labeler's.
        """
        return self._decide(self._check_features(X))

    def intensity(self, X: ArrayLike) -> FloatArray:
        """Compute the cavitation intensity.

        Its sum times the block duration is the accumulated intensity, equation 8 of
        the paper.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The features seen in `fit`.

        Returns
        -------
        intensity : ndarray of shape (n_rows,)
            The Mahalanobis distance in the erosive band where there is cavitation,
            and 0 elsewhere.
        """
        return self._measure(X)[:, 1]

    def measure(
        self, X: ArrayLike, *, check_input: bool = True
    ) -> tuple[FloatArray, FloatArray]:
        """Compute the decision function and the distance in one pass.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The features seen in `fit`.
        check_input : bool, default=True
            If False, `X` must be a finite array of floats with the right columns. For
            a single row, the checks take longer than the computation.

        Returns
        -------
        scores : ndarray of shape (n_rows,)
            As from `decision_function`.
        distance : ndarray of shape (n_rows,)
            The Mahalanobis distance in the erosive band, which is never standardised.
        """
        features = self._check_features(X) if check_input else np.asarray(X)
        return self._decide(features), self._distance(features)[:, 0]

    def transform(self, X: ArrayLike) -> FloatArray:
        """Compute distance and intensity, in a form that a `Pipeline` passes on.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The features seen in `fit`.

        Returns
        -------
        measures : ndarray of shape (n_rows, 2)
            The Mahalanobis distance in the erosive band, and the `intensity`.
        """
        return self._measure(X)

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return the names of the output columns, "distance" and "intensity".

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only checked against the input seen in `fit`.

        Returns
        -------
        names : ndarray of str objects
            One name per output column.
        """
        check_is_fitted(self, "classifier_")
        check_feature_names_in(self, input_features, generate_names=False)
        return np.array(["distance", "intensity"], dtype=object)

    def _find_erosive_features(self) -> IntArray:
        if self.erosive_band is None:
            key = (
                slice(None) if self.erosive_features is None else self.erosive_features
            )
            return resolve_columns(self, key, "erosive_features")
        if self.erosive_features is not None:
            raise ValueError(
                "erosive_band and erosive_features are both set. Set one to None."
            )
        return resolve_band(self, self.erosive_band)

    def _label(self, features: FloatArray, y: ArrayLike | None) -> BoolArray:
        self.labeler_: Any = None
        if isinstance(self.labeler, str):
            cavitating = cavitating_rows(features, y, "labeler='labels'")
            if cavitating.all() or not cavitating.any():
                raise ValueError(
                    "labeler='labels' needs rows with and without cavitation, but y "
                    "holds one class. Add rows, or use the default labeler."
                )
            return cavitating

        self.labeler_ = (
            KMeansAutoLabeler() if self.labeler is None else clone(self.labeler)
        )
        with warnings.catch_warnings():
            # `fit` gives this warning itself, for any labeler.
            warnings.simplefilter("ignore", NoCavitationWarning)
            self.labeler_.fit(self._distance(features))
        cavitating = self._labeler_margin(features) > 0
        if cavitating.all():
            raise ValueError(
                "The labeler marks every row as cavitating, the baseline included. "
                "Raise its threshold: it is given raw, not standardised, distances."
            )
        return cavitating

    def _train(self, features: FloatArray, labels: IntArray) -> None:
        self.scaler_ = self.scaler
        if self.scaler is not None and not isinstance(self.scaler, str):
            self.scaler_ = clone(self.scaler).fit(features, labels)
        self.classifier_ = (
            SVC(kernel="linear") if self.classifier is None else clone(self.classifier)
        )
        self.classifier_.fit(self._scale(features), labels)

    def _check_features(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self, "classifier_")
        features: FloatArray = validate_data(self, X, dtype=np.float64, reset=False)
        return features

    def _distance(self, features: FloatArray) -> FloatArray:
        return self.scorer_._distances(features[:, self.erosive_features_])

    def _labeler_margin(self, features: FloatArray) -> FloatArray:
        distance = self._distance(features)
        if self.louder_only:
            rise = features[:, self.erosive_features_] - self.scorer_.location_
            distance[(rise / self.scorer_.scale_).sum(axis=1) < 0] = 0
        return np.ravel(self.labeler_.decision_function(distance))

    def _scale(self, features: FloatArray) -> Any:
        if self.scaler_ is None:
            scores = (features - self.quiet_mean_) / self.quiet_scale_
            return np.arcsinh(scores / _LINEAR_RANGE)
        if isinstance(self.scaler_, str):
            return features
        return self.scaler_.transform(features)

    def _decide(self, features: FloatArray) -> FloatArray:
        if self.classifier_ is None:
            return self._labeler_margin(features)
        scaled = self._scale(features)
        if hasattr(self.classifier_, "decision_function"):
            scores = self.classifier_.decision_function(scaled)
        elif hasattr(self.classifier_, "predict_proba"):
            scores = self.classifier_.predict_proba(scaled)[:, 1] - 0.5
        else:
            scores = self.classifier_.predict(scaled)
        return np.asarray(scores, dtype=np.float64)

    def _measure(self, X: ArrayLike) -> FloatArray:
        features = self._check_features(X)
        distance = self._distance(features)[:, 0]
        return np.column_stack([distance, distance * (self._decide(features) > 0)])
