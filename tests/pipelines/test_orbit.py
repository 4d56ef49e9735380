import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm
from sklearn.pipeline import make_pipeline

from skhydro import (
    MahalanobisScorer,
    OverallLevelTransformer,
    Zone,
    ZoneClassifier,
    make_bearing_orbits,
    make_orbit_pipeline,
    make_orbits,
)
from skhydro.exceptions import SensorWarning


@pytest.mark.parametrize("keyphasor", [None, 2])
def test_unbalance_is_novel_while_the_level_is_in_zone_ab(keyphasor):
    unbalance = np.repeat([8, 8, 12], [150, 50, 20])
    X = make_bearing_orbits(
        unbalance, fs=1280, duration=1.5, keyphasor=True, random_state=0
    ).blocks
    model = make_orbit_pipeline(1280, 500, probes=[0, 1], keyphasor=keyphasor).fit(
        X[:150]
    )
    scores = model.transform(X[150:])
    assert scores["distance"][50:].min() > scores["distance"][:50].max()
    assert scores[50:].filter(regex="^1x").sum(axis=1).min() > 0.7

    zones = make_pipeline(
        OverallLevelTransformer(1280, rpm=500, n_blades=20, channels=[0, 1]),
        ZoneClassifier("horizontal_pelton"),
    ).set_output(transform="pandas")
    assert (zones.fit(X).predict(X) == Zone.AB).all()


@pytest.mark.parametrize("ellipse", [(5, 3, 0), (5, 5, 0)])
def test_a_wrapping_inclination_blinds_nothing(ellipse):
    def blocks(one, seed):
        return make_orbits(ellipses={1: one}, random_state=seed).blocks

    model = make_orbit_pipeline(2560, 500).fit(blocks(ellipse, 0))
    assert model.transform(blocks(ellipse, 1))["distance"].max() < 7
    assert model.transform(blocks((5, 3, 10), 2))["distance"].min() > 20


def test_shares_are_the_squares_of_symmetrically_whitened_features():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 4)) @ rng.normal(size=(4, 4)) * [1, 1e3, 1e-3, 5]
    z = (
        (X - X.mean(axis=0))
        / X.std(axis=0, ddof=1)
        @ np.linalg.inv(sqrtm(np.corrcoef(X.T)))
    )
    found = MahalanobisScorer(shares=True).fit_transform(X)
    assert_allclose(found[:, 1:] * found[:, :1] ** 2, z**2, atol=1e-8)
    names = MahalanobisScorer(groups=2, shares=True).fit(X).get_feature_names_out()
    assert len(set(names)) == 6


@pytest.mark.parametrize("alarm", [False, True])
def test_a_block_without_pulses_stops_nothing(alarm):
    X = make_orbits(n_blocks=50, fs=320, keyphasor=True, random_state=0).blocks
    X[3, 2] = 0
    with pytest.warns(SensorWarning, match="from block 3"):
        scores = make_orbit_pipeline(320, 500, keyphasor=2, alarm=alarm).fit_transform(
            X
        )
    assert scores.index[scores["distance"].isna()].tolist() == [3]
