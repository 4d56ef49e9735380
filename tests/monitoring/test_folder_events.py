"""Times, events and their delivery, on simulated cavitation."""

import json
import os
import shlex
import shutil
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose

from skhydro import CavitationMonitor, make_blocks, make_cavitation_pipeline
from skhydro.io import load_model, save_model
from skhydro.monitoring import WatchedFolder
from skhydro.monitoring._folder import _delivery
from skhydro.monitoring._recordings import list_recordings

FS = 1000
NOON = pd.Timestamp("2025-03-01 12:00")
SAMPLES = Path(__file__).parents[1] / "stored" / "upgrades"


def at(seconds):
    return NOON + pd.Timedelta(seconds=seconds)


class Unit:
    """A logger that names its files by their start, and the monitor of its folder."""

    def __init__(self, root, model, survey):
        self.folder, self.state, self.model = root / "logger", root / "state", model
        self.folder.mkdir()
        self._blocks = {
            "healthy": iter(survey.blocks[survey.load <= 40]),
            "cavitating": iter(survey.blocks[np.isin(survey.load, (60, 65, 70))]),
        }

    def signal(self, **seconds):
        blocks = [next(self._blocks[k]) for k, n in seconds.items() for _ in range(n)]
        return np.hstack(blocks).T

    def write(self, start, signal):
        np.save(self.folder / f"{at(start):%Y%m%d_%H%M%S}.npy", signal)
        return signal

    def record(self, start, **seconds):
        return self.write(start, self.signal(**seconds))

    def run(self, **options):
        model = None if self.state.exists() else self.model
        options = {
            "model": model,
            "settle": 0,
            "alarm_after": 2,
            "clear_after": 3,
        } | options
        return WatchedFolder(self.folder, self.state, **options).run()

    def table(self, name="blocks"):
        return pd.read_csv(self.state / f"{name}.csv")


@pytest.fixture
def unit(tmp_path, model, survey):
    return Unit(tmp_path, model, survey)


def test_an_alarm_between_two_runs_is_reported_once_with_its_times(unit, shell):
    save_model(unit.model, "unit.skops")
    line = "monitor logger --state state --settle 0 --alarm-after 2 --clear-after 3"
    unit.record(0, healthy=2, cavitating=6)
    unit.record(8, healthy=5)
    result = shell(f"{line} --model unit.skops --exit-code --json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["status"], found["alarm"]) == (3, "alarm", False)
    (event,) = found["run"]["events"]
    assert (event["start"], event["end"]) == (at(2).isoformat(), at(10).isoformat())
    assert (event["kind"], event["level"]) == ("cavitation", "alarm")
    assert found["events"] == [event]
    assert unit.table("events").to_dict("records") == [pytest.approx(event)]
    table = unit.table()
    assert table["start"].tolist() == [at(n).isoformat() for n in range(13)]
    assert table["time"].tolist() == [*range(8), *range(5)]

    assert shell(f"{line} --exit-code").exit_code == 0
    unit.record(13, cavitating=3)
    assert shell(line).exit_code == 0
    # Nothing is new, but the alarm is still on.
    assert shell(f"{line} --exit-code").exit_code == 3


def test_a_late_file_does_not_clear_a_live_alarm(unit):
    unit.record(60, cavitating=4)
    before = unit.run().events
    unit.record(0, healthy=8)
    run = unit.run()
    assert (run.exit_code, run.totals["alarm"], run.totals["n_alarms"]) == (3, True, 1)
    pd.testing.assert_frame_equal(run.events, before)
    assert load_model(unit.state / "monitor.skops").alarm_


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [4, 0, 3, 1, 2]])
def test_events_and_blocks_equal_those_of_one_stream(order, unit):
    signal = np.vstack(
        [
            unit.signal(healthy=1, cavitating=1),
            unit.signal(healthy=2, cavitating=7),
            unit.signal(healthy=6, cavitating=3),
        ]
    )
    signal[7000:10_000, 1] = signal[19_000:, 2] = np.nan
    monitor = CavitationMonitor(unit.model, FS, alarm_after=2, clear_after=3)
    blocks = monitor.update(signal, time=NOON)
    expected = monitor.events(blocks)
    assert expected["level"].tolist().count("alarm") == 2
    edges = [0, 5, 8, 12, 18, 20]
    for i in order:
        unit.write(edges[i], signal[FS * edges[i] : FS * edges[i + 1]])
        run = unit.run()

    table, events = unit.table().sort_values("start"), unit.table("events")
    for name in ("label", "alarm", "distance"):
        assert_allclose(table[name], blocks[name], rtol=1e-9)
    for name in ("start", "end"):
        assert pd.to_datetime(events[name]).tolist() == expected[name].tolist()
    for name in ("source", "kind", "level", "message"):
        assert events[name].tolist() == expected[name].tolist()
    assert_allclose(events[["value", "expected"]], expected[["value", "expected"]])
    assert (run.totals["n_alarms"], run.totals["alarm"]) == (2, True)


