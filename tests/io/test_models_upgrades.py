"""Models that release 0.1.0 stored under scikit-learn 1.6."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import _column_transformer

from skhydro import make_blocks
from skhydro.io import load_model, save_model
from skhydro.io._storage._compare import digest, find_difference

SAMPLES = Path(__file__).parents[1] / "stored" / "upgrades"
pytestmark = pytest.mark.filterwarnings("ignore:.* was written with ")


@pytest.mark.parametrize(
    "name", ["installed.skops", "installed.pickle", "survey.skops"]
)
def test_a_column_transformer_of_scikit_learn_1_6_opens(name, tmp_path):
    names = set(vars(_column_transformer))
    stored = load_model(SAMPLES / "models" / name, allow_pickle=True)
    assert set(vars(_column_transformer)) == names
    model = stored["settings"]["detector"]["model"] if "survey" in name else stored
    signal = np.vstack([np.load(path) for path in sorted(SAMPLES.glob("logger/*"))])
    expected = json.loads((SAMPLES / "expected.json").read_text())[Path(name).stem]
    assert_allclose(model.decision_function(make_blocks(signal, 250)), expected, 1e-4)
    assert repr(clone(model))

    save_model(stored, tmp_path / "again.skops")
    with zipfile.ZipFile(tmp_path / "again.skops") as archive:
        assert b'"__class__": "_' not in archive.read("schema.json")
    save_model(stored, tmp_path / "again.pickle", format="pickle")
    assert b"_RemainderColsList" not in (tmp_path / "again.pickle").read_bytes()
    assert digest(load_model(tmp_path / "again.skops")) == digest(stored)


def test_models_differ_by_their_contents_alone():
    table = np.arange(6.0).reshape(2, 3)
    model, same = {"a": table, "b": table}, {"a": table.copy("F"), "b": table + 0}
    assert find_difference(model, same) is None
    assert digest(model) == digest(same)
    same["b"][1, 2] += 1e-12
    assert find_difference(model, same) == "model['b']"
    assert digest(model) != digest(same)


def test_the_samples_name_no_folder():
    for path in [*SAMPLES.glob("states/*/*"), *SAMPLES.glob("models/*")]:
        assert b"/tmp/" not in path.read_bytes()
