"""Whether a level, such as vibration, is rising in steady operation."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags as EstimatorTags
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._events import join_events
from skhydro._utils._history import (
    TAG,
    TAGS,
    Tag,
    Tags,
    find_power,
    read_tag,
    read_times,
    validate_history,
)
from skhydro._utils._sklearn_private import Interval
from skhydro._utils._states import LABEL_COLUMNS
from skhydro._utils._time import check_same_clock, to_dates, to_seconds, zone_of
from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import POSITIVE
from skhydro.operation._running_rows import (
    RunningRows,
    fill_between_readings,
    find_levels,
    find_tags,
)
from skhydro.operation._steady._flatness import score_labels
from skhydro.operation._steady._tolerance import operating_level
from skhydro.operation._trending._eras import expected_level
from skhydro.operation._trending._tag_events import tag_events
from skhydro.operation._trending._tag_fit import (
    COUNTS,
    TagFitter,
    forecast_error,
    read_conditions,
    warn_of_doubts,
)
from skhydro.operation._trending._trend_state import Curve, Row, Step

# The load curve has a knot at every such share of the operating level.
_KNOT_SPACING = 0.04
_LIMITS = ["limit_date", "limit_earliest", "limit_latest"]
_SLOPES = ["slope_per_day", "slope_low", "slope_high"]
_CHANGES = ["before", "after", "change", "change_low", "change_high"]


class VibrationTrend(VersionedEstimator):
    r"""Estimate the trend of each tag in steady operation, at constant load.

    A tag is any positive level, such as a vibration or a bearing's temperature. The
    fit takes out the effect of load and of the `conditions`, so that a change of
    dispatch or of season is not read as wear. It is robust to outliers, and its
    interval is wider where the level wanders slowly.

    Parameters
    ----------
    vibration : str, int or list of them, default=None
        Names or positions of the tags. None means all but power and the conditions.
    power : str or int, default=None
        Name or position of the power column. None means the first of several.
    maintenance : date or list of dates, default=None
        The trend starts anew at each. Dates without a zone are on the history's clock.
        For a history without dates, give seconds.
    limit : float or dict, default=None
        The level that should not be passed, for all tags or by name.
    reference_power : float, default=None
        The load at which slope, level and limit are stated. None means the median.
    correct_load : bool, default=True
        If False, the trend is a plain line, as in the paper: it ignores load, and so
        it neither looks for steps nor allows for wander.
    confidence : float, default=0.95
        Level of the intervals.
    frozen_duration, interval : float, default=None
        As in :func:`summarize_periods`.
    conditions : str, int or list of them, default=None
        Other causes of the level, such as head or the cooling water's temperature.
        Results are stated at their medians, and a row that lacks one is left out.

    Attributes
    ----------
    tags_ : list of str
        The tags whose trend was fitted.
    slope_ : ndarray of shape (n_tags, n_maintenance + 1)
        Change per day in each era, the time between two maintenance dates. NaN where
        there is too little data.
    slope_interval_ : ndarray of shape (n_tags, n_maintenance + 1, 2)
        Its confidence interval.
    dead_tags_ : list of str
        Tags with no trend, because too few of their readings are measurements.
    report_, maintenance_report_ : DataFrame
        The findings as tables; see each.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    OperatingStateLabeler : Finds the steady rows that this estimator needs.
    summarize_loads : Maps each tag against load, and names the rough zones.

    Notes
    -----
    In each era, the level at time :math:`t`, power :math:`P` and standardised
    conditions :math:`c_k` is

    .. math:: y = f(P) + (a + b P)\,t + \sum_k (u_k c_k + v_k c_k^2)

    where :math:`f` is piecewise linear. Huber's estimator fits it to hourly means.

    Examples
    --------
    >>> from skhydro import OperatingStateLabeler, VibrationTrend, make_plant_history
    >>> data = make_plant_history(interval=60, wear=0.002, random_state=0)
    >>> labeled = OperatingStateLabeler("power").fit_transform(data.history)
    >>> trend = VibrationTrend("vibration").fit(labeled)
    >>> trend.slope_.round(3), trend.report_["verdict"].tolist()
    (array([[0.002]]), ['rising'])
    """

    _format_version = 2
    _parameter_constraints = {
        "vibration": TAGS,
        "power": TAG,
        "maintenance": "no_validation",
        "limit": [Interval(Real, None, None, closed="neither"), Mapping, None],
        "reference_power": [Interval(Real, None, None, closed="neither"), None],
        "correct_load": ["boolean"],
        "confidence": [Interval(Real, 0, 1, closed="neither")],
        "frozen_duration": [POSITIVE, None],
        "interval": [POSITIVE, None],
        "conditions": TAGS,
    }

    def __init__(
        self,
        vibration: Tags = None,
        *,
        power: Tag | None = None,
        maintenance: Any = None,
        limit: float | Mapping[str, float] | None = None,
        reference_power: float | None = None,
        correct_load: bool = True,
        confidence: float = 0.95,
        frozen_duration: float | None = None,
        interval: float | None = None,
        conditions: Tags = None,
    ) -> None:
        self.vibration = vibration
        self.power = power
        self.maintenance = maintenance
        self.limit = limit
        self.reference_power = reference_power
        self.correct_load = correct_load
        self.confidence = confidence
        self.frozen_duration = frozen_duration
        self.interval = interval
        self.conditions = conditions

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Fit the trends.

        Parameters
        ----------
        X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
            The output of :class:`OperatingStateLabeler`. Without a "state" column,
            every row is taken as steady.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted trend.
        """
        self._validate_params()
        frame = validate_history(self, X, reset=True)
        columns = self._find_columns(frame)
        self.tags_ = [str(frame.columns[column]) for column in columns]
        limits = self._limits()
        self._zone = zone_of(frame.index)
        dates = [] if self.maintenance is None else self.maintenance
        self._maintenance = np.unique(to_seconds(dates, self._zone, "maintenance"))

        running = RunningRows(frame, self.interval)
        load: FloatArray = np.zeros(len(running.seconds))
        if self._power_column is not None:
            load = running.at_each_row(self._power_column)
        self._load_unit = _KNOT_SPACING * operating_level(load[~np.isnan(load)]) or 1.0
        load /= self._load_unit
        reference = None
        if self.reference_power is not None and self._power_column is not None:
            reference = self.reference_power / self._load_unit
        conditions = read_conditions(running, self._condition_columns(frame))
        fitter = TagFitter(
            running,
            load,
            conditions,
            self._maintenance,
            reference,
            self.confidence,
            plain=not self.correct_load,
        )
        for column, tag, limit in zip(columns, self.tags_, limits, strict=True):
            fitter.add(tag, running.samples(column, self.frozen_duration), limit)
        self._rows: list[Row] = fitter.rows
        self._steps: list[Step] = fitter.steps
        self._curves: list[Curve] = fitter.curves

        slopes = np.array([[row.get(n, np.nan) for n in _SLOPES] for row in self._rows])
        slopes = slopes.reshape(len(columns), -1, 3)
        self.slope_, self.slope_interval_ = slopes[..., 0], slopes[..., 1:]
        self.dead_tags_ = [
            tag
            for tag, slope in zip(self.tags_, self.slope_, strict=True)
            if np.isnan(slope).all()
            and any(
                r["tag"] == tag and r["verdict"] == "dead sensor" for r in self._rows
            )
        ]
        warn_of_doubts(self._rows, len(self._maintenance))
        return self

    def predict(self, X: ArrayLike) -> FloatArray:
        """Return the steady level that the trend expects at each time and load.

        Parameters
        ----------
        X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
            A history with the columns seen in `fit`, of which only the power and the
            conditions are read.

        Returns
        -------
        expected : ndarray of shape (n_samples, n_vibration_tags)
            NaN at loads and conditions that the era did not see, and without a trend.
        """
        frame = self._check_new(X)
        seconds = read_times(frame, self.interval)
        columns = self._condition_columns(frame)
        conditions = np.empty((len(frame), len(columns)))
        for i, column in enumerate(columns):
            conditions[:, i] = fill_between_readings(read_tag(frame, column), seconds)
        load: FloatArray = np.zeros(len(frame))
        if self._power_column is not None:
            load = fill_between_readings(read_tag(frame, self._power_column), seconds)
        eras = np.searchsorted(self._maintenance, seconds, side="right")
        expected = np.full((len(frame), len(self.tags_)), np.nan)
        for curve in self._curves:
            rows, column = eras == curve["era"], self.tags_.index(curve["tag"])
            expected[rows, column] = expected_level(
                curve, seconds[rows], load[rows] / self._load_unit, conditions[rows]
            )
        return expected

    def events(self, X: ArrayLike) -> pd.DataFrame:
        """Return passed limits, spikes and sensor faults, and what `fit` found.

        Parameters
        ----------
        X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
            The history seen in `fit`, or a later one. Units for the messages are
            taken from ``X.attrs["units"]``.

        Returns
        -------
        events : DataFrame
            A "limit" event for each time that the running unit passed a limit, which
            is an alarm if it lasted ten minutes of steady operation, or an hour of any.
            "high" and "low" are steps and rising trends, and "spike" is a brief
            doubling in steady operation.
        """
        frame = self._check_new(X)
        running, found = RunningRows(frame, self.interval), []
        names = [str(name) for name in frame.columns]
        for tag, limit in zip(self.tags_, self._limits(), strict=True):
            unit = frame.attrs.get("units", {}).get(tag)
            samples = running.samples(names.index(tag), self.frozen_duration)
            rows = [row for row in self._rows if row["tag"] == tag]
            found.append(tag_events(samples, rows, unit, limit, self._zone))
        return join_events(found)

    def score(self, X: ArrayLike, y: None = None) -> float:
        """Score the steady rows, and the trend's forecast of them, without labels.

        Parameters
        ----------
        X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
            A labelled history, best one that is later than that of `fit`.
        y : None
            Ignored.

        Returns
        -------
        score : float
            One less the mean relative error of the forecast. If `X` has states, this
            is multiplied by their :func:`~skhydro.metrics.operation_scorer`, so that a
            search of a pipeline can tune the labeler too.
        """
        frame = self._check_new(X)
        running, expected = RunningRows(frame, self.interval), self.predict(X)
        names = [str(name) for name in frame.columns]
        errors = [
            forecast_error(
                running.samples(names.index(tag), self.frozen_duration),
                expected[running.positions, i],
                [row for row in self._rows if row["tag"] == tag],
            )
            for i, tag in enumerate(self.tags_)
        ]
        power = self._find_power(frame)
        has_states = power is not None and "state" in frame.columns
        flatness = score_labels(frame, power or 0) if has_states else 1.0
        return flatness * (1 - float(np.mean(errors)))

    @property
    def report_(self) -> pd.DataFrame:
        """One row per `tag` and `era`, with the steady data's `start` and `end`.

        `verdict` is the first of these that holds:

        - "dead sensor", "too little data" or "load not run": there is no trend.
        - "above limit": the last day exceeds the limit, or the last ten minutes do.
        - "recent rise" or "recent fall": the last day has clearly left the line.
        - "step up" or "step down": the level changed by `step_size` on `step_date`.
        - "hidden by load" or "hidden by conditions": that cause moved with time.
        - "rising", "rising at other loads", "falling" or "no clear trend".

        At the load `power`, `slope_per_day` lies between `slope_low` and `slope_high`,
        `level` is the line's value at `end`, and `recent_level` is what the last day
        measured. A line that rises, and still fits, reaches the limit on `limit_date`,
        between `limit_earliest` and `limit_latest`. `mean` is the plain mean of the
        `n_used` steady readings; `n_missing`, `n_zero` and `n_frozen` count the rest.
        A limit that was passed earlier in the record is found by :meth:`events`.
        """
        names = ["era", "start", "end", "verdict", "power", *_SLOPES]
        names += ["level", "recent_level", *_LIMITS]
        check_is_fitted(self, "slope_")
        return self._table(
            self._rows, [*names, "mean", *COUNTS, "step_date", "step_size"]
        )

    @property
    def maintenance_report_(self) -> pd.DataFrame:
        """One row per `tag` and maintenance `date`.

        `before` is the end of one trend and `after` the start of the next, at a `power`
        run in both; they are NaN if there is none. Their `change` lies between
        `change_low` and `change_high`. `mean_before` and `mean_after` are the paper's
        comparison: plain means over each era, whatever the load.
        """
        check_is_fitted(self, "slope_")
        names = ["date", "power", *_CHANGES, "mean_before", "mean_after"]
        return self._table(self._steps, names)

    def __sklearn_tags__(self) -> EstimatorTags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _migrate(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return {**state, "conditions": None}

    def _check_new(self, X: ArrayLike) -> pd.DataFrame:
        check_is_fitted(self, "slope_")
        frame = validate_history(self, X, reset=False)
        check_same_clock(self._zone, zone_of(frame.index))
        return frame

    def _condition_columns(self, frame: pd.DataFrame) -> list[int]:
        return find_tags(frame, self.conditions, "conditions")

    def _find_power(self, frame: pd.DataFrame) -> int | None:
        n_tags = sum(name not in LABEL_COLUMNS for name in frame.columns)
        n_tags -= len(self._condition_columns(frame))
        has_power = self.power is not None or n_tags > 1
        return find_power(frame, self.power) if has_power else None

    def _find_columns(self, frame: pd.DataFrame) -> list[int]:
        """Record the position of the power, and return those of the tags."""
        power, conditions = self._find_power(frame), self._condition_columns(frame)
        columns = find_levels(frame, self.vibration, [power, *conditions])
        if not columns:
            raise ValueError("There is no vibration tag to find the trend of.")
        if power in columns:
            raise ValueError(
                f"The column {frame.columns[power]!r} is taken as both power and "
                "vibration. Name the right one with power=."
            )
        if shared := [column for column in conditions if column in (power, *columns)]:
            raise ValueError(
                f"The column {frame.columns[shared[0]]!r} is a condition, so it cannot "
                "also be the power or a tag to trend."
            )
        self._power_column = power if self.correct_load else None
        return columns

    def _limits(self) -> list[float | None]:
        if not isinstance(self.limit, Mapping):
            return [self.limit] * len(self.tags_)
        if unknown := [name for name in self.limit if name not in self.tags_]:
            raise ValueError(f"limit names {unknown}, but the tags are {self.tags_}.")
        return [self.limit.get(tag) for tag in self.tags_]

    def _table(self, rows: list[Row] | list[Step], names: list[str]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=["tag", *names])
        table["power"] *= np.nan if self._power_column is None else self._load_unit
        for name in {"start", "end", "date", "step_date", *_LIMITS} & set(names):
            table[name] = to_dates(table[name], self._zone)
        return table
