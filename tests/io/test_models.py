"""save_model and load_model: what goes in, and what is refused."""

import collections
import datetime as dt
import enum
import json
import pickle
import zipfile
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
import skops.io as skops
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import InconsistentVersionWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skhydro
from skhydro import OperatingState, ThresholdClassifier, Zone
from skhydro.exceptions import SkhydroWarning
from skhydro.io import load_model, save_model
from skhydro.io._storage._compare import find_difference

X = np.array([[0.5], [1.0], [7.0], [9.0]])
Y = np.array([-1, -1, 1, 1])
each_format = pytest.mark.parametrize("format", ["skops", "pickle"])
CALLS = []


def double(values):
    CALLS.append(values)
    return 2 * values


class CallsOnLoad:
    def __new__(cls, *arguments):
        CALLS.extend(arguments)
        return super().__new__(cls)

    def __reduce__(self):
        return CallsOnLoad, ("loaded",)


class Shift(enum.Enum):
    DAY = "day"


class Text(str):
    pass


@pytest.fixture
def path(tmp_path):
    return tmp_path / "unit 3.skops"


@pytest.fixture
def model():
    return make_pipeline(StandardScaler(), ThresholdClassifier(0.0)).fit(X, Y)


@pytest.mark.parametrize(
    "value",
    [
        None,
        {"a": [1, 2.5, "Francis №2", None, True, (1, 2), b"\x00", float("inf")]},
        {False: 1, None: 2, (1, 2): 3, 7: 4, "7": 5, 0.5: 6, Zone.D: 7},
        {"big": 2**70, "set": {1, 2}, "frozen": frozenset("a"), "complex": 1 + 2j},
        slice(np.int64(3), None),
        range(2, 9, 3),
        collections.deque([1, 2], maxlen=5),
        collections.OrderedDict(b=1, a=2),
        [OperatingState.STEADY, Zone.C],
        Path("archive", "unit3.tdms"),
        [np.float32(0.1), np.int8(3), np.True_, np.str_("x"), np.dtype("<i2")],
        [np.datetime64("2024-03-01"), np.timedelta64(3, "h")],
        [dt.date(2024, 3, 1), dt.datetime(2024, 3, 1, 2, 3, 4, 5), dt.timedelta(1, 2)],
        dt.datetime(2024, 3, 1, tzinfo=dt.UTC),
        pd.Timestamp("2024-03-01", tz="Europe/Oslo").to_pydatetime(),
        pd.Timestamp("2024-10-27 00:30:00.000000001Z").tz_convert("Europe/Oslo"),
        pd.Timestamp("2024-10-27 01:30Z").tz_convert("Europe/Oslo"),
        pd.Timestamp("2024-03-01 12:00+05:30"),
        [pd.Timedelta("1ns"), pd.NaT, pd.NA],
    ],
    ids=lambda value: type(value).__name__,
)
def test_settings_come_back_as_they_were(value, path):
    save_model(value, path)
    assert repr(load_model(path)) == repr(value)


def test_tables_come_back_as_they_were(path):
    frame = pd.DataFrame(
        {
            "float": np.float32([1.5, np.nan]),
            "text": ["=a", None],
            "objects": pd.array([1, "b"], dtype=object),
            "count": pd.array([1, None], dtype="Int64"),
            "flag": [True, False],
            "zone": pd.Categorical(["C", None], ["A", "C"], ordered=True),
            "load": pd.cut([5, 15], [0, 10, 20]),
            "when": pd.to_datetime(["2024-03-01", None]),
            "long": pd.to_timedelta([1, None], unit="h"),
            3: [1, 2],
        },
        index=pd.date_range("2024-03-31", periods=2, tz="Europe/Oslo", name="time"),
    )
    frames = [frame, frame.iloc[:0], frame[[]], frame[["flag", "flag"]]]
    frames += [frame.reset_index(), frame.set_index(["flag", 3]), pd.DataFrame()]
    save_model({"frames": frames, "series": frame["count"]}, path)
    loaded = load_model(path)
    for actual, expected in zip(loaded["frames"], frames, strict=True):
        pd.testing.assert_frame_equal(actual, expected, check_freq=False)
    pd.testing.assert_series_equal(loaded["series"], frame["count"], check_freq=False)


