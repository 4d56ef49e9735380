import re

import numpy as np
import pandas as pd
import pytest

from skhydro import OrbitEllipseFitter, make_blocks, make_orbit_pipeline, make_orbits
from skhydro.datasets import make_run_up
from skhydro.io import Waveform, save_model
from skhydro.reports import report_orbit
from skhydro.reports._inputs import _blocks

ORBIT = "orbit --fs 640 --rpm 500"


def record(name, n_blocks, major=40, **options):
    ellipses = {1: (major, 20, 30), 2: (6, 3, 100)}
    data = make_orbits(
        n_blocks=n_blocks, fs=640, ellipses=ellipses, random_state=n_blocks, **options
    )
    np.save(name, np.hstack(data.blocks).T)


@pytest.mark.parametrize("keyphasor", [False, True])
def test_a_saved_baseline_tells_a_changed_orbit(shell, keyphasor):
    for name, n_blocks, major in [("base", 60, 40), ("same", 10, 40), ("big", 5, 50)]:
        record(name, n_blocks, major, keyphasor=keyphasor)
    pulse = "--keyphasor 2" * keyphasor
    shell.facts(f"{ORBIT} base.npy --healthy 60 {pulse} --save-model m")
    assert shell.facts("orbit same.npy --model m")["n_changed"] == 0
    facts = shell.facts("orbit big.npy --model m")
    assert facts["n_changed"] == 5
    last = [facts["last_block"][f"1x_{x}"] for x in ("major", "minor", "inclination")]
    assert last == pytest.approx([50, 20, 30], rel=0.02)


def test_a_saved_model_keeps_its_keyphasor_edge(shell):
    record("base", 40, keyphasor=True)
    shell.facts(f"{ORBIT} base.npy --keyphasor 2 --save-model m")
    inverted = np.load("base.npy") * [1, 1, -1]
    np.save("inverted", inverted)
    phases = {
        edge: OrbitEllipseFitter(
            640, 500, keyphasor=2, keyphasor_edge=edge, features=["1x_x_phase"]
        ).fit_transform(make_blocks(inverted, 640, 3.0))[-1, 0]
        for edge in ("rising", "falling")
    }
    assert abs(phases["rising"] - phases["falling"]) > 5
    last = shell.facts("orbit inverted.npy --model m")["last_block"]
    assert last["1x_x_phase"] == pytest.approx(phases["rising"], abs=0.1)


def test_zones_need_a_unit_and_convert_it(shell):
    record("um", 2, major=95)
    np.save("mm", np.load("um.npy") / 1000)
    line = f"{ORBIT} --limits 145-225 --blades 10"
    assert "--unit" in shell.error(f"{line} um.npy")
    for unit in ("um", "mm"):
        assert shell.facts(f"{line} {unit}.npy --unit {unit}")["last_zone"] == "C"


def test_a_short_record_is_described_and_not_judged(shell):
    record("short", 1)
    facts = shell.facts("orbit short.npy --fs 640")
    assert "at 500 r/min" in facts["finding"]
    assert facts["status"] == "unknown"
    assert "not judged" in facts["details"][0]
    assert "no model to save" in shell.error(f"{ORBIT} short.npy --save-model m")


def test_the_manuals_command_for_orbit(shell):
    data = make_orbits(n_blocks=2, fs=640, ellipses={1: (95, 20, 30)}, random_state=0)
    shell.record(
        "probes/1.tdms", 640, dict(zip("XY", np.hstack(data.blocks), strict=True))
    )
    (line,) = shell.documented("cli.md", "orbit")
    assert shell.summary(line)["last_zone"] == "C"


def orbits(n_blocks, scale=1.0, extra=None, **options):
    """Return a recording at 200 Hz of this many blocks of 3 s."""
    ellipses = {1: (40 * scale, 20 * scale, 30), 2: (6, 3, 100)} | (extra or {})
    data = make_orbits(
        n_blocks=1,
        fs=200,
        duration=3 * n_blocks,
        ellipses=ellipses,
        random_state=n_blocks,
        **options,
    )
    return data.blocks[0].T


def judge(*parts, **options):
    files = {f"part {n}": part for n, part in enumerate(parts)}
    return report_orbit(files, **{"fs": 200, "unit": "µm", **options})


