"""Choose a sensor and a band on a measured pump, and demodulate a failing bearing.

FOLDER holds `pump-cavitation/`, with the recordings and labels of
https://github.com/Goncalo981/centrifugal-pump-cavitation-data, and `ims/`, with
snapshots of test 2 of the IMS Center (https://github.com/RicardoPSLopes/IMS-DATASET).

    python docs/examples/survey_measured.py FOLDER
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from _tables import print_table

from skhydro import (
    EnvelopeTransformer,
    SurveyFeatureSelector,
    make_blocks,
    make_installed_pipeline,
    make_survey_pipeline,
)
from skhydro.exceptions import SkhydroWarning

CHANNELS = ["acc0", "acc1", "acc2", "acc3", "mic"]
BANDS = [(20, 100), (100, 500), (500, 1500), (1500, 3000)]


def load_pump(folder, repeat):
    """Return the 0.25 s blocks of one repeat at 1000 r/min, and their conditions."""
    blocks, conditions = [], []
    for path in sorted(folder.glob(f"* {repeat} s1000 *.dat")):
        blocks.append(make_blocks(np.loadtxt(path, skiprows=8)[:, 1:], 6400, 0.25))
        conditions += [path.stem.split()[-1]] * len(blocks[-1])
    return np.concatenate(blocks), np.array(conditions)


def pump_rows(folder):
    """Select and train on one repeat, and test on the other."""
    repeats = {repeat: load_pump(folder, repeat) for repeat in (1, 2)}
    for exclude in ([], ["mic"]):
        for seen, unseen in ((1, 2), (2, 1)):
            (train, conditions), (test, truth) = repeats[seen], repeats[unseen]
            selector = SurveyFeatureSelector(exclude=exclude, max_sensors=1)
            survey = make_survey_pipeline(
                6400, BANDS, channels=CHANNELS, selector=selector
            ).fit(train, conditions)
            picked = survey[-1].report_.query("selected")
            channel = CHANNELS.index(survey[-1].selected_sensors_[0])
            detector = make_installed_pipeline(survey).fit(train[:, channel])
            flagged, healthy = (
                detector.predict(test[:, channel]) == 1,
                truth == "healthy",
            )
            yield [
                "accelerometers" if exclude else "all",
                str(seen),
                ", ".join(f"`{name}`" for name in picked.index),
                ", ".join(f"{r:.2f}" for r in picked["correlation"]),
                f"{flagged[~healthy].sum()} of {(~healthy).sum()}",
                f"{flagged[healthy].sum()} of {healthy.sum()}",
            ]


def bearing_rows(folder):
    """Follow the outer-race line of bearing 1, relative to its first 70 hours."""
    blocks = np.array(
        [np.loadtxt(path, usecols=0) for path in sorted(folder.iterdir())]
    )
    for name, carrier, train in [
        ('"auto", on the whole run', "auto", blocks),
        ('"auto", on hours 90 to 120', "auto", blocks[18:25]),
        ("given", (2000, 6000), blocks),
    ]:
        envelope = EnvelopeTransformer(20_480, carrier, [(233, 239)]).fit(train)
        level = envelope.transform(blocks)[:, 0]
        growth = level[[16, 20, 24, 28, 32]] / level[:15].mean()
        low, high = envelope.carriers_[0]
        yield [name, f"{low:g}-{high:g}", *(f"{g:.1f}" for g in growth)]


def main():
    """Print both tables as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", SkhydroWarning)
    header = [
        "Sensors",
        "Repeat",
        "Selected",
        "Correlation",
        "Detected",
        "False alarms",
    ]
    print_table(header, pump_rows(folder / "pump-cavitation"))
    hours = [f"{hour} h" for hour in range(80, 161, 20)]
    print_table(["Carrier", "Hz", *hours], bearing_rows(folder / "ims"))


if __name__ == "__main__":
    main()
