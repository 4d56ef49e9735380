"""The demonstration: each system, run on simulated data."""

from collections.abc import Iterator

import numpy as np

from skhydro.datasets import make_ramp, make_survey
from skhydro.pipelines import make_cavitation_pipeline


def demo_cavitation(seed: int) -> Iterator[str]:
    """Train on a ramp, classify a survey, and yield the lines that report it."""
    rng = np.random.default_rng(seed)
    yield "Cavitation detection on a simulated 85 MW turbine with four proximity probes"
    ramp = make_ramp(random_state=rng)
    model = make_cavitation_pipeline(
        ramp.fs, {"swirl": (3, 30), "erosive": (50, 90)}, channels=ramp.channels
    ).fit(ramp.blocks)
    yield (
        f"Trained without labels on a ramp of {len(ramp.blocks)} one-second blocks; "
        f"{(model[-1].labels_ == 1).sum()} of them cavitate."
    )

    survey = make_survey(random_state=rng)
    predicted = model.predict(survey.blocks)
    table = model.transform(survey.blocks).assign(
        flagged=predicted == 1, truth=survey.labels == 1, swirl=survey.swirl > 0
    )
    yield ""
    yield "Load (MW)  Blocks flagged  Mean intensity  Simulated truth"
    cavitating = []
    for load, rows in table.groupby(survey.load):
        truth = "swirl, not erosive" if rows.swirl.any() else "quiet"
        yield (
            f"{load:9.0f}  {rows.flagged.sum():8d} of {len(rows)}  "
            f"{rows.intensity.mean():14.1f}  "
            f"{'erosive cavitation' if rows.truth.any() else truth}"
        )
        if rows.flagged.mean() > 0.5:
            cavitating.append(f"{load:g}")
    yield ""
    yield (
        f"Erosive cavitation found at {', '.join(cavitating)} MW."
        if cavitating
        else "No erosive cavitation found."
    )
    yield (
        f"Accuracy against the simulated truth: "
        f"{np.mean(predicted == survey.labels):.3f} on {len(predicted)} blocks."
    )
