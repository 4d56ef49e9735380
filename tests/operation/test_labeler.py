from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics import recall_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler, StandardScaler

from skhydro import (
    AdaptiveDBSCANSegmenter,
    ClusteringSegmenter,
    OperatingStateLabeler,
    PELTSegmenter,
    make_plant_history,
)
from skhydro import OperatingState as State
from skhydro.exceptions import HistoryWarning


def label(history, **options):
    return OperatingStateLabeler(**options).fit_transform(history)


def sequence(states):
    return [State(key).name for key, _ in groupby(states)]


def record(minutes, loads):
    power = np.interp(np.arange(minutes[-1] * 6) / 6, minutes, loads)
    times = pd.date_range("2024-03-01", periods=len(power), freq="10s")
    return pd.Series(power, times, name="power")


@pytest.fixture(scope="module")
def clean(plant):
    return label(plant.history)


def test_the_pump_gives_the_true_periods_and_states(plant):
    labeled = label(plant.history, lift_pump="lift_pump")
    assert_array_equal(labeled["period"], plant.periods)
    assert recall_score(plant.states, labeled["state"], average=None).min() > 0.97


def test_an_on_off_tag_gives_the_true_periods(plant):
    history = plant.history.assign(breaker=plant.periods >= 0)
    assert_array_equal(label(history, running="breaker")["period"], plant.periods)


def test_power_gives_the_periods_but_for_no_load(plant, clean):
    loaded = plant.history["power"] > 3
    assert_array_equal(clean["period"][loaded], plant.periods[loaded])
    assert (clean["state"][plant.periods < 0] == State.STOPPED).all()
    pd.testing.assert_frame_equal(clean.iloc[:, :-2], plant.history)


def test_a_missed_pulse_and_a_pump_test_shift_nothing(plant):
    history = plant.history.copy()
    history.loc[plant.periods == 1, "lift_pump"] = 0
    history.iloc[100:110, 1] = 1
    loaded = history["power"] > 3
    periods = label(history, lift_pump="lift_pump")["period"]
    assert_array_equal(periods[loaded], plant.periods[loaded])


def test_a_pump_passed_as_the_on_off_tag_warns(plant):
    with pytest.warns(HistoryWarning, match="pass it as lift_pump"):
        label(plant.history, running="lift_pump")


def test_units_parallel_jobs_and_arrays_change_nothing(plant, clean):
    for labeled in (
        label(plant.history * 1000),
        label(plant.history, n_jobs=2),
        label(plant.history.to_numpy(), interval=10),
        label(plant.history.tz_localize("UTC").tz_convert("Asia/Kolkata")),
        label(plant.history.iloc[::-1]).iloc[::-1],
        label(plant.history.convert_dtypes().assign(note="text")),
    ):
        assert_array_equal(labeled[["period", "state"]], clean[["period", "state"]])


def test_new_data_is_judged_by_what_was_learned(plant):
    labeler = OperatingStateLabeler().fit(plant.history)
    new = make_plant_history(n_periods=3, random_state=1)
    assert labeler.score(new.history, new.states) > 0.98
    with pytest.warns(HistoryWarning, match="never ran"):
        assert not labeler.predict(new.history.assign(power=0.5)).any()


def test_published_segmenter(plant):
    segmenter = AdaptiveDBSCANSegmenter(method="published")
    labeled = label(plant.history, segmenter=segmenter, lift_pump="lift_pump")
    rows = plant.periods == 2
    expected = segmenter.fit_predict(plant.history["power"][rows]) >= 0
    assert_array_equal(labeled["state"][rows] == State.STEADY, expected)


def test_unsorted_rows_keep_their_labels(plant, clean):
    order = np.random.default_rng(0).permutation(len(clean))
    with pytest.warns(HistoryWarning, match="back in time"):
        pd.testing.assert_frame_equal(
            label(plant.history.iloc[order]), clean.iloc[order]
        )


