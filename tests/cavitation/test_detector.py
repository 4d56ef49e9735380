import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.stats import zscore
from sklearn import config_context
from sklearn.cluster import KMeans
from sklearn.ensemble import RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skhydro import (
    BandRMSTransformer,
    CavitationDetector,
    KMeansAutoLabeler,
    SubsetSearch,
    ThresholdClassifier,
)
from skhydro.exceptions import BaselineWarning, NoCavitationWarning

EROSIVE = slice(1, None, 2)


@pytest.fixture(scope="module")
def levels(ramp, survey):
    rms = BandRMSTransformer(ramp.fs, [(3, 30), (50, 90)])
    return rms.fit_transform(ramp.blocks), rms.transform(survey.blocks)


@pytest.mark.parametrize(
    "svm", [SVC(kernel="linear"), SVC(kernel="poly", degree=5, coef0=1)]
)
def test_against_the_papers_steps(levels, svm):
    train, test = levels
    baseline = train[55:, EROSIVE]
    inverse = np.linalg.inv(np.cov(baseline.T))
    ramp_md, survey_md = (
        cdist(X[:, EROSIVE], [baseline.mean(axis=0)], "mahalanobis", VI=inverse)
        for X in levels
    )
    z = (ramp_md - ramp_md.mean()) / ramp_md.std(ddof=1)
    labels = 2 * KMeans(2, init=[[z.min()], [z.max()]], n_init=1).fit_predict(z) - 1
    expected = make_pipeline(StandardScaler(), svm).fit(train, labels)

    detector = CavitationDetector(
        svm,
        labeler=KMeansAutoLabeler("published"),
        baseline=slice(55, None),
        erosive_features=EROSIVE,
        scaler=StandardScaler(),
        louder_only=False,
    ).fit(train)
    assert_array_equal(detector.labels_, labels)
    assert_allclose(detector.decision_function(test), expected.decision_function(test))
    intensity = np.where(expected.predict(test) == 1, survey_md[:, 0], 0)
    assert_allclose(detector.intensity(test), intensity)
    assert_allclose(detector.transform(test), np.column_stack([survey_md, intensity]))


class LabelsOnly(KNeighborsClassifier):
    predict_proba = property()

    def predict(self, X):
        return self.classes_[super().predict_proba(X).argmax(axis=1)]


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"classifier": SVC(kernel="poly", degree=3, coef0=1)},
        {"classifier": RandomForestClassifier(20, random_state=0)},
        {"classifier": LabelsOnly(1)},
        {"classifier": SubsetSearch(max_features=1)},
        {"labeler": ThresholdClassifier(6)},
        {"labeler": make_pipeline(StandardScaler(), ThresholdClassifier(-0.4))},
        {"scaler": "passthrough"},
    ],
)
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_any_classifier_and_labeler(levels, survey, arguments, output):
    with config_context(transform_output=output):
        detector = CavitationDetector(erosive_features=EROSIVE, **arguments)
        assert detector.fit(levels[0]).score(levels[1], survey.labels) > 0.97


def test_y_is_learned_only_on_request(levels, survey):
    X, swirl = levels[1], survey.load <= 40
    detector = CavitationDetector(erosive_features=EROSIVE)
    assert_array_equal(detector.fit(X, swirl).labels_, detector.fit(X).labels_ == 1)
    assert_array_equal(
        detector.set_params(labeler="labels").fit(X, swirl).labels_, swirl
    )
    detector.set_params(baseline="labels").fit(X, survey.labels)
    assert_array_equal(detector.scorer_.baseline_mask_, survey.labels == -1)


@pytest.mark.parametrize("labeler", [None, ThresholdClassifier()])
def test_ramp_without_cavitation(levels, ramp, survey, labeler):
    detector = CavitationDetector(erosive_features=EROSIVE, labeler=labeler)
    detector.fit(levels[0])
    with pytest.warns(NoCavitationWarning) as caught:
        detector.fit(levels[0][ramp.erosive == 0])
    assert len(caught) == 1
    assert not detector.cavitation_found_
    assert detector.classifier_ is None
    assert detector.score(levels[1], survey.labels) >= 0.99
    assert_array_equal(
        detector.intensity(levels[1]) > 0, detector.predict(levels[1]) == 1
    )


def test_silence_is_not_cavitation():
    X = np.random.default_rng(0).normal(1, 0.03, (100, 3))
    X[:30] += 1
    X[95:] = 0
    detector = CavitationDetector().fit(X)
    assert_array_equal(detector.labels_, np.repeat([1, -1], [30, 70]))
    assert_array_equal(detector.predict(X), detector.labels_)
    assert (CavitationDetector(louder_only=False).fit(X).labels_[95:] == 1).all()


