"""How the command behaves on Windows, which these tests emulate."""

import errno
import io
import os
import sys
from pathlib import Path

import click
import numpy as np
import pytest

from skhydro import make_plant_history
from skhydro.cli import main

TRAIN = "cavitation ramp.npy --fs 1000 --band 50-90 -o out"


def run_main(monkeypatch, line, encoding="utf-8"):
    """Run the installed entry point with its output redirected, and return that."""
    output = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", output)
    monkeypatch.setattr(sys, "argv", ["skhydro", *line.split()])
    with pytest.raises(SystemExit) as stopped:
        main()
    assert stopped.value.code == 0
    return output.buffer.getvalue().decode(encoding)


@pytest.fixture
def windows(monkeypatch):
    class WindowsOs:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    monkeypatch.setattr(click.core, "os", WindowsOs())


def write_history(tag):
    history = make_plant_history(n_periods=4, interval=60, random_state=0).history
    history = history[["power", "vibration"]].set_axis(["MW", tag], axis=1)
    history.to_csv("unit.csv")


def test_files_of_a_wildcard_keep_their_natural_order(
    shell, ramp, windows, monkeypatch
):
    for number, part in enumerate(np.array_split(ramp.signal, 12), 1):
        np.save(f"run{number}.npy", part)
    run_main(monkeypatch, "cavitation run*.npy --fs 1000 --band 50-90 -o out")
    assert shell.table("files")["file"].tolist() == [
        f"run{n}.npy" for n in range(1, 13)
    ]


def test_a_pattern_of_tags_matches_no_file(shell, windows, monkeypatch):
    write_history("vib_guide")
    Path("vib_notes.txt").touch()
    run_main(monkeypatch, "steady unit.csv --power MW --vibration vib_* -o out")
    assert set(shell.table("trends")["tag"]) == {"vib_guide"}


@pytest.mark.parametrize("encoding", ["cp1252", "cp932"])
def test_a_letter_outside_the_code_page_loses_no_finding(shell, encoding, monkeypatch):
    write_history("ležaj_ć")
    line = "steady unit.csv --power MW --vibration le* --unit µm -o out"
    printed = run_main(monkeypatch, line, encoding)
    assert r"\u0107" in printed
    assert "report.html" in printed


@pytest.mark.parametrize("locked", ["files.csv", "blocks.csv", "report.html"])
def test_a_file_open_in_a_spreadsheet_leaves_all_as_it_was(
    shell, ramp, locked, monkeypatch
):
    np.save("ramp.npy", ramp.signal)
    assert shell(f"{TRAIN} --duration 1").exit_code == 0
    Path("out/events.csv").unlink()
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    replace = os.replace

    def refuse(source, target):
        if Path(target).name == locked:
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuse)
    message = shell.error(f"{TRAIN} --duration 2")
    assert str(Path("out", locked)) in message
    assert "close it" in message
    assert ".tmp" not in message
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
