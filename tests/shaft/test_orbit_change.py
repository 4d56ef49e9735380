import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV

from skhydro import make_bearing_orbits, make_orbit_pipeline, make_orbits
from skhydro.exceptions import BaselineWarning, SensorWarning, SpeedWarning
from skhydro.metrics import orbit_scorer
from skhydro.pipelines._orbit import with_alarm
from skhydro.shaft import OrbitChangeDetector
from skhydro.shaft._components import label_order

FS = 160
HEALTHY = {1: (40, 20, 30), 2: (8, 3, 100)}


def blocks(n_blocks, changes=None, seed=1, **options):
    ellipses = HEALTHY | (changes or {})
    return make_orbits(
        n_blocks=n_blocks, fs=FS, ellipses=ellipses, random_state=seed, **options
    ).blocks


def fitted(**options):
    model = make_orbit_pipeline(FS, 500, alarm=True, unit="µm", **options)
    return model.fit(blocks(40, seed=0))


def events(model, X):
    return model[-1].events(model[0].transform(X))


def test_one_per_cent_is_no_alarm_and_a_quarter_is():
    model = fitted()
    assert (model.predict(blocks(200)) == -1).all()
    assert (model.predict(1.01 * blocks(100)) == -1).all()
    for change in ({1: (50, 25, 30)}, {1: (30, 15, 30)}, {2: (10, 3.75, 100)}):
        assert (model.predict(blocks(40, change)) == 1).all()
    assert (fitted(min_change=0.005).predict(1.01 * blocks(20)) == 1).all()
    assert (fitted(min_change=0.3).predict(1.25 * blocks(20)) == -1).all()


@pytest.mark.parametrize("keyphasor", [None, 2])
def test_the_limit_follows_a_scatter_like_the_paper_s(keyphasor):
    unbalance = np.repeat([8, 8, 8.08, 10], [200, 300, 300, 200])
    X = make_bearing_orbits(unbalance, fs=FS, keyphasor=True, random_state=3).blocks
    model = make_orbit_pipeline(FS, 500, alarm=True, probes=[0, 1], keyphasor=keyphasor)
    alarms = model.fit(X[:200]).predict(X[200:]) == 1
    assert max(alarms[:300].mean(), alarms[300:600].mean()) <= 0.01
    assert alarms[600:].mean() >= 0.95


@pytest.mark.parametrize(
    ("changes", "options", "source", "words"),
    [
        ({1: (60, 30, 30)}, {}, "1x", "1× rose from 40 to 60 µm zero to peak (+50 %)."),
        ({1: (40, 20, 50)}, {}, "1x", "its long axis turned by 20°"),
        ({1: (40, -20, 30)}, {}, "1x", "its whirl turned backward"),
        ({1: (40, 35, 30)}, {}, "1x", "it became rounder"),
        ({2: (16, 6, 100)}, {}, "2x", "2× rose from 8"),
        ({0.3: (20, 20, 0)}, {}, "not_1x", "The vibration other than 1× rose"),
        ({}, {"centre": (0, -50)}, "centreline", "moved by 50 µm, towards 270°"),
    ],
)
def test_an_event_says_what_changed(changes, options, source, words):
    X = np.vstack([blocks(3), blocks(4, changes, noise=0.01, **options), blocks(2)])
    (event,) = events(fitted(), X).itertuples()
    assert (event.start, event.end, event.source) == (3, 6, source)
    assert (event.kind, event.level) == ("orbit", "alarm")
    assert words in event.message


def test_a_turn_of_phase_is_told_in_degrees():
    X = blocks(41, keyphasor=True, rpm=480)
    model = make_orbit_pipeline(FS, 480, alarm=True, keyphasor=2).fit(X[:40])
    features = model[0].transform(X[40:])
    for circle, sign in (("forward", 1), ("backward", -1)):
        columns = [f"1x_{circle}_cos", f"1x_{circle}_sin"]
        turned = (features[columns] @ [1, 1j])[0] * np.exp(sign * 0.7j)
        features[columns] = turned.real, turned.imag
    assert "its phase moved by 40°." in model[-1].events(features)["message"][0]