def test_the_files_own_time_comes_first_and_orders_a_continuous_stream(unit):
    signal = unit.signal(healthy=7)
    for name, first, last in (("b", 0, 1500), ("a", 1500, 3000), ("c", 5000, 7000)):
        stamp = at(first / FS).to_datetime64().astype("M8[us]")
        properties = {"wf_increment": 1 / FS, "wf_start_time": stamp}
        with TdmsWriter(unit.folder / f"{name}_2020-01-01.tdms") as writer:
            parts = enumerate(signal[first:last].T)
            writer.write_segment(
                [ChannelObject("unit", f"s{i}", x, properties) for i, x in parts]
            )
    unit.run(continuous=True, timezone="Europe/Zagreb")
    table = unit.table()
    assert table["start"].tolist() == [f"2025-03-01T13:00:0{n}+01:00" for n in "01256"]
    assert table["after_gap"].tolist() == [False, False, False, True, False]


def test_files_that_are_named_by_the_day_follow_one_another(unit):
    np.save(unit.folder / "2025-03-01_run1.npy", unit.signal(cavitating=3))
    np.save(unit.folder / "2025-03-01_run2.npy", unit.signal(healthy=4))
    run = unit.run()
    assert run.warnings == []
    assert unit.table()["start"].str[-2:].tolist() == [f"0{n}" for n in range(7)]


def test_a_dead_logger_is_an_event_until_data_comes(unit, monkeypatch):
    unit.record(0, healthy=4)
    noon = NOON.tz_localize("Asia/Tokyo").timestamp()

    def run_at(seconds, **options):
        monkeypatch.setattr(time, "time", lambda: noon + seconds)
        return unit.run(**options)

    assert run_at(500, stale_after=600, timezone="Asia/Tokyo").exit_code == 0
    first, second = run_at(700), run_at(900)
    assert (second.exit_code, second.status, second.state) == (4, "unknown", "no data")
    assert second.events["kind"].tolist() == ["no data"]
    assert second.events["id"].tolist() == first.events["id"].tolist()
    unit.record(950, healthy=4)
    run = run_at(1000)
    assert run.exit_code == 0
    assert run.events.loc[0, ["start", "end"]].tolist() == [
        at(seconds).tz_localize("Asia/Tokyo") for seconds in (4, 950)
    ]


def test_files_without_a_time_are_as_old_as_their_date_on_disk(unit):
    np.save(unit.folder / "a.npy", unit.signal(healthy=2))
    os.utime(unit.folder / "a.npy", (time.time() - 1000,) * 2)
    assert unit.run(stale_after=2000).exit_code == 0
    assert unit.run(stale_after=500).exit_code == 4
    assert unit.run(stale_after=0).exit_code == 0