def test_overlapping_exports(plant, clean):
    rows = np.r_[:5000, 4000 : len(clean)]
    with pytest.warns(HistoryWarning, match=r"1000 row\(s\) repeat a time"):
        assert_array_equal(label(plant.history.iloc[rows]), clean.iloc[rows])


def test_missing_power_and_times_are_unknown(plant, clean):
    history = plant.history.copy()
    history.iloc[50::100, 0] = np.nan
    history.iloc[7, 0] = np.inf
    history.index = history.index.where(np.arange(len(history)) != 9)
    bad = np.isin(np.arange(len(history)), np.r_[7, 9, 50 : len(history) : 100])
    with pytest.warns(HistoryWarning, match=rf"1 row.*no time.* {bad.sum() - 1} row"):
        labeled = label(history)
    assert_array_equal(labeled["state"] == State.UNKNOWN, bad)
    assert_array_equal(labeled["period"][~bad], clean["period"][~bad])


def test_jitter(plant, clean):
    jitter = pd.to_timedelta(np.random.default_rng(0).uniform(-4, 4, len(clean)), "s")
    labeled = label(plant.history.set_axis(plant.history.index + jitter))
    assert np.mean(labeled["state"].to_numpy() == clean["state"].to_numpy()) > 0.999


def test_a_gap_ends_a_period_but_is_no_start_or_stop():
    power = record([0, 10, 12, 200, 202, 210], [0, 0, 80, 80, 0, 0])
    power.iloc[598:662] = np.linspace(77, 70, 64)
    labeled = label(power.drop(power.index[600:660]))
    assert labeled["period"].max() == 1
    names = "STOPPED START_UP STEADY TRANSIENT STEADY SHUT_DOWN STOPPED"
    assert sequence(labeled["state"]) == names.split()


def test_clock_change():
    power = record([0, 90, 92, 300], [70, 70, 90, 90])
    power.index = pd.date_range(
        "2024-10-27 00:30", periods=len(power), freq="10s", tz="Europe/Stockholm"
    ) + pd.Timedelta("30min")
    assert sequence(label(power)["state"]) == ["STEADY", "TRANSIENT", "STEADY"]
    with pytest.warns(HistoryWarning, match="tz_localize.*not the power"):
        states = label(power.tz_localize(None))["state"].to_numpy()
    # Between 02:00 and 02:30 the record holds both 70 and 90.
    assert (states[np.r_[360:540, 720:900]] == State.UNKNOWN).all()
    assert (states[np.r_[:350, 1090:1800]] == State.STEADY).all()


def test_pumping_has_its_own_periods():
    labeled = label(record([0, 60, 60.1, 120], [80, 80, -90, -90]))
    assert labeled["period"].unique().tolist() == [0, 1]
    assert (labeled["state"] == State.STEADY).mean() > 0.98


@pytest.mark.parametrize(("offset", "noise"), [(0, 0), (0, 0.1), (-0.05, 0.01)])
def test_a_unit_that_never_ran(plant, offset, noise):
    idle = plant.history.copy()
    idle["power"] = np.random.default_rng(0).normal(offset, noise, len(idle))
    labeler = OperatingStateLabeler()
    with pytest.warns(HistoryWarning, match="never ran"):
        assert (labeler.fit_predict(idle) == State.STOPPED).all()
    assert labeler.score(plant.history, plant.states) > 0.98


def test_a_period_too_short_to_be_steady():
    power = record([0, 10, 11, 13, 14, 30], [0, 0, 80, 80, 0, 0])
    names = "STOPPED START_UP TRANSIENT SHUT_DOWN STOPPED"
    assert sequence(label(power)["state"]) == names.split()


