import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV

from skhydro import make_bearing_orbits, make_orbit_pipeline, make_orbits
from skhydro.metrics import orbit_scorer
from skhydro.model_selection import GapKFold

SMALL = {"fs": 640, "duration": 1.5}


@pytest.fixture(scope="module")
def healthy():
    return make_bearing_orbits([8] * 100, random_state=0, **SMALL).blocks


def test_picks_orders_that_see_real_unbalance(healthy):
    search = GridSearchCV(
        make_orbit_pipeline(640, 500),
        {"orbitellipsefitter__orders": [[3], [2], [1, 2]]},
        scoring=orbit_scorer,
        cv=GapKFold(3),
        error_score="raise",
    ).fit(healthy)
    new = make_bearing_orbits([8, 10] * 30, random_state=1, **SMALL)
    assert search.best_params_ == {"orbitellipsefitter__orders": [1, 2]}
    assert roc_auc_score(new.unbalance, search.transform(new.blocks)["distance"]) > 0.95


def test_a_blind_model_scores_chance_and_larger_faults_score_more(healthy):
    blind = make_orbit_pipeline(640, 500, features=["centre_x"]).fit(healthy[:50])
    assert orbit_scorer(blind, healthy[50:]) == pytest.approx(0.5, abs=0.03)
    model = make_orbit_pipeline(640, 500).fit(healthy[:50])
    scores = [orbit_scorer(model, healthy[50:], size=s) for s in (1e-4, 0.05, 0.5)]
    assert scores[0] == pytest.approx(0.5, abs=0.03)
    assert scores[0] < scores[1] < scores[2] == 1


def test_faint_oil_whirl_is_seen_only_by_a_model_that_watches_for_it(healthy):
    scores = [
        orbit_scorer(
            make_orbit_pipeline(640, 500, orders).fit(healthy[:50]),
            healthy[50:],
            orders=[0.45],
            size=0.02,
        )
        for orders in ([1, 2], [1, 2, 0.45])
    ]
    assert scores[0] < 0.7 < 0.99 < scores[1]


@pytest.mark.parametrize("rotation", ["ccw", "cw"])
def test_the_whirl_is_forward_at_the_true_speed_and_spares_the_input(rotation):
    wiring = {"probe_angles": (45, 135), "keyphasor": True, "speed_error": 0.04}
    blocks = make_orbits(n_blocks=80, duration=1.5, random_state=0, **wiring).blocks
    before = blocks.copy()

    def score(feature):
        options = {"probe_angles": (45, 135), "keyphasor": 2, "rotation": rotation}
        model = make_orbit_pipeline(2560, 500, [1, 2, 3], features=[feature], **options)
        return orbit_scorer(model.fit(blocks[:40]), blocks[40:], orders=[3])

    assert score("3x_forward") == 1
    assert score("3x_backward") == pytest.approx(0.5, abs=0.05)
    assert_array_equal(blocks, before)


@pytest.mark.parametrize(
    "orders", [[], [0], [1, 50], [np.nan], [1, np.nan], [[1, 2]], [1, (2, 3)]]
)
def test_refuses_faults_that_cannot_be_added(healthy, orders):
    model = make_orbit_pipeline(640, 500).fit(healthy)
    with pytest.raises(ValueError, match="orders must list multiples"):
        orbit_scorer(model, healthy[:5], orders=orders)
