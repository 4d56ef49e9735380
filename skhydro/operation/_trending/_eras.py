"""The trend of one tag between two maintenance dates, and the step across one."""

import numpy as np

from skhydro._utils._time import DAY
from skhydro._utils._typing import FloatArray
from skhydro.operation._running_rows import ENOUGH_READINGS
from skhydro.operation._trending._cells import LEAST_BLOCKS, Cells, time_blocks
from skhydro.operation._trending._level_steps import LEAST_CHANGE, LevelStep, find_steps
from skhydro.operation._trending._robust_line import (
    condition_terms,
    days_to_limit,
    design_matrix,
    fit_line,
    fit_slope_and_offset,
    is_covered,
    make_knots,
)
from skhydro.operation._trending._trend_state import Curve

# Time is hidden by another cause that leaves less than this share of it unexplained.
_CONFOUNDED = 0.15


class Era:
    """A fitted trend. Time is in days from its last cell, and load in knot spacings.

    A `plain` trend is one whose load was ignored. Changes of load would then pass for
    steps and for wander, so it looks for neither.
    """

    def __init__(self, cells: Cells, plain: bool) -> None:
        self.cells = cells
        self.start, self.end = float(cells.seconds[0]), float(cells.seconds[-1])
        self.loads = np.unique(cells.load.round(2))
        self.knots = make_knots(cells.load)
        self.usual_load = self._load_quantile(0.5)
        self.usual_conditions = np.median(cells.conditions, axis=0)
        spread = cells.conditions.std(axis=0)
        # A condition that never moved still has a spread, of rounding errors.
        moves = spread > 1e-9 * np.abs(self.usual_conditions)
        self.spread = np.where(moves, spread, np.inf)
        self._design = self.design(cells.seconds, cells.load, cells.conditions)
        self.line = fit_line(
            self._design,
            cells.value,
            np.minimum(1, cells.n_readings / np.median(cells.n_readings)),
            time_blocks(cells.period),
            self.knots,
            wanders=not plain,
        )
        self.steps = [] if plain else self._find_steps()
        self._residuals = cells.value - self._design @ self.line.coef

    def design(
        self, seconds: FloatArray, load: FloatArray, conditions: FloatArray
    ) -> FloatArray:
        """Return the design matrix of these times, loads and conditions."""
        line = design_matrix(
            (seconds - self.end) / DAY,
            load - self.usual_load,
            self.knots - self.usual_load,
        )
        terms = condition_terms(conditions, self.usual_conditions, self.spread)
        return np.column_stack([line, terms])

    def row(
        self, seconds: float, load: float, conditions: FloatArray | None = None
    ) -> FloatArray:
        """Return the design row of one time and load, at the usual conditions."""
        conditions = self.usual_conditions if conditions is None else conditions
        return self.design(np.array([seconds]), np.array([load]), conditions[None])[0]

    def readings_near(self, loads: FloatArray) -> FloatArray:
        """Count the readings within half a knot spacing of each load."""
        order = np.argsort(self.cells.load)
        total = np.r_[0, np.cumsum(self.cells.n_readings[order])]
        low, high = np.searchsorted(self.cells.load[order], [loads - 0.5, loads + 0.5])
        return total[high] - total[low]

    def curve(self, tag: str, number: int) -> Curve:
        """Return what `expected_vibration` needs, as plain values."""
        return Curve(
            tag=tag,
            era=number,
            end=self.end,
            usual_load=self.usual_load,
            loads=self.loads,
            knots=self.knots,
            coef=self.line.coef,
            conditions=np.array(
                [
                    self.usual_conditions,
                    self.spread,
                    self.cells.conditions.min(axis=0),
                    self.cells.conditions.max(axis=0),
                ]
            ),
        )

    def describe(
        self, load: float, limit: float | None, confidence: float
    ) -> dict[str, float | str]:
        """Return the verdict, and the slope, the level and the limit at a load."""
        if not is_covered(np.array([load]), self.loads).all():
            return {"verdict": "load not run"}
        line, row, slope_row = (
            self.line,
            self.row(self.end, load),
            self._slope_row(load),
        )
        slope, margin = self._slope(load, confidence)
        level = line.estimate(row)[0]
        excess, departs, latest = self._recent()
        # Two more looks at the same data need a stricter test.
        others = [
            self._slope(self._load_quantile(q), 1 - (1 - confidence) / 10)
            for q in (0.05, 0.95)
        ]
        hidden = self._confounder()
        step = self._lasting_step()
        # A step alone tilts the line by up to one and a half times its size.
        change = abs(slope) * (self.end - self.start) / DAY
        stepped = step is not None and abs(step.size) > change / 3
        verdicts = {
            "above limit": limit is not None and max(level + excess, latest) >= limit,
            "recent rise" if excess > 0 else "recent fall": departs,
            "step up" if step and step.size > 0 else "step down": stepped,
            f"hidden by {hidden}": bool(hidden),
            "rising": slope > margin,
            "rising at other loads": any(other > bound for other, bound in others),
            "falling": slope < -margin,
            "no clear trend": True,
        }
        found: dict[str, float | str] = {
            "verdict": next(verdict for verdict, holds in verdicts.items() if holds),
            "slope_per_day": slope,
            "slope_low": slope - margin,
            "slope_high": slope + margin,
            "level": level,
            "recent_level": level + excess,
        }
        if step:
            found |= {"step_date": step.start, "step_size": step.size}
        if hidden:
            # The other cause could explain all of the change, or none of it.
            elapsed = (self.cells.seconds - self.end) / DAY
            plain = float(np.polyfit(elapsed, self.cells.value, 1)[0])
            found["slope_low"] = min(slope - margin, plain, 0)
            found["slope_high"] = max(slope + margin, plain, 0)
        elif limit is not None and slope > margin and not (departs or stepped):
            days = days_to_limit(line, row, slope_row, limit, confidence)
            names = ("limit_date", "limit_earliest", "limit_latest")
            found |= {n: self.end + d * DAY for n, d in zip(names, days, strict=True)}
        return found

    def _load_quantile(self, share: float) -> float:
        order = np.argsort(self.cells.load)
        total = np.cumsum(self.cells.n_readings[order])
        return float(self.cells.load[order][np.searchsorted(total, share * total[-1])])

    def _slope_row(self, load: float) -> FloatArray:
        return self.row(self.end + DAY, load) - self.row(self.end, load)

    def _slope(self, load: float, confidence: float) -> tuple[float, float]:
        """Return the slope at a load, and the half-width of its interval."""
        slope, variance = self.line.estimate(self._slope_row(load))
        return slope, self.line.quantile(confidence) * variance**0.5

    def _find_steps(self) -> list[LevelStep]:
        """Return the steps. If there are any, undo their pull on the load curve."""
        causes = (self._design - self.row(self.end, self.usual_load))[:, 2:]
        coef, days = self.line.coef.copy(), self._design[:, 0]
        # A slope that changes with load could absorb a step too, so it is left out.
        levels = self.cells.value - causes @ coef[2:]
        steps, correction = find_steps(self.cells.seconds, levels, causes)
        if steps:
            coef[:] = 0, 0, *(coef[2:] + correction)
            left = self.cells.value - self._design @ coef
            coef[0], offset = fit_slope_and_offset(days, left)
            coef[2 : 2 + len(self.knots)] += offset
            self.line = self.line._replace(coef=coef)
        return steps

    def _lasting_step(self) -> LevelStep | None:
        """Return the latest step that has not been undone."""
        lasting = [step for step in self.steps if np.isnan(step.end)]
        return lasting[-1] if lasting else None

    def _confounder(self) -> str:
        """Name what changed in step with time, but for its noise, if anything did."""
        days, n_columns = self._design[:, 0], 2 + len(self.knots)

        def unexplained(columns: FloatArray) -> float:
            fitted = columns @ np.linalg.lstsq(columns, days, rcond=None)[0]
            return float(np.std(days - fitted))

        extent = np.ptp(self.cells.load)
        by_load = unexplained(self._design[:, 2:n_columns])
        if extent > 1 and by_load * extent / np.ptp(days) < _CONFOUNDED:
            return "load"
        by_all = unexplained(self._design[:, 2:]) if len(self.spread) else by_load
        return "conditions" if by_all < _CONFOUNDED * by_load else ""

    def _recent(self) -> tuple[float, bool, float]:
        """Return the last day's excess over the line, if that is clear, and its level.

        A robust fit takes a bearing that has begun to fail for a run of outliers.
        """
        seconds, values = self.cells.seconds, self.cells.value
        residuals = self._residuals
        since = min(self.end - min(DAY, (self.end - self.start) / 10), seconds[-3])
        excess = float(np.median(residuals[seconds >= since]))
        scatter = np.median(np.abs(residuals)) / 0.6745
        departs = abs(excess) > max(4 * scatter, LEAST_CHANGE * np.median(values))
        return excess, bool(departs), float(np.median(values[seconds >= since]))


