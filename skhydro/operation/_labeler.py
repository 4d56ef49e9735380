"""The operating state of every row of a plant history."""

from numbers import Integral
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import (
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
)

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._history import (
    TAG,
    Tag,
    find_power,
    find_tag,
    read_tag,
    read_times,
    validate_history,
)
from skhydro._utils._sklearn_private import HasMethods, check_feature_names_in
from skhydro._utils._states import LABEL_COLUMNS, state_codes
from skhydro._utils._states import OperatingState as State
from skhydro._utils._timeline import Timeline
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro._utils._validation import NON_NEGATIVE, POSITIVE
from skhydro.operation._steady._flatness import score_labels
from skhydro.operation._steady._one_period import calibrate, find_scales, find_steady
from skhydro.operation._steady._periods import (
    default_min_power,
    period_states,
    read_switch,
    running_from_pump,
    split_periods,
    warn_of_doubtful_running,
)
from skhydro.operation._steady._segmenter import steady_accuracy, warn_if_centred
from skhydro.operation._steady._tolerance import STANDSTILL, operating_level


class OperatingStateLabeler(TransformerMixin, VersionedEstimator):
    """Label each row of a history stopped, start-up, steady, transient or shut-down.

    The history is cut into working periods, and a segmenter finds the steady rows of
    each [1]_. `fit` learns from the whole history what counts as running and how far
    steady power wanders, so new data is judged by the same measure.

    Rows may be unsorted, repeated or incomplete. Every row gets a label, in the order
    given, and a `HistoryWarning` counts those that could not be judged. Where tags are
    stamped at times of their own, each row takes the state of the nearest power.
    A period that is too short to hold a level has only transients, and a unit that
    never ran is stopped throughout, with a warning.

    Parameters
    ----------
    power : str or int, default=None
        Name or position of the active power column. None means the first. Negative
        power is pumping, which has working periods of its own.
    segmenter : clusterer, default=None
        Labels one period's power 0, 1, ... where steady and -1 elsewhere. None means
        ``AdaptiveDBSCANSegmenter()``. Its `interval` is set for each period.
        :class:`PELTSegmenter` and :class:`ClusteringSegmenter` only cut the period, and
        their segments are steady where the power holds a level for five minutes.
    running : str or int, default=None
        A column that is non-zero while the unit runs, such as the breaker's state.
        Without this or `lift_pump`, periods are found from power.
    lift_pump : str or int, default=None
        A column that is non-zero for a while at each start and each stop, as the
        thrust-bearing pump is in the paper.
    min_power : float, default=None
        The unit runs when the size of its power is above this. None means 2 % of the
        operating level, or more if standstill is noisy, and five times that for
        negative power, which a stopped unit may draw.
    max_gap : float, default=None
        A longer step in time, in seconds, ends a period. None means five sampling
        intervals, and at least 120 s, but a pause of up to ten intervals ends no
        period where the logger makes such pauses all the time.
    interval : float, default=None
        Seconds between rows, for a history without an index of times. None then
        means 10 s, with a warning.
    n_jobs : int, default=None
        Number of processes that segment the periods.

    Attributes
    ----------
    segmenter_ : clusterer
        The unfitted segmenter that each period gets a clone of.
    min_power_ : float
        The threshold used; NaN if the unit never ran, and it is then found anew in
        each history that is labelled.
    tolerance_ : float
        How far steady power may wander, in its own unit; NaN if the segmenter has no
        use for it.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    summarize_duty : Counts starts, stops and hours in the labelled history.
    VibrationTrend : Finds trends in its steady rows.
    OperatingState.names : Turns the labels into words.

    References
    ----------
    .. [1] Lang, Nilsson and Mao, Renewable Energy 236, 121463, 2024.

    Examples
    --------
    >>> from skhydro import OperatingState, OperatingStateLabeler, make_plant_history
    >>> data = make_plant_history(n_periods=3, random_state=0)
    >>> labeled = OperatingStateLabeler("power").fit_transform(data.history)
    >>> list(labeled)
    ['power', 'lift_pump', 'vibration', 'period', 'state']
    >>> steady = labeled[labeled["state"] == OperatingState.STEADY]
    >>> steady["period"].unique().tolist()
    [0, 1, 2]
    >>> OperatingState.names(labeled["state"]).unique().tolist()[:3]
    ['stopped', 'start_up', 'steady']
    """

    _parameter_constraints = {
        "power": TAG,
        "segmenter": [HasMethods(["fit_predict"]), None],
        "running": TAG,
        "lift_pump": TAG,
        "min_power": [NON_NEGATIVE, None],
        "max_gap": [POSITIVE, None],
        "interval": [POSITIVE, None],
        "n_jobs": [Integral, None],
    }

    def __init__(
        self,
        power: Tag | None = None,
        segmenter: BaseEstimator | None = None,
        *,
        running: Tag | None = None,
        lift_pump: Tag | None = None,
        min_power: float | None = None,
        max_gap: float | None = None,
        interval: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.power = power
        self.segmenter = segmenter
        self.running = running
        self.lift_pump = lift_pump
        self.min_power = min_power
        self.max_gap = max_gap
        self.interval = interval
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn what counts as running, and the tolerance of steady power.

        Parameters
        ----------
        X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
            The history.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted labeler.
        """
        self._validate_params()
        if self.running is not None and self.lift_pump is not None:
            raise ValueError("Give running or lift_pump, not both.")
        frame = validate_history(self, X, reset=True)
        self._power_column = find_power(frame, self.power)
        power, _, timeline = self._read(frame)
        if not len(timeline.rows):
            raise ValueError(
                "No row has a time, a power and, if one is named, an on/off value. "
                f"The power is read from {frame.columns[self._power_column]!r}."
            )
        power = power[timeline.rows]
        warn_if_centred(power)
        self.min_power_ = (
            default_min_power(power)
            if self.min_power is None
            else float(self.min_power)
        )
        running = power[self._is_powered(power, self.min_power_)]
        self.segmenter_, self.tolerance_ = calibrate(
            self.segmenter, running, timeline.interval
        )
        return self

    def predict(self, X: ArrayLike) -> IntArray:
        """Return the state of each row.

        Parameters
        ----------
        X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
            A history with the columns seen in `fit`.

        Returns
        -------
        states : ndarray of shape (n_samples,)
            Values of :class:`OperatingState`.
        """
        check_is_fitted(self, "segmenter_")
        return self._label(validate_history(self, X, reset=False))[1]

    def fit_predict(self, X: ArrayLike, y: ArrayLike | None = None) -> IntArray:
        """Fit, and return the state of each row, as `fit` and `predict` do."""
        return self.fit(X).predict(X)

    def transform(self, X: ArrayLike) -> pd.DataFrame:
        """Add each row's working period and state to the history.

        Parameters
        ----------
        X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
            A history with the columns seen in `fit`.

        Returns
        -------
        labeled : DataFrame
            The history, with "period" (0, 1, ..., or -1 outside one) and "state". It
            is always a frame, because the next step needs the times and the names.
        """
        check_is_fitted(self, "segmenter_")
        frame = validate_history(self, X, reset=False)
        if taken := [name for name in LABEL_COLUMNS if name in frame.columns]:
            raise ValueError(
                f"The history already has a column {taken[0]!r}. Rename or drop it."
            )
        periods, states = self._label(frame)
        named = frame.set_axis(self.get_feature_names_out()[:-2], axis="columns")
        return named.assign(period=periods, state=states)

    def score(self, X: ArrayLike, y: ArrayLike | None = None) -> float:
        """Score the labels of a history, with the true states or without.

        Parameters
        ----------
        X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
            A history with the columns seen in `fit`.
        y : array-like of shape (n_samples,), default=None
            The true :class:`OperatingState` of each row, or its name; the stopped and
            unknown rows are not scored. It may also be True where steady.

        Returns
        -------
        score : float
            The balanced accuracy of steady against transient, from 0 to 1. Without
            `y`, it is the score of :func:`~skhydro.metrics.operation_scorer`.
        """
        if y is None:
            return score_labels(self.transform(X), self._power_column)
        truth, steady = column_or_1d(y), self.predict(X) == State.STEADY
        check_consistent_length(truth, steady)
        if truth.dtype == bool:
            return steady_accuracy(truth, steady)
        truth = state_codes(truth, "y")
        scored = truth > State.STOPPED
        if not scored.any():
            raise ValueError("y has no row in which the unit runs: nothing to score.")
        return steady_accuracy(truth[scored] == State.STEADY, steady[scored])

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return the names of the input columns, then "period" and "state".

        Parameters
        ----------
        input_features : array-like of str, default=None
            Names of the input columns, if `fit` saw none.

        Returns
        -------
        names : ndarray of str objects
            One name per output column.
        """
        check_is_fitted(self, "segmenter_")
        names = check_feature_names_in(self, input_features)
        return np.array([*names, *LABEL_COLUMNS], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _read(
        self, frame: pd.DataFrame
    ) -> tuple[FloatArray, BoolArray | None, Timeline]:
        """Return the power, the on/off tag if there is one, and the usable rows."""
        power = read_tag(frame, self._power_column)
        seconds = read_times(frame, self.interval)
        readable, switch = ~np.isnan(power), None
        for argument, tag in (("running", self.running), ("lift_pump", self.lift_pump)):
            if tag is not None:
                values = read_tag(frame, find_tag(frame, tag, argument))
                values = read_switch(values, seconds, readable)
                readable, switch = readable & ~np.isnan(values), values != 0
        return power, switch, Timeline(seconds, readable, self.max_gap)

    def _is_powered(self, power: FloatArray, min_power: float) -> BoolArray:
        # No unit pumps at a tenth of its load: that is station load, or a condenser.
        least_pumping = min_power * (5 if self.min_power is None else 1)
        return (power > min_power) | (power < -least_pumping)

    def _label(self, frame: pd.DataFrame) -> tuple[IntArray, IntArray]:
        """Return the period and the state of each row."""
        all_power, switch, timeline = self._read(frame)
        power = all_power[timeline.rows]
        if not len(power):
            timeline.warn(0)
            return np.full(len(frame), -1), np.full(len(frame), State.UNKNOWN.value)
        min_power, segmenter = self.min_power_, self.segmenter_
        if np.isnan(min_power):
            min_power = default_min_power(power)
        running = powered = self._is_powered(power, min_power)
        if np.isnan(self.min_power_):
            segmenter = calibrate(self.segmenter, power[powered], timeline.interval)[0]
        scales = find_scales(
            segmenter, power[powered], timeline.interval, self.tolerance_
        )
        if switch is not None:
            running = switch[timeline.rows]
            if self.lift_pump is not None:
                running = running_from_pump(running, powered, timeline.interval)
        spans = split_periods(running, np.sign(power) * powered, timeline.gaps)
        found = Parallel(n_jobs=self.n_jobs)(
            delayed(find_steady)(segmenter, power[span], timeline.seconds[span], scales)
            for span in spans
        )

        periods = np.full(len(power), -1)
        states = np.full(len(power), State.STOPPED.value)
        seen = np.r_[False, ~timeline.gaps, False]
        for period, (span, steady) in enumerate(zip(spans, found, strict=True)):
            periods[span] = period
            states[span] = period_states(
                power[span], steady & powered[span], seen[span.start], seen[span.stop]
            )
        warn_of_doubtful_running(power, powered, running)

        periods, states = timeline.spread(periods, -1), timeline.spread(states, -1)
        slack = np.fmax(min_power, STANDSTILL * operating_level(power))
        contradicted = timeline.contradicted(all_power, slack if spans else np.inf)
        periods[contradicted], states[contradicted] = -1, State.UNKNOWN
        timeline.warn(len(contradicted))
        return periods, states
