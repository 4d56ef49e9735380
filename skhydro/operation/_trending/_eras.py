"""The trend of one tag between two maintenance dates, and the step across one."""

import numpy as np

from skhydro._utils._time import DAY
from skhydro._utils._typing import FloatArray
from skhydro.operation._trending._cells import LEAST_BLOCKS, Cells, time_blocks
from skhydro.operation._trending._robust_line import (
    days_to_limit,
    design_matrix,
    fit_line,
    is_covered,
    make_knots,
)
from skhydro.operation._trending._trend_state import Curve


class Era:
    """A fitted trend. Time is in days from its last cell, and load in knot spacings."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.start, self.end = float(cells.seconds[0]), float(cells.seconds[-1])
        self.loads = np.unique(cells.load.round(2))
        self.knots = make_knots(cells.load)
        self.usual_load = self._load_quantile(0.5)
        self.line = fit_line(
            self.design(cells.seconds, cells.load),
            cells.value,
            np.minimum(1, cells.n_readings / np.median(cells.n_readings)),
            time_blocks(cells.period),
            self.knots,
        )

    def design(self, seconds: FloatArray, load: FloatArray) -> FloatArray:
        """Return the design matrix of these times and loads."""
        return design_matrix(
            (seconds - self.end) / DAY,
            load - self.usual_load,
            self.knots - self.usual_load,
        )

    def row(self, seconds: float, load: float) -> FloatArray:
        """Return the design row of one time and load."""
        return self.design(np.array([seconds]), np.array([load]))[0]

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
        hidden = self._is_confounded()
        verdicts = {
            "above limit": limit is not None and max(level + excess, latest) >= limit,
            "recent rise" if excess > 0 else "recent fall": departs,
            "hidden by load": hidden,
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
        if hidden:
            # Load could explain all of the change, or none of it.
            elapsed = (self.cells.seconds - self.end) / DAY
            plain = float(np.polyfit(elapsed, self.cells.value, 1)[0])
            found["slope_low"] = min(slope - margin, plain, 0)
            found["slope_high"] = max(slope + margin, plain, 0)
        elif limit is not None and slope > margin and not departs:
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

    def _is_confounded(self) -> bool:
        """Tell whether load changed much, and in step with time but for its noise."""
        design = self.design(self.cells.seconds, self.cells.load)
        days, hats = design[:, 0], design[:, 2:]
        free = days - hats @ np.linalg.lstsq(hats, days, rcond=None)[0]
        extent = np.ptp(self.cells.load)
        return bool(extent > 1 and free.std() * extent / np.ptp(days) < 0.15)

    def _recent(self) -> tuple[float, bool, float]:
        """Return the last day's excess over the line, if that is clear, and its level.

        A robust fit takes a bearing that has begun to fail for a run of outliers.
        """
        seconds, values = self.cells.seconds, self.cells.value
        residuals = values - self.design(seconds, self.cells.load) @ self.line.coef
        since = min(self.end - min(DAY, (self.end - self.start) / 10), seconds[-3])
        excess = float(np.median(residuals[seconds >= since]))
        scatter = np.median(np.abs(residuals)) / 0.6745
        departs = abs(excess) > max(4 * scatter, 0.05 * np.median(values))
        return excess, bool(departs), float(np.median(values[seconds >= since]))


def expected_vibration(
    curve: Curve, seconds: FloatArray, load: FloatArray
) -> FloatArray:
    """Evaluate a stored trend; NaN at a load that it has not seen."""
    coef = curve["coef"]
    slope = coef[0] + coef[1] * (load - curve["usual_load"])
    level = np.interp(load, curve["knots"], coef[2:])
    expected = level + slope * (seconds - curve["end"]) / DAY
    return np.where(is_covered(load, curve["loads"]), expected, np.nan)


def fit_era(cells: Cells) -> Era | None:
    """Return the trend, or None if there are too few cells to give an interval."""
    enough = time_blocks(cells.period).max() + 1 >= LEAST_BLOCKS
    return Era(cells) if enough and cells.seconds[-1] > cells.seconds[0] else None


def compare_eras(before: Era, after: Era, confidence: float) -> dict[str, float]:
    """Compare the end of one trend with the start of the next, at a load both ran."""
    loads = np.r_[before.cells.load, after.cells.load]
    shared = np.minimum(before.readings_near(loads), after.readings_near(loads))
    if not shared.any():
        return {}
    load = float(np.quantile(loads[shared == shared.max()], 0.5, method="lower"))
    old, old_variance = before.line.estimate(before.row(before.end, load))
    new, new_variance = after.line.estimate(after.row(after.start, load))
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
