"""An alarm that neither a short burst raises nor a short lull clears."""

from math import ceil
from typing import TypedDict

import numpy as np

from skhydro._utils._typing import BoolArray
from skhydro.monitoring._judge import Verdicts
from skhydro.waveform._quality import Status


class Alarm(TypedDict):
    """Whether the alarm is on, and the net count of blocks that speak for a change."""

    on: bool
    count: int
    n_raised: int


def advance_alarm(
    alarm: Alarm,
    verdicts: Verdicts,
    duration: float,
    alarm_after: float,
    clear_after: float,
    hysteresis: float,
) -> BoolArray:
    """Advance `alarm` over the blocks, and return its state after each.

    The count falls by one, not to zero, for a block that speaks against a change:
    cavitation comes in bursts, and might never give an unbroken run. A stopped unit
    cannot cavitate, so its blocks count as healthy ones here.
    """
    n_raise, n_clear = (ceil(s / duration - 1e-9) for s in (alarm_after, clear_after))
    near = (
        np.abs(verdicts.distance - verdicts.threshold) < hysteresis * verdicts.threshold
    )
    states = np.empty(len(near), dtype=bool)
    labels = np.where(verdicts.status == Status.STANDSTILL, -1, verdicts.label)
    for row, label in enumerate(labels.tolist()):
        if not alarm["on"]:
            vote = label
        elif label < 0 and near[row]:
            vote = 0
        else:
            vote = -label
        alarm["count"] = max(0, alarm["count"] + vote)
        if vote > 0 and alarm["count"] >= (n_clear if alarm["on"] else n_raise):
            alarm["on"], alarm["count"] = not alarm["on"], 0
            alarm["n_raised"] += alarm["on"]
        states[row] = alarm["on"]
    return states