def test_a_stopped_unit_is_at_standstill_and_its_alarm_ends(unit):
    unit.record(0, cavitating=3)
    unit.run()
    level = 0.003 * unit.signal(healthy=1).std(axis=0)
    unit.write(3, np.random.default_rng(0).normal(0, level, (6 * FS, 4)))
    run = unit.run()
    assert (run.n_standstill, run.n_unscored, run.totals["alarm"]) == (6, 0, False)
    assert run.events["kind"].tolist() == ["cavitation"]
    run = unit.run()
    assert (run.status, run.state, run.exit_code) == ("ok", "standstill", 0)


def test_an_empty_column_is_a_missing_sensor(unit):
    for name in ("a.csv", "b.csv"):
        frame = pd.DataFrame(unit.signal(healthy=2), columns=list("wxyz"))
        frame["x"] = frame["x"] if name == "a.csv" else np.nan
        frame.to_csv(unit.folder / name, index=False)
        run = unit.run()
    assert unit.table()["status"].tolist() == ["healthy"] * 2 + ["missing"] * 2
    assert run.events[["kind", "source"]].to_numpy().tolist() == [["sensor", "x"]]
    assert (run.failed, run.exit_code, run.state) == ({}, 4, "not judged")
    run = unit.run()
    assert (run.exit_code, run.status) == (0, "unknown")


def test_the_samples_of_a_comtrade_recording_are_no_file_of_their_own(tmp_path):
    for name in ("a.CFG", "a.DAT", "b.dat"):
        (tmp_path / name).touch()
    assert [path.name for path in list_recordings(tmp_path)] == ["a.CFG", "b.dat"]


def test_a_file_that_fails_is_news_once(unit):
    unit.record(0, healthy=2)
    (unit.folder / "broken.npy").write_bytes(b"\x93NUMPY")
    assert [unit.run().exit_code for _ in range(2)] == [4, 0]


def test_a_restored_backup_repeats_no_row_and_no_event(unit, tmp_path):
    unit.record(0, healthy=3)
    unit.run()
    shutil.copy(unit.state / "state.sqlite", tmp_path / "backup")
    unit.record(3, cavitating=4)
    unit.run()
    table, events = unit.table(), unit.table("events")
    shutil.copy(tmp_path / "backup", unit.state / "state.sqlite")
    assert "older than blocks.csv" in unit.run().warnings[0]
    pd.testing.assert_frame_equal(unit.table(), table)
    pd.testing.assert_frame_equal(unit.table("events"), events)
    aside = pd.read_csv(unit.state / "blocks.csv.after-backup-1")
    assert aside["block"].tolist() == [3, 4, 5, 6]
    assert len(pd.read_csv(unit.state / "events.csv.after-backup-1")) == 1


PROGRAM = """
import pathlib, sys
log, refusal = map(pathlib.Path, sys.argv[1:])
print("this must not reach the JSON")
if refusal.exists():
    sys.exit("the server is down")
with log.open("a") as file:
    file.write(sys.stdin.read())
"""


def test_a_program_gets_each_event_until_it_has_taken_it(unit, shell):
    Path("tell.py").write_text(PROGRAM)
    log, refusal = Path("log; $(x).txt"), Path("refuse")
    command = shlex.join(
        [sys.executable, "-I", "-S", "tell.py", str(log), str(refusal)]
    )
    unit.record(0, cavitating=3)
    refusal.touch()
    run = unit.run(on_event=command)
    assert (run.n_undelivered, run.exit_code) == (1, 3)
    assert "the server is down" in run.warnings[0]
    refusal.unlink()
    assert shell.summary("monitor logger --state state")["run"]["n_undelivered"] == 0
    unit.record(3, cavitating=1)
    unit.run()
    unit.record(4, healthy=4)
    unit.run()
    began, ended = map(json.loads, log.read_text().splitlines())
    assert began["id"] == ended["id"] == run.events["id"][0]
    assert (began["change"], began["end"], began["unit"]) == ("new", None, "state")
    assert (ended["change"], ended["end"]) == ("ended", at(6).isoformat())


