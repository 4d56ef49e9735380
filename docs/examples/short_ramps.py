"""Detect cavitation on short simulated ramps, where it fades gradually into quiet.

python docs/examples/short_ramps.py [--seeds N]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import signal
from sklearn.pipeline import make_pipeline

import skhydro
from skhydro.exceptions import SkhydroWarning

FS = 8000


def simulate(seed, decibels=(7, 15, 11, 5, 0, 0.5), seconds=20):
    """Return two microphones on a ramp to 210 MW, with noise in every octave."""
    rng, load = np.random.default_rng(seed), np.linspace(0, 210, seconds * FS)
    level = np.interp(load, [0, 45, 100, 135, 180, 210], decibels)
    level += np.repeat(rng.normal(0, 0.7, 8 * seconds), FS // 8)
    noise = signal.lfilter([1], [1, -0.8], rng.normal(size=(2, len(load))))
    tone = 4 * np.sin(2 * np.pi * 107 * np.arange(len(load)) / FS)
    near, far = noise * 10 ** (level / 20) + tone
    return pd.DataFrame({"near": near, "far": far / 3, "MW": load})


def published(bands):
    """Return the paper's threshold, on the baseline that is found automatically."""
    return make_pipeline(
        skhydro.BandRMSTransformer(FS, bands),
        skhydro.MahalanobisScorer("auto"),
        skhydro.KMeansAutoLabeler("published"),
    )


def shares(model, ramp, duration):
    """Return the share of blocks flagged at 10 to 100 MW, and above 190 MW."""
    blocks = skhydro.make_blocks(ramp, FS, duration)
    load, sound = blocks[:, 2].mean(axis=1), blocks[:, :2]
    flagged = model.fit(sound).predict(sound) == 1
    return flagged[(load >= 10) & (load <= 100)].mean(), flagged[load > 190].mean()


def main():
    """Print the mean over the seeds, and the worst."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(parser.parse_args().seeds)
    warnings.simplefilter("ignore", SkhydroWarning)
    default = skhydro.make_cavitation_pipeline(FS, "auto")
    trials = {
        "Automatic block (1/8 s) and band": (default, "auto"),
        "Half the block length": (default, 1 / 16),
        "Twice the block length": (default, 1 / 4),
        "An octave lower": (
            skhydro.make_cavitation_pipeline(FS, [(780, 1560)]),
            "auto",
        ),
        "Published k-means": (published([(1560, 3120)]), "auto"),
    }
    ramps = [simulate(seed) for seed in seeds]
    steady = [simulate(seed, [0] * 6) for seed in seeds]
    print("| Setting | 10 to 100 MW | Above 190 MW | Steady clip |\n|---|---|---|---|")
    for name, (model, duration) in trials.items():
        loud, quiet = np.transpose([shares(model, ramp, duration) for ramp in ramps])
        clips = [skhydro.make_blocks(c[["near", "far"]], FS, duration) for c in steady]
        false = np.array([np.mean(model.fit(X).predict(X) == 1) for X in clips])
        cells = (loud, loud.min()), (quiet, quiet.max()), (false, false.max())
        text = " | ".join(f"{each.mean():.3f} ({worst:.2f})" for each, worst in cells)
        print(f"| {name} | {text} |")


if __name__ == "__main__":
    main()
