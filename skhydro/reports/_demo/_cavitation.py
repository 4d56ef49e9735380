"""The cavitation report, on simulated data."""

import numpy as np

from skhydro import datasets, pipelines
from skhydro.reports._demo._simulated import as_recordings, erosive_loads
from skhydro.reports._findings._cavitation import cavitation_report
from skhydro.reports._report import Report


def demonstrate(seed: int) -> Report:
    """Return the report on one simulation."""
    rng = np.random.default_rng(seed)
    ramp, later = (
        datasets.make_ramp(random_state=rng),
        datasets.make_survey(random_state=rng),
    )
    model = pipelines.make_cavitation_pipeline(
        ramp.fs, {"swirl": (3, 30), "erosive": (50, 90)}, channels=ramp.channels
    ).fit(ramp.blocks)
    data = as_recordings(later.blocks, later.fs, later.channels, "µm", load=later.load)
    report = cavitation_report(data, model, is_new=False)
    accuracy = model.score(later.blocks, later.labels)
    report.details += [
        f"The model was trained without labels, on a ramp of {len(ramp.blocks)} s.",
        f"{erosive_loads(later)} Accuracy: {accuracy:.3f}.",
    ]
    return report
