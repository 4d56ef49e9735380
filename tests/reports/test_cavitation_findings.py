"""What `report_cavitation` says, on simulated ramps whose answer is known."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhydro import make_ramp
from skhydro.io import Waveform
from skhydro.reports import report_cavitation

pytestmark = pytest.mark.usefixtures("shell")
EXAMPLE = runpy.run_path(Path(__file__).parents[2] / "docs/examples/short_ramps.py")
FS, sound = EXAMPLE["FS"], EXAMPLE["simulate"]


def on_ramp(frame, **options):
    options = {"fs": FS, "load_channel": "MW", "load_unit": "MW"} | options
    return report_cavitation(frame, **options)


def probes(**options):
    ramp = make_ramp(fs=1000, random_state=0, **options)
    frame = pd.DataFrame(ramp.signal, columns=ramp.channels)
    return frame.assign(MW=np.linspace(85, 0, len(frame)))


def check_short_ramp(seed, **options):
    report = on_ramp(sound(seed), **options)
    blocks = report.tables["blocks"]
    flagged = blocks["label"] == 1
    assert report.status == "alarm"
    assert flagged[blocks["load"].between(10, 100)].mean() >= 0.9
    assert flagged[blocks["load"] > 190].mean() <= 0.1
    return report


SETTINGS = [
    {},
    {"duration": 1 / 16},
    {"duration": 1 / 4},
    {"band": (780, 1560)},
    {"band": (780, 3120)},
]


@pytest.mark.parametrize("options", SETTINGS)
def test_a_short_ramp_whatever_the_block_or_the_band(options):
    report = check_short_ramp(0, **options)
    assert report.settings["duration"] == options.get("duration", 1 / 8)


@pytest.mark.study
@pytest.mark.parametrize("options", SETTINGS)
def test_twenty_short_ramps(options):
    for seed in range(20):
        check_short_ramp(seed, **options)


def test_a_stored_model_keeps_its_block_length():
    model = on_ramp(sound(0), save_model="unit.skops")
    later = on_ramp(sound(1, seconds=64), model="unit.skops")
    assert later.settings["duration"] == model.settings["duration"] == 1 / 8
    assert later.status == "alarm"
    assert later.warnings == []


@pytest.mark.parametrize(
    ("frame", "options", "reason", "remedy"),
    [
        (lambda: sound(0), {"duration": 1}, "hold 20 blocks", "--duration"),
        (lambda: sound(0, seconds=1), {"duration": 1}, "hold 1 block,", "--duration"),
        (lambda: sound(0), {"baseline": "205-210"}, "baseline holds 4", "Record"),
        (lambda: sound(0, [9] * 6).assign(MW=60), {}, "keeps one level", "--baseline"),
        (lambda: sound(0, [9, 14, 14, 13, 12, 11]), {}, "never settles", "--baseline"),
    ],
)
def test_no_answer_without_enough_quiet_blocks(shell, frame, options, reason, remedy):
    report = on_ramp(frame(), output="out", **options)
    assert report.status == "unknown"
    assert reason in report.finding
    assert remedy in report.action
    assert "No cavitation" not in str(report.to_dict())
    assert "alarm" not in set(report.events["level"])
    assert len(shell.table("blocks"))


def test_a_steady_clip_flags_nothing():
    for seed in range(3):
        report = report_cavitation(sound(seed, [0] * 6)[["near", "far"]], fs=FS)
        assert report.facts["n_cavitating"] == 0
        assert report.settings["bands"][-1][1] <= 0.4 * FS
        assert "bands=" not in str(report.warnings)


def test_a_knock_is_neither_cavitation_nor_none():
    frame = sound(0, [0] * 6)
    frame.loc[50_000:50_999, ["near", "far"]] *= 5
    report = on_ramp(frame, band=(1500, 3000))
    assert report.status == "watch"
    assert "loud in 1 of 160 blocks" in report.finding
    assert "No cavitation" not in str(report.to_dict())


def test_two_zones():
    frame = sound(0, [0] * 6)
    loud = frame["MW"].between(20, 50) | frame["MW"].between(120, 150)
    frame.loc[loud, ["near", "far"]] *= np.where(frame["MW"][loud] < 99, 3, 10)[:, None]
    report = on_ramp(frame)
    assert_allclose(report.to_dict()["zones"], [[20, 50], [120, 150]], atol=1.5)
    assert_allclose(report.tables["zones"]["severity"], [9.5, 20], atol=1.2)
    for text in report.finding, report.action:
        assert text.count("from ") == text.count(" MW") == 2
    assert report.events["level"].tolist() == ["alarm", "alarm"]
    assert_allclose(report.events["start"], np.array([20, 120]) * 20 / 210, atol=0.15)


@pytest.mark.parametrize("healthy", [False, True])
def test_swirl_is_another_kind_of_zone(healthy):
    report = on_ramp(probes(healthy=healthy), fs=1000)
    zones = report.tables["zones"].set_index("kind")[["low", "high"]]
    assert_allclose(zones.loc["swirl"], [18, 47], atol=2)
    assert report.status == ("ok" if healthy else "alarm")
    assert_allclose(report.facts["zones"], [] if healthy else [[53, 77]], atol=1)


def test_noise_in_every_octave_is_no_swirl():
    report = on_ramp(sound(0, seconds=64))
    assert report.tables["zones"]["kind"].tolist() == ["cavitation"]


def test_a_changed_sensor_is_named_and_gives_no_verdict():
    frame = probes()
    model = on_ramp(frame, fs=1000, band=(50, 90))
    report = on_ramp(frame * [1, 10, 1, 1, 1], fs=1000, model=model)
    assert report.status == "unknown"
    assert report.events[["source", "kind"]].to_numpy().tolist() == [
        ["lower_y", "sensor"]
    ]
    assert "lower_y" in report.action
    assert report.tables["blocks"]["label"].tolist() == [0] * 100


def test_events_are_on_the_clock_of_the_recordings():
    frame, start = probes(), pd.Timestamp("2025-06-01 12:00")
    late = Waveform(frame.to_numpy()[50_000:, :4], 1000, list("abcd"), [""] * 4, start)
    early = replace(
        late, signal=frame.to_numpy()[:50_000, :4], start=start - pd.Timedelta("1h")
    )
    (event,) = report_cavitation(
        {"b": late, "a": early}, band=(50, 90)
    ).events.itertuples()
    assert event.start == pd.Timestamp("2025-06-01 11:00:09")
    assert event.message.endswith("starting in a.")


@pytest.mark.parametrize(
    ("baseline", "n_blocks"),
    [("157.5-210", 40), ("15-20s", 40), ("ramp.npy:15-18s --baseline 18-20s", 40)],
)
def test_the_baseline_from_the_command(shell, baseline, n_blocks):
    np.save("ramp.npy", sound(0).to_numpy())
    facts = shell.facts(
        f"cavitation ramp.npy --fs {FS} --load-channel 2 --baseline {baseline}"
    )
    assert f"The baseline is {n_blocks} blocks" in str(facts["details"])
    assert facts["status"] == "alarm"


def test_a_file_as_baseline_and_baselines_that_name_nothing(shell):
    for name, level in {"good": 0, "bad": 8}.items():
        np.save(name, sound(level, [level] * 6, 8).to_numpy()[:, :2])
    line = f"cavitation good.npy bad.npy --fs {FS} --band 1500-3000 --baseline"
    files = shell.facts(f"{line} go*")["by_file"]
    assert {f["file"]: f["n_cavitating"] for f in files} == {
        "good.npy": 0,
        "bad.npy": 64,
    }
    assert "needs --load-channel" in shell.error(f"{line} 0-5")
    assert "none of the files" in shell.error(f"{line} best.npy")
    assert "names 0 blocks" in shell.error(f"{line} 50-60s")


@pytest.mark.parametrize(("ratio", "warns"), [(1.004, False), (1.1, True)])
def test_only_another_main_line_is_another_speed(ratio, warns):
    rng, t = np.random.default_rng(0), np.arange(20_000) / 1000

    def recording(main, lesser):
        tones = np.sin(2 * np.pi * np.outer(lesser, t)).sum(axis=0)
        return 2 * np.sin(2 * np.pi * main * t) + tones + rng.normal(size=len(t))

    files = {name: recording(131, [20, 44, 70, 95, 200, 260]) for name in "ab"}
    files["c"] = recording(131 * ratio, [31, 57, 83, 170, 230, 300])
    report = report_cavitation(files, fs=1000, band=(350, 450))
    assert ("spectral lines of c" in str(report.warnings)) == warns
