"""The power that a unit is asked for during one working period."""

import numpy as np

from skhydro._utils._states import OperatingState as State
from skhydro._utils._typing import FloatArray, IntArray

PATTERNS = ("constant", "steps", "revisited", "regulation")
# Seconds at no load before and after generating, while the thrust-bearing pump runs.
NO_LOAD = 60.0


class Schedule:
    """Moves from one load to the next, with loads as shares of rated power."""

    def __init__(self) -> None:
        self.times = [0.0]
        self.loads = [0.0]
        self.states: list[State] = []

    def move(self, load: float, duration: float, state: State) -> None:
        """Go to `load` in `duration` seconds."""
        self.times.append(self.times[-1] + duration)
        self.loads.append(load)
        self.states.append(state)

    def sample(self, times: FloatArray) -> tuple[FloatArray, IntArray]:
        """Return the load and the state at seconds since the start."""
        move = np.searchsorted(self.times, times, side="right") - 1
        done = (times - np.take(self.times, move)) / np.diff(self.times)[move]
        # A governor eases into and out of a ramp.
        done = (done + done**2 * (3 - 2 * done)) / 2
        load = np.take(self.loads, move) + done * np.diff(self.loads)[move]
        return load, np.take(self.states, move)


def plan_period(
    pattern: str, duration: float, low: float, high: float, rng: np.random.Generator
) -> Schedule:
    """Plan a start-up, about `duration` seconds of a pattern, and a shut-down."""

    def another(load: float, least: float, most: float) -> float:
        step = rng.uniform(least, most)
        options = [new for new in (load - step, load + step) if low <= new <= high]
        return rng.choice(options) if options else min(high, load + least)

    plan = Schedule()
    load = rng.uniform(low, high)
    plan.move(0, NO_LOAD, State.START_UP)
    plan.move(load + 0.03, rng.uniform(120, 240), State.START_UP)
    plan.move(load - 0.015, 30, State.START_UP)
    plan.move(load, 30, State.START_UP)

    end = plan.times[-1] + duration
    usual = (load, another(load, 0.05, 0.15))
    while True:
        hold = {
            "constant": duration,
            "regulation": rng.uniform(480, 2400),
        }.get(pattern, max(480, duration * rng.uniform(0.1, 0.3)))
        plan.move(load, hold, State.STEADY)
        if plan.times[-1] > end - 480:
            break
        if pattern == "regulation":
            for _ in range(rng.integers(8, 40)):
                load = another(load, 0.015, 0.06)
                plan.move(load, rng.uniform(20, 90), State.TRANSIENT)
        else:
            revisit = usual[int(load == usual[0])]
            load = revisit if pattern == "revisited" else another(load, 0.04, 0.15)
            plan.move(load, rng.uniform(40, 180), State.TRANSIENT)

    plan.move(0, rng.uniform(90, 180), State.SHUT_DOWN)
    plan.move(0, NO_LOAD, State.SHUT_DOWN)
    return plan
