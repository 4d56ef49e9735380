"""Step 8 of Gregg, Steele and Van Bossuyt (2017): which sensors can be installed."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

import numpy as np

# Without a budget, a sensor is too dear above this multiple of the cheapest good one.
COST_FACTOR = 2.0


def assign_sensors(
    names: Sequence[str], sensors: Sequence[str] | None, mentioned: Iterable[str]
) -> list[str]:
    """Return the sensor of each feature, and check that the `mentioned` ones exist."""
    mentioned = list(mentioned)
    if sensors is None:
        owners = [_guess_sensor(name, mentioned) for name in names]
    else:
        given = [str(sensor) for sensor in sensors]
        owners = [_longest_prefix(name, given) for name in names]
        if not all(owners) and len(given) != len(names):
            raise ValueError(
                f"The feature {names[owners.index('')]!r} starts with none of the "
                f"sensors {given}. List every sensor, or give one for each column."
            )
        owners = owners if all(owners) else given
    for sensor in mentioned:
        if sensor not in owners:
            nearest = difflib.get_close_matches(str(sensor), sorted(set(owners)), 5, 0)
            raise ValueError(
                f"No feature comes from the sensor {sensor!r}. The nearest names are "
                f"{nearest}."
            )
    return owners


def check_costs(costs: Mapping[str, float], sensors: Iterable[str]) -> None:
    """Raise unless each of `sensors` has a cost, and no cost is negative."""
    if missing := sorted(set(sensors) - set(costs)):
        raise ValueError(f"costs has no entry for {missing}. Price or exclude them.")
    for sensor, cost in costs.items():
        if not (isinstance(cost, Real) and 0 <= float(cost) < np.inf):
            raise ValueError(f"The cost of {sensor!r} must be 0 or more, got {cost!r}.")


def refuse_sensors(
    ranked: Sequence[str],
    costs: Mapping[str, float] | None,
    budget: float | None,
    max_sensors: int | None,
) -> dict[str, str]:
    """Go down the sensors, best first, and return the reason for each one not taken."""
    refused: dict[str, str] = {}
    cheapest = min((costs[sensor] for sensor in ranked), default=0) if costs else 0
    n_taken, spent = 0, 0.0
    for sensor in dict.fromkeys(ranked):
        cost = costs[sensor] if costs else 0
        if budget is None and cost > COST_FACTOR * cheapest:
            refused[sensor] = (
                f"its sensor costs {cost:g}, and one that costs {cheapest:g} will do"
            )
        elif budget is not None and spent + cost > budget * (1 + 1e-12):
            refused[sensor] = "better sensors leave too little of the budget"
        elif n_taken == max_sensors:
            refused[sensor] = f"its sensor is not among the best {max_sensors}"
        else:
            n_taken, spent = n_taken + 1, spent + cost
    return refused


def _longest_prefix(name: str, sensors: Sequence[str]) -> str:
    fitting = [s for s in sensors if name == s or name.startswith(f"{s}_")]
    return max(fitting, key=len, default="")


def _guess_sensor(name: str, mentioned: Sequence[str]) -> str:
    if band := re.search(r"_(envelope-)?[\d.]+(-[\d.]+)?Hz(_[a-z]+)?$", name):
        return name[: band.start()]
    return _longest_prefix(name, mentioned) or name.split("_")[0]
