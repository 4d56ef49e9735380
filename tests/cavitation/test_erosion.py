import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skhydro import ErosionRegressor
from skhydro.exceptions import SkhydroWarning

X = np.array([[1.0], [1.8], [3.1], [4.0], [5.5]]) * 1e8
Y = np.array([0.9, 2.1, 2.9, 4.3, 5.4])
LATER = np.array([[6e8], [9e8]])


@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize(("noise", "power"), [("constant", 0), ("proportional", 2)])
def test_measurement_error_alone_is_weighted_least_squares(noise, power, fit_intercept):
    sm = pytest.importorskip("statsmodels.api")
    design, later = (
        np.column_stack([x / 1e8, np.ones(len(x))])[:, : 1 + fit_intercept]
        for x in (X, LATER)
    )
    peer = sm.WLS(Y, design, weights=design[:, 0] ** -power).fit()
    forecast = peer.get_prediction(later, weights=1.0)
    spread = np.sqrt(forecast.se_mean**2 + peer.scale * later[:, 0] ** power)
    bounds = stats.t.interval(0.9, peer.df_resid, forecast.predicted_mean, spread)

    model = ErosionRegressor(noise=noise, fit_intercept=fit_intercept).fit(X, Y)
    assert_allclose(model.rate_ * 1e8, peer.params[:1])
    assert_allclose(model.rate_interval_ * 1e8, peer.conf_int(0.1)[:1])
    assert_allclose(model.intercept_, peer.params[1:].sum(), atol=1e-8)
    assert_allclose(model.predict(LATER), forecast.predicted_mean)
    assert_allclose(model.predict_interval(LATER).T, bounds)


def test_scattered_growth_alone_is_a_t_interval_on_the_increments():
    steps, growth = np.diff(X[:, 0], prepend=0), np.diff(Y, prepend=0)
    rate, ahead = Y[-1] / X[-1, 0], LATER[:, 0] - X[-1, 0]
    variance = np.sum((growth - rate * steps) ** 2 / steps) / 4
    spread = np.sqrt(variance * (ahead + ahead**2 / X[-1, 0]))
    expected = stats.t.interval(0.8, 4, Y[-1] + rate * ahead, spread)

    model = ErosionRegressor(noise="increments", confidence=0.8).fit(X, Y)
    assert_allclose(model.rate_, [rate])
    assert_allclose(model.predict(X), Y, 1e-6)
    assert_allclose(model.predict_interval(LATER).T, expected, 1e-6)


def test_the_life_interval_inverts_the_interval_of_the_rate():
    model = ErosionRegressor(noise="constant").fit(X, Y)
    rates = np.r_[model.rate_, model.rate_interval_[0, ::-1]]
    assert_allclose(model.remaining_life(9.0, 2e7), (9.0 / rates - X[-1]) / 2e7)


def test_life_ends_where_the_forecast_meets_the_limit():
    model = ErosionRegressor().fit(X, Y)
    life = model.remaining_life(9.0, duty=2e7)
    assert life.low < life.estimate < life.high
    assert_allclose(model.predict([X[-1] + 2e7 * life.estimate]), [9.0])
    assert_allclose(model.remaining_life(9.0, 4e7), np.array(life) / 2)
    assert_allclose(model.remaining_life(9.0, 2e7, intensity=6.5e8), np.array(life) - 5)


def test_today_cannot_be_before_the_last_inspection():
    with pytest.raises(ValueError, match="total since monitoring began"):
        ErosionRegressor().fit(X, Y).remaining_life(9.0, 1e8, intensity=1e8)


def test_a_life_that_is_over_or_may_never_end():
    model = ErosionRegressor().fit(X, Y)
    assert model.remaining_life(2.0, 1e8) == (0, 0, 0)
    assert model.remaining_life(9.0, 0) == (np.inf,) * 3
    unsure = ErosionRegressor().fit([[1], [2]], [0.2, 2.5]).remaining_life(3.0, 1.0)
    assert np.isfinite(unsure.estimate)
    assert unsure.high == np.inf