def test_a_program_that_hangs_or_is_absent_stops_nothing(unit, monkeypatch):
    monkeypatch.setattr(_delivery, "_TIMEOUT_SECONDS", 0.05)
    unit.record(0, cavitating=3)
    hanging = [sys.executable, "-c", "import time; time.sleep(30)"]
    assert "had not finished" in unit.run(on_event=hanging).warnings[0]
    assert unit.run(on_event=str(unit.folder / "absent")).n_undelivered == 1


def test_an_interrupted_run_leaves_its_events_to_the_next(unit):
    def interrupt(event):
        raise KeyboardInterrupt

    unit.record(0, cavitating=3, healthy=4)
    with pytest.raises(KeyboardInterrupt):
        unit.run(on_event=interrupt)
    told = []
    run = unit.run(on_event=told.append)
    assert (run.scored, run.exit_code) == ([], 3)
    assert [event["id"] for event in told] == run.events["id"].tolist()


def test_an_event_that_late_data_joins_to_another_is_withdrawn(unit):
    told = []
    unit.record(0, cavitating=1, healthy=1)
    unit.record(4, cavitating=2)
    unit.run(on_event=told.append)
    np.save(unit.folder / "20250301_115958.npy", unit.signal(cavitating=2))
    unit.run(on_event=told.append)
    changes = [(event["change"], event["level"]) for event in told]
    assert changes[2:] == [("changed", "alarm"), ("withdrawn", "alarm")]
    assert unit.table("events")["id"].tolist() == [told[0]["id"]]


def test_a_new_model_keeps_the_totals_and_the_alarm(unit, ramp):
    unit.record(0, cavitating=3)
    before = unit.run()
    other = make_cavitation_pipeline(FS, [(50, 90)])
    other.fit(make_blocks(ramp.signal, FS, 0.5))
    signal = unit.record(3, cavitating=2)
    path = next(unit.folder.glob("*120000.npy"))
    path.rename(path.with_name("renamed.npy"))
    run = unit.run(model=other)
    added = 0.5 * other.transform(make_blocks(signal, FS, 0.5))["intensity"].sum()
    assert_allclose(
        run.totals["total_intensity"], before.totals["total_intensity"] + added
    )
    assert (run.totals["n_blocks"], list(run.repeated)) == (7, ["renamed.npy"])
    assert run.events["id"].tolist() == before.events["id"].tolist()
    assert unit.run(model=other).warnings == []


def test_a_state_whose_model_no_longer_loads_takes_a_new_one(unit, monkeypatch):
    unit.record(0, cavitating=3)
    before = unit.run().totals
    with monkeypatch.context() as patch:
        # As if the class had been stored by a release whose format was dropped.
        patch.setattr(type(unit.model[-1]), "_format_version", 99)
        unit.run(alarm_after=1)
    with pytest.raises(ValueError, match="give a new model="):
        unit.run()
    after = unit.run(model=unit.model).totals
    assert (after["total_intensity"], after["alarm"]) == (
        before["total_intensity"],
        True,
    )


@pytest.mark.parametrize("name", ["separate", "continuous"])
def test_a_state_of_the_first_release_goes_on_as_that_release_did(name, shell):
    shutil.copytree(SAMPLES / "states" / name, name)
    shutil.copytree(SAMPLES / "logger", "logger")
    expected = json.loads((SAMPLES / "expected.json").read_text())[name]
    model = (
        SAMPLES
        / "models"
        / ("survey.skops" if name == "continuous" else "installed.skops")
    )
    found = shell.summary(f"monitor logger --state {name} --settle 0", "--model", model)
    assert found["run"]["scored"] == ["4.npy"]
    assert not any("new model" in warning for warning in found["run"]["warnings"])
    for key in ("n_blocks", "total_intensity", "alarm", "n_alarms"):
        assert found[key] == pytest.approx(expected[key])
    assert found["summary"] == [pytest.approx(row) for row in expected["summary"]]
    (event,) = found["events"]
    assert (event["level"], event["end"]) == ("alarm", None)
    Path("expected.csv").write_text(expected["blocks"])
    table, old = pd.read_csv(f"{name}/blocks.csv"), pd.read_csv("expected.csv")
    assert list(table) == [*old, "start"]
    pd.testing.assert_frame_equal(table[list(old)], old)


