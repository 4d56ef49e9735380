"""The manual's commands, as printed, on simulated files under the names they use."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from skhydro import make_orbits, make_pelton_history, make_plant_history, make_survey

DOCS = Path(__file__).parents[2] / "docs"


def read_commands(page, command):
    text = (DOCS / page).read_text("utf-8")
    return re.findall(rf"^(?:[\d* ]+ )?skhydro ({command} [^>\n]*)", text, re.MULTILINE)


def record(name, fs, channels):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    rate = {"wf_increment": 1 / fs}
    with TdmsWriter(path) as writer:
        writer.write_segment(
            [ChannelObject("unit", *channel, rate) for channel in channels.items()]
        )
    os.utime(path, (path.stat().st_mtime - 100,) * 2)  # The logger has finished it.


def test_cavitation_and_then_the_monitor(shell, ramp, survey):
    record("ramp.tdms", ramp.fs, dict(zip(ramp.channels, ramp.signal.T, strict=True)))
    channels = dict(zip(survey.channels, survey.signal.T, strict=True))
    record("june/1.tdms", survey.fs, channels | {"MW": survey.load.repeat(survey.fs)})
    _, applied = map(shell.summary, read_commands("cli.md", "cavitation"))
    assert applied["n_cavitating"] == pytest.approx((survey.labels == 1).sum(), abs=2)

    first, from_cron = (
        line.replace("/data/unit3", "june").replace("/var/lib/", "")
        for line in read_commands("deployment.md", "monitor")
    )
    for line in (first, from_cron):
        total = shell.summary(line)["total_intensity"]
        assert total == pytest.approx(applied["total_intensity"])


def test_survey(shell):
    data = make_survey(
        sensors={"Acc1": 10_000, "PR1": 10_000}, duration=8, random_state=0
    )
    for load in np.unique(data.load):
        blocks = data.blocks[data.load == load]
        channels = {name: np.concatenate(blocks[name].tolist()) for name in blocks}
        record(f"survey/{load:g}MW.tdms", 10_000, channels)
    (line,) = read_commands("cli.md", "survey")
    assert shell.summary(line)["sensors"] == ["Acc1"]


def test_steady(shell):
    data = make_plant_history(
        n_periods=40, interval=60, wear=0.004, standstill=150_000, random_state=0
    )
    history = data.history[["power", "vibration"]]
    history.set_axis(["MW", "vib_guide"], axis=1).to_csv("unit3.csv")
    (line,) = read_commands("cli.md", "steady")
    slopes = [trend["slope_per_day"] for trend in shell.summary(line)["trends"]]
    assert slopes == pytest.approx([0.004, 0.004], rel=0.2)  # Each side of maintenance.


def test_orbit(shell):
    data = make_orbits(n_blocks=2, fs=640, ellipses={1: (95, 20, 30)}, random_state=0)
    record("probes/1.tdms", 640, dict(zip("XY", np.hstack(data.blocks), strict=True)))
    (line,) = read_commands("cli.md", "orbit")
    assert shell.summary(line)["last_zone"] == "C"


def test_damage(shell):
    data = make_pelton_history(n_runs=3, loads=[1.0], random_state=0)
    for block, number, time in zip(data.blocks, data.runs, data.times, strict=True):
        record(f"run{number + 1}/{time:%Y-%m-%d_%H%M}.tdms", data.fs, {"A34": block[3]})
    (line,) = read_commands("cli.md", "damage")
    facts = shell.summary(line)
    assert facts["n_runs"] == 3
    assert facts["rmse"] < facts["rmse_of_mean"]
