"""
Which sensor should we install?
===============================

The upper picture shows the patterns that 61 features share, against the load. The
lower one shows why each feature was kept or dropped.
"""

import matplotlib.pyplot as plt

from skhydro import SurveyFeatureSelector, make_survey_features, plot

data = make_survey_features(random_state=0)
selector = SurveyFeatureSelector(erosive_range=(55, 75)).fit(data.features, data.load)

figure = plt.figure(figsize=(9, 7), layout="constrained")
upper, lower = figure.subfigures(2, height_ratios=[1, 1.1])
plot.ComponentScoresDisplay.from_estimator(
    selector, load_unit="MW", ax=upper.subplots()
)
plot.FeatureSelectionDisplay.from_estimator(selector, ax=lower.subplots())
plt.show()