def test_saving_leaves_the_model_as_it_was(path):
    scorer = skhydro.MahalanobisScorer(slice(0, 3))
    save_model(scorer, path)
    assert vars(scorer) == vars(skhydro.MahalanobisScorer(slice(0, 3)))


def test_files_also_open_with_their_own_library(model, path):
    save_model(model, path)
    loaded = skops.load(path, trusted=[ThresholdClassifier])
    assert_array_equal(loaded.predict(X), Y)
    save_model(model, path, format="pickle")
    assert_array_equal(pickle.loads(path.read_bytes()).predict(X), Y)


def test_a_plain_skops_file_loads(model, path):
    skops.dump(model, path)
    assert_array_equal(load_model(path).predict(X), Y)


@pytest.mark.parametrize(
    "write",
    [
        lambda model, path: save_model(model, path, format="pickle"),
        lambda model, path: path.write_bytes(pickle.dumps(model)),
        joblib.dump,
        lambda model, path: joblib.dump(model, path, compress=3),
        lambda model, path: joblib.dump(model, path, compress=("xz", 1)),
    ],
)
def test_a_pickle_runs_only_after_the_opt_in(write, model, path):
    write([model, CallsOnLoad()], path)
    CALLS.clear()
    with pytest.raises(ValueError, match="allow_pickle=True"):
        load_model(path)
    assert not CALLS
    assert_array_equal(load_model(path, allow_pickle=True)[0].predict(X), Y)
    assert CALLS == ["loaded"]


def test_a_skops_file_calls_nothing_that_is_not_trusted(path):
    skops.dump(CallsOnLoad(), path)
    CALLS.clear()
    with pytest.raises(ValueError, match=r"CallsOnLoad.*not trusted"):
        load_model(path, allow_pickle=True)
    assert not CALLS


@pytest.mark.parametrize("function", [save_model, load_model, open, np.load])
def test_functions_that_open_files_are_not_trusted(function, path):
    skops.dump(FunctionTransformer(function), path)
    with pytest.raises(ValueError, match=f"{function.__name__}.*not trusted"):
        load_model(path)


def test_users_trust_their_own_code_by_object_or_by_name(path):
    stored = [FunctionTransformer(double).fit(X), Shift.DAY]
    with pytest.raises(ValueError, match=r"Nothing was written.*double.*trusted="):
        save_model(stored, path)
    assert not path.exists()
    save_model(stored, path, trusted=[double, Shift])
    with pytest.raises(ValueError, match=r"holds \['[\w.]+double'\]"):
        load_model(path, trusted=[Shift])
    loaded = load_model(path, trusted=[f"{__name__}.double", Shift])
    assert_array_equal(loaded[0].transform(X), 2 * X)
    assert loaded[1] is Shift.DAY


def test_a_forest_is_stored_once_its_trees_are_trusted(path):
    forest = RandomForestClassifier(2, random_state=0).fit(X, Y)
    trusted = ["sklearn.tree._tree.Tree"]
    save_model(forest, path, trusted=trusted)
    loaded = load_model(path, trusted=trusted)
    assert_array_equal(loaded.predict_proba(X), forest.predict_proba(X))


@each_format
def test_a_lambda_is_refused_and_the_earlier_file_stays(format, model, path):
    save_model(model, path)
    with pytest.raises(ValueError, match=r"Nothing was written.*lambda"):
        save_model(FunctionTransformer(lambda x: x), path, format=format)
    assert_array_equal(load_model(path).predict(X), Y)


def test_a_value_that_skops_would_change_is_refused_by_name(path):
    with pytest.raises(ValueError, match=r"model\['units'\]\[1\] would come back"):
        save_model({"units": ["a", Text("b")]}, path, trusted=[Text])
    assert not path.exists()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (1, 1.0),
        ([1], [1, 2]),
        ({"a": 1}, {"b": 1}),
        ({"a": 1}, {}),
        (np.zeros(2), np.array([0, 1e-300])),
        (np.zeros(2), np.zeros(2, np.float32)),
        (np.array([1, "a"], object), np.array([1, "b"], object)),
        (np.ma.array([1], mask=[True]), np.ma.array([1], mask=[False])),
        (pd.Series([1.0]), pd.Series([2.0])),
        (collections.deque([1]), collections.deque()),
        (ThresholdClassifier(1.0), ThresholdClassifier(2.0)),
        (np.log, np.exp),
    ],
)
def test_the_read_back_notices_a_change(old, new):
    assert find_difference(old, new)
    assert not find_difference(old, pickle.loads(pickle.dumps(old)))


