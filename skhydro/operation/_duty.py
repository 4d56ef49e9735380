"""How hard a unit was used: its starts, its stops, and its hours at each load."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skhydro._utils._history import (
    TAG,
    Tag,
    find_power,
    read_tag,
    read_times,
    typical_interval,
)
from skhydro._utils._runs import run_edges
from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._states import OperatingState as State
from skhydro._utils._time import to_dates, zone_of
from skhydro._utils._timeline import find_gaps
from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import POSITIVE
from skhydro.operation._load_ranges import round_ranges, round_step
from skhydro.operation._running_rows import check_labeled, in_time_order, read_states
from skhydro.operation._steady._tolerance import STANDSTILL, operating_level

_HOUR = 3600.0
# A planned stop unloads the unit within about this many seconds.
_UNLOADING = 600.0
# Steady power wanders by a few per cent, so a fall of a fifth is unloading.
_STILL_LOADED = 0.8


@validate_params(
    {"power": TAG, "load_ranges": ["array-like", None], "interval": [POSITIVE, None]},
    prefer_skip_nested_validation=True,
)
def summarize_duty(
    labeled: pd.DataFrame,
    *,
    power: Tag | None = None,
    load_ranges: ArrayLike | None = None,
    interval: float | None = None,
) -> Bunch:
    """Count a unit's starts and stops, and its hours in each state and range of load.

    A gap in the record is no start or stop, and its hours are counted as unrecorded. A
    stop is from load if the last reading before it still had 80 % of the power of the
    ten minutes before. That is how a trip looks, but so does a planned stop that falls
    between two readings: in a log of minutes, the count is an upper bound on the trips.

    Parameters
    ----------
    labeled : DataFrame
        The output of :meth:`OperatingStateLabeler.transform`.
    power : str or int, default=None
        Name or position of the power column. None means the first.
    load_ranges : array-like, default=None
        The rising powers at which one range ends and the next begins. None means round
        ranges, each about a tenth of the usual load wide.
    interval : float, default=None
        Seconds between rows, for a history without an index of times.

    Returns
    -------
    duty : Bunch
        n_starts, n_stops, n_stops_from_load : int
            The counts.
        hours_running, hours_stopped, hours_unrecorded : float
            Together they are the length of the record.
        hours_steady, hours_in_regulation : float
            Parts of the running hours. Regulation is every transient other than a
            start-up or a shut-down, so it includes changes of the set point.
        hours_by_load : DataFrame
            For each range from `power_low` to `power_high` in which the unit ran, its
            `hours`, `hours_steady` and `hours_in_regulation`.
        stops : DataFrame
            For each stop, the `time` and the `power` of the last reading with power,
            and whether the stop was `from_load`.

    See Also
    --------
    summarize_loads : The level of each tag in each range of load.

    Examples
    --------
    >>> from skhydro import OperatingStateLabeler, make_plant_history
    >>> from skhydro.operation import summarize_duty
    >>> history = make_plant_history(n_periods=5, random_state=0).history
    >>> duty = summarize_duty(OperatingStateLabeler("power").fit_transform(history))
    >>> duty.n_starts, duty.n_stops_from_load
    (5, 0)
    """
    frame = check_labeled(labeled)
    values = read_tag(frame, find_power(frame, power))
    seconds, states = read_times(frame, interval), read_states(frame)
    rows = in_time_order(seconds, (states != State.UNKNOWN) & ~np.isnan(values))
    values, seconds, states = values[rows], seconds[rows], states[rows]
    periods = frame["period"].to_numpy()[rows]
    del rows

    # Each reading holds until the next one, or for one interval before a gap.
    step = typical_interval(seconds)
    is_gap = find_gaps(seconds, step)
    is_gap &= (periods[1:] != periods[:-1]) | (states[1:] == State.STOPPED)
    hours = np.diff(seconds, append=seconds[-1:] + step) / _HOUR
    recorded = hours.sum()
    hours[:-1][is_gap] = step / _HOUR
    by_state = np.bincount(states, hours, minlength=max(State) + 1)

    edges, running = run_edges(periods), states > State.STOPPED
    spans = np.column_stack([edges[:-1], edges[1:] - 1])[running[edges[:-1]]]
    first, last = spans.T
    is_stopped = np.r_[False, ~running, False]
    has_start = is_stopped[first] | (states[first] == State.START_UP)
    has_stop = is_stopped[last + 2] | (states[last] == State.SHUT_DOWN)
    level = operating_level(values[running])
    stops = pd.DataFrame(
        [
            _describe_stop(seconds[a : b + 1], values[a : b + 1], level)
            for a, b in spans[has_stop]
        ],
        columns=["time", "power", "from_load"],
    ).astype({"power": float, "from_load": bool})
    # Across a gap, nobody saw how the unit stopped.
    stops["from_load"] &= ~np.r_[is_gap, True][last[has_stop]]

    table = _hours_by_load(
        values[running], states[running], hours[running], level, load_ranges
    )
    return Bunch(
        n_starts=int(has_start.sum()),
        n_stops=len(stops),
        n_stops_from_load=int(stops["from_load"].sum()),
        hours_running=float(by_state[State.START_UP :].sum()),
        hours_steady=float(by_state[State.STEADY]),
        hours_in_regulation=float(by_state[State.TRANSIENT]),
        hours_stopped=float(by_state[State.STOPPED]),
        hours_unrecorded=float(recorded - hours.sum()),
        hours_by_load=table,
        stops=stops.assign(time=to_dates(stops["time"], zone_of(frame.index))),
    )


def _describe_stop(
    seconds: FloatArray, power: FloatArray, level: float
) -> tuple[float, float, bool]:
    """Return a period's last time and reading with power, and if that was at load."""
    sizes = np.abs(power)
    powered = np.flatnonzero(sizes > STANDSTILL * level)
    last = powered[-1] if len(powered) else len(power) - 1
    since = min(int(np.searchsorted(seconds, seconds[last] - _UNLOADING)), last - 2)
    held = np.median(sizes[max(since, 0) : last + 1])
    # Under a tenth of its usual load, the unit is as good as unloaded.
    is_loaded = sizes[last] >= max(_STILL_LOADED * held, 0.1 * level)
    return seconds[last], power[last], bool(is_loaded)


def _hours_by_load(
    power: FloatArray,
    states: ArrayLike,
    hours: FloatArray,
    level: float,
    load_ranges: ArrayLike | None,
) -> pd.DataFrame:
    if load_ranges is None:
        ranges, ends = round_ranges(power, round_step(level / 10))
    else:
        edges = np.r_[-np.inf, np.ravel(load_ranges).astype(np.float64), np.inf]
        if not (np.diff(edges) > 0).all():
            raise ValueError(f"load_ranges must rise, but it is {load_ranges!r}.")
        ranges = np.searchsorted(edges, power, side="right") - 1
        ends = np.column_stack([edges[:-1], edges[1:]])
    shares = {
        "hours": True,
        "hours_steady": np.equal(states, State.STEADY),
        "hours_in_regulation": np.equal(states, State.TRANSIENT),
    }
    table = pd.DataFrame(ends, columns=["power_low", "power_high"])
    for name, counts in shares.items():
        table[name] = np.bincount(ranges, hours * counts, minlength=len(ends))
    return table[table["hours"] > 0].reset_index(drop=True)
