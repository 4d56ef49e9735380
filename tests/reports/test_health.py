"""`report_health` and `skhydro health`."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from skhydro import NormalBehaviourModel, make_health_history
from skhydro.cli._commands import skhydro
from skhydro.reports import Report, _health, report_health

TAGS = ["thrust_bearing", "upper_bearing", "oil", "turbine_vibration"]
OPTIONS = {"power": "power", "tag": TAGS, "condition": ["head", "cooling*"]}


@pytest.fixture(autouse=True)
def no_pictures(request, monkeypatch):
    """Drawing takes most of a report's time, so one test does it for all."""
    if "pictures" not in request.node.name:
        monkeypatch.setattr(Report, "add_picture", lambda *args, **options: None)


@pytest.fixture
def history():
    return make_health_history(days=50, interval=1200, random_state=1).history


def command(*args):
    result = CliRunner().invoke(skhydro, ["health", *map(str, args)])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_a_healthy_unit_is_ok_and_the_first_half_is_named(history):
    history["hours_run"] = (history["power"] > 0).cumsum() / 3
    report = report_health(history, power="power", condition=["head", "cooling_water"])
    assert report.status == "ok"
    assert report.finding.startswith("All 10 tags read as expected")
    assert "first half" in report.details[0]
    assert "hours_run" in report.left_out[0]
    assert not report.warnings


def test_a_warm_bearing_with_pictures(history, tmp_path):
    history.loc["2024-04-12":, "thrust_bearing"] += 10
    history = history.rename(columns={"thrust_bearing": "<b>$x"})
    history.attrs["units"]["<b>$x"] = "°C"
    options = OPTIONS | {"tag": ["<b>*", "oil", "upper_b*"], "output": tmp_path}
    report = report_health(history, healthy="2024-03-01/2024-03-31", **options)
    assert report.status == "alarm"
    assert "<b>$x has read high since 2024-04-12" in report.finding
    assert re.search(r"now (9\.[89]|10) °C above", report.finding)
    assert report.settings["healthy"] == ["2024-03-01 00:00/2024-03-31 23:40"]
    tags = report.tables["tags"]
    assert list(tags["status"]) == ["alarm", "ok", "ok"]
    assert tags["now"][0] - tags["expected"][0] == pytest.approx(10, abs=1)
    assert len(report.pictures) == 2
    assert "<b>" not in (tmp_path / "report.html").read_text("utf-8")


def test_the_latest_alarm_leads(history):
    history.loc[["2024-03-10 00:00", "2024-04-15 00:00"], "oil"] = [91, 90]
    report = report_health(history, limit={"oil": 80}, **OPTIONS)
    assert "above its limit of 80 °C from 2024-04-15 00:00" in report.finding
    assert "1 earlier alarm" in report.finding


def test_a_shared_rise_below_the_limit_is_pointed_out(history):
    history.loc["2024-04-15":, TAGS[:3]] += np.array([1, 0.9, 1]) * 5
    report = report_health(history, **OPTIONS)
    assert "rose together" in report.details[0]
    assert all(tag in report.details[0] for tag in TAGS[:3])


def test_a_dead_sensor_is_not_ok(history):
    history.loc["2024-04-15":, "oil"] = 0
    report = report_health(history, **OPTIONS)
    assert report.status == "watch"
    assert report.tables["tags"].set_index("tag")["status"]["oil"] == "unknown"
    assert "oil reads 0 °C while the unit runs" in report.finding


@pytest.mark.parametrize(
    ("power", "healthy", "reason"),
    [
        (0.0, "/2024-03-31", "stood still"),
        (130.0, "/2024-03-31", "loads that the healthy stretch did not have"),
        (None, "2024-03-01/", "all of the history was taken as healthy"),
    ],
)
def test_what_cannot_be_judged_is_unknown(history, power, healthy, reason):
    if power is not None:
        history.loc["2024-04-01":, "power"] = power
    report = report_health(history, healthy=healthy, **OPTIONS)
    assert report.status == "unknown"
    assert reason in report.finding
    assert "=" not in report.action


def test_too_little_training_is_unknown(history):
    healthy = ("2024-03-01", "2024-03-03")
    report = report_health(history, healthy=healthy, persistence=2e5, **OPTIONS)
    assert report.status == "unknown"
    assert "too little" in report.finding


def test_a_unit_that_ends_at_a_new_load_is_not_ok(history):
    history.loc["2024-04-17":, "power"] = 130.0
    assert report_health(history, **OPTIONS).status == "unknown"


