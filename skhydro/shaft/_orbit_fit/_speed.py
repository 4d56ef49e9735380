"""The frequency of a line and its harmonics, in cycles per sample, from the probes."""

import numpy as np

from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.shaft._orbit_fit._harmonics import HarmonicBlocks

# The orders that tell the speed. They are always in the model, asked for or not.
SYNCHRONOUS = np.array([1.0, 2.0, 3.0])
# A line stands out when its power is this many times the broadband noise's.
CLEAR = 12


def search_line(
    blocks: HarmonicBlocks, low: FloatArray, high: FloatArray, orders: FloatArray
) -> FloatArray:
    """Return the frequency, between bounds per block, whose orders fit best."""
    n = blocks.n_times
    power = blocks.spectrum.sum(axis=1)
    # One grid step for all blocks keeps each result independent of the others.
    step = 0.5 / (n * orders.max())
    grid = low[:, np.newaxis] + step * np.arange((high - low).max() / step + 1)
    grid = np.minimum(grid, high[:, np.newaxis])
    score = sum(_interpolate(power, order * grid * n) for order in orders)
    start = grid[np.arange(len(grid)), np.argmax(score, axis=1)]
    return np.clip(_refine(blocks, start, orders), low, high)


def speed_near(
    blocks: HarmonicBlocks, nominal: float, tolerance: float
) -> tuple[FloatArray, BoolArray]:
    """Return the speed, and where no line shows it and it stays nominal."""
    nominals = np.full(len(blocks.mean), nominal)
    low, high = nominals * (1 - tolerance), nominals * (1 + tolerance)
    speed = nominals
    if tolerance:
        alone = search_line(blocks, low, high, SYNCHRONOUS[:1])
        together = search_line(blocks, low, high, SYNCHRONOUS)
        speed = _reconcile(blocks, alone, together, (low < alone) & (alone < high))
    lost = ~has_line(blocks, speed)
    if tolerance:
        lost |= (speed == low) | (speed == high)
    return np.where(lost, nominal, speed), lost


def find_speed(blocks: HarmonicBlocks, highest: float) -> tuple[FloatArray, BoolArray]:
    """Return the speed with no hint of it, and where that is in doubt.

    It is the spectral peak with the most amplitude at its first harmonics, so a 2×
    that exceeds the 1× does not mislead. The true 1× may instead be a line above it,
    over a stronger vortex rope, or one below it, under mains hum.
    """
    n = blocks.n_times
    amplitude = np.sqrt(blocks.spectrum.sum(axis=1))
    floors = np.sqrt(CLEAR / np.log(2)) * np.median(amplitude, axis=1)
    speed, doubtful = (
        np.full(len(amplitude), highest / 2),
        np.ones(len(amplitude), bool),
    )
    for block, (lines, floor) in enumerate(zip(amplitude, floors, strict=True)):
        inner = lines[3:-1]
        bins = 3 + np.flatnonzero((inner > lines[2:-2]) & (inner >= lines[4:]))
        if not len(bins):
            continue
        bins = bins[lines[bins] >= min(floor, lines[bins].max())]
        bins = bins[np.argsort(-lines[bins])[:20]]
        left, size, right = lines[bins - 1], lines[bins], lines[bins + 1]
        peaks = bins + 2 * (right - left) / (left + 2 * size + right)
        if (peaks < highest * n).any():
            best, doubtful[block] = _choose_line(peaks, size, peaks < highest * n)
            speed[block] = peaks[best] / n
            doubtful[block] |= size[best] < floor
    alone, together = (
        _refine(blocks, speed, o) for o in (SYNCHRONOUS[:1], SYNCHRONOUS)
    )
    speed = _reconcile(blocks, alone, together, np.ones(len(speed), dtype=bool))
    speed = np.clip(speed, min(1 / n, highest / 2), highest)
    return speed, doubtful | ~has_line(blocks, speed)


