"""Readings that are not measurements: dead, frozen and impossible ones.

What is usual for a sensor is learnt once, in training. A reading is then checked from
itself and earlier readings alone, so later rows never change its verdict.
"""

from typing import TypedDict

import numpy as np

from skhydro._utils._runs import run_edges
from skhydro._utils._tag_faults import is_error_code
from skhydro._utils._time import DAY
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.health._rows import Rows

GOOD, MISSING, DEAD, FROZEN, IMPOSSIBLE, UNLEARNT = range(6)

# A level below this share of the usual one is a dead channel's own noise.
_DEAD = 0.02
_LONGEST_REPEAT = 7 * DAY


class Sensor(TypedDict):
    """What a sensor reads while it works and the unit runs."""

    usual: float
    size: float
    # Whether it keeps well clear of zero, as a temperature or a vibration level does.
    is_level: bool
    resolution: float
    # For how many seconds it often repeats a value, and after how many it is frozen.
    repeats_for: float
    frozen_after: float


def learn_sensor(
    seconds: FloatArray, values: FloatArray, interval: float, persistence: float
) -> Sensor | None:
    """Describe a sensor from its running rows, or return None if it does not work."""
    is_read = ~np.isnan(values)
    if not is_read.all():
        seconds, values = seconds[is_read], values[is_read]
    edges = run_edges(values)
    # Each run of one value counts once, so that a dead stretch has little weight.
    changes = values[edges[:-1]]
    changes = np.sort(changes[:: 1 + len(changes) // 20_000])
    distinct = np.unique(changes)
    if len(distinct) < 2 or np.count_nonzero(values) < 0.1 * len(values):
        return None
    low, usual, high = np.quantile(changes[changes != 0], [0.05, 0.5, 0.95])
    resolution = float(np.quantile(np.diff(distinct), 0.25, method="lower"))

    # A run's duration is counted in its rows, so that stops and gaps add nothing to it.
    step = np.minimum(np.diff(seconds[:20_000]), 5 * interval).mean().item()
    durations = np.diff(edges) * step
    often, seldom = np.quantile(durations, [0.9, 0.99], method="lower")
    # Training may hold a frozen stretch itself. It stands far apart from the rest.
    longest = durations[durations <= 10 * seldom].max()
    # Where it can be, a frozen sensor is known as such before it raises an alarm.
    frozen_after = max(3 * float(longest), 8 * step, persistence / 3)
    return Sensor(
        usual=float(usual),
        size=float(max(abs(low), abs(high), high - low)),
        is_level=bool(low > 0.1 * usual > 0 and usual > 5 * resolution),
        resolution=resolution,
        repeats_for=float(max(often, 4 * interval)),
        frozen_after=frozen_after if frozen_after <= _LONGEST_REPEAT else np.inf,
    )


def is_impossible(values: FloatArray, sensor: Sensor) -> BoolArray:
    """Mark the readings that no fault of the machine could cause.

    The bounds are wide on purpose: a vibration ten times the usual one can be real, and
    must not be put down to the sensor.
    """
    usual, size = sensor["usual"], sensor["size"]
    found = (values > usual + 3 * size) | (values < usual - 3 * size)
    if found.any():
        far = values[found]
        found[found] = is_error_code(far) | (np.abs(far - usual) > 100 * size)
    if sensor["is_level"]:
        found |= values < -_DEAD * sensor["usual"]
    return found


def check_sensors(
    seconds: FloatArray, table: FloatArray, sensors: list[Sensor | None], max_gap: float
) -> IntArray:
    """Return a code for each reading in a table of (n_sensors, n_rows)."""
    codes = np.empty(table.shape, dtype=np.int8)
    for row, sensor in enumerate(sensors):
        codes[row] = _check_sensor(seconds, table[row], sensor, max_gap)
    return codes


def drop_bad_conditions(
    rows: Rows, sensors: list[Sensor | None], max_gap: float
) -> tuple[Rows, IntArray]:
    """Return the rows with NaN for conditions in doubt, and the conditions' codes."""
    codes = check_sensors(rows.seconds, rows.conditions, sensors, max_gap)
    # A condition may rightly have been constant in training.
    codes[codes == UNLEARNT] = GOOD
    conditions = np.where(codes == GOOD, rows.conditions, np.nan)
    return rows._replace(conditions=conditions), codes


def _check_sensor(
    seconds: FloatArray, values: FloatArray, sensor: Sensor | None, max_gap: float
) -> IntArray:
    """Return a code for each reading."""
    codes = np.isnan(values).astype(np.int8)
    if sensor is None:
        return np.where(codes == GOOD, UNLEARNT, codes)
    codes[find_repeats(seconds, values, sensor["frozen_after"], max_gap)[0]] = FROZEN
    if sensor["is_level"]:
        codes[values <= _DEAD * sensor["usual"]] = DEAD
    codes[is_impossible(values, sensor)] = IMPOSSIBLE
    return codes


def find_repeats(
    seconds: FloatArray, values: FloatArray, least: float, max_gap: float
) -> tuple[IntArray, IntArray]:
    """Return the rows whose reading has stood for `least` seconds, and since which row.

    A run has at least four rows. Neither missing readings nor a gap end it, but the
    time of a gap does not count.
    """
    is_missing = np.isnan(values)
    if is_missing.any():
        read = np.flatnonzero(~is_missing)
        repeats, firsts = find_repeats(seconds[read], values[read], least, max_gap)
        return read[repeats], read[firsts]
    # A run that matters has several rows, and most readings are in none.
    is_same = values[1:] == values[:-1]
    is_inner = np.r_[False, is_same[2:] & is_same[1:-1] & is_same[:-2], False]
    edges = np.flatnonzero(is_inner[1:] != is_inner[:-1])
    starts, lasts = edges[::2], edges[1::2] + 2
    is_long = seconds.take(lasts) - seconds.take(starts) >= least
    starts, lengths = starts[is_long], (lasts + 1 - starts)[is_long]
    firsts = np.repeat(starts, lengths)
    rows = (
        firsts + np.arange(len(firsts)) - np.repeat(lengths.cumsum() - lengths, lengths)
    )
    steps = seconds[rows] - seconds[np.maximum(rows - 1, firsts)]
    lost = np.cumsum(np.where(steps > max_gap, steps, 0))
    lost -= lost[np.arange(len(rows)) - (rows - firsts)]
    is_old = (seconds[rows] - seconds[firsts] - lost >= least) & (rows >= firsts + 3)
    return rows[is_old], firsts[is_old]
