"""The healthy level of each band at each load, and the snapshots at standstill."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.damage._onset_rule import mean_of

# The fewest snapshots that give a level and some idea of its scatter.
FEWEST = 3
# At standstill, most bands fall to under a third of their level. Bands that only ever
# held the sensor's noise cannot fall, so a fall of the total to a sixth counts too.
_MOST_BANDS_FALL, _TOTAL_FALL = 10.0, 15.0
# A unit at under this share of its highest healthy load is not generating.
NO_LOAD = 0.02
_MOST_KNOTS = 21


class Reference(NamedTuple):
    """Levels in dB: a power law in the load, plus what is left at some loads."""

    slopes: FloatArray
    knots: FloatArray
    levels: FloatArray
    n_averaged: int


def fit_reference(levels: FloatArray, load: FloatArray, within: float) -> Reference:
    """Fit the reference. Loads that differ by `within` or less count as alike."""
    logs, slopes = np.log(load), np.zeros(levels.shape[1])
    if np.ptp(load) > within:
        centred = np.nan_to_num(levels - mean_of(levels, axis=0))
        slopes = np.polyfit(logs, centred, 1)[0]
    left = levels - np.outer(logs, slopes)
    knots = np.unique(
        np.quantile(load, np.linspace(0, 1, _MOST_KNOTS), method="nearest")
    )
    distances = np.abs(load - knots[:, np.newaxis])
    reach = np.maximum(np.sort(distances, axis=1)[:, FEWEST - 1], within)
    near = distances <= reach[:, np.newaxis]
    means = np.array([_robust_mean(left[rows]) for rows in near])
    return Reference(slopes, knots, means, int(near.sum(axis=1).min()))


def expected_levels(reference: Reference, load: FloatArray) -> FloatArray:
    """Return the healthy level of each band at these loads, which are positive."""
    left = [np.interp(load, reference.knots, band) for band in reference.levels.T]
    return np.column_stack(left) + np.outer(np.log(load), reference.slopes)


def is_stopped(levels: FloatArray, running: FloatArray) -> BoolArray:
    """Mark the rows that are far quieter than the `running` levels."""
    known = np.isfinite(levels - running)
    fallen = (levels < running - _MOST_BANDS_FALL).sum(axis=1)
    power, usual = (
        np.where(known, 10 ** (part / 10), 0).sum(axis=1) for part in (levels, running)
    )
    is_quiet = power < usual * 10 ** (-_TOTAL_FALL / 10)
    return (fallen > 0.75 * known.sum(axis=1)) | is_quiet


def to_decibels(levels: FloatArray) -> FloatArray:
    """Return RMS levels in dB, with NaN for a zero."""
    return 20 * np.log10(np.where(levels > 0, levels, np.nan))


def running_rows(levels: FloatArray, load: FloatArray | None) -> BoolArray:
    """Mark the healthy snapshots in which the machine runs and was measured."""
    running = np.isfinite(levels).any(axis=1)
    if load is not None:
        return running & (load > NO_LOAD * np.fmax.reduce(load, initial=0))
    if running.sum() < FEWEST:
        return running
    return running & ~is_stopped(levels, _running_levels(levels[running]))


def _running_levels(levels: FloatArray) -> FloatArray:
    """Return the levels of a snapshot that is loud enough to be surely running.

    It is not the loudest, which may hold a knock, but a fifth of the way down.
    """
    loudness = mean_of(levels - mean_of(levels, axis=0), axis=1)
    order = np.argsort(-loudness, kind="stable")
    return levels[order[max(len(order) // 5, FEWEST - 1)]]


def _robust_mean(levels: FloatArray) -> FloatArray:
    """Average each column, with its highest and lowest tenth drawn in."""
    low, high = pd.DataFrame(levels).quantile([0.1, 0.9]).to_numpy()
    return mean_of(np.clip(levels, low, high), axis=0)
