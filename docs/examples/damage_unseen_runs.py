"""Predict the damage of bearings that the model has not seen, on the FEMTO runs.

python docs/examples/damage_unseen_runs.py FOLDER
"""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np
from _tables import print_table
from sklearn.dummy import DummyRegressor
from sklearn.isotonic import IsotonicRegression
from sklearn.model_selection import KFold, LeaveOneGroupOut, cross_val_predict

from skhydro import artificial_damage_index, make_damage_pipeline
from skhydro.damage import relative_to_start

FS = 25_600
EVEN = list(pairwise(np.r_[50, np.linspace(800, FS / 2, 16)]))
OCTAVES = list(pairwise(np.geomspace(50, FS / 2, 9)))


def read_runs(folder):
    """Return the snapshots, their ages in seconds and their runs."""
    paths = sorted(Path(folder).glob("Bearing*/acc_*.csv"))
    blocks = np.array([np.loadtxt(p, delimiter=",", usecols=(4, 5)).T for p in paths])
    ages = np.array([10.0 * (int(path.stem[4:]) - 1) for path in paths])
    return blocks, ages, np.array([path.parent.name for path in paths])


def rows(blocks, ages, runs, quick):
    """Yield each method's error, its range over the runs, and its readings."""
    damage = artificial_damage_index(ages, runs)
    unseen = list(LeaveOneGroupOut().split(ages, groups=runs))

    def pipeline(bands, regressor):
        model = make_damage_pipeline(FS, bands, regressor=regressor, random_state=0)
        return model[1:], model[0].fit_transform(blocks)

    trees, levels = pipeline(EVEN, "trees")
    cases = {
        "Trees": (trees, levels, unseen),
        "The mean": (DummyRegressor(), levels, unseen),
        "Age alone": (IsotonicRegression(out_of_bounds="clip"), ages, unseen),
    }
    if not quick:
        change, shuffled = (
            relative_to_start(levels, runs),
            KFold(10, shuffle=True, random_state=0),
        )
        cases |= {
            "Network": (*pipeline(EVEN, "network"), unseen),
            "Trees, 8 octave bands": (*pipeline(OCTAVES, "trees"), unseen),
            "Trees, levels over each run's start": (trees[1:], change, unseen),
            "Trees, tested on random snapshots": (trees, levels, shuffled),
        }
    for name, (model, X, folds) in cases.items():
        predicted = cross_val_predict(model, X, damage, cv=folds)
        squares = (predicted - damage) ** 2
        each = [np.sqrt(squares[test].mean()) for _, test in unseen]
        yield [
            name,
            f"{np.sqrt(squares.mean()):.2f}",
            f"{min(each):.2f} to {max(each):.2f}",
            *(f"{np.median(predicted[damage == end]):.2f}" for end in (0, 1)),
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--quick", action="store_true", help="the first rows only")
    arguments = parser.parse_args()
    print_table(
        ["Method", "Error", "On single runs", "When new", "At failure"],
        rows(*read_runs(arguments.folder), arguments.quick),
    )