def test_units_and_row_order_do_not_matter():
    model = ErosionRegressor().fit(X, Y)
    other = ErosionRegressor().fit(X[::-1] * 1e-11, Y[::-1] * 1e-6)
    assert_allclose(other.rate_interval_, model.rate_interval_ * 1e5)
    assert_allclose(
        other.predict_interval(LATER * 1e-11), model.predict_interval(LATER) * 1e-6
    )
    assert_allclose(other.remaining_life(9e-6, 1e-3), model.remaining_life(9, 1e8))


def test_one_inspection_gives_the_rate_and_says_that_it_has_no_interval():
    no_interval = {"expected_warning": SkhydroWarning, "match": "rate .* no interval"}
    with pytest.warns(**no_interval):
        model = ErosionRegressor().fit([[4e8]], [2.0])
    assert_allclose(model.rate_, [5e-9])
    assert np.isnan(model.rate_interval_).all()
    assert_allclose(model.predict([[6e8]]), [3.0])
    with pytest.warns(**no_interval):
        assert np.isnan(model.predict_interval([[6e8]])).all()
    with pytest.warns(**no_interval):
        assert_allclose(model.remaining_life(5.0, 1e8), [6.0, np.nan, np.nan])


def test_a_new_runner_is_not_counted_as_an_inspection():
    with pytest.warns(SkhydroWarning, match="no interval"):
        ErosionRegressor().fit([[0], [4e8]], [0, 2.0])
    model = ErosionRegressor().fit(np.r_[[[0]], X], np.r_[0, Y])
    assert_allclose(model.rate_interval_, ErosionRegressor().fit(X, Y).rate_interval_)


def test_erosion_from_before_monitoring_is_not_taken_for_growth():
    model = ErosionRegressor().fit(np.r_[[[0]], X], np.r_[0, Y] + 7)
    assert_allclose([model.rate_[0] * 1e8, model.intercept_], [1, 7], 0.02)


def test_erosion_starts_anew_after_each_repair():
    intensity = np.array([[1.0], [2.0], [2.0], [3.0], [5.0], [6.0]])
    found = [1.1, 1.9, 0.0, 1.05, 3.0, 0.95]
    model = ErosionRegressor(repairs=[5.0, 2.0]).fit(intensity, found)
    assert_allclose(model.predict([[2], [2.5], [5], [7]]), [2, 0.5, 3, 2], atol=0.11)
    model.set_params(rate="constant").fit(intensity, found)
    assert_allclose(model.rate_, [1], 0.02)
    assert_allclose(model.predict([[2], [2.5], [5], [7]]), [2, 0.5, 3, 2], 0.05)
    assert_allclose(model.remaining_life(4.0, 1.0).estimate, 3, 0.03)
    with pytest.warns(SkhydroWarning, match="repairs="):
        ErosionRegressor().fit(intensity, found)


def test_life_counts_from_a_repair_at_the_last_inspection():
    model = ErosionRegressor(repairs=X[-1], rate="constant").fit(X, Y)
    assert_allclose(model.remaining_life(5.0, 1e8).estimate, 5e-8 / model.rate_[0])


def test_each_kind_of_cavitation_gets_a_rate():
    rng = np.random.default_rng(0)
    totals = pd.DataFrame(
        rng.exponential([1, 1e3], (8, 2)).cumsum(0), columns=["a", "b"]
    )
    found = totals @ [2, 1e-4] + rng.normal(0, 1e-3, 8)
    model = ErosionRegressor().fit(totals, found)
    assert_allclose(model.rate_, [2, 1e-4], 0.01)
    life = model.remaining_life(found.iloc[-1] + 4.2, duty=[1, 1e3])
    assert_allclose(life, 2, 0.01)


def test_repeated_measurements_show_that_the_gauge_is_not_the_cause():
    twice = ErosionRegressor().fit(np.r_[X, X], np.r_[Y - 1e-3, Y + 1e-3])
    assert_allclose(twice.predict(X), Y, atol=0.03)


