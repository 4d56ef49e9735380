import importlib
import os
import tracemalloc
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.io import wavfile
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from skhydro import (
    BandRMSTransformer,
    make_blocks,
    make_cavitation_pipeline,
    make_orbit_pipeline,
    make_orbits,
)
from skhydro.exceptions import SensorWarning, SkhydroWarning
from skhydro.io import load_model, save_model
from skhydro.monitoring import transform_recordings
from skhydro.monitoring._archives import _job as _archive_job

FS = 1000


@pytest.fixture
def computed(monkeypatch):
    """List the files that are computed, rather than taken from a checkpoint."""
    names, compute = [], _archive_job._compute

    def spy(job, path):
        names.append(path.name)
        return compute(job, path)

    monkeypatch.setattr(_archive_job, "_compute", spy)
    return names


def test_the_table_holds_each_files_batch_result(model, archive):
    table = transform_recordings(model, archive[0].parent)
    assert table.index.names == ["file", "block"]
    assert list(table.index.unique("file")) == [str(path) for path in archive]
    assert table.attrs["errors"] == {}
    for path in archive:
        blocks = make_blocks(np.load(path), FS)
        rows = table.loc[str(path)]
        assert_array_equal(rows.index, range(len(blocks)))
        assert_array_equal(rows["label"], model.predict(blocks))
        assert_allclose(rows[["distance", "intensity"]], model.transform(blocks))


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_parallel_equals_serial(backend, model, archive, monkeypatch):
    with joblib.parallel_config(backend, n_jobs=2):
        transform_recordings(model, archive)
        # Workers that are used again still stand in the earlier working folder.
        monkeypatch.chdir(archive[0].parent)
        names = [path.name for path in archive]
        table = transform_recordings(model, iter(names))
    assert_frame_equal(table, transform_recordings(model, names), check_exact=True)


def test_other_pipelines_give_their_own_columns(ramp, archive):
    signal = np.load(archive[1])
    signal[2500, 0] = np.nan
    np.save(archive[1], signal)
    np.save(archive[0], np.zeros((2000, 4)))
    blocks = np.delete(make_blocks(signal, FS), 2, axis=0)
    levels = BandRMSTransformer(FS, {"erosive": (50, 90)}).fit(ramp.blocks)
    words = np.where(ramp.labels == 1, "yes", "no").astype(object)
    svm = make_pipeline(clone(levels), SVC()).fit(ramp.blocks, words)
    for model, columns, expected in (
        (levels, levels.get_feature_names_out(), levels.transform(blocks)),
        (svm, ["label"], svm.predict(blocks)[:, np.newaxis]),
    ):
        with pytest.warns(SkhydroWarning) as caught:
            table = transform_recordings(model, archive)
        assert SensorWarning in [warning.category for warning in caught]
        assert list(table) == list(columns)
        assert table.loc[str(archive[0])].isna().all(axis=None)
        rows = table.loc[str(archive[1])]
        assert rows.loc[2].isna().all()
        assert_array_equal(rows.drop(2), expected)


def test_a_keyphasor_is_not_taken_for_a_faulty_sensor(tmp_path):
    data = make_orbits(keyphasor=True, random_state=0)
    model = make_orbit_pipeline(data.fs, data.rpm, keyphasor=2).fit(data.blocks)
    np.save(tmp_path / "orbits.npy", np.hstack(data.blocks).T)
    table = transform_recordings(model, tmp_path / "orbits.npy")
    assert_frame_equal(table.reset_index(drop=True), model.transform(data.blocks))


