"""Stored models: those of earlier releases open whole, and today's come back equal."""

import copy
import importlib
import inspect
import io
import pickle
import pkgutil
import re
import runpy
import warnings
import zipfile
from functools import cache
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
import skops.io as skops
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, clone
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.exceptions import InconsistentVersionWarning
from sklearn.metrics import f1_score, make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import skhydro
from skhydro._utils._base import VERSION_KEY, VersionedEstimator
from skhydro.io import load_model, save_model
from skhydro.io._storage._trusted import qualified_name, trusted_names
from skhydro.operation._trending._trend_state import Curve, Row, Step

STORED = Path(__file__).with_name("stored")
SETTINGS = sorted(STORED.glob("*/settings.skops"))
FIXTURES = sorted({*STORED.glob("*/*.pickle"), *STORED.glob("*/*.skops")} - {*SETTINGS})
cases = runpy.run_path(STORED / "cases.py")
build, observe, parts = cache(cases["build"]), cases["observe"], cases["parts"]

each_fixture = pytest.mark.parametrize(
    "path", FIXTURES, ids=lambda path: f"{path.parent.name}/{path.name}"
)
on_toy_data = pytest.mark.filterwarnings("ignore::skhydro.exceptions.SkhydroWarning")


def public_estimators():
    found = set()
    for module in pkgutil.walk_packages(skhydro.__path__, "skhydro."):
        if "._" not in module.name and not module.name.startswith("skhydro.cli"):
            members = vars(importlib.import_module(module.name)).values()
            classes = filter(inspect.isclass, members)
            found |= {cls for cls in classes if issubclass(cls, BaseEstimator)}
    return sorted(found, key=qualified_name)


