"""Print the tables on shaft orbits, from simulation.

python docs/examples/orbit_study.py
"""

import argparse

import numpy as np
from _tables import print_table

from skhydro import (
    OrbitEllipseFitter,
    OverallLevelTransformer,
    make_bearing_orbits,
    make_orbit_pipeline,
    make_orbits,
)

PAPER = (5.1, 2.8, 15)
SHAPE = ["1x_major", "1x_minor", "1x_inclination"]
METHODS = [{"method": "pca", "filter_order": 0}, {"method": "pca"}, {}]


def monte_carlo_rows(n_blocks):
    """Yield each method's mean ellipse, at growing noise and then in a hard case."""
    cases = {f"{noise:g}": {"noise": noise} for noise in (0, 0.6, 1.1, 2)}
    cases["2, hard"] = {
        "noise": 2,
        "ellipses": {1: PAPER, 2: (15, 3, 141)},
        "speed_error": 0.005,
        "centre": (1200, -900),
    }
    for name, options in cases.items():
        options = {"ellipses": {1: PAPER}, **options}
        X = make_orbits(n_blocks=n_blocks, random_state=0, **options).blocks
        means = [
            OrbitEllipseFitter(2560, 500, [1], features=SHAPE, **method)
            .fit_transform(X)
            .mean(axis=0)
            for method in METHODS
        ]
        yield [name, *("{:.2f}, {:.2f}, {:.1f}°".format(*mean) for mean in means)]


def unbalance_rows(n_blocks):
    """Yield the novelty score and the ISO level as the unbalance grows."""
    sizes = [8, 9, 10, 11, 14, 40, 80, 110]
    unbalance = np.r_[np.full(400, 8), np.repeat(sizes, n_blocks)]
    X = make_bearing_orbits(unbalance, random_state=0).blocks
    model = make_orbit_pipeline(2560, 500).fit(X[:200])
    alarm = model.transform(X[200:400])["distance"].max()
    distances = model.transform(X[400:])["distance"].to_numpy().reshape(len(sizes), -1)
    levels = OverallLevelTransformer(2560, rpm=500, n_blades=20).fit_transform(X)
    normal = np.median(levels[:400])
    for size, distance, level in zip(
        sizes, distances, levels[400:].reshape(len(sizes), -1), strict=True
    ):
        flagged = [distance > alarm, level >= 1.25 * normal, level > 145]
        shares = [f"{100 * np.mean(flags):.0f} %" for flags in flagged]
        yield [f"{size:g}", f"{distance.mean():.1f}", f"{level.mean():.0f}", *shares]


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
    print_table(
        ["Noise, µm", "PCA, no filter", "PCA, filtered", "Default"],
        monte_carlo_rows(repeats),
    )
    alarms = ["Novelty alarm", "25 % change", "Out of zone A/B"]
    print_table(
        ["Unbalance, kg m", "Novelty", "Peak to peak, µm", *alarms],
        unbalance_rows(max(1, repeats // 10)),
    )
    levels = ["Peak to peak", "Velocity from acceleration"]
    print_table(
        ["Tone", *(f"{level}, {n} revolutions" for level in levels for n in (10, 25))],
        tone_rows(),
    )
