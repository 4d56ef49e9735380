"""Whether vibration in steady operation is rising."""

import warnings
from collections.abc import Mapping
from itertools import compress
from numbers import Real
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags as EstimatorTags
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._base import VersionedEstimator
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
from skhydro._utils._states import OperatingState as State
from skhydro._utils._tag_faults import MISSING, REASONS, USED
from skhydro._utils._time import check_same_clock, to_dates, to_seconds, zone_of
from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import POSITIVE
from skhydro.exceptions import HistoryWarning, SensorWarning
from skhydro.operation._readings import LABEL_COLUMNS, Readings, find_vibration
from skhydro.operation._steady._tolerance import operating_level
from skhydro.operation._trending._cells import make_cells
from skhydro.operation._trending._eras import (
    Era,
    compare_eras,
    expected_vibration,
    fit_era,
)
from skhydro.operation._trending._trend_state import Curve, Row, Step

# The load curve has a knot at every such share of the operating level.
_KNOT_SPACING = 0.04
_LEAST_USABLE = 0.1
_COUNTS = [f"n_{reason}" for reason in REASONS]
_LIMITS = ["limit_date", "limit_earliest", "limit_latest"]
_SLOPES = ["slope_per_day", "slope_low", "slope_high"]
_CHANGES = ["before", "after", "change", "change_low", "change_high"]


