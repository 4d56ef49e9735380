"""Every kind of model in a watched folder gives what it gives on the whole record."""

import itertools
import json
import os
import signal
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import skhydro as sk
from skhydro.damage import OnsetDetector
from skhydro.datasets._health_history import make_health_history
from skhydro.health import NormalBehaviourModel
from skhydro.monitoring import WatchedFolder
from skhydro.monitoring._folder import _run
from skhydro.reports import report_damage, report_orbit

pytestmark = pytest.mark.filterwarnings("ignore::skhydro.exceptions.SkhydroWarning")
NOON = pd.Timestamp("2025-03-01 12:00")
KINDS = ["cavitation", "health", "orbit", "damage"]


class Case(NamedTuple):
    """A model, the contents of its files by name, and its answer for all at once."""

    model: Any
    files: dict
    labels: pd.Series
    events: pd.DataFrame
    options: dict = {}


def as_files(blocks, times, edges):
    return {
        f"{times[first]:%Y%m%d_%H%M%S}.npy": np.hstack(blocks[first:last]).T
        for first, last in itertools.pairwise(edges)
    }


@cache
def cavitation():
    ramp = sk.make_ramp(fs=1000, random_state=0)
    model = sk.make_cavitation_pipeline(1000, [(3, 30), (50, 90)]).fit(ramp.blocks)
    data = sk.make_survey(fs=1000, loads=[30, 65, 30, 65], duration=5, random_state=1)
    options = {"alarm_after": 2, "clear_after": 2}
    monitor = sk.CavitationMonitor(model, 1000, **options)
    rows = monitor.update(data.signal, time=NOON)
    files = as_files(data.blocks, rows["time"], [0, 6, 9, 16, 20])
    return Case(
        model, files, rows.set_index("time")["label"], monitor.events(rows), options
    )


@cache
def health():
    faults = [("step", "thrust_bearing", 38, 5.0), ("dead", "winding_u", 46)]
    data = make_health_history(days=50, interval=1800, faults=faults, random_state=0)
    healthy, later = data.history.iloc[:1440], data.history.iloc[1440:].round(3)
    later.attrs = {}
    later.loc["2024-04-11":, "thrust_bearing"] -= 5.0
    model = NormalBehaviourModel(data.tags, power="power", conditions=data.conditions)
    model.fit(healthy)
    # The exports overlap, and the second lacks a tag that a fifth brings.
    spans = [(0, 420), (300, 560), (500, 800), (799, 960)]
    files = {f"export{i}.csv": later.iloc[a:b] for i, (a, b) in enumerate(spans)}
    files["export1.csv"] = files["export1.csv"].drop(columns="oil")
    files["oil.csv"] = later[["oil"]].iloc[200:700]
    return Case(
        model, files, pd.Series(model.predict(later), later.index), model.events(later)
    )


def orbits(radii, seed):
    return np.vstack(
        [
            sk.make_orbits(
                n_blocks=n,
                fs=500,
                duration=1.0,
                ellipses={1: (r, r, 0)},
                random_state=seed + i,
            ).blocks
            for i, (n, r) in enumerate(radii)
        ]
    )


@cache
def orbit():
    model = sk.make_orbit_pipeline(500, 500, alarm=True, persistence=3)
    model.fit(orbits([(40, 40)], 0))
    blocks = orbits([(4, 40), (1, 60), (3, 40), (6, 55), (5, 40), (5, 60)], 1)
    times = pd.date_range(NOON, periods=len(blocks), freq="s")
    events = model[-1].events(model[0].transform(blocks).set_axis(times), duration=1.0)
    files = as_files(blocks, times, [0, 9, 15, 20, 24])
    return Case(model, files, pd.Series(model.predict(blocks), times), events)


@cache
def damage():
    """Snapshots of two blocks each, judged as `skhydro damage` judges them."""
    rng, seconds = np.random.default_rng(0), np.arange(2000) / 1000
    growth = np.r_[np.zeros(14), np.linspace(0.5, 3, 8)]
    times = pd.date_range(NOON, periods=len(growth), freq="D")
    files = {
        f"{time:%Y%m%d_%H%M%S}.npy": rng.normal(size=2000)
        + size * np.sin(700 * seconds)
        for time, size in zip(times, growth, strict=True)
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sk.reports.Report, "add_picture", lambda *args, **options: None)
        trained = report_damage(
            dict(list(files.items())[:13]), fs=1000, duration=1.0
        ).trained
    onset = trained["settings"]["onset"]
    levels = [onset[:-1].transform(x.reshape(2, 1, -1)) for x in files.values()]
    levels = pd.DataFrame([(part**2).mean() ** 0.5 for part in levels], times)
    labels = pd.Series(onset[-1].predict(levels), times)
    labels = pd.concat([labels, labels.shift(freq="s")]).sort_index()
    return Case(trained, files, labels, onset[-1].events(levels))


def write(folder, case, names):
    folder.mkdir(exist_ok=True)
    for name in names:
        content = case.files[name]
        if name.endswith(".npy"):
            np.save(folder / name, content)
        else:
            content.to_csv(folder / name, index_label="time")


