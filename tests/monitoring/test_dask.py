"""A real cluster of two processes on loopback, of which the tests kill one."""

import multiprocessing
import os
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skhydro import (
    BandRMSTransformer,
    CavitationDetector,
    MahalanobisScorer,
    ThresholdClassifier,
)
from skhydro.monitoring import transform_recordings

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def imported_once():
    """Fork the workers from one process that has the libraries, where that works."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        yield
        return
    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        context = distributed.utils.get_mp_context()
        context.set_forkserver_preload(["distributed", "skhydro.monitoring"])
        yield


@pytest.fixture(scope="module")
def cluster(imported_once, tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"),
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def client(cluster):
    cluster.wait_for_workers(2, timeout=120)
    return cluster


def make_killer(folder):
    """Return a step that kills the worker that next runs it, once `folder` is armed."""
    folder, parent = str(folder), os.getpid()

    # A local function travels by value: the workers cannot import this module.
    def pass_or_die(X):
        if os.getpid() != parent:
            try:
                Path(folder, "armed").rename(Path(folder, "fired"))
            except FileNotFoundError:
                Path(folder, f"worker{os.getpid()}").touch()
            else:
                os.kill(os.getpid(), 9)
        return X

    return FunctionTransformer(pass_or_die)


@pytest.mark.parametrize("kill", [False, True], ids=["whole", "a worker killed"])
def test_an_archive_on_dask_equals_serial(kill, client, ramp, archive, tmp_path):
    model = make_pipeline(
        BandRMSTransformer(1000, [(50, 90)]),
        make_killer(tmp_path),
        CavitationDetector(),
    ).fit(ramp.blocks)
    expected = transform_recordings(model, archive)
    if kill:
        (tmp_path / "armed").touch()
    with joblib.parallel_config(backend="dask"):
        table = transform_recordings(model, archive)
    assert_frame_equal(table, expected, check_exact=True)
    assert (tmp_path / "fired").exists() == kill
    assert list(tmp_path.glob("worker*"))


@pytest.mark.parametrize("kill", [False, True], ids=["whole", "a worker killed"])
def test_a_search_on_dask_equals_serial(kill, client, survey, tmp_path):
    model = make_pipeline(
        BandRMSTransformer(1000),
        make_killer(tmp_path),
        MahalanobisScorer("labels"),
        ThresholdClassifier(),
    )
    grid = {
        "bandrmstransformer__bands": [[(3, 30)], [(50, 90)]],
        "thresholdclassifier__threshold": [3, 30],
    }
    X, y = np.ascontiguousarray(survey.blocks[::3]), survey.labels[::3]
    serial = GridSearchCV(model, grid, cv=2, error_score="raise").fit(X, y)
    if kill:
        (tmp_path / "armed").touch()
    # Without a copy on every worker, the data may be lost with the one that holds it.
    with joblib.parallel_config(backend="dask", scatter=[X, y]):
        search = GridSearchCV(model, grid, cv=2, error_score="raise").fit(X, y)
    scores = search.cv_results_["mean_test_score"]
    assert_array_equal(scores, serial.cv_results_["mean_test_score"])
    assert np.ptp(scores) > 0.1
    assert (tmp_path / "fired").exists() == kill
    assert list(tmp_path.glob("worker*"))
