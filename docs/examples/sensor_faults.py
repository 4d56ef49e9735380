"""Put sensor faults into recordings, and count the blocks that are not judged.

FOLDER holds `pump-cavitation/`, with the recordings of
https://github.com/Goncalo981/centrifugal-pump-cavitation-data, and `ims/`, with
snapshots of test 2 of the IMS Center (https://github.com/RicardoPSLopes/IMS-DATASET).
Without it, only the simulated turbine is used.

    python docs/examples/sensor_faults.py [FOLDER]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _tables import print_table

from skhydro import BandRMSTransformer, make_blocks, make_ramp, make_survey
from skhydro.exceptions import SensorWarning

HEADER = ["Data", "Blocks", "Unchanged", "All gains × 0.1", "One gain × 10", "Hum"]
HEADER += ["Swapped", "Standstill"]


def spoil(blocks, fs):
    """Yield the blocks unchanged and with each fault, and the channel to be named."""
    noise = np.random.default_rng(0).normal(size=blocks.shape)
    size = blocks.std(axis=2).min(axis=0)[:, np.newaxis]
    louder, humming, swapped = blocks.copy(), blocks.copy(), blocks.copy()
    louder[:, 1] *= 10
    mains = np.sin(2 * np.pi * 50 * np.arange(blocks.shape[2]) / fs)
    humming[:, 1] = size[1] * (mains + 0.05 * noise[:, 1])
    swapped[:, [0, 2]] = blocks[:, [2, 0]]
    yield from [(blocks, None), (0.1 * blocks, None), (louder, 1), (humming, 1)]
    yield from [(swapped, 0), (0.05 * size * noise, -1)]


def compare(name, train, test, fs):
    """Return a row of percentages: by the signature, and by the overall level."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SensorWarning)
        rms = BandRMSTransformer(fs, check_sensors=True).fit(train)
    usual = train.std(axis=2)
    # The plainest check: the RMS lies 10 dB outside the range of the training blocks.
    lowest, highest = usual.min(axis=0) / 10**0.5, usual.max(axis=0) * 10**0.5
    row = [name, str(len(test))]
    for blocks, culprit in spoil(test, fs):
        _, fault, channel = rms.measure(blocks)
        found = fault == "standstill" if culprit == -1 else fault != ""
        found &= True if culprit is None else channel == culprit
        level = blocks.std(axis=2)
        plain = ((level < lowest) | (level > highest)).any(axis=1)
        beside = "" if culprit == -1 else f" ({100 * plain.mean():.0f})"
        row.append(f"{100 * found.mean():.0f}{beside}")
    return row


def measured_rows(folder):
    """Yield the rows of the pump and of the bearings."""
    for speed in (700, 1000, 1200):
        paths = sorted(folder.glob(f"pump-cavitation/* 1 s{speed} *.dat"))
        tables = [pd.read_csv(p, sep="\t", skiprows=8, header=None) for p in paths]
        runs = [make_blocks(table.iloc[:, 1:6], 6400, 0.25) for table in tables]
        train = np.vstack([blocks[:10] for blocks in runs])
        test = np.vstack([blocks[10:] for blocks in runs])
        yield compare(f"Pump at {speed} r/min", train, test, 6400)
        yield compare("The same, trained on health", runs[0], np.vstack(runs[1:]), 6400)
    paths = sorted(folder.glob("ims/2*"))
    tables = [pd.read_csv(path, sep="\t", header=None) for path in paths]
    runs = [make_blocks(table, 20_480, 0.25) for table in tables]
    yield compare("Bearings", np.vstack(runs[:8]), np.vstack(runs[8:]), 20_480)


def simulated_rows():
    """Yield the rows of the simulated turbine."""
    train = make_ramp(fs=1000, random_state=0).blocks
    for severity in (1, 30):
        survey = make_survey(fs=1000, duration=6, severity=severity, random_state=1)
        yield compare(f"Turbine, severity {severity}", train, survey.blocks, 1000)


if __name__ == "__main__":
    if sys.argv[1:]:
        print_table(HEADER, measured_rows(Path(sys.argv[1])))
    print_table(HEADER, simulated_rows())
