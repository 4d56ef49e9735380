"""The detector on levels shaped like those of real ramps, and on a measured pump."""

import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import mahalanobis
from sklearn.pipeline import make_pipeline

from skhydro import (
    BandRMSTransformer,
    CavitationDetector,
    KMeansAutoLabeler,
    MahalanobisScorer,
    make_blocks,
    make_cavitation_pipeline,
)
from skhydro.exceptions import BaselineWarning, NoCavitationWarning, SkhydroWarning

may_doubt = pytest.mark.filterwarnings("ignore::skhydro.exceptions.BaselineWarning")


def fading(seed, n_rows=160, peak=15, quiet=0.15, n_sensors=2):
    """Return levels that fade into a quiet stretch at the top, and the loads."""
    rng, load = np.random.default_rng(seed), np.linspace(0, 1, n_rows)
    decibels = np.interp(load, [0, 0.2, 0.5, 1 - quiet], [7, peak, 7, 0])
    decibels += rng.normal(0, 0.7, n_rows)
    noise = rng.normal(0, 0.3, (n_rows, n_sensors))
    return 10 ** ((decibels[:, None] + noise) / 20), load


@may_doubt
@pytest.mark.parametrize("n_rows", [80, 400])
@pytest.mark.parametrize(("peak", "n_sensors"), [(10, 1), (20, 2), (15, 6)])
@pytest.mark.parametrize("quiet", [0.08, 0.3])
def test_gradual_onset_and_a_short_quiet_stretch(n_rows, peak, n_sensors, quiet):
    for seed in range(4):
        X, load = fading(seed, n_rows, peak, quiet, n_sensors)
        flagged = CavitationDetector(min_rise=3).fit_predict(X) == 1
        assert flagged[load < 0.5].mean() >= 0.9
        assert flagged[load > 1 - quiet].mean() <= 0.1


@may_doubt
def test_the_load_puts_shuffled_rows_back_in_order():
    X, load = fading(0)
    order = np.random.default_rng(0).permutation(len(X))
    shuffled = CavitationDetector().fit(X[order], load=load[order])
    assert shuffled.cavitation_found_
    assert_array_equal(shuffled.labels_, CavitationDetector().fit(X).labels_[order])
    with pytest.raises(ValueError, match="one load for each row"):
        CavitationDetector().fit(X, load=load[:5])


@pytest.mark.parametrize(("trend", "noise"), [(0, 2.0), (4, 0.1), (3, 0.7)])
def test_flow_noise_that_follows_the_load_is_no_cavitation(trend, noise):
    for seed in range(5):
        decibels = np.random.default_rng(seed).normal(0, noise, (150, 2))
        decibels += np.linspace(0, trend, 150)[:, None]
        with pytest.warns(NoCavitationWarning):
            labels = CavitationDetector(min_rise=3).fit_predict(10 ** (decibels / 20))
        assert np.mean(labels == 1) < 0.02


def test_a_clean_step_of_one_decibel_needs_a_lower_min_rise():
    X = np.random.default_rng(0).normal(1, 0.005, (100, 2))
    X[60:] *= 1.12
    with pytest.warns(NoCavitationWarning):
        assert (CavitationDetector(min_rise=3).fit_predict(X) == -1).all()
    assert (CavitationDetector(min_rise=0.5).fit_predict(X)[60:] == 1).all()


def test_a_given_baseline_sets_the_threshold_however_small_its_share():
    rng = np.random.default_rng(0)
    X = rng.normal(1, 0.05, (3000, 3))
    X[30:] *= np.geomspace(1.6, 30, 2970)[:, None]
    detector = CavitationDetector(baseline=slice(30)).fit(X)
    assert_array_equal(detector.labels_, np.repeat([-1, 1], [30, 2970]))

    def left_out(row):
        rest = np.delete(X[:30], row, axis=0)
        return mahalanobis(X[row], rest.mean(axis=0), np.linalg.inv(np.cov(rest.T)))

    distances = [left_out(row) for row in range(30)]
    expected = np.median(distances) + 4.5 * np.std(distances)
    assert_allclose(detector.labeler_.threshold_, expected)


@may_doubt
def test_a_knock_in_the_baseline_does_not_blind_the_detector():
    X = np.random.default_rng(0).normal(1, 0.05, (100, 4))
    X[5, 0], X[40:] = 4, X[40:] * 2
    assert (CavitationDetector(baseline=slice(40)).fit_predict(X)[40:] == 1).all()


def test_a_few_far_quieter_rows_cast_doubt_on_the_baseline():
    X = np.random.default_rng(0).normal(1, 0.05, (400, 2))
    X[100:106] *= 0.4
    with pytest.warns(BaselineWarning, match="6 blocks are far quieter"):
        MahalanobisScorer("auto").fit(X)


def test_a_labeler_that_misses_a_gradual_onset_says_so():
    distances = np.r_[np.linspace(0.5, 40, 150), np.linspace(900, 1000, 50)]
    with pytest.warns(BaselineWarning, match="yet below the threshold"):
        KMeansAutoLabeler().fit(distances[:, None])


@cache
def pump(folder, rpm, duration, repeat=1):
    paths = sorted(folder.glob(f"pump-cavitation/* {repeat} s{rpm} *.dat"))
    signals = [np.loadtxt(path, skiprows=8, usecols=range(1, 5)) for path in paths]
    blocks = np.concatenate([make_blocks(s, 6400, duration) for s in signals])
    labels = [-1 if "healthy" in path.name else 1 for path in paths]
    return blocks, np.repeat(labels, len(blocks) // len(paths))


@pytest.mark.parametrize("three_steps", [False, True])
def test_pump_at_1200_with_its_quiet_blocks_as_baseline(field_data, three_steps):
    blocks, labels = pump(field_data, 1200, 1 / 16)
    meter = BandRMSTransformer(6400, [(1500, 3000)])
    quiet = (labels == -1) & (meter.fit_transform(blocks)[:, 0] < 1)
    assert quiet.sum() == 32
    model = make_cavitation_pipeline(6400, [(1500, 3000)], baseline=quiet)
    if three_steps:
        model = make_pipeline(meter, MahalanobisScorer(quiet), KMeansAutoLabeler())
    flagged = model.fit(blocks).predict(blocks) == 1
    assert flagged[labels == 1].mean() >= 0.9
    assert flagged[quiet].mean() <= 0.05


@pytest.mark.parametrize("bands", [[(1500, 3000)], "auto"])
@pytest.mark.parametrize("duration", [1 / 8, 1 / 4])
@pytest.mark.parametrize("rpm", [700, 1000, 1200])
def test_pump_is_right_or_warns_at_every_speed(field_data, rpm, duration, bands):
    blocks, labels = pump(field_data, rpm, duration)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SkhydroWarning)
        found = make_cavitation_pipeline(6400, bands).fit(blocks).predict(blocks)
    if rpm == 700:
        assert (found == -1).all()
    elif rpm == 1000:
        assert np.mean(found == labels) >= (0.99 if duration == 1 / 4 else 0.98)
    else:
        # The bursts in the healthy recording are flagged too.
        assert (found[labels == 1] == 1).mean() >= 0.9
        assert any("of the blocks are quiet" in str(w.message) for w in caught)
