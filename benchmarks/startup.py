"""Starting the command, and the first call in a new process."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks._harness import Section
from benchmarks._measure import ROOT, in_new_process

STEP = "import numpy as np; X = np.repeat([[70.0], [90.0]], 2050, axis=0)"
OURS = "from skhydro import PELTSegmenter"
PELT = "result = PELTSegmenter().fit(X).change_points_.tolist()"
FPOP = """
from skchange.detectors import FPOP
result = FPOP(penalty=2 * np.log(len(X))).fit(X).predict(X).tolist()
"""
# Each pipeline's simulated data, and its fit.
PIPELINES = {
    "cavitation": ("make_ramp(random_state=0)", "(d.fs, [(50, 90)]).fit(d.blocks)"),
    "survey": (
        "make_survey(duration=8, random_state=0)",
        "(d.fs, 'proximity').fit(d.blocks, d.load)",
    ),
    "operation": (
        "make_plant_history(n_periods=20, random_state=0)",
        "('power', 'vibration').fit(d.history)",
    ),
    "orbit": ("make_orbits(random_state=0)", "(d.fs, d.rpm).fit(d.blocks)"),
    "damage": (
        "make_pelton_history(loads=[1.0], random_state=0)",
        "(d.fs, d.bands, channels=[3], random_state=0).fit(d.blocks, d.damage)",
    ),
}


def start_up():
    """Compare the command's quickest calls with importing one part of scikit-learn."""
    section = Section(
        "Start-up",
        """Each call is a new process, after one run that caches the bytecode. The check
        is the exit status.""",
        "Status",
    )
    lines = {
        "`skhydro --help`": ["-m", "skhydro", "--help"],
        "`skhydro --version`": ["-m", "skhydro", "--version"],
        "`import sklearn.svm`": ["-c", "import sklearn.svm"],
    }
    calls = {name: partial(run_python, line) for name, line in lines.items()}
    *ours, peer = section.race("", calls, lambda status, _: status, 0, seconds=6)
    for name, run in zip(lines, ours, strict=False):
        ratio = run.seconds / peer.seconds
        section.target(f"Time of {name} over the import's", ratio, at_most=0.3)
    return section


def run_python(arguments):
    """Run Python with bytecode allowed, and return its exit status."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True)
    return done.returncode


def first_calls():
    """Show what is loaded or compiled only when it is first needed."""
    section = Section(
        "The first call",
        """Change points of 4,100 samples in a new process, after `import skhydro`. This
        loads skchange and numba, which compiles once per installation and caches the
        result. The check counts wrong change points. Below, each pipeline's first fit
        on its simulator's data, with numba's cache filled.""",
        "Error",
    )
    setup = f"{STEP}; {OURS}"

    def errors(points, _):
        return len(set(points) ^ {2050})

    with tempfile.TemporaryDirectory() as folder:
        for size in ("Empty cache", "Filled cache"):
            calls = {
                name: partial(
                    in_new_process, call, setup, NUMBA_CACHE_DIR=f"{folder}/{i}"
                )
                for i, (name, call) in enumerate(
                    {"`PELTSegmenter`": PELT, "skchange's `FPOP`": FPOP}.items()
                )
            }
            # Only the first call finds the cache empty.
            seconds = 0 if size == "Empty cache" else 5
            ours, peer = section.race(size, calls, errors, 0, seconds=seconds)
            text = f"Time over skchange's, {size.lower()}"
            section.target(text, ours.seconds / peer.seconds, at_most=1)
        without = f"import sys; sys.modules['numba'] = None; {setup}"
        calls = {"`PELTSegmenter`": partial(in_new_process, PELT, without)}
        section.race("Without numba", calls, errors, 0, seconds=0)
        cached = {"NUMBA_CACHE_DIR": f"{folder}/0"}
        for name, (data, fit) in PIPELINES.items():
            call = f"make_{name}_pipeline{fit}"
            both = f"result = [measure(lambda: {call}).seconds for _ in range(2)]"
            first, second = in_new_process(
                both, f"from skhydro import *; d = {data}", **cached
            ).result
            section.target(f"`make_{name}_pipeline`: seconds", first)
            section.target("The same, called again", second)
    return section


def run():
    """Yield the sections."""
    yield start_up()
    yield first_calls()
