import pickle
import subprocess
import sys
from itertools import pairwise

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from skhydro import (
    BandRMSTransformer,
    CavitationDetector,
    KMeansAutoLabeler,
    MahalanobisScorer,
    SurveyFeatureSelector,
    ThresholdClassifier,
    make_block_table,
    make_blocks,
    make_cavitation_pipeline,
    make_installed_pipeline,
    make_survey_pipeline,
)
from skhydro.io import load_model, save_model
from skhydro.monitoring import CavitationMonitor

FS = 1000
QUIET = slice(55, 100)


def erosive(**options):
    return BandRMSTransformer(FS, [(50, 90)], **options)


def both_bands():
    return BandRMSTransformer(FS, [(3, 30), (50, 90)])


def scorer(**options):
    return MahalanobisScorer(QUIET, **options)


# All of these measure the distance over the erosive band of the four probes.
PIPELINES = {
    "three steps": lambda: make_pipeline(erosive(), scorer(), KMeansAutoLabeler()),
    "frames": lambda: make_pipeline(
        erosive(), scorer(), ThresholdClassifier()
    ).set_output(transform="pandas"),
    "standardised": lambda: make_pipeline(
        erosive(), scorer(standardize=True), ThresholdClassifier(-0.2)
    ),
    "shares": lambda: make_pipeline(erosive(), scorer(shares=True), SVC()),
    "scaled": lambda: make_pipeline(
        erosive(), StandardScaler(), scorer(), FunctionTransformer(np.log), SVC()
    ),
    "detector": lambda: make_pipeline(
        both_bands(), CavitationDetector(baseline=QUIET, erosive_features=[1, 3, 5, 7])
    ),
    "selector": lambda: make_pipeline(
        both_bands(), SelectKBest(k=4), CavitationDetector(baseline=QUIET)
    ),
    "nested": lambda: make_pipeline(
        make_pipeline(erosive(), "passthrough"),
        make_pipeline(scorer(), KMeansAutoLabeler()),
    ),
    "union": lambda: make_pipeline(
        make_union(erosive(channels=[0, 1]), erosive(channels=[2, 3])),
        scorer(),
        KMeansAutoLabeler(),
    ),
    "column transformer": lambda: make_pipeline(
        both_bands(),
        ColumnTransformer([("distance", scorer(), [1, 3, 5, 7])]),
        KMeansAutoLabeler(),
    ),
    "search": lambda: GridSearchCV(
        make_pipeline(erosive(), scorer(), ThresholdClassifier()),
        {"thresholdclassifier__threshold": [6, 1000]},
        cv=[(np.arange(100), np.arange(100))],
    ),
}


@pytest.mark.parametrize("name", PIPELINES)
def test_any_cavitation_pipeline_gives_the_papers_total(name, ramp, survey):
    # Labels of 0 and 1 must still come out as -1 and +1.
    model = PIPELINES[name]().fit(ramp.blocks, (ramp.labels == 1).astype(int))
    baseline = erosive().fit_transform(ramp.blocks)[QUIET]
    distance = cdist(
        erosive().fit_transform(survey.blocks),
        [baseline.mean(axis=0)],
        "mahalanobis",
        VI=np.linalg.inv(np.cov(baseline.T)),
    ).ravel()
    cavitating = model.predict(survey.blocks) == 1
    assert 0 < cavitating.sum() < len(cavitating)

    monitor = CavitationMonitor(model, FS)
    blocks = monitor.update(survey.signal)
    assert_array_equal(blocks["label"], np.where(cavitating, 1, -1))
    assert_allclose(blocks["distance"], distance, rtol=1e-9)
    assert_allclose(blocks["intensity"], distance * cavitating, rtol=1e-9)
    assert_allclose(monitor.total_intensity_, distance[cavitating].sum(), rtol=1e-9)

    monitor.recalibrate(ramp.signal, (ramp.labels == 1).astype(int))
    assert_allclose(monitor.update(survey.signal)["distance"], distance, rtol=1e-9)


@pytest.fixture(scope="module")
def installed(ramp, survey):
    """Return the pipeline that a survey installs, and the channels that it takes."""
    selector = SurveyFeatureSelector(erosive_range=(55, 75), max_sensors=2)
    chosen = make_survey_pipeline(
        FS, [(3, 30), (50, 90)], channels=survey.channels, selector=selector
    ).fit(survey.blocks, survey.load)
    used = [survey.channels.index(name) for name in chosen[-1].selected_sensors_]
    return make_installed_pipeline(chosen).fit(ramp.blocks[:, used]), used


