import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime, least_squares
from sklearn import config_context
from sklearn.datasets import make_friedman1
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline

from skhydro import LevenbergMarquardtRegressor as Network
from skhydro.damage._network import (
    forward,
    initial_weights,
    jacobian,
    step_solver,
    train,
)
from skhydro.exceptions import NoSkillWarning


def problem(n_rows):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=(n_rows, 3)), np.ones(n_rows)])
    return initial_weights(4, 2, rng), X, np.tanh(X[:, 0]) + rng.normal(0, 0.1, n_rows)


def runs_with_quirks(n_runs, seed):
    """Two indicators see damage, and all drift in a way of each run's own."""
    rng = np.random.default_rng(seed)
    y = np.tile(np.linspace(0, 1, 60) ** 1.85, n_runs)
    drifts = rng.normal(size=(n_runs, 60, 8)).cumsum(axis=1).reshape(-1, 8) / 20
    return (
        drifts + np.outer(y, [1, 1, 0, 0, 0, 0, 0, 0]),
        y,
        np.repeat(range(n_runs), 60),
    )


def test_the_jacobian_equals_finite_differences():
    weights, X, _ = problem(7)
    expected = approx_fprime(weights, lambda w: forward(w, X)[0], 1e-7)
    assert_allclose(jacobian(weights, X, forward(weights, X)[1]), expected, atol=1e-6)


@pytest.mark.parametrize("n_rows", [5, 50])
@pytest.mark.parametrize("alpha", [0, 0.7])
def test_the_step_is_equation_4(n_rows, alpha):
    weights, X, y = problem(n_rows)
    output, hidden = forward(weights, X)
    J, e = jacobian(weights, X, hidden), y - output
    inverse = np.linalg.inv(J.T @ J + (0.3 + alpha) * np.eye(len(weights)))
    step, _ = step_solver(J, e, weights, alpha)
    assert_allclose(step(0.3), inverse @ (J.T @ e - alpha * weights))


def test_training_reaches_minpack_s_minimum():
    start, X, y = problem(80)

    def residuals(w):
        return np.r_[forward(w, X)[0] - y, np.sqrt(0.05) * w]

    found = train(start, X, y, np.ones(80), 0.05, 500, 1e-12)[0]
    peer = least_squares(residuals, start, method="lm")
    assert (residuals(found) ** 2).sum() / 2 == pytest.approx(peer.cost, rel=1e-5)


def test_the_plain_form_overfits_and_the_default_does_not():
    X, y = make_friedman1(1033, noise=1, random_state=0)
    plain, default = (
        Network(random_state=0, method=method).fit(X[:33], y[:33])
        for method in ("published", "robust")
    )
    assert plain.score(X[:33], y[:33]) > 0.9999
    assert default.score(X[33:], y[33:]) > plain.score(X[33:], y[33:]) + 0.1
    assert (len(plain.weights_), plain.alpha_) == (1, 0)


def test_runs_are_read_from_the_target_and_set_the_penalty():
    X, y, runs = runs_with_quirks(5, 0)
    new_X, _, _ = runs_with_quirks(20, 1)
    model = Network(random_state=0).fit(X, y)
    order = np.random.default_rng(0).permutation(len(y))
    blind = Network(random_state=0).fit(X[order], y[order])
    told = Network(random_state=0).fit(X[order], y[order], runs=runs[order])
    assert (model.n_runs_, blind.n_runs_) == (5, 1)
    assert_allclose(told.predict(new_X), model.predict(new_X))
    # Runs that disagree more are shrunk more, up to a run's 60 rows.
    wilder = X + 0.5 * (X - np.outer(y, [1, 1, 0, 0, 0, 0, 0, 0]))
    assert 1.3 * model.alpha_ < Network(random_state=0).fit(wilder, y).alpha_ <= 60
    assert model.alpha_ > 10 * blind.alpha_


def test_indicators_that_do_not_carry_over_warn():
    X, y, _ = runs_with_quirks(4, 0)
    with pytest.warns(NoSkillWarning):
        Network(random_state=0).fit(X[:, 2:], y)


def test_runs_that_agree_are_hardly_shrunk():
    _, y, _ = runs_with_quirks(4, 0)
    X = np.sqrt(y)[:, None] + np.random.default_rng(0).normal(0, 0.02, (len(y), 3))
    assert Network(random_state=0).fit(X, y).score(X, y) > 0.98