def test_a_historian_s_error_code_does_not_set_the_scale(plant, clean):
    history = plant.history.copy()
    history.iloc[:20, 0] = 3.4e38
    assert_array_equal(label(history)["state"][20:], clean["state"][20:])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda X: X, {"power": "Power"}, r"nearest names are 'power'"),
        (lambda X: X, {"power": 7}, "has 3 feature"),
        (lambda X: X, {"lift_pump": 1, "running": 1}, "not both"),
        (lambda X: X.reset_index(), {}, r"set_index\('time'\)"),
        (lambda X: X.assign(power="Bad Data"), {}, "'power' is not numeric"),
        (lambda X: X.assign(power=np.nan), {}, "No row has"),
        (lambda X: X.assign(state=1), {}, "already has a column 'state'"),
        (lambda X: X.iloc[:0], {}, "empty"),
        (lambda X: X.iloc[:, [0, 0]], {}, "Several columns"),
    ],
)
def test_bad_input(plant, change, options, message):
    with pytest.raises(ValueError, match=message):
        label(change(plant.history), **options)


def test_assumptions_are_stated(plant):
    with pytest.warns(HistoryWarning, match="10 s apart"):
        label(plant.history.to_numpy())
    with pytest.warns(HistoryWarning, match="'MW', is taken as the active power"):
        label(plant.history.rename(columns={"power": "MW"}))


def test_station_load_is_not_pumping(plant):
    history = plant.history.copy()
    history.loc[plant.periods < 0, "power"] -= 4
    assert not label(history)["state"][plant.periods < 0].any()


def test_an_on_off_tag_that_is_never_off_warns(plant):
    with pytest.warns(HistoryWarning, match="never 0"):
        label(plant.history.assign(breaker=1 + (plant.periods >= 0)), running="breaker")


def test_states_have_names(plant, clean):
    names = State.names(clean["state"])
    assert (names == "steady").equals(clean["state"] == State.STEADY)
    assert set(names) == {"stopped", "start_up", "steady", "transient", "shut_down"}
    assert State("Shut-down") is State.SHUT_DOWN
    labeler = OperatingStateLabeler().fit(plant.history)
    assert labeler.score(plant.history, names) == 1
    with pytest.raises(ValueError, match="stedy"):
        State.names(["steady", "stedy"])


@pytest.mark.parametrize("unit", [1, 1000])
@pytest.mark.parametrize(
    "segmenter", [PELTSegmenter(), ClusteringSegmenter(random_state=0)], ids=type
)
def test_segmenters_that_only_cut_find_steady_operation(plant, segmenter, unit):
    history = plant.history * unit
    labeler = OperatingStateLabeler("power", segmenter).fit(history)
    assert labeler.score(history, plant.states) > 0.93


@pytest.mark.parametrize("scaler", [StandardScaler(), RobustScaler()], ids=type)
@pytest.mark.parametrize(
    "last", [AdaptiveDBSCANSegmenter(), OperatingStateLabeler(interval=10)], ids=type
)
def test_centred_power_warns(plant, scaler, last):
    with pytest.warns(HistoryWarning) as caught:
        make_pipeline(scaler, last).fit(plant.history[["power"]][:3000])
    assert "centred" in str(caught[0].message)


def test_tags_on_times_of_their_own_take_the_nearest_state(plant, clean):
    history = plant.history
    breaker = pd.Series(1.0 * (plant.periods >= 0), history.index, name="breaker")
    breaker = breaker[breaker.diff() != 0].shift(-2, freq="s")
    late = history["vibration"].shift(1, freq="s")
    apart = pd.concat([history["power"], late, breaker], axis=1, sort=True)
    assert_array_equal(label(apart)["state"][late.index], clean["state"])
    assert_array_equal(
        label(apart, running="breaker")["period"][late.index], plant.periods
    )


def test_a_slower_rate_of_logging_ends_no_period_but_a_gap_does():
    minutes = np.r_[0:500:5, 500:1500:28, 1500:2000:5, 2030:2500:5]
    times = pd.Timestamp("2024-03-01") + pd.to_timedelta(minutes, "min")
    periods = label(pd.Series(80.0, times, name="power"))["period"]
    assert_array_equal(periods, minutes > 2000)