def test_bad_files_are_reported_and_cost_nothing_else(model, archive, tmp_path):
    signal = np.load(archive[0])
    np.save(tmp_path / "short.npy", signal[:900])
    np.save(tmp_path / "narrow.npy", signal[:, :3])
    wavfile.write(tmp_path / "fast.wav", 2 * FS, signal.astype(np.float32))
    (tmp_path / "cut.npy").write_bytes(archive[0].read_bytes()[:-50_000])
    (tmp_path / "empty.csv").touch()
    reasons = {
        "short.npy": "fewer than one block",
        "narrow.npy": "the model takes 4",
        "fast.wav": "sampled at 2000 Hz, but the model takes 1000 Hz",
        "cut.npy": "truncated",
        "empty.csv": "empty",
        "absent.npy": "No such file",
    }
    bad = [tmp_path / name for name in reasons]
    with pytest.warns(SkhydroWarning, match=r"6 of 10 file\(s\) failed"):
        table = transform_recordings(model, [*bad[:3], *archive, *bad[3:]])
    assert_frame_equal(table, transform_recordings(model, archive))
    for name, reason in reasons.items():
        assert reason in table.attrs["errors"][str(tmp_path / name)]

    with pytest.warns(SkhydroWarning, match="6 of 6"):
        nothing = transform_recordings(model, bad)
    assert nothing.empty
    assert nothing.dtypes.equals(table.dtypes)


def test_channels_are_matched_by_name(ramp, model, tmp_path):
    named = make_cavitation_pipeline(FS, [(50, 90)], channels=ramp.channels)
    named.fit(ramp.blocks)
    frame = pd.DataFrame(ramp.signal[:3000], columns=ramp.channels)
    paths = [tmp_path / name for name in ("a.csv", "b.csv", "c.npy", "d.csv")]
    frame.to_csv(paths[0], index=False)
    frame.iloc[:, ::-1].to_csv(paths[1], index=False)
    np.save(paths[2], frame)
    frame.set_axis(list("wxyz"), axis=1).to_csv(paths[3], index=False)

    with pytest.warns(SkhydroWarning, match="1 of 4"):
        table = transform_recordings(named, paths)
    assert "['w', 'x', 'y', 'z'], but the model" in table.attrs["errors"][str(paths[3])]
    expected = named.transform(ramp.blocks[:3])["distance"]
    assert_allclose(table["distance"], np.tile(expected, 3))

    with (
        pytest.warns(SkhydroWarning, match="differ in their channels"),
        pytest.warns(
            SensorWarning, match="b.csv: Blocks with a swapped cable on upper_y"
        ),
    ):
        transform_recordings(model, paths[:2])
    table = transform_recordings(model, paths[:2], channels=ramp.channels)
    assert_allclose(table["distance"][:3], table["distance"][3:])


