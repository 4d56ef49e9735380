"""Months of temperatures and vibration from a simulated unit, with faults."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy
from sklearn.utils import Bunch

from skhydro._utils._random import RANDOM_STATE, make_rng
from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._time import DAY
from skhydro._utils._typing import FloatArray, RandomState
from skhydro._utils._validation import POSITIVE
from skhydro._utils._wording import listing

_HOUR = 3600.0
# For each temperature: its rise in °C from turning and from full load, its time
# constant in hours, and the share of it that follows the oil rather than the air.
_TEMPERATURES = {
    "thrust_bearing": (34.0, 9.0, 0.6, 1.0),
    "upper_bearing": (27.0, 3.0, 0.8, 0.9),
    "lower_bearing": (25.0, 4.0, 0.9, 0.9),
    "turbine_bearing": (22.0, 5.0, 0.5, 0.8),
    "oil": (20.0, 4.0, 1.6, 1.0),
    "winding_u": (12.0, 48.0, 1.1, 0.1),
    "winding_v": (12.5, 47.0, 1.2, 0.1),
    "winding_w": (11.5, 49.0, 1.0, 0.1),
}
_VIBRATIONS = {"upper_vibration": 0.6, "turbine_vibration": 1.1}
_KINDS = ("step", "drift", "spike", "dead", "frozen")


@validate_params(
    {
        "days": [POSITIVE],
        "interval": [POSITIVE],
        "faults": [list, tuple],
        "start": "no_validation",
        "random_state": RANDOM_STATE,
    },
    prefer_skip_nested_validation=True,
)
def make_health_history(
    *,
    days: float = 90.0,
    interval: float = 600.0,
    faults: Sequence[tuple[Any, ...]] = (),
    start: Any = "2024-03-01",
    random_state: RandomState = None,
) -> Bunch:
    """Simulate a historian's record of a 100 MW unit's temperatures and vibration.

    The unit changes load every few hours, and stands still about a fifth of the time.
    Each temperature follows the load with its own thermal lag. The cooling water and
    the head follow the season. The oil cooler and the air in the hall wander for
    reasons that are not logged, which moves several tags together. The vibration rises
    in a rough zone at half load and with the head, and differs from run to run.

    Parameters
    ----------
    days : float, default=90.0
        The length of the record.
    interval : float, default=600.0
        The seconds between rows.
    faults : list of tuples, default=()
        Each is ``(kind, tag, day, size)``, and lasts from that day of the record to its
        end. A "step" adds `size` in the tag's unit, and a "drift" adds it each day. A
        "spike" adds it to the next running row alone. "dead" and "frozen" are faults of
        the sensor, and need no size.
    start : date, default="2024-03-01"
        The time of the first row.
    random_state : int, RandomState, Generator or None, default=None
        The seed of the schedule and the noise.

    Returns
    -------
    data : Bunch
        history : DataFrame
            The columns "power", "head" and "cooling_water", eight temperatures and two
            vibration levels, with their units in ``attrs["units"]``.
        tags, conditions : list of str
            The names of the columns to judge, and of those that explain them.
        faults : DataFrame
            The ``start``, ``source``, ``kind`` and ``size`` of each fault.

    Examples
    --------
    >>> from skhydro.datasets import make_health_history
    >>> data = make_health_history(days=10, faults=[("dead", "oil", 7)], random_state=0)
    >>> data.history.shape
    (1440, 13)
    """
    rng = make_rng(random_state)
    seconds = np.arange(0, days * DAY, interval)
    times = pd.Timestamp(start) + pd.to_timedelta(seconds, unit="s")

    def lag(values: FloatArray, hours: float) -> FloatArray:
        kept = np.exp(-interval / (hours * _HOUR))
        return np.asarray(
            scipy.signal.lfilter([1 - kept], [1, -kept], values - values[0]) + values[0]
        )

    def wander(size: float, hours: float) -> FloatArray:
        kept = np.exp(-interval / (hours * _HOUR))
        shocks = rng.normal(0, size, len(seconds))
        shocks[1:] *= np.sqrt(1 - kept**2)
        return np.asarray(scipy.signal.lfilter([1], [1, -kept], shocks))

    # Each set point holds for 2 to 12 h, and one in five is a stop.
    n_points = int(days * 12) + 1
    point = np.searchsorted(np.cumsum(rng.uniform(2, 12, n_points)) * _HOUR, seconds)
    is_on = rng.random(n_points) > 0.2
    load = (rng.uniform(0.4, 1, n_points) * is_on)[point]
    is_running = load > 0

    # The water is warmest in early August, and the reservoir fullest a month before.
    year = 2 * np.pi * (times[0].day_of_year + seconds / DAY) / 365.25
    daily = np.sin(2 * np.pi * (times[0].hour / 24 + seconds / DAY - 0.4))
    water = 11 + 7 * np.cos(year - 3.7) + 0.3 * daily + wander(0.8, 72)
    head = 120 + 6 * np.cos(year - 3.2) + wander(1.5, 120) - 2 * load**2
    oil_side, air_side = (
        water + wander(1.0, 24),
        6 + 0.8 * water + wander(1.5, 24) + daily,
    )

    columns = {
        "power": (100 * load + is_running * rng.normal(0, 0.3, len(load))).round(1),
        "head": head.round(2),
        "cooling_water": water.round(1),
    }
    for tag, (turning, loaded, hours, by_oil) in _TEMPERATURES.items():
        # The hydraulic thrust on the bearings grows with the head.
        heat = is_running * turning + loaded * load**2 * (head / 120) ** (2 * by_oil)
        surroundings = 8 + by_oil * oil_side + (1 - by_oil) * air_side
        own = wander(0.08, 12) + rng.normal(0, 0.05, len(load))
        columns[tag] = lag(surroundings + heat, hours) + own
    rough = 0.7 + 0.3 * load + 0.5 * np.exp(-(((load - 0.5) / 0.07) ** 2))
    for tag, level in _VIBRATIONS.items():
        by_run = rng.normal(0, 0.03, n_points)[np.cumsum(~is_on)[point] % n_points]
        scatter = np.exp(by_run + wander(0.02, 48) + rng.normal(0, 0.05, len(load)))
        columns[tag] = level * is_running * rough * head / 120 * scatter

    tags = [*_TEMPERATURES, *_VIBRATIONS]
    listed = [_add_fault(columns, seconds, is_running, *fault) for fault in faults]
    for tag in tags:
        columns[tag] = columns[tag].round(1 if tag in _TEMPERATURES else 2)
    history = pd.DataFrame(columns, pd.DatetimeIndex(times, name="time"))
    history.attrs["units"] = (
        {"power": "MW", "head": "m"}
        | dict.fromkeys(["cooling_water", *_TEMPERATURES], "°C")
        | dict.fromkeys(_VIBRATIONS, "mm/s")
    )
    truth = pd.DataFrame(listed, columns=["start", "source", "kind", "size"])
    truth["start"] = times[truth["start"].to_numpy(np.intp)]
    return Bunch(
        history=history, tags=tags, conditions=["head", "cooling_water"], faults=truth
    )


def _add_fault(
    columns: dict[str, FloatArray],
    seconds: FloatArray,
    is_running: Any,
    kind: str,
    tag: str,
    day: float,
    size: float = np.nan,
) -> tuple[int, str, str, float]:
    """Change a column, and return the fault with the row at which it starts."""
    if kind not in _KINDS or tag not in columns:
        raise ValueError(
            f"faults= holds {kind!r} on {tag!r}. The kinds are {listing(_KINDS)}, and "
            f"the tags are {listing(columns, 20)}."
        )
    if np.isnan(size) and kind in ("step", "drift", "spike"):
        raise ValueError(f"faults= holds a {kind} on {tag!r} without a size.")
    later = np.flatnonzero((seconds >= day * DAY) & (is_running | (kind != "spike")))
    if not len(later):
        raise ValueError(f"faults= holds day {day:g}, which is after the record ends.")
    values, first = columns[tag], int(later[0])
    if kind == "step":
        values[later] += size
    elif kind == "drift":
        values[later] += size * (seconds[later] / DAY - day)
    elif kind == "spike":
        values[first] += size
    else:
        values[later] = 0 if kind == "dead" else values[first]
    return first, tag, kind, size
