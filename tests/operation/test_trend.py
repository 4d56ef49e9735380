import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhydro import VibrationTrend, make_plant_history
from skhydro.exceptions import HistoryWarning, SensorWarning

START = pd.Timestamp("2024-01-01")
DAYS = np.arange(100 * 144) / 144
TWO_LOADS = np.where(DAYS % 2 < 1.2, 70.0, 90.0)


def history(vibration, power=TWO_LOADS, noise=0.002):
    vibration = vibration + np.random.default_rng(0).normal(0, noise, len(DAYS))
    times = START + pd.to_timedelta(np.arange(len(DAYS)) * 600, "s")
    return pd.DataFrame({"power": power, "v": vibration}, times)


def simulate(seed, **options):
    data = make_plant_history(interval=120, random_state=seed, **options)
    return data.history.drop(columns="lift_pump").assign(
        period=data.periods, state=data.states
    )


def day(date):
    return (date - START) / pd.Timedelta("1D")


@pytest.mark.study
@pytest.mark.parametrize(
    "options", [{}, {"wear": 0, "dispatch_shift": 0.2}, {"n_periods": 12}], ids=str
)
def test_the_interval_covers_the_true_slope(options):
    wear = options.get("wear", 0.001)
    low, high = np.transpose(
        [
            VibrationTrend().fit(simulate(s, **options)).slope_interval_[0, 0]
            for s in range(50)
        ]
    )
    assert np.mean((low <= wear) & (wear <= high)) >= 0.9
    if not options:
        assert (low > 0).all()


def test_a_change_of_dispatch_is_wear_only_without_correction():
    power = np.where(DAYS < 50, 60.0, 90.0)
    X = history(0.2 + (power / 200) ** 2, power)
    assert VibrationTrend().fit(X).report_["verdict"].item() == "no clear trend"
    assert (
        VibrationTrend(correct_load=False).fit(X).report_["verdict"].item() == "rising"
    )


def test_load_that_drifts_with_time_gives_no_verdict():
    power = 60 + 0.3 * DAYS
    for vibration in (power / 200, 1 + 0.002 * (power - 60) ** 2):
        report = VibrationTrend().fit(history(vibration, power)).report_
        assert report["verdict"].item() == "hidden by load"


def test_a_tiny_drift_of_load_does_not_hide_wear():
    trend = VibrationTrend().fit(history(0.3 + 0.002 * DAYS, 80 + 0.001 * DAYS))
    assert trend.slope_.item() == pytest.approx(0.002, rel=0.02)
    assert trend.report_["verdict"].item() == "rising"


def test_outliers_do_not_move_the_slope():
    X = history(0.3 + 0.002 * DAYS)
    X.iloc[-1000::7, 1] = 1e6
    X.iloc[-400:-300, 1] += 5
    assert VibrationTrend().fit(X).slope_.item() == pytest.approx(0.002, rel=0.02)


@pytest.mark.parametrize(("reference", "expected"), [(None, 325), (90, 275)])
def test_date_of_the_limit(reference, expected):
    X = history(TWO_LOADS / 200 + 0.002 * DAYS, noise=0.02)
    row = (
        VibrationTrend(limit={"v": 1.0}, reference_power=reference)
        .fit(X)
        .report_.iloc[0]
    )
    assert row["power"] == pytest.approx(reference or 70)
    assert day(row["limit_earliest"]) < expected < day(row["limit_latest"])
    assert day(row["limit_latest"]) - day(row["limit_earliest"]) < 15


def test_no_date_without_a_rise_and_a_word_when_above():
    row = VibrationTrend(limit=0.2).fit(history(0.5 - 0.001 * DAYS)).report_.iloc[0]
    assert pd.isna(row["limit_date"])
    assert row["verdict"] == "above limit"


@pytest.mark.parametrize("zone", [None, "America/Sao_Paulo"])
def test_maintenance_restarts_the_trend(zone):
    wear = np.where(DAYS < 60, 0.003 * DAYS, 0.001 * (DAYS - 60))
    X = history(TWO_LOADS / 200 + wear).tz_localize(zone)
    trend = VibrationTrend(maintenance="2024-03-01").fit(X)
    assert_allclose(trend.slope_, [[0.003, 0.001]], rtol=0.01)
    step = trend.maintenance_report_.iloc[0]
    assert step["date"] == pd.Timestamp("2024-03-01", tz=zone)
    assert_allclose(step[["before", "after"]].tolist(), [0.53, 0.35], atol=0.001)
    assert step["change_low"] < step["change"] < step["change_high"] < -0.17
    assert step["mean_before"] == pytest.approx(X["v"][DAYS < 60].mean())
    assert_allclose(trend.predict(X)[:, 0], TWO_LOADS / 200 + wear, atol=0.001)


