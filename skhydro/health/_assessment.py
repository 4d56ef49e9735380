"""Everything that the model says about one history."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._events import join_events
from skhydro._utils._typing import FloatArray, IntArray
from skhydro.health._events import Source, model_events
from skhydro.health._judging import Judgement, Learnt, expect_alone, reasons_of
from skhydro.health._operation import REASONS, STOPPED, UNREAD
from skhydro.health._user_limits import check_limits, limit_events


class Assessment:
    """What a :class:`NormalBehaviourModel` says about one history.

    :meth:`NormalBehaviourModel.assess` returns one. Each part is worked out when it is
    first asked for. The tables have a row for each time at which the power was read, in
    time order.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        seconds: FloatArray,
        result: Judgement,
        learnt: Learnt,
        limits: FloatArray,
    ) -> None:
        self._index, self._result, self._learnt = frame.index, result, learnt
        is_dated = isinstance(frame.index, pd.DatetimeIndex)
        self._all_times = frame.index if is_dated else pd.Index(seconds)
        self._times = self._all_times[result.rows.positions]
        layout, units = learnt["layout"], frame.attrs.get("units", {})
        self._sources = [
            Source(
                str(name), units.get(name), layout["interval"], learnt["persistence"]
            )
            for name in frame.columns[[*layout["tags"], *layout["conditions"]]]
        ]
        is_running = self._spread(result.reasons != STOPPED, False)
        self._checked = list(check_limits(frame, limits, learnt, is_running))

    @cached_property
    def labels(self) -> IntArray:
        """The result of ``predict``, for each row of the history."""
        result = self._result
        labels = np.where(result.is_judged.any(axis=0), -1, 0)
        labels[result.sustained.any(axis=0)] = 1
        labels = self._spread(labels, 0)
        for checked in self._checked:
            labels[checked.labels > 0] = 1
        return np.asarray(labels)

    @cached_property
    def deviations(self) -> FloatArray:
        """The result of ``transform``, for each row of the history."""
        result = self._result
        return np.asarray(
            self._spread((result.rows.readings - result.expected).T, np.nan)
        )

    @cached_property
    def reasons(self) -> pd.Series:
        """For each row of the history, "judged" or the reason why it is not."""
        codes = self._spread(reasons_of(self._result), UNREAD)
        return pd.Series(pd.Categorical.from_codes(codes, REASONS), self._index)

    @cached_property
    def operation(self) -> pd.DataFrame:
        """A table of the ``power``, the ``reason`` and the ``seconds`` of each row."""
        result = self._result
        columns = {
            "power": result.rows.power,
            "reason": pd.Categorical.from_codes(reasons_of(result), REASONS),
            "seconds": result.durations,
        }
        return pd.DataFrame(columns, self._times)

    @cached_property
    def events(self) -> pd.DataFrame:
        """The result of ``events``."""
        passed = [
            limit_events(self._sources[checked.tag], checked, self._all_times)
            for checked in self._checked
        ]
        found = model_events(self._result, self._learnt, self._sources, self._times)
        return join_events([*passed, found])

    @property
    def readings(self) -> pd.DataFrame:
        """A table of the readings."""
        return self._table(self._result.rows.readings)

    @property
    def expected(self) -> pd.DataFrame:
        """A table of the expected values, with NaN where there is none."""
        return self._table(self._result.expected)

    @cached_property
    def expected_alone(self) -> pd.DataFrame:
        """A table of the values expected from the load and the conditions alone."""
        return self._table(expect_alone(self._result, self._learnt))

    @property
    def judged(self) -> pd.DataFrame:
        """A table that says where each tag was judged."""
        return self._table(self._result.is_judged)

    def band(self, tag: str) -> pd.DataFrame:
        """Return a tag's ``reading``, and its ``expected``, ``lower`` and ``upper``."""
        result, row = self._result, self.readings.columns.get_loc(tag)
        expected = result.expected[row]
        columns = {
            "reading": result.rows.readings[row],
            "expected": expected,
            "lower": expected - result.below[row],
            "upper": expected + result.above[row],
        }
        return pd.DataFrame(columns, self._times, copy=False)

    def _table(self, values: Any) -> pd.DataFrame:
        names = [source.name for source in self._sources[: len(values)]]
        return pd.DataFrame(values.T, self._times, names, copy=False)

    def _spread(self, values: Any, fill: float) -> Any:
        """Return a value for each row of the history, from one for each time."""
        slots = self._result.rows.slots
        if np.array_equal(slots, np.arange(len(values))):
            return values
        spread = np.full((len(slots), *values.shape[1:]), fill, dtype=values.dtype)
        spread[slots >= 0] = values[slots[slots >= 0]]
        return spread
