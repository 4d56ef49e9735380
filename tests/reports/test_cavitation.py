import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skhydro import (
    make_cavitation_pipeline,
)
from skhydro.io import save_model

TRAIN = "cavitation ramp.npy --fs 1000 --band 3-30 --band 50-90"


@pytest.fixture
def model(shell, ramp, survey):
    np.save("ramp.npy", ramp.signal)
    np.save("survey.npy", survey.signal)
    return make_cavitation_pipeline(1000, [(3, 30), (50, 90)]).fit(ramp.blocks)


def test_a_saved_model_gives_the_labels_of_the_pipeline(shell, model, survey):
    shell.facts(f"{TRAIN} --save-model unit.skops")
    facts = shell.facts("cavitation survey.npy --model unit.skops")
    assert_array_equal(shell.table("blocks")["label"], model.predict(survey.blocks))
    assert facts["n_cavitating"] == pytest.approx((survey.labels == 1).sum(), abs=2)
    assert facts["warnings"] == []
    assert "trained at 1000 Hz" in shell.error(
        "cavitation survey.npy --model unit.skops --fs 2000"
    )


def test_a_model_from_python_and_a_pickle(shell, model, survey):
    save_model(model, "unit.skops")
    Path("unit.pkl").write_bytes(pickle.dumps(model))
    expected = (model.predict(survey.blocks) == 1).sum()
    assert "--allow-pickle" in shell.error("cavitation survey.npy --model unit.pkl")
    for option in ("unit.skops", "unit.pkl --allow-pickle"):
        facts = shell.facts(f"cavitation survey.npy --model {option}")
        assert facts["n_cavitating"] == expected


def test_channels_are_matched_by_name(shell, ramp):
    table = pd.DataFrame(ramp.signal * [1, 2, 4, 8], columns=list("abcd"))
    table.to_csv("ramp.csv", index=False)
    table[list("dcba")].to_csv("turned.csv", index=False)
    first = shell.facts("cavitation ramp.csv --fs 1000 --band 50-90 --save-model m")
    again = shell.facts("cavitation turned.csv --model m")
    assert again["total_intensity"] == pytest.approx(first["total_intensity"])


def test_loads_from_names_and_a_note_in_the_folder(shell, model, survey):
    shell.facts(f"{TRAIN} --save-model unit.skops")
    Path("runs").mkdir()
    Path("runs/notes.txt").write_text("Calm weather.")
    for load in (30, 60, 65, 85):
        blocks = survey.blocks[survey.load == load]
        np.save(f"runs/run_{load}MW.npy", np.hstack(blocks).T)
    facts = shell.facts(
        "cavitation runs --model unit.skops --load-pattern {}MW --load-unit MW"
    )
    assert facts["finding"].endswith("at loads of 60 and 65 MW.")
    assert "notes.txt" in facts["left_out"][0]
    assert facts["warnings"] == []


def test_the_load_channel_is_no_sensor(shell, survey):
    load = np.repeat(survey.load, 1000)
    np.save("survey.npy", np.c_[load, survey.signal])
    facts = shell.facts("cavitation survey.npy --fs 1000 --band 50-90 --load-channel 0")
    assert facts["settings"]["channels"] == ["ch1", "ch2", "ch3", "ch4"]
    assert "55, 60, 65, 70 and 75" in facts["finding"]


def test_spoiled_blocks_are_counted_and_not_judged(shell, ramp):
    signal = np.c_[ramp.signal, np.zeros(len(ramp.signal))]
    signal[5500, 0], signal[7000:9000, 1] = np.nan, 0
    np.save("ramp.npy", signal)
    facts = shell.facts(TRAIN)
    assert facts["finding"].endswith("3 blocks could not be judged.")
    assert set(range(100)) - set(shell.table("blocks")["start"]) == {5, 7, 8}
    for reason in (
        "missing samples on ch0",
        "flat signal on ch1",
        "ch4, which is dead",
    ):
        assert reason in " ".join(facts["left_out"])


def test_another_speed_is_noticed(shell):
    rng, t = np.random.default_rng(0), np.arange(20_000) / 1000
    for name, speed in {"a": 17, "b": 17.05, "c": 17, "other": 20}.items():
        tones = sum(np.sin(2 * np.pi * k * speed * t) for k in (1, 2, 6))
        np.save(name, tones + rng.normal(size=len(t)))
    line = "cavitation --fs 1000 --band 200-400 a.npy b.npy c.npy"
    assert "spectral lines" not in str(
        shell.facts(f"{line} --save-model m")["warnings"]
    )
    assert "lines of other.npy are" in str(shell.facts(f"{line} other.npy")["warnings"])
    assert "training" in shell.facts("cavitation other.npy --model m")["warnings"][0]


def test_the_manuals_command_for_cavitation(shell, ramp, survey):
    shell.record(
        "ramp.tdms", ramp.fs, dict(zip(ramp.channels, ramp.signal.T, strict=True))
    )
    channels = dict(zip(survey.channels, survey.signal.T, strict=True))
    shell.record(
        "june/1.tdms", survey.fs, channels | {"MW": survey.load.repeat(survey.fs)}
    )
    _, applied = map(shell.summary, shell.documented("cli.md", "cavitation"))
    assert applied["n_cavitating"] == pytest.approx((survey.labels == 1).sum(), abs=2)


def test_pump(drawing_shell, field_data):
    facts = drawing_shell.facts("cavitation", field_data / "pump-cavitation/*s1000*")
    for file in facts["by_file"]:
        assert file["n_cavitating"] == (0 if "healthy" in file["file"] else 10)
    assert "spectral lines" not in str(facts["warnings"])


def test_pump_at_three_speeds_warns(shell, field_data):
    facts = shell.facts("cavitation", field_data / "pump-cavitation")
    assert "If the speed or the machine differs" in str(facts["warnings"])
