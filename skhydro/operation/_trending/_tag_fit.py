"""Fit each tag's trend in each era, and say what is doubtful about it."""

import warnings
from itertools import compress
from typing import Any, cast

import numpy as np

from skhydro._utils._states import OperatingState as State
from skhydro._utils._tag_faults import MISSING, REASONS, USED
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.exceptions import HistoryWarning, SensorWarning
from skhydro.operation._running_rows import LEAST_USABLE, RunningRows, TagSamples
from skhydro.operation._trending._cells import make_cells
from skhydro.operation._trending._eras import Era, compare_eras, fit_era
from skhydro.operation._trending._tag_events import ends_above
from skhydro.operation._trending._trend_state import Curve, Row, Step

COUNTS = [f"n_{reason}" for reason in REASONS]


def read_conditions(running: RunningRows, columns: list[int]) -> FloatArray:
    """Return the conditions at each running row, with NaN for impossible values."""
    conditions = np.empty((len(running.seconds), len(columns)))
    for i, column in enumerate(columns):
        values, name = running.at_each_row(column), running.frame.columns[column]
        if len(values) and np.isnan(values).all():
            raise ValueError(
                f"The condition {name!r} has no reading while the unit runs. "
                "Leave it out."
            )
        if len(values):
            # A code for a bad value, such as 999, lies far outside a season's range.
            low, high = np.nanquantile(values, [0.1, 0.9])
            reach = 10 * (high - low) or np.inf
            values[(values < low - reach) | (values > high + reach)] = np.nan
            if np.nanmin(values) == np.nanmax(values):
                warnings.warn(
                    f"The condition {name!r} never changes while the unit runs, so it "
                    "explains nothing. Check its sensor.",
                    SensorWarning,
                    stacklevel=3,
                )
        conditions[:, i] = values
    return conditions


class TagFitter:
    """Gathers the fitted state of `VibrationTrend`, one tag at a time.

    `load` and `reference` are in knot spacings, and `maintenance` is in seconds.
    `plain` is as in `Era`.
    """

    def __init__(
        self,
        running: RunningRows,
        load: FloatArray,
        conditions: FloatArray,
        maintenance: FloatArray,
        reference: float | None,
        confidence: float,
        plain: bool,
    ) -> None:
        self._periods, self._load, self._conditions = running.periods, load, conditions
        self._lacks_cause = np.isnan(load) | np.isnan(conditions).any(axis=1)
        self._maintenance = maintenance
        self._reference, self._confidence = reference, confidence
        self._plain = plain
        self.rows: list[Row] = []
        self.steps: list[Step] = []
        self.curves: list[Curve] = []

    def add(self, tag: str, samples: TagSamples, limit: float | None) -> None:
        """Fit one tag in every era, and compare the eras across maintenance."""
        edges = np.searchsorted(samples.seconds, [-np.inf, *self._maintenance, np.inf])
        previous: Era | None = None
        for number in range(len(self._maintenance) + 1):
            steady = samples.states == State.STEADY
            steady[: edges[number]] = steady[edges[number + 1] :] = False
            row, era = self._fit_era(samples, steady)
            row |= {"tag": tag, "era": number}
            if era:
                load = era.usual_load if self._reference is None else self._reference
                row |= era.describe(load, limit, self._confidence)
                row |= {
                    "power": load,
                    "n_periods": len(set(era.cells.period)),
                    "level_steps": np.reshape(era.steps, (-1, 5)),
                }
                self.curves.append(era.curve(tag, number))
            if number:
                step = {
                    "tag": tag,
                    "date": self._maintenance[number - 1],
                    "mean_before": self.rows[-1].get("mean", np.nan),
                    "mean_after": row.get("mean", np.nan),
                }
                if previous and era:
                    step.update(compare_eras(previous, era, self._confidence))
                self.steps.append(cast(Step, step))
            self.rows.append(cast(Row, row))
            previous = era
        if limit is not None and previous and ends_above(samples, limit):
            self.rows[-1]["verdict"] = "above limit"

    def _fit_era(
        self, samples: TagSamples, steady: BoolArray
    ) -> tuple[dict[str, Any], Era | None]:
        faults = samples.faults[steady]
        # The sensor is judged on its own, so that a lost condition is not its fault.
        is_stale, is_dead = _judge_sensor(faults)
        faults[self._lacks_cause[samples.rows[steady]]] = MISSING
        counts = np.bincount(faults, minlength=len(REASONS)).tolist()
        row: dict[str, Any] = dict(zip(COUNTS, counts, strict=True))
        is_dead &= bool(counts[MISSING] < len(faults) or samples.is_dead)
        row["verdict"] = "dead sensor" if is_dead else "too little data"
        if is_dead or not counts[USED]:
            return row, None
        used = steady.copy()
        used[steady] = faults == USED
        seconds, values = samples.seconds[used], samples.values[used]
        row.update(start=seconds[0], end=seconds[-1], mean=values.mean())
        rows = samples.rows[used]
        load, periods = self._load[rows], self._periods[rows]
        conditions = self._conditions[rows]
        cells = make_cells(seconds, load, values, periods, samples.interval, conditions)
        era = fit_era(cells, self._plain)
        return (row | {"stale": is_stale} if era else row), era


def _judge_sensor(faults: IntArray) -> tuple[bool, bool]:
    """Tell whether a sensor has stopped giving measurements, and whether it is dead."""
    if not len(faults):
        return False, False
    used, n_given = faults == USED, np.count_nonzero(faults != MISSING)
    is_stale = used[-max(1, len(used) // 20) :].mean() < LEAST_USABLE
    # What a sensor read before it failed for most of the record cannot be trusted.
    least = 0.5 if is_stale else LEAST_USABLE
    return bool(is_stale), bool(used.sum() <= least * n_given)


def forecast_error(samples: TagSamples, expected: FloatArray, rows: list[Row]) -> float:
    """Return the mean relative error, at most 1, of a tag's steady readings.

    `expected` has a value for each running row. Where the trend gives none, the
    forecast is the tag's mean in training.
    """
    used = (samples.faults == USED) & (samples.states == State.STEADY)
    means = [row["mean"] for row in rows if "mean" in row]
    if not used.any() or not means:
        return 1.0
    forecast = np.nan_to_num(expected[samples.rows[used]], nan=means[-1])
    values = samples.values[used]
    return min(1.0, float(np.abs(values - forecast).mean() / values.mean()))


def warn_of_doubts(rows: list[Row], last_era: int) -> None:
    """Warn once of each kind of doubt, with the tags that it concerns."""

    def verdict(*names: str) -> list[bool]:
        return [row["verdict"] in names for row in rows]

    sensors: dict[str, list[Any]] = {
        "Dead sensors, mostly missing, zero or frozen": verdict("dead sensor"),
        "The latest steady readings are unusable, so the trend ends early": [
            row.get("stale") and row["era"] == last_era for row in rows
        ],
    }
    history: dict[str, list[Any]] = {
        "There is too little steady data for a trend": verdict("too little data"),
        "The unit did not run steadily at reference_power": verdict("load not run"),
        "The latest readings have left the line, so its slope says little": verdict(
            "recent rise", "recent fall"
        ),
        "With under four working periods, a step from one start to the next passes "
        "for a trend": [row.get("n_periods") in (2, 3) for row in rows],
    }
    for doubts, category in ((sensors, SensorWarning), (history, HistoryWarning)):
        for doubt, holds in doubts.items():
            if tags := list(dict.fromkeys(row["tag"] for row in compress(rows, holds))):
                warnings.warn(f"{doubt}: {tags}. See report_.", category, stacklevel=3)