@pytest.mark.parametrize(
    ("later", "status", "words"),
    [
        ([(10, 1.008)], "ok", "has not changed"),
        ([(10, 1.5)], "alarm", "since 0 s in part 1. At worst, 1× rose from 40 to 60"),
        ([(4, 1.2), (6, 1)], "alarm", "changed for a time"),
        ([(1, 1.5), (9, 1)], "watch", "too few blocks in a row"),
        ([], "unknown", "none is left to judge"),
    ],
)
def test_the_status_and_the_finding(shell, later, status, words):
    report = judge(orbits(30), *(orbits(*part) for part in later), rpm=500, healthy=30)
    assert report.status == status
    assert words in report.finding
    assert report.action
    assert "_" not in report.finding
    assert (report.events["kind"] == "orbit").any() == (status in ("alarm", "watch"))


@pytest.mark.parametrize(
    ("order", "name"),
    [
        (0.28, "vortex-rope band (0.28×)"),
        (5, "blade or bucket passing (5×)"),
        (8, "rotor-stator interaction (8×)"),
    ],
)
def test_a_new_line_is_named(shell, order, name):
    later = orbits(5, extra={order: (15, 15, 0)})
    report = judge(orbits(30), later, rpm=500, healthy=30, blades=5, vanes=9)
    assert name in report.finding
    assert name in report.action


@pytest.mark.parametrize("n_healthy", [4, 10])
def test_a_baseline_that_holds_the_fault_clears_nothing(shell, n_healthy):
    report = judge(orbits(n_healthy), orbits(60 - n_healthy, 2), rpm=500)
    assert report.status == "unknown"
    assert "--healthy" in report.action


def test_a_dead_probe_is_no_change_of_orbit(shell):
    dead = orbits(10)
    dead[:, 1] = np.random.default_rng(0).normal(0, 0.1, len(dead))
    report = judge(orbits(32), dead, rpm=500, healthy=30)
    assert report.status == "unknown"
    assert report.events["kind"].tolist() == ["no data"]


@pytest.mark.parametrize(
    ("channel", "usual", "other"),
    [("load_channel", 60, 30), ("temperature_channel", 50, 30)],
)
def test_only_like_is_compared_with_like(shell, channel, usual, other):
    def under(value, n_blocks, scale):
        return pd.DataFrame(orbits(n_blocks, scale), columns=["X", "Y"]).assign(C=value)

    options = {"channels": ["X", "Y"], channel: "C", "rpm": 500, "healthy": 30}
    parts = under(usual, 30, 1), under(other, 8, 2), under(usual + 1, 5, 1)
    report = judge(*parts, **options)
    assert report.status == "ok"
    assert "nothing of 8 blocks" in report.finding
    assert judge(under(other, 8, 2), model=report).status == "unknown"
    assert judge(under(usual, 8, 2), model=report).status == "alarm"


def test_the_rule_of_a_quarter_s_max_and_the_months(shell):
    def dated(day, n_blocks, scale):
        signal = orbits(n_blocks, scale, {2: (0, 0, 0)}, noise=0.05)
        return Waveform(signal, 200, ["X", "Y"], ["µm"] * 2, pd.Timestamp(day))

    parts = (
        dated("2025-01-05", 25, 1),
        dated("2025-02-05", 5, 1.1),
        dated("2025-03-05", 4, 0.7),
    )
    report = judge(*parts, rpm=500, healthy=25, min_change=0.5)
    (event,) = report.events.itertuples()
    assert (report.status, event.kind, event.start) == ("alarm", "low", parts[2].start)
    assert event.value / event.expected == pytest.approx(0.7, abs=0.01)
    assert report.facts["last_s_max"] == pytest.approx(28, rel=0.02)
    months = report.tables["monthly"]
    assert months["month"].tolist() == ["2025-01", "2025-02", "2025-03"]
    assert months["1x_major_mean"].tolist() == pytest.approx([40, 44, 28], rel=0.01)


def test_a_snapshot_in_zone_d_is_an_alarm(shell):
    assert judge(orbits(1), limits=(145, 225), blades=3).status == "ok"
    report = judge(orbits(1, 4), limits=(145, 225), blades=3)
    assert report.status == "alarm"
    assert report.finding.startswith("The last level")