def test_no_bound_is_below_zero():
    model = ErosionRegressor().fit(pd.Series([1.0, 2.0]), [0.5, 2.5])
    assert model.predict_interval(pd.Series([0.1]))[0, 0] == 0


def test_doubts_are_warned_of():
    model = ErosionRegressor().fit(X, Y)
    with pytest.warns(SkhydroWarning, match="reaches 4.0 times"):
        model.predict_interval(4 * X[-1:])
    with pytest.warns(SkhydroWarning, match="only if the rate stays"):
        model.remaining_life(30.0, 1e8)
    with pytest.warns(SkhydroWarning, match="exactly on a line"):
        exact = ErosionRegressor().fit([[1], [2], [3]], [2, 4, 6])
    assert_allclose(exact.rate_interval_, [[2, 2]])
    with pytest.warns(SkhydroWarning, match="does not grow|exactly on a line"):
        none = ErosionRegressor().fit(X, 0 * Y)
    with pytest.warns(SkhydroWarning, match="exactly on a line"):
        assert none.remaining_life(1.0, 1e8).estimate == np.inf


@pytest.mark.parametrize(
    ("settings", "intensity", "message"),
    [
        ({}, -X, "Negative values"),
        ({}, 0 * X, "zero in all 5"),
        ({}, np.c_[X, 2 * X], "cannot tell apart 2 rate"),
        ({"fit_intercept": True}, 0 * X + 1, "and an intercept"),
        ({"repairs": ["2024-03-01"]}, X, "repairs must be given as intensity"),
        ({"repairs": [np.nan]}, X, "repairs must"),
    ],
)
def test_bad_inspections(settings, intensity, message):
    with pytest.raises(ValueError, match=message):
        ErosionRegressor(**settings).fit(intensity, Y)


@pytest.mark.parametrize(
    ("limit", "duty", "message"),
    [(0, 1, "limit"), (np.nan, 1, "limit"), (9, -1, "duty"), (9, [1, 2], "one value")],
)
def test_bad_duties(limit, duty, message):
    with pytest.raises(ValueError, match=message):
        ErosionRegressor().fit(X, Y).remaining_life(limit, duty)


@pytest.fixture
def coverage_study(monkeypatch):
    examples = Path(__file__).parents[2] / "docs" / "examples"
    monkeypatch.syspath_prepend(examples)
    return runpy.run_path(examples / "erosion_coverage.py")


@pytest.mark.study
def test_the_intervals_cover_as_they_say(coverage_study):
    """Pool simulators and sizes: 360 runners leave a standard error of 1.6 points."""
    study = coverage_study
    held = [
        study["coverage"](name, n_inspections, n_runners=24, seed=[i, n_inspections])
        for i, name in enumerate(list(study["SIMULATORS"])[:5])
        for n_inspections in (3, 5, 8)
    ]
    assert_allclose(np.mean(held, axis=0), 92, atol=5)


def test_erosion_that_speeds_up_has_its_life_in_the_interval():
    age = np.arange(1.0, 9)[:, np.newaxis]
    found = age[:, 0] ** 1.4 + np.random.default_rng(0).normal(0, 0.2, 8)
    life = 40 ** (1 / 1.4) - 8
    changing, constant = (
        ErosionRegressor(rate=rate).fit(age, found).remaining_life(40.0, 1.0)
        for rate in ("auto", "constant")
    )
    assert changing.low < life < changing.high < constant.low
    assert changing.estimate == pytest.approx(life, rel=0.15)


@pytest.mark.study
@pytest.mark.parametrize("n_inspections", [3, 8])
def test_the_life_interval_holds_when_erosion_speeds_up(coverage_study, n_inspections):
    name = "Accelerating growth, gauge error"
    assert coverage_study["coverage"](name, n_inspections, n_runners=200)[2] >= 85
