"""Reasons to doubt an orbit, and the warnings that give them."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from skhydro._utils._typing import BoolArray
from skhydro.exceptions import ResolutionWarning, SensorWarning, SpeedWarning
from skhydro.shaft._acquisition import LEAST_REVOLUTIONS

_DOUBTS: dict[str, tuple[type[Warning], str]] = {
    "lost": (
        SpeedWarning,
        "show no 1× near the nominal speed. They are fitted at that speed, which reads "
        "low if the shaft turned at another. Check fs= and rpm=.",
    ),
    "ambiguous": (
        SpeedWarning,
        "do not show clearly which line is the running speed. Pass rpm= or keyphasor=.",
    ),
    "unsteady": (
        SpeedWarning,
        "have a changing speed, or a line close beside a harmonic, so amplitudes may "
        "read low. To follow a changing speed, pass keyphasor=.",
    ),
    "mismatch": (
        SpeedWarning,
        "have a keyphasor speed that is not the nominal one. It is used. If there is "
        "more than one pulse per revolution, pass pulses_per_revolution=.",
    ),
    "no_pulse": (
        SensorWarning,
        "have no regular keyphasor pulse. Their speed comes from the probes, and they "
        "have no phase.",
    ),
    "no_speed": (
        SensorWarning,
        "have no regular keyphasor pulse from end to end, and the probes show no "
        "steady speed. They are not measured. The shaft may be at rest or too slow.",
    ),
    "aliased": (
        SpeedWarning,
        "turn so fast that an order lies above the Nyquist frequency, and are not "
        "measured. Sample faster, leave the order out, or check the keyphasor.",
    ),
    "dead": (
        SensorWarning,
        "show next to no shaft motion on a probe. It is dead, unless the orbit is a "
        "line across it.",
    ),
    "short": (
        ResolutionWarning,
        f"hold fewer than the {LEAST_REVOLUTIONS} revolutions that ISO 20816 asks for.",
    ),
    "unresolved": (
        ResolutionWarning,
        "are too short to tell an order from the next, or from the offset. They need "
        "2 / d revolutions, for orders d apart.",
    ),
    "at_edge": (
        ResolutionWarning,
        "have their strongest line at the edge of a range of orders, or beyond it, "
        "where it reads low. Widen the range.",
    ),
    "unseen": (
        SpeedWarning,
        "show no 1× at the keyphasor's speed. Check that the keyphasor is connected, "
        "and that pulses_per_revolution= is right.",
    ),
    "leak": (
        ResolutionWarning,
        "have a PCA ellipse over 5 % from the least-squares one, because the filter "
        "passes another line. Raise filter_order, or use method='harmonic'.",
    ),
}
# With these doubts a block gets no numbers at all.
UNMEASURED = ("no_speed", "aliased")
# With these its numbers may say more about the measurement than about the shaft.
UNSOUND = (*UNMEASURED, "lost", "dead", "unseen")


def has_any(doubts: Mapping[str, BoolArray], names: Iterable[str]) -> BoolArray:
    """Mark the blocks that any of these doubts concerns."""
    return np.any([doubts[name] for name in names if name in doubts], axis=0)


def doubts_of(table: pd.DataFrame) -> dict[str, BoolArray]:
    """Return the doubts in a table from `OrbitEllipseFitter.describe`."""
    marks = table.filter(regex="^doubt_")
    return {name.removeprefix("doubt_"): marks[name].to_numpy() for name in marks}


class BlockWarnings:
    """The blocks that each doubt concerns, gathered so as to warn once."""

    def __init__(self) -> None:
        self._masks: dict[str, list[BoolArray]] = defaultdict(list)

    def add(self, doubts: Mapping[str, BoolArray]) -> None:
        """Record the next blocks. A doubt is given for every block, or for none."""
        for name, mask in doubts.items():
            self._masks[name].append(mask)

    def warn(self) -> None:
        """Give one warning per doubt that arose."""
        for name, masks in self._masks.items():
            rows = np.flatnonzero(np.concatenate(masks))
            if len(rows):
                category, text = _DOUBTS[name]
                message = f"{len(rows)} block(s), from block {rows[0]}, {text}"
                warnings.warn(message, category, stacklevel=4)