def test_text_options_reach_the_reader_and_units_are_compared(model, survey, tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    names = [f"ležaj {i}" for i in range(4)]
    for path, unit in zip(paths, ("um", "mm"), strict=True):
        frame = pd.DataFrame(survey.signal[:1000], columns=[names, [unit] * 4])
        frame.to_csv(path, index=False, encoding="cp852")
    with pytest.warns(SkhydroWarning, match="differ in their units"):
        table = transform_recordings(model, paths, channels=names, encoding="cp852")
    assert table["label"].tolist() == [-1, -1]


def test_wrong_calls_are_refused_before_any_work(model, archive, tmp_path, computed):
    (tmp_path / "nothing").mkdir()
    folder = archive[0].parent
    for arguments, message in (
        ({"paths": archive, "fs": 2000}, "built for 1000 Hz"),
        ({"paths": archive, "duration": 2}, "Set duration=1"),
        ({"paths": [*archive, folder / "." / archive[0].name]}, "more than once"),
        ({"paths": tmp_path / "nothing"}, "no recording"),
        ({"paths": folder, "checkpoint": folder}, "its own"),
    ):
        with pytest.raises(ValueError, match=message):
            transform_recordings(model, **arguments)
    with pytest.raises(NotFittedError):
        transform_recordings(clone(model), archive)
    assert computed == []


def test_an_interrupted_run_resumes(model, archive, tmp_path, computed, monkeypatch):
    expected = transform_recordings(model, archive)
    compute = _archive_job._compute

    def interrupt(job, path):
        if path == archive[2]:
            raise KeyboardInterrupt
        return compute(job, path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(_archive_job, "_compute", interrupt)
        transform_recordings(model, archive, checkpoint=tmp_path / "done")
    computed.clear()
    save_model(model, tmp_path / "model.skops")
    restarted = load_model(tmp_path / "model.skops")
    table = transform_recordings(restarted, archive, checkpoint=tmp_path / "done")
    assert computed == [path.name for path in archive[2:]]
    assert_frame_equal(table, expected, check_exact=True)


def test_no_stale_rows_are_resumed(model, ramp, archive, tmp_path, computed):
    def check(model, **options):
        expected = transform_recordings(model, archive, **options)
        computed.clear()
        table = transform_recordings(model, archive, checkpoint=done, **options)
        assert_frame_equal(table, expected, check_exact=True)
        return len(computed)

    done = tmp_path / "done"
    assert [check(model), check(model)] == [4, 0]
    for part in sorted(done.iterdir())[:2]:
        data = bytearray(part.read_bytes())
        data[len(data) // 2 :] = bytes(len(data) - len(data) // 2)
        part.write_bytes(data)
    assert check(model) == 2

    # The same size and date, as after a copy that keeps dates.
    status = archive[1].stat()
    np.save(archive[1], 2 * np.load(archive[1]))
    os.utime(archive[1], ns=(status.st_atime_ns, status.st_mtime_ns))
    assert check(model) == 1
    assert check(clone(model).fit(1.01 * ramp.blocks)) == 4
    with pytest.warns(SensorWarning, match="swapped"):
        assert check(model, channels=[3, 2, 1, 0]) == 4


def test_an_edited_function_is_another_model(ramp, archive, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    tables = []
    for factor in (1, 1000):
        (tmp_path / "own_steps.py").write_text(f"def scale(x): return {factor} * x\n")
        importlib.invalidate_caches()
        scale = importlib.reload(importlib.import_module("own_steps")).scale
        model = make_pipeline(BandRMSTransformer(FS), FunctionTransformer(scale))
        model.fit(ramp.blocks)
        tables.append(transform_recordings(model, archive, checkpoint=tmp_path / "c"))
    assert_allclose(tables[1], 1000 * tables[0])


def test_a_resumed_file_warns_again(model, archive, tmp_path):
    np.save(archive[0], np.zeros((2000, 4)))
    for _ in range(2):
        with pytest.warns(SensorWarning, match="run1.npy: Blocks with a flat signal"):
            table = transform_recordings(model, archive, checkpoint=tmp_path / "done")
        assert table.loc[str(archive[0]), "status"].tolist() == ["flat", "flat"]


def test_a_full_disk_costs_only_the_checkpoint(model, archive, tmp_path, monkeypatch):
    def fail(*args):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", fail)
    with pytest.warns(SkhydroWarning, match="No space left"):
        table = transform_recordings(model, archive, checkpoint=tmp_path / "done")
    assert_frame_equal(table, transform_recordings(model, archive))


def test_a_model_that_cannot_be_known_again_gets_no_checkpoint(ramp, archive, tmp_path):
    model = make_pipeline(BandRMSTransformer(FS), FunctionTransformer(lambda x: -x))
    assert (transform_recordings(model.fit(ramp.blocks), archive) < 0).all(axis=None)
    with pytest.raises(ValueError, match="can be pickled"):
        transform_recordings(model, archive, checkpoint=tmp_path / "done")


def test_the_callers_warning_filters_survive_threads(model, archive):
    before = warnings.showwarning, list(warnings.filters)
    with joblib.parallel_config("threading", n_jobs=4):
        transform_recordings(model, archive)
    assert (warnings.showwarning, warnings.filters) == before


def test_a_long_file_is_streamed(model, survey, tmp_path):
    peaks = []
    for repeats in (1, 3):
        path = tmp_path / f"{repeats}.npy"
        np.save(path, np.tile(survey.signal.astype(np.float32), (repeats, 1)))
        tracemalloc.start()
        table = transform_recordings(model, path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert_array_equal(table["label"], np.tile(survey.labels, repeats))
    assert peaks[1] < 1.2 * peaks[0]
