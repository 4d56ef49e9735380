import json
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from skhydro import make_cavitation_pipeline
from skhydro.monitoring import WatchedFolder
from skhydro.monitoring._folder._store import open_store
from skhydro.reports._demo._fleet import demonstrate
from skhydro.reports._status import report_status

OLD_STATE = Path(__file__).parents[1] / "stored" / "upgrades" / "states" / "separate"
ODD = "=<b>unit&2"


@pytest.fixture(scope="module")
def states(tmp_path_factory, ramp, survey):
    """Return a folder with the state of a healthy unit, and of one in alarm."""
    root = tmp_path_factory.mktemp("fleet")
    model = make_cavitation_pipeline(1000, [(3, 30), (50, 90)]).fit(ramp.blocks)
    for name, load, file in (("unit1", 30, "a.npy"), (ODD, 65, "20250301_120000.npy")):
        (root / name).mkdir()
        np.save(root / name / file, np.hstack(survey.blocks[survey.load == load]).T)
        WatchedFolder(root / name, root / "states" / name, model, settle=0).run()
    return root / "states"


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def test_the_worst_unit_gives_the_status_and_no_state_changes(states, shell):
    before = contents(states)
    found = shell.facts("status", states / "*")
    assert contents(states) == before
    assert (found["status"], found["finding"]) == (
        "alarm",
        f"{ODD} is in alarm. unit1 is fine.",
    )
    alarmed, healthy = found["units"]
    assert [event["start"] for event in alarmed["events"]] == ["2025-03-01T12:00:00"]
    assert [event["unit"] for event in found["events"]] == [ODD]
    assert 0 <= healthy["data_age"] < 600 < alarmed["data_age"]
    assert "=&lt;b&gt;unit&amp;2" in shell.page()
    assert ODD not in shell.page()
    assert shell.table("units")["unit"].tolist() == [f"'{ODD}", "unit1"]


def test_data_goes_stale_without_a_run(states, monkeypatch):
    now = time.time()
    assert report_status(states / "unit1", stale_after=3600).status == "ok"
    monkeypatch.setattr(time, "time", lambda: now + 7200)
    report = report_status(states / "unit1", stale_after=3600)
    assert (report.status, report.events["kind"].tolist()) == ("unknown", ["no data"])


def test_it_reads_the_last_commit_while_a_run_works_or_after_its_kill(states, tmp_path):
    state = shutil.copytree(states / ODD, tmp_path / "state")
    with open_store(state, 0) as store:
        store.events.replace_from(-np.inf, [])
        assert report_status(state).status == "alarm"
    with closing(sqlite3.connect(state / "state.sqlite")) as database:
        # With so small a cache, the change reaches the file before it is committed.
        database.execute("PRAGMA cache_size = 1")
        database.execute("DELETE FROM events")
        database.execute("INSERT INTO corrections VALUES (zeroblob(1000000))")
        killed = shutil.copytree(state, tmp_path / "killed")
    before = contents(killed)
    assert killed / "state.sqlite-journal" in before
    assert report_status(killed).status == "alarm"
    assert contents(killed) == before


def test_an_old_state_is_shown_and_a_broken_one_hides_no_other(states, tmp_path):
    old, broken = shutil.copytree(OLD_STATE, tmp_path / "old"), tmp_path / "broken"
    broken.mkdir()
    (broken / "state.sqlite").write_bytes(b"no database" * 100)
    before = contents(old)
    report = report_status({"a": states / "unit1", "b": broken, "c": old})
    units = report.tables["units"].set_index("unit")
    assert units["status"].to_dict() == {"c": "alarm", "b": "unknown", "a": "ok"}
    assert (units["n_alarms"]["c"], contents(old)) == (2, before)
    page = report.save(tmp_path / "out")["report.html"]
    assert "cannot be used" in Path(page).read_text("utf-8")
    with pytest.raises(ValueError, match="not a state folder"):
        report_status(tmp_path)
    with pytest.raises(ValueError, match="would be overwritten"):
        report_status(old, output=old)


def test_a_folder_that_has_gone_is_unknown_and_hides_no_other(states, shell):
    found = shell.facts("status", states / "unit1", states / "gone")
    assert {unit["unit"]: unit["status"] for unit in found["units"]} == {
        "gone": "unknown",
        "unit1": "ok",
    }


def test_the_demo_finds_what_it_simulates():
    report = demonstrate(0)
    units = report.tables["units"].set_index("unit")
    assert units["status"].to_dict() == {
        "Unit 2": "alarm",
        "Unit 3": "unknown",
        "Unit 1": "ok",
    }
    assert units["n_alarms"]["Unit 1"] == 1
    assert "thrust_bearing" in units["finding"]["Unit 2"]
    json.dumps(report.to_dict(), allow_nan=False)
