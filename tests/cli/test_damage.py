from pathlib import Path

import numpy as np
import pytest

from skhydro import make_pelton_history
from skhydro.cli._damage import date_snapshots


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
