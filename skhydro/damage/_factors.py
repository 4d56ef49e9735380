"""Factor analysis of a correlation matrix."""

import numpy as np
from scipy import linalg, optimize

from skhydro._utils._typing import FloatArray

# An indicator may be all but wholly common; exactly so, the likelihood has no bound.
_LEAST_UNIQUENESS = 1e-4


def scree_count(eigenvalues: FloatArray, axes: FloatArray) -> int:
    """Count up to the elbow: the eigenvalue farthest below the scree plot's chord.

    The paper keeps the elbow itself. Here the last factor must also be common: its
    eigenvalue above 1.1, and its axis (a row of `axes`) not mostly one indicator's.
    """
    chord = np.linspace(eigenvalues[0], eigenvalues[-1], len(eigenvalues))
    elbow = int(np.argmax(chord - eigenvalues))
    common = (eigenvalues > 1.1) & ((axes**2).max(axis=1) < 0.55)
    return 1 + int(np.flatnonzero(common[: elbow + 1]).max(initial=0))


def parallel_count(
    eigenvalues: FloatArray, n_rows: int, rng: np.random.Generator
) -> int:
    """Count the leading eigenvalues above the 95th percentile of noise's (Horn)."""
    draws = rng.normal(size=(100, min(n_rows, 1000), len(eigenvalues)))
    draws = (draws - draws.mean(axis=1, keepdims=True)) / draws.std(
        axis=1, keepdims=True
    )
    chance = np.quantile(
        np.linalg.svd(draws, compute_uv=False) ** 2 / draws.shape[1], 0.95, axis=0
    )
    # For many rows, the departure from 1 shrinks with their root.
    chance = 1 + (chance - 1) * np.sqrt(draws.shape[1] / n_rows)
    return int(np.argmin(np.r_[eigenvalues[: len(chance)] > chance, False]))


def ml_loadings(correlation: FloatArray, n_factors: int) -> FloatArray:
    """Return the loadings of greatest likelihood, by Jöreskog's search on uniquenesses.

    scikit-learn's `FactorAnalysis` finds the same by iteration, but needs many
    thousands of steps when a uniqueness is small, as it is for overlapping bands.
    """
    n = len(correlation)

    def decompose(logs: FloatArray) -> tuple[FloatArray, FloatArray]:
        scale = np.exp(-logs / 2)
        values, vectors = linalg.eigh(
            correlation * np.outer(scale, scale), subset_by_index=[n - n_factors, n - 1]
        )
        return np.maximum(values[::-1], 1), vectors[:, ::-1]

    def discrepancy(logs: FloatArray) -> tuple[float, FloatArray]:
        values, vectors = decompose(logs)
        total = (logs + np.exp(-logs)).sum() + (np.log(values) - values + 1).sum()
        return float(total), 1 - np.exp(-logs) + vectors**2 @ (values - 1)

    # The likelihood has local optima, so the search starts from several guesses.
    unexplained = 1 / np.diag(linalg.inv(correlation + 1e-3 * np.eye(n)))
    values, vectors = linalg.eigh(correlation, subset_by_index=[n - n_factors, n - 1])
    guesses = (
        unexplained * (1 - n_factors / (2 * n)),
        1 - vectors**2 @ values,
        np.full(n, 0.5),
    )
    searches = [
        optimize.minimize(
            discrepancy,
            np.log(np.clip(guess, 0.01, 1)),
            jac=True,
            method="L-BFGS-B",
            bounds=[(np.log(_LEAST_UNIQUENESS), 0)] * n,
            options={"ftol": 1e-14, "gtol": 1e-8, "maxiter": 1000},
        )
        for guess in guesses
    ]
    logs = min(searches, key=lambda search: round(search.fun, 7)).x
    values, vectors = decompose(logs)
    return np.exp(logs / 2)[:, np.newaxis] * vectors * np.sqrt(values - 1)


def orient(loadings: FloatArray) -> FloatArray:
    """Return the signed permutation that gives factors a stable order and sign.

    The strongest factor comes first, and each one's larger loadings are positive.
    """
    order = np.argsort(-(loadings**2).sum(axis=0).round(9), kind="stable")
    leaning = (loadings**3).sum(axis=0)
    # Opposite loadings of one size cancel; then the first of them decides.
    first = loadings[np.abs(loadings).round(6).argmax(axis=0), np.arange(len(order))]
    signs = np.where(np.where(np.abs(leaning) > 1e-6, leaning, first) < 0, -1.0, 1.0)
    return np.diag(signs)[:, order]
