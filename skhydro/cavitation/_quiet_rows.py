"""Find the quiet rows of a ramp, without labels.

The quiet rows end where the level jumps or where it has crept up, whichever comes
first. A jump shows as a cluster, in any order of the rows. A creep leaves no cluster,
but shows once the rows are averaged with their neighbours in load or in time.
"""

import numpy as np
from scipy import ndimage, stats

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.cavitation._distance import feature_scales, varies, whitening_matrix
from skhydro.cavitation._thresholds import MARGIN, robust_limit, robust_threshold
from skhydro.cavitation._ties import discount_repeats, rounding_step

# The shortest quiet stretch that is looked for, as a share of the rows and in rows.
# Anything shorter is more likely a dropout than a state of the machine.
_LEAST_SHARE, _LEAST_ROWS = 0.05, 6
# Flow noise follows the load too, so a creep counts only once it has doubled a level
# (6 dB). The quiet stretch then ends at a third of that. The margin above such a
# stretch lies near 3 dB, where a new source is as strong as all the old ones.
_LOUD_CREEP, _QUIET_CREEP = 6.0, 2.0
# Rows further than this many deviations above a cluster's median are its doubtful tail.
_TAIL = 3.0


def find_quiet_rows(X: FloatArray, load: FloatArray | None = None) -> BoolArray:
    """Return the mask of the quiet rows, which is all of them if none is louder."""
    rows = np.flatnonzero(lowest_cluster(X))
    if load is not None:
        rows = rows[np.argsort(load[rows], kind="stable")]
    levels = X[rows][:, varies(X)]
    # Only levels, which are positive, can be compared in decibels.
    if levels.size and levels.min() > 0 and len(rows) >= 2 * _LEAST_ROWS:
        rows = rows[_before_creep(20 * np.log10(levels), len(X))]
    return np.isin(np.arange(len(X)), rows)


def lowest_cluster(X: FloatArray) -> BoolArray:
    """Return the mask of the lowest cluster of rows, or of all if there is only one."""
    # This also sorts the rows, so that their order changes nothing.
    distinct, inverse, counts = np.unique(
        X, axis=0, return_inverse=True, return_counts=True
    )
    origin = np.repeat(np.arange(len(distinct)), discount_repeats(counts))
    rows = distinct[origin][:, varies(X)]
    if rows.shape[1] == 0 or len(rows) <= _LEAST_ROWS:
        return np.ones(len(X), dtype=bool)
    # Spread rounded features over their step, so that a tie is not a cluster.
    steps = np.array([rounding_step(column) for column in rows.T])
    rows = rows + steps * np.random.default_rng(0).uniform(-0.5, 0.5, rows.shape)

    fewest = _fewest(len(rows))
    loudness = _loudness(rows, 2 * fewest)
    # The rows far below the quietest stretch are dropouts.
    heard = np.flatnonzero(
        -loudness <= robust_limit(-np.sort(loudness)[: 2 * fewest], 2 * MARGIN)
    )
    quiet: IntArray = heard[_lowest(loudness[heard], fewest)]
    # Loudness is one direction. Distance also finds rows that are loud in another.
    for _ in range(2):
        quiet = _lowest(_distances(rows, quiet), fewest)
    return np.isin(inverse.ravel(), origin[quiet])


def _fewest(n_rows: int) -> int:
    return max(min(_LEAST_ROWS, n_rows // 5), round(_LEAST_SHARE * n_rows), 2)


def _before_creep(decibels: FloatArray, n_rows: int) -> BoolArray:
    """Return which rows lie in a stretch that is about as quiet as the quietest."""
    fewest = _fewest(n_rows)
    # A running median keeps any stretch that fills more than half of its window.
    window = min(2 * fewest, len(decibels) // 2, 30) | 1
    smooth = np.column_stack(
        [ndimage.median_filter(column, window, mode="mirror") for column in decibels.T]
    )
    quietest = np.argsort(smooth.mean(axis=1), kind="stable")[:fewest]
    floor = np.median(smooth[quietest], axis=0)
    # Neighbours differ by the noise alone, whatever the level does over the ramp. The
    # median of a window scatters 1.25 / sqrt(window) times as much as one row.
    steps = np.diff(decibels, axis=0)
    noise = _TAIL * stats.median_abs_deviation(steps, scale="normal") / np.sqrt(2)
    allowed = np.maximum(_QUIET_CREEP, 1.25 * noise / np.sqrt(window))
    creeps = (smooth - floor > np.maximum(_LOUD_CREEP, 2 * allowed)).any(axis=0)
    if not creeps.any():
        return np.ones(len(decibels), dtype=bool)
    # The running median hides a loud row in a quiet stretch, so each row is tested too.
    is_near = (decibels - floor <= allowed + noise)[:, creeps].all(axis=1)
    quiet: BoolArray = is_near & (((smooth - floor) / allowed)[:, creeps].mean(1) <= 1)
    return quiet if quiet.sum() >= 2 else np.isin(np.arange(len(quiet)), quietest)


def _loudness(X: FloatArray, n_seed: int) -> FloatArray:
    """Rank rows along the direction in which the rest are louder than the lowest."""
    mean = X.mean(axis=0)
    # At first each feature has its own lowest values, then all share the lowest rows.
    seed = np.sort(X, axis=0)[:n_seed]
    for _ in range(4):
        rise = np.maximum(mean - seed.mean(axis=0), 0)
        loudness: FloatArray = (X - mean) @ (rise / feature_scales(seed, X) ** 2)
        seed = X[np.argsort(loudness, kind="stable")[:n_seed]]
    return loudness


def _distances(X: FloatArray, rows: IntArray) -> FloatArray:
    """Return each row's distance from the given ones."""
    centred = X - X[rows].mean(axis=0)
    # With under five rows a feature, a covariance makes all other rows look distant.
    if len(rows) >= 5 * X.shape[1]:
        scores = centred @ whitening_matrix(X[rows], X)
    else:
        scores = centred / feature_scales(X[rows], X)
    distances: FloatArray = np.linalg.norm(scores, axis=1)
    return distances


def _lowest(values: FloatArray, fewest: int) -> IntArray:
    """Return the positions of the lowest cluster, less its tail if there is another."""
    threshold = robust_threshold(values, fewest)
    if (values > threshold).sum() >= fewest:
        threshold = min(threshold, robust_limit(values[values <= threshold], _TAIL))
    return np.flatnonzero(values <= threshold)
