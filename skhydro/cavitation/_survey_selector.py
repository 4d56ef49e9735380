"""Choose the features, and so the sensors, that follow erosive cavitation best."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import (
    check_consistent_length,
    check_is_fitted,
    validate_data,
)

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._sklearn_private import Interval, StrOptions, check_feature_names_in
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro._utils._validation import COUNT, NON_NEGATIVE
from skhydro._utils._wording import quoted
from skhydro.cavitation._survey._conditions import (
    Conditions,
    well_sampled,
)
from skhydro.cavitation._survey._score import (
    Components,
    find_erosive_score,
)
from skhydro.cavitation._survey._sensor_choice import (
    assign_sensors,
    check_costs,
    refuse_sensors,
)
from skhydro.cavitation._survey._statistics import (
    LOWEST_CORRELATION,
    condition_means,
    dispersions,
    relax,
    stuck,
    z_scores,
)
from skhydro.cavitation._survey._swirl import sign_of_swirl
from skhydro.cavitation._survey._variables import read_conditions, rows_in_range
from skhydro.exceptions import SelectionWarning


class SurveyFeatureSelector(SelectorMixin, VersionedEstimator):
    r"""Select the features of a cavitation survey that are worth monitoring.

    The method of [1]_: one principal component of the standardised features is taken
    to be erosive cavitation. Features must correlate with it, and scatter little at
    the operating conditions of least and of most cavitation. They are ranked by that
    scatter, and then sensors are chosen within practical limits. A feature that is
    stuck or saturated at one of the two conditions is dropped, with a warning.

    The data cannot tell which component is erosive, so state `erosive_range`, or look
    at `condition_scores_`. Without a range, the selector warns if its choice looks like
    draft tube swirl: highest at part load, or only at frequencies up to 40 Hz.

    Parameters
    ----------
    component : int or list of int, default=0
        Index of the erosive component. It is signed so that the features which follow
        it most closely rise with it. Give several if the runner erodes in several ways.
        Each feature is then judged against the one that it follows best, and the best
        feature of each component ranks before the second best of any.
    min_correlation : float, default=0.9
        Least absolute correlation with that component, from 0.7 to 1. If no feature
        reaches it, it is lowered in steps of 0.05 down to 0.7, with a warning.
    dispersion_factor : float, default=2.0
        A feature may scatter this many times as much as the most precise one, at each
        of the two conditions.
    erosive_range : (low, high) or dict, default=None
        The conditions, in the unit of `y`, at which the runner is known to erode. If
        given, it replaces `component` with a score that is high at these conditions.
        If `y` has several variables, give a range for some of them, by their names or
        positions: ``{"head": (90, 95), "load": (55, 75)}``.
    method : {"robust", "published"}, default="robust"
        How `erosive_range` gives that score. "robust" blends the components so that it
        is flat outside the range. "published" takes the single component that best
        matches the range, which may be erosion less swirl.
    dispersion : {"std", "iqr"}, default="std"
        Sample standard deviation or interquartile range, of the z-scores.
    extremes : {"component", "feature"}, default="component"
        Where dispersion is measured: at the conditions with the component's lowest and
        highest mean score, so that all features are compared on the same rows, or at
        each feature's own. The paper can be read either way.
    rising_only : bool, default=False
        If True, features that fall as cavitation rises are dropped; otherwise to select
        one gives a warning. A :class:`CavitationDetector` looks for a rise.
    sensors : list of str, default=None
        The names of the sensors, with which those of their features start, or else a
        sensor for each column. None takes what precedes a band in Hz or "envelope", or
        else the first underscore. A prefix such as a union's `step__` is passed over.
    exclude : list of str, default=None
        Sensors that cannot be installed. They still help to find the component, but do
        not set the limits for the others.
    costs : dict of sensor to float, default=None
        What each sensor costs to install and keep, in any one unit. Without a `budget`,
        sensors that cost over twice as much as the cheapest good one that is not free
        are dropped.
    budget : float, default=None
        Most that the sensors may cost together. They are taken in order of rank.
    max_sensors : int, default=None
        Most sensors to take, in order of rank.

    Attributes
    ----------
    report_ : DataFrame
        Per feature: its `sensor`, `correlation`, `dispersion_min`, `dispersion_max`,
        `rank`, whether it is `selected`, and the `reason`. The best come first.
    selected_sensors_ : list of str
        The sensors of the selected features, best first.
    support_ : ndarray of shape (n_features_in_,)
        Which features are selected.
    ranking_ : ndarray of shape (n_features_in_,)
        1, 2, ... by the sum of the two dispersions, for the features that pass on
        correlation and dispersion; 0 for the others.
    component_ : int
        Index of the first erosive component, or of the one that weighs most in the
        blend. The weights and `erosive_scores_` describe this one.
    feature_components_ : ndarray of shape (n_features_in_,)
        Index of the component against which each feature was judged.
    component_weights_ : ndarray of shape (n_components,)
        The weight of each component in the erosive score. Their squares add up to 1.
    explained_variance_, explained_variance_ratio_ : ndarray of shape (n_components,)
        The scree: each component's variance, and its share of the total.
    loadings_ : ndarray of shape (n_features_in_, n_components)
        Correlation of each feature with each component.
    correlations_ : ndarray of shape (n_features_in_,)
        Correlation of each feature with its erosive score.
    min_correlation_ : float
        The threshold that was applied, or the lowest one if there are several.
    conditions_ : ndarray of shape (n_conditions,) or (n_conditions, n_variables)
        The operating conditions found in `y`, in order. Empty without `y`.
    condition_scores_ : ndarray of shape (n_conditions, n_components)
        Mean standardised score of each component at each condition.
    erosive_scores_ : ndarray of shape (n_conditions,)
        Mean erosive score at each condition.
    dispersions_ : ndarray of shape (n_features_in_, 2)
        At least and at most cavitation. NaN if this step was skipped.
    dispersion_limits_ : ndarray of shape (2,)
        The limits on them, or the highest ones if there are several components.
    feature_sensors_, reasons_ : list of str
        Each feature's sensor, and why it was kept or dropped.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Names of the features seen in `fit`, if the input had them.

    See Also
    --------
    skhydro.pipelines.make_survey_pipeline : Computes the features from waveforms.
    skhydro.pipelines.make_installed_pipeline : Builds a detector on the choice.

    Notes
    -----
    Each feature is standardised to :math:`z`, and the erosive score to :math:`y`. Over
    the :math:`N` rows, a feature is kept if

    .. math::

        \left| \frac{1}{N - 1} \sum_i y_i z_i \right| \ge r, \qquad
        s_\text{least} \le c \min s_\text{least}, \qquad
        s_\text{most} \le c \min s_\text{most}.

    Here :math:`r` is `min_correlation` and :math:`c` is `dispersion_factor`. The two
    :math:`s` are the feature's standard deviations at the conditions of least and of
    most cavitation, and the minima are over all features that correlate well enough.
    The rank follows :math:`s_\text{least} + s_\text{most}`.

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "Feature Selection for Monitoring Erosive
       Cavitation on a Hydroturbine", Int. J. Prognostics and Health Management, 2017.

    Examples
    --------
    >>> from skhydro import SurveyFeatureSelector, make_survey_features
    >>> survey = make_survey_features(random_state=0)
    >>> selector = SurveyFeatureSelector().fit(survey.features, survey.load)
    >>> selector.transform(survey.features).shape
    (544, 6)
    >>> sorted(selector.selected_sensors_)
    ['AE1', 'Acc1']
    """

    _parameter_constraints = {
        "component": [Interval(Integral, 0, None, closed="left"), "array-like"],
        "min_correlation": [Interval(Real, LOWEST_CORRELATION, 1, closed="both")],
        "dispersion_factor": [Interval(Real, 1, None, closed="left")],
        "erosive_range": ["array-like", Mapping, None],
        "method": [StrOptions({"robust", "published"})],
        "dispersion": [StrOptions({"std", "iqr"})],
        "extremes": [StrOptions({"component", "feature"})],
        "rising_only": ["boolean"],
        "sensors": ["array-like", None],
        "exclude": ["array-like", None],
        "costs": [Mapping, None],
        "budget": [NON_NEGATIVE, None],
        "max_sensors": [COUNT, None],
    }

    def __init__(
        self,
        component: int | Sequence[int] = 0,
        min_correlation: float = 0.9,
        dispersion_factor: float = 2.0,
        *,
        erosive_range: tuple[float, float] | Mapping[Any, Any] | None = None,
        method: str = "robust",
        dispersion: str = "std",
        extremes: str = "component",
        rising_only: bool = False,
        sensors: Sequence[str] | None = None,
        exclude: Sequence[str] | None = None,
        costs: Mapping[str, float] | None = None,
        budget: float | None = None,
        max_sensors: int | None = None,
    ) -> None:
        self.component = component
        self.min_correlation = min_correlation
        self.dispersion_factor = dispersion_factor
        self.erosive_range = erosive_range
        self.method = method
        self.dispersion = dispersion
        self.extremes = extremes
        self.rising_only = rising_only
        self.sensors = sensors
        self.exclude = exclude
        self.costs = costs
        self.budget = budget
        self.max_sensors = max_sensors

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Find the erosive component, and rank the features.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Features of the survey's blocks, in any order.
        y : array-like of shape (n_rows,) or (n_rows, n_variables), default=None
            The operating condition of each row: a label, a set point, or a measured
            value such as the power, which is grouped about its set points. Without it,
            dispersion is not checked, and features are ranked by correlation. With
            several variables, such as head and load, each combination is a condition.

        Returns
        -------
        self : object
            The fitted selector.
        """
        self._validate_params()
        z = z_scores(validate_data(self, X, dtype=np.float64, ensure_min_samples=2))
        conditions = None if y is None else read_conditions(y)
        if conditions is not None:
            check_consistent_length(z, conditions.rows)
        self.reasons_ = [""] * z.shape[1]
        self._drop(~z.any(axis=0), "constant")
        self._drop_impractical()
        inside = rows_in_range(self.erosive_range, conditions)
        found = find_erosive_score(z, conditions, inside, self._retained(), self.method)
        self._store(found, conditions)
        # Selected features must agree with the score, and with the stated range.
        falling = self.correlations_ < 0
        if inside is not None:
            falling |= z[inside].mean(axis=0) < 0
        if self.rising_only:
            self._drop(falling & self._of_use(), "falls as cavitation rises")
        self._measure_dispersions(z, conditions)
        groups = {c: self.feature_components_ == c for c in self._components()}
        self.min_correlation_ = min(
            map(self._drop_uncorrelated, groups, groups.values())
        )
        limits = [self._drop_dispersed(group) for group in groups.values()]
        self.dispersion_limits_ = np.fmax.reduce(limits)
        self._rank_and_choose()
        if inside is None:
            self._warn_of_swirl(conditions)
        if (falling & self.support_).any():
            _warn(
                f"The selected feature(s) {self._name(falling & self.support_)} fall "
                "as the erosive score rises, or are lower inside erosive_range than "
                "outside. They may follow swirl or load, and not erosion. Check "
                "erosive_scores_, or set rising_only=True.",
                depth=0,
            )
        return self

    @property
    def report_(self) -> pd.DataFrame:
        """Each feature's figures, and why it was kept or dropped."""
        check_is_fitted(self, "support_")
        report = pd.DataFrame(
            {
                "sensor": self.feature_sensors_,
                "correlation": self.correlations_,
                "dispersion_min": self.dispersions_[:, 0],
                "dispersion_max": self.dispersions_[:, 1],
                "rank": np.where(self.ranking_ > 0, self.ranking_, np.nan),
                "selected": self.support_,
                "reason": self.reasons_,
            },
            index=pd.Index(check_feature_names_in(self), name="feature"),
        )
        closeness = np.abs(self.correlations_).round(12)
        return report.iloc[np.lexsort([-closeness, report["rank"], ~self.support_])]

    @property
    def feature_components_(self) -> IntArray:
        """The component against which each feature is judged."""
        components = np.array(self._components())
        return np.asarray(
            components[np.abs(self.loadings_[:, components]).argmax(axis=1)]
        )

    def _retained(self) -> list[int]:
        """Return the `component` argument as a list."""
        given = np.atleast_1d(self.component)
        if given.dtype.kind not in "iu" or given.ndim > 1 or (given < 0).any():
            raise ValueError(
                "component must be an index from 0, or a list of such indices; got "
                f"{self.component!r}."
            )
        return list(dict.fromkeys(given.tolist()))

    def _components(self) -> list[int]:
        """Return the fitted erosive components, of which a range gives just one."""
        others = self._retained()[1:] if self.erosive_range is None else []
        return [self.component_, *others]

    def _scores(self, component: int) -> FloatArray:
        """Return an erosive component's mean at each condition."""
        is_first = component == self.component_
        return (
            self.erosive_scores_ if is_first else self.condition_scores_[:, component]
        )

    def _warn_of_swirl(self, conditions: Conditions | None) -> None:
        for component in self._components():
            chosen = self.support_ & (self.feature_components_ == component)
            names = list(check_feature_names_in(self)[chosen])
            if sign := sign_of_swirl(self._scores(component), conditions, names):
                _warn(
                    f"The selected feature(s) {self._name(chosen)} may follow draft "
                    f"tube swirl, which does not erode the runner, since {sign}. State "
                    "the loads at which the runner erodes with erosive_range=."
                )

    def _get_support_mask(self) -> BoolArray:
        check_is_fitted(self, "support_")
        return self.support_

    def _remaining(self) -> BoolArray:
        return np.array([not reason for reason in self.reasons_])

    def _of_use(self) -> BoolArray:
        closeness = np.abs(self.correlations_).round(12)
        return self._remaining() & (closeness >= LOWEST_CORRELATION)

    def _name(self, features: BoolArray) -> str:
        return quoted(check_feature_names_in(self)[features], 5)

    def _drop(self, features: Any, reason: str) -> None:
        for feature in np.flatnonzero(self._remaining() & features):
            self.reasons_[feature] = reason

    def _drop_impractical(self) -> None:
        excluded = [] if self.exclude is None else list(self.exclude)
        sensors = self.feature_sensors_ = assign_sensors(
            list(check_feature_names_in(self)),
            self.sensors,
            [*excluded, *(self.costs or {})],
            named=hasattr(self, "feature_names_in_"),
            limited=bool(excluded or self.costs or self.max_sensors),
        )
        self._drop([s in excluded for s in sensors], "its sensor is excluded")
        if self.costs is not None:
            check_costs(self.costs, set(sensors) - set(excluded))
        if self.budget is not None:
            if self.costs is None:
                raise ValueError("A budget needs costs: give a cost for each sensor.")
            too_dear = [self.costs.get(s, 0) > self.budget for s in sensors]
            self._drop(too_dear, "its sensor costs more than the budget")

    def _store(self, found: Components, conditions: Conditions | None) -> None:
        self.explained_variance_ = found.variances
        self.explained_variance_ratio_ = found.variances / (found.variances.sum() or 1)
        self.loadings_, self.component_weights_ = found.loadings, found.weights
        self.component_ = int(found.weights.argmax())
        own = self.feature_components_
        self.correlations_ = np.where(
            own == self.component_,
            (found.loadings @ found.weights).clip(-1, 1),
            found.loadings[np.arange(len(own)), own],
        )
        self.conditions_ = np.empty(0) if conditions is None else conditions.values
        self.condition_scores_ = found.means
        self.erosive_scores_ = found.means @ found.weights

    def _drop_uncorrelated(self, component: int, group: BoolArray) -> float:
        """Drop a component's features that follow it poorly, and return the limit."""
        closeness = np.abs(self.correlations_).round(12)
        best = closeness[self._remaining() & group].max(initial=0)
        limit = relax(best, self.min_correlation)
        self._drop(group & (closeness < limit), f"correlation below {limit:g}")
        is_blend = np.count_nonzero(self.component_weights_) > 1
        score = "the erosive score" if is_blend else f"component {component}"
        if best < LOWEST_CORRELATION:
            _warn(
                f"No feature is selected: the best correlation with {score} is "
                f"{best:.2f}, and below {LOWEST_CORRELATION} a feature is of no use. "
                "Check the score, and the reasons in report_."
            )
        elif limit < self.min_correlation:
            _warn(
                f"No feature has a correlation of {self.min_correlation:g} with "
                f"{score}, so the threshold was relaxed to {limit:g}."
            )
        return limit

    def _measure_dispersions(
        self, z: FloatArray, conditions: Conditions | None
    ) -> None:
        self.dispersions_ = np.full((z.shape[1], 2), np.nan)
        usable = np.flatnonzero(
            conditions is not None and well_sampled(conditions.rows)
        )
        if conditions is None or len(usable) < 2:
            lack = (
                "y" if conditions is None else "two conditions of 3 rows or more in y"
            )
            _warn(
                f"Without {lack}, the check of dispersion is skipped, and features are "
                "ranked by correlation alone. Pass each row's operating condition."
            )
            return
        if self.extremes == "component":
            levels = np.column_stack(
                [self._scores(c) for c in self.feature_components_]
            )
        else:
            # A feature that falls with cavitation is highest where there is least.
            signs = np.copysign(1, self.correlations_)
            levels = condition_means(z, conditions.rows) * signs
        levels = levels[usable].round(12)
        extremes = usable[np.c_[levels.argmin(axis=0), levels.argmax(axis=0)]]
        if self._drop_stuck(stuck(z, conditions.rows, extremes)):
            for end, at in enumerate(extremes.T):
                self.dispersions_[:, end] = dispersions(
                    z, conditions.rows, at, self.dispersion
                )

    def _drop_stuck(self, features: BoolArray) -> bool:
        """Keep them from setting limits near 0, and return whether others can."""
        features = features & self._of_use()
        if not features.any():
            return True
        problem = (
            f"The feature(s) {self._name(features)} hardly vary at the condition of "
            "least or of most cavitation: stuck, saturated or coarsely rounded."
        )
        if (features == self._of_use()).all():
            _warn(
                f"{problem} No other is of use, so the check of dispersion is skipped, "
                "and they are ranked by correlation alone.",
                depth=2,
            )
            return False
        _warn(f"{problem} They are dropped. Check their sensors' range.", depth=2)
        self._drop(features, "stuck or saturated at least or at most cavitation")
        return True

    def _drop_dispersed(self, group: BoolArray) -> FloatArray:
        """Drop those of a component's features that scatter; return the two limits."""
        candidates = self._remaining() & group
        if not candidates.any():
            return np.full(2, np.nan)
        limits = self.dispersion_factor * self.dispersions_[candidates].min(axis=0)
        above = (self.dispersions_ > limits) & group[:, np.newaxis]
        if above[candidates].any(axis=1).all():
            total = np.where(candidates, self.dispersions_.sum(axis=1), np.inf)
            above[total.argmin()] = False
            _warn(
                "No feature is within dispersion_factor of the lowest dispersion at "
                "both conditions. The one with the lowest sum is kept."
            )
        excess = f"over {self.dispersion_factor:g} times the lowest dispersion at"
        self._drop(above.all(axis=1), f"{excess} least and at most cavitation")
        self._drop(above[:, 0], f"{excess} least cavitation")
        self._drop(above[:, 1], f"{excess} most cavitation")
        return np.asarray(limits)

    def _rank_and_choose(self) -> None:
        # Of equal sums, the lower dispersion when quiet gives fewer false alarms.
        low, high = np.nan_to_num(self.dispersions_).T
        order = np.lexsort([-np.abs(self.correlations_).round(12), low, low + high])
        ranked = order[self._remaining()[order]]
        # Each component's best comes first, so that a limit on sensors spares them all.
        places = pd.Series(ranked).groupby(self.feature_components_[ranked]).cumcount()
        ranked = ranked[np.argsort(places.to_numpy(), kind="stable")]
        self.ranking_ = np.zeros(len(order), dtype=int)
        self.ranking_[ranked] = np.arange(1, len(ranked) + 1)

        sensors = [self.feature_sensors_[feature] for feature in ranked]
        refused = refuse_sensors(sensors, self.costs, self.budget, self.max_sensors)
        for sensor, reason in refused.items():
            self._drop([s == sensor for s in self.feature_sensors_], reason)
        self.selected_sensors_ = [s for s in dict.fromkeys(sensors) if s not in refused]
        self.support_ = self._remaining()

        kept = "kept: follows the component, with little dispersion"
        if np.isnan(self.dispersions_).all():
            kept = "kept: follows the component; dispersion was not checked"
        elif (self.dispersions_[self.support_] > self.dispersion_limits_).any():
            kept = "kept: lowest sum of dispersions, though above a limit"
        self.reasons_ = [f"dropped: {r}" if r else kept for r in self.reasons_]


def _warn(message: str, depth: int = 1) -> None:
    warnings.warn(message, SelectionWarning, stacklevel=3 + depth)