def test_loads_that_were_not_run_get_no_number():
    X = history(0.3 + 0.002 * DAYS, np.where(DAYS < 60, 60.0, 90.0))
    with pytest.warns(HistoryWarning, match="reference_power"):
        trend = VibrationTrend(maintenance="2024-03-01", reference_power=90).fit(X)
    assert trend.report_["level"].isna().tolist() == [True, False]
    assert trend.maintenance_report_["change"].isna().all()
    assert np.isnan(trend.predict(X.assign(power=75))).all()


def test_units_order_and_arrays():
    X = history(TWO_LOADS / 200 + 0.002 * DAYS)
    expected = VibrationTrend().fit(X).slope_interval_
    for other, factor in (
        (X * [1000, 1e-6], 1e-6),
        (X.sample(frac=1, random_state=0), 1),
        (X.to_numpy(), 1),
    ):
        found = VibrationTrend(interval=600).fit(other).slope_interval_
        assert_allclose(found, expected * factor, rtol=1e-3)


def test_dead_sensors_are_named():
    X = history(0.3 + 0.002 * DAYS).assign(zero=0.0, stuck=0.4, absent=np.nan)
    with pytest.warns(SensorWarning, match="'zero', 'stuck', 'absent'"):
        trend = VibrationTrend().fit(X)
    assert trend.dead_tags_ == ["zero", "stuck", "absent"]
    assert np.isnan(trend.slope_[:, 0]).tolist() == [False, True, True, True]


def test_too_little_data():
    X = history(0.3 + 0 * DAYS)
    for few in (X.iloc[:5], X.assign(state=0)):
        with pytest.warns(HistoryWarning, match="too little"):
            trend = VibrationTrend().fit(few)
        assert trend.report_["verdict"].item() == "too little data"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maintenance": "01/03/2024"}, "year first"),
        ({"maintenance": [60]}, "has dates"),
        ({"maintenance": "2024-03-01 00:00+01:00"}, "time zone"),
        ({"maintenance": [pd.NaT]}, "missing time"),
        ({"limit": {"w": 1}}, r"limit names \['w'\]"),
        ({"vibration": "power"}, "both power and"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        VibrationTrend(**options).fit(history(0 * DAYS))


def test_new_data_must_be_on_the_same_clock():
    X = history(0.3 + 0 * DAYS)
    with pytest.raises(ValueError, match="same kind of index"):
        VibrationTrend().fit(X).predict(X.tz_localize("UTC"))


def test_a_bearing_that_runs_away_is_not_taken_for_outliers():
    X = history(1 + 0.0005 * DAYS + 0.2 * np.maximum(DAYS - 90, 0))
    row = VibrationTrend(limit=2).fit(X).report_.iloc[0]
    assert row["verdict"] == "above limit"
    assert row["recent_level"] == pytest.approx(2.95, abs=0.05)
    with pytest.warns(HistoryWarning, match="left the line"):
        row = VibrationTrend(limit=5).fit(X).report_.iloc[0]
    assert row["verdict"] == "recent rise"
    assert pd.isna(row["limit_date"])


def test_wear_that_depends_on_load():
    X = history(1 + np.where(TWO_LOADS == 90, 0.02, 0) * DAYS)
    assert VibrationTrend().fit(X).report_["verdict"].item() == "rising at other loads"
    row = VibrationTrend(reference_power=90, limit=4).fit(X).report_.iloc[0]
    assert row["slope_per_day"] == pytest.approx(0.02, rel=0.01)
    assert day(row["limit_date"]) == pytest.approx(150, abs=1)


@pytest.mark.parametrize("code", [-9999, 9999])
def test_a_code_for_bad_values_is_missing(code):
    X = history(0.3 + 0.002 * DAYS)
    X.iloc[::3, 1] = code
    row = VibrationTrend().fit(X).report_.iloc[0]
    assert row["n_missing"] == len(X) / 3
    assert row["level"] == pytest.approx(0.5, abs=0.01)


def test_a_sensor_that_falls_to_its_noise_floor_has_stopped():
    X = history(np.where(DAYS < 60, 1 + 0.002 * DAYS, 0.008))
    with pytest.warns(SensorWarning, match="ends early"):
        assert VibrationTrend().fit(X).slope_.item() == pytest.approx(0.002, rel=0.02)


def test_a_new_or_coarse_sensor_is_not_dead():
    X = history(1 + 0.002 * DAYS)
    X = X.assign(v=X["v"].where(DAYS > 92), coarse=X["v"].round(1))
    assert_allclose(VibrationTrend().fit(X).slope_, 0.002, rtol=0.25)


def test_two_periods_warn():
    with pytest.warns(HistoryWarning, match="under four working periods"):
        VibrationTrend().fit(history(0.3 + 0 * DAYS).assign(period=DAYS // 50))
