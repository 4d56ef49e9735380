"""Reasons to doubt an orbit, and the warnings that give them."""

import warnings
from collections import defaultdict

import numpy as np

from skhydro._utils._typing import BoolArray
from skhydro.exceptions import ResolutionWarning, SensorWarning, SpeedWarning
from skhydro.shaft._acquisition import LEAST_REVOLUTIONS

_DOUBTS: dict[str, tuple[type[Warning], str]] = {
    "lost": (
        SpeedWarning,
        "show no 1× within speed_tolerance of rpm, and are fitted at rpm, which "
        "reads low if the shaft turned at another speed. Check fs and rpm.",
    ),
    "ambiguous": (
        SpeedWarning,
        "do not show clearly which line is the running speed. Pass rpm or a keyphasor.",
    ),
    "unsteady": (
        SpeedWarning,
        "have a changing speed, or a line close beside a harmonic. Amplitudes may "
        "read low: use shorter blocks while the speed changes.",
    ),
    "mismatch": (
        SpeedWarning,
        "have a keyphasor speed outside speed_tolerance of rpm. It is used, and must "
        "be one pulse per revolution.",
    ),
    "no_pulse": (
        SensorWarning,
        "have no regular keyphasor pulse. Their speed comes from the probes, and what "
        "needs the shaft's angle is NaN.",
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
        "show no 1× at the keyphasor's speed. Check that the keyphasor is connected.",
    ),
    "leak": (
        ResolutionWarning,
        "have a PCA ellipse over 5 % from the least-squares one, because the filter "
        "passes another line. Raise filter_order, or use method='harmonic'.",
    ),
}


class BlockWarnings:
    """The blocks that each doubt concerns, gathered so as to warn once."""

    def __init__(self) -> None:
        self._masks: dict[str, list[BoolArray]] = defaultdict(list)

    def add(self, **masks: BoolArray) -> None:
        """Record the next blocks. A doubt is given for every block, or for none."""
        for name, mask in masks.items():
            self._masks[name].append(mask)

    def warn(self) -> None:
        """Give one warning per doubt that arose."""
        for name, masks in self._masks.items():
            rows = np.flatnonzero(np.concatenate(masks))
            if len(rows):
                category, text = _DOUBTS[name]
                message = f"{len(rows)} block(s), from block {rows[0]}, {text}"
                warnings.warn(message, category, stacklevel=4)
