import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, settings
from nptdms import ChannelObject, TdmsWriter

from skhydro import make_ramp, make_survey
from skhydro.cli._commands import skhydro
from skhydro.reports import Report

# The same examples in every run, and no verdict that rests on the machine's speed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=12,
    phases=[Phase.explicit, Phase.generate],  # Shrinking a simulation takes minutes.
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    # The workers inherit this. Each has one core, which more threads would fight for.
    if config.getoption("numprocesses", None):
        for library in ("OMP", "OPENBLAS", "MKL"):
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def field_data():
    folder = os.environ.get("SKHYDRO_FIELD_DATA")
    if not folder:
        pytest.skip("needs measured data: set SKHYDRO_FIELD_DATA to its folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def ramp():
    return make_ramp(fs=1000, random_state=0)


@pytest.fixture(scope="session")
def survey():
    return make_survey(fs=1000, random_state=1)


class Study:
    """The scripts that print the tables of the validation pages."""

    docs = Path(__file__).parents[1] / "docs"

    def run(self, script, *arguments):
        command = [sys.executable, self.docs / "examples" / script, *arguments]
        return subprocess.check_output(command, text=True)

    def page(self, name):
        return (self.docs / "validation" / f"{name}.md").read_text("utf-8")

    def check_tables(self, page, n_tables, script, *arguments):
        """Check that the page holds the very tables that the script prints."""
        tables = self.run(script, *arguments).strip().split("\n\n")
        assert [table[:1] for table in tables] == ["|"] * n_tables
        for table in tables:
            assert table in self.page(page)

    def check_rows(self, page, script, *arguments):
        """Check that the page has each row that a shortened run prints."""
        rows = re.findall(r"^\| [^|]+(?<!-) \|", self.run(script, *arguments), re.M)
        assert rows
        assert [row for row in rows if row not in self.page(page)] == []


@pytest.fixture(scope="session")
def study():
    return Study()


class Shell:
    """The command as a user types it, in an empty folder."""

    def __call__(self, line, *paths):
        arguments = [*shlex.split(line), *map(str, paths)]
        return CliRunner().invoke(skhydro, arguments, catch_exceptions=False)

    def summary(self, line, *paths):
        result = self(f"{line} --json", *paths)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    def facts(self, line, *paths):
        return self.summary(f"{line} -o out", *paths)

    def error(self, line, *paths):
        result = self(line, *paths)
        assert result.exit_code != 0
        assert result.stdout == ""
        (message,) = result.stderr.splitlines()
        return message

    def documented(self, page, command):
        """Return the lines of a page of the manual that run this command."""
        text = (Study.docs / page).read_text("utf-8")
        return re.findall(rf"^(?:[\d* ]+ )?skhydro ({command} [^>\n]*)", text, re.M)

    def record(self, name, fs, channels):
        """Write a TDMS file, which its logger finished a while ago."""
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        rate = {"wf_increment": 1 / fs}
        with TdmsWriter(path) as writer:
            writer.write_segment(
                [ChannelObject("unit", *channel, rate) for channel in channels.items()]
            )
        os.utime(path, (path.stat().st_mtime - 100,) * 2)

    def table(self, name):
        return pd.read_csv(f"out/{name}.csv")

    def page(self):
        return Path("out/report.html").read_text("utf-8")


@pytest.fixture
def drawing_shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell()


@pytest.fixture
def shell(drawing_shell, monkeypatch):
    """Leave out the pictures, which take most of the time."""
    monkeypatch.setattr(Report, "add_picture", lambda *args, **options: None)
    return drawing_shell
