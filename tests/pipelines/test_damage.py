import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut

from skhydro import SpectrumTransformer, make_damage_pipeline, make_pelton_history
from skhydro.damage import rank_points
from skhydro.waveform import harmonic_bands


@pytest.fixture(scope="module")
def data():
    return make_pelton_history(loads=[1.0], random_state=0)


@pytest.mark.study
def test_the_sensor_that_hears_the_crack_ranks_first(data):
    points = {
        name: data.blocks[:, data.channels.index(name)] for name in ("A11", "A34")
    }
    table = rank_points(
        make_damage_pipeline(data.fs, data.bands), points, data.damage, data.runs
    )
    assert table.index.tolist() == ["A34", "A11"]
    assert table.loc["A34", "model"] < 0.8 * table.loc["A34", "mean"]


def test_hidden_size_is_tunable(data):
    model = make_damage_pipeline(data.fs, data.bands, channels=[3], random_state=0)
    grid = {"levenbergmarquardtregressor__hidden_units": [1, 3]}
    search = GridSearchCV(model, grid, cv=LeaveOneGroupOut(), error_score="raise")
    scores = search.fit(data.blocks, data.damage, groups=data.runs).cv_results_
    assert len(set(scores["mean_test_score"])) == 2


@pytest.mark.parametrize("indicators", ["bands", "harmonics", "lines"])
def test_stored_spectra_predict_as_their_waveforms_do(data, indicators):
    options = {
        "bands": {"bands": data.bands},
        "harmonics": {"bands": harmonic_bands(600, (3, 800)), "reduction": "pca"},
        "lines": {"span": (3, 800)},
    }[indicators] | {"regressor": Ridge()}
    waves, lines = data.blocks[:, 3], SpectrumTransformer(data.fs, span=(3, 800))
    spectra = lines.fit_transform(waves)
    stored = make_damage_pipeline(frequencies=lines.frequencies_, **options)
    expected = (
        make_damage_pipeline(data.fs, **options).fit(waves, data.damage).predict(waves)
    )
    assert_allclose(
        stored.fit(spectra, data.damage).predict(spectra), expected, atol=1e-8
    )
    if indicators != "bands":
        explained = stored["pca"].explained_variance_ratio_.cumsum()
        assert explained[-2] < 0.95 <= explained[-1]


def test_a_crack_grows_and_a_repair_removes_it(data):
    cracks = data.crack.reshape(4, -1)
    assert (np.diff(cracks, 2) > 0).all()
    assert_allclose(cracks[:, -1], 1)
    assert cracks[:, 0].max() < 0.1


def test_rounded_or_reordered_spectra_are_refused():
    lines = np.arange(1.0, 9)
    spectra = pd.DataFrame(np.random.default_rng(0).random((9, 8)), columns=lines)
    model = make_damage_pipeline(frequencies=lines, log=True, regressor=Ridge())
    with pytest.raises(ValueError, match="out of order"):
        model.fit(spectra, range(9)).predict(spectra.iloc[:, ::-1])
    with pytest.raises(ValueError, match="log=False"):
        model.fit(spectra.round(1), range(9))


def test_regressors_by_name(data):
    def steps(regressor):
        return make_damage_pipeline(
            data.fs, data.bands, regressor=regressor
        ).named_steps

    assert list(steps("network")) == list(steps(None))
    assert list(steps("trees"))[1:] == [
        "functiontransformer",
        "standardscaler",
        "damagetreesregressor",
    ]
    published = steps("published")
    assert "functiontransformer" not in published
    network = published["levenbergmarquardtregressor"]
    assert (network.hidden_units, network.method) == ("auto", "published")
    with pytest.raises(ValueError, match="regressor"):
        steps("forest")


def test_a_runner_without_cracking_stays_as_it_was():
    data = make_pelton_history(n_runs=1, n_snapshots=4, cracking=False, random_state=0)
    assert not data.damage.any()
    assert np.ptp(data.crack) == 0
