"""When recordings that trained their own model cannot support an answer."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import count
from skhydro.reports._findings._cavitation_zones import is_stepped, running_median

# Gregg et al. (2018) ask for 30 quiet blocks. With fewer blocks than that in all, or a
# third as many quiet ones, the scatter of quiet running is a guess.
FEWEST_BLOCKS, _FEWEST_QUIET = 30, 10
# The quiet stretch spans this many decibels, as in `baseline="auto"`.
_STEP = 2.0
# A rise of ten times the power is cavitation, whatever the quietest blocks were.
_SURELY_LOUD = 10.0
_COMPARE = (
    "Record a ramp over the whole range of load, and give --load-channel. Or name "
    "blocks that are known to be free of cavitation with --baseline, or apply a "
    "--model."
)


class Doubt(NamedTuple):
    """Why there is no answer, and what would give one."""

    reason: str
    remedy: str


def too_few_blocks(n_blocks: int, n_quiet: int | None = None) -> Doubt | None:
    """Return the doubt, if there are too few blocks to learn quiet running from."""
    remedy = (
        "Record for longer, above all at a quiet load, or give a shorter --duration."
    )
    if n_blocks < FEWEST_BLOCKS:
        needed = f"and at least {FEWEST_BLOCKS} are needed"
        return Doubt(
            f"the recordings hold {count(n_blocks, 'block')}, {needed}", remedy
        )
    if n_quiet is not None and n_quiet < _FEWEST_QUIET:
        needed = f"and at least {_FEWEST_QUIET} are needed"
        return Doubt(f"the baseline holds {count(n_quiet, 'block')}, {needed}", remedy)
    return None


def no_quiet_stretch(
    blocks: pd.DataFrame, rises: FloatArray, is_found: bool, has_swirl: bool
) -> Doubt | None:
    """Return the doubt, if nothing shows that the quietest blocks are really quiet.

    `rises` holds the decibels of each block and erosive feature above the baseline.
    """
    loads = blocks["load"].dropna() if "load" in blocks else pd.Series([], dtype=float)
    order = np.argsort(blocks["load"].to_numpy()) if len(loads) else slice(None)
    level = running_median(rises.mean(axis=1)[order])
    floor, top = np.quantile(level, [0.025, 0.975])
    if is_found:
        # On a ramp that reaches quiet running, the level dwells near its lowest value.
        is_ramp = not is_stepped(loads) if len(loads) else blocks["file"].nunique() == 1
        n_lowest, n_next = np.histogram(level - floor, [-np.inf, _STEP, 2 * _STEP])[0]
        if not is_ramp or top - floor > _SURELY_LOUD or n_lowest >= n_next:
            return None
    if is_found or top - floor > 2 * _STEP:
        return Doubt(
            f"the erosive band changes by {top - floor:.0f} dB, but never settles at a "
            "clearly quieter level",
            _COMPARE,
        )
    # An even level speaks for health only if the operating point has changed, since
    # no turbine cavitates alike over a quarter of its range. Swirl shows a change too.
    if has_swirl or (len(loads) and np.ptp(loads) > loads.abs().max() / 4):
        return None
    return Doubt(
        "the erosive band keeps one level, and nothing shows that the load changed. "
        "Steady cavitation would look the same as none",
        _COMPARE,
    )
