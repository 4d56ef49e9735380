"""The operating states, shared by the labeler and the simulator."""

from enum import IntEnum


class OperatingState(IntEnum):
    """What a unit is doing at one row of its history.

    The members are integers, so ``labels == OperatingState.STEADY`` selects rows.
    `UNKNOWN` marks a row whose time or power is missing or contradictory, and
    `TRANSIENT` any transient other than a start-up or a shut-down.

    Examples
    --------
    >>> from skhydro import OperatingState
    >>> OperatingState(2).name
    'STEADY'
    """

    UNKNOWN = -1
    STOPPED = 0
    START_UP = 1
    STEADY = 2
    TRANSIENT = 3
    SHUT_DOWN = 4
