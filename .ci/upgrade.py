"""Check that models stored under one set of libraries open under another.

    OLDEST/bin/python .ci/upgrade.py store FOLDER
    NEWEST/bin/python .ci/upgrade.py open FOLDER

The first call stores every case of tests/stored in both formats of `save_model`, with
its input and its results. The second fails if a model does not open or answers
differently.
"""

import argparse
import runpy
import sys
import warnings
from pathlib import Path

import numpy as np

from skhydro.exceptions import SkhydroWarning
from skhydro.io import load_model, save_model

cases = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "stored" / "cases.py"))
FORMATS = ("skops", "pickle")
# The inputs are float32, and FFTs round differently from one numpy to the next.
TOLERANCE = 1e-4


def store(name, folder):
    """Store a case."""
    model, X = cases["build"](name)
    save_model(X, folder / f"{name}.input")
    np.savez(folder / f"{name}.npz", **cases["observe"](model, X))
    for format in FORMATS:
        save_model(model, folder / f"{name}.{format}", format=format)


def check(name, folder):
    """Raise unless a stored case opens and gives its stored results."""
    X = load_model(folder / f"{name}.input")
    with np.load(folder / f"{name}.npz") as file:
        results = dict(file)
    for format in FORMATS:
        model = load_model(folder / f"{name}.{format}", allow_pickle=True)
        found = cases["observe"](model, X)
        for key, expected in results.items():
            if expected.dtype.kind == "f":
                scale = np.abs(expected[np.isfinite(expected)]).max(initial=0)
                np.testing.assert_allclose(
                    found[key], expected, TOLERANCE, TOLERANCE * scale / 10, err_msg=key
                )
            else:
                np.testing.assert_array_equal(found[key], expected, key)


def main():
    """Store or open every case, and name each one that fails."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["store", "open"])
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    # Every file warns that other versions wrote it.
    warnings.simplefilter("ignore", SkhydroWarning)
    failures = []
    for name in cases["CASES"]:
        try:
            (store if arguments.step == "store" else check)(name, arguments.folder)
        except Exception as error:
            failures.append(f"{name}: {type(error).__name__}: {error}")
    if failures:
        sys.exit("\n".join(failures))
    sys.stdout.write(f"{arguments.step}: {len(cases['CASES'])} kinds of model\n")


if __name__ == "__main__":
    main()
