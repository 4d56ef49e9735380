"""ISO times read the same whether Arrow or Python holds their text."""

import numpy as np
import pandas as pd
import pytest

from skhydro.io import read_history
from skhydro.io._common import _dates, _text

FIRST = "2024-03-05 10:00:00"


def in_arrow(cells):
    return pd.Series(cells, dtype="string[pyarrow]")


@pytest.mark.parametrize(
    "cells",
    [
        [FIRST, None, "2024-02-29T23:59:59"],
        ["2024-03-05T10:00", "1969-12-31T23:59"],
        ["2024-03-05 10:00:00.250", "2024-03-05 10:00:00.001"],
    ],
)
def test_clean_times_are_cast(cells):
    expected = np.array(cells, dtype="datetime64[ns]")
    np.testing.assert_array_equal(_dates._cast_iso(in_arrow(cells)), expected)


@pytest.mark.parametrize(
    "odd",
    [
        "2024-03-05 11",
        "2024-03-05",
        "2023-02-29 10:00:00",
        "2024-03-05 24:00:00",
        "2024-03-05 10:00:60",
        "2024-03-05 10+01:00",
        "2024-03-05 10:00+01",
        "2024-03-05 10:00:00Z",
        "2024-03-05 10:00:00.123456789",
        "9999-12-31 23:59:59",
        "1601-01-01 00:00:00",
        "Bad Data",
    ],
)
def test_an_odd_time_reads_as_it_does_without_arrow(odd):
    ours = _dates.read_stamps(in_arrow([FIRST, odd]), None)
    plain = _dates.read_stamps(pd.Series([FIRST, odd], dtype=object), None)
    np.testing.assert_array_equal(ours.wall, plain.wall)
    np.testing.assert_array_equal(ours.offset, plain.offset)


def test_a_piece_of_the_file_without_times_loses_no_row(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "_CHUNK_ROWS", 100)
    times = pd.date_range(FIRST, periods=200, freq="10s")
    lines = [f"{time},{i}\n" for i, time in enumerate(times)]
    path = tmp_path / "history.csv"
    path.write_text("".join(["time,power\n", *lines[:100], ",\n" * 100, *lines[100:]]))
    history = read_history(path)
    np.testing.assert_array_equal(history.index, times)
    np.testing.assert_array_equal(history["power"], np.arange(200))
