"""Steady stretches, grown from PELT's segments. Power is measured in tolerances."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter

from skhydro._utils._typing import FloatArray, IntArray
from skhydro.operation._steady._windows import cut_windows

Stretch = tuple[int, int]


def find_stretches(
    power: FloatArray,
    change_points: IntArray,
    noise: float,
    n_steady: int,
    n_window: int,
) -> list[Stretch]:
    """Return, in time order, the rows (start, stop) over which power holds a level."""
    edges = np.r_[0, change_points, len(power)]
    stretches = []
    for start, stop in _grow(power, edges, noise, n_steady):
        if stop - start >= n_steady:
            start, stop = _trim(power, start, stop, noise, n_steady, n_window)
        if stop - start >= n_steady and _is_quiet(power[start:stop], noise, n_steady):
            stretches.append((start, stop))
    return sorted(stretches)


def _grow(
    power: FloatArray, edges: IntArray, noise: float, n_steady: int
) -> Iterator[Stretch]:
    """Join to each segment, longest first, the neighbours within one tolerance.

    Correlated noise leaves the tolerance now and then. A brief excursion that noise
    can explain is bridged if the power comes back.
    """
    lengths = np.diff(edges)
    means = (np.add.reduceat(power, edges[:-1]) / lengths).tolist()
    free = np.ones(len(means), dtype=bool)
    reach = max(1, 4 * noise)

    def last_in_tolerance(seed: int, step: int) -> int:
        last, away = seed, 0
        total, count = means[seed] * lengths[seed], lengths[seed]
        for segment in range(seed + step, len(means) if step > 0 else -1, step):
            distance = abs(means[segment] - total / count)
            away = away + lengths[segment] if distance > 1 else 0
            if not free[segment] or distance > reach or away >= n_steady:
                break
            if not away:
                last = segment
                total += means[segment] * lengths[segment]
                count += lengths[segment]
        return last

    for seed in np.argsort(-lengths, kind="stable").tolist():
        if free[seed]:
            first, last = last_in_tolerance(seed, -1), last_in_tolerance(seed, 1)
            free[first : last + 1] = False
            yield int(edges[first]), int(edges[last + 1])


def _trim(
    power: FloatArray, start: int, stop: int, noise: float, n_steady: int, n_window: int
) -> Stretch:
    """Move both edges inward, past the ends of the transients on either side."""
    values = power[start:stop]
    half = min(n_steady, (len(values) - 1) // 2)
    level = median_filter(values, 2 * half + 1)
    level[:half], level[len(level) - half :] = level[half], level[-half - 1]
    sizes = np.abs(values - level)
    sizes /= max(np.median(sizes) / 0.6745, noise, 0.01)
    head, tail = _unsettled(sizes), _unsettled(sizes[::-1])

    # Noise hides the last of a transient, and one transient sample spoils a vibration
    # mean more than a few steady ones help it. So give up a margin that grows with the
    # noise: at most two windows, and 3 % of what the stretch can spare.
    spare = max(0, len(values) - head - tail - n_steady)
    margin = round(min(n_window * (0.5 + 3 * noise), spare * (0.005 + 0.05 * noise)))
    head += margin * (start > 0)
    tail += margin * (stop < len(power))
    return start + head, stop - tail


def _unsettled(sizes: FloatArray) -> int:
    """Return the change point, in the first half, where scatter falls below two."""
    excess = sizes[: len(sizes) // 2] ** 2 - 2**2
    return int(np.r_[0, np.cumsum(excess)].argmax())


def _is_quiet(values: FloatArray, noise: float, n_steady: int) -> bool:
    """Tell a plateau from an oscillation, and from a pause in regulation."""
    if len(values) >= 3 * n_steady:
        return bool(np.median(cut_windows(values, n_steady).std(axis=1)) <= 0.75)
    # Regulated power stays in tolerance for a while by chance, but is not as still.
    return bool(values.std() <= max(1.6 * noise, 0.25))