def expected_level(
    curve: Curve, seconds: FloatArray, load: FloatArray, conditions: FloatArray
) -> FloatArray:
    """Evaluate a stored trend; NaN at a load or in conditions that it has not seen."""
    coef, n_columns = curve["coef"], 2 + len(curve["knots"])
    slope = coef[0] + coef[1] * (load - curve["usual_load"])
    expected = np.interp(load, curve["knots"], coef[2:n_columns])
    expected += slope * (seconds - curve["end"]) / DAY
    is_seen = is_covered(load, curve["loads"])
    if conditions.shape[1]:
        usual, spread, lowest, highest = curve["conditions"]
        expected += condition_terms(conditions, usual, spread) @ coef[n_columns:]
        margin = np.where(np.isfinite(spread), spread, 1e-6 * np.abs(usual))
        within = (lowest - margin <= conditions) & (conditions <= highest + margin)
        is_seen &= within.all(axis=1)
    return np.where(is_seen, expected, np.nan)


def fit_era(cells: Cells, plain: bool) -> Era | None:
    """Return the trend, or None if there are too few cells to give an interval."""
    enough = time_blocks(cells.period).max() + 1 >= LEAST_BLOCKS
    enough &= cells.n_readings.sum() >= ENOUGH_READINGS
    enough &= cells.seconds[-1] > cells.seconds[0]
    return Era(cells, plain) if enough else None


def compare_eras(before: Era, after: Era, confidence: float) -> dict[str, float]:
    """Compare the end of one trend with the start of the next, at a load both ran.

    Both are taken at the conditions that held around the maintenance.
    """
    loads = np.r_[before.cells.load, after.cells.load]
    shared = np.minimum(before.readings_near(loads), after.readings_near(loads))
    if not shared.any():
        return {}
    load = float(np.quantile(loads[shared == shared.max()], 0.5, method="lower"))
    then = (before.cells.conditions[-1] + after.cells.conditions[0]) / 2
    old, old_variance = before.line.estimate(before.row(before.end, load, then))
    new, new_variance = after.line.estimate(after.row(after.start, load, then))
    margin = np.sqrt(
        old_variance * before.line.quantile(confidence) ** 2
        + new_variance * after.line.quantile(confidence) ** 2
    )
    return {
        "power": load,
        "before": old,
        "after": new,
        "change": new - old,
        "change_low": new - old - margin,
        "change_high": new - old + margin,
    }
