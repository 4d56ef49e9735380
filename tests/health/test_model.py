"""The normal behaviour model on simulated histories."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor

from skhydro._utils._events import COLUMNS
from skhydro.datasets import make_health_history
from skhydro.exceptions import BaselineWarning, HistoryWarning, SensorWarning
from skhydro.health import NormalBehaviourModel
from skhydro.io import load_model, save_model

ONSET = pd.Timestamp("2024-04-20")
HOUR = pd.Timedelta(hours=1)


def found(model, history):
    return list(model.events(history)[["source", "kind"]].itertuples(False, None))


def running_hours(history, first, last):
    return (history["power"][first:last] > 0).sum() / 6


def test_a_healthy_unit_is_judged_and_raises_nothing(model, later):
    labels, is_running = model.predict(later), later["power"] > 0
    assert set(labels[~is_running]) == {0}
    assert (labels[is_running] == -1).mean() > 0.93
    events = model.events(later)
    assert list(events) == COLUMNS
    assert events.empty
    assert events["start"].dtype.kind == "M"
    assert_array_equal(np.isnan(model.transform(later)).all(axis=1), labels == 0)
    assert model.score(later) > 0.9


@pytest.mark.parametrize("tag", ["thrust_bearing", "oil", "winding_v"])
@pytest.mark.parametrize("size", [2, -2, 30])
def test_a_step_is_found_sized_and_laid_on_its_own_tag(model, later, tag, size):
    later.loc[ONSET:, tag] += size
    events = model.events(later)
    assert set(events["source"]) == {tag}
    (alarm,) = events[events["level"] == "alarm"].itertuples()
    assert alarm.kind == ("high" if size > 0 else "low")
    assert 1 < running_hours(later, ONSET, alarm.start) < 4
    assert pd.isna(alarm.end)
    assert "°C" in alarm.message
    assert alarm.start == later.index[model.predict(later).argmax()]
    deviations = pd.DataFrame(model.transform(later), later.index, model.tags_)[ONSET:]
    assert deviations[tag].median() == pytest.approx(size, abs=0.3)
    assert deviations.drop(columns=tag).median().abs().max() < 0.3


def test_a_rise_that_all_bearings_and_the_oil_share_is_found(model, later):
    later.loc[ONSET:, model.tags_[:5]] += 10
    alarms = model.events(later).query("level == 'alarm'")
    assert set(alarms["source"][alarms["kind"] == "high"]) == set(model.tags_[:5])
    assert (model.predict(later[ONSET + 12 * HOUR :]) == -1).mean() < 0.1


def test_vibration_is_judged_for_its_load(model, healthy, later):
    tag = "turbine_vibration"
    later.loc[ONSET:, tag] *= 1.35
    assert set(found(model, later)) == {(tag, "high")}
    # The rough zone makes the scatter so wide that a constant limit misses this.
    running = healthy[tag][healthy["power"] > 0]
    assert later[tag][ONSET:].median() < running.mean() + 3 * running.std()


def test_a_spike_is_an_event_at_once_and_no_alarm(model, later):
    time = later.index[model.predict(later) == -1][900]
    later.loc[time, "upper_vibration"] *= 8
    (event,) = model.events(later[:time]).itertuples()
    assert (event.start, event.kind, event.level) == (time, "spike", "watch")
    assert model.predict(later).max() == 0


@pytest.mark.parametrize("tag", ["oil", "winding_u", "upper_vibration"])
@pytest.mark.parametrize("value", [0, -50, 999, 850, -9999, 3.4e38, "frozen"])
def test_a_faulty_sensor_is_named_and_disturbs_nothing(model, later, tag, value):
    before = model.transform(later)
    later.loc[ONSET:, tag] = later.loc[ONSET, tag] if value == "frozen" else value
    assert found(model, later) == [(tag, "sensor")]
    after, column = model.transform(later), model.tags_.index(tag)
    assert np.isnan(after[-1000:, column]).all()
    assert np.nanmax(np.abs(np.delete(after - before, column, axis=1))) < 0.8


def test_a_coarse_sensor_that_freezes_raises_no_alarm(model, healthy, later):
    coarse = {"thrust_bearing": 0, "winding_u": 0}
    model, later = clone(model).fit(healthy.round(coarse)), later.round(coarse)
    assert not found(model, later)
    for onset in pd.date_range(ONSET, periods=6, freq="17h"):
        frozen = later.copy()
        frozen.loc[onset:, "winding_u"] = later.loc[onset, "winding_u"]
        assert found(model, frozen) == [("winding_u", "sensor")]


def test_a_frozen_sensor_stays_frozen_across_gaps(model, later):
    later.loc[ONSET:, "oil"] = later.loc[ONSET, "oil"]
    gappy = later[(later.index < ONSET + 48 * HOUR) | (later.index.hour >= 5)]
    assert found(model, gappy) == [("oil", "sensor")]
    deviations = model.transform(gappy)[gappy.index > ONSET + 48 * HOUR]
    assert np.isnan(deviations[:, model.tags_.index("oil")]).all()


def test_a_stuck_sensor_guides_no_other_tag(model, healthy, later):
    model, later = clone(model).fit(healthy.round({"oil": 0})), later.round({"oil": 0})
    later.loc[ONSET:, "oil"] = later.loc[ONSET, "oil"]
    (start,) = model.events(later)["start"]
    missing = later.assign(oil=later["oil"][later.index < start])
    assert_allclose(model.transform(later), model.transform(missing), atol=1e-6)


def test_a_dead_condition_stops_the_judging_and_is_named(model, later):
    later.loc[ONSET:, "cooling_water"] = 0
    assert found(model, later) == [("cooling_water", "sensor")]
    assert not model.predict(later)[later.index >= ONSET].any()


def test_error_codes_in_the_power_are_missing_values(model, healthy, later):
    def spoil(history, value):
        is_bad = np.arange(len(history)) % 50 == 7
        return history.assign(power=history["power"].mask(is_bad, value))

    coded, holed = (
        clone(model).fit(spoil(healthy, value)).transform(spoil(later, value))
        for value in (-9999, np.nan)
    )
    assert_array_equal(coded, holed)


def test_missing_values_are_ordinary(model, healthy, later):
    rng = np.random.default_rng(0)
    healthy, later = (f.mask(rng.random(f.shape) < 0.1) for f in (healthy, later))
    healthy.loc[:"2024-03-15", "winding_u"] = np.nan
    holed = clone(model).fit(healthy)
    assert (holed.limits_ < 1.3 * model.limits_).all()
    assert not found(holed, later)
    later.loc[ONSET:, "winding_u"] += 3
    assert {source for source, _ in found(holed, later)} == {"winding_u"}


def test_a_tag_that_stays_missing_is_an_event(model, later):
    later.loc[ONSET:, "oil"] = np.nan
    assert found(model, later) == [("oil", "no data")]


def test_faulty_readings_in_training_are_not_learnt(model, healthy, later):
    spoilt = healthy.assign(upper_vibration=0.0)
    spoilt.loc["2024-03-05":"2024-03-08", "oil"] = 0
    spoilt.loc["2024-03-15":"2024-03-19", "winding_w"] = 55.5
    spoilt.iloc[::500, spoilt.columns.get_loc("thrust_bearing")] = 999
    spoilt.iloc[::700, spoilt.columns.get_loc("winding_v")] += 25
    with pytest.warns(SensorWarning, match="upper_vibration cannot be judged"):
        other = clone(model).fit(spoilt)
    assert_allclose(other.limits_[:8], model.limits_[:8], rtol=0.2)
    assert found(other, later) == [("upper_vibration", "sensor")]


def test_loads_outside_training_and_between_its_ranges_are_not_judged(
    model, healthy, later
):
    power = healthy["power"]
    model = clone(model).fit(healthy[~power.between(55, 75) & (power < 90)])
    reasons = model.reasons(later)
    is_new = later["power"].between(61, 69) | (later["power"] > 96)
    assert set(reasons[is_new]) == {"load not seen in training"}
    assert not model.predict(later)[is_new].any()
    assert set(reasons[later["power"] == 0]) == {"stopped"}


def test_the_first_hour_after_a_start_is_not_judged(model, later):
    is_running = later["power"] > 0
    start = later.index[is_running & ~is_running.shift(fill_value=True)][3]
    reasons = model.reasons(later)[start : start + HOUR]
    assert list(reasons) == ["warming up"] * 6 + ["judged"]


def test_a_gap_that_could_hide_a_start_is_followed_by_a_warm_up(model, later):
    is_judged = pd.Series(model.predict(later) == -1)
    last = is_judged.rolling(20).sum().argmax()
    reasons = model.reasons(later.drop(later.index[last - 18 : last - 9]))
    after = reasons[later.index[last - 9] : later.index[last]]
    assert list(after == "judged") == [False] * 6 + [True] * 4


def test_pumping_is_a_load_of_its_own(model, healthy, later):
    assert not model.predict(later.assign(power=-later["power"])).any()
    pump = clone(model).fit(healthy.assign(power=-healthy["power"]))
    assert_allclose(pump.limits_, model.limits_, rtol=1e-3)


def test_a_limit_holds_in_rows_that_are_not_judged(model, healthy, later):
    stopped = later.index[later["power"] == 0][200]
    later.loc[stopped, "oil"] = 70.01
    later.loc[stopped + 30 * HOUR, "oil"] = 999
    later.loc[stopped, "power"] = np.nan
    limits = {"oil": 70, "upper_vibration": (0.2, None)}
    model = clone(model).set_params(limit=limits).fit(healthy)
    assert list(later.index[model.predict(later) == 1]) == [stopped]
    limit, sensor = model.events(later).itertuples()
    assert (limit.start, limit.kind, limit.level) == (stopped, "limit", "alarm")
    assert limit.message == "oil reached 70.01 °C, above its limit of 70.00 °C."
    assert sensor.kind == "sensor"


@pytest.fixture
def eventful(data):
    history = data.history.copy()
    history.loc["2024-04-05":"2024-04-22", "oil"] += 0.9
    history.loc["2024-04-12":, "winding_u"] = 50.0
    history.loc["2024-04-25":, "thrust_bearing"] += 5
    history = history.mask(np.random.default_rng(0).random(history.shape) < 0.02)
    return history.drop(history["2024-04-16":"2024-04-16 09:00"].index)


def test_a_verdict_depends_neither_on_later_rows_nor_on_old_ones(model, eventful):
    labels, deviations = model.predict(eventful), model.transform(eventful)
    assert set(labels) == {-1, 0, 1}
    assert model.memory_ < 9 * 86_400
    for row in range(5000, len(eventful), 397):
        first = eventful.index.searchsorted(model.history_needed(eventful.index[row]))
        part, new = eventful[first : row + 200], slice(row, row + 200)
        assert_array_equal(model.predict(part)[row - first :], labels[new])
        assert_allclose(
            model.transform(part)[row - first :], deviations[new], atol=1e-9
        )


def test_where_an_export_begins_raises_no_alarm(model, later):
    for first in range(0, 2500, 61):
        assert model.events(later[first : first + 150]).empty


def test_the_order_of_rows_and_repeats_do_not_matter(model, eventful):
    order = np.random.default_rng(0).permutation(np.r_[: len(eventful), :500])
    assert_array_equal(
        model.predict(eventful.iloc[order]), model.predict(eventful)[order]
    )
    pd.testing.assert_frame_equal(
        model.events(eventful.iloc[order]), model.events(eventful)
    )


def stagger(history):
    """Give each tag its own times, some before those of the power and some after."""
    shifts = pd.to_timedelta([0, -4, -2, *range(1, 11)], unit="s")
    columns = [
        history[tag].shift(freq=s) for tag, s in zip(history, shifts, strict=True)
    ]
    return pd.concat(columns, axis=1, sort=True)


def test_tags_stamped_seconds_apart_give_the_same_answer(model, healthy, later):
    later.loc[ONSET:, "oil"] += 3
    apart = clone(model).fit(stagger(healthy))
    assert_allclose(apart.limits_, model.limits_)
    for fitted in (apart, model):
        assert_array_equal(
            fitted.predict(stagger(later)), model.predict(later).repeat(13)
        )


def test_tags_that_are_logged_less_often_are_judged(model, data):
    history = data.history.copy()
    history.loc[ONSET:, "oil"] += 6
    history.loc[history.index.minute % 30 > 0, ["oil", "head"]] = np.nan
    model = clone(model).fit(history[:"2024-04-09"])
    alarms = model.events(history).query("level == 'alarm'")
    assert list(alarms["source"]) == ["oil"]


def test_arrays_are_judged_with_an_interval(model, healthy, later):
    later.loc[ONSET:, "oil"] += 3
    bare = NormalBehaviourModel(conditions=[1, 2], interval=600).fit(healthy.to_numpy())
    assert_array_equal(bare.predict(later.to_numpy()), model.predict(later))
    assert bare.events(later.to_numpy())["start"].dtype.kind == "f"


def test_rows_without_readings_are_not_judged(model, later):
    assert not model.predict(later * np.nan).any()
    assert model.events(later * np.nan).empty
    assert not model.predict(later[:1]).any()


def repair(history, date):
    history = history.copy()
    history.loc[date:, ["thrust_bearing", "oil"]] += [-4, 2]
    return history


def test_maintenance_in_training_does_not_widen_the_limits(model, data):
    history = repair(data.history, "2024-03-20")
    told = clone(model).set_params(maintenance="2024-03-20").fit(history[:"2024-04-09"])
    assert (told.limits_ < 1.2 * model.limits_).all()
    assert not found(told, history)
    assert clone(model).fit(history[:"2024-04-09"]).limits_[0] > 3 * model.limits_[0]


def test_new_levels_are_learnt_after_maintenance(model, healthy, later):
    later = repair(later, "2024-04-14")
    assert found(model, later)
    later.loc["2024-04-24":, "thrust_bearing"] += 3
    told = clone(model).set_params(maintenance=["2024-04-14"]).fit(healthy)
    events = told.events(later)
    assert set(events["source"]) == {"thrust_bearing"}
    assert events["start"].min() >= pd.Timestamp("2024-04-24")
    assert told.history_needed("2024-04-28") < pd.Timestamp("2024-04-14")

    # A history that begins after the date might hold the fault from its first row.
    with pytest.warns(HistoryWarning, match="begins after a maintenance date"):
        assert not told.predict(later["2024-04-25":]).any()
    for stored in (told, clone(model).fit(healthy)):
        stored.add_maintenance(later, "2024-04-14")
        assert ("thrust_bearing", "high") in found(stored, later["2024-04-25":])
        assert stored.history_needed("2024-04-28") > pd.Timestamp("2024-04-14")
    with pytest.raises(ValueError, match="within the stretch that the model was"):
        told.add_maintenance(later, "2024-03-20")


def test_a_new_season_is_warned_of_and_explained_by_the_conditions(model):
    history = make_health_history(days=200, random_state=2).history
    model = clone(model).fit(history[:"2024-05-15"])
    with pytest.warns(HistoryWarning, match="July, August and September"):
        labels = model.predict(history)
    assert (labels == 1).mean() < 0.005
    assert (labels == -1).mean() > 0.7


def test_a_search_needs_no_labels_and_the_result_is_stored(
    model, healthy, later, tmp_path
):
    grid = {"regressor": [Ridge(1e6), KNeighborsRegressor(200), Ridge()]}
    search = GridSearchCV(clone(model).set_params(tags=model.tags_[3:6]), grid)
    search.set_params(cv=TimeSeriesSplit(2), error_score="raise").fit(healthy)
    assert search.best_index_ == 2
    later.loc[ONSET:, "oil"] += 4
    for fitted in (model, search.best_estimator_):
        save_model(fitted, tmp_path / "model.skops")
        events = load_model(tmp_path / "model.skops").events(later)
        assert set(events["source"]) == {"oil"}
        pd.testing.assert_frame_equal(events, fitted.events(later))


def test_too_little_training_judges_nothing(model, healthy, later):
    with pytest.warns(BaselineWarning, match="too little"):
        short = clone(model).fit(healthy[healthy["power"] > 0][:25])
    assert not short.predict(later).any()


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({}, lambda X: X[:1], "only one row"),
        ({}, lambda X: X.assign(power=0.0), "no healthy running"),
        ({}, lambda X: X.assign(power=np.nan), "no healthy running"),
        ({}, lambda X: X.assign(head=np.nan), "condition 'head' has no readings"),
        ({}, lambda X: X.assign(oil="warm"), "'oil' is not numeric"),
        ({"tags": ["oel"]}, None, "tags='oel' is not a column.*'oil'"),
        ({"tags": ["head"]}, None, "'head' is given twice"),
        ({"tags": []}, None, "no tag to judge"),
        ({"limit": {"oel": 3}}, None, "limit= names 'oel'"),
        ({"limit": {"oil": np.nan}}, None, "must be a number"),
        ({"maintenance": "05/03/2024"}, None, "year first"),
    ],
)
def test_bad_input_is_named(model, healthy, options, change, message):
    with pytest.raises(ValueError, match=message):
        clone(model).set_params(**options).fit(change(healthy) if change else healthy)
