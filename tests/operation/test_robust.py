from contextlib import nullcontext
from itertools import accumulate, groupby

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics import balanced_accuracy_score

from skhydro import AdaptiveDBSCANSegmenter
from skhydro.exceptions import HistoryWarning

PATTERNS = ["constant", "steps", "revisited", "regulation"]


def schedule(minutes, loads, noise=0.05):
    power = np.interp(np.arange(minutes[-1] * 6) / 6, minutes, loads)
    return (power + np.random.default_rng(0).normal(0, noise, len(power)))[:, None]


def label(power, **options):
    return AdaptiveDBSCANSegmenter(**options).fit_predict(power)


def mean_accuracy(periods, **options):
    return np.mean(
        [balanced_accuracy_score(y, label(X, **options) >= 0) for X, y in periods]
    )


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("correlation_time", [0, 60])
@pytest.mark.parametrize(("noise", "least"), [(0, 0.98), (0.0015, 0.98), (0.005, 0.95)])
def test_balanced_accuracy(make_period, pattern, noise, correlation_time, least):
    options = {"noise": noise, "correlation_time": correlation_time}
    assert mean_accuracy(make_period(pattern, s, **options) for s in range(6)) >= least


@pytest.mark.parametrize("interval", [1, 5, 60, 145, 300, 600])
@pytest.mark.parametrize("noise", [0.0015, 0.005])
def test_any_sampling_interval(make_period, interval, noise):
    options = {
        "interval": interval,
        "duration": max(2e4, 500 * interval),
        "noise": noise,
    }
    periods = (make_period("steps", seed, **options) for seed in range(4))
    assert mean_accuracy(periods, interval=interval) >= 0.95


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("factor", [1e3, 1e6, 1e-2, -1])
def test_labels_have_no_unit(make_period, pattern, factor):
    power, _ = make_period(pattern, 0, noise=0.003)
    for values in (power, power.round(1)):
        assert_array_equal(label(values * factor) >= 0, label(values) >= 0)
        assert_array_equal(label(values * abs(factor)), label(values))


def test_a_revisited_load_keeps_its_label():
    power = schedule([0, 30, 32, 60, 62, 90], [70, 70, 90, 90, 70, 70])
    model = AdaptiveDBSCANSegmenter().fit(power)
    assert [key for key, _ in groupby(model.labels_)] == [0, -1, 1, -1, 0]
    assert model.n_expected_ == 2


@pytest.mark.parametrize(("minutes", "steady"), [(4, False), (6, True)])
def test_a_stretch_must_last_even_at_a_known_level(minutes, steady):
    times = [0, 30, 31, 60, 61, 61 + minutes, 62 + minutes, 100]
    labels = label(schedule(times, [70, 70, 90, 90, 70, 70, 90, 90]))
    assert (labels[63 * 6] == 0) == steady


def test_every_stretch_lasts_min_duration(make_period):
    labels = label(make_period("regulation", 0, noise=0.005)[0], min_duration=600)
    assert min(len(list(run)) for key, run in groupby(labels) if key >= 0) >= 60


@pytest.mark.parametrize("minutes", [10, 30, 90])
def test_a_slow_ramp_is_not_steady(minutes):
    labels = label(schedule([0, 60, 60 + minutes, 120 + minutes], [70, 70, 90, 90]))
    assert (labels[360 : 360 + 6 * minutes] == -1).mean() > 0.95
    assert (labels[:360] == 0).mean() > 0.95


@pytest.mark.parametrize("period", [60, 300, 900])
def test_regulation_throughout_is_not_taken_for_noise(period):
    swing = 4 * np.sin(2 * np.pi * np.arange(1800) * 10 / period)
    # A slow swing is nearly straight within a block, and draws no doubt.
    doubt = pytest.warns(HistoryWarning, match="taken as regulation")
    with doubt if period < 900 else nullcontext():
        labels = label(schedule([0, 300], [80, 80]) + swing[:, None])
    assert (labels == -1).mean() > 0.98


def test_a_plateau_may_wander_within_the_tolerance():
    power = schedule([0, 300], [80, 80], 0.01) + 0.4 * np.sin(np.c_[:1800] / 50)
    model = AdaptiveDBSCANSegmenter().fit(power)
    assert model.tolerance_ == pytest.approx(0.8, rel=0.01)
    assert (model.labels_ == 0).mean() > 0.95
    assert (label(power, tolerance=0.05) >= 0).mean() < 0.5


def test_tolerance_is_twice_a_large_noise():
    with pytest.warns(HistoryWarning, match="if it is regulation"):
        model = AdaptiveDBSCANSegmenter().fit(schedule([0, 600], [80, 80], noise=1.2))
    assert model.tolerance_ == pytest.approx(2.4, rel=0.1)


def test_a_coarsely_rounded_meter():
    power = schedule([0, 100, 102, 200], [40, 40, 50.5, 50.5], 0.1).round()
    assert (label(power) >= 0).mean() > 0.95


def test_standstill_is_not_steady():
    labels = label(schedule([0, 500, 502, 530], [0, 0, 80, 80]))
    assert (labels[:3000] == -1).all()
    assert (labels[3030:] == 0).all()
    assert (label(np.zeros((100, 1))) == -1).all()


@pytest.mark.parametrize("method", ["robust", "published"])
@pytest.mark.parametrize("n_samples", [1, 2, 7, 29])
def test_a_short_period_has_no_steady_stretch(method, n_samples):
    assert (
        label(np.full((n_samples, 1), 80.0), method=method).tolist() == [-1] * n_samples
    )


def test_an_index_of_times_gives_the_interval():
    series = pd.Series(80.0, pd.date_range("2024-01-01", periods=10, freq="5min"))
    model = AdaptiveDBSCANSegmenter().fit(series)
    assert (model.interval_, set(model.labels_)) == (300, {0})
    with pytest.warns(HistoryWarning, match="1 gap"):
        model.fit(series.iloc[[0, 1, 2, 9]])


def test_a_missing_value_names_the_remedy():
    with pytest.raises(ValueError, match=r"first in row 1\. OperatingStateLabeler"):
        label([[1.0], [np.nan]])


def test_score_is_balanced_accuracy(make_period):
    model = AdaptiveDBSCANSegmenter().fit(make_period("steps", 0)[0])
    X, y = make_period("steps", 1)
    expected = balanced_accuracy_score(y, model.predict(X) >= 0)
    assert model.score(X, y) == model.score(X, y - 1) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("correlation_time", "deadband"), [(60, 0.25), (0, 0.3), (0, 0.5)]
)
def test_power_held_by_a_deadband(make_period, correlation_time, deadband):
    power, steady = make_period(
        "steps", 0, noise=0.0015, correlation_time=correlation_time
    )
    held = accumulate(power, lambda old, new: new if abs(new - old) > deadband else old)
    assert mean_accuracy([(np.array(list(held)), steady)]) >= 0.96