@pytest.mark.parametrize(("per_turn", "speeds"), [(1, (0, 375)), (4, (375, 60))])
def test_a_run_up_gives_its_critical_speed(shell, per_turn, speeds):
    data = make_run_up(
        fs=1000,
        duration=32,
        speeds=speeds,
        pulses_per_revolution=per_turn,
        random_state=0,
    )
    np.save("start", data.signal)
    line = f"orbit start.npy --fs 1000 --keyphasor 2 --pulses-per-revolution {per_turn}"
    facts = shell.facts(f"{line} --rpm 375")
    assert facts["critical_speeds"] == pytest.approx([240], rel=0.02)
    assert ("run-up" if per_turn == 1 else "coast-down") in facts["finding"]
    assert not facts["warnings"]
    table = pd.read_csv("out/run_up.csv")
    assert table["rpm"].max() > 360
    true = data.amplitude[(1000 * table["time"]).astype(int)]
    assert table["1x_x_amplitude"].tolist() == pytest.approx(true, rel=0.03, abs=0.3)


def test_a_start_and_the_running_after_it_are_both_judged(drawing_shell):
    signal = make_run_up(
        fs=500, duration=180, speeds=[0, *[375] * 6], random_state=0
    ).signal
    report = report_orbit(signal, fs=500, keyphasor="2")
    assert report.facts["critical_speeds"] == pytest.approx([240], rel=0.02)
    assert "has not changed" in report.finding
    assert not (report.events["kind"] == "orbit").any()


def test_snapshots_at_steps_of_speed_are_a_run_up(shell):
    steps = [
        make_run_up(fs=500, duration=4, speeds=[rpm], random_state=0).signal
        for rpm in range(180, 320, 12)
    ]
    report = report_orbit(steps, fs=500, keyphasor="2")
    assert report.facts["critical_speeds"] == pytest.approx([240], rel=0.02)


def test_a_single_probe_and_a_short_snapshot(drawing_shell):
    np.save("one", orbits(1, extra={1: (40, 20, 0)})[:300, 0])
    facts = drawing_shell.facts("orbit one.npy --fs 200")
    assert facts["last_block"]["1x_major"] == pytest.approx(40, rel=0.01)
    assert facts["settings"]["duration"] == 1.5
    assert "inclined" not in facts["finding"]


def test_the_measured_snapshot_of_a_rotor_kit(shell, field_data):
    facts = shell.facts("orbit --unit mil", field_data / "rotor-kit" / "steady.csv")
    assert "1,881 r/min" in facts["finding"]
    assert "whirling backward" in facts["finding"]


def test_warnings_name_flags(shell):
    np.save("slow", orbits(2, rpm=400))
    found = shell.facts("orbit slow.npy --fs 200 --rpm 500 --unit um --limits 145-225")
    text = " ".join(found["warnings"])
    assert {"--rpm", "--blades"} <= set(re.findall(r"--\w+", text))
    assert not re.search(r"\w=|n_blades|speed_tolerance", text)


def test_a_model_file_of_the_first_release_gives_its_own_answers(shell):
    model = make_orbit_pipeline(200, 500).fit(make_blocks(orbits(40), 200, 3.0))
    settings = {"fs": 200.0, "duration": 3.0, "channels": ["ch0", "ch1"], "unit": None}
    settings |= {"keyphasor": None, "limits": None, "blades": None, "threshold": 7.0}
    save_model({"command": "orbit", "model": model, "settings": settings}, "old.skops")
    later = np.vstack([orbits(4), orbits(5, 1.02)])
    np.save("later", later)
    facts = shell.facts("orbit later.npy --model old.skops")
    assert (facts["n_changed"], facts["threshold"], facts["status"]) == (5, 7, "alarm")
    distances = model.transform(make_blocks(later, 200, 3.0))["distance"]
    assert pd.read_csv("out/blocks.csv")["distance"].tolist() == pytest.approx(
        distances
    )


def test_the_batches_change_nothing(shell, monkeypatch):
    parts = orbits(30), orbits(4, rpm=400), orbits(6, 1.3)
    whole = judge(*parts, rpm=500, healthy=25)
    monkeypatch.setattr(_blocks, "_BATCH_VALUES", 5000)
    batched = judge(*parts, rpm=500, healthy=25)
    assert (batched.finding, batched.warnings) == (whole.finding, whole.warnings)
    pd.testing.assert_frame_equal(batched.tables["blocks"], whole.tables["blocks"])
