"""The figures of docs/validation/health.md, on measured histories."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

from skhydro.health import NormalBehaviourModel

pytestmark = pytest.mark.filterwarnings("ignore::skhydro.exceptions.SkhydroWarning")
OURS, CONSTANT = "`NormalBehaviourModel`", "Constant limit"


@pytest.fixture
def study(field_data, monkeypatch):
    examples = Path(__file__).parents[2] / "docs" / "examples"
    monkeypatch.syspath_prepend(examples)
    script = runpy.run_path(examples / "health_measured.py")
    return lambda name, *args: script[name](field_data, *args)


@pytest.mark.parametrize("n_onsets", [1, pytest.param(10, marks=pytest.mark.study)])
def test_a_step_of_one_degree_on_a_hydro_unit(study, n_onsets):
    result = study("hoppen", [OURS], n_onsets)[OURS]
    assert result["alarms a week"] <= 0.25
    assert result["time in alarm"] <= 0.01
    assert result["judged"] >= 0.9
    assert result["1 °C found"] >= 0.9
    assert result["hours to find it"] <= 4
    assert result["right sensor first"] >= 0.85
    assert result["shared 10 °C found"] >= 0.9


@pytest.mark.parametrize("rise", [10, [11, 9, 7, 7, 12, 12, 11]])
def test_a_shared_rise_on_a_hydro_unit_is_sized_and_never_low(study, rise):
    history = study("read_hoppen")
    model = NormalBehaviourModel(power="potencia_ativa")
    model.fit(history[: history.index[0] + pd.Timedelta(days=45)])
    risen = list(history.filter(regex="manc|UHLM"))
    for onset in pd.to_datetime(["2025-10-03 17:00", "2025-10-14 09:00"]):
        faulty = history[: onset + pd.Timedelta(days=2)].copy()
        faulty.loc[onset:, risen] += rise
        alarms = model.events(faulty).query("level == 'alarm' and start >= @onset")
        assert set(alarms["kind"]) == {"high"}
        assert set(alarms["source"]) <= set(risen)
        # Unequal rises also look like faults of single tags, and are sized less well.
        least = 9 if rise == 10 else 5
        assert (alarms["value"] - alarms["expected"]).max() > least


@pytest.mark.study
def test_vibration_is_no_worse_than_with_a_constant_limit(study):
    results = study("vibration", [OURS, CONSTANT])
    for unit in ("Pedras 1", "de Santis"):
        ours, constant = (results[f"{unit}, {name}"] for name in (OURS, CONSTANT))
        assert ours["alarms"] <= constant["alarms"]
        assert all(ours[key] >= constant[key] for key in ours if "found" in key)


def test_the_labelled_faults_of_a_pump_loop(study):
    result = study("skab", [OURS])[OURS]
    assert result["F1"] >= 0.8
    assert result["false alarms"] <= 0.27


def test_the_logged_faults_of_a_wind_turbine(study):
    result = study("wind", [OURS])[OURS]
    assert result["August to 26 October"] >= 0.8
    assert result["April to June"] <= 0.03
