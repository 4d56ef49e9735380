"""Steps 3 to 7 of Gregg, Steele and Van Bossuyt (2017), as plain functions."""

import numpy as np
from scipy import linalg, stats

from skhydro._utils._typing import BoolArray, FloatArray, IntArray

# Below this correlation, the paper holds a feature to be of no use.
LOWEST_CORRELATION = 0.7
_RELAXATION_STEP = 0.05
# A variance of z-scores below this counts as flat. It keeps the erosive score from
# resting on small differences between features, or on chance where rows are few.
_FLAT = 0.1
# A feature is saturated if, at its top, it keeps less of its usual scatter than this.
_SATURATED = 0.05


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


def erosive_weights(
    scores: FloatArray, variances: FloatArray, inside: BoolArray
) -> FloatArray:
    """Return the blend of components that is high `inside`, and flat in other rows.

    Swirl and erosion come at different loads, so they are anticorrelated, and one
    component often holds their difference. Swirl varies outside the range and erosion
    does not, which tells them apart. This is Fisher's discriminant, with a ridge and
    with the scatter of the outside rows alone, since erosion varies within its range.
    The weights have unit length, so the blend of standardised scores is standardised.
    """
    rise = scores[inside].mean(axis=0) - scores[~inside].mean(axis=0)
    scatter = np.atleast_2d(np.cov(scores[~inside].T, ddof=0))
    deviations = np.sqrt(variances)
    scatter = scatter * np.outer(deviations, deviations) + _FLAT * np.eye(len(rise))
    weights: FloatArray = deviations * linalg.solve(scatter, deviations * rise)
    length = np.linalg.norm(weights)
    return weights / length if length else np.eye(len(rise))[0]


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


def stuck(z: FloatArray, rows: IntArray, extremes: IntArray) -> BoolArray:
    """Return which features have a dispersion that says nothing of their precision.

    `extremes` holds each feature's two conditions. At one of them such a feature holds
    a single value in most rows, or at the higher one it all but stops scattering.
    """
    sampled = np.flatnonzero(np.bincount(rows) >= 3)
    usual = np.median([z[rows == c].std(axis=0, ddof=1) for c in sampled], axis=0)
    found = np.zeros(z.shape[1], dtype=bool)
    for feature, conditions in enumerate(extremes):
        ends = [z[rows == condition, feature] for condition in conditions]
        held = [np.abs(end - np.median(end)) < 1e-9 for end in ends]
        found[feature] = any(same.sum() > max(2, len(same) / 2) for same in held)
        top = max(ends, key=np.mean)
        # Few rows lie close together by chance.
        if len(top) >= 6 and top.std(ddof=1) < _SATURATED * usual[feature]:
            found[feature] = True
    return found