@cache
def load_fixture(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        warnings.filterwarnings("ignore", ".* was written with ")
        return load_model(path, allow_pickle=path.suffix == ".pickle")


def read_input(arrays):
    if "input_columns" not in arrays:
        return arrays["input"]
    frame = pd.DataFrame(arrays["input"], columns=arrays["input_columns"].tolist())
    if "input_times" in arrays:
        times = pd.DatetimeIndex(arrays["input_times"], tz="UTC")
        frame.index = times.tz_convert(str(arrays["input_zone"]) or None)
    return frame


def layout(state):
    """Return the keys of a state, and of the dicts within it."""
    return {k: layout(v) if isinstance(v, dict) else None for k, v in state.items()}


def assert_same_results(loaded, model, X):
    actual, expected = observe(loaded, X), observe(model, X)
    assert len(expected) > 1
    assert actual.keys() == expected.keys()
    for name in expected:
        assert_array_equal(actual[name], expected[name], name, strict=True)
    assert re.sub(r"0x\w+", "", repr(loaded)) == re.sub(r"0x\w+", "", repr(model))


@pytest.mark.parametrize("cls", public_estimators(), ids=lambda cls: cls.__name__)
def test_every_estimator_is_versioned_trusted_and_stored(cls):
    assert issubclass(cls, VersionedEstimator)
    assert qualified_name(cls) in trusted_names(), "export it from skhydro"
    assert any(
        type(part) is cls
        for path in FIXTURES
        if path.suffix == ".skops"
        for _, part in parts(load_fixture(path))
    ), "add a case in tests/stored, and run make.py"


def test_every_pipeline_has_a_case_and_every_case_a_fixture():
    pipelines = {name.removeprefix("make_") for name in skhydro.pipelines.__all__}
    assert pipelines <= cases["CASES"].keys() == {path.stem for path in FIXTURES}


def test_every_trusted_name_of_ours_exists():
    for name in trusted_names():
        if name.startswith("skhydro"):
            assert pkgutil.resolve_name(name)


@each_fixture
def test_a_stored_model_gives_its_stored_results(path):
    with np.load(path.with_suffix(".npz")) as file:
        arrays = dict(file)
    actual = observe(load_fixture(path), read_input(arrays))
    names = [n.removeprefix("expected ") for n in arrays if n.startswith("expected ")]
    assert names
    for name in names:
        expected = arrays[f"expected {name}"]
        if expected.dtype.kind == "f":
            # The blocks are float32, and FFTs round differently from one numpy to the
            # next. Fitted attributes involve no arithmetic.
            tolerance = 1e-12 if name.startswith("model") else 1e-4
            atol = tolerance * np.abs(expected[np.isfinite(expected)]).max(initial=0)
            assert_allclose(actual[name], expected, tolerance, atol / 10, err_msg=name)
        else:
            assert_array_equal(actual[name], expected, name)


@each_fixture
def test_a_stored_model_lacks_nothing_that_a_new_one_has(path):
    """This fails when a class's state changes without a migration."""
    stored, new = dict(parts(load_fixture(path))), dict(parts(build(path.stem)[0]))
    assert stored.keys() == new.keys()
    for place, part in stored.items():
        assert layout(part.__getstate__()) == layout(new[place].__getstate__()), place
        assert clone(part).get_params().keys() == part.get_params().keys()


@each_fixture
def test_a_fixture_names_no_folder(path):
    data = path.read_bytes()
    if path.suffix == ".skops":
        with zipfile.ZipFile(path) as archive:
            data = archive.read("schema.json")
    assert not re.search(rb"(/[a-z][\w.-]+){3}|[A-Z]:\\[A-Za-z]{4}", data)


def test_stored_settings_keep_their_values():
    assert SETTINGS
    for path in SETTINGS:
        for loaded, value in zip(load_fixture(path), cases["settings"](), strict=True):
            assert type(loaded) is type(value)
            if isinstance(value, pd.DataFrame | pd.Series):
                assert loaded.to_csv() == value.to_csv()
            else:
                assert loaded is value or loaded == value


def through_save_model(model, path):
    save_model(model, path)
    return load_model(path)


def through_joblib(model, path):
    joblib.dump(model, path)
    return joblib.load(path)


def through_pickle(model, path):
    return pickle.loads(pickle.dumps(model))


def through_plain_skops(model, path):
    return skops.loads(skops.dumps(model), trusted=list(trusted_names()))


WAYS = [through_save_model, through_joblib, through_pickle]


@pytest.mark.parametrize("through", [*WAYS, through_plain_skops])
@pytest.mark.parametrize("name", cases["CASES"])
def test_a_fitted_model_comes_back_equal(name, through, tmp_path):
    model, X = build(name)
    assert_same_results(through(model, tmp_path / "model"), model, X)


def odd_settings():
    """Yield models whose settings are dates, tables, slices and the like."""
    frame, dates, X = cases["history"]()
    for maintenance in (dates, [dates[0].to_pydatetime(warn=False), dates[0].date()]):
        trend = skhydro.VibrationTrend("vibration", maintenance=maintenance)
        yield trend.fit(frame), X

    levels = cases["levels"]()
    normal = levels.median()
    yield skhydro.LevelChangeDetector(normal=normal).fit(levels), levels

    blocks = skhydro.make_orbits(n_blocks=4, fs=500, keyphasor=True).blocks
    fitter = skhydro.OrbitEllipseFitter(500, 500, (1, (0.4, 0.5)), keyphasor=2)
    yield fitter.set_params(runout=fitter.measure_runout(blocks)).fit(blocks), blocks

    table, labels, X = cases["features"]()
    groups = {"first": range(2), "last": slice(np.int64(2), None)}
    scorer = skhydro.MahalanobisScorer(pd.Series(labels == -1), groups)
    yield scorer.fit(table), X
    names = pd.Series(np.where(labels == 1, "yes", "no"))
    yield skhydro.SubsetSearch(max_features=1, cv=2).fit(table, names), X

    data = skhydro.make_survey(
        sensors={"PP1": 1000, "PP2": 2000}, duration=3, random_state=0
    )
    model = skhydro.pipelines.make_survey_pipeline(data.fs, data.sensor_types)
    yield model.fit(data.blocks, data.load), data.blocks

    columns = ColumnTransformer(
        [
            ("swirl", StandardScaler(), make_column_selector("swirl")),
            ("first", "passthrough", table.columns[1:2]),
        ],
        remainder=make_union(skhydro.MahalanobisScorer("auto")),
    )
    model = make_pipeline(columns, skhydro.CavitationDetector())
    yield model.set_output(transform="pandas").fit(table), X


def searches():
    """Yield fitted searches, with scorers and splits of several kinds."""
    blocks, labels, X = cases["ramp"]()
    grid = {"bandrmstransformer__bands": [[(3, 30)], cases["BANDS"]]}
    scoring = {"f1": make_scorer(f1_score), "auc": "roc_auc"}
    search = GridSearchCV(
        build("cavitation_pipeline")[0],
        grid,
        scoring=scoring,
        refit="f1",
        cv=GroupKFold(2),
    )
    yield search.fit(blocks, labels, groups=np.arange(len(labels)) % 2), X

    data = skhydro.make_pelton_history(n_runs=2, n_snapshots=6, random_state=0)
    model = skhydro.make_damage_pipeline(
        data.fs, resolution=64, random_state=np.random.RandomState(0)
    )
    grid = {"levenbergmarquardtregressor__hidden_units": [1]}
    folds = list(GroupKFold(2).split(data.blocks, groups=data.runs))
    yield GridSearchCV(model, grid, cv=folds).fit(data.blocks, data.damage), data.blocks


@on_toy_data
@pytest.mark.parametrize("models", [odd_settings, searches])
def test_settings_and_searches_come_back_equal(models, tmp_path):
    for model, X in models():
        for through in WAYS:
            assert_same_results(through(model, tmp_path / "model"), model, X)


def test_the_trend_holds_only_the_declared_plain_records():
    trend = build("operation_pipeline")[0][-1]
    held = {Row: trend._rows, Step: trend._steps, Curve: trend._curves}
    for kind, records in held.items():
        # This history has neither a step nor conditions.
        absent = {"step_date", "step_size", "conditions"}
        assert set().union(*records) | absent == kind.__annotations__.keys() | absent
        for record in records:
            assert all(
                isinstance(v, str | int | float | np.ndarray) for v in record.values()
            )


class Gauge(VersionedEstimator):
    """Format 1 had a limit in mm, format 2 has it in µm, and format 3 adds a unit."""

    _format_version = 3

    def __init__(self, limit=1.0, unit="um"):
        self.limit = limit
        self.unit = unit

    def _migrate(self, state, version):
        return state | (
            {"limit": 1000 * state["limit"]} if version == 1 else {"unit": "um"}
        )


@pytest.mark.parametrize(
    "state",
    [
        {"limit": 0.25},
        {"limit": 0.25, VERSION_KEY: 1},
        {"limit": 250, VERSION_KEY: 2},
        {"limit": 250, "unit": "um", VERSION_KEY: 3},
    ],
)
def test_each_earlier_format_is_migrated_once(state):
    gauge = Gauge.__new__(Gauge)
    gauge.__setstate__(state)
    for each in (gauge, copy.deepcopy(gauge), pickle.loads(pickle.dumps(gauge))):
        assert vars(each) == {"limit": 250, "unit": "um"}


@pytest.mark.parametrize(("change", "message"), [(1, "Upgrade"), (-1, "Fit .* again")])
def test_an_unknown_format_is_refused_by_plain_loaders(change, message, monkeypatch):
    cls, buffer = skhydro.SubsetSearch, io.BytesIO()
    with monkeypatch.context() as patch:
        patch.setattr(cls, "_format_version", cls._format_version + change)
        joblib.dump(make_pipeline(cls()), buffer)
        data = skops.dumps(cls())
    with pytest.raises(ValueError, match=message):
        joblib.load(io.BytesIO(buffer.getvalue()))
    with pytest.raises(ValueError, match=message):
        skops.loads(data, trusted=[cls])
