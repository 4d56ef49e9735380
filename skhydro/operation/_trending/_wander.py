"""How far a slope can be off because the readings wander slowly.

Head, cooling water and a sensor's drift move a healthy level for days or weeks. Over
one record such wander looks partly like a slope, and the fit absorbs that part, so the
scatter that is left understates the error. The remedy is to model the wander: each of
several amounts and time scales is weighed by how well it explains what is left.
"""

from itertools import product

import numpy as np

from skhydro._utils._typing import FloatArray

# Enough bins to show the time scales below, and few enough to cost nothing.
_N_BINS = 40
# Time constants, as shares of the record. The longest is close to a random walk.
_TIME_SCALES = (1 / 30, 1 / 10, 1 / 3, 1, 3, 10)
# The share of the bins' variance that is wander, and not independent scatter, and the
# odds of each before the data are seen: wander is as likely as none.
_SHARES = {0.0: 3, 0.5: 1, 0.9: 1, 0.99: 1}


def wander_variance(
    days: FloatArray, residuals: FloatArray, influence: FloatArray, others: FloatArray
) -> float:
    """Return the variance of a slope, given cells in time order.

    Parameters
    ----------
    days, residuals : ndarray of shape (n_cells,)
        The time of each cell, and its distance from the fit.
    influence : ndarray of shape (n_cells,)
        How much the slope changes with the value of each cell.
    others : ndarray of shape (n_cells, n_terms)
        Other slow terms of the fit, which have absorbed some of the wander too.
    """
    n_bins = min(_N_BINS, len(days))
    bins = np.array_split(np.arange(len(days)), n_bins)
    times = np.array([days[cells].mean() for cells in bins])
    times = (times - times[0]) / np.ptp(times)
    # Medians, so that a burst of outliers is not taken for wander.
    left = np.array([np.median(residuals[cells]) for cells in bins])
    weights = np.array([influence[cells].sum() for cells in bins])
    terms = np.array([[1, *others[cells].mean(axis=0)] for cells in bins])
    basis, sizes, _ = np.linalg.svd(np.column_stack([times, terms]))
    # The restricted likelihood uses only the directions that the fit cannot reach.
    free = basis[:, np.count_nonzero(sizes > 1e-9 * sizes[0]) :]
    contrasts, n_free = free.T @ left, free.shape[1]
    if n_free < 3 or not contrasts.any():
        return 0.0

    lags = np.abs(times - times[:, np.newaxis])
    log_odds, variances = [], []
    for scale, share in product(_TIME_SCALES, _SHARES):
        correlation = share * np.exp(-lags / scale) + (1 - share) * np.eye(n_bins)
        reduced = free.T @ correlation @ free
        size = contrasts @ np.linalg.solve(reduced, contrasts) / n_free
        log_determinant = np.linalg.slogdet(reduced)[1]
        misfit = (log_determinant + n_free * np.log(size)) / 2
        log_odds.append(np.log(_SHARES[share]) - misfit)
        variances.append(size * weights @ correlation @ weights)
    odds = np.exp(np.array(log_odds) - max(log_odds))
    return float(np.average(variances, weights=odds))