def test_seed_units_and_weights():
    X, y = make_friedman1(40, 5, noise=1, random_state=0)
    counts = np.random.default_rng(0).integers(0, 3, 40)
    expected = Network(random_state=1).fit(X, y, counts).predict(X)
    repeated = Network(random_state=1).fit(X.repeat(counts, axis=0), y.repeat(counts))
    assert_array_equal(repeated.predict(X), expected)
    scaled = Network(random_state=1).fit(X * 1e6 + 7, y * 1e-6, counts)
    assert_allclose(scaled.predict(X * 1e6 + 7), expected * 1e-6, rtol=1e-3)
    assert not np.array_equal(
        Network(random_state=2).fit(X, y, counts).predict(X), expected
    )
    assert_allclose(
        Network(random_state=1).fit(X, y, np.full(40, 1 / 64)).predict(X),
        Network(random_state=1).fit(X, y).predict(X),
    )


def test_the_spread_grows_away_from_the_data():
    X = np.linspace(-2, 2, 60)[:, None]
    model = Network(random_state=0).fit(X, np.sin(2 * X[:, 0]))
    mean, std = model.predict([[0.5], [6.0]], return_std=True)
    assert mean[0] == pytest.approx(np.sin(1), abs=0.01)
    assert std[1] > 20 * std[0]


def test_constant_columns_and_targets():
    X = np.column_stack([np.linspace(0, 1, 20), np.full(20, 0.1)])
    model = Network(random_state=0).fit(X, X[:, 0])
    assert_allclose(model.predict([[0.5, 99]]), 0.5, atol=0.01)
    assert_allclose(Network().fit(X, X[:, 1]).predict(X), 0.1)


@pytest.mark.parametrize("n_after", [1, 10, 20])
@pytest.mark.parametrize("told", [False, True])
def test_a_short_run_after_the_repair_shrinks_nothing(n_after, told):
    life = np.linspace(0, 1, 33)
    y = np.r_[life, life[:n_after]] ** 1.85
    X = np.outer(y, [1, 0.6]) + np.random.default_rng(0).normal(0, 0.02, (len(y), 2))
    runs = np.arange(len(y)) // 33 if told else None
    model = Network(random_state=0).fit(X, y, runs=runs)
    assert_allclose(model.predict([[0, 0], [1, 0.6]]), [0, 1], atol=0.05)


def test_other_targets_are_not_taken_for_runs():
    x = np.linspace(0, 1, 90)
    load = np.repeat([0.4, 0.7, 1], 30)
    sweep = np.tile(x[::3], 3)
    for X, y in (
        (np.c_[x], np.sin(12 * x) + np.random.default_rng(0).normal(0, 0.25, 90)),
        (np.c_[x], 1.0 * (x < 0.5)),
        (np.c_[sweep * load, load], sweep),
    ):
        model = Network(random_state=0, n_starts=3).fit(X, y)
        assert model.n_runs_ == 1
        assert model.score(X, y) > 0.8


def test_groups_tell_the_runs_of_shuffled_rows_also_through_a_search():
    rng = np.random.default_rng(0)
    order = rng.permutation(60)
    y, groups = np.tile(np.linspace(0, 1, 20), 3)[order], (np.arange(60) // 20)[order]
    X = y[:, None] + rng.normal(0, 0.1, (60, 2))
    model = Network(1, 0, n_starts=1)
    assert model.fit(X, y).n_runs_ == 1
    assert model.fit(X, y, groups=groups).n_runs_ == 3
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(make_pipeline(model), {}, cv=LeaveOneGroupOut())
        assert search.fit(X, y, groups=groups).best_estimator_[-1].n_runs_ == 3
    with pytest.raises(ValueError, match="not both"):
        model.fit(X, y, runs=groups, groups=groups)


def test_the_hidden_size_is_chosen_by_leaving_rows_out():
    X = np.linspace(0, 1, 20)[:, None]
    model = Network("auto", 0, method="published", max_iter=40)
    # One sigmoid cannot go up, down and up again.
    assert model.fit(X, np.sin(7 * X[:, 0])).hidden_units_ >= 3
    noisy = X[:, 0] + np.random.default_rng(0).normal(0, 0.2, 20)
    assert model.fit(X, noisy).hidden_units_ <= 2
