from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from skhydro import make_damage_pipeline, make_pelton_history
from skhydro.io import load_model
from skhydro.reports import Report, report_damage
from skhydro.reports._damage import date_snapshots


def test_train_on_runs_and_estimate_another(drawing_shell):
    shell, data = drawing_shell, make_pelton_history(loads=[1.0], random_state=0)
    for block, run, time in zip(data.blocks, data.runs, data.times, strict=True):
        folder = Path("seen" if run < 3 else "new", f"run{run}")
        folder.mkdir(parents=True, exist_ok=True)
        np.save(folder / f"{time:%Y-%m-%d_%H%M}", block[3])
    bands = " ".join(f"--band {low}-{high}" for low, high in data.bands.values())
    facts = shell.facts(f"damage seen --fs {data.fs} {bands} --save-model m")
    index = shell.table("blocks")["damage_index"]
    assert index.tolist() == pytest.approx(data.damage[data.runs < 3], abs=1e-3)
    errors = shell.table("errors").set_index("method")["error"]
    assert errors.index.tolist() == ["network", "trees", "mean", "age"]
    assert facts["regressor"] == errors[:2].idxmin()
    assert facts["rmse"] == pytest.approx(errors[:2].min())
    assert "3 runs went from new to a failure" in " ".join(facts["details"])
    assert facts["n_runs"] == len(facts["rmse_by_run"]) == len(facts["onset"]) == 3
    assert facts["rmse"] < facts["rmse_of_mean"] == pytest.approx(index.std(ddof=0))

    facts = shell.facts("damage new --model m")
    predicted = shell.table("blocks")["predicted"]
    assert facts["latest"][0]["predicted"] == pytest.approx(predicted.iloc[-1])
    assert np.corrcoef(predicted, data.damage[data.runs == 3])[0, 1] > 0.8
    assert shell.page().count("<img") == 2
    assert facts["status"] in ("watch", "alarm")


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(Report, "add_picture", lambda *args, **options: None)


def snapshots(n, gains=1.0, seed=0):
    """Return a run of noise, in which a tone at 300 Hz has these gains."""
    rng = np.random.default_rng(seed)
    tone = np.sin(2 * np.pi * 300 * np.arange(1024) / 1024)
    return rng.normal(size=(n, 1, 1024)) + np.reshape(gains, (-1, 1, 1)) * tone


def report_on(blocks, **options):
    if "model" not in options:
        options["band"] = [(20, 140), (150, 270), (280, 320), (330, 500)]
    return report_damage(blocks, fs=1024, **options)


GROWTH = np.repeat([1, 3], [16, 8])


def test_a_healthy_run_is_not_taken_to_have_failed(undrawn):
    report = report_on(snapshots(14))
    assert (report.status, report.warnings) == ("ok", [])
    assert report.events.empty
    assert "index" not in report.finding
    assert "first 10 snapshots show a healthy" in str(report)
    assert {"rmse", "rmse_of_mean", "indicators", "growth"} < report.facts.keys()
    assert {"damage_index", "held_out", "fitted"} < set(report.tables["blocks"])
    assert "index" not in report_on(snapshots(14, seed=1), model=report).finding


def test_a_failed_run_has_its_index_set_beside_the_last_value(undrawn):
    report = report_on(snapshots(24, GROWTH), failed=True)
    assert report.finding.startswith("Vibration has been raised since run 1/18")
    assert "ch0 at 280-320 Hz" in report.finding
    assert "repeating the last known value" in report.finding
    index = np.linspace(0, 1, 24) ** 1.85
    misses = index[6:] - np.repeat(index[[5, 11, 17]], 6)
    assert report.facts["rmse_of_last_value"] == pytest.approx(
        np.mean(misses**2) ** 0.5
    )


@pytest.mark.parametrize(
    ("gains", "options", "status"),
    [
        ([1] * 2, {}, "unknown"),
        ([1] * 5, {}, "unknown"),
        ([1] * 11, {}, "unknown"),
        ([1] * 8, {"healthy": 5}, "ok"),
        ([1] * 5 + [4] * 6, {}, "alarm"),
        ([1] * 11, {"failed": True}, "unknown"),
    ],
)
def test_a_run_too_short_for_the_index(undrawn, gains, options, status):
    report = report_on(snapshots(len(gains), gains), **options)
    assert report.status == status
    assert "rmse" not in report.facts


