import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

from skhydro import make_blocks, make_cavitation_pipeline
from skhydro.cli._monitor import monitor as command
from skhydro.io import load_model, save_model
from skhydro.monitoring import CavitationMonitor
from skhydro.monitoring._folder import _run as _monitor_run
from skhydro.monitoring._folder import _store as _monitor_store
from skhydro.monitoring._folder import _table
from skhydro.monitoring._folder._file import RecordingWatcher

FS = 1000


@pytest.fixture(scope="module")
def model(ramp):
    return make_cavitation_pipeline(FS, [(3, 30), (50, 90)]).fit(ramp.blocks)


@pytest.fixture(scope="module")
def model_file(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "unit.skops"
    save_model(model, path)
    return path


@pytest.fixture(scope="module")
def signal(survey):
    """Return 4 s without cavitation, and then 60 s with it."""
    return survey.signal[236_000:300_000]


class Plant:
    """A logger's folder, a state folder, and the command between them."""

    def __init__(self, root, model, model_file):
        self.folder, self.state = root / "logger", root / "state"
        self.model, self.model_file = model, model_file
        self.folder.mkdir()

    def write(self, name, signal):
        path = self.folder / name
        if path.suffix == ".csv":
            signal.to_csv(path, index=False)
        else:
            np.save(path, signal)
        os.utime(path, (time.time() - 100,) * 2)
        return path

    def arguments(self, *options):
        given = [self.folder, "--state", self.state, "--model", self.model_file]
        return [str(argument) for argument in (*given, *options)]

    def invoke(self, *options):
        arguments = self.arguments(*options)
        return CliRunner().invoke(command, arguments, catch_exceptions=False)

    def run(self, *options):
        result = self.invoke("--json", *options)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    def table(self):
        return pd.read_csv(self.state / "blocks.csv")

    def assert_counted_once(self, *recordings):
        blocks = np.vstack([make_blocks(recording, FS) for recording in recordings])
        expected, table = self.model.transform(blocks), self.table()
        assert_array_equal(table["block"], range(len(blocks)))
        assert_allclose(table[list(expected)], expected, rtol=1e-9)
        stored = load_model(self.state / "monitor.skops")
        assert stored.n_blocks_ == len(blocks)
        assert_allclose(stored.total_intensity_, expected["intensity"].sum(), rtol=1e-9)


@pytest.fixture
def plant(tmp_path, model, model_file):
    return Plant(tmp_path, model, model_file)


def test_each_run_takes_the_new_files(plant, signal):
    parts = np.split(signal[:20_000], [5500, 9000, 12_000])
    plant.write("run10.npy", parts[1])
    plant.write("run2.npy", parts[0])
    first = plant.run()
    assert first["run"]["scored"] == ["run2.npy", "run10.npy"]
    assert (first["n_blocks"], first["alarm"]) == (8, False)

    plant.write("run11.npy", parts[2])
    plant.write("=run12.npy", parts[3])
    arguments = [str(plant.folder), "--state", str(plant.state)]
    text = CliRunner().invoke(command, arguments).stdout
    assert "2 files with 11 blocks" in text
    assert "Alarm: ON" in text
    assert plant.run()["run"]["scored"] == []
    plant.assert_counted_once(parts[0], parts[1], parts[3], parts[2])
    table = plant.table()
    assert_array_equal(table["time"], table.groupby("file").cumcount())
    assert not table["file"].str.startswith("=").any()


def test_renamed_touched_and_copied_files_count_once(plant, signal):
    first, second = signal[:6000], signal[6000:9000]
    path = plant.write("a.npy", first)
    plant.write("b.npy", second)
    plant.run()
    shutil.copy2(path, plant.folder / "copy.npy")
    path.rename(plant.folder / "moved.npy")
    os.utime(plant.folder / "b.npy", (1e9, 1e9))
    repeated = {"b.npy": "b.npy", "copy.npy": "a.npy", "moved.npy": "a.npy"}
    assert plant.run()["run"]["repeated"] == repeated
    assert plant.run()["run"]["repeated"] == {}

    # A logger that always writes to one name.
    plant.write("b.npy", signal[9000:12_000])
    plant.run()
    plant.assert_counted_once(first, second, signal[9000:12_000])


def test_a_file_that_grows_counts_once(plant, signal):
    other = signal[20_000:22_000]
    plant.write("a.npy", signal[:3500])
    plant.run()
    plant.write("a.npy", signal[:6500])
    plant.write("b.npy", other)
    plant.run()
    (plant.folder / "a.npy").unlink()
    plant.write("finished.npy", signal[:9000])
    plant.write("half copied.npy", signal[:8000])
    assert "starts like finished.npy" in plant.run()["run"]["failed"]["half copied.npy"]
    plant.assert_counted_once(signal[:6000], other, signal[6000:9000])
    assert_array_equal(plant.table().query("file != 'b.npy'")["time"], range(9))


def test_every_file_of_a_dead_logger_counts(plant):
    for name in ("a.npy", "b.npy", "c.npy"):
        plant.write(name, np.zeros((2000, 4)))
    assert plant.run()["run"]["n_unscored"] == 6
    assert set(plant.table()["status"]) == {"flat"}

    (plant.folder / "a.npy").rename(plant.folder / "renamed.npy")
    assert list(plant.run()["run"]["repeated"]) == ["renamed.npy"]
    # Counted files are cleared away, and then a name is used again.
    for path in plant.folder.iterdir():
        path.unlink()
    for _ in range(2):
        plant.write("d.npy", np.zeros((2000, 4)))
        assert plant.run()["run"]["n_unscored"] == 2
    plant.write("d.npy", np.zeros((5000, 4)))
    assert plant.run()["run"]["n_unscored"] == 3


def test_a_replaced_file_counts_though_size_and_date_stay(plant, signal, monkeypatch):
    parts = signal[:3000], signal[3000:6000]
    for part in parts:
        path = plant.write("latest.npy", part)
        os.utime(path, (1e9, 1e9))
        plant.run()
    plant.assert_counted_once(*parts)
    path.chmod(0o400)
    monkeypatch.setattr(RecordingWatcher, "read", None)
    assert plant.run()["run"]["failed"] == {}


def test_text_that_stops_within_a_number_loses_nothing(plant, signal):
    path = plant.write("a.csv", pd.DataFrame(signal[:5000], columns=list("wxyz")))
    whole = path.read_bytes()
    stalled = b"\n".join(whole.split(b"\n")[:2001])[:-6]
    for age, waiting in ((100, ["a.csv"]), (1000, [])):
        path.write_bytes(stalled)
        os.utime(path, (time.time() - age,) * 2)
        assert plant.run()["run"]["waiting"] == waiting
    path.write_bytes(whole)
    assert plant.run("--settle", 0)["run"]["n_blocks"] == 3
    expected = plant.model.transform(make_blocks(signal[:5000], FS))["distance"]
    assert_allclose(plant.table()["distance"], expected, rtol=1e-6)


def test_a_file_that_is_being_written_waits(plant, signal, monkeypatch):
    plant.write("a.npy", signal[:3000])
    plant.write("b.npy", signal[3000:5000]).touch()
    score_file = RecordingWatcher.read

    def write_meanwhile(*arguments):
        scored = score_file(*arguments)
        plant.write("a.npy", signal[10_000:14_000])
        return scored

    with monkeypatch.context() as patch:
        patch.setattr(RecordingWatcher, "read", write_meanwhile)
        patch.setattr(_monitor_run, "_LONGEST_PAUSE", 0)
        assert plant.run("--settle", 50)["run"]["waiting"] == ["a.npy", "b.npy"]
    plant.run("--settle", 0.1)
    plant.assert_counted_once(signal[10_000:14_000], signal[3000:5000])


def test_a_bad_file_adds_nothing_until_it_is_repaired(plant, signal, monkeypatch):
    monkeypatch.setattr("skhydro.io._sources.PIECE_SAMPLES", 2000)
    frame = pd.DataFrame(signal[:8000], columns=list("wxyz"))
    plant.write("b.npy", signal[8000:11_000])
    cut = plant.write("a.npy", signal[:8000])
    cut.write_bytes(cut.read_bytes()[:-1000])
    (plant.folder / "b.tdms_index").touch()
    (plant.folder / ".hidden").touch()
    result = plant.invoke("--settle", 0)
    assert result.exit_code == 0
    assert result.stderr.startswith("Failed: a.npy: ")
    assert result.stderr.count("\n") == 1
    cut.unlink()
    plant.write("a.csv", frame)
    plant.run()
    plant.assert_counted_once(signal[8000:11_000], signal[:8000])


def test_continuous_files_make_one_stream_until_one_is_bad(plant, signal):
    for i, part in enumerate(np.split(signal[:12_500], 5)):
        plant.write(f"{i}.npy", part[:, :3] if i == 3 else part)
        summary = plant.run(*["--continuous"] * (i == 0))
    plant.assert_counted_once(signal[:7500], signal[10_000:12_500])
    table = plant.table()
    assert table["after_gap"].tolist() == [False] * 7 + [True, False]
    assert table["time"].tolist() == [0, 1, -0.5, 0.5, 1.5, 0, 1, 0, 1]
    assert summary["summary"][-1]["count"] == 1


def test_channels_and_load_are_read_by_name(plant, model, survey, tmp_path):
    plant.model_file = tmp_path / "trained.skops"
    settings = {"fs": 1000.0, "duration": 1.0, "channels": survey.channels}
    stored = {"command": "cavitation", "model": model, "settings": settings}
    save_model(stored, plant.model_file)
    parts = survey.signal[:2000], survey.signal[290_000:293_000]
    for name, part, load in zip(("a.csv", "b.csv"), parts, (5, 65), strict=True):
        frame = pd.DataFrame(part, columns=survey.channels).assign(MW=load, oil=40.0)
        plant.write(name, frame.iloc[:, ::-1] if load == 65 else frame)
    summary = plant.run("--load-channel", "MW", "--load-step", 10, "--alarm-after", 3)
    plant.assert_counted_once(*parts)
    ranges = pd.DataFrame(summary["load_ranges"])
    assert ranges[["from", "to"]].to_numpy().tolist() == [[0, 10], [60, 70]]
    assert_allclose(ranges["intensity"], [0, summary["total_intensity"]])
    assert summary["alarm"]


def test_another_unit_needs_a_recalibration(plant, signal, ramp, tmp_path):
    def table(samples, unit):
        return pd.DataFrame(samples, columns=[list("wxyz"), [unit] * 4])

    plant.write("a.csv", table(signal[:5000], "um"))
    plant.write("b.csv", table(signal[5000:7000] / 1000, "mm"))
    assert "Its units are ['mm'" in plant.run()["run"]["failed"]["b.csv"]
    table(ramp.signal / 1000, "mm").to_csv(tmp_path / "ramp.csv", index=False)
    plant.run("--recalibrate", tmp_path / "ramp.csv")
    assert plant.run()["run"]["scored"] == ["b.csv"]
    distance = plant.model.transform(make_blocks(signal[:7000], FS))["distance"]
    assert_allclose(plant.table()["distance"], distance, rtol=1e-6)


def test_recalibration_keeps_the_total_and_happens_once(plant, ramp, signal, tmp_path):
    plant.write("a.npy", signal[:6000])
    before = plant.run()
    plant.write("b.npy", 3 * signal[:6000])
    np.save(tmp_path / "ramp.npy", 3 * ramp.signal)
    after = plant.run("--recalibrate", tmp_path / "ramp.npy")
    assert after["total_intensity"] == before["total_intensity"]
    assert (
        "already calibrated"
        in plant.invoke("--recalibrate", tmp_path / "ramp.npy").stderr
    )

    summary = plant.run()
    (record,) = summary["recalibrations"]
    assert (record["ramp"], record["block"]) == ("ramp.npy", 6)
    assert record["baseline_shift"] > record["old_threshold"]
    assert_allclose(summary["total_intensity"], 2 * before["total_intensity"])


def test_a_wrong_start_leaves_no_state(plant, signal):
    plant.write("a.npy", signal[:3000])
    with pytest.raises(ValueError, match="built for 1000 Hz"):
        plant.run("--fs", 2000)
    with pytest.raises(ValueError, match="lowest, highest"):
        plant.run("--sensor-range", 5, -5)
    with pytest.raises(ValueError, match="No file could be scored"):
        plant.run("--channels", "a,b")
    plant.run()
    plant.assert_counted_once(signal[:3000])

    with pytest.raises(ValueError, match="load_step cannot change"):
        plant.run("--load-step", 1)


def test_a_lost_or_damaged_database_is_refused(plant, signal):
    plant.write("a.npy", signal[:3000])
    plant.run()
    (plant.state / "state.sqlite").write_bytes(b"no database" * 1000)
    with pytest.raises(OSError, match="restore the folder"):
        plant.run()
    (plant.state / "state.sqlite").unlink()
    with pytest.raises(ValueError, match="would be written again"):
        plant.run()
    assert len(plant.table()) == 3


def test_the_table_can_be_rotated_and_can_lie_among_the_recordings(plant, signal):
    plant.state = plant.folder
    plant.write("a.npy", signal[:3000])
    plant.run()
    (plant.state / "blocks.csv").rename(plant.state / "blocks.csv.1")
    plant.write("b.npy", signal[3000:5000])
    assert plant.run("--settle", 0)["run"]["failed"] == {}
    assert plant.table()["block"].tolist() == [3, 4]


@pytest.mark.parametrize("tail", [b"", b"\0" * 40], ids=["full disk", "power cut"])
def test_a_half_written_table_is_completed(tail, plant, signal, monkeypatch):
    def write_half(path, start, header, rows):
        path.write_bytes(header + rows[: len(rows) // 2] + tail)
        raise OSError(28, "No space left on device")

    plant.write("a.npy", signal[:6000])
    with monkeypatch.context() as patch:
        patch.setattr(_table, "append_once", write_half)
        with pytest.raises(OSError, match="No space"):
            plant.run()
    plant.run()
    plant.assert_counted_once(signal[:6000])


@pytest.mark.parametrize("most_bytes", [100, 15_000, 45_000])
def test_a_full_disk_loses_nothing(most_bytes, plant, signal, monkeypatch):
    resource = pytest.importorskip("resource")
    # Python would leave bytecode that is cut short by the limit.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    plant.write("a.npy", signal[:3000])
    plant.run()
    plant.write("b.npy", signal[3000:6900])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
    try:
        with pytest.raises(OSError, match=r"too large|disk"):
            plant.run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    plant.run()
    plant.assert_counted_once(signal[:6000])


# Runs are forked from one process that has the libraries. It takes a line of arguments
# for each experiment, and answers with the exit codes of the runs.
FORKER = """
import functools, itertools, json, os, signal, sqlite3, sys
import skops.io
from skhydro.cli import _monitor
from skhydro.monitoring._folder import _run as _monitor_run, _store as _monitor_store

def die_if(condition):
    if condition:
        os.kill(os.getpid(), signal.SIGKILL)

def die_at(step):
    # The steps are the points at which a change becomes lasting.
    points = itertools.count()

    class Connection(sqlite3.Connection):
        def commit(self):
            die_if(next(points) == step)
            super().commit()
            die_if(next(points) == step)

    sqlite3.connect = functools.partial(sqlite3.connect, factory=Connection)
    replace = os.replace
    os.replace = lambda *paths: die_if(next(points) == step) or replace(*paths)

def die_after(n_blocks):
    commit = _monitor_store.Store.commit
    _monitor_store.Store.commit = lambda store, model=None: (
        commit(store, model) or die_if(model and store.notes["n_blocks"] == n_blocks)
    )

_monitor_run._COMMIT_SECONDS = 0
for line in sys.stdin:
    n_runs, death, when, arguments = json.loads(line)
    for _ in range(n_runs):
        if os.fork() == 0:
            try:
                globals()[death](when)
                _monitor.monitor(arguments)
            except SystemExit as end:
                sys.stdout.flush()
                os._exit(end.code)
    codes = [os.waitstatus_to_exitcode(os.wait()[1]) for _ in range(n_runs)]
    print("codes", sorted(codes), flush=True)
"""


@pytest.fixture(scope="module")
def fork_runs():
    """Return a function that starts runs together, for their exit codes and output."""
    if not hasattr(os, "fork"):
        pytest.skip("needs fork")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", FORKER], **pipes) as forker:

        def run(*experiment):
            print(json.dumps(experiment), file=forker.stdin, flush=True)
            output = ""
            for line in forker.stdout:
                if line.startswith("codes"):
                    return json.loads(line.removeprefix("codes")), output
                output += line
            pytest.fail("The process that forks the runs has ended.")

        yield run


@pytest.mark.study
def test_a_kill_at_any_step_neither_loses_nor_repeats_a_block(plant, signal, fork_runs):
    parts = signal[:5500], signal[5500:9000]
    for i, part in enumerate(parts):
        plant.write(f"{i}.npy", part)
    left = []
    for step in itertools.count():
        plant.state = plant.state.with_name(f"state{step}")
        (code,), _ = fork_runs(1, "die_at", step, plant.arguments())
        left.append(plant.run()["run"]["n_blocks"])
        plant.assert_counted_once(*parts)
        assert not list(plant.state.glob(".*"))
        if code != -9:
            break
    assert code == 0
    assert len(left) > 10
    assert set(left) == {8, 3, 0}


def test_runs_at_once_of_which_one_is_killed_count_each_block_once(
    plant, signal, fork_runs
):
    parts = np.split(signal[:10_000], 5)
    for i, part in enumerate(parts):
        plant.write(f"{i}.npy", part)
    # The first to get the state is killed as it commits its second file.
    codes, output = fork_runs(3, "die_after", 4, plant.arguments())
    assert codes == [-9, 0, 0]
    assert sorted(re.findall(r"This run: (\d+) files", output)) == ["0", "3"]
    plant.assert_counted_once(*parts)


def test_a_run_gives_up_on_a_state_that_stays_in_use(plant, signal):
    plant.write("a.npy", signal[:3000])
    with _monitor_store.open_store(plant.state, 0):  # noqa: SIM117
        with pytest.raises(OSError, match="Another run"):
            plant.run("--wait", 0)
    assert not (plant.state / "blocks.csv").exists()


def test_the_help_states_the_monitors_defaults():
    text = " ".join(CliRunner().invoke(command, ["--help"]).stdout.split())
    assert "skhydro monitor logger/unit3 --state unit3 --model" in text
    defaults = CavitationMonitor()
    assert f"raise the alarm. Default: {defaults.alarm_after:g}." in text
    assert f"clear it. Default: {defaults.clear_after:g}." in text
    assert f"load range. Default: {defaults.load_step:g}." in text


def test_the_manuals_command_for_the_monitor(shell, ramp, survey):
    shell.record(
        "ramp.tdms", ramp.fs, dict(zip(ramp.channels, ramp.signal.T, strict=True))
    )
    channels = dict(zip(survey.channels, survey.signal.T, strict=True))
    shell.record(
        "june/1.tdms", survey.fs, channels | {"MW": survey.load.repeat(survey.fs)}
    )
    shell.summary("cavitation ramp.tdms --band 50-90 --save-model unit3.skops")
    applied = shell.summary("cavitation june --model unit3.skops")

    first, from_cron = (
        line.replace("/data/unit3", "june").replace("/var/lib/", "")
        for line in shell.documented("deployment.md", "monitor")
    )
    for line in (first, from_cron):
        total = shell.summary(line)["total_intensity"]
        assert total == pytest.approx(applied["total_intensity"])