@pytest.mark.filterwarnings("ignore:.* was written with ")
def test_a_late_file_does_not_clear_the_alarm_of_a_migrated_state(tmp_path):
    state = shutil.copytree(SAMPLES / "states" / "separate", tmp_path / "state")
    with closing(sqlite3.connect(state / "state.sqlite")) as database, database:
        database.execute("UPDATE recordings SET name = '20250301_120000.npy'")
    quiet = np.load(SAMPLES / "logger" / "2.npy")[300:]
    np.save(tmp_path / "20250301_110000.npy", quiet)
    folder = WatchedFolder(tmp_path, state, settle=0)
    assert folder.run().totals["alarm"]
    np.save(tmp_path / "20250301_130000.npy", quiet[10:])
    run = folder.run()
    assert (run.totals["alarm"], run.totals["n_alarms"]) == (False, 2)
    assert run.events["end"].tolist() == [at(3601)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stale_after": -1}, "stale_after= takes"),
        ({"timezone": "Mars/Olympus"}, "not a zone"),
        ({"on_event": "mail 'x"}, "cannot be split"),
        ({"dayfirst": True}, "does not apply to a model of cavitation"),
        ({"model": {"command": "steady"}}, "holds no detector"),
        ({"model": None}, "holds no state yet"),
    ],
)
def test_bad_options_are_refused(options, message, unit):
    with pytest.raises(ValueError, match=message):
        unit.run(**options)


@pytest.mark.parametrize("time", ["_0000", "T000000", " 00-00-00", ""])
def test_a_file_of_midnight_is_as_old_as_its_name_says(unit, time):
    today = pd.Timestamp.now().normalize()
    np.save(unit.folder / f"{today:%Y-%m-%d}{time}.npy", unit.signal(healthy=2))
    run = unit.run()
    # Only a name without a time leaves the hour to the file's date on disk.
    since_midnight = pd.Timestamp.now().to_pydatetime().timestamp()
    since_midnight -= today.to_pydatetime().timestamp()
    assert_allclose(run.totals["data_age"], since_midnight if time else 0, atol=60)


@pytest.mark.parametrize("fault", ["weak", "gain", "hum", "swapped"])
def test_a_sensor_fault_is_an_event_and_leaves_the_alarm_on(unit, fault):
    signal, mains = unit.signal(healthy=5), np.sin(np.pi * np.arange(5 * FS) / 10)
    humming = signal.copy()
    humming[:, 1] = signal[:, 1].std() * mains + signal[:, 1] / 100
    spoiled = {
        "weak": signal / 10,
        "gain": signal * [1, 10, 1, 1],
        "hum": humming,
        "swapped": signal[:, ::-1],
    }
    unit.record(0, cavitating=3)
    unit.write(60, spoiled[fault])
    run = unit.run()
    assert (run.exit_code, run.state, run.totals["alarm"]) == (3, "not judged", True)
    assert run.events["kind"].tolist() == ["cavitation", "sensor"]
    assert unit.table()["status"][3:].tolist() == [fault] * 5


def test_the_finding_tells_of_the_newest_of_like_events(unit):
    for start, channel in [(0, 0), (120, 1)]:
        signal = unit.signal(healthy=3)
        signal[:FS, channel] = 0.0
        unit.write(start, signal)
    finding = unit.run().finding
    assert finding.startswith("At 2025-03-01 12:02: ")
    assert "ch1" in finding
