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
    return data.history.drop(columns="pump").assign(
        period=data.periods, state=data.states
    )


def day(date):
    return (date - START) / pd.Timedelta("1D")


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
    report = VibrationTrend().fit(history(power / 200, power)).report_
    assert report["verdict"].item() == "no clear trend"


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
    assert day(row["limit_latest"]) - day(row["limit_earliest"]) < 10


def test_no_date_without_a_rise_and_a_word_when_above():
    row = VibrationTrend(limit=0.2).fit(history(0.5 - 0.001 * DAYS)).report_.iloc[0]
    assert pd.isna(row["limit_date"])
    assert row["verdict"] == "falling, above limit"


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
