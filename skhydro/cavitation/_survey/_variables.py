"""Operating conditions that are set by several variables, such as head and load."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._typing import BoolArray
from skhydro.cavitation._survey._conditions import Conditions, find_conditions


def read_conditions(y: ArrayLike) -> Conditions:
    """Return the conditions in one variable, or each combination that several take."""
    table = y if isinstance(y, pd.DataFrame) else np.asarray(y)
    if table.ndim != 2 or table.shape[1] < 2:
        return find_conditions(y)
    variables = {name: find_conditions(c) for name, c in pd.DataFrame(table).items()}
    codes = np.column_stack([variable.rows for variable in variables.values()])
    combinations, rows = np.unique(codes, axis=0, return_inverse=True)
    columns = [
        v.values[c] for v, c in zip(variables.values(), combinations.T, strict=True)
    ]
    return Conditions(np.column_stack(columns), rows.ravel(), variables=variables)


def rows_in_range(limits: Any, conditions: Conditions | None) -> BoolArray | None:
    """Return which rows lie in the erosive range, if there is one."""
    if limits is None:
        return None
    if conditions is None:
        raise ValueError("erosive_range needs the operating conditions: pass y.")
    if conditions.variables is None:
        return conditions.within(_check_range(limits))[conditions.rows]
    inside = np.ones(len(conditions.rows), dtype=bool)
    for name, pair in _name_ranges(limits, conditions.variables).items():
        variable = conditions.variables[name]
        inside &= variable.holds(_check_range(pair))[variable.rows]
    if inside.all() or not inside.any():
        raise ValueError(
            f"erosive_range={limits!r} must hold some of the conditions, and not all."
        )
    return inside


def _name_ranges(limits: Any, variables: dict[Any, Conditions]) -> Mapping[Any, Any]:
    """Return the range of each variable that has one."""
    names = list(variables)
    if isinstance(limits, Mapping):
        if set(limits) <= set(names):
            return limits
    elif all(pair is None or np.ndim(pair) for pair in limits):
        if len(limits) == len(names):
            pairs = zip(names, limits, strict=True)
            return {name: pair for name, pair in pairs if pair is not None}
    else:
        # A single range is clear only if it divides just one of the variables.
        divided = [
            name
            for name, variable in variables.items()
            if variable.values.dtype.kind == "f"
            and len(set(variable.holds(_check_range(limits)))) == 2
        ]
        if len(divided) == 1:
            return {divided[0]: limits}
    raise ValueError(
        f"y has the variables {names}, and erosive_range={limits!r} does not say which "
        f"of them it limits. Give a dict such as {{{names[-1]!r}: (55, 75)}}."
    )


def _check_range(limits: Any) -> Any:
    is_pair = np.asarray(limits, dtype=object).shape == (2,)
    if not is_pair or not all(isinstance(limit, Real) for limit in limits):
        raise ValueError(f"erosive_range must be (low, high), got {limits!r}.")
    return np.asarray(limits)