def test_the_pipeline_that_a_survey_installs(installed, ramp, survey):
    model, used = installed
    expected = model.transform(survey.blocks[:, used])
    monitor = CavitationMonitor(model, FS)
    for gain in (1, 4):
        blocks = monitor.update(gain * survey.signal[:, used])
        assert_allclose(blocks[list(expected)], expected, rtol=1e-6)
        monitor.recalibrate(4 * ramp.signal[:, used])


@pytest.mark.parametrize("vote", ["any", "majority", "all"])
def test_with_a_distance_per_sensor_the_deciding_one_counts(vote, ramp, survey):
    model = make_pipeline(
        erosive(), scorer(groups=4), ThresholdClassifier(6, vote=vote)
    ).fit(ramp.blocks)
    blocks = CavitationMonitor(FrozenEstimator(model), FS).update(survey.signal)
    assert_allclose(blocks["distance"], model.decision_function(survey.blocks) + 6)


def test_the_total_is_weighted_by_the_block_time(ramp, survey):
    train = make_blocks(ramp.signal[:, 0], FS, 0.5)[:, 0]
    model = make_cavitation_pipeline(FS, [(50, 90)]).fit(train)
    monitor = CavitationMonitor(model, duration=None)
    monitor.update(survey.signal[:, 0])
    batch = model.transform(make_blocks(survey.signal[:, 0], FS, 0.5))
    assert_allclose(monitor.total_intensity_, batch["intensity"].sum() / 2)


@pytest.mark.parametrize("seed", range(3))
def test_any_cut_with_restarts_gives_the_batch_result(seed, model, survey):
    rng = np.random.default_rng(seed)
    signal = survey.signal[230_000:290_400].copy()
    signal[5_500, 1] = np.nan
    signal[40_000:42_000, 2] = 7.0
    load = survey.load.repeat(FS)[230_000:290_400] + rng.normal(0, 0.1, len(signal))
    whole = CavitationMonitor(model, FS)
    expected = whole.update(signal, load=load)
    assert expected["alarm"].any()

    cuts = [0, 0, 1, 2, 1000, *rng.integers(0, len(signal), 40), len(signal)]
    monitor, frames = CavitationMonitor(model, FS), []
    for start, stop in pairwise(sorted(cuts)):
        chunk = signal[start:stop].copy()
        frames.append(monitor.update(chunk, load=load[start:stop]))
        chunk[:] = 0  # Acquisition drivers reuse their buffer.
        if rng.random() < 0.3:
            monitor = pickle.loads(pickle.dumps(monitor))
    assert_frame_equal(pd.concat(frames), expected, rtol=1e-11, atol=0)
    assert_frame_equal(monitor.load_ranges_, whole.load_ranges_, rtol=1e-11)
    assert_frame_equal(monitor.summary_, whole.summary_)
    assert abs(monitor.total_intensity_ - whole.total_intensity_) < 1e-9


@pytest.mark.parametrize(
    ("name", "dtype"), [("three steps", "i2"), ("search", "f4"), ("installed", "f8")]
)
def test_any_pipeline_restarts_from_a_file(
    name, dtype, installed, ramp, survey, tmp_path
):
    if name == "installed":
        model, used = installed
    else:
        model, used = PIPELINES[name]().fit(ramp.blocks, ramp.labels), slice(None)
    signal = survey.signal[236_000:245_300, used].astype(dtype)
    times = pd.date_range("2025", periods=len(signal), freq="ms", tz="UTC")
    frame = pd.DataFrame(signal, times)
    monitor = CavitationMonitor(model, FS)
    parts = [monitor.update(frame[a:b]) for a, b in pairwise([0, 0, 1, 5555])]
    save_model(monitor, tmp_path / "monitor.skops")
    monitor = load_model(tmp_path / "monitor.skops")
    blocks = pd.concat([*parts, monitor.update(frame[5555:])])

    whole = CavitationMonitor(model, FS)
    assert_frame_equal(blocks, whole.update(frame), rtol=1e-11, atol=0)
    assert_array_equal(blocks["label"], model.predict(make_blocks(signal, FS)))
    assert abs(monitor.total_intensity_ - whole.total_intensity_) < 1e-9
    assert monitor.total_intensity_ > 0


@pytest.mark.parametrize(
    "empty", [[], np.empty((0, 4)), pd.DataFrame(), pd.Series(dtype=float)]
)
def test_an_empty_chunk_says_nothing_about_the_stream(empty, model, survey):
    monitor = CavitationMonitor(model, FS)
    frame = pd.DataFrame(survey.signal[:1500], columns=survey.channels)
    sizes = [len(monitor.update(chunk)) for chunk in (empty, frame, empty, frame)]
    assert sizes == [0, 1, 0, 2]


