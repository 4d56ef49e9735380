import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    result = subprocess.run(
        [sys.executable, "-m", "skhydro", "demo"],
        capture_output=True,
        encoding="utf-8",
        cwd=folder,
        env=os.environ | {"PYTHONUTF8": "1"},
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout, folder / "skhydro-demo"


def test_demo_finds_what_was_simulated(demo):
    text, folder = demo
    found = r"Cavitation was found,.* at loads of 55, 60, 65, 70 and 75 MW"
    assert len(re.findall(found, text)) == 2
    assert re.search(r"Install (AE1|Acc1)\.", text)
    assert "The orbit has changed" in text
    assert "thrust_bearing has read high" in text
    assert (folder / "fleet" / "report.html").exists()
    trends = pd.read_csv(folder / "steady_trends.csv")
    assert trends["slope_per_day"].tolist() == pytest.approx([0.002] * 2, rel=0.15)
    errors = re.search(r"is ([\d.]+), against ([\d.]+) for guessing", text)
    assert float(errors[1]) < float(errors[2])


def test_report_needs_no_other_file(demo):
    page = (demo[1] / "report.html").read_text("utf-8")
    sections = re.findall(r'<section id="([\w-]+)">', page)
    assert len(sections) == 7
    assert re.findall(r'href="#?([^"]*)"', page) == sections
    assert set(re.findall(r'src="(.{11})', page)) == {"data:image/"}


def test_report_opens_in_chromium(demo, tmp_path):
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("needs Chromium on the PATH")
    # The report allows no script, so a page around it does the looking.
    probe = tmp_path / "probe.html"
    probe.write_text(
        f'<iframe src="{(demo[1] / "report.html").as_uri()}" onload="'
        "const page = this.contentDocument;"
        "document.title = [...page.images].map(i => i.naturalWidth).join() + '|'"
        "+ page.querySelector('.finding').innerText\"></iframe>"
    )
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]
    flags += ["--disable-sync", "--disable-background-networking", "--dump-dom"]
    flags += ["--disable-component-update", "--allow-file-access-from-files"]
    if getattr(os, "geteuid", lambda: 1)() == 0:
        flags.append("--no-sandbox")
    dom = subprocess.run(
        [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}", probe.as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
        check=True,
    ).stdout
    widths, finding = re.search(r"<title>(.*)\|(.*)</title>", dom).groups()
    assert len(widths.split(",")) >= 15
    assert min(map(int, widths.split(","))) > 500
    assert finding == demo[0].splitlines()[1]
