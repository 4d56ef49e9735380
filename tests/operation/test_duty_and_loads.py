import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhydro import OperatingState, OperatingStateLabeler
from skhydro.operation import summarize_duty, summarize_loads
from skhydro.operation._load_map import rough_zones


def label(minutes, loads):
    power = np.interp(np.arange(minutes[-1] * 6) / 6, minutes, loads)
    times = pd.date_range("2024-03-01", periods=len(power), freq="10s")
    return pd.Series(power, times, name="power")


def duty(power, **options):
    return summarize_duty(OperatingStateLabeler().fit_transform(power), **options)


def test_duty_equals_the_simulator_s_truth(plant):
    found = duty(plant.history)
    hours = np.bincount(plant.states) / 360
    assert (found.n_starts, found.n_stops, found.n_stops_from_load) == (6, 6, 0)
    assert found.hours_steady == pytest.approx(hours[OperatingState.STEADY], rel=0.02)
    assert found.hours_running + found.hours_stopped == pytest.approx(hours.sum())
    table = duty(plant.history, load_ranges=[75]).hours_by_load
    assert table["hours"][1] == pytest.approx(
        (plant.history["power"] >= 75).sum() / 360
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_trip_is_from_load_and_a_gap_is_no_start(sign):
    minutes = [0, 10, 12, 240, 240.01, 300, 302, 420, 424, 480]
    power = sign * label(minutes, [0, 0, 80, 80, 0, 0, 60, 60, 0, 0])
    found = duty(power.drop(power.index[360:720]))
    assert (found.n_starts, found.n_stops) == (2, 2)
    assert found.stops["from_load"].tolist() == [True, False]
    assert found.stops["time"][0] == pd.Timestamp("2024-03-01 04:00")
    assert found.hours_unrecorded == pytest.approx(1)
    hours = found.hours_by_load.set_index(found.hours_by_load["power_low"] + 5)["hours"]
    assert_allclose(hours[[sign * 80, sign * 60]], [168 / 60, 118 / 60], atol=0.02)


def test_duty_of_a_unit_that_never_ran_and_bad_input(plant):
    found = summarize_duty(plant.history.assign(period=-1, state=0))
    assert (found.n_starts, found.hours_running, len(found.stops)) == (0, 0, 0)
    with pytest.raises(ValueError, match="must rise"):
        duty(plant.history[:3000], load_ranges=[80, 70])
    with pytest.raises(ValueError, match="OperatingStateLabeler"):
        summarize_duty(plant.history)


def steady(**columns):
    times = pd.date_range("2024", periods=4000, freq="h")
    return pd.DataFrame({**columns, "period": 0, "state": 2}, times)


RNG = np.random.default_rng(0)
POWER = RNG.choice(np.arange(40.0, 101, 5), 4000)
NOISE = RNG.normal(1, 0.03, 4000)


def test_a_rough_zone_that_moves_with_head():
    head = np.resize([90.0, 110.0], 4000)
    rough = np.abs(POWER - np.where(head < 100, 50, 70)) <= 5
    X = steady(power=POWER, v=NOISE * (1 + rough), head=head, dead=0.0)
    table = summarize_loads(X, head="head")
    assert table["tag"].unique().tolist() == ["v"]
    assert_allclose(table["median"], X.groupby(["head", "power"])["v"].median())
    zones = rough_zones(table)[["head_low", "power_low", "power_high"]]
    assert zones.to_numpy().tolist() == [[85, 42.5, 57.5], [105, 62.5, 77.5]]


def test_wear_and_temperatures_make_no_rough_zone():
    late = np.arange(4000) >= 3200
    power = np.where(late, POWER, POWER.clip(max=90))
    X = steady(
        power=power, worn=NOISE * (1 + late), temp=NOISE * POWER, v=NOISE * POWER
    )
    table = summarize_loads(X)
    assert (table["ratio"][table["tag"] == "worn"] > 1.5).any()
    assert table["tag"][table["rough"]].unique().tolist() == ["v"]
    assert summarize_loads(X.assign(state=0)).empty
