"""Recordings that a first guess would misread: rates, times as channels, and scales."""

import logging
import struct
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scipy.io import savemat, wavfile

from skhydro.exceptions import MissingRateError, ReaderError, ReaderWarning
from skhydro.io import read_waveform
from skhydro.io._common._paths import find_files

h5py, nptdms = pytest.importorskip("h5py"), pytest.importorskip("nptdms")

FS, N = 5000, 120
T = np.arange(N) / FS
X, Y = np.random.default_rng(5).normal(size=(2, N)).round(3)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run"


def write(path, header, *columns):
    table = pd.DataFrame(dict(enumerate(columns)))
    path.write_text(header + table.to_csv(index=False, header=False), "utf-8")


def check(path, *signal, names=None, **options):
    """Read a file, and then again by its layout, and compare both with the signal."""
    waveform = read_waveform(path, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReaderWarning)
        again = read_waveform(path, layout=waveform.layout)
    for one in (waveform, again):
        assert (one.fs, one.channels) == (FS, names or waveform.channels)
        np.testing.assert_allclose(one.signal.T, signal)
    return waveform


@pytest.mark.parametrize(
    "line",
    [
        "Sample rate: 200 µs",
        "Scan rate (ms),0.2",
        "Sampling frequency = 0.2 ms/sample",
        "Sample interval: 5 kHz",
        "Sample rate: 5 kS/s",
    ],
)
def test_the_unit_tells_a_rate_from_a_step(path, line):
    write(path, f"{line}\nx,y\n", X, Y)
    check(path, X, Y)


def test_a_rate_in_another_unit_is_no_rate(path):
    write(path, "Sample rate: 128 samples/rev\nx,y\n", X, Y)
    with pytest.raises(MissingRateError):
        read_waveform(path)


@pytest.mark.parametrize("setting", [{"fs": 5.0}, {"dt": 0.2}])
def test_a_slow_rate_without_a_unit_is_doubted(path, setting):
    savemat(path, {"x": X, **setting}, appendmat=False)
    with pytest.warns(ReaderWarning, match="only 5 Hz"):
        read_waveform(path)
    check(path, X, fs=FS)


def test_the_units_of_the_axes_in_lines_above(path):
    header = "X Axis Units: us\nY Axis Units: mil\nX Axis,Y Axis\n"
    write(path, header, T * 1e6, X)
    assert check(path, X).units == ["mil"]


def test_a_step_beside_the_units(path):
    write(path, "X,CH3,Start,Increment\nSequence,Volt,-1.2e-02,2.0e-04\n", range(N), X)
    assert check(path, X, names=["CH3"]).units == ["Volt"]


def test_names_far_above_the_data(path):
    notes = "".join(f"amplifier {c}1,amplifier {c}2\n" for c in "abcdefgh")
    write(path, f"x,y\ng,bar\ndt = 0.2 ms,dt = 0.2 ms\n{notes}", X, Y)
    assert check(path, X, Y, names=["x", "y"]).units == ["g", "bar"]


@pytest.mark.parametrize(
    ("header", "columns"),
    [("", (X, Y, T)), ("", (T + 7, X, T + 7, Y)), ("X1,Y1,X2,Y2\n", (T, X, T, Y))],
)
@pytest.mark.filterwarnings("ignore:.*'X1' rises evenly")
def test_a_time_is_not_a_channel_wherever_it_stands(path, header, columns):
    write(path, header, *columns)
    check(path, X, Y, fs=FS if header else None)
    savemat(path, {"data": np.column_stack(columns)}, appendmat=False)
    check(path, X, Y)


def test_a_time_vector_without_a_telling_name(path):
    savemat(path, {"ch1": T, "ch2": X}, appendmat=False)
    check(path, X, names=["ch2"])
    check(path, T, X, fs=FS, layout={"time": []})
    savemat(path, {"abscissa": T, "x": X}, appendmat=False)
    with pytest.warns(ReaderWarning, match="'abscissa' rises evenly"):
        check(path, X)


def test_a_ramp_of_the_load_is_a_channel(path):
    load = np.linspace(0, 60, N)
    write(path, "t,x,MW\n", T, X, load)
    check(path, X, load)
    savemat(path, {"x": X, "MW": load, "fs": FS}, appendmat=False)
    check(path, X, load)


def test_a_waveform_beside_a_sparse_matrix(path):
    sparse = scipy.sparse.csc_matrix(np.eye(N))
    parts = {"data": sparse.data, "ir": sparse.indices, "jc": sparse.indptr}
    with h5py.File(path, "w") as file:
        file["x"] = X
        file.create_group("K").attrs["MATLAB_sparse"] = N
        file["K"].update(parts)
        file.create_group("M").update(data=Y, indices=parts["ir"], indptr=parts["jc"])
    check(path, X, names=["x"], fs=FS)
    scipy.sparse.save_npz(path, sparse)
    with pytest.raises(ReaderError, match=r"no waveform.*sparse"):
        read_waveform(f"{path}.npz", FS)


