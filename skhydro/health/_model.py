"""The normal behaviour model."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils import Tags as EstimatorTags
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._history import (
    TAG,
    TAGS,
    Tag,
    Tags,
    read_times,
    validate_history,
)
from skhydro._utils._sklearn_private import HasMethods, check_feature_names_in
from skhydro._utils._time import check_same_clock, to_dates, to_seconds, zone_of
from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._validation import NON_NEGATIVE, POSITIVE
from skhydro.health._assessment import Assessment
from skhydro.health._judging import Judgement, judge
from skhydro.health._learning import add_dates, learn, memory_of, usual_limits
from skhydro.health._operation import JUDGED, learn_envelope
from skhydro.health._rows import find_columns, learn_layout, read_rows
from skhydro.health._season import days_of, warn_of_new_season
from skhydro.health._user_limits import read_limits


class NormalBehaviourModel(TransformerMixin, VersionedEstimator):
    r"""Learn what each tag reads on a healthy unit, and find where it departs.

    Each tag, such as a bearing's temperature or vibration, is predicted from the load,
    the recent load, the conditions and the other tags. A deviation that lasts is an
    alarm. The verdict on a row never depends on later rows.

    Parameters
    ----------
    tags : str, int or list of them, default=None
        The columns to judge. The default is all but the power and the conditions.
    power : str or int, default=None
        The column of the active power, or of whatever else shows the load. The default
        is the first. A negative power, as in pumping, is a load of its own.
    conditions : str, int or list of them, default=None
        Columns that explain the tags and that a fault of the unit does not change, such
        as the head and the temperature of the cooling water at its inlet.
    persistence : float, default=10_800.0
        The seconds of running over which a deviation is averaged. A large deviation
        becomes an alarm after half of this time.
    threshold : float, default=5.0
        The limit of that average, in multiples of its cross-validated error.
    limit : float or dict, default=None
        Your own highest level, for all tags or by name. A value may also be a pair of
        the lowest and the highest level. One reading beyond it is an alarm, even in a
        row that is not judged; a lowest level applies only while the unit runs.
    maintenance : date or list of dates, default=None
        The times from which each tag may have a new level. After a date that training
        did not cover, the levels are learnt from the first day of running (eight times
        `persistence`), which is not judged.
    regressor : scikit-learn regressor, default=None
        Fitted for each tag on the load and the conditions. The default is a ridge
        regression.
    min_power : float, default=None
        The unit runs above this power. The default is a tenth of the usual top load.
    warm_up : float, default=None
        The seconds that are not judged after a start, after a gap and where a history
        begins. The default is an hour, or a twentieth of the running time in training
        if that is less. After a short stop, it is no longer than the stop.
    interval : float, default=None
        The seconds between rows, for a history that has no times.

    Attributes
    ----------
    tags_ : list of str
        The names of the tags, in the order of the columns of `transform`.
    power_, conditions_ : str, and list of str
        The names of the power and of the conditions.
    limits_ : ndarray of shape (n_tags,)
        The smallest sustained deviation that is an alarm, in each tag's unit. It is NaN
        for a tag that could not be learnt.
    errors_ : ndarray of shape (n_tags,)
        The cross-validated error of each tag when it is predicted from the load and the
        conditions alone, without the other tags.
    interval_ : float
        The usual seconds between readings of the power.
    memory_ : float
        How many seconds of earlier rows can affect the verdict on a row.
    n_features_in_, feature_names_in_
        The number and the names of the columns seen in `fit`.

    See Also
    --------
    skhydro.reports.report_health : The same from files, with a report.
    skhydro.plot.NormalBehaviourDisplay : Each tag against its expected band.
    skhydro.operation.VibrationTrend : The rate of a slow rise.

    Notes
    -----
    Tag :math:`i` reads :math:`y_i`. A regression :math:`f_i` on the load and the
    conditions leaves the residual :math:`r_i = y_i - f_i`. With :math:`P` the inverse
    of the residuals' covariance, the deviation is what the other tags cannot explain:

    .. math:: d_i = r_i + \sum_{j \ne i} \frac{P_{ij}}{P_{ii}} r_j

    An alarm is raised when the mean of :math:`d_i` or :math:`r_i` over `persistence`
    exceeds `threshold` times its error in blocked cross-validation. A tag that is
    missing, faulty or itself deviating is left out of the sum.

    Readings that are stamped within half an interval of a reading of the power count as
    one row with it. A tag that is logged less often holds its value between readings.

    Examples
    --------
    >>> from skhydro.datasets import make_health_history
    >>> from skhydro.health import NormalBehaviourModel
    >>> faults = [("step", "thrust_bearing", 70, 3)]
    >>> data = make_health_history(faults=faults, random_state=0)
    >>> model = NormalBehaviourModel(power="power", conditions=data.conditions)
    >>> events = model.fit(data.history[:"2024-04-15"]).events(data.history)
    >>> events.query("level == 'alarm'")[["source", "kind"]].to_numpy().tolist()
    [['thrust_bearing', 'high']]
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "tags": TAGS,
        "power": TAG,
        "conditions": TAGS,
        "persistence": [NON_NEGATIVE],
        "threshold": [POSITIVE],
        "limit": [Real, Mapping, None],
        "maintenance": "no_validation",
        "regressor": [HasMethods(["fit", "predict"]), None],
        "min_power": [NON_NEGATIVE, None],
        "warm_up": [NON_NEGATIVE, None],
        "interval": [POSITIVE, None],
    }

    def __init__(
        self,
        tags: Tags = None,
        *,
        power: Tag | None = None,
        conditions: Tags = None,
        persistence: float = 10_800.0,
        threshold: float = 5.0,
        limit: float | Mapping[str, Any] | None = None,
        maintenance: Any = None,
        regressor: Any = None,
        min_power: float | None = None,
        warm_up: float | None = None,
        interval: float | None = None,
    ) -> None:
        self.tags = tags
        self.power = power
        self.conditions = conditions
        self.persistence = persistence
        self.threshold = threshold
        self.limit = limit
        self.maintenance = maintenance
        self.regressor = regressor
        self.min_power = min_power
        self.warm_up = warm_up
        self.interval = interval

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from a history `X` in which the unit was healthy. `y` is ignored."""
        self._validate_params()
        frame = validate_history(self, X, reset=True)
        if len(frame) < 2:
            raise ValueError(
                "The history has only one row (1 sample). Normal behaviour is learnt "
                "from days or weeks of healthy running."
            )
        names = [str(name) for name in frame.columns]
        columns = find_columns(frame, self.power, self.conditions, self.tags)
        self.power_ = names[columns[0]]
        self.conditions_ = [names[condition] for condition in columns[1]]
        self.tags_ = [names[tag] for tag in columns[2]]
        read_limits(self.limit, self.tags_)
        self._zone = zone_of(frame.index)
        seconds, persistence = read_times(frame, self.interval), float(self.persistence)
        layout = learn_layout(frame, seconds, columns, persistence)
        rows = read_rows(frame, seconds, layout)
        envelope = learn_envelope(
            rows, layout, persistence, self.min_power, self.warm_up
        )
        self._learnt = learn(
            rows,
            layout,
            envelope,
            names,
            persistence=persistence,
            maintenance=self._read_dates(self.maintenance),
            regressor=self.regressor,
            threshold=self.threshold,
        )
        self._days = days_of(rows.seconds[np.abs(rows.power) > envelope["min_power"]])
        self.limits_, self.errors_ = usual_limits(self._learnt)
        self.interval_ = layout["interval"]
        self.memory_ = memory_of(self._learnt)
        return self

    def assess(self, X: Any) -> Assessment:
        """Judge a history once, and return its labels, events, bands and reasons."""
        frame, seconds, result = self._judge(X)
        if self._zone is not None and zone_of(frame.index) is not None:
            judged = result.rows.seconds[result.reasons == JUDGED]
            warn_of_new_season(self._days, days_of(judged))
        limits = read_limits(self.limit, self.tags_)
        return Assessment(frame, seconds, result, self._learnt, limits)

    def transform(self, X: Any) -> FloatArray:
        """Return each reading less its expected value, and NaN where there is none."""
        return self.assess(X).deviations

    def predict(self, X: Any) -> IntArray:
        """Return +1 for an alarm, -1 for normal, and 0 for a row that is not judged."""
        return self.assess(X).labels

    def events(self, X: Any) -> pd.DataFrame:
        """Return what was abnormal and when, with a row for each episode.

        The kinds "high", "low" and "limit" are alarms, and "spike", "sensor" and "no
        data" are to be watched. Episodes of one tag and kind that are less than
        `persistence` apart count as one. Among events that start together, the
        likeliest source comes first. The messages give the units in
        ``X.attrs["units"]``.
        """
        return self.assess(X).events

    def reasons(self, X: Any) -> pd.Series:
        """Return "judged" for each row, or why it is not, such as "stopped"."""
        return self.assess(X).reasons

    def score(self, X: Any, y: Any = None) -> float:
        """Return the share of the tags' variance in training that is explained in `X`.

        It needs no labels, and is 1 at best. It is 0 if no row can be judged.
        """
        result, normal = self._judge(X)[2], self._learnt["normal"]
        if normal is None or not result.is_judged.any():
            return 0.0
        errors = (result.rows.readings - result.expected)[self._learnt["modelled"]]
        return float(1 - np.nanmean((errors / normal["spread"][:, None]) ** 2))

    def add_maintenance(self, X: Any, dates: Any = None) -> Self:
        """Take further maintenance dates, and keep the levels that follow each date.

        The levels are learnt from the first running after each date in the history `X`,
        which must be healthy. Later histories then need not reach back to the date.
        """
        check_is_fitted(self)
        self._learnt = add_dates(self._learnt, self._read_dates(dates))
        offsets = self._judge(X, relearn=True)[2].offsets
        if normal := self._learnt["normal"]:
            normal["offsets"] = offsets
        return self

    def history_needed(self, time: Any) -> Any:
        """Return the time at which a history must begin, to judge it from `time` on.

        That is `memory_` earlier, or earlier than the last maintenance date if the
        levels after it have not been stored with `add_maintenance`.
        """
        check_is_fitted(self)
        dates, normal = self._learnt["maintenance"], self._learnt["normal"]
        first = to_seconds(time, self._zone, "time")[0] - self.memory_
        era = np.searchsorted(dates, first + self.memory_, side="right")
        if era and normal and np.isnan(normal["offsets"][era, 0]):
            first = dates[era - 1] - self.memory_
        return to_dates([first], self._zone)[0]

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the tags, which are the columns of `transform`."""
        check_is_fitted(self)
        names = check_feature_names_in(self, input_features)
        return names[self._learnt["layout"]["tags"]]

    def __sklearn_tags__(self) -> EstimatorTags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _read_dates(self, dates: Any) -> FloatArray:
        dates = [] if dates is None else dates
        return np.unique(to_seconds(dates, self._zone, "maintenance="))

    def _judge(
        self, X: Any, *, relearn: bool = False
    ) -> tuple[pd.DataFrame, FloatArray, Judgement]:
        check_is_fitted(self)
        frame = validate_history(self, X, reset=False)
        if len(self._learnt["maintenance"]):
            check_same_clock(self._zone, zone_of(frame.index))
        seconds = read_times(frame, self.interval)
        rows = read_rows(frame, seconds, self._learnt["layout"])
        return frame, seconds, judge(rows, self._learnt, relearn=relearn)
