"""The damage report, on simulated data."""

import pandas as pd

from skhydro import datasets
from skhydro.reports._demo._simulated import as_recordings
from skhydro.reports._findings._damage import training_report
from skhydro.reports._report import Report


def demonstrate(seed: int) -> Report:
    """Return the report on one simulation."""
    unit = datasets.make_pelton_history(loads=[1.0], random_state=seed)
    files = pd.DataFrame(
        {"run": [f"run {run + 1}" for run in unit.runs], "time": unit.times},
        unit.times.astype(str),
    )
    since = files["time"] - files.groupby("run")["time"].transform("min")
    files["age"] = since.dt.total_seconds()
    data = as_recordings(
        unit.blocks[:, [unit.channels.index("A34")]],
        unit.fs,
        ["A34"],
        None,
        file=files.index,
        start=0.0,
    )
    data.rows = data.rows.join(files, on="file")
    report = training_report(data, files, unit.bands, seed=seed)
    # Such doubts are to be expected here, so they are told with the results.
    report.details += report.warnings
    report.warnings.clear()
    report.details.append(
        "Simulated truth: every run ends in a failure. The lives are much alike, which "
        "makes the age a good guess."
    )
    return report
