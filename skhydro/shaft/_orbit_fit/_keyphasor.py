"""The shaft's angle, from the pulses of a keyphasor."""

from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate

from skhydro._utils._typing import FloatArray
from skhydro.shaft._orbit_fit._pulse_count import count_pulses

# A speed counts as constant if the angle strays from it by less than this many turns,
# RMS. That costs the 20th order under 1 % of its amplitude.
_STEADY_TURNS = 0.001
# The angle is worked out at this many points for each pulse, and is straight between.
_POINTS_PER_PULSE = 16


class ShaftAngle(NamedTuple):
    """How the shaft turned in one block.

    Attributes
    ----------
    speed : float
        The mean speed, in turns per sample.
    pulse : float
        The place of a pulse, in samples from the middle of the block, once the block
        is resampled to equal steps of angle.
    is_unchecked : bool
        Whether the pulses are too few to tell a missed or a false one from the rest.
    times, turns : ndarray or None
        The angle in turns, at some times from the first sample to the last. They are
        None if the speed is constant, and the block needs no resampling.
    """

    speed: float
    pulse: float
    is_unchecked: bool = False
    times: FloatArray | None = None
    turns: FloatArray | None = None

    @property
    def speed_range(self) -> tuple[float, float]:
        """The lowest and the highest speed, in turns per sample."""
        if self.times is None or self.turns is None:
            return self.speed, self.speed
        speeds = np.diff(self.turns) / np.diff(self.times)
        return float(speeds.min()), float(speeds.max())


NO_ANGLE = ShaftAngle(np.nan, np.nan)


def pulse_polarity(rows: FloatArray) -> int:
    """Return -1 if most rows have pulses that go down, else 1."""
    centred = rows - rows.mean(axis=1, keepdims=True, dtype=np.float64)
    votes = (centred**3).mean(axis=1) / np.maximum(centred.std(axis=1) ** 3, 1e-300)
    return -1 if np.median(votes) < -0.2 else 1


def read_keyphasor(signal: FloatArray, per_turn: int) -> ShaftAngle:
    """Return the angle from rising pulses, or `NO_ANGLE` if they do not give it.

    Two pulses cannot show a change of speed, and are taken as a constant one.
    """
    edges, count = count_pulses(rising_edges(signal))
    if not len(edges):
        return NO_ANGLE
    last = len(signal) - 1
    # Among a few pulses, a false one can make the rest look like a train with gaps.
    is_unchecked = len(edges) <= (3 if count[-1] < len(edges) else 9)
    # Weighed as the vibration is, a drift of speed shifts both alike and the phase not.
    weights = np.sin(np.pi * (edges + 0.5) / len(signal))
    period, first = np.polyfit(count, edges, 1, w=weights)
    jitter = _jitter(edges, count)
    scatter = np.std(edges - first - period * count)
    is_steady = scatter <= max(jitter, 0.5) + _STEADY_TURNS * period * per_turn

    # Pulses must reach both ends of the block, but for one that was missed. Where many
    # show a constant speed, they need only span half of it.
    periods = np.diff(edges)[[0, -1]] / np.diff(count)[[0, -1]]
    bare = np.array([edges[0], last - edges[-1]])
    is_covered = (bare < min(2.5, len(edges) - 0.5) * periods).all()
    if is_steady and (is_covered or (len(edges) > 3 and bare.sum() < last / 2)):
        return ShaftAngle(1 / (period * per_turn), first - last / 2, is_unchecked)
    if not is_covered:
        return NO_ANGLE
    times, turns = angle_curve(edges, count, 0, last)
    turns /= per_turn
    if (np.diff(turns) <= 0).any():
        return NO_ANGLE
    speed = (turns[-1] - turns[0]) / last
    return ShaftAngle(speed, -turns[0] / speed - last / 2, is_unchecked, times, turns)


def angle_curve(
    edges: FloatArray, count: FloatArray, start: float, stop: float
) -> tuple[FloatArray, FloatArray]:
    """Return some times from `start` to `stop`, and the angle at each in pulses.

    The curve is the smoothest spline that stays within the jitter of the edges.
    """
    periods = np.gradient(edges, count)
    # Rounding to whole samples is a jitter of 0.29, which may not show in differences.
    weights = periods / max(_jitter(edges, count), 0.33)
    # A cubic through few pulses would swing wide beyond the first and the last.
    degree = 3 if len(edges) > 5 else min(len(edges) - 1, 2)
    spline: Any = interpolate.splrep(
        edges, count, weights, k=degree, s=len(edges), full_output=True
    )[0]
    times = np.linspace(start, stop, _POINTS_PER_PULSE * len(edges))
    return times, interpolate.splev(times, spline)


def _jitter(edges: FloatArray, count: FloatArray) -> float:
    """Return an upper estimate, in samples, of the random error in an edge's time."""
    # Fourth differences remove a smooth change of speed, and multiply noise by √70.
    differences = np.diff(edges, 4)[count[4:] - count[:-4] == 4]
    if len(differences) < 4:
        return 0.0
    # The median size of normal noise is 0.67 deviations, so this is 1.2 deviations.
    return float(np.median(np.abs(differences)) / (0.56 * np.sqrt(70)))


def rising_edges(signal: FloatArray) -> FloatArray:
    """Return when each pulse is half-way up from the level that it leaves."""
    # The fifth sample from each end, since a spike is no measure of a pulse.
    skip = min(4, len(signal) // 100)
    ranks = [skip, int(0.3 * len(signal)), len(signal) - 1 - skip]
    low, rest, high = np.partition(signal, ranks)[ranks]
    if low == high:
        return np.empty(0)
    # A magnetic pick-up swings both ways from its resting level.
    base = rest if high - rest > 0.3 * (high - low) else low
    level = (signal - base) / (high - base)
    # Two thresholds keep noise on a slow edge from counting twice.
    settled = np.flatnonzero(np.abs(level - 0.5) > 0.15)
    up = level[settled] > 0.5
    risen = settled[1:][up[1:] & ~up[:-1]]
    crossings = np.flatnonzero((level[:-1] <= 0.5) & (level[1:] > 0.5))
    before = crossings[np.searchsorted(crossings, risen) - 1]
    return before + (0.5 - level[before]) / (level[before + 1] - level[before])
