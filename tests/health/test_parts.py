"""The model's fast arithmetic against the plain way to the same numbers."""

import numpy as np
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from skhydro.health._operation import _lag
from skhydro.health._peers import estimate_from_peers, estimate_without_suspects
from skhydro.health._regression import apply_linear, ridge


def test_estimates_from_peers_are_conditional_normal_means():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(6, 9))
    covariance = root @ root.T
    residuals, unused = rng.normal(size=(120, 6)), rng.random((120, 6)) < 0.4
    unused[:50], unused[50], unused[51] = unused[60], True, False
    precision = np.linalg.inv(covariance)
    estimates, doubt = estimate_from_peers(residuals, unused, precision)
    for row, tag in np.ndindex(residuals.shape):
        others = np.flatnonzero(~unused[row] & (np.arange(6) != tag))
        links = covariance[others, tag]
        weights = np.linalg.solve(covariance[np.ix_(others, others)], links)
        variance = covariance[tag, tag] - weights @ links
        assert_allclose(
            estimates[row, tag], weights @ residuals[row, others], atol=1e-9
        )
        assert_allclose(doubt[row, tag] ** 2, variance * precision[tag, tag], rtol=1e-5)


def test_the_lag_follows_a_ramp_on_uneven_times():
    seconds = np.r_[0, np.cumsum(np.random.default_rng(0).uniform(1, 20, 250))]
    exact = seconds - 600 * (1 - np.exp(-seconds / 600))
    assert_allclose(_lag(seconds, seconds[None], [600.0])[0, 0], exact, atol=0.1)


def test_even_times_give_what_the_general_way_gives():
    seconds, drivers = 70.0 * np.arange(200), np.random.default_rng(0).random((2, 200))
    uneven = _lag(np.r_[seconds[:-1], 1e6], drivers, [600.0, 5400.0])
    assert_allclose(_lag(seconds, drivers, [600.0, 5400.0])[..., :-1], uneven[..., :-1])


def test_the_ridge_is_scikit_learns():
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(50, 4)), rng.normal(5, size=(50, 3))
    assert_allclose(apply_linear(X, ridge(X, Y, 0.1)), Ridge(5).fit(X, Y).predict(X))


def test_one_fallen_tag_is_never_the_guide_of_all_others():
    precision = np.linalg.inv(4 + 0.01 * np.eye(8))
    residuals = np.array([[-4, -0.9, 0, 0, 0, 0, 0, 0], [-4, np.nan, 0, 0, 0, 0, 0, 0]])
    estimates, *_ = estimate_without_suspects(
        residuals, np.isnan(residuals), precision, np.ones(8, dtype=bool)
    )
    assert np.abs(estimates).max() < 0.1
