"""The model files that the commands of earlier releases wrote give the same results."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

FOLDER = Path(__file__).parents[1] / "stored" / "commands"
script = runpy.run_path(FOLDER / "make.py")


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*/*.skops")), ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_a_stored_model_of_a_command_gives_its_stored_results(shell, path):
    command = path.stem
    _, table, columns = script["COMMANDS"][command]
    shell.facts(f"{command} {script['write_input'](command, 1)}", "--model", path)
    expected = pd.read_csv(path.with_suffix(".csv"))
    pd.testing.assert_frame_equal(shell.table(table)[columns], expected, rtol=1e-5)
