"""Make four mistakes on simulated data, and measure how far each misleads.

Usage: python docs/examples/pitfalls.py [FOLDER] [--seeds N]

The tables are printed, and the pictures are written to FOLDER.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
from _pictures import IMAGES, new_figure, save_small
from _tables import print_table
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import (
    KFold,
    LeaveOneGroupOut,
    LeaveOneOut,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skhydro
from skhydro import plot
from skhydro.model_selection import GapKFold

FS = 250
WRONG = {"color": "#D55E00", "marker": "o"}
RIGHT = {"color": "#0072B2", "marker": "s"}
TRUE = {"color": "#222222", "marker": "^", "linestyle": "--"}


def faint_cavitation(seed, seconds, overlap=0.0):
    """Return band levels and labels of one load, without and with faint cavitation."""
    rms = skhydro.BandRMSTransformer(FS, [(25, 50), (50, 90)])
    levels = []
    for healthy in (True, False):
        signal = skhydro.make_survey(
            fs=FS,
            loads=[65],
            duration=seconds,
            healthy=healthy,
            severity=0.04,
            random_state=2 * seed + healthy,
        ).signal
        levels.append(rms.fit_transform(skhydro.make_blocks(signal, FS, 1, overlap)))
    return np.vstack(levels), np.repeat([-1, 1], len(levels[0]))


def draw_lines(figure, x, columns, styles, xlabel):
    """Draw each column of accuracies against `x`, and return the axes."""
    ax = figure.subplots()
    for (name, values), style in zip(columns.items(), styles, strict=True):
        ax.plot(x, values, label=name, **style)
    ax.set(xlabel=xlabel, ylabel="Accuracy")
    ax.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    return ax


def overlap(figure, seeds):
    """Cross-validate a nearest-neighbour classifier on blocks that overlap."""
    model = make_pipeline(StandardScaler(), KNeighborsClassifier(1))
    gaps = {0.0: 0, 0.5: 1, 0.75: 3, 0.9: 9}
    scores = np.empty((len(seeds), len(gaps), 3))
    for seed in seeds:
        new = faint_cavitation(seed + 100, 100)
        for column, (share, gap) in enumerate(gaps.items()):
            X, y = faint_cavitation(seed, 60, share)
            scores[seed, column] = [
                cross_val_score(model, X, y, cv=cv).mean()
                for cv in (
                    KFold(5, shuffle=True, random_state=0),
                    GapKFold(5, stretch=len(X) // 10, gap=gap),
                )
            ] + [model.fit(X, y).score(*new)]
    names = ["Shuffled KFold", "GapKFold", "A new recording"]
    means = scores.mean(axis=0)
    columns = dict(zip(names, means.T, strict=True))
    draw_lines(figure, list(gaps), columns, [WRONG, RIGHT, TRUE], "Overlap of blocks")
    return ["Overlap", *names], [
        [f"{s:g}", *row] for s, row in zip(gaps, means, strict=True)
    ]


def leave_one_out(figure, seeds):
    """Predict a damage index from random walks, which know nothing of damage."""
    y, runs = np.tile(np.linspace(0, 1, 33), 4), np.repeat(np.arange(4), 33)
    splitters = {
        "LeaveOneOut": LeaveOneOut(),
        "LeaveOneGroupOut, by run": LeaveOneGroupOut(),
    }
    errors = {name: [] for name in splitters}
    axes = dict(zip(splitters, figure.subplots(1, 2), strict=True))
    for seed, name in itertools.product(seeds, splitters):
        X = np.random.default_rng(seed).normal(size=(len(y), 6)).cumsum(axis=0)
        folds = splitters[name].split(X, y, runs if "run" in name else None)
        predicted = cross_val_predict(KNeighborsRegressor(2), X, y, cv=folds)
        errors[name].append(root_mean_squared_error(y, predicted))
        if not seed:
            axes[name].plot([0, 1], [0, 1], "--", color=TRUE["color"])
            style = RIGHT if "run" in name else WRONG
            axes[name].scatter(y, predicted, s=12, **style)
            axes[name].set(
                title=name, xlabel="Damage index from age", ylabel="Predicted damage"
            )
    rows = [[name, np.mean(values)] for name, values in errors.items()]
    return ["Splitter", "RMSE"], [*rows, ["None: always guess the mean", y.std()]]


def selection(figure, seeds):
    """Choose among subsets of eight features by their accuracy on the test set."""
    subsets = [np.flatnonzero(m) for m in itertools.product([0, 1], repeat=8)][1:]
    counts = [1, 4, 16, 64, 255]
    scores = np.empty((len(seeds), len(counts), 2))
    for seed in seeds:
        (X, y), *others = (
            faint_cavitation(seed + offset, seconds)
            for offset, seconds in [(0, 60), (100, 20), (200, 200)]
        )
        scaler, found = StandardScaler().fit(X), []
        X, others = scaler.transform(X), [(scaler.transform(a), b) for a, b in others]
        for subset in subsets:
            svm = SVC(kernel="linear").fit(X[:, subset], y)
            found.append([np.mean(svm.predict(a[:, subset]) == b) for a, b in others])
        found = np.random.default_rng(seed).permutation(found)
        scores[seed] = [found[found[:count, 0].argmax()] for count in counts]
    names = ["The test set that chose it", "A new recording"]
    means = scores.mean(axis=0)
    columns = dict(zip(names, means.T, strict=True))
    ax = draw_lines(figure, counts, columns, [WRONG, TRUE], "Subsets tried")
    ax.set_xscale("log", base=2)
    ax.set_xticks(counts, counts)
    return ["Subsets tried", *names], [
        [f"{n}", *row] for n, row in zip(counts, means, strict=True)
    ]


def harder_dispatch(seed):
    """Return 120 days without wear, over which the daily set points rise by 15 MW."""
    rng, days = np.random.default_rng(seed), np.repeat(np.arange(120), 24)
    power = rng.uniform(65, 85, 120)[days] + 15 * days / 120
    vibration = 0.22 + 0.15 * (power / 100) ** 3
    vibration += rng.normal(0, 0.006, 120)[days] + rng.normal(0, 0.01, len(days))
    times = pd.date_range("2024-01-01", periods=len(days), freq="1h")
    return pd.DataFrame({"power": power, "vibration": vibration}, index=times)


def load(figure, seeds):
    """Trend a bearing that does not wear, on a unit that is run harder."""
    rows = []
    for correct, part in zip((False, True), figure.subfigures(2), strict=True):
        trend = skhydro.VibrationTrend("vibration", power="power", correct_load=correct)
        found = []
        for seed in seeds:
            history = harder_dispatch(seed)
            past, future = (
                history.iloc[i] for i in [*TimeSeriesSplit(2).split(history)][-1]
            )
            errors = trend.fit(past).predict(future)[:, 0] - future["vibration"]
            report = trend.fit(history).report_.iloc[0]
            rising = report["verdict"].startswith("rising")
            found.append([rising, report["slope_per_day"], np.sqrt(np.mean(errors**2))])
            if not seed:
                part.suptitle(f"correct_load={correct}", family="monospace")
                plot.TrendDisplay.from_estimator(
                    trend, history, unit="mm/s", power_unit="MW", ax=part.subplots()
                )
        n_rising, slope, error = np.mean(found, axis=0) * [len(seeds), 1000, 1000]
        count = f"{n_rising:.0f} of {len(seeds)}"
        rows.append([f"`correct_load={correct}`", count, slope, f"{error:.0f}"])
    return ["Trend", "Called rising", "Slope, µm/s a day", "Forward RMSE, µm/s"], rows


PITFALLS = {overlap: (8, 3), leave_one_out: (8, 3.4), selection: (8, 3), load: (9, 5.6)}


def main():
    """Print each table, and write each picture."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=IMAGES)
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    for study, size in PITFALLS.items():
        figure = new_figure(size)
        header, rows = study(figure, range(arguments.seeds))
        save_small(figure, arguments.folder / f"pitfall_{study.__name__}.png")
        print_table(
            header, [[c if isinstance(c, str) else f"{c:.2f}" for c in r] for r in rows]
        )


if __name__ == "__main__":
    main()
