"""Working periods, and the states within one."""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd

from skhydro._utils._runs import number_runs, run_edges
from skhydro._utils._states import OperatingState as State
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.exceptions import HistoryWarning
from skhydro.operation._steady._tolerance import (
    STANDSTILL,
    operating_level,
    white_noise,
)

# Seconds without power or pump, beyond which the unit is taken to stand still.
_LONGEST_NO_LOAD = 1800


def default_min_power(power: FloatArray) -> float:
    """Return the size of power above which the unit runs; NaN if it never does."""
    level = operating_level(power)
    # In the record of a unit that never ran, the level found is that of the noise.
    if level <= 8 * white_noise(power):
        return np.nan
    idle = power[np.abs(power) < 5 * STANDSTILL * level]
    noise = white_noise(idle) if len(idle) >= 30 else 0.0
    return min(max(STANDSTILL * level, 5 * noise), 5 * STANDSTILL * level)


def read_switch(
    values: FloatArray, seconds: FloatArray, has_power: BoolArray
) -> FloatArray:
    """Return an on/off tag. If it has its own times, each value holds to the next."""
    if np.isnan(values[has_power]).sum() <= has_power.sum() / 2:
        return values
    order = np.argsort(seconds, kind="stable")
    held = np.empty_like(values)
    held[order] = pd.Series(values[order]).ffill().to_numpy()
    return held


def running_from_pump(
    pump: BoolArray, powered: BoolArray, interval: float
) -> BoolArray:
    """Return the rows from the pump's pulse at each start to its pulse at the stop.

    The pulses look alike, so power tells which stretch between two is the working one.
    Pairing them in turn would invert the rest of the record after one missed pulse.
    """
    between = number_runs(run_edges(pump))
    runs = number_runs(run_edges(pump | powered))
    brief = np.bincount(runs)[runs] * interval <= _LONGEST_NO_LOAD
    running = pump | powered | (brief & (np.bincount(between, powered) > 0)[between])
    # A test of the pump at standstill is no working period.
    runs = number_runs(run_edges(running))
    return running & (np.bincount(runs, powered) > 0)[runs]


def split_periods(
    running: BoolArray, direction: FloatArray, gaps: BoolArray
) -> list[slice]:
    """Return the runs of `running`, also cut at gaps and where pumping begins or ends.

    `gaps` has one element per step, and `direction` is -1, 0 or 1.
    """
    cuts = gaps | (running[1:] != running[:-1]) | (direction[1:] * direction[:-1] < 0)
    edges = [0, *(np.flatnonzero(cuts) + 1).tolist(), len(running)]
    return [slice(start, stop) for start, stop in pairwise(edges) if running[start]]


def period_states(
    power: FloatArray, steady: BoolArray, started: bool, stopped: bool
) -> IntArray:
    """Name the first transient the start-up and the last the shut-down (section 5.2).

    That holds only if the record shows the start or the stop: by a standstill next to
    the period (`started`, `stopped`), or by low power at its edge.
    """
    states = np.where(steady, State.STEADY.value, State.TRANSIENT.value)
    size = np.abs(power)
    loaded = np.flatnonzero(steady if steady.any() else size >= 0.9 * np.median(size))
    first, last = loaded[0], loaded[-1]
    if started or size[0] < size[first] / 2:
        states[:first] = State.START_UP
    if stopped or size[-1] < size[last] / 2:
        states[last + 1 :] = State.SHUT_DOWN
    return states


def warn_of_doubtful_running(
    power: FloatArray, powered: BoolArray, running: BoolArray
) -> None:
    """Warn if the rows taken as running do not look like it."""
    size = np.abs(power[powered])
    if not running.any():
        doubt = (
            "The unit never ran in this history. If it did, check the power and on/off "
            "tags, and pass min_power=."
        )
    elif (powered & ~running).sum() > 0.1 * powered.sum():
        doubt = (
            f"The on/off tag is off in {(powered & ~running).sum()} of the "
            f"{powered.sum()} rows with power, which are labelled stopped. If it is on "
            "only at starts and stops, pass it as lift_pump=."
        )
    elif running.all() and powered.mean() < 0.9:
        doubt = (
            "The on/off tag is never 0, though the power often is. Pass a column that "
            "is 0 or False at standstill."
        )
    elif len(size) and np.mean(size < 5 * STANDSTILL * operating_level(size)) > 0.3:
        doubt = (
            "The unit often runs at under a tenth of its usual load. If that is how "
            "standstill reads, pass a larger min_power=."
        )
    elif powered.mean() > 0.5 and power.max() < 0:
        doubt = (
            "The power is negative throughout, and is taken as pumping. If it is what "
            "a stopped unit draws, pass min_power=."
        )
    else:
        return
    warnings.warn(doubt, HistoryWarning, stacklevel=4)