@pytest.mark.parametrize(
    ("order", "name"),
    [
        (0.28, "vortex-rope"),
        (0.47, "whirl"),
        (13, "blade or bucket passing"),
        (26, "rotor-stator"),
        (23, "rotor-stator"),
        (25, "rotor-stator"),
    ],
)
def test_orders_have_the_analyst_s_names(order, name):
    assert name in label_order(order, n_blades=13, n_vanes=24).name
    assert label_order(5, n_blades=13, n_vanes=24).name == "5×"


def test_persistence_is_causal_and_passes_over_gaps():
    model = fitted(persistence=3)
    pattern = np.array([0, 1, 0, 0, 1, 1, np.nan, 1, 0, 1, 0, 0, 0, 1])
    features = (
        model[0]
        .transform(blocks(14))
        .set_axis(pd.date_range("2025-01-01", periods=14, freq="h", tz="Europe/Rome"))
    )
    features["1x_circular"] += 10 * pattern
    labels = model[-1].predict(features)
    assert labels.tolist() == [-1, -1, -1, -1, -1, -1, 0, 1, 1, 1, 1, 1, -1, -1]
    for n in range(1, 14):
        assert_array_equal(model[-1].predict(features[:n]), labels[:n])
    found = model[-1].events(features)
    assert found["level"].tolist() == ["watch", "alarm", "watch", "watch"]
    assert found["kind"].tolist() == ["orbit", "orbit", "no data", "orbit"]
    assert found["start"].tolist() == list(features.index[[1, 4, 6, 13]])
    assert found["end"].isna().tolist() == [False, False, False, True]


def test_what_cannot_be_measured_or_compared_is_not_judged():
    X = blocks(4)
    X[1, 1] = np.random.default_rng(0).normal(0, 0.1, X.shape[2])
    X[2] = np.random.default_rng(0).normal(0, 0.1, X.shape[1:])
    with pytest.warns((SensorWarning, SpeedWarning)):
        assert fitted().predict(X).tolist() == [-1, 0, 0, -1]
    model = make_orbit_pipeline(FS, alarm=True).fit(blocks(30))
    assert (model.predict(2 * blocks(3, rpm=400)) == 0).all()


def test_a_poor_baseline_is_named():
    features = fitted()[0].transform(blocks(60))
    with pytest.warns(BaselineWarning, match="too short"):
        short = OrbitChangeDetector().fit(features[:10])
    assert not short.predict(features).any()
    with pytest.raises(ValueError, match="20 healthy blocks"):
        OrbitChangeDetector().fit(features * np.nan)

    spiked = features.copy()
    spiked.loc[7, "1x_circular"] += 500
    with pytest.warns(BaselineWarning, match="leaves out 1 block"):
        limits = OrbitChangeDetector().fit(spiked).limits_
    assert limits["1x"] == pytest.approx(0.1 * np.hypot(20, 20), rel=0.01)
    spiked.loc[30:, "1x_circular"] += 20
    with pytest.warns(BaselineWarning) as caught:
        OrbitChangeDetector().fit(spiked.drop(index=7))
    assert "scatters so widely" in str(caught[-1].message)


def test_wrong_input_is_refused():
    with pytest.raises(ValueError, match="features='alarm'"):
        fitted(features="all")
    with pytest.raises(TypeError, match="need alarm=True"):
        make_orbit_pipeline(FS, min_change=0.2)
    with pytest.raises(TypeError, match="If no scoring is specified"):
        GridSearchCV(fitted(), {}).fit(blocks(10))


def test_a_scorer_and_its_threshold_give_their_own_answers():
    model = make_orbit_pipeline(FS, 500).fit(blocks(40, seed=0))
    X = np.vstack([blocks(5), 1.01 * blocks(5)])
    scores = model.transform(X)
    alarm = with_alarm(model, {"threshold": 7.0, "unit": "µm"})
    assert_allclose(alarm.transform(X), scores)
    assert_array_equal(alarm.predict(X), np.where(scores["distance"] > 7, 1, -1))
    assert events(alarm, X)["source"].tolist() == ["1x"]


def test_the_orbit_scorer_tunes_an_alarm():
    grid = {"orbitellipsefitter__orders": [[1], [1, 2]]}
    search = GridSearchCV(fitted(), grid, scoring=orbit_scorer, cv=2).fit(blocks(44))
    assert search.best_score_ > 0.99