def test_netcdf_dimensions_missing_values_and_scales(path):
    counts = np.r_[-999, X[1:] * 1000].round().astype("i2")
    with h5py.File(path, "w") as file:
        file["n"], file["sample"], file["x"] = np.zeros(N), np.arange(N), counts
        file["n"].make_scale(
            "This is a netCDF dimension but not a netCDF variable. 120"
        )
        file["sample"].make_scale("sample")
        file["x"].attrs.update(missing_value=-999, scale=1e-3, offset=2.0, fs=FS)
    with pytest.warns(ReaderWarning, match="1 in 'x'"):
        check(path, np.r_[np.nan, X[1:] + 2], names=["x"])


def test_counts_with_a_gain_are_pointed_out(path):
    with h5py.File(path, "w") as file:
        file["x"] = (X * 100).astype("i2")
        file["x"].attrs["gain"] = 0.01
    with pytest.warns(ReaderWarning, match=r"raw counts.*'gain'"):
        read_waveform(path, FS)


START = np.datetime64("2024-05-17T08:30:15", "us")


def write_segments(path, *segments):
    with nptdms.TdmsWriter(str(path)) as writer:
        for seconds, fs in segments:
            start = START + np.timedelta64(round(seconds * 1e6), "us")
            about = {"wf_increment": 1 / fs, "wf_start_time": start}
            group = nptdms.GroupObject("g", {"Unit": "A"})
            writer.write_segment(
                [group, nptdms.ChannelObject("g", "x", X.copy(), about)]
            )


@pytest.mark.parametrize("second_start", [0, N / FS, N / FS + 0.004])
def test_tdms_segments_that_follow_on(path, second_start):
    write_segments(path, (0, FS), (second_start, FS))
    waveform = check(path, np.r_[X, X])
    assert (waveform.start, waveform.units) == (pd.Timestamp(START, tz="UTC"), [""])


@pytest.mark.parametrize(
    ("second", "reason"),
    [((10, FS), "sample 121.*gap of 9.98 s"), ((0, 100), "from 5000 Hz to 100 Hz")],
)
def test_tdms_segments_that_do_not(path, second, reason):
    write_segments(path, (0, FS), second)
    with pytest.raises(MissingRateError, match=reason):
        read_waveform(path)
    with pytest.warns(ReaderWarning, match=reason):
        check(path, np.r_[X, X], fs=FS)


def test_a_tdms_segment_whose_last_chunk_is_short(path, capfd):
    write_segments(path, (0, FS))
    content = bytearray(path.read_bytes() + Y[:50].tobytes())
    content[12:20] = struct.pack("<Q", len(content) - 28)
    path.write_bytes(content)
    check(path, np.r_[X, Y[:50]])
    assert not capfd.readouterr().err


def test_an_unknown_tdms_scale_is_refused_with_logs_off(path):
    about = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Reciprocal"}
    with nptdms.TdmsWriter(str(path)) as writer:
        writer.write_segment([nptdms.ChannelObject("g", "x", X.copy(), about)])
    logging.disable(logging.CRITICAL)
    try:
        with pytest.raises(ReaderError, match="'Reciprocal'"):
            read_waveform(path, FS)
    finally:
        logging.disable(logging.NOTSET)


@pytest.mark.parametrize("stated", [0, 60])
def test_a_wav_whose_size_is_stale(path, stated):
    counts = (X * 4096).astype("i2")
    wavfile.write(path, FS, counts)
    content = bytearray(path.read_bytes())
    path.write_bytes(content + b"LIST\x04\0\0\0INFO")
    check(path, counts / 2**15)
    content[4:8], content[40:44] = (
        struct.pack("<I", 36 + stated),
        struct.pack("<I", stated),
    )
    path.write_bytes(content)
    with pytest.warns(ReaderWarning, match="All of them were read"):
        check(path, counts / 2**15)


@pytest.mark.parametrize("label", ["rev", "deg", "rpm", "ms"])
def test_the_abscissa_of_a_universal_file(path, label):
    pytest.importorskip("pyuff")
    axis = "{:10d}    0    0    0 {:20} {:20}".format
    node = f"{'NONE':10}{1:10d}{1:4d}"
    lines = ["    -1", "    58", "x", *["NONE"] * 4]
    lines += [f"{1:5d}{0:10d}{0:5d}{0:10d} {node} {node}"]
    lines += [f"{2:10d}{N:10d}{1:10d}{0:13.5e}{0.2:13.5e}{0:13.5e}"]
    lines += [axis(0, "NONE", unit) for unit in (label, "g", "NONE", "NONE")]
    lines += ["".join(f"{x:13.5e}" for x in row) for row in X.reshape(-1, 6)]
    path.write_text("\n".join([*lines, "    -1\n"]))
    if label != "ms":
        with pytest.raises(MissingRateError, match=f"against '{label}', not time"):
            read_waveform(path)
    check(path, X, fs=None if label == "ms" else FS)


