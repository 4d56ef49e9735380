"""What every report function and every `Report` does."""

import base64
import html
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from skhydro import plot, reports
from skhydro._utils._events import events_from_labels
from skhydro.cli._commands import skhydro as commands
from skhydro.plot._drawing import _fonts
from skhydro.reports import Report, report_cavitation
from skhydro.reports._page._html import render

QUESTIONS = [n for n, c in commands.commands.items() if "save_model" in str(c.params)]


@pytest.mark.parametrize("name", QUESTIONS)
def test_arguments_are_named_after_the_flags_and_documented(name):
    function = getattr(reports, f"report_{name}")
    flags = {option.opts[-1].lstrip("-") for option in commands.commands[name].params}
    arguments = set(inspect.signature(function).parameters)
    assert {flag.replace("-", "_") for flag in flags} - {"json"} <= arguments
    documented = re.findall(r"^(\w[\w, ]*) :", function.__doc__, re.MULTILINE)
    assert arguments <= set(", ".join(documented).split(", "))


def test_the_call_gives_the_commands_json_and_files(shell, ramp):
    np.save("ramp.npy", ramp.signal)
    printed = shell.facts("cavitation ramp.npy --fs 1000 --band 50-90")
    tables = {path: path.read_bytes() for path in Path("out").glob("*.csv")}
    report = report_cavitation("ramp.npy", fs=1000.0, band=(50, 90))
    assert report.save("out") == printed["files"]
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False)) == printed
    assert tables == {path: path.read_bytes() for path in Path("out").glob("*.csv")}


def test_a_model_may_be_a_file_a_report_or_an_estimator(shell, ramp, survey):
    trained = report_cavitation(ramp.signal, fs=1000, band=(50, 90), save_model="m")
    assert [path.name for path in Path().iterdir()] == ["m"]
    for model in ("m", trained, trained.model):
        labels = report_cavitation(survey.signal, model=model).tables["blocks"]["label"]
        assert (labels == survey.labels).mean() > 0.99
    with pytest.raises(ValueError, match="band= is for training"):
        report_cavitation(survey.signal, model=trained, band=(50, 90))


def test_a_page_opens_with_status_finding_and_action():
    events = events_from_labels(
        [1], source="a", kind="high", level="alarm", message="<i>Warm</i>"
    )
    report = Report("Health", "alarm", "It is <b>warm</b>.", "Check the oil.", events)
    page = render([report]).partition("<body>")[2]
    parts = [">alarm<", html.escape(report.finding), report.action, "&lt;i&gt;Warm"]
    places = [page.index(part) for part in (*parts, "<details><summary>Method")]
    assert places == sorted(places)
    assert report.action in html.unescape(report._repr_html_())
    assert str(report) == "ALARM: It is <b>warm</b>.\nNext: Check the oil."


def test_a_page_of_several_reports_opens_with_a_link_to_each():
    page = render([Report("One", "ok", "Fine."), Report("Two", "watch", "Odd.")])
    summary = page.partition("<nav>")[2].partition("</nav>")[0]
    links = re.findall(r'href="#([\w-]+)">(\w+)', summary)
    assert [title for _, title in links] == ["One", "Two"]
    assert all(f'<section id="{target}">' in page for target, _ in links)


def named_picture(name):
    return plot.DistanceDisplay(np.ones((3, 2)), names=[name, "b"]).plot


def test_a_name_that_no_font_draws_stays_text(monkeypatch):
    monkeypatch.setattr(_fonts, "_find_families", lambda letters: ((), letters))
    report = Report("Health")
    report.add_picture("A picture.", named_picture("水导轴承"))
    (image,) = re.findall(r'data:image/svg\+xml;base64,([^"]+)', render([report]))
    assert "水导轴承" in base64.b64decode(image).decode()


def test_an_installed_font_draws_letters_that_the_default_lacks():
    # DejaVu Sans lacks this letter, and STIX, which comes with matplotlib, has it.
    name = "\N{HIRAGANA LETTER NO}"
    figure = Figure()
    named_picture(name)(figure.subplots())
    figure.draw_without_rendering()  # A missing glyph would warn.
    assert _fonts.add_fallback_fonts(figure) == set()


def test_the_report_says_how_its_files_were_read(shell, ramp):
    for name, part in zip("ab", np.array_split(ramp.signal[:, :1], 2), strict=True):
        pd.DataFrame(part, columns=["X"]).assign(Y=part**2).to_csv(
            f"{name}.csv", sep=";", decimal=",", index=False
        )
    facts = shell.facts("cavitation a.csv b.csv --fs 1000 --band 50-90")
    ((files, lines),) = facts["readings"].items()
    assert files == "a.csv and b.csv"
    assert "semicolon" in " ".join(lines)
    assert all(line in html.unescape(shell.page()) for line in lines)


def test_each_table_is_shown_once_and_keeps_the_names_of_tags():
    report, table = Report("Health"), pd.DataFrame({"n_rows": [1], "vib_guide": [2]})
    report.add_table("one", table, "First", ["n_rows"])
    report.add_table("two", table, "Second", table[["vib_guide"]])
    page = render([report])
    assert [
        page.count(f">{word}<") for word in ("First", "Second", "Rows", "vib_guide")
    ] == [1] * 4