def watch(root, case, **options):
    options = {"model": case.model, "settle": 0} | case.options | options
    return WatchedFolder(root / "files", root / "state", **options).run()


def assert_equals_the_batch(root, case):
    table = pd.read_csv(root / "state" / "blocks.csv", parse_dates=["start"])
    assert_array_equal(table["block"], range(len(case.labels)))
    table = table.sort_values("start")
    assert table["start"].tolist() == case.labels.index.tolist()
    assert_array_equal(table["label"], case.labels)
    events = pd.read_csv(root / "state" / "events.csv", parse_dates=["start", "end"])
    assert "alarm" in set(case.events["level"])
    order = ["start", "kind", "source"]
    found, expected = events.sort_values(order), case.events.sort_values(order)
    for name in ("start", "end", "source", "kind", "level", "message"):
        assert found[name].tolist() == expected[name].tolist()
    assert_allclose(found[["value", "expected"]], expected[["value", "expected"]], 1e-6)
    return events


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 0, 2, 1]], ids=["in time", "late"])
@pytest.mark.parametrize("kind", KINDS[1:])
def test_the_result_equals_the_batch_however_the_files_come(kind, order, tmp_path):
    case = globals()[kind]()
    groups = np.array_split(list(case.files)[::-1], 4)[::-1]
    if kind == "damage":
        # The watch is then open at the end of one run, and over in the next.
        groups = np.split(list(case.files), [16, 18, 20])
    for number in order:
        write(tmp_path / "files", case, groups[number])
        run = watch(tmp_path, case, model=None if number != order[0] else case.model)
        assert run.failed == {}
    assert_equals_the_batch(tmp_path, case)
    assert run.totals["kind"] == kind
    assert run.totals["n_alarms"] == (case.events["level"] == "alarm").sum()


def test_an_export_with_nothing_new_or_other_tags_adds_nothing(tmp_path):
    case, folder = health(), tmp_path / "files"
    write(folder, case, ["export0.csv"])
    watch(tmp_path, case)
    export = case.files["export0.csv"]
    export[5:50].to_csv(folder / "again.csv", index_label="time")
    export.add_prefix("unit2_").to_csv(folder / "other.csv", index_label="time")
    run = watch(tmp_path, case)
    assert (run.n_blocks, list(run.repeated)) == (0, ["again.csv"])
    assert "none of the model's tags" in run.failed["other.csv"]
    table = pd.read_csv(tmp_path / "state" / "blocks.csv")
    assert (export["power"][(table["status"] == "standstill").to_numpy()] < 10).all()
    assert "standstill" in set(table["status"])


def test_a_unit_that_has_just_started_is_warming_up_and_not_unknown(tmp_path):
    export = health().files["export0.csv"]
    start = np.flatnonzero(np.diff(export["power"] > 10, prepend=True))[1]
    case = health()._replace(files={"a.csv": export[: start + 1]})
    write(tmp_path / "files", case, case.files)
    run = watch(tmp_path, case)
    assert (run.state, run.status, run.exit_code) == ("warming up", "ok", 0)
    assert pd.read_csv(run.totals["table"])["status"].iloc[-1] == "warming up"


@pytest.mark.parametrize("edges", [[0, 160], [0, 102, 104, 120, 140, 160]])
def test_a_power_without_readings_is_an_event_that_is_delivered(edges, tmp_path):
    export, told = health().files["export0.csv"][:160].copy(), []
    export.loc[export.index[100:140], "power"] = np.nan
    files = {f"{a}.csv": export[a:b] for a, b in itertools.pairwise(edges)}
    case = health()._replace(files=files)
    for name in files:
        write(tmp_path / "files", case, [name])
        watch(tmp_path, case, on_event=told.append)
    events = pd.read_csv(
        tmp_path / "state" / "events.csv", parse_dates=["start", "end"]
    )
    (event,) = events[events["source"] == "power"].itertuples()
    # It starts once the persistence of three hours has passed.
    assert (event.start, event.end) == (export.index[106], export.index[139])
    assert event.id in {record["id"] for record in told}


def test_a_new_model_without_new_data_does_not_blame_the_logger(tmp_path):
    case = orbit()
    write(tmp_path / "files", case, list(case.files)[:1])
    watch(tmp_path, case)
    run = watch(tmp_path, case, model=clone(case.model).fit(orbits([(40, 60)], 7)))
    assert "since the model" in run.finding
    assert (run.status, run.action) == ("unknown", "Wait for the next file.")


def test_a_new_model_ends_the_old_ones_events_and_judges_what_follows(tmp_path):
    case = orbit()
    write(tmp_path / "files", case, case.files)
    assert watch(tmp_path, case).totals["alarm"]
    other = clone(case.model).fit(orbits([(40, 60)], 7))
    np.save(
        tmp_path / "files" / "20250301_120024.npy", np.hstack(orbits([(5, 60)], 8)).T
    )
    run = watch(tmp_path, case, model=other)
    totals = run.totals
    assert (totals["alarm"], totals["n_alarms"], totals["n_blocks"]) == (False, 2, 29)
    assert (run.n_unscored, run.state) == (0, "running")
    with pytest.raises(ValueError, match="its own state folder"):
        watch(tmp_path, case, model=health().model)


