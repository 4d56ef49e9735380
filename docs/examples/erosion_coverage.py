"""How often ErosionRegressor's 90 % intervals hold the truth, on simulated runners.

Each runner is inspected at uneven steps. Steady erosion is 1 per unit of intensity.
"""

import argparse
import warnings

import numpy as np
from _tables import print_table

from skhydro import ErosionRegressor
from skhydro.exceptions import SkhydroWarning

STEP = 0.05
INSPECTIONS = (3, 5, 8)


def steady(x, rng):
    """Grow exactly in proportion to intensity."""
    return x


def scattered(x, rng, variance=0.04):
    """Grow by independent gamma-distributed increments."""
    return np.r_[0, rng.gamma(np.diff(x) / variance, variance).cumsum()]


def pits(x, rng):
    """Grow by pits that break out at random, ten per unit of intensity."""
    return np.r_[0, 0.1 * rng.poisson(10 * np.diff(x)).cumsum()]


def seasons(x, rng):
    """Grow at a rate that is drawn anew, 20 % apart, for each unit of intensity."""
    rates = rng.lognormal(-0.02, 0.2, int(x[-1]) + 1)[x[:-1].astype(int)]
    return np.r_[0, (rates * np.diff(x)).cumsum()]


def accelerating(x, rng):
    """Grow with the 1.3rd power of intensity."""
    return scattered(x**1.3, rng)


def exponential(x, rng):
    """Grow at a rate that rises by a tenth with each unit of intensity."""
    return scattered(10 * np.expm1(np.minimum(x, 40) / 10), rng)


def incubating(x, rng):
    """Grow steadily, but only after one unit of intensity."""
    return scattered(np.maximum(x - 1, 1e-3 * x), rng)


def slowing(x, rng):
    """Grow with the 0.8th power of intensity."""
    return scattered(x**0.8, rng)


MEAN_GROWTH = {
    accelerating: lambda x: x**1.3,
    exponential: lambda x: 10 * np.expm1(x / 10),
    incubating: lambda x: x - 1,
    slowing: lambda x: x**0.8,
}
# Name -> growth, constant error, proportional error, whether repaired half-way.
SIMULATORS = {
    "Scattered growth, gauge error": (scattered, 0.2, 0, False),
    "Scattered growth, 5 % error": (scattered, 0, 0.05, False),
    "Random pits, gauge error": (pits, 0.2, 0, False),
    "Seasonal rate, gauge error": (seasons, 0.1, 0, False),
    "Scattered growth, gauge error, one repair": (scattered, 0.2, 0, True),
    "Scattered growth alone": (scattered, 0, 0, False),
    "Gauge error alone": (steady, 0.3, 0, False),
    "10 % error alone": (steady, 0, 0.1, False),
    "Accelerating growth, gauge error": (accelerating, 0.2, 0, False),
    "Exponential growth, gauge error": (exponential, 0.2, 0, False),
    "Incubation, gauge error": (incubating, 0.2, 0, False),
    "Slowing growth, gauge error": (slowing, 0.2, 0, False),
}
KNOWN_NOISE = {
    "Scattered growth alone": "increments",
    "Gauge error alone": "constant",
    "10 % error alone": "proportional",
}


def trial(simulator, n_inspections, options, rng):
    """Tell which intervals hold: next inspection, one at twice the intensity, life."""
    grow, constant, proportional, is_repaired = simulator
    at = rng.integers(10, 31, n_inspections + 1).cumsum()
    at = np.r_[at, 2 * at[-2]]
    x = STEP * np.arange(6 * at[-1])
    erosion, repairs = grow(x, rng), None
    if is_repaired:
        repair = at[(n_inspections - 1) // 2]
        erosion = np.where(x > x[repair], erosion - erosion[repair], erosion)
        repairs = [x[repair]]
    errors = rng.normal(size=(2, len(at)))
    found = erosion[at] * (1 + proportional * errors[0]) + constant * errors[1]

    model = ErosionRegressor(repairs=repairs, **options)
    model.fit(x[at[:-2], np.newaxis], found[:-2])
    low, high = model.predict_interval(x[at[-2:], np.newaxis]).T
    # The limit is twice the erosion that the mean rate gives by the last inspection.
    last = at[-3]
    limit = 2 * MEAN_GROWTH.get(grow, lambda x: x)(x[last])
    life = np.interp(limit, erosion[last:], x[last:]) - x[last]
    forecast = model.remaining_life(limit, duty=1.0)
    held = (low <= found[-2:]) & (found[-2:] <= high)
    return *held, forecast.low <= life <= forecast.high


def coverage(name, n_inspections, n_runners=300, seed=0, **options):
    """Return the per cent of runners for which each of the three intervals holds."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkhydroWarning)
        held = [
            trial(SIMULATORS[name], n_inspections, options, rng)
            for _ in range(n_runners)
        ]
    return 100 * np.mean(held, axis=0)


def main():
    """Print the table of docs/validation/erosion.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runners", type=int, default=300)
    n_runners = parser.parse_args().runners

    def row(name, **options):
        held = [coverage(name, n, n_runners, **options) for n in INSPECTIONS]
        given = ", ".join(f'`{key}="{value}"`' for key, value in options.items())
        cells = (", ".join(f"{c:.0f}" for c in each) for each in np.transpose(held))
        return [name, given or "default", *cells]

    rows = [row(name) for name in SIMULATORS]
    rows += [row(name, noise=noise) for name, noise in KNOWN_NOISE.items()]
    rows += [row("Accelerating growth, gauge error", rate="constant")]
    print_table(
        ["Simulator", "Settings", "Next inspection", "At twice the intensity", "Life"],
        rows,
    )


if __name__ == "__main__":
    main()