def test_the_command_stores_a_model_that_follows_maintenance(history, tmp_path):
    history.loc["2024-04-05":, "oil"] -= 5
    history.loc["2024-04-16":, "upper_bearing"] += 4
    parts = {"a": history[:"2024-04-01"], "b": history["2024-04-02":"2024-04-12"]}
    for name, part in (parts | {"c": history["2024-04-13":]}).items():
        part.to_csv(tmp_path / f"{name}.csv")
    model, out = tmp_path / "model.skops", ["--json", "-o", tmp_path / "out"]
    flags = ["--power", "power", "--tag", "*bearing", "--tag", "oil", "--unit", "°C"]
    flags += ["--condition", "head", "--condition", "cooling*", "--unit", "oil=K"]
    flags += ["--healthy", "2024-03-01/2024-03-31", "--limit", "thrust*=99"]
    files = [tmp_path / f"{name}.csv" for name in parts]
    assert command(*files, *flags, *out)["status"] == "alarm"
    flags += ["--maintenance", "2024-04-05", "--save-model", model]
    first = command(*files, *flags, *out)
    assert first["status"] == "ok"
    assert first["settings"]["limit"] == {"thrust_bearing": 99}
    assert {row["tag"]: row["unit"] for row in first["tags"]}["oil"] == "K"

    second = command(tmp_path / "c.csv", "--model", model, *out)
    assert {event["source"] for event in second["events"]} == {"upper_bearing"}
    assert "°C above" in second["finding"]


def test_a_model_from_python_is_applied_and_left_as_it_was(history):
    model = NormalBehaviourModel(TAGS, power="power").fit(history[:"2024-03-31"])
    later = history["2024-04-01":].drop(columns=["head", "oil"])
    report = report_health(later, model=model, limit={"thrust_bearing": 40})
    assert set(report.events["kind"]) >= {"limit"}
    assert "oil" in report.left_out[0]
    assert model.limit is None
    with pytest.raises(ValueError, match="files lack power"):
        report_health(later.drop(columns="power"), model=model)


def test_a_long_export_with_tags_stamped_seconds_apart(history, tmp_path):
    history.loc["2024-04-12":, "oil"] += 5
    history = history.tz_localize("UTC")
    rows = [
        pd.DataFrame({"tag": tag, "value": history[tag].shift(3 * lag, freq="s")})
        for lag, tag in enumerate([*TAGS[:2], "power", *TAGS[2:]])
    ]
    pd.concat(rows).sort_index().to_csv(tmp_path / "long.csv")
    report = report_health(tmp_path / "long.csv", power="power")
    assert report.finding.startswith("oil has read high since 2024-04-12")
    wide = report_health(history, power="power", tag=TAGS)
    assert list(report.events["source"]) == list(wide.events["source"])


def test_too_many_rows_are_refused_with_advice(history, monkeypatch):
    monkeypatch.setattr(_health, "free_memory", lambda: 1e6)
    with pytest.raises(ValueError, match=r"3,600 rows needs .* every=(\d+)") as refusal:
        report_health(history, **OPTIONS)
    every = float(re.search(r"every=(\d+)", str(refusal.value))[1])
    assert len(report_health(history, every=every, **OPTIONS).tables["tags"]) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power": None}, "Name the active power"),
        ({"tag": "oel"}, "tag='oel' is not a tag"),
        ({"tag": "head"}, "both tag= and condition="),
        ({"limit": {"oel": 1}}, "limit='oel' is not a tag"),
        ({"healthy": "2024-03-05"}, "takes FROM/TO"),
        ({"healthy": "2024-03-09/2024-03-05"}, "ends before it begins"),
        ({"healthy": "2024-13-45/"}, "healthy="),
        ({"healthy": "2020-01-01/2020-02-01"}, "holds no rows"),
        ({"healthy": "2024-03-01 00:00/2024-03-01 00:05"}, "only one row"),
        ({"min_power": 500}, "no healthy running"),
    ],
)
def test_bad_input_is_named(history, options, message):
    with pytest.raises(ValueError, match=message):
        report_health(history, **OPTIONS | options)


def test_the_trip_of_a_measured_unit(field_data, tmp_path):
    lines = (
        (field_data / "hydro-scada/pedras_unit_1.csv").read_text("utf-8").splitlines()
    )
    last = next(i for i, line in enumerate(lines) if "2025-11-06 13:07" in line)
    (tmp_path / "cut.csv").write_text("\n".join(lines[: last + 1]), "utf-8")
    flags = ["--power", "pot_ativa", "--tag", "manc_*", "--tag", "vib_turb*", "--json"]
    flags += ["--limit", "manc_lna_esc=94", "-o", tmp_path]
    result = command(tmp_path / "cut.csv", *flags)
    assert result["status"] == "alarm"
    lasting = [e for e in result["events"] if e["end"] is None]
    assert [(e["kind"], e["source"], e["start"][11:16]) for e in lasting] == [
        ("limit", "manc_lna_esc", "11:42"),
        ("spike", "vib_turb_manc_rad", "13:07"),
        ("spike", "vib_turb_manc_guia", "13:07"),
    ]
