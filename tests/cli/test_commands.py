"""What all the commands have in common."""

import errno
import html
import io
import shutil
import subprocess
import sys
import sysconfig
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skhydro
from skhydro._utils._warnings import collect_warnings
from skhydro._utils._wording import one_line
from skhydro.cli._commands import skhydro as command
from skhydro.io._storage._csv import csv_text
from skhydro.reports._page import _files

TRAIN = "cavitation ramp.npy --fs 1000 --band 50-90 -o out"


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["", *command.commands])
def test_help_has_an_example(shell, name):
    result = shell(f"{name} --help")
    assert result.exit_code == 0
    assert f"  skhydro {name}" in result.stdout.partition("Example")[2]


def test_installed_script():
    script = shutil.which("skhydro", path=sysconfig.get_path("scripts"))
    if script is None:
        pytest.skip("the package is not installed")
    output = subprocess.check_output([script, "--version"], text=True)
    assert output.strip() == f"skhydro, version {skhydro.__version__}"


def test_missing_extra_gives_one_line():
    result = python(
        "import sys; sys.modules['click'] = None; from skhydro.cli import main; main()"
    )
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert ".[cli]" in line


def test_import_loads_no_optional_dependency():
    loaded = python(
        "import sys; from skhydro import *; print(*sys.modules)"
    ).stdout.split()
    assert "skhydro.cavitation" in loaded
    optional = "click matplotlib nptdms pyuff h5py openpyxl skops statsmodels numba"
    assert not {*optional.split(), "dask", "factor_analyzer"} & set(loaded)
    assert "scipy.signal" not in loaded


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("demo --seed -1", "--seed"),
        ("cavitaton ramp.npy", "cavitaton"),
        ("cavitation", "FILES"),
        ("cavitation none.npy", "no file or folder 'none.npy'"),
        ("cavitation empty", "holds no file"),
        ("cavitation ramp.npy", "--fs"),
        ("cavitation ramp.npy --fs nan", "--fs"),
        ("cavitation ramp.npy --fs 1000 --band 90-50", "not a range"),
        ("cavitation ramp.npy --fs 1000 --band 600-900", "500"),
        ("cavitation ramp.npy --fs 1000 --duration 500", "less than a block"),
        ("cavitation ramp.npy --fs 1000 --channels ch9", "ch3"),
        ("cavitation ramp.npy --fs 1000 --load-pattern {}MW", "fits 0 numbers"),
        ("cavitation ramp.npy --model notes.txt", "notes.txt"),
        ("cavitation ramp.npy --model notes.txt --band 1-2", "--band is for training"),
        ("cavitation notes.txt --fs 1000", "notes.txt"),
        ("cavitation ramp.npy --fs 1000 -o notes.txt", "is a file"),
        ("cavitation ramp.npy --fs 1000 -o notes.txt/out", "notes.txt"),
        ("cavitation ramp.npy --fs 1000 --save-model ramp.npy", "overwritten"),
        ("survey ramp.npy --fs 1000", "--load-channel"),
        ("orbit ramp.npy --fs 1000", "two probes"),
        ("damage ramp.npy --fs 1000", "12 or more"),
        ("steady notes.txt", "notes.txt"),
    ],
)
def test_a_mistake_gives_one_line_and_writes_nothing(shell, ramp, line, cause):
    np.save("ramp.npy", ramp.signal)
    Path("notes.txt").write_text("The bearing was changed in May.\n")
    Path("empty").mkdir()
    before = snapshot()
    assert cause in shell.error(line)
    assert snapshot() == before


def test_a_full_disk_leaves_earlier_output_whole(shell, ramp, monkeypatch):
    np.save("ramp.npy", ramp.signal)
    assert shell(f"{TRAIN} --save-model unit.skops").exit_code == 0
    before = snapshot()

    def fail(model, path):
        Path(path).write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(_files, "save_model", fail)
    assert "No space" in shell.error(f"{TRAIN} --duration 2 --save-model unit.skops")
    assert snapshot() == before


def test_a_model_of_another_command_is_refused(shell, ramp):
    np.save("ramp.npy", ramp.signal)
    shell(f"{TRAIN} --save-model unit.skops")
    for other in ("survey", "steady", "orbit", "damage"):
        message = shell.error(f"{other} ramp.npy --model unit.skops")
        assert f"not a model of 'skhydro {other}'" in message


def test_names_stay_text(drawing_shell, ramp):
    channel, names = r"<b>$\frac{$", ["=1+1 $x^$.csv", "@a&b.csv"]
    table = pd.DataFrame({channel: ramp.signal[:, 0]})
    table[:50_000].to_csv(names[0], index=False)
    table[50_000:].to_csv(names[1], index=False)
    facts = drawing_shell.facts("cavitation --fs 1000 --band 50-90", *names)
    assert facts["settings"]["channels"] == [channel]
    page = drawing_shell.page()
    assert "<b>" not in page
    assert html.escape(channel) in page
    assert html.escape(names[1]) in page
    assert page.count("<img") == 4
    assert drawing_shell.table("files")["file"].tolist() == [f"'{n}" for n in names]


@pytest.mark.parametrize("text", ["=A1", "+A1", "-A1", "@A1", " =A1", "\t=A1"])
def test_no_cell_is_a_formula(text):
    table = pd.DataFrame({text: [text], "number": [-1.5]})
    back = pd.read_csv(io.StringIO(csv_text(table)))
    assert back.columns[0].startswith("'")
    assert back.iloc[0, 0].startswith("'")
    assert back.iloc[0, 1] == -1.5


def test_a_name_cannot_steer_the_terminal():
    assert one_line("a\x1b[2J\nb") == "a\\x1b[2J b"


def test_progress_goes_to_a_terminal_on_standard_error(shell, ramp, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    np.save("ramp.npy", ramp.signal)
    monkeypatch.setattr(sys, "stderr", Terminal())
    command(TRAIN.split(), standalone_mode=False)
    assert "Analysing" in sys.stderr.getvalue()


def test_deprecations_in_other_libraries_are_not_reported():
    class OldNameWarning(UserWarning, DeprecationWarning):
        pass

    with collect_warnings() as caught:
        warnings.warn("An old name.", OldNameWarning, stacklevel=1)
        warnings.warn("A doubt.", UserWarning, stacklevel=1)
    assert list(map(str, caught)) == ["A doubt."]
