"""Step 8 of Gregg, Steele and Van Bossuyt (2017): which sensors can be installed."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

import numpy as np

from skhydro._utils._wording import nearest
from skhydro.exceptions import SelectionWarning

# Without a budget, a sensor is too dear above this multiple of the cheapest good one.
COST_FACTOR = 2.0

# What skhydro's transformers put after a sensor's name.
_BAND = re.compile(r"_envelope-|_[\d.]+(-[\d.]+)?Hz(_[a-z]+)?$")
_STATISTIC = re.compile(r"_(rms|peak|max|crest|signed-crest|kurtosis)$")
_NAME_THEM = "Give the sensors' names in `sensors`, or there a sensor for each column."
_UNNAMED = (
    "The columns of X have no names, so each counts as a sensor of its own. In a "
    'pipeline, call set_output(transform="pandas"); or give a sensor for each column '
    "in `sensors`."
)


def assign_sensors(
    names: Sequence[str],
    sensors: Sequence[str] | None,
    mentioned: Iterable[str],
    *,
    named: bool,
    limited: bool,
) -> list[str]:
    """Return the sensor of each feature, and check that the `mentioned` ones exist.

    `named` is whether the names are the user's, and `limited` whether the selection
    depends on the sensors, in which case a doubtful guess is reported.
    """
    mentioned = list(mentioned)
    doubtful: list[int] = []
    if sensors is None:
        owners, doubtful = _guess_sensors(names, [str(s) for s in mentioned])
        if limited:
            _check_prefixes(names, owners)
    else:
        given = [str(sensor) for sensor in sensors]
        owners = [_longest_prefix(name, given) for name in names]
        if not all(owners) and len(given) != len(names):
            raise ValueError(
                f"The feature {names[owners.index('')]!r} starts with none of the "
                f"sensors {given}. List every sensor, or give one for each column."
                + ("" if named else " The columns of X have no names.")
            )
        owners = owners if all(owners) else given
    for sensor in mentioned:
        if sensor not in owners:
            raise ValueError(
                f"No feature comes from the sensor {sensor!r}. "
                f"{nearest(sensor, sorted(set(owners)))} "
                f"{_NAME_THEM if named else _UNNAMED}"
            )
    if limited and sensors is None and not named:
        warnings.warn(_UNNAMED, SelectionWarning, stacklevel=4)
    elif limited and doubtful:
        warnings.warn(
            f"The sensor of {names[doubtful[0]]!r} is taken to be "
            f"{owners[doubtful[0]]!r}, which the name leaves in doubt. {_NAME_THEM}",
            SelectionWarning,
            stacklevel=4,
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
    # A sensor that is already there costs nothing, and no price is a multiple of that.
    cheapest = min((costs[s] for s in ranked if costs and costs[s] > 0), default=0)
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
    """Return the sensor that starts the name, or what follows a step's "__" in it."""
    parts = name.split("__")
    tails = ["__".join(parts[start:]) + "_" for start in range(len(parts))]
    for step_names_count in (False, True):
        fitting = [
            sensor
            for tail in tails
            for sensor in sensors
            if tail.startswith(f"{sensor}_")
            and (step_names_count or not tail.startswith(f"{sensor}__"))
        ]
        if fitting:
            return max(fitting, key=len)
    return ""


def _guess_sensors(
    names: Sequence[str], mentioned: Sequence[str]
) -> tuple[list[str], list[int]]:
    """Return each feature's sensor, and the positions of the guesses in doubt."""
    owners, doubtful = [], []
    for position, name in enumerate(names):
        own = name.split("__")[-1]
        known = _longest_prefix(name, mentioned)
        if "__" in known:
            owners.append(known)
        elif band := _BAND.search(own):
            owners.append(own[: band.start()])
        elif known and f"{own}_".startswith(f"{known}_"):
            owners.append(known)
        else:
            owners.append(own.split("_")[0])
            if _STATISTIC.sub("", own).count("_") > 1:
                doubtful.append(position)
    return owners, doubtful


def _check_prefixes(names: Sequence[str], owners: Sequence[str]) -> None:
    """Raise where the steps, and not the rest of the names, may tell sensors apart."""
    seen: dict[str, str] = {}
    for name, owner in zip(names, owners, strict=True):
        prefix, _, own = name.rpartition("__")
        # Each transformer numbers its unnamed channels from 0.
        key = owner if re.fullmatch(r"ch\d+", owner) else own
        other = seen.setdefault(key, name)
        if "__" not in owner and other.rpartition("__")[0] != prefix:
            raise ValueError(
                f"The names do not tell whether {other!r} and {name!r} come from one "
                f"sensor. {_NAME_THEM}"
            )