@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_other_dtypes_give_the_batch_result(dtype, model, survey):
    signal = survey.signal[260_000:270_000].astype(dtype)
    blocks = CavitationMonitor(model, FS).update(signal)
    batch = model.transform(make_blocks(signal, FS))
    assert_allclose(blocks["distance"], batch["distance"], rtol=1e-9)


def test_the_state_does_not_grow(model, survey):
    monitor, sizes = CavitationMonitor(model, FS), []
    for _ in range(4):
        monitor.update(survey.signal, load=survey.load)
        sizes.append(len(pickle.dumps(monitor)))
    assert max(sizes) - min(sizes) < 16
    assert sizes[0] < 4 * len(pickle.dumps(model))


def test_the_state_holds_arrays_and_plain_values(model, ramp, survey):
    def kinds(value):
        if isinstance(value, dict | list):
            values = value.values() if isinstance(value, dict) else value
            return {kind for inner in values for kind in kinds(inner)}
        return {type(value)}

    times = pd.date_range("2025-01-01", periods=1500, freq="ms", tz="Europe/Oslo")
    monitor = CavitationMonitor(model, FS)
    monitor.update(pd.DataFrame(survey.signal[:1500], times), load=40)
    monitor.recalibrate(ramp.signal)
    plain = {np.ndarray, float, int, bool, str, type(None), type(model)}
    assert kinds(monitor.__getstate__()) <= plain


class Failing(FunctionTransformer):
    def transform(self, X):
        if np.abs(X).max() > 1e6:
            raise RuntimeError("the model failed")
        return X