COUNTS, TRIP = (X * 1000).round().astype(int), (T > 0.01).astype(int)


def comtrade_parts(form):
    lines = [
        "Lower dam,relay,1999",
        "2,1A,1D",
        "1,Ia,a,,kA,0.002,0.5,0,-9999,9999,1,1,P",
    ]
    lines += ["1,Trip,,,0", "50", "1", f"{FS},{N}", *["17/05/2024,08:30:15.000000"] * 2]
    rows = list(zip(range(1, N + 1), range(0, 200 * N, 200), COUNTS, TRIP, strict=True))
    data = "".join("{},{},{},{}\r\n".format(*row) for row in rows).encode()
    if form == "BINARY":
        data = b"".join(struct.pack("<IIhH", *row) for row in rows)
    return "\r\n".join([*lines, form, "1", ""]).encode(), data


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
def test_comtrade(tmp_path, form):
    pytest.importorskip("comtrade")
    configuration, data = comtrade_parts(form)
    cfg, dat = tmp_path / "trip.CFG", tmp_path / "trip.DAT"
    cfg.write_bytes(configuration)
    dat.write_bytes(data)
    waveform = check(cfg, 0.002 * COUNTS + 0.5, TRIP, names=["Ia", "Trip"])
    assert (waveform.units, waveform.start) == (["kA", ""], pd.Timestamp(START))
    assert [file.name.upper() for file in find_files([tmp_path])] == ["TRIP.CFG"]
    with pytest.raises(ReaderError, match="unscaled counts of a COMTRADE record"):
        read_waveform(dat, FS)

    heading = f"--- file type: DAT {form}: {len(data)} ---\r\n".encode()
    combined = b"--- file type: CFG ---\r\n" + configuration + heading + data
    (tmp_path / "one.cff").write_bytes(combined)
    check(tmp_path / "one.cff", 0.002 * COUNTS + 0.5, TRIP)

    dat.write_bytes(data[: len(data) // 2 // 12 * 12])
    with pytest.raises(ReaderError, match="truncated"):
        read_waveform(cfg)


@pytest.mark.parametrize(
    ("start", "reason"),
    [
        (b"MDF     4.10", "ASAM MDF.*Export it as MAT"),
        (b"CDF\x01", "classic netCDF"),
        (b'"TOB1","Dam"\n', "Campbell.*TOA5"),
        (b"\x07\x01", "binary format that is not known.*Export it as CSV"),
    ],
)
def test_a_format_that_is_not_read_is_named(path, start, reason):
    path.write_bytes(start + bytes(9) + X.tobytes())
    with pytest.raises(ReaderError, match=reason):
        read_waveform(path)


@pytest.mark.parametrize("error", [KeyError, ValueError, OSError])
def test_a_fault_of_ours_is_not_called_a_corrupt_file(path, monkeypatch, error):
    def fail(*_):
        raise error("a fault")

    savemat(path, {"x": X, "fs": FS}, appendmat=False)
    monkeypatch.setattr("skhydro.io._waveforms._arrays.tree_channels", fail)
    with pytest.raises(error, match="a fault") as caught:
        read_waveform(path)
    assert type(caught.value) is error
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(ReaderError, match="truncated or corrupt"):
        read_waveform(path)


def test_unnamed_seconds_may_start_late_but_other_ramps_stay(path):
    write(path, "", X, T + 2)
    check(path, X, fs=FS)
    write(path, "", X, 1000 * T + 2)
    check(path, X, 1000 * T + 2, fs=FS)


def test_a_labview_graph_has_a_time_for_each_plot(path):
    write(path, "Time - Plot 0,a,Time - Plot 1,b\n", T, X, T, Y)
    check(path, X, Y, names=["a", "b"])


def test_an_empty_column_of_seconds_is_not_a_channel(path):
    write(path, "X(S),CH1(V),tInc = 2e-04\n", [""] * N, X)
    with pytest.warns(ReaderWarning, match="left out"):
        check(path, X)


@pytest.mark.parametrize(
    "line", ["Fréquence d'échantillonnage: 5 kHz", "Abtastintervall: 200 µs"]
)
def test_a_rate_may_be_stated_in_another_language(path, line):
    write(path, f"{line}\na,b\n", X, Y)
    check(path, X, Y)