class VibrationTrend(VersionedEstimator):
    """Estimate the trend of each vibration tag in steady operation, at constant load.

    Between maintenance dates, vibration is modelled as a free curve in load plus a
    straight line in time, whose slope may change with load. So a change of dispatch
    is not read as wear. The fit is robust to outliers, and its interval allows for
    readings that are correlated over up to a thirtieth of the record. A slower cause,
    such as the season's head or water temperature, cannot be told from wear.

    Parameters
    ----------
    vibration : str, int or list of them, default=None
        Names or positions of the tags. None means every column but power.
    power : str or int, default=None
        Name or position of the power column. None means the first of several.
    maintenance : date or list of dates, default=None
        The trend starts anew at each. Dates without a zone are on the history's clock.
        For a history without dates, give seconds.
    limit : float or dict, default=None
        The level, for all tags or by name, whose date is wanted.
    reference_power : float, default=None
        The load at which slope, level and limit are stated. None means the median.
    correct_load : bool, default=True
        If False, load is ignored, as it is in the paper.
    confidence : float, default=0.95
        Level of the intervals.
    frozen_duration, interval : float, default=None
        As in :func:`summarize_periods`.

    Attributes
    ----------
    tags_ : list of str
        The vibration tags.
    slope_ : ndarray of shape (n_tags, n_maintenance + 1)
        Change per day in each era, the time between two maintenance dates. NaN where
        there is too little data.
    slope_interval_ : ndarray of shape (n_tags, n_maintenance + 1, 2)
        Its confidence interval.
    dead_tags_ : list of str
        Tags with no trend, because a tenth or less of their readings are usable.
    report_, maintenance_report_ : DataFrame
        The findings as tables; see each.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    Examples
    --------
    >>> from skhydro import OperatingStateLabeler, VibrationTrend, make_plant_history
    >>> data = make_plant_history(interval=60, wear=0.002, random_state=0)
    >>> labeled = OperatingStateLabeler("power").fit_transform(data.history)
    >>> trend = VibrationTrend("vibration").fit(labeled)
    >>> trend.slope_.round(3), trend.report_["verdict"].tolist()
    (array([[0.002]]), ['rising'])
    """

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

        readings = Readings(frame, read_times(frame, self.interval))
        power: FloatArray = np.zeros(len(readings.seconds))
        if self._power_column is not None:
            power = readings.values(self._power_column)
        self._load_unit = (
            _KNOT_SPACING * operating_level(power[~np.isnan(power)]) or 1.0
        )

        self._rows: list[Row] = []
        self._steps: list[Step] = []
        self._curves: list[Curve] = []
        for column, tag, limit in zip(columns, self.tags_, limits, strict=True):
            self._fit_tag(readings, power / self._load_unit, column, tag, limit)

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
        self._warn()
        return self

    def predict(self, X: ArrayLike) -> FloatArray:
        """Return the steady vibration that the trend expects at each time and load.

        Parameters
        ----------
        X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
            A history with the columns seen in `fit`, of which only power is read.

        Returns
        -------
        expected : ndarray of shape (n_samples, n_vibration_tags)
            NaN at a load that was not run steadily in that era, and without a trend.
        """
        check_is_fitted(self, "slope_")
        frame = validate_history(self, X, reset=False)
        check_same_clock(self._zone, zone_of(frame.index))
        seconds = read_times(frame, self.interval)
        load: FloatArray = np.zeros(len(frame))
        if self._power_column is not None:
            load = read_tag(frame, self._power_column) / self._load_unit
        eras = np.searchsorted(self._maintenance, seconds, side="right")
        expected = np.full((len(frame), len(self.tags_)), np.nan)
        for curve in self._curves:
            rows, column = eras == curve["era"], self.tags_.index(curve["tag"])
            expected[rows, column] = expected_vibration(
                curve, seconds[rows], load[rows]
            )
        return expected

    @property
    def report_(self) -> pd.DataFrame:
        """One row per `tag` and `era`, with the steady data's `start` and `end`.

        `verdict` is the first of these that holds:

        - "dead sensor", "too little data", "load not run": there is no trend.
        - "above limit": the last day's readings are.
        - "recent rise", "recent fall": they have clearly left the line.
        - "hidden by load": load moved with time, and either could be the cause.
        - "rising", "rising at other loads", "falling", "no clear trend".

        At the load `power`, `slope_per_day` lies between `slope_low` and `slope_high`,
        `level` is the line's value at `end`, and `recent_level` is what the last day
        measured. A line that rises, and still fits, reaches the limit on `limit_date`,
        between `limit_earliest` and `limit_latest`. `mean` is the plain mean of the
        `n_used` steady readings; `n_missing`, `n_zero` and `n_frozen` count the rest.
        """
        names = ["era", "start", "end", "verdict", "power", *_SLOPES]
        names += ["level", "recent_level", *_LIMITS]
        check_is_fitted(self, "slope_")
        return self._table(self._rows, [*names, "mean", *_COUNTS])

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

    def _find_columns(self, frame: pd.DataFrame) -> list[int]:
        """Record the position of the power, and return those of the vibration."""
        n_tags = sum(name not in LABEL_COLUMNS for name in frame.columns)
        has_power = self.power is not None or n_tags > 1
        power = find_power(frame, self.power) if has_power else None
        columns = find_vibration(frame, self.vibration, power)
        if not columns:
            raise ValueError("There is no vibration tag to find the trend of.")
        if power in columns:
            raise ValueError(
                f"The column {frame.columns[power]!r} is taken as both power and "
                "vibration. Name the right one with power=."
            )
        self._power_column = power if self.correct_load else None
        return columns

    def _limits(self) -> list[float | None]:
        if not isinstance(self.limit, Mapping):
            return [self.limit] * len(self.tags_)
        if unknown := [name for name in self.limit if name not in self.tags_]:
            raise ValueError(f"limit names {unknown}, but the tags are {self.tags_}.")
        return [self.limit.get(tag) for tag in self.tags_]

    def _fit_tag(
        self,
        readings: Readings,
        load: FloatArray,
        column: int,
        tag: str,
        limit: float | None,
    ) -> None:
        values, faults = readings.screen(column, self.frozen_duration)
        faults[np.isnan(load)] = MISSING
        numbers = np.searchsorted(self._maintenance, readings.seconds, side="right")
        previous: Era | None = None
        for number in range(len(self._maintenance) + 1):
            steady = (numbers == number) & (readings.states == State.STEADY)
            used = steady & (faults == USED)
            counts = np.bincount(faults[steady], minlength=len(REASONS)).tolist()
            row = {"tag": tag, "era": number, **dict(zip(_COUNTS, counts, strict=True))}
            present = steady & (faults != MISSING)
            dead = steady.any() and used.sum() <= _LEAST_USABLE * present.sum()
            row["verdict"] = "dead sensor" if dead else "too little data"
            era = None
            if used.any() and not dead:
                seconds = readings.seconds[used]
                row.update(start=seconds[0], end=seconds[-1], mean=values[used].mean())
                periods, interval = readings.periods[used], readings.interval
                era = fit_era(
                    make_cells(seconds, load[used], values[used], periods, interval)
                )
            if era:
                reference = era.usual_load
                if self.reference_power is not None and self._power_column is not None:
                    reference = self.reference_power / self._load_unit
                row.update(
                    era.describe(reference, limit, self.confidence), power=reference
                )
                self._curves.append(era.curve(tag, number))
                last = used[steady][-max(1, int(steady.sum()) // 20) :]
                row.update(
                    stale=bool(last.mean() < _LEAST_USABLE),
                    n_periods=len(set(era.cells.period)),
                )
            if number:
                step = {
                    "tag": tag,
                    "date": self._maintenance[number - 1],
                    "mean_before": self._rows[-1].get("mean", np.nan),
                    "mean_after": row.get("mean", np.nan),
                }
                if previous and era:
                    step.update(compare_eras(previous, era, self.confidence))
                self._steps.append(cast(Step, step))
            self._rows.append(cast(Row, row))
            previous = era

    def _table(self, rows: list[Row] | list[Step], names: list[str]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=["tag", *names])
        table["power"] *= np.nan if self._power_column is None else self._load_unit
        for name in {"start", "end", "date", *_LIMITS} & set(names):
            table[name] = to_dates(table[name], self._zone)
        return table

    def _warn(self) -> None:
        def verdict(*names: str) -> list[bool]:
            return [row["verdict"] in names for row in self._rows]

        sensors: dict[str, list[Any]] = {
            "Dead sensors, nearly always missing, zero or frozen": verdict(
                "dead sensor"
            ),
            "The latest steady readings are unusable, so the trend ends early": [
                row.get("stale") and row["era"] == len(self._maintenance)
                for row in self._rows
            ],
        }
        history: dict[str, list[Any]] = {
            "There is too little steady data for a trend": verdict("too little data"),
            "The unit did not run steadily at reference_power": verdict("load not run"),
            "The latest readings have left the line, so its slope says little": verdict(
                "recent rise", "recent fall"
            ),
            "With under four working periods, a step from one start to the next passes "
            "for a trend": [row.get("n_periods") in (2, 3) for row in self._rows],
        }
        for doubts, category in ((sensors, SensorWarning), (history, HistoryWarning)):
            for doubt, holds in doubts.items():
                rows = compress(self._rows, holds)
                if tags := list(dict.fromkeys(row["tag"] for row in rows)):
                    warnings.warn(
                        f"{doubt}: {tags}. See report_.", category, stacklevel=3
                    )
