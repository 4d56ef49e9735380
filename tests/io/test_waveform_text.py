"""Waveforms in delimited text and LVM, and the rate from a time column."""

import numpy as np
import pandas as pd
import pytest

from skhydro.exceptions import ReaderWarning
from skhydro.io import iter_waveform, read_waveform
from skhydro.io._common import _limits

SIGNAL = np.random.default_rng(0).normal(size=(200, 2)).round(4)
TIME = np.arange(200) / 2000


@pytest.fixture
def read(tmp_path):
    def read(text, *args, **options):
        path = tmp_path / "run.dat"
        path.write_text(text, "utf-8")
        return read_waveform(path, *args, **options)

    return read


def rows(*columns, sep=","):
    cells = zip(*columns, strict=True)
    return "".join(sep.join(map(str, row)) + "\n" for row in cells)


def timed(times, form="{:.6f}", header="Time"):
    return f"{header},x\n" + rows(map(form.format, times), np.arange(len(times)) % 7)


BODY = rows(TIME, *SIGNAL.T)
BARE = rows(*SIGNAL.T)
STAMPS = pd.date_range("2024-03-04 23:59:59.95", periods=200, freq="500us")
CLOCK = [STAMPS.hour, STAMPS.minute, STAMPS.second, STAMPS.microsecond]
SAME = {
    "clean": "time,x,y\n" + BODY,
    "comment": "# t x y\n" + BODY.replace(",", " "),
    "aligned": "Made on 3 May\n  Time (s)   x   y\n" + BODY.replace(",", "   "),
    "spaces and commas": "t x y\n" + BODY.replace(",", " ").replace(".", ","),
    "semicolons": "Zeit;x;y;\n" + BODY.replace(",", ";").replace(".", ","),
    "milliseconds": "t_ms,x,y\n" + rows(TIME * 1000, *SIGNAL.T),
    "units row": "Zaman,x,y\nµs,g,g\n" + rows(500 * np.arange(200), *SIGNAL.T),
    "time last": "x,y,Time [s]\n" + rows(*SIGNAL.T, TIME - 0.05),
    "row numbers": ",Time,x,y\n" + rows(range(200), TIME, *SIGNAL.T),
    "dates": "when,x,y\n" + rows(STAMPS, *SIGNAL.T),
    "times of day": "d,t,x,y\n" + rows(STAMPS.date, STAMPS.time, *SIGNAL.T),
    "epoch": "timestamp,x,y\n" + rows(1.7e9 + TIME, *SIGNAL.T),
    "epoch counts": "ts,x,y\n" + rows(17 * 10**14 + 500 * np.r_[:200], *SIGNAL.T),
    "a time each": "t,x,t,y\n" + rows(TIME, SIGNAL[:, 0], TIME, SIGNAL[:, 1]),
    "stated rate": "Sample rate: 2 kHz\nGain,1.5\nx,y\n" + BARE,
    "stated step": "dt [ms],0.5\nx,y\n" + BARE,
    "stated step in µs": "Sample interval: 500 [µs]\nx,y\n" + BARE,
    "samples per second": "Sample rate (kS/s): 2\nx,y\n" + BARE,
    "a highest rate": "Max sample rate: 51200\nSample rate: 2000\nx,y\n" + BARE,
    "stated unit": "Time unit: ms\nTime,x,y\n" + rows(TIME * 1000, *SIGNAL.T),
    "dashes for units": "time,x,y\n-,-,-\n" + BODY,
    "scan numbers": "Scan,t,x,y\n" + rows(range(1, 201), TIME, *SIGNAL.T),
    "seconds since midnight": "t,x,y\n" + rows(45_000 + TIME, *SIGNAL.T),
    "lined-up header": "t\t\tx\t\ty\n" + BODY.replace(",", "\t"),
    "empty rows": "t,x,y\n" + BODY.replace("\n", "\n,,\n") + "0.1,,\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_a_dialect_gives_the_clean_waveform(read, text):
    waveform = read(text)
    assert (waveform.fs, waveform.channels) == (2000, ["x", "y"])
    np.testing.assert_allclose(waveform.signal, SIGNAL, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "fs"),
    [
        (BODY, None),
        (rows(*CLOCK, *SIGNAL.T, sep=";"), None),
        (BARE, 2000),
        (rows(["Source,CH1", "Scale,0.2"] + [","] * 198, TIME, *SIGNAL.T), None),
        ("Run 5\n# 2024-03-04\n" + BARE, 2000),
        (rows(range(200), *SIGNAL.T), 2000),
    ],
)
def test_no_header(read, text, fs):
    waveform = read(text, fs)
    assert (waveform.fs, waveform.channels) == (2000, ["ch0", "ch1"])
    np.testing.assert_allclose(waveform.signal, SIGNAL, rtol=1e-14)