@pytest.mark.parametrize(
    ("channels", "bands"),
    [
        (["ch0"], ["low_a", "low_b", "high_a", "high_b"]),
        (["ch0", "ch1"], ["pass", "blade_pass"]),
        (["upper_x", "upper_y", "lower_x", "lower_y"], ["3-30Hz", "blade_pass"]),
        (["probe_1", "probe_10"], ["only"]),
        (["a", "long_name"], ["x", "y", "z"]),
    ],
)
def test_erosive_band_among_awkward_names(channels, bands):
    names = [f"{channel}_{band}" for channel in channels for band in bands]
    X = np.random.default_rng(0).normal(1, 0.1, (100, len(names)))
    X[:30] += 5
    X = pd.DataFrame(X, columns=names)
    for position, band in enumerate(bands):
        for key in (band, position, position - len(bands)):
            found = CavitationDetector(erosive_band=key).fit(X).erosive_features_
            assert list(X.columns[found]) == [f"{c}_{band}" for c in channels]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"erosive_band": 2}, r"not among the bands \['a', 'b'\]"),
        ({"erosive_band": "c"}, r"not among the bands \['a', 'b'\]"),
        ({"erosive_band": 0, "erosive_features": [0]}, "both set"),
        ({"erosive_features": ["ch9_a"]}, "which X lacks"),
        ({"erosive_features": [8]}, "of the 8 columns"),
        ({"erosive_features": [0, 1] * 4}, "each once"),
        ({"labeler": "labels"}, "requires y"),
        (
            {"labeler": ThresholdClassifier(-1), "erosive_band": 1},
            "Raise its threshold",
        ),
    ],
)
def test_bad_arguments(levels, arguments, message):
    X = pd.DataFrame(levels[0], columns=[f"ch{i}_{b}" for i in range(4) for b in "ab"])
    with pytest.raises(ValueError, match=message):
        CavitationDetector(**arguments).fit(X)


def test_erosive_band_needs_names(levels):
    with pytest.raises(ValueError, match="set_output"):
        CavitationDetector(erosive_band=-1).fit(levels[0])


def test_step_names_are_not_channels(levels):
    X = pd.DataFrame(levels[0][:, :2], columns=["swirl__distance", "erosive__distance"])
    with pytest.raises(ValueError, match="Use erosive_features"):
        CavitationDetector(erosive_band=-1).fit(X)


@pytest.mark.parametrize("n_features", [1, 4])
@pytest.mark.parametrize(("step", "repeats"), [(0.01, 1), (0.02, 1), (1e-9, 10)])
def test_ties_are_not_clusters(n_features, step, repeats):
    for seed in range(10):
        X = np.random.default_rng(seed).normal(1, 0.05, (300 // repeats, n_features))
        X = np.repeat((X / step).round() * step, repeats, axis=0)
        with pytest.warns(NoCavitationWarning):
            assert np.mean(CavitationDetector().fit_predict(X) == 1) <= 0.01
        X[:100] += 1
        labels = CavitationDetector().fit_predict(X)
        assert_array_equal(labels, np.repeat([1, -1], [100, 200]))


def test_the_papers_standardised_threshold(levels, survey):
    train, test = levels
    options = {"labeler": ThresholdClassifier(0.474), "erosive_features": EROSIVE}
    with pytest.warns(BaselineWarning, match="pass standardize=True"):
        raw = CavitationDetector(**options).fit(train)
    detector = CavitationDetector(**options, standardize=True).fit(train)
    distance = raw.transform(train)[:, 0]
    assert_array_equal(detector.labels_ == 1, zscore(distance, ddof=1) > 0.474)
    assert (detector.predict(test)[survey.labels == -1] == -1).all()
    assert_allclose(detector.transform(train)[:, 0], distance)


def test_the_polynomial_svm_sees_one_distance_per_band(levels, survey):
    train, test = levels
    detector = CavitationDetector("polynomial", erosive_features=EROSIVE).fit(train)
    quiet = train[detector.scorer_.baseline_mask_]

    def distances(X):
        return np.hstack(
            [
                cdist(
                    X[:, b::2],
                    [q.mean(0)],
                    "mahalanobis",
                    VI=np.linalg.inv(np.cov(q.T)),
                )
                for b, q in enumerate([quiet[:, 0::2], quiet[:, 1::2]])
            ]
        )

    mean, std = distances(train).mean(0), distances(train).std(0, ddof=1)
    svm = SVC(kernel="poly", degree=5, coef0=1)
    svm.fit((distances(train) - mean) / std, detector.labels_)
    expected = svm.decision_function((distances(test) - mean) / std)
    assert_allclose(detector.decision_function(test), expected, rtol=1e-5, atol=1e-5)
    assert detector.score(test, survey.labels) > 0.95
    with pytest.raises(ValueError, match="same bands on every channel"):
        CavitationDetector("polynomial", erosive_features=[1, 3, 5]).fit(train)


@pytest.mark.parametrize("unbalance", [0.5, 2])
def test_a_change_outside_the_erosive_band_is_no_verdict(levels, survey, unbalance):
    detector = CavitationDetector(erosive_features=EROSIVE).fit(levels[0])
    assert detector.score(levels[1] * ([unbalance, 1] * 4), survey.labels) > 0.95


@pytest.mark.parametrize("column", [1, 3, 5, 7])
def test_one_loud_sensor_is_not_overruled_by_the_classifier(levels, survey, column):
    detector = CavitationDetector(erosive_features=EROSIVE).fit(levels[0])
    healthy = levels[1][survey.labels == -1]
    healthy[:, column] *= 6
    assert (detector.predict(healthy) == 1).all()


def test_events():
    X = pd.DataFrame(
        np.random.default_rng(0).normal(1, 0.02, (100, 2)), columns=["a", "b"]
    )
    X.loc[20:49, "b"], X.loc[30, "b"], X.loc[70, "a"], X.loc[90:, "a"] = 4, 10, 4, 4
    X.index = pd.date_range("2025-01-01", periods=100, freq="1s")
    events = CavitationDetector().fit(X).events(X, duration=1.0)
    assert events["start"].tolist() == X.index[[20, 70, 90]].tolist()
    assert events["end"].tolist() == [*X.index[[50, 71]], pd.NaT]
    assert events["source"].tolist() == ["b", "a", "a"]
    assert events["level"].tolist() == ["alarm", "watch", "alarm"]
    assert_allclose(events.loc[0, ["value", "expected"]].tolist(), [10, 1], 0.01)
    assert "30 blocks, with b up to 20 dB" in events["message"][0]