@each_format
def test_every_flipped_byte_and_every_cut_is_noticed(format, model, path):
    save_model(model, path, format=format)
    whole = path.read_bytes()
    # A pickle that lost only its seal is a whole, plain pickle.
    n_payload = len(pickle.dumps(model, protocol=4))
    harmless = range(n_payload, n_payload + 64) if format == "pickle" else ()
    for at in range(len(whole)):
        damaged = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]]
        damaged += [] if at in harmless or at % 7 else [whole[:at]]
        for data in damaged:
            path.write_bytes(data)
            with pytest.raises(ValueError, match=r"unit 3\.skops.* damaged"):
                load_model(path, allow_pickle=True)


def test_damage_to_a_plain_skops_file_is_noticed(model, path):
    data = skops.dumps(model)
    path.write_bytes(data.replace(b"threshold", b"threshole", 1))
    with pytest.raises(ValueError, match="damaged"):
        load_model(path)


@pytest.mark.parametrize("allow_pickle", [False, True])
def test_other_kinds_of_file_are_named_as_such(allow_pickle, tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n1,2\n")
    np.savez(tmp_path / "b.npz", X)
    np.save(tmp_path / "c.npy", X)
    for other in tmp_path.iterdir():
        with pytest.raises(ValueError, match="not a stored model"):
            load_model(other, allow_pickle=allow_pickle)
    with pytest.raises(FileNotFoundError):
        load_model(tmp_path / "absent.skops")


@each_format
def test_library_versions_are_recorded(format, model, path):
    save_model(model, path, format=format)
    with zipfile.ZipFile(path) as archive:
        versions = json.loads(archive.read("skhydro-library-versions.json"))
    assert versions["skhydro"] == skhydro.__version__
    assert versions["scikit-learn"] == sklearn.__version__
    assert versions["numpy"] == np.__version__


@each_format
@pytest.mark.parametrize(
    ("library", "version"), [(sklearn, "1.0.2"), (skhydro, "99.0"), (pd, "1.5.3")]
)
def test_a_version_that_matters_warns_once(
    library, version, format, model, path, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(library, "__version__", version)
        if library is sklearn:
            patch.setattr(sklearn.base, "__version__", version)
        save_model(model, path, format=format)
    with pytest.warns(SkhydroWarning, match=rf"{version} \(now") as caught:
        loaded = load_model(path, allow_pickle=True)
    assert len(caught) == 1
    assert_array_equal(loaded.predict(X), Y)


def test_other_versions_do_not_warn(model, path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(skhydro, "__version__", "0.0.9")
        patch.setattr(np, "__version__", np.__version__.split(".")[0] + ".99.0")
        save_model(model, path)
    assert_array_equal(load_model(path).predict(X), Y)


def test_a_plain_pickle_keeps_the_warning_of_scikit_learn(model, path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sklearn.base, "__version__", "1.0.2")
        joblib.dump(model, path)
    with pytest.warns(InconsistentVersionWarning):
        load_model(path, allow_pickle=True)


@each_format
def test_a_newer_format_is_refused(format, model, path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(ThresholdClassifier, "_format_version", 99)
        save_model(model, path, format=format)
    with pytest.raises(ValueError, match=r"ThresholdClassifier.*format 99.*Upgrade"):
        load_model(path, allow_pickle=True)


def test_missing_code_is_not_called_damage(path, monkeypatch):
    save_model(FunctionTransformer(double), path, trusted=[double])
    name = f"{__name__}.double"
    monkeypatch.delitem(globals(), "double")
    with pytest.raises(ValueError, match=r"is whole, but needs code.*double"):
        load_model(path, trusted=[name])


def test_wrong_arguments(model, path):
    with pytest.raises(TypeError, match="model comes first"):
        save_model(path, model)
    with pytest.raises(ValueError, match="'skops' or 'pickle'"):
        save_model(model, path, format="onnx")
    for trusted in (True, "a.name", [3]):
        with pytest.raises(TypeError, match="trusted must"):
            load_model(path, trusted=trusted)
    with pytest.raises(TypeError, match="True or False"):
        load_model(path, allow_pickle="no")
