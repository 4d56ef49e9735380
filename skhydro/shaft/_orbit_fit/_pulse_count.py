"""Which edges of a keyphasor are its pulses, and how many pulses lie between them."""

import numpy as np
from scipy import ndimage

from skhydro._utils._typing import FloatArray

# A pulse is accepted this close to where it is due, as a share of the pulse interval.
_SLACK = 0.15
# Across a longer gap, a change of speed could hide a whole pulse.
_MOST_MISSED = 4
# The most by which an interval differs from the next. From rest, at a constant
# acceleration, the second interval is 1.3 times the third.
_MOST_RATIO = 1.4
# With fewer samples from pulse to pulse, noise looks like a pulse.
_FEWEST_SAMPLES = 4
_NONE = np.empty(0), np.empty(0)


def count_pulses(edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the times of one train of pulses among the edges, and their numbers.

    A missed pulse leaves a gap in the numbers, and a doubled one is left out. The
    speed may change. Both arrays are empty if the edges are not a train of pulses.
    """
    if len(edges) < 2:
        return _NONE
    steps = np.diff(edges)
    if np.median(steps) >= _FEWEST_SAMPLES and _is_smooth(steps):
        return edges, np.arange(len(edges), dtype=np.float64)
    if len(edges) < 3:
        return _NONE
    # Of two edges close together, as from a bounce, either may be the true pulse.
    neighbours = np.minimum(np.r_[steps[1:], np.inf], np.r_[np.inf, steps[:-1]])
    is_apart = steps > _SLACK * neighbours
    trains = [_follow_train(edges)]
    if not is_apart.all():
        trains.append(_follow_train(edges[np.r_[True, is_apart]]))
    # Where most pulses have a twin, the first of the two always marks the angle.
    if 0.75 < is_apart.mean() < 1:
        trains.append(_follow_train(edges[np.r_[is_apart, True]]))
    return min(trains, key=lambda train: (-len(train[0]), _roughness(*train)))


def _roughness(times: FloatArray, count: FloatArray) -> float:
    """Return a train's largest jerk, rounded so that jitter decides nothing."""
    periods = np.diff(times) / np.diff(count)
    return round(float(np.abs(np.diff(np.log(periods), 2)).max(initial=0)), 1)


def _is_smooth(steps: FloatArray) -> bool:
    # Each edge may be half a sample off, so neighbouring intervals differ by up to 2.
    return bool((np.abs(np.diff(steps)) < _SLACK * steps[1:] + 2).all())


def _follow_train(edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Start from the three most regular edges, and follow the pulses both ways."""
    if len(edges) < 3:
        return _NONE
    logs = np.log(np.diff(edges))
    # A spike half-way between two pulses also makes two equal intervals, but they are
    # unlike those around them.
    unusual = np.abs(logs - ndimage.median_filter(logs, 9, mode="reflect"))
    unevenness = np.abs(np.diff(logs))
    seed = int(np.argmin(unevenness + unusual[1:] + unusual[:-1]))
    if unevenness[seed] > np.log(_MOST_RATIO):
        return _NONE
    times, numbers = edges[seed : seed + 3].tolist(), [0, 1, 2]
    _extend(times, numbers, edges[seed + 3 :].tolist())
    # Backwards is forwards with time and numbers negated.
    times, numbers = [-t for t in times[::-1]], [-n for n in numbers[::-1]]
    _extend(times, numbers, (-edges[:seed][::-1]).tolist())
    found, count = -np.array(times[::-1]), numbers[-1] - np.array(numbers[::-1], float)

    n_edges = np.count_nonzero((edges >= found[0]) & (edges <= found[-1]))
    is_train = len(found) >= 0.75 * n_edges and len(found) > 0.6 * (count[-1] + 1)
    is_resolved = found[-1] - found[0] >= _FEWEST_SAMPLES * count[-1]
    return (found, count) if is_train and is_resolved else _NONE


def _extend(times: list[float], numbers: list[int], later: list[float]) -> None:
    """Append the edges that fall where a constant acceleration puts a pulse."""
    position = 0
    while position < len(later):
        # The parabola passes through pulses up to eight apart, to average their jitter.
        reach = min((len(times) - 1) // 2, 4)
        t0, t1, t2 = times[-1], times[-1 - reach], times[-1 - 2 * reach]
        n0, n1, n2 = numbers[-1], numbers[-1 - reach], numbers[-1 - 2 * reach]
        rate = (n0 - n1) / (t0 - t1)
        bend = (rate - (n1 - n2) / (t1 - t2)) / (t0 - t2)
        best = None
        for index in range(position, len(later)):
            time = later[index]
            ahead = (time - t0) * (rate + bend * (time - t1))
            step = round(ahead)
            if step > (best[1] if best else _MOST_MISSED + 1) or ahead < 0:
                break
            error = abs(ahead - step)
            if step and error < (best[0] if best else _SLACK + 1.5 * rate):
                best = error, step, index
        if best is None:
            return
        times.append(later[best[2]])
        numbers.append(n0 + best[1])
        position = best[2] + 1
