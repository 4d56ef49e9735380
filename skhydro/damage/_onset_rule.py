"""When a rise of band levels counts as a watch or an alarm.

Levels are in dB above the healthy reference. Rows are the running snapshots in time
order, and no result for a row depends on a later one.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from skhydro._utils._typing import BoolArray, FloatArray, IntArray

# A stretch of this many snapshots outlasts a knock or a passing stone.
STRETCH = 5
# The least change that is more than the drift of a sensor's gain: 12 %.
_DRIFT = 1.0
# One band, or one step between snapshots, counts for no more than this, so that it
# cannot pass for a rise of all the bands or for lasting scatter.
_MOST = 10.0
# Where bands have moved by some dB without damage, one band alone must rise this many
# times as far. The factor is empirical: on the FEMTO bearings, bands rise up to five
# times as far as others have fallen, with most of the life still to come.
_WANDER_FACTOR = 6.0


class Baseline(NamedTuple):
    """What the healthy snapshots say of each band, and last of the bands' mean."""

    squared_steps: FloatArray
    n_steps: FloatArray
    n_averaged: int
    wander: float
    highest: FloatArray


class Verdicts(NamedTuple):
    """For each row: its flags, the band that stands out most, and the limits in dB."""

    watch: BoolArray
    alarm: BoolArray
    band: IntArray
    band_limit: FloatArray
    mean_rise: FloatArray
    mean_limit: FloatArray
    wander: FloatArray


def describe_baseline(rise: FloatArray, n_averaged: int) -> Baseline:
    """Measure the scatter of the healthy snapshots, and how far they drifted."""
    squares, counts = (part.sum(axis=0) for part in _steps(_with_mean(rise)))
    scatter = np.sqrt(squares / np.maximum(2 * counts, 1))[:-1]
    halves = np.array_split(rise.clip(-_MOST, _MOST), 2)
    first, second = (mean_of(half, axis=0) for half in halves)
    drift = np.abs(second - first)
    # The two halves differ by chance too, so a tenth of the bands must show a drift
    # that is well beyond the standard error of that difference.
    error = 2 * scatter / np.sqrt(min(len(rise), 2 * STRETCH))
    drift = np.where(drift > _DRIFT + 1.5 * error, drift, 0)
    wander = float(np.quantile(drift, 0.9, method="nearest"))
    # The second highest, since the highest may be a knock.
    highest = np.sort(np.nan_to_num(rise), axis=0)[-2]
    return Baseline(squares, counts, n_averaged, wander, highest)


