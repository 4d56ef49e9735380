"""The orbit report, on simulated data."""

import numpy as np

from skhydro import datasets, pipelines
from skhydro.reports._demo._simulated import as_recordings
from skhydro.reports._findings._orbit import PERSISTENCE, orbit_report
from skhydro.reports._report import Report


def demonstrate(seed: int) -> Report:
    """Return the report on one simulation."""
    unbalance = np.repeat([8, 11, 16, 40, 110], [110, 10, 10, 10, 10])
    shaft = datasets.make_bearing_orbits(unbalance, random_state=seed)
    data = as_recordings(shaft.blocks, shaft.fs, ["X", "Y"], "µm")
    model = pipelines.make_orbit_pipeline(
        shaft.fs, shaft.rpm, alarm=True, persistence=PERSISTENCE, unit="µm", n_blades=20
    )
    settings = data.settings | {"limits": (145, 225), "blades": 20}
    report = orbit_report(data, model, settings, 100, lambda: data)
    report.details.append(
        f"Simulated truth: from {data.rows['start'][110]:g} s the unbalance grows in "
        "four steps, from 8 to 110 kg m."
    )
    return report
