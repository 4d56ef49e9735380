"""Importing skhydro, and the first call in a new process."""

import tempfile
from functools import partial

from benchmarks._harness import Section
from benchmarks._measure import in_new_process

# The modules that have source, but no bytecode to load in its place.
UNCACHED = """
import os, sys
cached = [vars(module).get("__cached__") for module in list(sys.modules.values())]
result = sum(not os.path.exists(path) for path in cached if path)
"""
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


def imports():
    """Compare `import skhydro` with the parts of scikit-learn that it loads."""
    section = Section(
        "Import",
        """In a new process, after one run that caches the bytecode. The check counts
        the modules that have none.""",
        "Uncached",
    )
    loaded = in_new_process("import skhydro, sys; result = list(sys.modules)").result
    needed = [name for name in loaded if name.startswith("sklearn.")]
    calls = {
        "`import skhydro`": "import skhydro",
        "The scikit-learn modules that it loads": f"import {', '.join(needed)}",
    }
    ours, peer = section.race(
        "",
        {
            name: partial(in_new_process, f"{s}\n{UNCACHED}")
            for name, s in calls.items()
        },
        lambda n_uncached, _: n_uncached,
        0,
        seconds=20,
    )
    section.target("Time over scikit-learn's", ours.seconds / peer.seconds, at_most=1.3)
    return section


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
    yield imports()
    yield first_calls()
