"""
At which loads does the turbine cavitate?
=========================================

A detector is trained on one load ramp, without labels. It is then applied to a survey
in which the turbine was held at 17 loads.
"""

import matplotlib.pyplot as plt
import numpy as np

from skhydro import make_cavitation_pipeline, make_ramp, make_survey, plot

ramp = make_ramp(fs=1000, random_state=0)
survey = make_survey(fs=1000, random_state=1)
bands = {"swirl": (3, 30), "erosive": (50, 90)}
model = make_cavitation_pipeline(1000, bands, channels=ramp.channels).fit(ramp.blocks)

figure = plt.figure(figsize=(11, 3.7), layout="constrained")
left, right = figure.subfigures(1, 2, width_ratios=[4, 5], wspace=0.03)
left.suptitle("Trained on one simulated load ramp, without labels")
plot.SpectrogramDisplay.from_estimator(
    model,
    ramp.blocks,
    times=np.arange(len(ramp.blocks)),
    span=(1, 115),
    unit="µm",
    ax=left.subplots(),
)
right.suptitle("Applied to a survey of 17 loads")
plot.CavitationLoadDisplay.from_estimator(
    model, survey.blocks, survey.load, load_unit="MW", ax=right.subplots()
)
plt.show()
