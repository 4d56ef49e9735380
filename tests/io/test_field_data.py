"""Measured files, against plain reads that are told how each is written."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, wavfile

from skhydro.exceptions import ReaderWarning
from skhydro.io import read_history, read_waveform


def assert_signal(waveform, fs, signal):
    assert waveform.fs == fs
    np.testing.assert_allclose(waveform.signal, signal, rtol=1e-14)


def assert_history(history, expected):
    assert list(history) == list(expected)
    np.testing.assert_array_equal(history.index, expected.index)
    np.testing.assert_allclose(history, expected, rtol=1e-14)


def test_pump(field_data):
    paths = sorted(field_data.glob("pump-cavitation/*.dat"))
    assert len(paths) == 20
    for path in paths:
        waveform = read_waveform(path)
        assert_signal(waveform, 6400, np.loadtxt(path, skiprows=8)[:, 1:])
        assert waveform.channels == [f"ch {i}" for i in range(5)]


def test_femto(field_data):
    paths = sorted(field_data.glob("femto/*/*.csv"))[::12]
    assert len(paths) > 60
    for path in paths:
        assert_signal(
            read_waveform(path), 25_600, np.loadtxt(path, delimiter=",")[:, 4:]
        )


def test_ims(field_data):
    paths = sorted(field_data.glob("ims/*"))
    with pytest.raises(ValueError, match="fs="):
        read_waveform(paths[0])
    for path in paths:
        assert_signal(read_waveform(path, 20_000), 20_000, np.loadtxt(path))


@pytest.mark.parametrize(
    ("name", "fs", "skip", "columns", "units"),
    [
        ("long_single_header_multi_ch.lvm", 1024, 22, None, ["g", "m/s^2", "m/s^2"]),
        ("short.lvm", 25_600, 23, None, ["Newtons", "m/s^2"]),
        ("multi_time_column.lvm", 51_200, 23, (1, 3), ["Volts", "g"]),
    ],
)
def test_lvm(field_data, name, fs, skip, columns, units):
    path = field_data / "formats" / name
    lines = path.read_text().replace(",", ".").splitlines()[skip:]
    waveform = read_waveform(path)
    assert_signal(waveform, fs, np.loadtxt(lines, usecols=columns))
    assert waveform.units == units


@pytest.mark.parametrize(("name", "fs"), [("raw1", 50_000), ("big_endian", 1000)])
def test_tdms(field_data, name, fs):
    path = field_data / "formats" / f"{name}.tdms"
    expected = pytest.importorskip("nptdms").TdmsFile.read(path).as_dataframe()
    assert_signal(read_waveform(path), fs, expected)


def test_tdms_at_three_rates(field_data):
    pytest.importorskip("nptdms")
    path = field_data / "formats" / "Digital_Input.tdms"
    with pytest.raises(ValueError, match=r"2000 Hz.* 40 Hz.* 0\.8 Hz.*channels="):
        read_waveform(path)
    waveform = read_waveform(path, channels=1)
    assert (waveform.fs, waveform.signal.shape) == (40, (400, 1))


def test_uff(field_data):
    pytest.importorskip("pyuff")
    path = field_data / "formats" / "Sample_UFF58b_bin.uff"
    samples = path.read_bytes().split(b"\n", 13)[13]
    expected = np.frombuffer(samples, "<f4", 79_292)[:, np.newaxis]
    assert_signal(read_waveform(path), 65_536, expected)
    path = path.with_name("time-history-not-all-columns-filled.uff")
    samples = " ".join(path.read_text("utf-8").splitlines()[13:16]).split()
    assert_signal(read_waveform(path), 20_000, np.array([samples], float).T)
    with pytest.raises(ValueError, match=r"no waveform.*frequency response"):
        read_waveform(path.with_name("non_ascii_header.uff"))


@pytest.mark.filterwarnings("ignore:Chunk .non-data. not understood")
def test_wav(field_data):
    pytest.importorskip("soundfile")
    path = field_data / "formats" / "A101_3.WAV"
    assert_signal(read_waveform(path), 48_000, wavfile.read(path)[1] / 2**31)


def test_mat_with_spectra(field_data):
    path = field_data / "formats" / "case1.mat"
    stored = loadmat(path)
    expected = np.hstack([stored["Time_chan_1"], stored["Time_chan_2"]])
    assert_signal(read_waveform(path), 1280, expected)


def test_units_row(field_data):
    path = field_data / "formats" / "units_row.csv"
    waveform = read_waveform(path)
    expected = np.loadtxt(path, delimiter=",", skiprows=2, max_rows=1999)
    assert_signal(waveform, 1e6, expected[:, 1:])
    assert (waveform.channels, waveform.units) == (["1", "2"], ["Volt", "Volt"])
    with pytest.raises(ValueError, match="No column holds dates"):
        read_history(path)


@pytest.mark.parametrize(
    ("name", "time"),
    [("pedras_unit_1.csv", 1), ("hoppen_unit_1.csv", 1), ("santis/test.csv", 0)],
)
def test_scada(field_data, name, time):
    path = field_data / "hydro-scada" / name
    expected = pd.read_csv(path, index_col=time)
    expected.index = pd.to_datetime(expected.index, format="ISO8601")
    assert_history(read_history(path), expected.sort_index())
    with pytest.raises(ValueError, match="not evenly spaced"):
        read_waveform(path)


def test_a_list_of_faults_is_no_history(field_data):
    with pytest.raises(ValueError, match="no tag with numbers"):
        read_history(field_data / "hydro-scada" / "santis" / "faults.csv")


def test_workbook(field_data):
    openpyxl = pytest.importorskip("openpyxl")
    path = field_data / "hydro-scada" / "zakucac_unit_D.xlsx"
    history = read_history(path, dayfirst=True)
    times = pd.date_range("2025-03-05 12:00", periods=4 * 3600, freq="s")
    np.testing.assert_array_equal(history.index, times)
    book = openpyxl.load_workbook(path, read_only=True)
    names, *rows = book["Sheet1"].iter_rows(1, 501, 2, 21, values_only=True)
    book.close()
    assert_history(history[:500], pd.DataFrame(rows, times[:500], names))
    assert history.notna().all(axis=None)


def test_historian_export(field_data):
    path = field_data / "formats" / "pi_export.csv"
    with pytest.warns(ReaderWarning, match="60 × 'Bad Data'"):
        history = read_history(path)
    expected = pd.read_csv(
        path, sep=";", decimal=",", names=["t", "x0"], na_values=["Bad Data", " "]
    )
    expected = expected.dropna(subset="t").drop_duplicates().set_index("t")
    expected.index = pd.to_datetime(expected.index, format="%d/%m/%Y %H:%M")
    assert_history(history, expected.sort_index(kind="stable"))


def test_time_column_per_tag(field_data):
    path = field_data / "formats" / "time_column_per_tag.csv"
    with pytest.raises(ValueError, match="dayfirst="):
        read_history(path)
    history = read_history(path, dayfirst=True)
    cells = pd.read_csv(path, sep=";", decimal=",", encoding="utf-8-sig")
    assert history.shape[1] == 6
    for i in range(6):
        tag = cells.iloc[:, [4 * i, 4 * i + 2]].dropna().drop_duplicates()
        times = pd.to_datetime(tag.iloc[:, 0], format="%d.%m.%Y. %H:%M:%S")
        expected = pd.DataFrame({tag.columns[0].strip(): tag.iloc[:, 1].array}, times)
        assert_history(history.iloc[:, [i]].dropna(), expected)
