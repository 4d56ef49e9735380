from pathlib import Path

import numpy as np
import pytest

from skhydro import make_pelton_history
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
    assert facts["n_runs"] == 3
    assert facts["rmse"] < facts["rmse_of_mean"] == pytest.approx(index.std(ddof=0))

    facts = shell.facts("damage new --model m")
    predicted = shell.table("blocks")["predicted"]
    assert facts["latest"][0]["predicted"] == pytest.approx(predicted.iloc[-1])
    assert np.corrcoef(predicted, data.damage[data.runs == 3])[0, 1] > 0.8
    assert shell.page().count("<img") == 2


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
    assert "the vibration of ch0 rose" in facts["finding"]
    assert facts["settings"]["times_from"] == "the dates in the names"
