"""Units, offsets, order and storage change no answer of a pipeline or the monitor."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skhydro as sk

FS, BANDS = 250, [(3, 30), (50, 90)]
seeds = st.integers(0, 999)
scales = st.floats(-9, 9).map(lambda exponent: 10**exponent)
offsets = st.floats(-1e4, 1e4)
# A drawn simulation may rightly raise a doubt. The answer must not change even then.
pytestmark = pytest.mark.filterwarnings("ignore::skhydro.exceptions.SkhydroWarning")


def per_channel(strategy, n):
    return st.lists(strategy, min_size=n, max_size=n).map(lambda v: np.c_[v])


@given(
    seeds,
    per_channel(scales, 4),
    per_channel(offsets, 4),
    st.permutations(range(4)),
    st.sampled_from("CF"),
    st.sampled_from(["f4", "f8"]),
)
def test_cavitation(seed, scale, offset, order, layout, dtype):
    X = sk.make_ramp(fs=FS, random_state=seed).blocks
    other = np.array(((X + offset) * scale)[:, order], dtype, order=layout)
    expected = sk.make_cavitation_pipeline(FS, BANDS).fit(X).predict(X)
    assert set(expected) == {-1, 1}
    found = sk.make_cavitation_pipeline(FS, BANDS).fit(other).predict(other)
    assert_array_equal(found, expected)


@given(seeds, per_channel(scales, 61), st.permutations(range(61)), scales)
def test_survey(seed, scale, order, load_scale):
    data = sk.make_survey_features(random_state=seed)
    X, rows = data.features, np.random.default_rng(seed).permutation(len(data.load))
    other = ((X + 3 * X.std()) * scale.ravel()).iloc[rows, list(order)]
    expected = sk.SurveyFeatureSelector().fit(X, data.load).get_feature_names_out()
    found = sk.SurveyFeatureSelector().fit(other, data.load[rows] * load_scale)
    assert len(expected)
    assert set(found.get_feature_names_out()) == set(expected)


@settings(max_examples=6)
@given(seeds, scales, scales, st.integers(-5000, 5000))
def test_operation(seed, power_scale, scale, days):
    # No offset: a level has a true zero, and the prior on load is a share of the level.
    X = sk.make_plant_history(
        n_periods=12, interval=120, standstill=7200, wear=0.02, random_state=seed
    ).history
    other = pd.DataFrame(
        {
            "vibration": X["vibration"] * scale,
            "power": X["power"] * power_scale,
        }
    ).shift(days, freq="D")
    expected = sk.make_operation_pipeline("power", "vibration").fit(X)
    found = sk.make_operation_pipeline("power", "vibration").fit(other)
    states = found[0].transform(other)["state"]
    assert_array_equal(states, expected[0].transform(X)["state"])
    slopes = ["slope_per_day", "slope_low", "slope_high"]
    assert_allclose(
        found[-1].report_[slopes] / scale,
        expected[-1].report_[slopes],
        1e-4,
        equal_nan=False,
    )


@settings(max_examples=6)
@given(seeds, scales, per_channel(offsets, 2))
def test_orbit_novelty(seed, scale, offset):
    X = sk.make_orbits(n_blocks=50, fs=FS, duration=1.5, random_state=seed).blocks
    expected, found = (
        sk.make_orbit_pipeline(FS, 500).fit(blocks[:40]).transform(blocks[40:])
        for blocks in (X, (X + offset) * scale)
    )
    assert_allclose(found["distance"], expected["distance"], 1e-5)


@settings(max_examples=4)
@given(seeds, scales, offsets)
def test_damage(seed, scale, offset):
    data = sk.make_pelton_history(loads=[1.0], n_snapshots=15, random_state=seed)
    X = data.blocks[:, [3]].astype(float)
    model = sk.make_damage_pipeline(data.fs, data.bands, random_state=0)
    expected, found = (
        model.fit(blocks, data.damage).predict(blocks)
        for blocks in (X, (X + offset) * scale)
    )
    assert_allclose(found, expected, atol=1e-3)


@settings(max_examples=3)
@given(seeds)
def test_subset_search_with_n_jobs(seed):
    data = sk.make_ramp(fs=FS, random_state=seed)
    X = sk.BandRMSTransformer(FS, BANDS).fit_transform(data.blocks[:, :2])
    serial, parallel = (
        sk.SubsetSearch(max_features=2, cv=2, n_jobs=n).fit(X, data.labels)
        for n in (None, 2)
    )
    assert_array_equal(parallel.decision_function(X), serial.decision_function(X))


@cache
def monitored():
    ramp = sk.make_ramp(fs=FS, random_state=0)
    model = sk.make_cavitation_pipeline(FS, BANDS).fit(ramp.blocks)
    signal = sk.make_survey(fs=FS, loads=[30, 65], duration=6, random_state=1).signal
    whole = sk.CavitationMonitor(model, FS)
    return model, signal, whole.update(signal), whole.total_intensity_


@given(st.lists(st.integers(0, 12 * FS), max_size=8), st.integers(0, 8))
def test_monitor_with_any_chunks_and_a_restart(cuts, restart):
    model, signal, expected, total = monitored()
    monitor, blocks = sk.CavitationMonitor(model, FS), []
    for number, chunk in enumerate(np.split(signal, sorted(cuts))):
        if number == restart:
            monitor = pickle.loads(pickle.dumps(monitor))
        blocks += monitor.update(chunk)["distance"].tolist()
    assert_allclose(blocks, expected["distance"], 1e-9)
    assert 0 < monitor.total_intensity_ == pytest.approx(total, rel=1e-9)
