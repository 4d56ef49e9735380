"""The trend of one tag between two maintenance dates, and the step across one."""

import numpy as np

from skhydro._time import DAY
from skhydro._typing import FloatArray
from skhydro.operation._cells import LEAST_BLOCKS, Cells, time_blocks
from skhydro.operation._robust_line import (
    days_to_limit,
    design_matrix,
    fit_line,
    is_covered,
    make_knots,
)


class Era:
    """A fitted trend. Time is in days from its last cell, and load in knot spacings."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.start, self.end = float(cells.seconds[0]), float(cells.seconds[-1])
        self.loads = np.unique(cells.load.round(2))
        self.knots = make_knots(cells.load)
        self.line = fit_line(
            self.design(cells.seconds, cells.load),
            cells.value,
            np.minimum(1, cells.n_readings / np.median(cells.n_readings)),
            time_blocks(cells.period),
            self.knots,
        )

    def design(self, seconds: FloatArray, load: FloatArray) -> FloatArray:
        """Return the design matrix of these times and loads."""
        return design_matrix((seconds - self.end) / DAY, load, self.knots)

    def row(self, seconds: float, load: float) -> FloatArray:
        """Return the design row of one time and load."""
        return self.design(np.array([seconds]), np.array([load]))[0]

    def readings_near(self, loads: FloatArray) -> FloatArray:
        """Count the readings within half a knot spacing of each load."""
        order = np.argsort(self.cells.load)
        total = np.r_[0, np.cumsum(self.cells.n_readings[order])]
        low, high = np.searchsorted(self.cells.load[order], [loads - 0.5, loads + 0.5])
        return total[high] - total[low]

    def usual_load(self) -> float:
        """Return the load at which the unit ran most."""
        loads = self.cells.load
        busiest = loads[self.readings_near(loads).argmax()]
        return float(
            np.quantile(loads[abs(loads - busiest) <= 0.5], 0.5, method="lower")
        )

    def describe(
        self, load: float, limit: float | None, confidence: float
    ) -> dict[str, float | str]:
        """Return the slope and its verdict, and the level and the limit at a load."""
        line = self.line
        slope = float(line.coef[0])
        margin = line.quantile(confidence) * float(np.sqrt(line.covariance[0, 0]))
        clear = "rising" if slope > 0 else "falling"
        found: dict[str, float | str] = {
            "verdict": clear if abs(slope) > margin else "no clear trend",
            "slope_per_day": slope,
            "slope_low": slope - margin,
            "slope_high": slope + margin,
        }
        if is_covered(np.array([load]), self.loads).all():
            row = self.row(self.end, load)
            found["level"] = level = line.estimate(row)[0]
            if limit is not None and slope > margin:
                days = days_to_limit(line, row, limit, confidence)
                names = ("limit_date", "limit_earliest", "limit_latest")
                found |= {
                    n: self.end + d * DAY for n, d in zip(names, days, strict=True)
                }
            if limit is not None and level >= limit:
                found["verdict"] = f"{found['verdict']}, above limit"
        return found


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