def judge(
    rise: FloatArray,
    baseline: Baseline,
    band_rise: float,
    mean_rise: float,
    persistence: int,
) -> Verdicts:
    """Apply the rule that the Notes of `OnsetDetector` set out."""
    both = _with_mean(rise)
    rise, mean = np.nan_to_num(rise), np.nan_to_num(both[:, -1:])
    scatter = _scatter(both, baseline, lag=persistence)
    # Each snapshot and band is one more chance of a false alarm. Giving snapshot t a
    # chance of 1 / t² keeps the sum small, however long the machine is watched. The
    # first ten snapshots, and fewer than ten bands, are allowed no more than that.
    chance = 1 / np.maximum(np.arange(len(rise)), 10)[:, np.newaxis] ** 2
    z = -ndtri((chance / max(rise.shape[1], 10)) ** (1 / persistence))
    # The reference is itself a mean of a few scattered snapshots.
    by_chance = _DRIFT / 2 + scatter * (z + 1 / np.sqrt(baseline.n_averaged))

    noise = by_chance[:, :-1]
    least = np.maximum(noise, band_rise * 2 / 3)
    wander = np.maximum(_earlier_fall(rise, least), baseline.wander)[:, np.newaxis]
    band_limit = np.maximum(noise, np.maximum(band_rise, _WANDER_FACTOR * wander))
    # A watch takes less: three quarters of what the scatter can reach.
    watch_limit = np.maximum(
        np.maximum(0.75 * noise, baseline.highest),
        np.clip(wander, band_rise * 2 / 3, 2 * band_rise),
    )

    # Running in makes a machine quieter, so its quietest stretch is the truer
    # reference. A spell at low load does too, so only half the limit is credited.
    quietest = np.minimum.accumulate(_recent(mean, STRETCH).mean(axis=2))
    credit = np.clip(quietest, -mean_rise / 2, 0)
    mean_limit = np.maximum(by_chance[:, -1:], mean_rise + credit)

    held = _recent(rise, persistence).min(axis=2)
    lasting = _recent(rise, STRETCH).min(axis=2) > min(_DRIFT, band_rise)
    alarm = ((held > band_limit) & lasting).any(axis=1)
    alarm |= (_recent(mean, persistence).min(axis=2) > mean_limit)[:, 0]
    watch = alarm | (mean > mean_limit)[:, 0]
    watch |= ((held > watch_limit) & (lasting | (held > least))).any(axis=1)

    def has_passed(limit: FloatArray) -> BoolArray:
        share = np.column_stack([rise / limit, mean / mean_limit]).max(axis=1)
        return _recent(share[:, np.newaxis], persistence).max(axis=(1, 2)) < 0.5

    band = (rise / watch_limit).argmax(axis=1)
    return Verdicts(
        watch=_latch(watch, has_passed(watch_limit)),
        alarm=_latch(alarm, has_passed(band_limit)),
        band=band,
        band_limit=band_limit[np.arange(len(band)), band],
        mean_rise=mean[:, 0],
        mean_limit=mean_limit[:, 0],
        wander=wander[:, 0],
    )


def mean_of(values: FloatArray, axis: int) -> FloatArray:
    """Return the mean of the values that are not NaN, or NaN, without a warning."""
    n_known = np.isfinite(values).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(n_known, n_known, np.nan)


def _with_mean(rise: FloatArray) -> FloatArray:
    return np.column_stack([rise, mean_of(np.clip(rise, -_MOST, _MOST), axis=1)])


def _earlier_fall(rise: FloatArray, least: FloatArray) -> FloatArray:
    """Return the furthest that a band has fallen for a stretch, if more than `least`.

    A crack can move a resonance from one band into another, and that fall must not
    excuse the rise that comes with it. So once the first four stretches have shown
    what running in does, the latest quarter of the history is left out.
    """
    fall = -_recent(rise, STRETCH).mean(axis=2)
    furthest = np.maximum.accumulate(np.where(fall > least, fall, 0).max(axis=1))
    rows = np.arange(len(rise))
    return furthest[np.maximum(np.minimum(rows, 4 * STRETCH), rows * 3 // 4)]


def _steps(levels: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each row's squared step from the row before, and 1 where it has one."""
    steps = np.diff(levels, axis=0, prepend=np.nan)
    return np.nan_to_num(steps).clip(-_MOST, _MOST) ** 2, np.isfinite(steps) * 1.0


def _scatter(levels: FloatArray, baseline: Baseline, lag: int) -> FloatArray:
    """Estimate each column's standard deviation from its steps until `lag` rows ago.

    Ten snapshots give a poor estimate, so it goes on learning. Steps between neighbours
    hardly feel a slow growth, and the lag keeps a jump from raising its own limit.
    """
    squares, counts = (
        _recent(part.cumsum(axis=0), lag + 1)[:, :, 0] for part in _steps(levels)
    )
    counts = np.maximum(baseline.n_steps + counts, 1)
    return np.sqrt((baseline.squared_steps + squares) / (2 * counts))


def _recent(values: FloatArray, n: int) -> FloatArray:
    """Return each row's last `n` values on a third axis; zeros precede the first."""
    return sliding_window_view(np.pad(values, [(n - 1, 0), (0, 0)]), n, axis=0)


def _latch(begins: BoolArray, ends: BoolArray) -> BoolArray:
    """Hold a flag from each row where it begins to the next where it ends."""
    state = pd.Series(np.where(begins, 1, np.where(ends, 0, np.nan)))
    return np.array(state.ffill() == 1)
