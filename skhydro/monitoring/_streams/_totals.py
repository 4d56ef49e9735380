"""Running totals of the blocks, by status and by load range."""

from typing import TypedDict

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray, IntArray
from skhydro.monitoring._judge import Verdicts
from skhydro.monitoring._streams._stream import Stream
from skhydro.waveform._quality import STATUS_NAMES, Status

HOUR = 3600.0


class Totals(TypedDict):
    """A row per load range seen. Arrays are replaced, never written to."""

    # Lower edges in load steps, sorted; NaN, for no load, comes last.
    ranges: FloatArray
    # Blocks of each status, and the sum of intensity times block time.
    counts: IntArray
    intensity: FloatArray
    # Seconds to add to counts times block time, for blocks that had another length.
    extra_seconds: FloatArray


def new_totals() -> Totals:
    """Return the totals of no blocks."""
    counts = np.zeros((0, len(Status)), dtype=np.int64)
    return Totals(
        ranges=np.empty(0),
        counts=counts,
        intensity=np.empty(0),
        extra_seconds=np.zeros(counts.shape),
    )


def add_blocks(
    totals: Totals, verdicts: Verdicts, steps: FloatArray, duration: float
) -> Totals:
    """Return the totals with these blocks, whose loads are in `steps`, added."""
    # The mean of a steady 55 can come out as 54.999...
    lower = np.floor(steps + 1e-9)
    ranges = np.union1d(totals["ranges"], lower)
    counts = np.zeros((len(ranges), len(Status)), dtype=np.int64)
    intensity, extra = np.zeros(len(ranges)), np.zeros(counts.shape)
    known = np.searchsorted(ranges, totals["ranges"])
    counts[known], intensity[known] = totals["counts"], totals["intensity"]
    extra[known] = totals["extra_seconds"]
    # These add one block at a time, so the sums do not depend on the chunks.
    rows = np.searchsorted(ranges, lower)
    np.add.at(counts, (rows, verdicts.status), 1)
    np.add.at(intensity, rows, np.nan_to_num(verdicts.intensity) * duration)
    return Totals(
        ranges=ranges, counts=counts, intensity=intensity, extra_seconds=extra
    )


def change_duration(totals: Totals, old: float, new: float) -> Totals:
    """Return totals that keep their hours when the blocks get another length."""
    extra = totals["extra_seconds"] + totals["counts"] * (old - new)
    return {**totals, "extra_seconds": extra}


def status_table(
    totals: Totals, stream: Stream, duration: float, knows_sensors: bool
) -> pd.DataFrame:
    """Return the count and hours of each status that can occur, and of gaps."""
    counts = totals["counts"].sum(axis=0)
    seconds = counts * duration + totals["extra_seconds"].sum(axis=0)
    shown = len(Status) if knows_sensors or counts[Status.GAIN :].any() else Status.GAIN
    return pd.DataFrame(
        {
            "count": np.append(counts[:shown], stream["n_gaps"]),
            "hours": np.append(seconds[:shown], stream["gap_seconds"]) / HOUR,
        },
        index=pd.Index([*STATUS_NAMES[:shown], "gap"], name="status"),
    )


def load_table(totals: Totals, step: float, duration: float) -> pd.DataFrame:
    """Return hours and intensity per load range."""
    hours = (totals["counts"] * duration + totals["extra_seconds"]) / HOUR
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
