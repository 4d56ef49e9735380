"""Label a ramp from its erosive band, then train a classifier on those labels."""

import warnings
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import stats
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted, validate_data

from skhydro._utils._sklearn_private import (
    HasMethods,
    Interval,
    StrOptions,
    check_feature_names_in,
)
from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.cavitation._auto_labeler import KMeansAutoLabeler
from skhydro.cavitation._columns import resolve_erosive
from skhydro.cavitation._distance import feature_scales, held_out
from skhydro.cavitation._episodes import cavitation_events
from skhydro.cavitation._labels import (
    BaseCavitationClassifier,
    cavitating_rows,
    check_labels,
)
from skhydro.cavitation._mahalanobis import MahalanobisScorer
from skhydro.cavitation._thresholds import FEWEST_ROWS
from skhydro.cavitation._training import (
    check_labelling,
    decision_scores,
    fit_band_distances,
    resolve_classifier,
)
from skhydro.exceptions import NoCavitationWarning

# Standard deviations of the quiet rows over which the default scaling stays linear.
_LINEAR_RANGE = 3.0


class CavitationDetector(TransformerMixin, BaseCavitationClassifier):
    r"""Train a cavitation classifier on a load ramp, without labels.

    The rows are labelled by their Mahalanobis distance in the erosive band, and a
    classifier learns those labels from all the features [1]_. The same distance is
    the cavitation intensity. If the ramp shows no cavitation, `fit` warns and the
    detector flags whatever rises above the ramp's scatter.

    Parameters
    ----------
    classifier : classifier or "polynomial", default=None
        None means ``SVC(kernel="linear")``. "polynomial" is the paper's best
        non-linear model: an SVM of degree 5 on one distance for each band.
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
    scaler : transformer, "distances" or "passthrough", default=None
        Prepares the features for the classifier. None measures each in standard
        deviations of the quiet rows, on a scale that turns logarithmic beyond three,
        so that severe cavitation does not dwarf mild cavitation. The paper uses
        ``StandardScaler()`` for its linear SVMs, and for its polynomial ones
        "distances": the standardised Mahalanobis distance of each band.
    louder_only : bool, default=True
        If True, the labeler's verdict counts only for rows louder than the baseline.
        The distance alone, as published, also flags a dropout or a stopped machine.
    standardize : bool, default=False
        If True, the labeler is given z-scores of the distances, in which the paper
        states its thresholds, such as 0.474. The intensity is never standardised.
    min_rise : float, default=None
        The decibels by which some erosive feature must exceed its baseline before the
        robust labeler's verdict counts. It keeps a very steady signal from being
        flagged for a trifle. Use it only if the features are amplitudes, such as RMS
        levels. :func:`~skhydro.make_cavitation_pipeline` sets it to 3.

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
    feature_range_ : ndarray of shape (2, n_features_in_)
        The limits to which features are clipped before the default scaling. A feature
        that is not erosive is held within its training range, so that a change such as
        new unbalance can neither hide cavitation nor pass for it.
    certain_distance_ : float
        A louder row beyond this distance cavitates, whatever the classifier says. It is
        twice the threshold with the default labeler and scaler, and otherwise infinite.
    classes_ : ndarray of shape (2,)
        The labels for no cavitation and for cavitation.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Names of the features seen in `fit`, if the input had them.

    See Also
    --------
    skhydro.make_cavitation_pipeline : Band levels and this detector, ready to fit.
    skhydro.CavitationMonitor : Runs a fitted model on a stream.

    Notes
    -----
    Let :math:`d_q` be the distance of each row of the baseline from its other rows. By
    default a training row is labelled as cavitating if it is louder than the baseline
    and its distance exceeds

    .. math:: t = \operatorname{median}(d_q) + k \operatorname{std}(d_q).

    The factor :math:`k` is 5.5. If three rows or more pass that, there is cavitation,
    and :math:`k` is lowered to 4.5 to take in its mildest rows.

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
        "classifier": [
            HasMethods(["fit", "predict"]),
            StrOptions({"polynomial"}),
            None,
        ],
        "labeler": [
            HasMethods(["fit", "decision_function"]),
            StrOptions({"labels"}),
            None,
        ],
        "baseline": MahalanobisScorer._parameter_constraints["baseline"],
        "erosive_band": [Integral, str, None],
        "erosive_features": ["array-like", slice, None],
        "scaler": [
            HasMethods(["fit", "transform"]),
            StrOptions({"distances", "passthrough"}),
            None,
        ],
        "louder_only": ["boolean"],
        "standardize": ["boolean"],
        "min_rise": [Interval(Real, 0, None, closed="left"), None],
    }
    _format_version = 2

    def __init__(
        self,
        classifier: BaseEstimator | str | None = None,
        *,
        labeler: BaseEstimator | str | None = None,
        baseline: str | slice | ArrayLike = "auto",
        erosive_band: int | str | None = None,
        erosive_features: ArrayLike | slice | None = None,
        scaler: BaseEstimator | str | None = None,
        louder_only: bool = True,
        standardize: bool = False,
        min_rise: float | None = None,
    ) -> None:
        self.classifier = classifier
        self.labeler = labeler
        self.baseline = baseline
        self.erosive_band = erosive_band
        self.erosive_features = erosive_features
        self.scaler = scaler
        self.louder_only = louder_only
        self.standardize = standardize
        self.min_rise = min_rise

    def _migrate(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        if "classifier_" in state:
            unlimited = np.tile([[-np.inf], [np.inf]], state["n_features_in_"])
            state |= {"feature_range_": unlimited, "certain_distance_": np.inf}
        return state | {"standardize": False, "min_rise": None}

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, load: ArrayLike | None = None
    ) -> Self:
        """Label the rows, and train the classifier on them.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Features of a ramp, or of any loads with and without cavitation.
        y : array-like of shape (n_rows,), default=None
            +1 for cavitation and -1 for none. Learned from only if `labeler` or
            `baseline` is "labels"; otherwise it only sets how the classes are spelt.
        load : array-like of shape (n_rows,), default=None
            Each row's load. ``baseline="auto"`` then looks for a quiet range of loads,
            and otherwise for a quiet stretch of consecutive rows.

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
        self.erosive_features_ = resolve_erosive(
            self, self.erosive_band, self.erosive_features
        )
        self.scorer_ = MahalanobisScorer(self.baseline, standardize=self.standardize)
        self.scorer_.set_output(transform="default")
        self.scorer_.fit(features[:, self.erosive_features_], y, load)

        cavitating = self._label(features, y)
        self.labels_ = self.classes_[cavitating.astype(int)]
        fewest = FEWEST_ROWS if self._is_robust else 1
        self.cavitation_found_ = bool(
            cavitating.sum() >= fewest
            and getattr(self.labeler_, "cavitation_found_", True)
        )
        self.quiet_mean_ = features[~cavitating].mean(axis=0)
        self.quiet_scale_ = feature_scales(features[~cavitating], features)
        self.feature_range_ = np.array([features.min(axis=0), features.max(axis=0)])
        self.feature_range_[:, self.erosive_features_] = [[-np.inf], [np.inf]]
        # The classifier knows only the mixtures of sensors that the ramp showed. It
        # settles the rows near the threshold, and must not overrule the distant ones.
        self.certain_distance_ = np.inf
        if self._is_robust and self.scaler is None and self.classifier != "polynomial":
            threshold = self.scorer_.unstandardize([self.labeler_.threshold_])
            self.certain_distance_ = 2 * threshold.item() or np.inf
        self.scaler_: Any = None
        self.classifier_: Any = None
        if self.cavitation_found_:
            self._train(features, cavitating)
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
        return self.measure(X)[0]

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
        scores, distance = self.measure(X)
        return distance * (scores > 0)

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
        distance = self._distance(features)[:, 0]
        if self.classifier_ is None:
            return self._labeler_margin(features), distance
        scores = decision_scores(self.classifier_, self._scale(features))
        missed = (scores <= 0) & (distance > self.certain_distance_)
        if missed.any():
            missed[missed] = self._labeler_margin(features[missed]) > 0
            scores[missed] = distance[missed] / self.certain_distance_ - 1
        return scores, distance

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
        scores, distance = self.measure(X)
        return np.column_stack([distance, distance * (scores > 0)])

    def events(
        self, X: ArrayLike, times: ArrayLike | None = None, duration: float = 0.0
    ) -> pd.DataFrame:
        """List the episodes of cavitation.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The features seen in `fit`, in the order of time. For a pipeline, call
            ``model[-1].events(model[:-1].transform(blocks))``.
        times : array-like of shape (n_rows,), default=None
            When each row starts, as dates or seconds. None takes the index of a frame,
            or else counts the rows.
        duration : float, default=0.0
            The length of a block in seconds, which is added to each episode's end.

        Returns
        -------
        events : DataFrame
            A row for each episode. Its ``level`` is "alarm" if it lasts three rows or
            more, and otherwise "watch". ``source`` is the erosive feature that rose
            the most, ``value`` its highest reading and ``expected`` its baseline.
        """
        features, columns = self._check_features(X), self.erosive_features_
        if times is None and isinstance(X, pd.DataFrame):
            times = X.index
        if times is not None and np.shape(times) != (len(features),):
            raise ValueError(
                f"times must hold one time for each of {len(features)} rows."
            )
        return cavitation_events(
            self.measure(features, check_input=False)[0] > 0,
            features[:, columns],
            self.scorer_.location_,
            list(check_feature_names_in(self, None)[columns]),
            times,
            duration,
        )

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

    @property
    def _is_robust(self) -> bool:
        """Whether the threshold is the margin above the baseline."""
        return getattr(self.labeler_, "method", None) == "robust"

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
        distance, baseline = self._distance(features), self.scorer_.baseline_mask_
        known = {}
        if isinstance(self.labeler_, KMeansAutoLabeler):
            known["quiet_distances"] = self._for_labeler(held_out(distance[baseline]))
        with warnings.catch_warnings():
            # `fit` gives this warning itself, for any labeler.
            warnings.simplefilter("ignore", NoCavitationWarning)
            self.labeler_.fit(self._for_labeler(distance), **known)
        cavitating = self._labeler_margin(features) > 0
        check_labelling(cavitating, baseline, self.standardize)
        return cavitating

    def _train(self, features: FloatArray, cavitating: BoolArray) -> None:
        labels = np.where(cavitating, 1, -1)
        classifier, scaler = resolve_classifier(self.classifier, self.scaler)
        if scaler == "distances":
            baseline = self.scorer_.baseline_mask_
            scaler = fit_band_distances(features, baseline, self.erosive_features_)
        elif not (scaler is None or isinstance(scaler, str)):
            scaler = clone(scaler).fit(features, labels)
        self.scaler_ = scaler
        self.classifier_ = classifier.fit(self._scale(features), labels)

    def _check_features(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self, "classifier_")
        features: FloatArray = validate_data(self, X, dtype=np.float64, reset=False)
        return features

    def _distance(self, features: FloatArray) -> FloatArray:
        return self.scorer_._distances(features[:, self.erosive_features_])

    def _relative_distance(self, X: ArrayLike) -> FloatArray:
        distance = self.measure(X)[1]
        # The distance that normal features pass once in 100,000 rows.
        limit = stats.chi.isf(1e-5, len(self.erosive_features_))
        return distance / float(limit)

    def _for_labeler(self, distance: FloatArray) -> FloatArray:
        if not self.scorer_.standardize:
            return distance
        return (distance - self.scorer_.distance_mean_) / self.scorer_.distance_scale_

    def _labeler_margin(self, features: FloatArray) -> FloatArray:
        distance, levels = self._distance(features), features[:, self.erosive_features_]
        usual = self.scorer_.location_
        if self.louder_only:
            distance[((levels - usual) / self.scorer_.scale_).sum(axis=1) < 0] = 0
        if self.min_rise is not None and self._is_robust:
            distance[(levels < usual * 10 ** (self.min_rise / 20)).all(axis=1)] = 0
        return np.ravel(self.labeler_.decision_function(self._for_labeler(distance)))

    def _scale(self, features: FloatArray) -> Any:
        if self.scaler_ is None:
            features = np.clip(features, *self.feature_range_)
            scores = (features - self.quiet_mean_) / self.quiet_scale_
            return np.arcsinh(scores / _LINEAR_RANGE)
        if isinstance(self.scaler_, str):
            return features
        return self.scaler_.transform(features)