def test_the_header_that_pandas_writes_is_not_a_sample(read):
    for index in (True, False):
        waveform = read(pd.DataFrame(SIGNAL).to_csv(index=index), 2000)
        np.testing.assert_allclose(waveform.signal, SIGNAL, rtol=1e-14)


def test_a_first_row_of_0_and_1_may_be_a_sample(read):
    assert (
        len(
            read(
                rows(*[map("{:g}".format, x) for x in (TIME, np.cos(50 * TIME))])
            ).signal
        )
        == 200
    )


def test_a_first_row_that_may_be_a_header_is_pointed_out(read):
    with pytest.warns(ReaderWarning, match="first row was read as a sample"):
        assert read("25600,200\n" + BARE, 100).signal[0].tolist() == [25_600, 200]


def test_a_time_column_of_unknown_name_is_not_a_channel(read):
    with pytest.warns(ReaderWarning, match="'Ido' rises evenly"):
        waveform = read("Ido,x,y\n" + rows(5 + TIME, *SIGNAL.T), 2000)
    np.testing.assert_allclose(waveform.signal, SIGNAL)


def test_a_slow_setting_without_a_unit_is_doubted(read):
    text = "Sample rate: 25.6\n" + BARE
    with pytest.warns(ReaderWarning, match="kHz, pass fs="):
        assert read(text).fs == 25.6
    assert read(text, 25_600).fs == 25_600


def test_an_overload_is_not_a_sample(read):
    with pytest.warns(ReaderWarning, match=r"1 × '9\.9e\+37'"):
        signal = read(BARE + "0.5,9.9E37\n" + BARE, 100).signal
    np.testing.assert_array_equal(signal[200], [0.5, np.nan])


def test_a_slow_signal_is_not_a_time_column(read):
    slow = np.sin(np.arange(20_000) / 3000)
    assert read(rows(slow, slow**2), 100).signal.shape == (20_000, 2)


def test_one_column_of_decimal_commas_or_two_of_whole_numbers(read):
    column = rows(SIGNAL[:, 0]).replace(".", ",")
    np.testing.assert_allclose(read(column, 100).signal, SIGNAL[:, :1])
    text = "12,5\n7,25\n3,75\n"
    with pytest.raises(ValueError, match="decimal="):
        read(text, 100)
    assert read(text, 100, decimal=",").signal.tolist() == [[12.5], [7.25], [3.75]]
    assert read(text, 100, decimal=".").signal.shape == (3, 2)
    assert read("x,y\n" + text, 100).signal.shape == (3, 2)


def test_channels_by_name_or_position(read):
    text = "t,left,right\ns,g,Pa\n" + BODY
    waveform = read(text, channels=["right", 0])
    assert (waveform.channels, waveform.units) == (["right", "left"], ["Pa", "g"])
    np.testing.assert_allclose(waveform.signal, SIGNAL[:, ::-1])
    assert read(text, channels=-1).channels == ["right"]
    for wrong, reason in [("rihgt", "nearest names are 'right'"), (2, "there are 2")]:
        with pytest.raises(ValueError, match=reason):
            read(text, channels=wrong)


