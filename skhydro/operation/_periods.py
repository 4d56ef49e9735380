"""Working periods, and the states within one."""

from itertools import pairwise

import numpy as np

from skhydro._runs import number_runs, run_edges
from skhydro._states import OperatingState as State
from skhydro._typing import BoolArray, FloatArray, IntArray
from skhydro.operation._tolerance import STANDSTILL, operating_level, white_noise

# Seconds without power or pump, beyond which the unit is taken to stand still.
_LONGEST_NO_LOAD = 1800


def default_min_power(power: FloatArray) -> float:
    """Return the size of power above which the unit runs; NaN if it never does."""
    level = operating_level(power)
    # In the record of a unit that never ran, the level found is that of the noise.
    if level <= 8 * white_noise(power) or level == 0:
        return np.nan
    idle = power[np.abs(power) < 5 * STANDSTILL * level]
    noise = white_noise(idle) if len(idle) >= 30 else 0.0
    return min(max(STANDSTILL * level, 5 * noise), 5 * STANDSTILL * level)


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
