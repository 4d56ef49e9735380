"""From files, or data in memory, to blocks."""

import gc
import pickle
import tempfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skhydro import make_blocks
from skhydro.exceptions import ChannelError, MissingRateError, RateMismatchError
from skhydro.io import Waveform, read_waveform
from skhydro.io._sources import find_sources
from skhydro.reports._inputs._recordings import read_recordings

SIGNAL = np.random.default_rng(0).normal(size=(2350, 3))
NAMES = ["X", "Y", "MW"]


def read(files, duration=1.0, **options):
    return read_recordings(find_sources(files), duration, **options)


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr("skhydro.io._sources.PIECE_SAMPLES", 130)
    monkeypatch.setattr("skhydro.reports._inputs._blocks._BATCH_VALUES", 700)
    monkeypatch.setattr("skhydro.reports._inputs._blocks._SAMPLE_VALUES", 1000)


def test_blocks_do_not_depend_on_pieces_and_batches(small_pieces, tmp_path):
    parts = [SIGNAL[:1050], SIGNAL[1050:].astype(np.float32)]
    for number, part in enumerate(parts):
        np.save(tmp_path / f"{number}.npy", part)
    data = read(tmp_path, fs=100, load_channel="ch2")
    expected = np.concatenate([make_blocks(part, 100) for part in parts])
    assert_array_equal(data.apply(lambda blocks: blocks), expected[:, :2])
    assert_allclose(data.rows["load"], expected[:, 2].mean(axis=1))
    assert_array_equal(data.take([22, 9, 10, 11, 0]), expected[[22, 9, 10, 11, 0], :2])
    assert_array_equal(data.sample(), expected[[0, 6, 11, 16, 22], :2])
    assert data.left_out == ["0.5 s in all at the ends of files, short of a block."]


@pytest.mark.parametrize(
    ("given", "options"),
    [
        (pd.DataFrame(SIGNAL, columns=NAMES), {"fs": 100}),
        (
            pd.DataFrame(
                SIGNAL, pd.date_range("2024", periods=2350, freq="10ms"), NAMES
            ),
            {},
        ),
        (Waveform(SIGNAL, 100.0, NAMES, [""] * 3), {}),
        ({"run": Waveform(SIGNAL, 100.0, NAMES, [""] * 3)}, {"fs": 100}),
    ],
)
def test_data_in_memory_keeps_its_names(given, options):
    data = read(given, channels=["Y", "0"], **options)
    assert (data.fs, data.channels) == (100, ["Y", "X"])
    assert_array_equal(data.sample(), make_blocks(SIGNAL, 100)[:, [1, 0]])


@pytest.mark.parametrize(
    ("given", "options", "cause"),
    [
        (SIGNAL, {}, "no sampling rate"),
        (SIGNAL.T, {"fs": 100}, "transpose"),
        (pd.DataFrame({"X": ["a", "b"]}), {"fs": 1}, "frame of numbers"),
        (Waveform(SIGNAL, 100.0, NAMES, [""] * 3), {"fs": 50}, "contradicts"),
        (pd.Series(0.0, pd.to_datetime([0, 1, 9], unit="s")), {}, "evenly spaced"),
        ([SIGNAL, "run.npy"], {"fs": 100}, "not both"),
        ([], {}, "No file"),
    ],
)
def test_unusable_data_names_the_cause(given, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(given, **options)


def test_several_processes_read_the_same(tmp_path):
    for number, part in enumerate(np.split(SIGNAL, 2)):
        np.save(tmp_path / f"{number}.npy", part)
    (tmp_path / "notes.txt").write_text("The bearing was changed in May.\n")
    one, two = (read(tmp_path, fs=100, jobs=jobs) for jobs in (1, 2))
    assert_array_equal(one.sample(), two.sample())
    assert one.left_out == two.left_out
    assert "notes.txt" in two.left_out[0]


def test_no_samples_are_left_on_disk(tmp_path, monkeypatch):
    np.save(tmp_path / "run.npy", SIGNAL)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    data = read(tmp_path / "run.npy", fs=100)
    assert list(scratch.rglob("*.npy"))
    del data
    gc.collect()
    assert not list(scratch.iterdir())


def test_reader_errors_are_told_apart_by_their_class(tmp_path):
    bare, timed = tmp_path / "bare.npy", tmp_path / "timed.csv"
    np.save(bare, SIGNAL)
    pd.DataFrame({"time (s)": np.arange(50) / 100, "X": SIGNAL[:50, 0]}).to_csv(
        timed, index=False
    )
    with pytest.raises(MissingRateError):
        read_waveform(bare)
    with pytest.raises(ChannelError):
        read_waveform(timed, channels=["Y"])
    with pytest.raises(RateMismatchError) as caught:
        read_waveform(timed, fs=200)
    # A worker process sends its errors back as pickles.
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.rate, error.path) == (pytest.approx(100), timed)
    assert str(error) == str(caught.value)


@pytest.mark.parametrize(
    ("name", "unit"), [("MW", "MW"), ("P_kW", "kW"), ("UMW", None)]
)
def test_the_name_of_the_load_may_give_its_unit(name, unit):
    frame = pd.DataFrame(SIGNAL, columns=["X", "Y", name])
    assert read(frame, fs=100, load_channel=name).load_unit == unit
