"""Store a model of each command, with what applying it gave.

    python tests/stored/commands/make.py FOLDER

To store those of an earlier release, put its source on PYTHONPATH. The inputs are
simulated anew by the test, so the simulators must keep their results.
"""

import os
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

import skhydro as sk
from skhydro.cli._commands import skhydro

# For each command: the options that train, and the table and columns to compare.
COMMANDS = {
    "cavitation": ("--fs 250 --band 50-90", "blocks", ["label", "distance"]),
    "steady": ("--power power --vibration vibration", "states", ["n_rows"]),
    "orbit": ("--fs 250 --rpm 500 --duration 1", "blocks", ["distance", "1x_major"]),
    "damage": ("--band 510-550 --band 600-670", "blocks", ["predicted"]),
}


def write_input(command, seed):
    """Write simulated input for a command, and return its path."""
    path = Path(f"{command}{seed}")
    path.mkdir()
    if command == "cavitation":
        np.save(path / "ramp.npy", sk.make_ramp(fs=250, random_state=seed).signal)
    elif command == "steady":
        data = sk.make_plant_history(n_periods=4, interval=120, random_state=seed)
        data.history.to_csv(path / "unit.csv")
    elif command == "orbit":
        options = {"n_blocks": 44, "fs": 250, "rpm": 500, "duration": 1.0}
        blocks = sk.make_orbits(**options, random_state=seed).blocks
        np.save(path / "probes.npy", np.hstack(blocks).T)
    else:
        data = sk.make_pelton_history(
            n_runs=1, n_snapshots=14, loads=[1.0], random_state=seed
        )
        for number, block in enumerate(data.blocks):
            np.savez(path / f"{number}.npz", fs=data.fs, A34=block[3])
    return path


def run(line):
    result = CliRunner().invoke(skhydro, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def main():
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for command, (options, table, columns) in COMMANDS.items():
            run(f"{command} {write_input(command, 0)} {options} --save-model model")
            run(f"{command} {write_input(command, 1)} --model model -o out")
            shutil.copy("model", folder / f"{command}.skops")
            found = pd.read_csv(f"out/{table}.csv")[columns]
            found.to_csv(folder / f"{command}.csv", index=False, float_format="%.8g")


if __name__ == "__main__":
    main()
