import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA

from skhydro import SurveyFeatureSelector, make_survey_features
from skhydro.cavitation._survey._conditions import find_conditions
from skhydro.exceptions import SelectionWarning

LOAD = np.repeat([10.0, 20, 30, 40, 50], 200)
EROSIVE = np.repeat([0.0, 0.1, 0.5, 1, 0.3], 200)


@pytest.fixture(scope="module")
def data():
    return make_survey_features(random_state=0)


def having(data, role):
    return {name for name in data.roles if data.roles[name] == role}


def chosen(X, y, **options):
    return set(SurveyFeatureSelector(**options).fit(X, y).get_feature_names_out())


def table(**scatter):
    """Return features that follow `EROSIVE`, each with this scatter per condition."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            name: EROSIVE + rng.normal(0, np.repeat(np.broadcast_to(spread, 5), 200))
            for name, spread in scatter.items()
        }
    )


@pytest.mark.parametrize("extremes", ["component", "feature"])
@pytest.mark.parametrize("condition", ["load", "power"])
def test_the_six_precise_features_are_selected(extremes, condition):
    surveys = [make_survey_features(random_state=seed) for seed in range(10)]
    hits = [
        chosen(d.features, d[condition], extremes=extremes) == having(d, "precise")
        for d in surveys
    ]
    assert sum(hits) >= 9


@pytest.mark.parametrize("dispersion", ["std", "iqr"])
@pytest.mark.parametrize("extremes", ["component", "feature"])
def test_it_equals_a_plain_transcription_of_the_paper(data, extremes, dispersion):
    z = (data.features - data.features.mean()) / data.features.std()
    pca = PCA(svd_solver="full").fit(z)
    score = pd.Series(pca.transform(z)[:, 0])
    score *= np.sign(score.corr(pd.Series(data.labels)))
    r = z.corrwith(score)
    groups = z.groupby(data.load)
    iqr = groups.quantile(0.75) - groups.quantile(0.25)
    spread = groups.std() if dispersion == "std" else iqr
    s = {}
    for name in r.index[r.abs() >= 0.9]:
        means = (z[name] if extremes == "feature" else score).groupby(data.load).mean()
        s[name] = [spread[name][means.idxmin()], spread[name][means.idxmax()]]
    s = pd.DataFrame(s).T
    ranked = s[(s <= 2 * s.min()).all(axis=1)].sum(axis=1).sort_values()

    selector = SurveyFeatureSelector(extremes=extremes, dispersion=dispersion)
    report = selector.fit(data.features, data.load).report_
    assert_allclose(selector.explained_variance_ratio_, pca.explained_variance_ratio_)
    assert_allclose(report["correlation"], r[report.index])
    assert_allclose(report.loc[s.index, ["dispersion_min", "dispersion_max"]], s)
    assert list(report.index[report["selected"]]) == list(ranked.index)
    assert_array_equal(report["rank"].dropna(), np.arange(len(ranked)) + 1)
    assert_allclose(
        selector.condition_scores_[:, 0],
        (score / score.std()).groupby(data.load).mean(),
    )


def test_row_order_column_order_and_units_change_nothing(data):
    rng = np.random.default_rng(0)
    rows, columns = rng.permutation(544), rng.permutation(61)
    converted = (data.features + data.features.mean()) * 10 ** rng.uniform(-99, 99, 61)
    pd.testing.assert_frame_equal(
        SurveyFeatureSelector().fit(data.features, data.power).report_,
        SurveyFeatureSelector()
        .fit(converted.iloc[rows, columns], data.power[rows])
        .report_,
    )


@pytest.mark.parametrize(
    "measure",
    [
        lambda load, e: load + 0.5 * e,
        lambda load, e: 1000 * load * (1 + 0.005 * e),
        lambda load, e: (load + 0.2 * e).round(1),
        lambda load, e: (load + 0.4 * e).round(),
        lambda load, e: np.repeat((load + 0.3 * e)[::4], 4),
        lambda load, e: np.repeat((load + 0.3 * e)[::16], 16),
        lambda load, e: np.repeat((load + 0.3 * e)[::8], 8).round(1),
        lambda load, e: np.repeat((load + 0.3 * e)[::4], 4).round(),
        lambda load, e: (load + 0.1 * (np.arange(544) % 5)).round(1),
        lambda load, e: [f"{value:02.0f} MW" for value in load],
        lambda load, e: pd.Series(load, index=e).astype("category"),
    ],
)
def test_measured_power_and_labels_give_the_set_points_result(data, measure):
    y = measure(data.load, np.random.default_rng(0).normal(size=544))
    found = SurveyFeatureSelector().fit(data.features, y)
    exact = SurveyFeatureSelector().fit(data.features, data.load)
    assert len(found.conditions_) == 17
    assert_allclose(found.dispersions_, exact.dispersions_)


@pytest.mark.filterwarnings("ignore:.*draft tube swirl")
def test_uneven_set_points_and_rows_in_transit_are_told_apart():
    rng = np.random.default_rng(0)
    set_points = np.repeat([5, 10, 50, 52, 85.0], 200)
    y = rng.normal(set_points, 0.15)
    y[400:404] = [20, 27, 34, 41]
    X = table(a=0.02, b=0.02)
    X.iloc[400:404] = 1.2
    selector = SurveyFeatureSelector().fit(X, y)
    for value in np.unique(set_points):
        assert np.abs(selector.conditions_ - value).min() < 0.1
    assert_allclose(selector.dispersions_, 0.02 / EROSIVE.std(), rtol=0.15)


@pytest.mark.parametrize("dwell", [[30], [5, 60, 17, 33]])
@pytest.mark.parametrize(
    "set_points",
    [
        [5, 10, 50, 52, 85],
        [10, 11, 12, 50, 51, 52],
        [5, 15, 25, 35, 45, 50, 52, 54, 56, 58, 60, 70, 80],
        [5.1, 14.9, 25.2, 35.03, 44.7, 50.1, 51.9, 54.2, 55.9, 58.3, 60, 70.1, 79.8],
        np.arange(5, 86),
    ],
)
def test_exact_set_points_stay_apart_however_they_are_spaced(set_points, dwell):
    y = np.repeat(set_points, np.resize(dwell, len(set_points)))
    assert_allclose(find_conditions(y).values, set_points)


@pytest.mark.parametrize(
    "y",
    [
        np.repeat([5, 44, 45, 85], [40, 10, 30, 40]),
        np.repeat([4.9, 5.3, 44.8, 45.1, 84.6, 85.2], 20),
    ],
    ids=["rounded", "held"],
)
def test_readings_too_few_to_cluster_are_reported(y):
    with pytest.warns(SelectionWarning, match=r"44(\.8)? and 45(\.1)? in y are taken"):
        assert_array_equal(find_conditions(y).values, np.unique(y))


def test_a_held_ramp_is_cut_into_ranges_too():
    y = np.repeat(np.random.default_rng(0).normal(np.linspace(0, 85, 136), 0.3), 4)
    with pytest.warns(SelectionWarning, match="cut into 11 ranges"):
        find_conditions(y)


@pytest.mark.parametrize("rest", [0, 300])
@pytest.mark.filterwarnings("ignore:.*draft tube swirl")
def test_a_ramp_is_cut_into_ranges_with_a_warning(rest):
    y = np.r_[np.full(rest, -200.0), np.linspace(0, 85, 1000 - rest)]
    with pytest.warns(SelectionWarning, match="no distinct operating conditions"):
        assert len(SurveyFeatureSelector().fit(table(a=0.02), y).conditions_) > 8


@pytest.mark.parametrize("method", ["robust", "published"])
def test_a_stated_range_finds_its_component_and_its_sign(data, method):
    swirl = SurveyFeatureSelector(0, 0.8, erosive_range=(25, 40), method=method)
    swirl.fit(data.features, data.power)
    assert swirl.component_ == 1
    assert {data.roles[name] for name in swirl.get_feature_names_out()} == {"swirl"}
    selector = SurveyFeatureSelector(3, erosive_range=(55, 75), method=method)
    scores = selector.fit(data.features, data.load).erosive_scores_
    with pytest.warns(SelectionWarning, match="lower inside erosive_range"):
        selector.fit(-data.features, data.load)
    assert set(selector.get_feature_names_out()) == having(data, "precise")
    assert_allclose(selector.erosive_scores_, scores)
    assert selector.conditions_[selector.condition_scores_[:, 0].argmax()] == 65


def swirl_heavy(data, kind):
    """Return a table in which one component is erosion less swirl."""
    if kind == "few erosive":
        return data.features.drop(columns=list(having(data, "erosive")))
    swirl = data.features[sorted(having(data, "swirl"))]
    return data.features.join([swirl.add_prefix(f"copy{i}") for i in range(4)])


@pytest.mark.parametrize("limits", [(55, 75), (60, 70), (45, 85)])
@pytest.mark.parametrize("kind", ["few erosive", "much swirl"])
def test_a_range_is_not_matched_by_the_absence_of_swirl(data, kind, limits):
    X = swirl_heavy(data, kind)
    selector = SurveyFeatureSelector(erosive_range=limits).fit(X, data.load)
    assert set(selector.get_feature_names_out()) == having(data, "precise")
    truth = X[sorted(having(data, "precise"))[0]]
    assert_allclose(selector.correlations_, X.corrwith(truth), atol=0.08)


def test_the_blend_is_the_ridge_discriminant_of_the_z_scores(data):
    z = (data.features - data.features.mean()) / data.features.std()
    inside = data.labels == 1
    scatter = z[~inside].cov(ddof=0) + 0.1 * np.eye(61)
    score = z @ np.linalg.solve(scatter, z[inside].mean() - z[~inside].mean())
    selector = SurveyFeatureSelector(erosive_range=(55, 75))
    selector.fit(data.features[::-1] * np.arange(1, 62), data.power[::-1])
    assert_allclose(selector.correlations_, z.corrwith(score))
    means = (score / score.std()).groupby(data.load).mean()
    assert_allclose(selector.erosive_scores_, means)


def test_the_published_component_warns_when_it_selects_swirl(data):
    X, options = swirl_heavy(data, "few erosive"), {"erosive_range": (55, 75)}
    with pytest.warns(SelectionWarning, match="may follow swirl"):
        names = chosen(X, data.load, method="published", **options)
    assert names
    assert names <= having(data, "swirl")


@pytest.mark.parametrize("dispersion", ["std", "iqr"])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda x, e: np.minimum(x, 0.8),
        lambda x, e: np.minimum(x, 0.97),
        lambda x, e: np.minimum(x, 0.8) + 1e-4 * e,
        lambda x, e: np.maximum(x, 0.15),
    ],
    ids=["saturated", "mostly saturated", "saturated with jitter", "stuck when quiet"],
)
def test_a_stuck_feature_sets_no_limit_and_has_no_rank(spoil, dispersion):
    X = table(a=0.02, b=0.03, c=0.03)
    X["c"] = spoil(X["c"], np.random.default_rng(1).normal(size=1000))
    selector = SurveyFeatureSelector(dispersion=dispersion)
    with pytest.warns(SelectionWarning, match="'c' hardly vary"):
        report = selector.fit(X, LOAD).report_
    assert list(report.index[report["selected"]]) == ["a", "b"]
    assert np.isnan(report["rank"]["c"])
    assert "stuck or saturated" in report["reason"]["c"]
    assert_allclose(selector.dispersion_limits_, 2 * selector.dispersions_[0])


def test_if_all_are_stuck_dispersion_is_skipped():
    with pytest.warns(SelectionWarning, match="No other is of use"):
        report = SurveyFeatureSelector().fit(table(a=0.0, b=0.0), LOAD).report_
    assert report["selected"].all()
    assert report["reason"].str.endswith("not checked").all()


def test_a_range_holds_the_set_points_at_its_ends_despite_an_offset():
    y = LOAD - 0.4 + np.random.default_rng(0).normal(0, 0.01, 1000)
    assert chosen(table(a=0.02), y, erosive_range=(40, 40)) == {"a"}


def test_a_range_that_no_component_follows_warns(data):
    with pytest.warns(SelectionWarning) as caught:
        chosen(data.features, data.load, erosive_range=(5, 5))
    assert "No component follows" in str(caught[0].message)


def test_a_first_component_of_shared_noise_warns():
    X = table(a=0.02, b=0.02)
    X[["peak", "crest", "kurtosis"]] = np.random.default_rng(1).normal(
        size=(1000, 1)
    ) * [1, 2, 3]
    with pytest.warns(SelectionWarning, match=r"may be noise.*: \[1\]"):
        chosen(X, LOAD)
    assert chosen(X, LOAD, component=1) == {"a", "b"}


def test_the_threshold_is_relaxed_no_further_than_needed_and_never_below_07():
    X = table(**{f"f{i}": 0.26 for i in range(20)})  # correlations of about 0.82
    with pytest.warns(SelectionWarning, match=r"relaxed to 0\.8\."):
        assert len(chosen(X, LOAD)) > 10
    with pytest.warns(SelectionWarning, match="No feature is selected"):
        assert not chosen(table(**{f"f{i}": 0.5 for i in range(20)}), LOAD)


def test_each_condition_has_its_own_limit_and_reason():
    X = table(good=0.02, a=[0.06] + 4 * [0.02], b=[0.02] * 3 + [0.06, 0.02], c=0.06)
    X["noise"], X["dead"] = np.random.default_rng(1).normal(size=1000), 0.1
    reasons = SurveyFeatureSelector().fit(X, LOAD).report_["reason"]
    assert reasons["good"].startswith("kept")
    assert reasons["a"].endswith("dispersion at least cavitation")
    assert reasons["b"].endswith("dispersion at most cavitation")
    assert reasons["c"].endswith("at least and at most cavitation")
    assert reasons["noise"] == "dropped: correlation below 0.9"
    assert reasons["dead"] == "dropped: constant"


def test_the_best_is_kept_when_none_passes_both_limits():
    X = table(a=[0.01] + 4 * [0.05], b=[0.08] + 4 * [0.01])
    with pytest.warns(SelectionWarning, match="lowest sum is kept"):
        assert chosen(X, LOAD) == {"a"}


@pytest.mark.parametrize("extremes", ["component", "feature"])
def test_a_falling_feature_counts_unless_only_rising_ones_may(extremes):
    X = table(a=0.03, b=0.03, c=[0.02] + 4 * [0.035]) * [1, 1, -1]
    with pytest.warns(SelectionWarning, match="'c' fall as the erosive score rises"):
        report = SurveyFeatureSelector(extremes=extremes).fit(X, LOAD).report_
    assert report["selected"].all()
    assert report["dispersion_min"]["c"] < 0.7 * report["dispersion_max"]["c"]
    assert chosen(X, LOAD, rising_only=True) == {"a", "b"}


@pytest.mark.parametrize(
    ("limits", "sensors"),
    [
        ({}, ["shaft", "AE1", "AE10"]),
        ({"exclude": ["AE1"]}, ["shaft", "AE10"]),
        ({"exclude": ["shaft", "AE1", "AE10"]}, ["probe"]),
        ({"max_sensors": 2}, ["shaft", "AE1"]),
        ({"costs": {"shaft": 9, "AE1": 2, "AE10": 3, "probe": 0}}, ["AE1", "AE10"]),
        ({"costs": {"shaft": 9, "AE1": 2, "AE10": 0, "probe": 0}}, ["AE1", "AE10"]),
        (
            {"costs": {"shaft": 5, "AE1": 3, "AE10": 2, "probe": 0}, "budget": 7},
            ["shaft", "AE10"],
        ),
        (
            {"costs": {"shaft": 5, "AE1": 3, "AE10": 2, "probe": 0}, "budget": 1},
            ["probe"],
        ),
    ],
)
def test_practical_limits(limits, sensors):
    X = table(AE10_rms=0.03, shaft_rms=0.02, AE1_rms=0.025, probe_rms=0.1)
    selector = SurveyFeatureSelector(**limits).fit(X, LOAD)
    assert selector.selected_sensors_ == sensors
    assert set(selector.get_feature_names_out()) == {f"{s}_rms" for s in sensors}


def test_sensors_are_read_from_names_with_underscores_or_given_per_column():
    X = table(**{"lower_x_50-90Hz_rms": 0.02, "lower_y_50-90Hz": 0.03})
    assert SurveyFeatureSelector().fit(X, LOAD).selected_sensors_ == [
        "lower_x",
        "lower_y",
    ]
    assert chosen(X.to_numpy(), LOAD, sensors=["a", "b"], exclude=["a"]) == {"x1"}


@pytest.mark.parametrize("sensors", [None, ["Acc_1", "stat"]])
def test_a_steps_prefix_is_no_part_of_the_sensor(sensors):
    X = table(a=0.02, b=0.02, c=0.02, d=0.02)
    X.columns = [
        "stat__Acc_1_1000-5000Hz_rms",
        "all__env__Acc_1_envelope-blade",
        "stat__stat_high_rms",
        "all__env__stat_envelope-60-70Hz",
    ]
    assert chosen(X, LOAD, sensors=sensors, exclude=["Acc_1"]) == set(X.columns[2:])
    assert chosen(X, LOAD, sensors=sensors, exclude=["stat"]) == set(X.columns[:2])


def test_a_doubtful_sensor_is_reported_where_it_matters():
    X = table(a=0.02, b=0.03)
    with pytest.warns(SelectionWarning, match="have no names"):
        chosen(X.to_numpy(), LOAD, max_sensors=1)
    with pytest.raises(ValueError, match="set_output"):
        chosen(X.to_numpy(), LOAD, exclude=["a"])
    X.columns = ["lower_x_high_rms", "lower_y_high_rms"]
    with pytest.warns(SelectionWarning, match="taken to be 'lower'"):
        chosen(X, LOAD, max_sensors=1)
    for names in (["A__ch0_rms", "B__ch0_peak"], ["A__acc_rms", "B__acc_rms"]):
        X.columns = names
        assert chosen(X, LOAD) == set(names)
        with pytest.raises(ValueError, match="do not tell whether"):
            chosen(X, LOAD, max_sensors=1)
        assert chosen(X, LOAD, max_sensors=1, sensors=["A", "B"]) == {names[0]}


@pytest.mark.parametrize("y", [None, np.zeros(544)])
def test_without_conditions_it_says_what_it_skipped(data, y):
    with pytest.warns(SelectionWarning, match="dispersion is skipped"):
        report = SurveyFeatureSelector().fit(data.features, y).report_
    assert_array_equal(report["selected"], report["correlation"].abs() >= 0.9)
    assert set(report.index[:6]) == having(data, "precise")
    assert report["reason"].iloc[0].endswith("dispersion was not checked")


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({"min_correlation": 0.6}, LOAD, "min_correlation"),
        ({"component": 2}, LOAD, "only 2 component"),
        ({"erosive_range": (60, 70)}, LOAD, "they run from 10 to 50"),
        ({"erosive_range": (0, 70)}, LOAD, "and not all"),
        ({"erosive_range": (30, 40)}, np.sign(LOAD - 35), r"that is \(1, 1\)"),
        ({"erosive_range": (30, 40)}, None, "pass y"),
        ({"erosive_range": (30, 40)}, LOAD.astype(str), "needs numbers"),
        ({"exclude": ["AE3"]}, LOAD, "nearest names are"),
        ({"costs": {"AE1": 1}}, LOAD, r"no entry for \['AE2'\]"),
        ({"costs": {"AE1": 1, "AE2": np.nan}}, LOAD, "0 or more"),
        ({"budget": 1}, LOAD, "needs costs"),
        ({"sensors": ["AE1"]}, LOAD, "starts with none"),
        ({}, np.r_[np.nan, LOAD[1:]], "NaN or infinite in row 0"),
        ({}, LOAD[1:], "inconsistent numbers"),
    ],
)
def test_bad_input_names_its_cause(options, y, message):
    with pytest.raises(ValueError, match=message):
        chosen(table(AE1_rms=0.02, AE2_rms=0.02), y, **options)


def two_kinds_of_erosion(seed=0):
    """Two precise and two noisy features of each kind, at loads of their own."""
    rng = np.random.default_rng(seed)
    load = np.repeat(np.arange(50.0, 101, 5), 30)
    shapes = {"A": load >= 80, "B": np.isin(load, (70, 75, 95, 100))}
    noise = {"1_fine": 0.02, "2_fine": 0.025, "3_rough": 0.1, "4_rough": 0.1}
    columns = {
        f"{kind}{name}": shape + rng.normal(0, scatter, len(load))
        for kind, shape in shapes.items()
        for name, scatter in noise.items()
    }
    # More features of one kind keep the two components from mixing.
    columns |= {f"A{n}_rough": shapes["A"] + rng.normal(0, 0.1, 330) for n in (5, 6, 7)}
    return pd.DataFrame(columns), load


def test_each_retained_component_gets_its_best_features():
    X, load = two_kinds_of_erosion()
    first, second, both = (
        SurveyFeatureSelector(component).fit(X, load) for component in (0, 1, [0, 1])
    )
    assert list(both.get_feature_names_out()) == [c for c in X if "fine" in c]
    assert (both.support_ == (first.support_ | second.support_)).all()
    assert both.feature_components_.tolist() == [int(c[0] == "B") for c in X]
    limited = SurveyFeatureSelector([0, 1], max_sensors=2).fit(X, load)
    assert sorted(sensor[0] for sensor in limited.selected_sensors_) == ["A", "B"]
    for wrong in ([], [0, -1], [0.5], [0, 99]):
        with pytest.raises(ValueError, match="component"):
            SurveyFeatureSelector(wrong).fit(X, load)


def head_and_load():
    """Erosion moves to lower loads at the higher head, so load alone blurs it."""
    rng = np.random.default_rng(0)
    y = pd.DataFrame(
        [(head, load) for head in (90.0, 110.0) for load in (50.0, 60.0, 70.0, 80.0)]
        * 20,
        columns=["head", "load"],
    )
    erosion = (y["load"] >= np.where(y["head"] > 100, 70, 80)) * y["head"] / 100
    scatter = {"A_fine": 0.01, "B_rough": 0.06, "C_rough": 0.07}
    X = pd.DataFrame(
        {n: erosion + rng.normal(0, s, len(y)) for n, s in scatter.items()}
    )
    return X, y


def test_each_combination_of_head_and_load_is_a_condition():
    X, y = head_and_load()
    measured = y + np.random.default_rng(1).normal(0, 0.1, y.shape)
    for conditions in (y, y.to_numpy(), measured):
        selector = SurveyFeatureSelector().fit(X, conditions)
        assert selector.selected_sensors_ == ["A"]
        np.testing.assert_allclose(selector.conditions_, y[:8], atol=0.1)
    top = (y == selector.conditions_[selector.erosive_scores_.argmax()].round()).all(
        axis=1
    )
    z = (X - X.mean()) / X.std()
    assert top.sum() == 20
    np.testing.assert_allclose(selector.dispersions_[:, 1], z[top].std())


@pytest.mark.parametrize(
    "limits", [{"head": (100, 120), "load": (70, 80)}, [None, (70, 80)], (70, 80)]
)
def test_a_range_may_limit_any_of_the_variables(limits):
    X, y = head_and_load()
    selector = SurveyFeatureSelector(erosive_range=limits).fit(X, y)
    assert selector.selected_sensors_ == ["A"]


@pytest.mark.parametrize("limits", [(70, 95), {"flow": (1, 2)}, [(1, 2)]])
def test_a_range_must_say_which_variable_it_limits(limits):
    with pytest.raises(ValueError, match=r"\['head', 'load'\].*which"):
        SurveyFeatureSelector(erosive_range=limits).fit(*head_and_load())


@pytest.mark.parametrize("kind", ["few erosive", "much swirl"])
def test_a_choice_that_may_be_swirl_says_so(data, kind):
    X = swirl_heavy(data, kind)
    for features in (X, X.to_numpy()):
        with pytest.warns(SelectionWarning) as caught:
            SurveyFeatureSelector().fit(features, data.load)
        assert any("draft tube swirl" in str(each.message) for each in caught)


def test_low_bands_are_a_sign_of_swirl_where_loads_have_only_names(data):
    X = data.features.filter(like="1-40Hz")
    with pytest.warns(SelectionWarning, match="at most 40 Hz"):
        SurveyFeatureSelector().fit(X, [f"point {load:g}" for load in data.load])
