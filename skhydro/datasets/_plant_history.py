"""Months of power and bearing vibration from a simulated plant historian."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd
import scipy
from sklearn.utils import Bunch

from skhydro._utils._random import RANDOM_STATE, make_rng
from skhydro._utils._sklearn_private import Interval, StrOptions, validate_params
from skhydro._utils._states import OperatingState as State
from skhydro._utils._time import DAY
from skhydro._utils._typing import FloatArray, RandomState
from skhydro._utils._validation import COUNT, NON_NEGATIVE, POSITIVE
from skhydro.datasets._dispatch import NO_LOAD, PATTERNS, plan_period

_START = pd.Timestamp("2024-01-01")


@validate_params(
    {
        "n_periods": [COUNT],
        "pattern": [StrOptions({"mixed", *PATTERNS})],
        "interval": [POSITIVE],
        "duration": [Interval(Real, 600, None, closed="left")],
        "standstill": [NON_NEGATIVE],
        "rated_power": [POSITIVE],
        "noise": [NON_NEGATIVE],
        "correlation_time": [NON_NEGATIVE],
        "wear": [Real],
        "maintenance": ["array-like"],
        "dispatch_shift": [Interval(Real, -0.4, 0.4, closed="both")],
        "sensor_faults": ["boolean"],
        "random_state": RANDOM_STATE,
    },
    prefer_skip_nested_validation=True,
)
def make_plant_history(
    *,
    n_periods: int = 60,
    pattern: str = "mixed",
    interval: float = 10.0,
    duration: float = 21_600.0,
    standstill: float = 64_800.0,
    rated_power: float = 100.0,
    noise: float = 0.001,
    correlation_time: float = 0.0,
    wear: float = 0.001,
    maintenance: Sequence[int] = (),
    dispatch_shift: float = 0.0,
    sensor_faults: bool = False,
    random_state: RandomState = None,
) -> Bunch:
    """Simulate a historian's record of a unit that starts and stops about daily.

    The unit runs at 65 to 100 % of rated power. Guide-bearing vibration, about
    0.3 mm/s, rises with load, in a rough zone at half load, in transients and with
    wear. It also differs from one start to the next, and wanders over days.

    Parameters
    ----------
    n_periods : int, default=60
        Number of working periods.
    pattern : {"mixed", "constant", "steps", "revisited", "regulation"}, \
