"""The clock time of the first sample, and channels that drop out."""

import numpy as np
import pandas as pd
import pytest

from skhydro.exceptions import ReaderWarning
from skhydro.io import iter_waveform, read_waveform

START = pd.Timestamp("2024-05-17 08:30:15")
IN_UTC = START.tz_localize("UTC")
TIMES = pd.date_range(START, periods=50, freq="ms")
X = np.random.default_rng(0).normal(size=50).round(3)
SECONDS = np.arange(50) / 1000


@pytest.mark.parametrize(
    ("above", "columns", "expected"),
    [
        ("", {"Time": TIMES}, START),
        ("", {"Time": IN_UTC.tz_convert("Asia/Tokyo") + (TIMES - START)}, IN_UTC),
        ("", {"Date": "17.05.2024", "Time": TIMES.strftime("%H:%M:%S.%f")}, START),
        ("", {"Time": IN_UTC.timestamp() + SECONDS}, IN_UTC),
        ("Start time: 2024-05-17 08:30:15\n", {"t": SECONDS}, START),
        ("Date,5/17/2024\nTime,8:30:15 AM\n\n", {"t": SECONDS}, START),
        ("Trigger time: 2024-05-17 08:30:16\n", {"t": SECONDS - 1}, START),
        ("Exported: 2024-05-17 08:30:15\n", {"t": SECONDS}, None),
        ("Start: 05/06/2024 08:30:15\n", {"t": SECONDS}, None),
        ("", {"t": SECONDS}, None),
    ],
)
def test_the_start_of_a_table(tmp_path, above, columns, expected):
    path = tmp_path / "run.csv"
    path.write_text(above + pd.DataFrame({**columns, "x": X}).to_csv(index=False))
    assert read_waveform(path).start == expected


def test_each_piece_has_its_own_start(tmp_path):
    np.savez(tmp_path / "run.npz", x=X, fs=1000, start_time=str(START))
    pieces = iter_waveform(tmp_path / "run.npz", chunk_size=20)
    assert [piece.start for piece in pieces] == list(TIMES[::20])


@pytest.mark.parametrize(("stated", "expected"), [(START, IN_UTC), ("1904", None)])
def test_the_start_of_a_tdms_file_is_in_utc(tmp_path, stated, expected):
    nptdms = pytest.importorskip("nptdms")
    about = {"wf_increment": 0.001, "wf_start_time": np.datetime64(stated, "us")}
    with nptdms.TdmsWriter(str(tmp_path / "run.tdms")) as writer:
        writer.write_segment([nptdms.ChannelObject("g", "x", X, about)])
    assert read_waveform(tmp_path / "run.tdms").start == expected


@pytest.mark.parametrize("names", ["ab", "ba", "b"])
def test_an_empty_column_is_a_channel_of_missing_samples(tmp_path, names):
    table = pd.DataFrame({"t": SECONDS, "a": X, "b": np.nan})[["t", *names]]
    table.to_csv(tmp_path / "run.csv", index=False)
    with pytest.warns(ReaderWarning, match="missing or infinite: 50 in 'b'"):
        waveform = read_waveform(tmp_path / "run.csv")
    assert (waveform.channels, waveform.fs) == (list(names), 1000)
    np.testing.assert_array_equal(waveform.signal, table[list(names)])
