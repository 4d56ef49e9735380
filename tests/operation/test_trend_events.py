"""Conditions, slow wander, steps, limits and spikes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skhydro import (
    OperatingState,
    OperatingStateLabeler,
    VibrationTrend,
    make_operation_pipeline,
    make_plant_history,
)
from skhydro.exceptions import HistoryWarning, SensorWarning
from skhydro.io import read_history

DAYS = np.arange(120 * 48) / 48
TIMES = pd.date_range("2024-01-01", periods=len(DAYS), freq="30min")
POWER = np.where(DAYS % 2 < 1.2, 70.0, 90.0)
# A season that falls, with floods on top.
HEAD = 100 + 5 * np.cos(DAYS / 50) + 1.5 * np.sin(DAYS / 3)


def history(extra=0.0, **columns):
    noise = np.random.default_rng(0).normal(0, 0.01, len(DAYS))
    return pd.DataFrame(
        {"power": POWER, "v": POWER / 100 + noise + extra, **columns}, TIMES
    )


def by_head(head):
    return 0.02 * (100 - head) + 0.001 * (100 - head) ** 2


def test_a_season_is_wear_only_without_its_condition():
    X = history(by_head(HEAD), head=HEAD)
    assert VibrationTrend("v").fit(X).slope_.item() > 0.001
    trend = VibrationTrend(conditions="head").fit(X)
    assert trend.tags_ == ["v"]
    assert trend.report_["verdict"].item() == "no clear trend"
    assert abs(trend.slope_.item()) < 5e-5
    assert_allclose(trend.predict(X)[:, 0], POWER / 100 + by_head(HEAD), atol=0.003)
    assert np.isnan(trend.predict(X.assign(head=150))).all()


def test_wear_is_found_under_a_season_whose_gauge_is_slow_and_faulty():
    gauge = pd.Series(HEAD).where(np.arange(len(DAYS)) % 4 == 0).to_numpy().copy()
    gauge[400::400], gauge[2000:2200] = 9999, np.nan
    X = history(by_head(HEAD) - 0.001 * DAYS, head=gauge)
    model = VibrationTrend(conditions=["head"]).fit(X)
    assert model.slope_.item() == pytest.approx(-0.001, rel=0.05)
    assert 200 <= model.report_["n_missing"].item() < 300


def test_a_condition_that_moves_with_time_gives_no_verdict():
    X = history(0.002 * DAYS, head=100 - 0.1 * DAYS)
    row = VibrationTrend(conditions="head").fit(X).report_.iloc[0]
    assert row["verdict"] == "hidden by conditions"
    assert row["slope_low"] <= 0 < 0.0019 < row["slope_high"]


def test_bad_conditions():
    X = history(0.002 * DAYS, head=97.3, lost=np.nan)
    with pytest.warns(SensorWarning, match="'head' never changes"):
        trend = VibrationTrend("v", conditions="head").fit(X)
    assert trend.slope_.item() == pytest.approx(0.002, rel=0.02)
    for name, message in (("lost", "no reading"), ("v", "also"), ("hed", "nearest")):
        with pytest.raises(ValueError, match=message):
            VibrationTrend("v", conditions=name).fit(X)


@pytest.mark.filterwarnings("ignore:The latest readings")
def test_slow_wander_is_seldom_a_trend():
    rng, memory, n = np.random.default_rng(0), np.exp(-1 / (48 * 10)), 28 * 48
    shocks = rng.normal(size=(60, n)) * np.r_[1, [np.sqrt(1 - memory**2)] * (n - 1)]
    wander = 0.05 * lfilter([1], [1, -memory], shocks) + rng.normal(1, 0.02, (60, n))
    X = pd.DataFrame(wander.T, TIMES[:n]).rename(columns=str).assign(power=80.0)
    found = [
        VibrationTrend(power="power", correct_load=correct).fit(X).slope_interval_
        for correct in (True, False)
    ]
    ours, plain = (np.mean(each.prod(axis=2) > 0) for each in found)
    assert ours <= 0.1 < plain


@pytest.mark.parametrize(("size", "level"), [(0.3, "alarm"), (0.06, "watch")])
def test_a_step_is_dated_and_measured(size, level):
    X = history(size * (DAYS >= 90))
    trend = VibrationTrend(limit=3).fit(X)
    row, (event,) = trend.report_.iloc[0], trend.events(X).itertuples()
    assert (row["verdict"], event.kind, event.level) == ("step up", "high", level)
    assert abs(row["step_date"] - TIMES[90 * 48]) < pd.Timedelta("2h")
    assert row["step_size"] == pytest.approx(size, abs=0.01)
    assert row["recent_level"] == pytest.approx(0.7 + size, abs=0.01)
    assert pd.isna([row["limit_date"], event.end]).all()


def test_a_step_that_is_undone_is_one_event_and_a_ramp_is_none():
    X = history(-0.2 * ((DAYS >= 30) & (DAYS < 45)))
    trend = VibrationTrend().fit(X)
    (event,) = trend.events(X).itertuples()
    assert event.kind == "low"
    assert abs(event.end - TIMES[45 * 48]) < pd.Timedelta("6h")
    assert pd.isna(trend.report_["step_date"].item())
    with pytest.warns(HistoryWarning, match="left the line"):
        ramp = VibrationTrend().fit(history(0.1 * np.maximum(DAYS - 110, 0)))
    assert pd.isna(ramp.report_["step_date"].item())


def test_a_limit_is_an_alarm_only_if_it_lasts():
    X = history().assign(state=OperatingState.STEADY)
    X.iloc[[100, *range(1000, 1010), *range(len(X) - 6, len(X))], 1] += 0.6
    trend = VibrationTrend(limit=1.2).fit(X)
    events = trend.events(X)
    assert events["kind"].tolist() == ["limit"] * 3
    assert events["level"].tolist() == ["watch", "alarm", "alarm"]
    assert events["start"].tolist() == TIMES[[100, 1000, -6]].tolist()
    assert events["end"].isna().tolist() == [False, False, True]
    assert trend.report_["verdict"].item() == "above limit"
    assert VibrationTrend(limit=1.2).fit(X[:-6]).report_["verdict"][0] != "above limit"


def test_a_spike_counts_before_a_trip_and_not_beside_a_transient():
    X = history().assign(state=OperatingState.STEADY)
    X.iloc[[500, 3000], 1] *= 3
    X.iloc[[501, 3001, 3002], 2] = [3, 0, 1]
    (event,) = VibrationTrend().fit(X).events(X).itertuples()
    assert (event.kind, event.start) == ("spike", TIMES[3000])


def test_dead_sensors_of_other_kinds_get_no_slope():
    noise = np.abs(np.random.default_rng(1).normal(0, 0.003, len(DAYS)))
    X = history(noise=noise, state=np.where(DAYS % 1 < 0.7, 2, 0))
    X["failed"] = X["v"].where(DAYS < 30, 0)
    with pytest.warns(SensorWarning):
        trend = VibrationTrend().fit(X)
    assert trend.dead_tags_ == ["noise", "failed"]
    events = trend.events(X)
    assert events["kind"].tolist() == ["sensor", "sensor"]
    assert events["start"].tolist() == [TIMES[0], TIMES[30 * 48]]


def test_tags_on_times_of_their_own_give_the_same_trend():
    X = make_plant_history(
        n_periods=12, interval=120, wear=0.01, random_state=0
    ).history
    late = X["vibration"].shift(1, freq="s")
    apart = pd.concat([X["power"], late], axis=1, sort=True)
    together, own = (
        make_operation_pipeline("power", "vibration").fit(each)[-1].report_.iloc[0]
        for each in (X, apart)
    )
    assert own["slope_per_day"] == pytest.approx(together["slope_per_day"], rel=0.01)
    assert (own["n_used"], own["n_missing"]) == (together["n_used"], 0)


def test_a_search_without_labels_tunes_the_trend_and_the_labeler():
    search = GridSearchCV(
        VibrationTrend("v"), {"conditions": [None, "head"]}, cv=TimeSeriesSplit(2)
    )
    head = 100 + 5 * np.sin(DAYS / 3)
    search.fit(history(by_head(head), head=head))
    assert search.best_params_ == {"conditions": "head"}
    data = make_plant_history(n_periods=12, interval=60, standstill=600, random_state=0)
    search = GridSearchCV(
        make_operation_pipeline("power", "vibration"),
        {"operatingstatelabeler__segmenter__tolerance": [30, 1]},
        cv=2,
    )
    assert search.fit(data.history).best_estimator_[0].tolerance_ == 1


def test_hoppen_a_warmer_last_week_is_a_step(field_data):
    X = read_history(field_data / "hydro-scada/hoppen_unit_2.csv")
    bearings, since = list(X.filter(like="manc")), X.index[-1] - pd.Timedelta(days=7)
    X.loc[X.index > since, bearings] += 10
    labeled = OperatingStateLabeler("potencia_ativa").fit_transform(X)
    report = VibrationTrend(bearings, power="potencia_ativa").fit(labeled).report_
    assert (report["verdict"] == "step up").all()
    assert (abs(report["step_date"] - since) < pd.Timedelta("2h")).all()
    assert_allclose(report["step_size"], 10, atol=1.5)
