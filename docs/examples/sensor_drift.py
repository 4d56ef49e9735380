"""A year of simulated sensor drift, with a fixed threshold and with recalibration.

Run it with: python docs/examples/sensor_drift.py
"""

import numpy as np
from _tables import print_table
from sklearn.pipeline import make_pipeline

from skhydro import (
    BandRMSTransformer,
    CavitationMonitor,
    KMeansAutoLabeler,
    MahalanobisScorer,
    make_ramp,
    make_survey,
)

FS = 1000
# The gain of each probe after twelve months.
DRIFT = np.array([2.5, 1.0, 2.0, 0.8])


def main():
    """Print a row for every third month."""
    ramp = make_ramp(fs=FS, random_state=0)
    model = make_pipeline(
        BandRMSTransformer(FS, [(50, 90)]),
        MahalanobisScorer(baseline="auto"),
        KMeansAutoLabeler(),
    ).fit(ramp.blocks)
    fixed, adaptive = CavitationMonitor(model), CavitationMonitor(model)
    rows = []
    for month in range(0, 13, 3):
        gains = DRIFT ** (month / 12)
        survey = make_survey(fs=FS, random_state=100 + month)
        shift = "-"
        if month:
            adaptive.recalibrate(make_ramp(fs=FS, random_state=month).signal * gains)
            shift = f"{adaptive.recalibrations_['baseline_shift'].iloc[-1]:.1f}"
        # What sensors without drift would have measured.
        true = CavitationMonitor(model).update(survey.signal)["intensity"].sum()
        row = [str(month), f"{gains[0]:.2f}"]
        for monitor in (fixed, adaptive):
            blocks = monitor.update(survey.signal * gains)
            row.append(f"{(blocks['label'] == survey.labels).mean():.2f}")
            row.append(f"{blocks['intensity'].sum() / true:.2f}")
        rows.append([*row, shift])

    header = ["Month", "Gain of probe 1", "Fixed: accuracy", "Fixed: intensity"]
    header += ["Recalibrated: accuracy", "Recalibrated: intensity", "`baseline_shift`"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