@pytest.mark.parametrize(
    ("chunk", "options", "message"),
    [
        (np.ones((900, 3)), {}, r"\(n_samples, 4\)"),
        (np.ones((4, 900)), {}, "first axis"),
        (np.ones(4), {}, r"\(n_samples, 4\)"),
        (np.ones((2, 4, 1000)), {}, "not blocks"),
        (np.ones((9, 4), dtype=complex), {}, "real numbers"),
        ([["a"] * 4], {}, "real numbers"),
        ([[1, 2, 3, 4], [1]], {}, "real numbers"),
        (None, {}, "real numbers"),
        (np.ones((900, 4)), {"load": [1] * 7}, "load has shape"),
        (np.ones((900, 4)), {"load": "high"}, "load must hold numbers"),
        (np.ones((900, 4)), {"time": 0.5}, "counted twice"),
        (np.ones((900, 4)), {"time": np.nan}, "missing time"),
        (np.ones((900, 4)), {"time": np.arange(900)}, "first sample"),
        (np.ones((900, 4)), {"time": "2025-01-01"}, "one kind"),
        (pd.DataFrame(np.ones((9, 4)), columns=list("badc")), {}, "in that order"),
        (pd.DataFrame(1.0, [0, 1, 2, 7], list("abcd")), {}, "skips rows after 2"),
    ],
)
def test_a_rejected_chunk_changes_nothing(chunk, options, message, model, survey):
    monitor = CavitationMonitor(model, FS)
    monitor.update(pd.DataFrame(survey.signal[:1500], columns=list("abcd")))
    before = joblib.hash(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.update(chunk, **options)
    assert joblib.hash(monitor) == before


def test_a_failure_deep_in_a_long_chunk_changes_nothing(ramp, survey):
    model = make_pipeline(erosive(), Failing(), CavitationDetector()).fit(ramp.blocks)
    monitor = CavitationMonitor(model, FS)
    monitor.update(survey.signal[:1500])
    before = joblib.hash(monitor)
    signal = survey.signal.copy()
    signal[-3000:] *= 1e9
    with pytest.raises(RuntimeError, match="the model failed"):
        monitor.update(signal, time=100)
    assert joblib.hash(monitor) == before


def test_the_models_channel_order_is_enforced(ramp):
    model = make_cavitation_pipeline(FS, [(50, 90)], channels=ramp.channels)
    monitor = CavitationMonitor(model.fit(ramp.blocks), FS)
    a, b, c, d = ramp.channels
    for columns in ([d, c, b, a], [b, a, c, "other"], [a, a, c, d]):
        with pytest.raises(ValueError, match="in that order"):
            monitor.update(pd.DataFrame(ramp.signal, columns=columns))
    assert len(monitor.update(pd.DataFrame(ramp.signal[:2000]))) == 2


def test_unsuitable_models_are_refused(model, ramp):
    features = erosive().fit_transform(ramp.blocks)
    for unsuitable in (
        make_pipeline(erosive(), SVC()).fit(ramp.blocks, ramp.labels),
        make_pipeline(erosive(), ThresholdClassifier()).fit(ramp.blocks),
        make_pipeline(erosive(), scorer()).fit(ramp.blocks),
        CavitationDetector().fit(features),
    ):
        with pytest.raises(ValueError, match="no label and distance"):
            CavitationMonitor(unsuitable, FS).update(ramp.signal)
    with pytest.raises(NotFittedError, match="Fit it first"):
        CavitationMonitor(clone(model), FS).update(ramp.signal)
    with pytest.raises(ValueError, match="must be a fitted pipeline"):
        CavitationMonitor().update(ramp.signal)
    with pytest.raises(ValueError, match="built for 1000 Hz"):
        CavitationMonitor(model, 2000, 0.5).update(ramp.signal)
    with pytest.raises(ValueError, match=r"Set duration=1\."):
        CavitationMonitor(model, FS, 2.0).update(ramp.signal)


def test_sensors_at_several_rates_are_refused(ramp):
    rates = {"slow": FS // 2, "fast": FS}
    signals = {"slow": ramp.signal[::2, 0], "fast": ramp.signal[:, 1]}
    features = make_survey_pipeline(rates, {name: [(50, 90)] for name in rates})[0]
    model = make_pipeline(features, CavitationDetector(erosive_features=[0]))
    model.fit(make_block_table(signals, rates))
    with pytest.raises(ValueError, match="one sampling rate"):
        CavitationMonitor(model, FS).update(ramp.signal[:, :2])


def test_a_global_preference_for_frames_changes_nothing(model, survey):
    expected = CavitationMonitor(model, FS).update(survey.signal[:3000])
    with config_context(transform_output="pandas"):
        blocks = CavitationMonitor(model, FS).update(survey.signal[:3000])
    assert_frame_equal(blocks, expected)
    assert isinstance(model[0].transform(survey.blocks[:1]), pd.DataFrame)


def test_the_monitor_keeps_its_own_model(ramp, survey):
    model = make_cavitation_pipeline(FS, [(50, 90)]).fit(ramp.blocks)
    monitor = CavitationMonitor(model, FS)
    before = monitor.update(survey.signal[:5000])
    model.fit(3 * ramp.blocks)
    after = monitor.update(survey.signal[:5000])
    assert_array_equal(after["distance"], before["distance"])
    with pytest.raises(ValueError, match="cannot change"):
        monitor.set_params(model=model)
    with pytest.raises(ValueError, match="alarm_after"):
        monitor.set_params(alarm_after=-3).update(survey.signal)


def test_a_clone_starts_from_zero_with_a_fitted_model(model, survey):
    monitor = CavitationMonitor(model, FS)
    expected = monitor.update(survey.signal)
    fresh = clone(monitor)
    assert (fresh.total_intensity_, fresh.n_blocks_, fresh.alarm_) == (0, 0, False)
    assert fresh.load_ranges_.empty
    assert fresh.recalibrations_.empty
    assert_frame_equal(fresh.update(survey.signal), expected)


def test_load_ranges_match_a_groupby(model, survey):
    monitor = CavitationMonitor(model, FS, load_step=10)
    signal = survey.signal.copy()
    signal[300_000, 0] = np.nan
    blocks = monitor.update(signal, load=survey.load)
    monitor.update(survey.signal[:4000])
    monitor.update(survey.signal[:3000], load=9.9e37)
    table = monitor.load_ranges_

    groups = blocks.groupby(survey.load // 10 * 10)
    known = table.iloc[:-1]
    assert_array_equal(known.index.left, list(groups.groups))
    assert_allclose(known["intensity"], groups["intensity"].sum())
    assert_allclose(known["hours"] * 3600, groups["distance"].count())
    assert_allclose(known["intensity_per_hour"] / 3600, groups["intensity"].mean())
    assert_allclose(known["unscored_hours"].sum() * 3600, 1)
    assert_allclose(known["cavitating_hours"].sum() * 3600, (blocks.label == 1).sum())
    assert 65 in known["intensity_per_hour"].idxmax()
    assert pd.isna(table.index[-1])
    assert_allclose(table["hours"].iloc[-1] * 3600, 7)


def test_the_top_level_name_loads_the_readers_only_when_it_is_used():
    code = """
import sys, skhydro
assert "skhydro.io" not in sys.modules
assert "CavitationMonitor" in dir(skhydro) and not hasattr(skhydro, "Monitor")
from skhydro import CavitationMonitor
assert CavitationMonitor is skhydro.monitoring.CavitationMonitor
assert not {"skops", "h5py", "soundfile", "click", "dask"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