default="mixed"
        One load per period; several loads; two loads in turn; or steady stretches
        between bursts of frequency regulation. "mixed" draws one for each period.
    interval : float, default=10.0
        Seconds between rows.
    duration, standstill : float, default=21_600.0 and 64_800.0
        Typical seconds of a working period, and between two.
    rated_power : float, default=100.0
        Rated power, in the unit that the power column is to have.
    noise : float, default=0.001
        Standard deviation of the noise on power, as a share of rated power.
    correlation_time : float, default=0.0
        Time constant of that noise in seconds; 0 is white.
    wear : float, default=0.001
        Rise of the vibration in mm/s per day.
    maintenance : list of int, default=()
        The working periods, counted from 0, before which the wear is repaired.
    dispatch_shift : float, default=0.0
        The later half of the periods runs higher than the earlier half by this
        share of rated power; it may be negative.
    sensor_faults : bool, default=False
        If True, the vibration is missing, zero or frozen during three stretches.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the schedule and the noise.

    Returns
    -------
    data : Bunch
        history : DataFrame
            Columns "power", "lift_pump" (the thrust-bearing pump, 1 at each start and
            stop) and "vibration", on a DatetimeIndex.
        states : ndarray of shape (n_samples,)
            The true :class:`OperatingState` of each row.
        periods : ndarray of shape (n_samples,)
            The true working period of each row, or -1.
        faults : ndarray of shape (n_samples,)
            "missing", "zero", "frozen" or "".
        maintenance : DatetimeIndex
            When the repairs were done.
        patterns, wear, interval, rated_power
            The pattern of each period, and the arguments.

    Examples
    --------
    >>> from skhydro import make_plant_history
    >>> data = make_plant_history(n_periods=3, random_state=0)
    >>> list(data.history)
    ['power', 'lift_pump', 'vibration']
    >>> print(data.periods.max())
    2
    """
    if not set(maintenance) <= set(range(1, n_periods)):
        raise ValueError(
            f"maintenance must list periods from 1 to {n_periods - 1}, got "
            f"{maintenance!r}."
        )
    rng = make_rng(random_state)
    patterns = [
        str(rng.choice(PATTERNS)) if pattern == "mixed" else pattern
        for _ in range(n_periods)
    ]
    plans, starts, end = [], [], 0.0
    for period, name in enumerate(patterns):
        shift = dispatch_shift * (period >= n_periods / 2) - max(dispatch_shift, 0)
        length = duration * rng.uniform(0.7, 1.3)
        plans.append(plan_period(name, length, 0.65 + shift, 1 + shift, rng))
        starts.append(end + 2 * interval + standstill * rng.uniform(0.7, 1.3))
        end = starts[-1] + plans[-1].times[-1]

    times = np.arange(0, end + 2 * interval, interval)
    load, pump = np.zeros((2, len(times)))
    states = np.full(len(times), State.STOPPED.value)
    periods = np.full(len(times), -1)
    for period, (start, plan) in enumerate(zip(starts, plans, strict=True)):
        rows = slice(*np.searchsorted(times, [start, start + plan.times[-1]]))
        since = times[rows] - start
        load[rows], states[rows] = plan.sample(since)
        pump[rows] = (since < NO_LOAD) | (since > plan.times[-1] - NO_LOAD)
        periods[rows] = period

    repairs = np.array([starts[period] - interval for period in sorted(maintenance)])
    age = times - np.r_[0, repairs][np.searchsorted(repairs, times)]
    vibration = (
        0.22
        + 0.15 * load**3
        + 0.2 * np.exp(-(((load - 0.5) / 0.1) ** 2))
        + wear * age / DAY
        + rng.normal(0, 0.006, n_periods)[periods]
        + 0.004 * _red_noise(len(times), interval, DAY, rng)
        + 0.015 * _red_noise(len(times), interval, 60, rng)
    )
    harshness = rng.gamma(2, 0.1, n_periods)[periods] * rng.gamma(4, 0.25, len(times))
    vibration += (states != State.STEADY) * harshness
    vibration[periods < 0] *= 0.02
    faults = np.full(len(times), "", dtype=object)
    if sensor_faults:
        running = np.array_split(np.flatnonzero(periods >= 0), 24)
        for fault, part in zip(("missing", "zero", "frozen"), (3, 9, 19), strict=True):
            if len(running[part]):
                rows = slice(running[part][0], running[part][-1] + 1)
                held = {"missing": np.nan, "zero": 0}.get(fault, vibration[rows][0])
                vibration[rows], faults[rows] = held, fault

    load += noise * _red_noise(len(times), interval, correlation_time, rng)
    return Bunch(
        history=pd.DataFrame(
            {"power": rated_power * load, "lift_pump": pump, "vibration": vibration},
            index=pd.DatetimeIndex(_START + pd.to_timedelta(times, "s"), name="time"),
        ),
        states=states,
        periods=periods,
        faults=faults,
        maintenance=_START + pd.to_timedelta(repairs, "s"),
        patterns=patterns,
        wear=wear,
        interval=interval,
        rated_power=rated_power,
    )


def _red_noise(
    n_samples: int, interval: float, time_constant: float, rng: np.random.Generator
) -> FloatArray:
    """Draw first-order autoregressive noise of unit variance."""
    memory = np.exp(-interval / time_constant) if time_constant else 0.0
    shocks = rng.normal(size=n_samples)
    shocks[1:] *= np.sqrt(1 - memory**2)
    return scipy.signal.lfilter([1], [1, -memory], shocks)
