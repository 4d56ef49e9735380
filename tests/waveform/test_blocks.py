import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skhydro import make_blocks


@pytest.mark.parametrize(("overlap", "step"), [(0, 10), (0.5, 5), (0.7, 3), (0.99, 1)])
def test_blocks_are_slices_of_the_recording(overlap, step):
    signal = np.arange(47 * 3, dtype=np.int16).reshape(47, 3)
    blocks = make_blocks(signal, fs=20, duration=0.5, overlap=overlap)
    expected = [signal[i : i + 10].T for i in range(0, 38, step)]
    assert_array_equal(blocks, np.array(expected), strict=True)
    assert np.shares_memory(blocks, signal)
    assert not blocks.flags.writeable


def test_duration_is_rounded_not_truncated():
    assert make_blocks(np.zeros(58), fs=100, duration=0.29).shape == (2, 1, 29)


@pytest.mark.parametrize("dtype", [float, "Float64", object])
def test_frames(dtype):
    frame = pd.DataFrame({"a": [0, 1, 2, 3], "b": [4, 5, 6, 7]}, dtype=dtype)
    assert make_blocks(frame, fs=2).tolist() == [[[0, 1], [4, 5]], [[2, 3], [6, 7]]]


@pytest.mark.parametrize(
    ("signal", "arguments", "message"),
    [
        (np.zeros(99), {}, r"99 samples, 0.99 s\) is shorter than one block.*longer"),
        (np.zeros((4, 1000)), {}, r"shorter than one block.*signal\.T"),
        (np.zeros((200, 2, 2)), {}, "one recording at a time"),
        (np.zeros(200, complex), {}, "real numbers"),
        (pd.DataFrame({"time": ["noon"], "x": [1.0]}), {}, "time and text"),
        (np.ma.masked_equal(np.arange(200), 5), {}, "masked samples"),
        (np.zeros(200), {"duration": 0.001}, "holds no sample"),
        (np.zeros(200), {"duration": np.inf}, "'duration'"),
        (np.zeros(200), {"overlap": 1}, "'overlap'"),
        (np.zeros(200), {"fs": np.nan}, "'fs'"),
    ],
)
def test_bad_input(signal, arguments, message):
    with pytest.raises(ValueError, match=message):
        make_blocks(signal, **{"fs": 100, **arguments})


@pytest.mark.parametrize(
    ("seconds", "fs", "bands", "expected"),
    [
        (60, 16_000, None, 1),
        (59, 16_000, None, 0.5),
        (20, 16_000, None, 0.125),
        (20, 16_000, [(50, 90)], 0.5),
        (20, 16_000, {"swirl": (1, 30), "erosive": (2000, 4000)}, 1),
        (20, 1000, "auto", 0.5),
        (0.5, 25_600, None, 1 / 64),
    ],
)
def test_auto_duration_gives_enough_blocks_as_far_as_the_bands_allow(
    seconds, fs, bands, expected
):
    blocks = make_blocks(np.zeros(int(seconds * fs)), fs, "auto", bands=bands)
    assert blocks.shape[2] == expected * fs
