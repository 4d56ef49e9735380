"""The snippets and examples of the manual run, and its tables are current."""

import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import skhydro

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
VALIDATION = ROOT / "docs" / "validation.md"


def read_snippets(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def run_example(name, *arguments):
    command = [sys.executable, ROOT / "docs" / "examples" / name, *arguments]
    return subprocess.check_output(command, text=True)


@pytest.mark.parametrize(
    "page", [*filter(read_snippets, PAGES)], ids=lambda page: page.name
)
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(read_snippets(page)), {})


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    listed = {}
    for part in text.split(".. currentmodule:: ")[1:]:
        names = re.findall(r"^   (\w+)$", part, re.MULTILINE)
        listed.setdefault(part.split()[0], set()).update(names)
    modules = [
        importlib.import_module(f"skhydro.{module.name}")
        for module in pkgutil.iter_modules(skhydro.__path__)
        if not module.name.startswith("_")
    ]
    assert listed == {module.__name__: set(module.__all__) for module in modules}


def test_the_readme_links_to_pages_and_headings_that_exist():
    # Sphinx checks the links of the other pages.
    links = re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", PAGES[0].read_text("utf-8"))
    assert links
    for name, anchor in links:
        content = (ROOT / name).read_bytes()
        if anchor:
            headings = re.findall(r"^#+ (.*)", content.decode().lower(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings
            ]


@pytest.mark.parametrize(
    ("name", "folder", "n_tables"),
    [
        ("pump_cavitation.py", "pump-cavitation", 1),
        ("survey_measured.py", "", 2),
        ("measured_histories.py", "hydro-scada", 2),
    ],
)
def test_measured_tables_are_current(field_data, name, folder, n_tables):
    tables = run_example(name, field_data / folder).strip().split("\n\n")
    assert [table[:1] for table in tables] == ["|"] * n_tables
    for table in tables:
        assert table in VALIDATION.read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("compare_classifiers.py", "--seeds=1 --fs=500 --max-features=1"),
        ("compare_segmenters.py", "--seeds=1 --histories=1"),
        ("orbit_study.py", "--repeats=2"),
        ("survey_study.py", "--seeds=1"),
    ],
)
def test_comparison_prints_the_documented_rows(name, arguments):
    rows = re.findall(
        r"^\| [^|]+(?<!-) \|", run_example(name, *arguments.split()), re.MULTILINE
    )
    text = VALIDATION.read_text("utf-8")
    assert rows
    assert [row for row in rows if row not in text] == []


def test_the_network_beats_the_mean_and_the_mlp_on_unseen_bearings(field_data):
    table = run_example("damage_unseen_runs.py", field_data / "femto", "--quick")
    rows = [row.split(" | ") for row in table.splitlines() if "run-out" in row]
    assert len(rows) == 2
    for row in rows:
        network, mean, mlp = map(float, row[3:6])
        assert network < min(mean, mlp)