@pytest.mark.parametrize(
    "text",
    [
        BARE,
        "sample,x,y\n" + rows(range(200), *SIGNAL.T),
        timed(range(200), "{}"),
        timed(TIME, header="Time (d)"),
        "FS: 10 g\n" + BARE,
        "Sample rate: 25.600 Hz\n" + BARE,
        "Sample rate,1000,2000\nx,y\n" + BARE,
        "Sample rate: 500 mHz\n" + BARE,
        "Sample rate: 2000\nDecimation: 4\n" + BARE,
        timed(45_366.5 + np.arange(200) / 500 / 86_400, "{:.11f}"),
    ],
    ids=range(10),
)
def test_the_rate_is_never_guessed(read, text):
    with pytest.raises(ValueError, match=r"run\.dat.*fs="):
        read(text)
    assert read(text, 500).fs == 500


@pytest.mark.parametrize("fs", [0, -1, np.nan, np.inf, "fast"])
def test_an_impossible_rate(read, fs):
    with pytest.raises(ValueError, match="fs= must be"):
        read(BARE, fs)


def test_rates_that_contradict_each_other(read):
    assert read(BODY, 2000).fs == 2000
    with pytest.raises(ValueError, match=r"fs=2048 contradicts.*2000 Hz"):
        read(BODY, 2048)
    with pytest.raises(ValueError, match=r"states 1000 Hz.*2000 Hz"):
        read("fs = 1000\nt,x,y\n" + BODY)


def test_times_without_a_unit_may_be_milliseconds(read):
    text = timed(TIME * 1000)
    with pytest.warns(ReaderWarning, match="milliseconds"):
        assert read(text).fs == 2
    assert read(text, 2000).fs == 2000


@pytest.mark.parametrize(
    ("fs", "form"),
    [
        (25_600, "{:.6f}"),
        (25_600, "{:.5f}"),
        (25_600, "{:.4f}"),
        (51_200, "{:.4g}"),
        (44_100, "{:.5f}"),
        (6400, "{:.3f}"),
        (1024, "{:.3f}"),
        (800, "{:.3f}"),
        (12_345, "{:.6f}"),
        (51_200 / 31, "{:.4f}"),
    ],
)
def test_rounded_times_give_the_true_rate(read, fs, form):
    assert read(timed(np.arange(8000) / fs, form)).fs == pytest.approx(fs, rel=1e-6)


def test_times_too_coarse_for_a_rate_need_the_argument(read):
    text = timed(np.arange(3000) / 1000, "{:.0f}", "Time (s)")
    with pytest.raises(ValueError, match="fs="):
        read(text)
    assert read(text, 1000).fs == 1000


EVEN = np.arange(3000) / 1000
UNEVEN = {
    "one lost": np.delete(EVEN, 1500),
    "one lost at the end": np.delete(EVEN, 2998),
    "one repeated": np.insert(EVEN, 1500, EVEN[1500]),
    "every 100th lost": np.delete(EVEN, np.s_[50::100]),
    "pause": EVEN + 60 * (EVEN > 2.5),
    "restart": EVEN % 1,
    "swapped": EVEN[np.r_[:100, 101, 100, 102:3000]],
    "other rate": np.r_[EVEN, 3 + 1.2 * EVEN],
}


@pytest.mark.parametrize("form", ["{:.3f}", "{:.6f}"])
@pytest.mark.parametrize("times", UNEVEN.values(), ids=UNEVEN)
def test_uneven_times_never_pass_silently(read, times, form):
    text = timed(times, form)
    for content in (text, text.partition("\n")[2]):
        with pytest.raises(ValueError, match="not evenly spaced"):
            read(content)
    with pytest.warns(ReaderWarning, match="not evenly spaced"):
        assert len(read(text, 1000).signal) == len(times)


