"""Count how often the selector finds the six precise features of a simulated survey.

Usage: python docs/examples/survey_study.py [--seeds N]
"""

import argparse
import warnings

import numpy as np
from _tables import print_table

from skhydro import SurveyFeatureSelector, make_survey_features
from skhydro.exceptions import SelectionWarning

RANGE = {"erosive_range": (55, 75)}
# The selector's arguments, and which record of the condition it is given.
CASES = {
    "The defaults, with the set point as `y`": ({}, "load"),
    "With the measured power as `y`": ({}, "power"),
    "With that power held for four rows": ({}, "held"),
    '`extremes="feature"`': ({"extremes": "feature"}, "load"),
    '`dispersion="iqr"`': ({"dispersion": "iqr"}, "load"),
    "`erosive_range=(55, 75)`": (RANGE, "load"),
    'The same, with `method="published"`': (RANGE | {"method": "published"}, "load"),
}


def finds_the_six(data, arguments, condition, without=None):
    """Return whether exactly those are selected, from the table less one role."""
    names = [name for name in data.features if data.roles[name] != without]
    selector = SurveyFeatureSelector(**arguments)
    selected = selector.fit(data.features[names], data[condition]).support_
    return list(selected) == [data.roles[name] == "precise" for name in names]


def main():
    """Print the counts for the whole table, and for one in which swirl dominates."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    seeds = range(parser.parse_args().seeds)
    surveys = [make_survey_features(random_state=seed) for seed in seeds]
    for data in surveys:
        data.held = np.repeat(data.power[::4], 4)
    warnings.simplefilter("ignore", SelectionWarning)
    rows = []
    for name, case in CASES.items():
        counts = (
            sum(finds_the_six(data, *case, without) for data in surveys)
            for without in (None, "erosive")
        )
        rows.append([name, *map(str, counts)])
    smaller = "Without the less precise erosive features"
    print_table(["Arguments", "Whole table", smaller], rows)


if __name__ == "__main__":
    main()
