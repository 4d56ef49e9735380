import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skhydro import (
    AdaptiveDBSCANSegmenter,
    OperatingStateLabeler,
    make_operation_pipeline,
    make_plant_history,
)
from skhydro.exceptions import HistoryWarning
from skhydro.metrics import operation_scorer

pytestmark = pytest.mark.filterwarnings("ignore::skhydro.exceptions.HistoryWarning")


class Pattern(BaseEstimator):
    """A segmenter that repeats its labels, whatever the power."""

    def __init__(self, labels):
        self.labels = labels

    def fit_predict(self, X):
        return np.resize(self.labels, len(X))


def simulate(seed, **options):
    return make_plant_history(
        n_periods=6, standstill=600, interval=20, random_state=seed, **options
    )


def score(history, segmenter=None, **options):
    labeler = OperatingStateLabeler("power", segmenter, **options)
    return operation_scorer(labeler.fit(history), history)


@pytest.mark.parametrize(("seed", "noise"), [(20, 0), (21, 0.001), (22, 0.005)])
def test_picks_an_accurate_tolerance(seed, noise):
    data, new = simulate(seed, noise=noise), simulate(seed + 10, noise=noise)
    search = GridSearchCV(
        make_operation_pipeline("power", "vibration"),
        {"operatingstatelabeler__segmenter__tolerance": [30, 10, 1, 0.01]},
        scoring=operation_scorer,
        cv=TimeSeriesSplit(2),
        error_score="raise",
    ).fit(data.history)
    assert search.best_estimator_[0].score(new.history, new.states) > 0.95


def test_labels_that_ignore_the_power_lose():
    history = simulate(20, pattern="regulation").history
    good = score(history)
    assert score(history, Pattern([-1])) == 0
    for labels in ([0], [0, -1], [0, 0, 0, -1], [0] * 30 + [-1]):
        assert score(history, Pattern(labels)) < good / 2


def test_calling_loads_stopped_or_standstill_steady_gains_nothing():
    history = simulate(20).history
    assert score(history, min_power=85) < 0.7 * score(history)
    always_on = history.assign(on=1)
    assert score(always_on, running="on") == pytest.approx(score(history), abs=0.01)


def test_unit_sign_and_order_of_rows_change_nothing():
    history = simulate(20).history
    expected = pytest.approx(score(history), abs=1e-3)
    assert score(history * 1000) == expected
    assert score(-history) == expected
    assert score(history.sample(frac=1, random_state=0)) == expected
    assert score(history.iloc[:, ::-1]) == expected


def test_missing_power_is_left_out_and_a_stopped_unit_scores_zero():
    history = simulate(20).history
    holed = history.copy()
    holed.iloc[500:520, 0] = np.nan
    assert score(holed) == pytest.approx(score(history), abs=0.01)
    assert score(history * 0) == 0


def test_an_outage_is_unknown_and_scores_nothing():
    history = make_plant_history(n_periods=3, random_state=0).history
    labeler, outage = OperatingStateLabeler("power"), history.assign(power=np.nan)
    labeler.fit(history)
    with pytest.warns(HistoryWarning, match="lack power"):
        labeled = labeler.transform(outage)
    assert (labeled[["period", "state"]] == -1).all(axis=None)
    with pytest.warns(HistoryWarning, match="lack power"):
        assert operation_scorer(labeler, outage) == 0


@pytest.mark.parametrize("scoring", [None, operation_scorer])
@pytest.mark.parametrize(
    ("model", "name"),
    [
        (AdaptiveDBSCANSegmenter(power="power"), "tolerance"),
        (
            OperatingStateLabeler("power", AdaptiveDBSCANSegmenter()),
            "segmenter__tolerance",
        ),
    ],
)
def test_a_search_needs_no_labels(model, name, scoring):
    search = GridSearchCV(
        model, {name: [30, 1, 0.01]}, scoring=scoring, cv=2, error_score="raise"
    )
    assert search.fit(simulate(20, pattern="steps").history).best_params_[name] == 1