def _choose_line(
    peaks: FloatArray, size: FloatArray, allowed: BoolArray
) -> tuple[int, bool]:
    """Return which of some lines, placed in bins, is 1×, and whether it has a rival."""
    multiple = np.round(peaks / peaks[:, np.newaxis])
    is_near = np.abs(peaks - multiple * peaks[:, np.newaxis]) < 0.5
    harmonic = is_near & (multiple > 0)
    score = (harmonic * (multiple <= 4) * 0.85 ** (multiple - 1)) @ size
    best = int(np.argmax(score * allowed))
    # A running speed often has odd harmonics. A rope or an oil whirl has next to none.
    odd = (harmonic & np.isin(multiple, (3, 5))) @ size
    # So they show 1× under a stronger 2× that has outscored it.
    is_half = harmonic[:, best] & (multiple[:, best] == 2)
    is_half &= (size > 0.1 * size[best]) & (odd > size[best] / 4)
    if is_half.any():
        best = int(np.argmax(score * is_half))
        score[best] = score[harmonic[best]].max()

    rivals = ~harmonic[best] & (peaks > peaks[best]) & (peaks < 6 * peaks[best])
    has_second = (harmonic & (multiple == 2)) @ size > 0.1 * size
    rivals |= (peaks < peaks[best]) & (has_second | (size > size[best] / 2))
    rivals |= score > score[best]
    # Beside a line with odd harmonics, a rival must be as strong as any of its family.
    is_family = odd[best] > size[best] / 4
    least = size[harmonic[best]].max() if is_family else 0.1 * size[best]
    return best, bool((size[rivals] > least).any())


def is_smeared(blocks: HarmonicBlocks, speed: FloatArray) -> BoolArray:
    """Tell where the strongest harmonic's peak holds 3 % more than its sinusoid."""
    frequencies = np.outer(speed, SYNCHRONOUS)
    lines = (np.abs(blocks.fit(frequencies).vectors) ** 2).sum(axis=1)
    strongest = np.round(speed * SYNCHRONOUS[lines.argmax(axis=1)] * blocks.n_times)
    bins = strongest[:, np.newaxis] + np.arange(-3, 4)
    # A Hann window spreads a steady line's power over 1.5 bins.
    peak = _interpolate(blocks.spectrum.sum(axis=1), np.abs(bins)).sum(axis=1) / 1.5
    noise = blocks.noise(strongest / blocks.n_times).sum(axis=1)
    return peak > 1.03 * lines.max(axis=1) + 2 * CLEAR * noise


def has_line(blocks: HarmonicBlocks, speed: FloatArray) -> BoolArray:
    """Tell where the probes show a 1× at this speed."""
    size = (np.abs(blocks.fit(np.outer(speed, SYNCHRONOUS)).vectors[..., 0]) ** 2).sum(
        1
    )
    # Two probes scatter less than one, and the frequency is already chosen.
    clear = size > CLEAR / 2 * blocks.noise(speed).sum(axis=1)
    return clear & (size > 1e-4 * blocks.variance.sum(axis=1))


def _reconcile(
    blocks: HarmonicBlocks, alone: FloatArray, together: FloatArray, valid: BoolArray
) -> FloatArray:
    """Let the harmonics refine the speed that a clear 1× gives, but not overrule it.

    Mains hum close to 2× or 3× would otherwise pull the speed to itself.
    """
    size = 2 * blocks.fit(alone[:, np.newaxis]).power.sum(axis=1)
    noise = blocks.noise(alone).sum(axis=1)
    apart = (np.abs(together - alone) * blocks.n_times) ** 2 * size > 4 * noise
    return np.where(valid & (size > CLEAR * noise) & apart, alone, together)


def _refine(
    blocks: HarmonicBlocks, start: FloatArray, orders: FloatArray
) -> FloatArray:
    """Climb to the peak of the fitted power, by Newton steps on its logarithm."""
    frequency, probe = start, 0.02 / blocks.n_times
    for _ in range(3):
        trials = frequency[:, np.newaxis] + [-probe, 0, probe]
        power = blocks.fit(trials[..., np.newaxis] * orders).power.sum(axis=-1)
        below, at, above = np.log(np.maximum(power, np.finfo(np.float64).tiny)).T
        curvature = np.maximum(2 * at - below - above, 1e-9)
        frequency = frequency + probe * np.clip(
            (above - below) / 2 / curvature, -20, 20
        )
    return frequency


def _interpolate(power: FloatArray, bins: FloatArray) -> FloatArray:
    last = power.shape[1] - 1
    left = np.minimum(bins.astype(np.intp), last)
    lower = np.take_along_axis(power, left, axis=1)
    upper = np.take_along_axis(power, np.minimum(left + 1, last), axis=1)
    return np.where(bins <= last, lower + (bins - left) * (upper - lower), 0)
