"""The operating states, shared by the labeler and the simulator."""

from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._typing import IntArray

# The columns that the labeler adds to a history.
LABEL_COLUMNS = ("period", "state")


class OperatingState(IntEnum):
    """What a unit is doing at one row of its history.

    The members are integers, so ``labels == OperatingState.STEADY`` selects rows. To
    compare with text such as ``"steady"``, convert the labels with :meth:`names`.

    `UNKNOWN` marks a row whose time or power is missing or contradictory, and
    `TRANSIENT` any transient other than a start-up or a shut-down.

    Examples
    --------
    >>> from skhydro import OperatingState
    >>> OperatingState(2).name
    'STEADY'
    >>> OperatingState("steady")
    <OperatingState.STEADY: 2>
    >>> OperatingState.names([0, 1, 2]).tolist()
    ['stopped', 'start_up', 'steady']
    """

    UNKNOWN = -1
    STOPPED = 0
    START_UP = 1
    STEADY = 2
    TRANSIENT = 3
    SHUT_DOWN = 4

    @classmethod
    def names(cls, states: ArrayLike) -> Any:
        """Return the name of each state, in lower case.

        Parameters
        ----------
        states : array-like of shape (n_samples,)
            The labels that :class:`OperatingStateLabeler` gives.

        Returns
        -------
        names : Series or ndarray of shape (n_samples,)
            "unknown", "stopped", "start_up", "steady", "transient" or "shut_down". A
            Series keeps its index.
        """
        known = np.array([state.name.lower() for state in cls], dtype=object)
        names = known[state_codes(states, "states") - cls.UNKNOWN]
        if isinstance(states, pd.Series):
            return pd.Series(names, states.index, name=states.name)
        return names

    @classmethod
    def _missing_(cls, value: object) -> "OperatingState | None":
        return cls.__members__.get(str(value).upper().replace("-", "_"))


def state_codes(states: Any, name: str) -> IntArray:
    """Return states, which are given as integers or by name, as integers."""
    values = np.asarray(states)
    try:
        if values.dtype.kind in "iu" and values.size:
            lowest, highest = values.min(), values.max()
            if OperatingState.UNKNOWN <= lowest <= highest <= OperatingState.SHUT_DOWN:
                return values
        positions, distinct = pd.factorize(values.ravel(), use_na_sentinel=False)
        codes = np.array([OperatingState(value) for value in distinct], dtype=np.intp)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold the values of OperatingState or their names, as "
            f"OperatingStateLabeler gives them ({error})."
        ) from None
    return codes[positions].reshape(values.shape)
