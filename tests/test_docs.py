"""The snippets and examples of the manual run, and its pump table is current."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def run_example(name, *arguments):
    command = [sys.executable, ROOT / "docs" / "examples" / name, *arguments]
    return subprocess.check_output(command, text=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    snippets = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    assert snippets
    exec("\n".join(snippets), {})


def test_pump_example_prints_the_documented_table(field_data):
    table = run_example("pump_cavitation.py", field_data / "pump-cavitation")
    assert "| 1000 |" in table
    assert table in (ROOT / "docs" / "cavitation.md").read_text("utf-8")


def test_survey_example_prints_the_documented_tables(field_data):
    tables = run_example("survey_measured.py", field_data).strip().split("\n\n")
    assert len(tables) == 2
    for table in tables:
        assert table in (ROOT / "docs" / "survey.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "page", "arguments"),
    [
        (
            "compare_classifiers.py",
            "cavitation.md",
            "--seeds=1 --fs=500 --max-features=1",
        ),
        ("compare_segmenters.py", "operation.md", "--seeds=1 --histories=1"),
        ("orbit_study.py", "orbits.md", "--repeats=2"),
    ],
)
def test_comparison_prints_the_documented_rows(name, page, arguments):
    rows = re.findall(
        r"^\| [^|]+(?<!-) \|", run_example(name, *arguments.split()), re.MULTILINE
    )
    text = (ROOT / "docs" / page).read_text("utf-8")
    assert rows
    assert [row for row in rows if row not in text] == []


def test_the_network_beats_the_mean_and_the_mlp_on_unseen_bearings(field_data):
    table = run_example("damage_unseen_runs.py", field_data / "femto", "--quick")
    rows = [row.split(" | ") for row in table.splitlines() if "run-out" in row]
    assert len(rows) == 2
    for row in rows:
        network, mean, mlp = map(float, row[3:6])
        assert network < min(mean, mlp)
