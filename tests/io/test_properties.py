"""Any table in any spelling reads back equal, and no text makes the readers crash.

For a longer search with new examples each time, set SKHYDRO_FUZZ to their number.
"""

import contextlib
import os
import warnings

import numpy as np
import pandas as pd
import pytest

from skhydro.exceptions import ReaderWarning
from skhydro.io import read_history, read_waveform
from skhydro.io._common._numbers import parse_number

hypothesis = pytest.importorskip("hypothesis")
given, st = hypothesis.given, pytest.importorskip("hypothesis.strategies")

LONGER = int(os.environ.get("SKHYDRO_FUZZ", "0"))


def examples(count):
    return hypothesis.settings(
        max_examples=LONGER or count,
        derandomize=not LONGER,
        database=None,
        deadline=None,
        suppress_health_check=[hypothesis.HealthCheck.too_slow],
    )


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.csv"


NAMES = ["P", "Guide bearing", "10MKA01.XQ01", "Vibración", "Напор", "=A1", "x, top"]
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%Y.", "%m/%d/%Y", "%d-%b-%y"]
CLOCKS = ["%H:%M:%S", "%I:%M:%S %p", "%H:%M:%S.%f"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-32"]
MARKS = [("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")]


@st.composite
def tables(draw):
    """Draw named columns of numbers, in hundredths so that every spelling is exact."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    row = st.lists(
        st.integers(-(10**8), 10**8), min_size=len(names), max_size=len(names)
    )
    return names, np.array(draw(st.lists(row, min_size=3, max_size=10))) / 100


@st.composite
def dialects(draw):
    """Draw a function that saves a header and rows of texts and floats as bytes."""
    separator, marks = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(MARKS))
    end = draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"]))
    title = draw(
        st.sampled_from(["", f"Unit 3{end}", f"Exported 2024-01-31{end}{end}"])
    )
    before, after = draw(
        st.lists(st.sampled_from(["", separator]), min_size=2, max_size=2)
    )
    encoding, quoted = draw(st.sampled_from(ENCODINGS)), draw(st.booleans())

    def spell(cell):
        if isinstance(cell, float):
            cell = f"{cell:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
        return f'"{cell}"' if quoted or separator in cell else cell

    def save(rows):
        lines = (before + separator.join(map(spell, row)) + after + end for row in rows)
        return (title + "".join(lines)).encode(encoding)

    return save


@pytest.mark.filterwarnings("ignore:.*may stand for a missing value")
@examples(70)
@given(tables(), dialects(), st.data())
def test_a_history_reads_back_equal(path, table, save, data):
    names, values = table
    start = data.draw(
        st.dates(pd.Timestamp("1990").date(), pd.Timestamp("2050").date())
    )
    first, step = data.draw(st.integers(0, 86_399)), data.draw(st.integers(1, 90_000))
    times = pd.Timestamp(start) + pd.to_timedelta(
        first + step * np.r_[: len(values)], "s"
    )
    date, clock = data.draw(st.sampled_from(DATES)), data.draw(st.sampled_from(CLOCKS))
    seconds = (times - pd.Timestamp("1970")) // pd.Timedelta("1s")
    spellings = {
        "one column": {"Time": times.strftime(f"{date} {clock}")},
        "two columns": {"Date": times.strftime(date), "Time": times.strftime(clock)},
        "epoch": {"Timestamp": seconds.astype(str)},
    }
    columns = spellings[data.draw(st.sampled_from(list(spellings)))]
    stamps = list(zip(*columns.values(), strict=True))
    shape = data.draw(st.sampled_from(["wide", "long", "a time for each tag"]))
    pairs = list(zip(stamps, values, strict=True))[
        :: data.draw(st.sampled_from([1, -1]))
    ]
    if shape == "wide":
        rows = [[*columns, *names], *([*t, *row] for t, row in pairs)]
    elif shape == "long":
        rows = [["Tag", *columns, "Value"]]
        rows += [[n, *t, row[i]] for t, row in pairs for i, n in enumerate(names)]
    else:
        rows = [[cell for name in names for cell in (*columns, name)]]
        rows += [[cell for x in row for cell in (*t, x)] for t, row in pairs]
    path.write_bytes(save(rows))

    history = read_history(path, dayfirst=date.startswith("%d"))
    assert list(history) == names
    assert list(history.index) == list(times)
    np.testing.assert_allclose(history, values, rtol=1e-14)


@examples(40)
@given(tables(), dialects(), st.sampled_from([4, 50, 1000]), st.integers(-99, 99))
def test_a_waveform_reads_back_equal(path, table, save, step, start):
    names, values = table
    times = (start + step * np.arange(len(values))) / 100
    rows = [["Time (ms)", *names], *np.column_stack([times, values])]
    path.write_bytes(save(rows))

    waveform = read_waveform(path)
    assert (waveform.fs, waveform.channels) == (1e5 / step, names)
    np.testing.assert_allclose(waveform.signal, values, rtol=1e-14)


@examples(200)
@given(
    st.floats(-1e15, 1e15), st.sampled_from(MARKS), st.sampled_from([",f", "e", "g"])
)
def test_a_number_reads_as_python_reads_it(number, marks, form):
    text = format(number, form)
    spelt = text.translate({ord(","): marks[0], ord("."): marks[1]})
    assert parse_number(spelt, marks[1]) == float(text.replace(",", ""))


PIECES = [
    *',;|"\t\n\r .:-+/()[]#eE0\xa0²٣\x1a\x1f',
    *["12", "1,234", "0.5", "1e999", "9" * 25, "45366.5", "1710496800", "20240315"],
    *["2024-03-15", "31.02.24", "9999-12-31", "10:00", "24:00:60", "PM", "Z", "+01:00"],
    *["Time", "Date", "Tag", "Value", "Quality", "Unit", "Bad", "ON", "nan", "ms"],
    *["sep=", "fs=", "dt:", "UTC+1", "\n\n", "```"],
]
NOISE = st.lists(st.sampled_from(PIECES) | st.characters(codec="utf-8"), max_size=8)
NOISE = NOISE.map("".join)


def lines(header, row):
    return header + "".join(row.format(i, i % 2, i * i % 7) for i in range(6))


SOUND = [
    "",
    lines("Time,P,V\n,MW,mm\n", "2024-03-15 10:0{0}:00,7{0}.5,{2}\n"),
    lines("Date;Time;P\n", "15.03.2024;10:0{0};7{2},5\n"),
    lines("Tag,Time,Value,Quality,Unit\n", "T{1},171049680{0},{2}.5,192,MW\n"),
    lines("Time\tP\tTime\tV\n", "45366.{0}\t{2}\t45366.{0}5\t{1}\n"),
    lines("", "3/15/2024 1:0{0}:00 PM {2}.5\n"),
    lines("Sample rate: 1 kHz\nt,x\n", "0.00{0},{2}.25\n"),
    lines("", "9,39,39,{0}00,0.{2}\n"),
    lines("", "{2},{1}5\n"),
    lines(
        "LabVIEW Measurement\t\nX_Columns\tOne\n***End_of_Header***\t\nChannels\t1\n"
        "Delta_X\t0.001\n***End_of_Header***\t\nX_Value\tx\tComment\n",
        "0.00{0}\t0.{2}\n",
    ),
]


@st.composite
def damaged(draw):
    """Draw a sound file with noise put in at a few places, or for one of its signs."""
    text = draw(st.sampled_from(SOUND))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.sampled_from([0, 1, 5, 30, 1000]))
        if start < len(text) and draw(st.integers(0, 3)) == 3:
            text = text.replace(text[start], draw(NOISE))[:2000]
        else:
            text = text[:start] + draw(NOISE) + text[end:]
    return text


@contextlib.contextmanager
def only_refusals(path):
    """Let nothing through but a reader's own warning, or its own error on one line."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReaderWarning)
        try:
            yield
        except ValueError as error:
            # The readers wrap what they did not foresee, and keep it as the cause.
            foreseen = error.__cause__ is None and str(error).startswith(f"{path}: ")
            if not foreseen or "\n" in str(error):
                raise


@examples(150)
@given(damaged(), st.sampled_from([None, "Europe/Zagreb"]), st.sampled_from([None, 0]))
def test_damaged_text_gives_a_history_or_a_refusal(path, text, timezone, time):
    path.write_bytes(text.encode())
    with only_refusals(path):
        history = read_history(path, time, timezone=timezone)
        assert history.size
        assert history.index.is_monotonic_increasing
        assert history.columns.is_unique
        assert not np.isinf(history.to_numpy()).any()


@examples(150)
@given(damaged(), st.sampled_from([None, 1000]))
def test_damaged_text_gives_a_waveform_or_a_refusal(path, text, fs):
    path.write_bytes(text.encode())
    with only_refusals(path):
        waveform = read_waveform(path, fs)
        assert 0 < waveform.fs < np.inf
        assert waveform.signal.size
        assert waveform.signal.shape[1] == len(set(waveform.channels))
