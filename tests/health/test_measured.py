"""The figures of docs/validation/health.md, on measured histories."""

import runpy
from pathlib import Path

import pytest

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
