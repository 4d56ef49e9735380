import shutil
import subprocess
import sys
import sysconfig

import pytest
from click.testing import CliRunner

import skhydro
from skhydro.cli._commands import skhydro as command


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_demo_finds_what_was_simulated():
    result = python("-W", "error", "-m", "skhydro", "demo")
    assert (result.returncode, result.stderr) == (0, "")
    assert "found at 55, 60, 65, 70, 75 MW" in result.stdout
    assert result.stdout.count("rising") == 2
    assert "A/B" in result.stdout
    assert "RMSE on runs not seen: model 0.2" in result.stdout


def test_installed_script():
    script = shutil.which("skhydro", path=sysconfig.get_path("scripts"))
    if script is None:
        pytest.skip("the package is not installed")
    output = subprocess.check_output([script, "--version"], text=True)
    assert output.strip() == f"skhydro, version {skhydro.__version__}"


def test_bad_option():
    result = CliRunner().invoke(command, ["demo", "--seed", "-1"])
    assert result.exit_code == 2
    assert "--seed" in result.stderr


def test_missing_extra_gives_one_line():
    code = (
        "import sys; sys.modules['click'] = None; from skhydro.cli import main; main()"
    )
    result = python("-c", code)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert ".[cli]" in line


def test_import_loads_no_optional_dependency():
    loaded = python("-c", "import sys, skhydro; print(*sys.modules)").stdout.split()
    assert "skhydro.cavitation" in loaded
    optional = (
        "click matplotlib nptdms pyuff h5py openpyxl skops statsmodels numba dask"
    )
    optional += " factor_analyzer"
    assert not set(optional.split()) & set(loaded)
