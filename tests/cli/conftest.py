import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from skhydro.cli._commands import skhydro
from skhydro.reports._report import Report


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
