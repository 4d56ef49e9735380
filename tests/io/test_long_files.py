"""A long file reads the same through Arrow as without, or is refused at once."""

import warnings

import numpy as np
import pandas as pd
import pytest

from skhydro.exceptions import ReaderError
from skhydro.io import read_history
from skhydro.io._common import _dates, _memory, _whole_text

pytest.importorskip("pyarrow")

TIMES = pd.date_range("2024-03-12 23:00", periods=1500, freq="min")
P = np.random.default_rng(0).normal(70, 5, len(TIMES)).round(3)
ISO = pd.DataFrame({"Time": TIMES, "P": P, "On": P > 70}).to_csv(index=False)
LONG = pd.DataFrame(
    {"Tag": ["1.1", "1.10"] * 750, "Time": TIMES.strftime("%d.%m.%Y %H:%M"), "Value": P}
).to_csv(index=False, sep=";", decimal=",")
LATE = f"{TIMES[1400]},{P[1400]}"


@pytest.fixture
def read_both(tmp_path, monkeypatch):
    def outcome(path):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = read_history(path).to_csv()
            except ReaderError as error:
                result = str(error)
        return result, [str(warning.message) for warning in caught]

    def read_both(text):
        (path := tmp_path / "export.csv").write_bytes(text.encode())
        plain = outcome(path)
        monkeypatch.setattr(_whole_text, "_LARGE_FILE", 0)
        monkeypatch.setattr(_whole_text, "_BLOCK", 20_000)
        monkeypatch.setattr(_dates, "_SLICE", 400)
        return plain, outcome(path)

    return read_both


@pytest.mark.parametrize(
    "text", [ISO, LONG, "\ufeffTitle\r\n\r\n" + ISO.replace("\n", "\r\n")], ids=range(3)
)
def test_a_plain_file_is_read_by_arrow(read_both, monkeypatch, text):
    monkeypatch.setattr(_whole_text, "_NotPlainError", None)
    plain, fast = read_both(text)
    assert fast == plain
    assert plain[0].count("\n") == 1501


@pytest.mark.parametrize(
    "odd",
    [
        *(f"{TIMES[1400]},{cell}" for cell in ("Bad Data", "NaN", "", "inf", '"1')),
        *(
            f"{cell},1.5"
            for cell in ("2024-03-13 22", "", "Total", "1899-12-30 00:00:00")
        ),
        f"{LATE},1,2",
        f"{TIMES[1400]}",
    ],
)
def test_an_odd_line_has_the_same_outcome(read_both, odd):
    plain, fast = read_both(ISO.replace(LATE, odd))
    assert fast == plain


def test_a_file_beyond_the_free_memory_is_refused_at_once(read_both, monkeypatch):
    assert _memory.free_memory() > 1e7
    monkeypatch.setattr(_memory, "free_memory", lambda: 50_000)
    monkeypatch.setattr(_whole_text, "_read_with_arrow", None)
    reason, _ = read_both(ISO)[1]
    assert "about 1,500 rows" in reason
    assert "Export a shorter period" in reason
