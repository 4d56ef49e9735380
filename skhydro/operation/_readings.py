"""The running rows of a labelled history, and which of their readings count."""

import numpy as np
import pandas as pd

from skhydro._utils._history import Tags, find_tag, read_tag, typical_interval
from skhydro._utils._states import LABEL_COLUMNS
from skhydro._utils._states import OperatingState as State
from skhydro._utils._tag_faults import find_faults
from skhydro._utils._typing import FloatArray, IntArray


def find_vibration(
    frame: pd.DataFrame, vibration: Tags, power: int | None
) -> list[int]:
    """Return the positions of the vibration tags: by default, all but power."""
    if vibration is None:
        return [
            position
            for position, name in enumerate(frame.columns)
            if position != power and name not in LABEL_COLUMNS
        ]
    tags = [vibration] if isinstance(vibration, str | int | np.integer) else vibration
    return list(dict.fromkeys(find_tag(frame, tag, "vibration") for tag in tags))


class Readings:
    """The rows in which the unit runs, in time order.

    A history without a "state" column is taken as steady throughout.
    """

    def __init__(self, frame: pd.DataFrame, seconds: FloatArray) -> None:
        def labels(name: str, default: int) -> FloatArray:
            if name not in frame.columns:
                return np.full(len(frame), float(default))
            return read_tag(frame, frame.columns.get_loc(name))

        states = labels("state", State.STEADY)
        if not np.isin(states, list(State)).all():
            raise ValueError(
                "The column 'state' must hold the values of OperatingState, as "
                "OperatingStateLabeler gives them."
            )
        rows = np.flatnonzero((states > State.STOPPED) & ~np.isnan(seconds))
        self._frame = frame
        self._rows = rows[np.argsort(seconds[rows], kind="stable")]
        self.seconds = seconds[self._rows]
        self.states = states[self._rows].astype(np.intp)
        self.periods = labels("period", 0)[self._rows].astype(np.intp)
        self.interval = typical_interval(self.seconds)

    def values(self, position: int) -> FloatArray:
        """Return one tag."""
        return read_tag(self._frame, position)[self._rows]

    def screen(
        self, position: int, frozen_duration: float | None
    ) -> tuple[FloatArray, IntArray]:
        """Return one tag, and the fault code of each of its readings."""
        values = self.values(position)
        return values, find_faults(values, self.interval, frozen_duration)
