"""Running totals of the blocks, by status and by load range."""

from typing import TypedDict

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray, IntArray
from skhydro.monitoring._gauge import Readings
from skhydro.waveform._quality import Status

HOUR = 3600.0


class Totals(TypedDict):
    """A row per load range seen. Arrays are replaced, never written to."""

    # Lower edges in load steps, sorted; NaN, for no load, comes last.
    ranges: FloatArray
    # Blocks of each status, and the sum of intensity times block time.
    counts: IntArray
    intensity: FloatArray


def new_totals() -> Totals:
    """Return the totals of no blocks."""
    counts = np.zeros((0, len(Status)), dtype=np.int64)
    return Totals(ranges=np.empty(0), counts=counts, intensity=np.empty(0))


def add_blocks(
    totals: Totals, readings: Readings, steps: FloatArray, duration: float
) -> Totals:
    """Return the totals with these blocks, whose loads are in `steps`, added."""
    # The mean of a steady 55 can come out as 54.999...
    lower = np.floor(steps + 1e-9)
    ranges = np.union1d(totals["ranges"], lower)
    counts = np.zeros((len(ranges), len(Status)), dtype=np.int64)
    intensity = np.zeros(len(ranges))
    known = np.searchsorted(ranges, totals["ranges"])
    counts[known], intensity[known] = totals["counts"], totals["intensity"]
    # These add one block at a time, so the sums do not depend on the chunks.
    rows = np.searchsorted(ranges, lower)
    np.add.at(counts, (rows, readings.status), 1)
    np.add.at(intensity, rows, np.nan_to_num(readings.intensity) * duration)
    return Totals(ranges=ranges, counts=counts, intensity=intensity)


def load_table(totals: Totals, step: float, duration: float) -> pd.DataFrame:
    """Return hours and intensity per load range."""
    hours = totals["counts"] * duration / HOUR
    scored = hours[:, : Status.MISSING].sum(axis=1)
    edges = totals["ranges"] * step, (totals["ranges"] + 1) * step
    return pd.DataFrame(
        {
            "hours": scored,
            "cavitating_hours": hours[:, Status.CAVITATING],
            "unscored_hours": hours[:, Status.MISSING :].sum(axis=1),
            "intensity": totals["intensity"],
            "intensity_per_hour": totals["intensity"]
            / np.where(scored > 0, scored, np.nan),
        },
        index=pd.IntervalIndex.from_arrays(*edges, closed="left", name="load"),
    )
