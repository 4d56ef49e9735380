"""The snippets of the manual run, and its reference and links are whole."""

import importlib
import pkgutil
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

import skhydro

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def read_snippets(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [*filter(read_snippets, PAGES)], ids=lambda page: page.name
)
def test_snippets_run(page, tmp_path, monkeypatch, request, capsys):
    if page.name.startswith("tutorial"):
        # The tutorials find their files already in place, so they download nothing.
        monkeypatch.setenv("SKHYDRO_DATA", str(request.getfixturevalue("field_data")))
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    exec("\n".join(read_snippets(page)), {})
    pyplot.close("all")
    if page.name.startswith("tutorial"):
        shown = re.findall(r"```text\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        assert "".join(shown) == capsys.readouterr().out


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
