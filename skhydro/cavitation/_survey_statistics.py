"""Steps 3 to 7 of Gregg, Steele and Van Bossuyt (2017), as plain functions."""

import numpy as np
from scipy import linalg, stats

from skhydro._typing import FloatArray, IntArray

# Below this correlation, the paper holds a feature to be of no use.
LOWEST_CORRELATION = 0.7
_RELAXATION_STEP = 0.05


def z_scores(features: FloatArray) -> FloatArray:
    """Standardise each column (equation 2). One that is constant becomes 0."""
    size = np.abs(features).max(axis=0)
    scaled = features / np.where(size > 0, size, 1.0)
    spread = scaled.std(axis=0, ddof=1)
    return (scaled - scaled.mean(axis=0)) / np.where(spread > 1e-13, spread, np.inf)


def principal_components(z: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return variances, standardised scores, and loadings (equations 3 to 5).

    A loading is the correlation of a feature with a component's scores. Each component
    is signed so that the features which follow it most closely rise with it.
    """
    left, singular, axes = linalg.svd(z, full_matrices=False)
    rank = max(1, int((singular > 1e-10 * singular[0]).sum()))
    deviations = singular[:rank] / np.sqrt(len(z) - 1)
    loadings = axes[:rank].T * deviations
    balance = (loadings**3).sum(axis=0)
    # Where as many fall as rise, the first feature that follows the component decides.
    leader = (np.abs(loadings) > 0.5 * np.abs(loadings).max(axis=0)).argmax(axis=0)
    lead = np.where(np.abs(balance) > 1e-9, balance, loadings[leader, np.arange(rank)])
    signs = np.where(lead < 0, -1.0, 1.0)
    scores = left[:, :rank] * np.sqrt(len(z) - 1)
    return deviations**2, scores * signs, (loadings * signs).clip(-1, 1)


def relax(best: float, wanted: float) -> float:
    """Lower the threshold in steps until `best` reaches it, or it is at its lowest."""
    shortfall = max(0.0, wanted - best)
    steps = np.ceil(round(shortfall / _RELAXATION_STEP, 9))
    return max(LOWEST_CORRELATION, round(wanted - float(steps) * _RELAXATION_STEP, 9))


def condition_means(values: FloatArray, rows: IntArray) -> FloatArray:
    """Return the mean of each column at each condition."""
    return np.array([values[rows == c].mean(axis=0) for c in range(rows.max() + 1)])


def dispersions(
    z: FloatArray, rows: IntArray, conditions: IntArray, measure: str
) -> FloatArray:
    """Return each feature's dispersion at its own entry of `conditions`."""
    spread = np.empty(z.shape[1])
    for condition in np.unique(conditions):
        columns = conditions == condition
        values = z[rows == condition][:, columns]
        spread[columns] = (
            values.std(axis=0, ddof=1)
            if measure == "std"
            else stats.iqr(values, axis=0)
        )
    # Copies of a feature in other units must tie.
    return spread.round(12)
