import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skhydro import LevelChangeDetector, Zone, ZoneClassifier
from skhydro.exceptions import BaselineWarning, SensorWarning, SkhydroWarning
from skhydro.shaft import monthly_table, nominal_mask


def daily(values):
    days = pd.date_range("2021-01-01", periods=len(values), tz="Europe/Rome")
    return pd.DataFrame({"spp": values}, days)


def test_zones_alarm_and_trip():
    levels = np.c_[[100, 145, 145.1, 225, 225.1, 281, 281.25]]
    zone, alarm, trip = ZoneClassifier((145, 225), 1.25).fit_transform(levels).T
    assert_array_equal(zone, [0, 0, 1, 1, 2, 2, 2])
    assert_array_equal(alarm, [0, 0, 1, 1, 1, 1, 1])
    assert_array_equal(trip, [0, 0, 0, 0, 0, 0, 1])


def test_the_paper_s_limits_follow_the_names_and_the_worst_column_counts():
    X = pd.DataFrame({"a_displacement_pp": [73, 150, 73], "b_velocity_rms": [1, 1, 3]})
    model = ZoneClassifier("horizontal_pelton").fit(X)
    assert_array_equal(model.limits_, [[145, 225], [1.8, 2.9]])
    assert model.predict(X).tolist() == [Zone.AB, Zone.C, Zone.D]
    with pytest.warns(SkhydroWarning, match="horizontal Pelton unit only"):
        assert_array_equal(ZoneClassifier().fit(X).predict(X), model.predict(X))


@pytest.mark.parametrize(
    ("options", "levels", "message"),
    [
        ({"limits": "horizontal_pelton"}, [[1.0]], "set_output"),
        ({"limits": (3, 2)}, [[1.0]], "below the second"),
        ({"limits": [(1, 2)] * 3}, [[1.0, 1.0]], "each of the 2"),
        ({"limits": (1, 2), "trip_factor": 1.3}, [[1.0]], "trip_factor"),
        ({"limits": (1, 2)}, [[1.0], [np.nan]], "row 1"),
        ({"limits": (1, 2)}, [[-1.0]], "Negative"),
    ],
)
def test_bad_zones(options, levels, message):
    with pytest.raises(ValueError, match=message):
        ZoneClassifier(**options).fit(levels)


def test_a_level_of_zero_warns():
    with pytest.warns(SensorWarning):
        ZoneClassifier((1, 2)).fit([[1.0]]).predict([[0.0]])


def test_a_quarter_up_or_down():
    history = daily([200] * 200 + [80, 79, 81] * 30 + [900])
    new = daily([99.9, 100, 60.1, 60])
    model = LevelChangeDetector().fit(history.sample(frac=1, random_state=0))
    assert model.predict(new).tolist() == [0, 1, 0, -1]
    assert_allclose(model.transform(new)[1], 0.25)
    assert LevelChangeDetector(normal="first").fit(history).normal_ == 200


def test_a_change_against_a_zone_limit():
    model = LevelChangeDetector(reference=145, normal={"spp": 80}).fit(daily([1]))
    assert model.predict(daily([116, 116.25, 43])).tolist() == [0, 1, -1]


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (daily([80] * 30), "only 30 days"),
        (daily([80] * 300).iloc[np.r_[:100, 290:300]], "only 10 days"),
        (daily([80] * 90).iloc[[0, 1, 88, 89]], "only 3 days"),
        (daily([80] * 76 + [160] * 14), "not stable"),
        (daily(np.linspace(60, 90, 90)), "not stable"),
        (np.full((100, 1), 80.0), "no times"),
    ],
)
def test_a_doubtful_normal_warns(history, message):
    with pytest.warns(BaselineWarning, match=message):
        LevelChangeDetector().fit(history)


def test_nominal_mask():
    mask = nominal_mask(
        power=[14.5, 13.9, 14.7, 14.7, np.nan],
        rated_power=14.7,
        rpm=[504, 500, 506, 500, 500],
        rated_rpm=500,
        temperature=[[54, 66], [50, 70], [50, 70], [50, 50], [50, 70]],
        normal_temperature=[50, 70],
    )
    assert mask.tolist() == [True, False, False, False, False]
    assert nominal_mask(power=[10, 14], rated_power=[10, 14]).all()
    for options in (
        {},
        {"power": [1]},
        {"rpm": [1], "rated_rpm": 1, "rpm_tolerance": 5},
    ):
        with pytest.raises(ValueError, match=r"Give|share"):
            nominal_mask(**options)


def test_monthly_table_averages_angles_as_angles():
    rng = np.random.default_rng(0)
    features = daily(rng.normal(73, 1, 59)).assign(
        **{
            "1x_inclination": rng.normal(2, 5, 59) % 180,
            "1x_x_phase": rng.normal(355, 9, 59) % 360,
        }
    )
    features.iloc[0] = np.nan
    table = monthly_table(features)
    assert table.index.astype(str).tolist() == ["2021-01", "2021-02"]
    january, row = features.iloc[1:31], table.iloc[0]
    assert_allclose(row["spp"], [january["spp"].mean(), january["spp"].std(), 30])
    for name, period in (("1x_inclination", 180), ("1x_x_phase", 360)):
        expected = [f(january[name], period) for f in (stats.circmean, stats.circstd)]
        assert_allclose(row[name], [*expected, 30])


def test_monthly_table_needs_dates():
    with pytest.raises(ValueError, match="needs a date"):
        monthly_table(pd.DataFrame({"a": [1.0]}))