def test_stored_healthy_levels_give_the_answer_of_the_whole_run(undrawn, tmp_path):
    blocks, path = snapshots(24, GROWTH), tmp_path / "unit.skops"
    whole = report_on(blocks)
    for n in (10, 14):
        report_on(blocks[:n], save_model=path)
        pd.testing.assert_frame_equal(
            report_on(blocks, model=path).events, whole.events
        )
    onset = load_model(path)["settings"]["onset"]
    assert onset.predict(blocks).tolist() == [-1] * 20 + [1] * 4
    assert report_on(blocks, model=onset).status == "alarm"


def test_standstill_is_left_out_and_a_spoiled_last_snapshot_is_not_ok(undrawn):
    blocks = snapshots(20)
    blocks[[0, 3, 4, 19]] *= 0.01
    report = report_on(blocks)
    assert report.status == "ok"
    assert "first 13 snapshots show a healthy" in str(report)
    assert "standstill: 4 snapshots" in str(report)
    blocks[19] = 0
    assert report_on(blocks).status == "unknown"


def test_a_given_load_is_allowed_for(undrawn):
    loads = np.r_[np.tile([20, 50], 5), [50] * 8]
    files = {
        f"unit/2024-01-{day:02}_{load}MW": load * block.T
        for day, (block, load) in enumerate(zip(snapshots(18), loads, strict=True), 1)
    }
    report = report_on(files, load_pattern="_{}MW")
    assert report.status == report_on(files, model=report).status == "ok"
    files["unit/2024-01-19_80MW"] = 80 * snapshots(1)[0].T
    assert "like load" in report_on(files, model=report).finding


def test_a_model_of_the_first_release_gives_its_index(undrawn):
    blocks = snapshots(24, GROWTH)
    model = make_damage_pipeline(1024, [(280, 320)], reduction=None, regressor=Ridge())
    model.fit(blocks, np.repeat([0.0, 1], [16, 8]))
    settings = {"fs": 1024, "duration": 1.0, "channels": ["ch0"], "unit": None}
    stored = {"command": "damage", "model": model}
    for n_runs, status in {3: "alarm", 1: "unknown"}.items():
        stored["settings"] = settings | {"rmse": 0.2, "n_runs": n_runs}
        report = report_on(blocks, model=stored)
        assert report.status == status
        assert f"index is {model.predict(blocks)[-1]:.2f}" in report.finding


@pytest.mark.parametrize(
    ("names", "ages"),
    [
        (["2004.02.12.10.32.39", "2004.02.12.11.32.40"], [0, 3601]),
        (["u3_acc_001.csv", "u3_acc_011.csv", "u3_acc_013.csv"], [1, 11, 13]),
        (["a.csv", "b.csv"], [0, 1]),
    ],
)
def test_ages_come_from_the_names(names, ages):
    assert date_snapshots(names)[0]["age"].tolist() == ages


def test_the_manuals_command_for_damage(shell):
    data = make_pelton_history(n_runs=3, loads=[1.0], random_state=0)
    for block, number, time in zip(data.blocks, data.runs, data.times, strict=True):
        shell.record(
            f"run{number + 1}/{time:%Y-%m-%d_%H%M}.tdms", data.fs, {"A34": block[3]}
        )
    (line,) = shell.documented("cli.md", "damage")
    facts = shell.summary(line)
    assert facts["n_runs"] == 3
    assert facts["rmse"] < facts["rmse_of_mean"]


def test_ims(drawing_shell, field_data):
    facts = drawing_shell.facts("damage --fs 20480", field_data / "ims")
    assert facts["status"] == "alarm"
    assert facts["onset"][0]["band"].startswith("ch0 at ")
    assert facts["onset"][0]["first_alarm"] < "2004-02-18"
    assert facts["settings"]["times_from"] == "the dates in the names"


def test_a_long_snapshot_is_averaged_over_shorter_blocks(undrawn):
    tone = np.sin(2 * np.pi * 300 * np.arange(2**19) / 1024)
    report = report_on(np.tile(tone, (3, 1, 1)) + np.tile(snapshots(3, 0), 512) / 100)
    assert (len(report.tables["blocks"]), len(report.tables["snapshots"])) == (6, 3)
    assert report.tables["growth"]["start"].item() == pytest.approx(0.5**0.5, rel=0.01)