def test_a_gap_is_located_even_between_two_chunks(read, monkeypatch):
    monkeypatch.setattr(_limits, "PIECE", 200)
    with pytest.raises(ValueError, match=r"sample 101 is 0\.002 s"):
        read(timed(np.delete(EVEN, 100)))


def test_missing_samples_keep_their_place(read):
    for first in ("NaN", "", "about 0.5"):
        text = f"{first},0.5\n" + BARE + "NaN,NaN\n" + BARE
        with pytest.warns(ReaderWarning, match="2 in 'ch0', 1 in 'ch1'"):
            assert len(read(text, 100).signal) == 402
    with pytest.warns(ReaderWarning, match="200 in 'ch0'"):
        assert read(rows(["nan"] * 200, SIGNAL[:, 0]), 100).signal.shape == (200, 2)
    with pytest.warns(ReaderWarning, match="Empty rows were skipped"):
        assert len(read("0.5\n\n0.25\n", 100).signal) == 2


def test_tables_that_are_not_one_waveform(read):
    with pytest.raises(ValueError, match=r"spectrum.*'Frequency', 'x', 'y'"):
        read("Frequency,x,y\n" + rows(range(200), *SIGNAL.T), 100)
    with pytest.raises(ValueError, match="time down the rows"):
        read(rows(*SIGNAL), 100)
    text = "t,x,t,y\n" + rows(TIME, SIGNAL[:, 0], 2 * TIME, SIGNAL[:, 1])
    with pytest.raises(ValueError, match=r"'x'.*2000 Hz.*'y'.*1000 Hz.*channels="):
        read(text)
    assert read(text, channels="y").fs == 1000


def test_pieces_of_text_make_up_the_signal(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "PIECE", 300)
    path = tmp_path / "run.csv"
    path.write_text(SAME["dates"] + ",,\n" * 150)
    pieces = list(iter_waveform(path, channels=[1, 0], chunk_size=70))
    assert [(len(p.signal), p.fs) for p in pieces] == [(70, 2000)] * 2 + [(60, 2000)]
    np.testing.assert_allclose(np.vstack([p.signal for p in pieces]), SIGNAL[:, ::-1])


def lvm(*starts, step="0.000500", axis="Time"):
    text = "LabVIEW Measurement\t\nX_Columns\tNo\n***End_of_Header***\t\n"
    for start, part in zip(starts, np.split(SIGNAL, len(starts)), strict=True):
        text += (
            f"\t\nChannels\t2\t\t\nTime\t{start}\t{start}\t\nY_Unit_Label\tg\tPa\t\n"
            f"X_Dimension\t{axis}\t{axis}\t\nDelta_X\t{step}\t{step}\t\n"
            "***End_of_Header***\t\t\t\nX_Value\tx\ty\tComment\n"
        ) + "".join(f"\t{x:.6f}\t{y:.6f}\n" for x, y in part)
    return text


@pytest.mark.parametrize("swap", [("", ""), (".", ","), ("\t", ",")])
def test_lvm_segments_are_joined(read, swap):
    waveform = read(lvm("10:00:00.00", "10:00:00.05").replace(*swap))
    assert (waveform.fs, waveform.channels) == (2000, ["x", "y"])
    assert waveform.units == ["g", "Pa"]
    np.testing.assert_allclose(waveform.signal, SIGNAL)


def test_an_lvm_step_is_rounded(read):
    assert read(lvm("10:00:00", step="0.000391")).fs == 2560


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (lvm("10:00:00", "10:00:10"), "Segment 2 does not start"),
        (lvm("10:00:00", axis="Frequency"), "no waveform.*'Frequency'"),
        (lvm("10:00:00", step="1e999"), "fs="),
        (lvm("10:00:00")[:-4], "truncated"),
        (lvm("10:00:00")[:100], "truncated"),
    ],
    ids=["pause", "spectrum", "no step", "cut in a number", "cut in the header"],
)
def test_lvm_refusals(read, text, reason):
    with pytest.raises(ValueError, match=reason):
        read(text)