def test_a_stopped_shaft_and_a_dead_probe_are_no_change_of_orbit(tmp_path, shell):
    healthy = np.hstack(orbits([(60, 40)], 0)).T
    trained = report_orbit(healthy, fs=500, rpm=500, duration=1.0).trained
    blocks = orbits([(4, 40), (4, 0), (4, 40)], 5)
    blocks[8:, 1] = 0.0
    (tmp_path / "files").mkdir()
    np.save(tmp_path / "files" / "a.npy", np.hstack(blocks).T)
    run = WatchedFolder(tmp_path / "files", tmp_path / "state", trained, settle=0).run()
    assert (run.n_standstill, run.n_unscored) == (4, 4)
    assert run.events[["start", "source", "kind"]].to_numpy().tolist() == [
        [8.0, "ch1", "sensor"]
    ]


def test_an_orbit_is_judged_only_at_the_models_load_and_temperature(tmp_path, shell):
    def table(radii, load, oil):
        frame = pd.DataFrame(np.hstack(orbits(radii, len(load))).T, columns=["X", "Y"])
        return frame.assign(oil=np.repeat(oil, 500), MW=np.repeat(load, 500))

    names = {"load_channel": "MW", "temperature_channel": "oil", "channels": ["X", "Y"]}
    healthy = table([(60, 40)], [80.0] * 60, [50.0] * 60)
    trained = report_orbit(healthy, fs=500, rpm=500, duration=1.0, **names).trained
    (tmp_path / "files").mkdir()
    later = table(
        [(3, 40), (6, 60)], [80] * 3 + [40] * 3 + [80] * 3, [50] * 6 + [20] * 3
    )
    later.to_csv(tmp_path / "files" / "a.csv", index=False)
    run = WatchedFolder(tmp_path / "files", tmp_path / "state", trained, settle=0).run()
    assert pd.read_csv(run.totals["table"])["label"].tolist() == [-1] * 3 + [0] * 6


@pytest.mark.parametrize("command", ["cavitation", "orbit", "damage", "steady"])
def test_a_model_file_of_the_first_release_is_taken_if_it_detects(command, tmp_path):
    path = (
        Path(__file__).parents[1] / "stored" / "commands" / "0.1.0" / f"{command}.skops"
    )
    folder = WatchedFolder(tmp_path, tmp_path / "state", path)
    if command in ("damage", "steady"):
        with pytest.raises(ValueError, match="no detector"):
            folder.run()
    else:
        assert [folder.run().state for _ in range(2)] == ["no data"] * 2


def test_a_detector_of_onset_alone_reads_tables_of_levels(tmp_path):
    times = pd.date_range(NOON, periods=30, freq="D")
    noise = np.random.default_rng(0).lognormal(0, 0.03, (30, 4))
    levels = pd.DataFrame(noise, times, list("abcd")).round(4)
    levels.iloc[20:, 2] *= 2
    model = OnsetDetector().fit(levels[:10])
    files = {"1.csv": levels[:22], "2.csv": levels[15:]}
    case = Case(
        model, files, pd.Series(model.predict(levels), times), model.events(levels)
    )
    for name in files:
        write(tmp_path / "files", case, [name])
        watch(tmp_path, case)
    assert_equals_the_batch(tmp_path, case)


@pytest.mark.study
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("kind", KINDS)
def test_kills_at_random_moments_lose_and_repeat_nothing(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(_run, "_COMMIT_SECONDS", 0)
    case, rng, n_kills = globals()[kind](), np.random.default_rng(0), 0

    def run_until_killed(root, seconds):
        def tell(event):
            with Path(root, "told").open("a") as file:
                file.write(json.dumps(event) + "\n")

        if not (pid := os.fork()):
            try:
                # The timer's signal ends the process at once, as a kill does.
                signal.setitimer(signal.ITIMER_PROF, seconds)
                watch(root, case, on_event=tell)
                os._exit(0)
            finally:
                os._exit(1)
        _, status, usage = os.wait4(pid, 0)
        assert os.waitstatus_to_exitcode(status) in (0, -signal.SIGPROF)
        return status != 0, usage.ru_utime + usage.ru_stime

    whole = 0
    for trial in itertools.count():
        root = tmp_path / str(trial)
        root.mkdir()
        write(root / "files", case, case.files)
        if not trial:
            # This loads what a run imports, so that the kills fall within its work.
            watch(root, case)
            continue
        # A timer of 0 never fires, so the first trial measures a whole run.
        while (outcome := run_until_killed(root, whole * rng.uniform(0.02, 1)))[0]:
            n_kills += 1
        whole = whole or outcome[1]
        events = assert_equals_the_batch(root, case)
        told = [json.loads(line) for line in (root / "told").read_text().splitlines()]
        assert {event["id"] for event in told} == set(events["id"])
        assert not list((root / "state").glob(".*"))
        if n_kills >= 12:
            break
