"""Print the tables on shaft orbits.

python docs/examples/orbit_study.py

The tables on measured data need the folder that SKHYDRO_FIELD_DATA names.
"""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _tables import print_table

from skhydro import (
    OrbitEllipseFitter,
    OverallLevelTransformer,
    make_bearing_orbits,
    make_blocks,
    make_orbit_pipeline,
    make_orbits,
    make_run_up,
)
from skhydro.exceptions import SkhydroWarning
from skhydro.shaft import find_critical_speeds, full_spectrum, measure_run_up

PAPER = (5.1, 2.8, 15)
SHAPE = ["1x_major", "1x_minor"]
METHODS = {
    "PCA, no filter": {"method": "pca", "filter_order": 0},
    "PCA, filtered": {"method": "pca"},
    "Default": {},
}


def percent(flags):
    """Write the share of true values."""
    return f"{100 * np.mean(flags):.3g} %"


def rotor_kit_rows(folder):
    """Yield the two circles of a measured orbit, peak to peak."""
    X = pd.read_csv(folder / "steady.csv")[["X", "Y"]].to_numpy().T[np.newaxis]
    fitted = OrbitEllipseFitter(2560, features=["1x_forward", "1x_backward"])
    radius = full_spectrum(X, 2560)
    circles = {
        "The thesis": [8.80, 10.27],
        "`OrbitEllipseFitter`": 2 * fitted.fit_transform(X)[0],
        "`full_spectrum`": [2 * radius.loc[0:].max(), 2 * radius.loc[:0].max()],
    }
    for name, sizes in circles.items():
        yield [name, *(f"{size:.2f}" for size in sizes)]


def rotor_fault_rows(folder):
    """Yield the alarms in each class, after training on 25 normal records."""
    X = np.loadtxt(folder / "WuHan_Data.csv", delimiter=",")
    classes = np.loadtxt(folder / "WuHan_Target.csv", delimiter=",")
    alarms = make_orbit_pipeline(2048, 1200, alarm=True).fit(X[:25]).predict(X) == 1
    levels = np.ptp(X, axis=1)
    changed = np.abs(levels / np.median(levels[:25]) - 1) >= 0.25
    for number in (1, 2, 3, 4):
        rows = (classes == number) & (np.arange(len(X)) >= 25)
        counts = (rows, alarms[rows], changed[rows])
        yield [f"Class {number}", *(str(flags.sum()) for flags in counts)]


def start_rows():
    """Yield the worst errors of 1× in a start from 75 to 357 r/min in 20 s."""
    columns = ["1x_major", "1x_x_phase"]
    for duration in (2, 5, 10):
        row = [f"{duration} s"]
        for per_turn in (1, 4):
            signal = make_run_up(
                fs=2000,
                duration=20,
                speeds=(75, 357),
                critical_speed=None,
                eccentricity=40,
                noise=2,
                pulses_per_revolution=per_turn,
                random_state=0,
            ).signal
            X = make_blocks(signal, 2000, duration)
            fitter = OrbitEllipseFitter(
                2000, keyphasor=2, pulses_per_revolution=per_turn, features=columns
            )
            size, phase = np.abs(fitter.fit_transform(X) - [40, 30]).max(axis=0)
            row.append(f"{100 * size / 40:.1f} %, {phase:.1f}°")
        sizes = OrbitEllipseFitter(2000, features=columns[:1]).fit_transform(X[:, :2])
        yield [*row, f"{100 * np.abs(sizes / 40 - 1).max():.0f} %"]


def resonance_rows():
    """Yield the critical speed that is found for a natural frequency of 240 r/min."""
    for damping in (0.02, 0.05, 0.1, 0.15):
        start = make_run_up(damping=damping, noise=2, random_state=0)
        (speed,) = find_critical_speeds(measure_run_up(start.signal, start.fs, 2))
        errors = (speed / 240 - 1, 1 / np.sqrt(1 - 2 * damping**2) - 1)
        yield [f"Damping {damping:g}", *(f"{100 * e:+.1f} %" for e in errors)]


