"""Predict the damage of bearings that the model has not seen, on the FEMTO runs.

python docs/examples/damage_unseen_runs.py FOLDER
"""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np
from _tables import print_table
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skhydro import (
    BandRMSTransformer,
    LevenbergMarquardtRegressor,
    artificial_damage_index,
)
from skhydro.damage import evaluate_damage, relative_to_start

FS = 25_600
EDGES = {
    "16 even": np.linspace(0, FS / 2, 17),
    "8 octaves": np.geomspace(50, FS / 2, 9),
}
UNSEEN = "leave-one-run-out"


def read_runs(folder):
    """Return the snapshots, their damage index and their runs."""
    paths = sorted(Path(folder).glob("Bearing*/acc_*.csv"))
    blocks = np.array([np.loadtxt(p, delimiter=",", usecols=(4, 5)).T for p in paths])
    runs = np.array([path.parent.name for path in paths])
    ages = [10 * (int(path.stem[4:]) - 1) for path in paths]
    return blocks, artificial_damage_index(ages, runs), runs


def rows(blocks, damage, runs, quick):
    """Yield the RMSE for each set of bands, kind of input and split."""
    model = make_pipeline(StandardScaler(), LevenbergMarquardtRegressor())
    order = np.arange(len(damage))
    splits = {"leave-one-out": [(np.delete(order, i), [i]) for i in order[::16]]}
    for name, edges in EDGES.items():
        levels = BandRMSTransformer(FS, list(pairwise(edges))).fit_transform(blocks)
        cases = [("log", np.log(levels), UNSEEN)]
        if not quick:
            cases += [
                ("over start", relative_to_start(levels, runs), UNSEEN),
                (
                    "over start, smoothed",
                    relative_to_start(levels, runs, n_smooth=5),
                    UNSEEN,
                ),
                ("log", np.log(levels), "forward"),
                ("log", np.log(levels), splits),
            ]
        for kind, X, split in cases:
            table = evaluate_damage(model, X, damage, runs, splits=split, n_jobs=-1)
            yield [name, kind, table.index[0], *(f"{e:.2f}" for e in table.iloc[0])]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--quick", action="store_true", help="the first case only")
    arguments = parser.parse_args()
    print_table(
        ["Bands", "Levels", "Split", "Network", "Mean", "MLPRegressor", "Extra trees"],
        rows(*read_runs(arguments.folder), arguments.quick),
    )
