"""The survey report, on simulated data."""

import numpy as np

from skhydro import datasets, pipelines
from skhydro.cavitation import SurveyFeatureSelector
from skhydro.reports._demo._simulated import as_recordings, erosive_loads
from skhydro.reports._findings._survey import survey_report
from skhydro.reports._inputs._sensors import join
from skhydro.reports._report import Report


def demonstrate(seed: int) -> Report:
    """Return the report on one simulation."""
    rates = {"Acc1": 10_000, "Acc2": 10_000, "AE1": 20_000, "PP1": 2000, "PR1": 2000}
    data = datasets.make_survey(sensors=rates, duration=16, random_state=seed)
    survey = join(
        [
            as_recordings(
                np.stack(data.blocks[name])[:, None], fs, [name], None, load=data.load
            )
            for name, fs in rates.items()
        ]
    )
    selector = SurveyFeatureSelector(
        erosive_range=(55, 75), rising_only=True, max_sensors=1
    )
    model = pipelines.make_survey_pipeline(rates, data.sensor_types, selector=selector)
    report = survey_report(survey, model, data.load)
    report.details.append(erosive_loads(data))
    return report
