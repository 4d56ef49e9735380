"""Store the cases that a folder of fixtures lacks. Existing files are never rewritten.

    python tests/stored/make.py FOLDER [CASE ...] [--pickle]

Each case becomes a model file, and an .npz file of its input and of what was observed.
To redo a fixture that has not been released, delete its model file first. To store
the models of an earlier release, put its source on PYTHONPATH and name the cases.
"""

import argparse
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from cases import CASES, build, observe, settings


def input_arrays(X):
    """Return an input as arrays, which every version of numpy and pandas can read."""
    arrays = {"input": np.asarray(X)}
    if isinstance(X, pd.DataFrame):
        arrays["input_columns"] = np.array(list(X.columns))
        if isinstance(X.index, pd.DatetimeIndex):
            times = X.index.tz_convert(None) if X.index.tz else X.index
            arrays["input_times"] = times.to_numpy()
            arrays["input_zone"] = np.array(str(X.index.tz or ""))
    return arrays


def store(name, path):
    model, X = build(name)
    np.savez_compressed(
        path.with_suffix(".npz"),
        **input_arrays(X),
        **{f"expected {name}": value for name, value in observe(model, X).items()},
    )
    write(model, path)


def write(model, path):
    if path.suffix == ".pickle":
        path.write_bytes(pickle.dumps(model, protocol=4))
    else:
        # The first release had no such function.
        from skhydro.io import save_model

        save_model(model, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help=f"default: all of {', '.join(CASES)}")
    parser.add_argument("--pickle", action="store_true", help="write plain pickles")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {sorted(unknown)}")
    arguments.folder.mkdir(exist_ok=True)
    for name in arguments.cases or CASES:
        path = arguments.folder / f"{name}.{'pickle' if arguments.pickle else 'skops'}"
        if not path.exists():
            store(name, path)
    path = arguments.folder / "settings.skops"
    if not (arguments.pickle or path.exists()):
        write(settings(), path)


if __name__ == "__main__":
    main()