def monte_carlo_rows(n_blocks):
    """Yield each method's bias and scatter in heavy noise, and in a hard case."""
    hard = {
        "ellipses": {1: PAPER, 2: (15, 3, 141)},
        "speed_error": 0.005,
        "centre": (1200, -900),
    }
    for case, options in (("noise", {"ellipses": {1: PAPER}}), ("hard", hard)):
        X = make_orbits(n_blocks=n_blocks, noise=2, random_state=0, **options).blocks
        for name, method in METHODS.items():
            fitter = OrbitEllipseFitter(2560, 500, [1], features=SHAPE, **method)
            errors = 100 * (fitter.fit_transform(X) / PAPER[:2] - 1)
            yield [
                f"{name}; {case}",
                "{:+.1f} %, {:+.1f} %".format(*errors.mean(axis=0)),
                "{:.1f} %, {:.1f} %".format(*errors.std(axis=0)),
                percent((np.abs(errors) <= 1).all(axis=1)),
            ]


def unbalance_rows(n_blocks):
    """Yield the share of alarms of each kind as the unbalance grows."""
    growths = [0, 1, 12.5, 25, 75, 900, 1275]
    unbalance = np.r_[
        np.full(200, 8), np.repeat(8 + 0.08 * np.array(growths), n_blocks)
    ]
    X = make_bearing_orbits(unbalance, fs=1280, random_state=0).blocks
    alarms = make_orbit_pipeline(1280, 500, alarm=True).fit(X[:200]).predict(X[200:])
    levels = OverallLevelTransformer(1280, rpm=500, n_blades=20).fit_transform(X)
    normal, levels = np.median(levels[:200]), levels[200:, 0]
    for number, growth in enumerate(growths):
        rows = slice(number * n_blocks, (number + 1) * n_blocks)
        flagged = [alarms[rows] == 1, levels[rows] >= 1.25 * normal, levels[rows] > 145]
        yield [f"+{growth:,g} %", f"{levels[rows].mean():.0f}", *map(percent, flagged)]


def tone_rows():
    """Yield the lowest and highest error in a slow tone's level, over its phase."""
    phases = np.linspace(0, np.pi, 24, endpoint=False)[:, np.newaxis]
    for order in (0.1, 0.12, 0.15, 0.2, 0.3, 1):
        omega, row = 2 * np.pi * order * 500 / 60, [f"{order:g}×"]
        for unit, true in (("um", 2), ("m/s²", 1000 / omega / np.sqrt(2))):
            meter = OverallLevelTransformer(2560, unit=unit, rpm=500, n_blades=20)
            for revolutions in (10, 25):
                t = np.arange(revolutions * 2560 * 60 // 500) / 2560
                errors = 100 * (
                    meter.fit_transform(np.cos(omega * t + phases)) / true - 1
                )
                row.append(f"{round(errors.min())} to {round(errors.max())}")
        yield row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1000)
    repeats = parser.parse_args().repeats
    # The study goes where the estimators warn, to measure the errors there.
    warnings.simplefilter("ignore", SkhydroWarning)
    if folder := os.environ.get("SKHYDRO_FIELD_DATA"):
        print_table(
            ["Source", "Forward, mils", "Backward, mils"],
            rotor_kit_rows(Path(folder, "rotor-kit")),
        )
        print_table(
            ["Records", "Number", "Orbit alarm", "Peak to peak changed by 25 %"],
            rotor_fault_rows(Path(folder, "rotor-faults")),
        )
    print_table(
        ["Block", "One pulse a turn", "Four pulses a turn", "One speed per block"],
        start_rows(),
    )
    print_table(["Rotor", "Found", "True peak"], resonance_rows())
    print_table(
        ["Method; case", "Bias", "Scatter", "Blocks with both axes within 1 %"],
        monte_carlo_rows(repeats),
    )
    alarms = ["Orbit alarm", "25 % rule", "Out of zone A/B"]
    print_table(
        ["Unbalance", "Peak to peak, µm", *alarms], unbalance_rows(max(1, repeats // 2))
    )
    levels = ["Peak to peak", "Velocity from acceleration"]
    print_table(
        ["Tone", *(f"{level}, {n} revolutions" for level in levels for n in (10, 25))],
        tone_rows(),
    )
