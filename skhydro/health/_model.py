"""The normal behaviour model."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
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
    find_tag,
    read_tag,
    read_times,
    validate_history,
)
from skhydro._utils._sklearn_private import HasMethods, check_feature_names_in
from skhydro._utils._time import DAY, check_same_clock, to_seconds, zone_of
from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._validation import NON_NEGATIVE, POSITIVE
from skhydro.health._events import (
    SILENCE,
    Source,
    limit_events,
    limit_labels,
    model_events,
    read_limits,
)
from skhydro.health._judging import Judgement, judge
from skhydro.health._learning import learn
from skhydro.health._operation import LAG_REACH, STOPPED, learn_envelope
from skhydro.health._persistence import HOLD, WINDOW_REACH
from skhydro.health._rows import learn_layout, read_rows


class NormalBehaviourModel(TransformerMixin, VersionedEstimator):
    """Learn what each tag reads on a healthy unit, and find where it departs."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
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
        """Learn from a stretch in which the unit was healthy."""
        self._validate_params()
        frame = validate_history(self, X, reset=True)
        if len(frame) < 2:
            raise ValueError(
                "The history has only one row (1 sample). Normal behaviour is learnt "
                "from days or weeks of healthy running."
            )
        columns = self._find_columns(frame)
        self.tags_ = [str(frame.columns[tag]) for tag in columns[2]]
        read_limits(self.limit, self.tags_)
        self.zone_ = zone_of(frame.index)
        seconds, persistence = read_times(frame, self.interval), float(self.persistence)
        layout = learn_layout(frame, seconds, columns, persistence)
        rows = read_rows(frame, seconds, layout)
        envelope = learn_envelope(
            rows, layout["interval"], persistence, self.min_power, self.warm_up
        )
        dates = [] if self.maintenance is None else self.maintenance
        self.learnt_ = learn(
            rows,
            layout,
            envelope,
            self.tags_,
            persistence=persistence,
            maintenance=np.unique(to_seconds(dates, self.zone_, "maintenance=")),
            regressor=self.regressor,
            threshold=self.threshold,
        )
        self.interval_ = layout["interval"]
        frozen = [s["frozen_after"] for s in self.learnt_["sensors"] if s]
        self.memory_ = float(
            LAG_REACH * envelope["lags"].max(initial=0)
            + max(layout["holds"])
            + max([f for f in frozen if np.isfinite(f)], default=0)
            + (WINDOW_REACH + max(HOLD, SILENCE)) * max(persistence, self.interval_)
            + envelope["warm_up"]
            + 2 * envelope["max_gap"]
        )
        return self

    def transform(self, X: Any) -> FloatArray:
        """Return each reading less its expected value."""
        result = self._judge(X)[2]
        return _spread((result.rows.readings - result.expected).T, result, np.nan)

    def predict(self, X: Any) -> IntArray:
        """Return +1 for an alarm, -1 for normal and 0 for a row that is not judged."""
        frame, _, result = self._judge(X)
        labels = np.where(
            result.sustained.any(axis=0), 1, -result.is_judged.any(axis=0).astype(int)
        )
        labels = _spread(labels, result, 0)
        for _, beyond, _, _ in self._against_limits(frame, result):
            labels[beyond > 0] = 1
        return labels

    def events(self, X: Any) -> pd.DataFrame:
        """Return what was abnormal, and when."""
        return self._events(*self._judge(X))

    def score(self, X: Any, y: Any = None) -> float:
        """Return the share of the tags' variance that the model explains."""
        result, normal = self._judge(X)[2], self.learnt_["normal"]
        if normal is None or not result.is_judged.any():
            return 0.0
        errors = (result.rows.readings - result.expected)[self.learnt_["modelled"]]
        return float(1 - np.nanmean((errors / normal["spread"][:, None]) ** 2))

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the tags, which are the columns of `transform`."""
        check_is_fitted(self)
        names = check_feature_names_in(self, input_features)
        return names[self.learnt_["layout"]["tags"]]

    def __sklearn_tags__(self) -> EstimatorTags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _find_columns(self, frame: pd.DataFrame) -> tuple[int, list[int], list[int]]:
        def find(given: Any, argument: str) -> list[int]:
            given = [] if given is None else [given] if np.ndim(given) == 0 else given
            return list(dict.fromkeys(find_tag(frame, tag, argument) for tag in given))

        power = find_power(frame, self.power)
        conditions, tags = find(self.conditions, "conditions"), find(self.tags, "tags")
        if self.tags is None:
            tags = [i for i in range(frame.shape[1]) if i not in (power, *conditions)]
        given = [power, *conditions, *tags]
        if twice := [column for column in given if given.count(column) > 1]:
            raise ValueError(
                f"{frame.columns[twice[0]]!r} is given twice. A column is either the "
                "power, a condition or a tag to judge."
            )
        if not tags:
            raise ValueError(
                f"There is no tag to judge: X has {frame.shape[1]} feature(s). Give "
                "at least one besides the power and the conditions."
            )
        return power, conditions, tags

    def _judge(self, X: Any) -> tuple[pd.DataFrame, FloatArray, Judgement]:
        check_is_fitted(self)
        frame = validate_history(self, X, reset=False)
        seconds = read_times(frame, self.interval)
        rows = read_rows(frame, seconds, self.learnt_["layout"])
        return frame, seconds, judge(rows, self.learnt_)

    def _against_limits(self, frame: pd.DataFrame, result: Judgement) -> Any:
        is_stopped = _spread(result.reasons == STOPPED, result, False)
        for tag, bounds in enumerate(read_limits(self.limit, self.tags_)):
            if np.isfinite(bounds).any():
                values = read_tag(frame, self.learnt_["layout"]["tags"][tag])
                sensor = self.learnt_["sensors"][tag]
                yield (
                    tag,
                    limit_labels(values, bounds, sensor, is_stopped),
                    values,
                    bounds,
                )

    def _events(
        self, frame: pd.DataFrame, seconds: FloatArray, result: Judgement
    ) -> pd.DataFrame:
        units = frame.attrs.get("units", {})
        sources = [
            Source(name, units.get(name), self.interval_, self.learnt_["persistence"])
            for name in self.tags_
        ]
        is_dated = isinstance(frame.index, pd.DatetimeIndex)
        times = frame.index if is_dated else pd.Index(seconds)
        order = np.argsort(seconds, kind="stable")[: np.isfinite(seconds).sum()]
        found = model_events(
            result, self.learnt_, sources, times[result.rows.positions]
        )
        passed = [
            limit_events(
                sources[tag], labels[order], times[order], values[order], bounds
            )
            for tag, labels, values, bounds in self._against_limits(frame, result)
        ]
        return join_events([*passed, found])


def _spread(values: Any, result: Judgement, fill: float) -> Any:
    """Return a value for each row of the history, from one for each judged time."""
    slots = result.rows.slots
    spread = np.full((len(slots), *values.shape[1:]), fill, dtype=values.dtype)
    spread[slots >= 0] = values[slots[slots >= 0]]
    return spread
