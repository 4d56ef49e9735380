"""The damage report, on simulated data."""

from skhydro import datasets, pipelines
from skhydro.reports._demo._simulated import as_recordings
from skhydro.reports._findings._damage import training_report
from skhydro.reports._report import Report


def demonstrate(seed: int) -> Report:
    """Return the report on one simulation."""
    unit = datasets.make_pelton_history(loads=[1.0], random_state=seed)
    data = as_recordings(
        unit.blocks[:, [unit.channels.index("A34")]],
        unit.fs,
        ["A34"],
        None,
        file=unit.times.astype(str),
        start=0.0,
        run=[f"run {run + 1}" for run in unit.runs],
        time=unit.times,
        damage_index=unit.damage,
    )
    return training_report(
        data,
        pipelines.make_damage_pipeline(
            unit.fs, unit.bands, channels=["A34"], random_state=seed
        ),
    )
