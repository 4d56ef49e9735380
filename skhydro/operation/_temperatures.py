"""Tell a temperature from a vibration, since a historian's export seldom says."""

import re

import numpy as np
import pandas as pd

from skhydro._utils._history import read_tag, read_times
from skhydro._utils._states import OperatingState as State
from skhydro.operation._running_rows import in_time_order, read_states

_UNIT = re.compile(
    r"([°º]|deg(rees?)?)?[ _]?(c|f|k|celsius|fahrenheit|kelvin)|℃|℉", re.I
)
# By then the rotor has run down, and a bearing has hardly begun to cool (seconds).
_AFTER_STOP = (900.0, 3600.0)
_MOST_ROWS = 1_000_000


def is_temperature_unit(unit: str) -> bool:
    """Tell whether a unit is one of temperature."""
    return bool(_UNIT.fullmatch(unit.strip()))


def is_temperature(
    labeled: pd.DataFrame, column: int, interval: float | None = None
) -> bool:
    """Judge a tag by its unit, or else by its name, or else by how it acts at a stop.

    Vibration dies away with the rotor's speed, whereas a bearing keeps most of its
    temperature for an hour, and cools.
    """
    name = labeled.columns[column]
    if unit := labeled.attrs.get("units", {}).get(name):
        return is_temperature_unit(unit)
    if found := re.search(r"temp|vib", str(name).lower()):
        return found[0] == "temp"
    frame = labeled.iloc[:_MOST_ROWS]
    values, seconds = read_tag(frame, column), read_times(frame, interval)
    rows = in_time_order(seconds, ~np.isnan(values))
    values, seconds, states = values[rows], seconds[rows], read_states(frame)[rows]
    running = states > State.STOPPED
    since = seconds - np.maximum.accumulate(np.where(running, seconds, -np.inf))
    after = values[(since >= _AFTER_STOP[0]) & (since <= _AFTER_STOP[1])]
    if len(after) < 3:
        return False
    # A logger that holds the last value at standstill shows no cooling.
    cools = np.mean(np.diff(after) < 0) > max(0.01, 1.2 * np.mean(np.diff(after) > 0))
    return bool(cools and np.median(after) > 0.5 * np.median(values[running]))
