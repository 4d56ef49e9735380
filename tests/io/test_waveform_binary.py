"""Waveforms in binary formats, written by each format's own library."""

import pickle
import tracemalloc
import warnings
import wave

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from skhydro.exceptions import ReaderWarning
from skhydro.io import iter_waveform, read_waveform
from skhydro.io._common import _limits

h5py = pytest.importorskip("h5py")
nptdms = pytest.importorskip("nptdms")
pyuff = pytest.importorskip("pyuff")
soundfile = pytest.importorskip("soundfile")

# Every format holds these exactly.
SIGNAL = np.random.default_rng(0).integers(-15, 16, (500, 2)) / 16
X, Y = SIGNAL.T
FS = 2560
TIME = np.arange(500) / FS


def write_wav24(path, signal):
    counts = (signal * 2**23).astype("<i4")
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 3, FS, 0, "NONE", ""))
        file.writeframes(counts.view("u1").reshape(-1, 4)[:, :3].tobytes())


def write_tdms(path, signal, **properties):
    properties = {"wf_increment": 1 / FS, "unit_string": "g", **properties}
    with nptdms.TdmsWriter(path) as writer:
        for part in np.array_split(signal, max(3, len(signal) // 5000)):
            pairs = zip("xy", part.T.copy(), strict=True)
            writer.write_segment(
                [nptdms.ChannelObject("run", *pair, properties) for pair in pairs]
            )


def write_uff(path, signal, binary=0):
    for name, values in zip("xy", signal.T, strict=True):
        record = pyuff.prepare_58(
            binary=binary,
            id1=name,
            func_type=1,
            rsp_node=1,
            rsp_dir=1,
            ref_node=0,
            ref_dir=0,
            data=values,
            x=TIME,
            abscissa_spacing=1,
            abscissa_spec_data_type=17,
            ordinate_spec_data_type=12,
            orddenom_spec_data_type=0,
            ordinate_axis_units_lab="g",
        )
        with warnings.catch_warnings():
            # pyuff leaves a binary file for the collector to close.
            warnings.simplefilter("ignore", ResourceWarning)
            file = pyuff.UFF(str(path))
            (getattr(file, "write_datasets", None) or file.write_sets)(record, "add")


def write_hdf5(path, signal):
    with h5py.File(path, "w") as file:
        file.attrs["sampling_rate"] = FS
        file["run/data"] = signal
        file["run/data"].attrs.update(units="g", channel_names=["x", "y"])


def write_mat73(path, signal):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, kind, value in [
            ("run/x", "double", signal[:, :1].T),
            ("run/y", "double", signal[:, 1:].T),
            ("run/Fs", "double", [[FS]]),
            ("run/unit", "char", np.array([[ord("g")]], "u2")),
            ("note", "char", np.full((500, 1), 65, "u2")),
        ]:
            file[name] = value
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_mat(path, signal, **options):
    run = {"x": signal[:, 0], "y": signal[:, 1], "unit": "g", "gains": [1, 2]}
    savemat(path, {"test": {"SampleRate": FS, "run": run}}, appendmat=False, **options)


def write_npy(path, array, save=np.save, **arrays):
    with path.open("wb") as file:
        save(file, array, **arrays)


def write_text(path, signal):
    table = np.column_stack([np.arange(len(signal)) / FS, signal])
    np.savetxt(path, table, "%.6f")


NAMED, UNNAMED = (["x", "y"], ["g", "g"]), (["ch0", "ch1"], ["", ""])
WRITERS = {
    "wav 16": (lambda p, s: wavfile.write(p, FS, (s * 2**15).astype("i2")), UNNAMED),
    "wav 24": (write_wav24, UNNAMED),
    "wav float": (lambda p, s: wavfile.write(p, FS, s.astype("f4")), UNNAMED),
    "wavex": (lambda p, s: soundfile.write(p, s, FS, "PCM_24", None, "WAVEX"), UNNAMED),
    "rf64": (lambda p, s: soundfile.write(p, s, FS, "PCM_24", None, "RF64"), UNNAMED),
    "tdms": (write_tdms, NAMED),
    "uff": (write_uff, NAMED),
    "uff binary": (lambda p, s: write_uff(p, s, binary=1), NAMED),
    "hdf5": (write_hdf5, NAMED),
    "mat": (write_mat, NAMED),
    "mat packed": (lambda p, s: write_mat(p, s, do_compression=True), NAMED),
    "mat 7.3": (write_mat73, NAMED),
    "npy": (lambda p, s: write_npy(p, np.c_[np.arange(len(s)) / FS, s]), UNNAMED),
    "npz": (
        lambda p, s: write_npy(p, s, np.savez, fs=FS, names=["x", "y"], units="g"),
        NAMED,
    ),
    "text": (write_text, UNNAMED),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.BIN"


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_is_read_whole_and_in_pieces(path, kind):
    write, labels = WRITERS[kind]
    write(path, SIGNAL)
    waveform = read_waveform(str(path))
    assert (waveform.fs, waveform.channels, waveform.units) == (FS, *labels)
    np.testing.assert_array_equal(waveform.signal, SIGNAL, strict=True)
    pieces = [p.signal for p in iter_waveform(path, FS, [1, 0], chunk_size=120)]
    assert list(map(len, pieces)) == [120] * 4 + [20]
    np.testing.assert_array_equal(np.vstack(pieces), SIGNAL[:, ::-1])
    with pytest.raises(ValueError, match="fs=2500 contradicts"):
        read_waveform(path, 2500)


@pytest.mark.parametrize("share", [0.03, 0.4, 0.9, 0.998])
@pytest.mark.parametrize("kind", WRITERS)
def test_a_truncated_file_gives_one_line(path, kind, share, capfd):
    WRITERS[kind][0](path, SIGNAL)
    content = path.read_bytes()
    cut = content[: int(share * len(content))]
    path.write_bytes(cut.rpartition(b"\n")[0][:-3] if kind == "text" else cut)
    with pytest.raises(ValueError, match=r"^.*run\.BIN: The file is truncated.*$"):
        read_waveform(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("kind", ["wav 24", "tdms", "hdf5", "mat 7.3", "npy", "text"])
def test_memory_does_not_grow_with_the_file(tmp_path, kind, monkeypatch):
    monkeypatch.setattr(_limits, "PIECE", 10_000)
    monkeypatch.setattr("skhydro.io._common._encoding._BLOCK", 10_000)
    peaks = []
    for repeats in (100, 400):
        path = tmp_path / str(repeats)
        WRITERS[kind][0](path, np.tile(SIGNAL, (repeats, 1)))
        tracemalloc.start()
        length = sum(len(p.signal) for p in iter_waveform(path, chunk_size=5000))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert length == 500 * repeats
    assert peaks[1] - peaks[0] < 300 * SIGNAL.nbytes / 4


def test_an_abandoned_iterator_closes_its_file(path):
    write_hdf5(path, SIGNAL)
    pieces = iter_waveform(path, chunk_size=10)
    next(pieces)
    del pieces
    h5py.File(path, "w").close()


def test_wrong_arguments_are_refused_before_the_first_piece(path):
    with pytest.raises(FileNotFoundError):
        iter_waveform(path)
    with pytest.raises(ValueError, match="chunk_size="):
        iter_waveform(path, chunk_size=0)


@pytest.mark.parametrize(
    "array",
    [
        SIGNAL,
        SIGNAL.T,
        np.asfortranarray(SIGNAL, ">f4"),
        SIGNAL[np.newaxis],
        np.rec.fromarrays([X, Y], names="x,y"),
    ],
)
def test_an_array_has_time_along_its_longer_side(path, array):
    write_npy(path, array)
    with pytest.raises(ValueError, match="fs="):
        read_waveform(path)
    np.testing.assert_array_equal(read_waveform(path, FS).signal, SIGNAL)


@pytest.mark.parametrize(
    ("array", "found"),
    [(X + 1j, "complex128"), (np.ones((4, 2, 9)), r"\(4, 2, 9\)"), (X[:0], r"\(0,\)")],
)
def test_an_array_that_is_no_waveform_is_described(path, array, found):
    write_npy(path, array)
    with pytest.raises(ValueError, match=f"no waveform.*{found}"):
        read_waveform(path, FS)


class Marker:
    """Makes a folder if it is unpickled."""

    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return self.folder.mkdir, ()


def test_nothing_is_unpickled(path):
    folder = path.with_name("unpickled")
    array = np.array([Marker(folder)] * 3)
    for save in (np.save, np.savez, lambda file, array: pickle.dump(array, file)):
        write_npy(path, array, save)
        with pytest.raises(ValueError, match="pickle"):
            read_waveform(path, FS)
    assert not folder.exists()


@pytest.mark.parametrize(
    "timing",
    [
        {"t": TIME},
        {"time_ms": 1000 * TIME},
        {"Time": (300 + TIME).astype("f4")},
        {"when": np.datetime64("2024", "ns") + np.arange(500) * 390_625},
        {"dt": np.float32(1 / FS)},
        {"SampleRate_kHz": 2.56},
        {"fs": FS, "freq": np.arange(251.0), "psd": np.ones(251)},
    ],
)
def test_the_rate_beside_an_array(path, timing):
    write_npy(path, X, np.savez, **timing)
    waveform = read_waveform(path)
    assert (waveform.fs, waveform.channels) == (FS, ["arr_0"])


def test_the_unit_of_a_stated_rate(path):
    with h5py.File(path, "w") as file:
        file["a/x"] = file["b/y"] = file["c/z"] = np.sin(np.arange(500))
        file["a"].attrs.update(sample_rate=25.6, sample_rate_unit="kHz")
        file.create_dataset("b/fs", data=25.6).attrs["units"] = np.bytes_("kHz")
        file["c"].attrs.update(dt=1e6 / 25_600, dtUnits="us")
    assert [read_waveform(path, channels=c).fs for c in "xyz"] == [25_600] * 3


def test_matlab_days_are_not_seconds(tmp_path):
    steps = np.arange(500)
    np.savez(tmp_path / "a.npz", x=np.sin(steps), time=739_326.5 + steps / 8.64e7)
    with pytest.raises(ValueError, match=r"days.*fs="):
        read_waveform(tmp_path / "a.npz")


def test_a_gap_in_a_time_vector(path):
    write_npy(path, X, np.savez, t=TIME + (TIME > 0.1))
    with pytest.raises(ValueError, match="not evenly spaced"):
        read_waveform(path)


def test_rates_side_by_side_go_by_name(path):
    savemat(path, {"acc": X, "mic": Y, "fs_acc": FS, "fs_mic": 100}, appendmat=False)
    with pytest.raises(ValueError, match=r"'acc'.*2560 Hz.*'mic'.*100 Hz.*channels="):
        read_waveform(path)
    assert read_waveform(path, channels="mic").fs == 100


def test_struct_arrays_and_cells(path):
    runs = np.array([(X, FS), (Y, 100)], [("x", object), ("fs", object)])
    cell = np.array([X[:300], "text"], dtype=object)
    savemat(path, {"run": runs, "cell": cell}, appendmat=False)
    waveform = read_waveform(path, channels="run(2).x")
    assert (waveform.fs, waveform.signal[:, 0].tolist()) == (100, Y.tolist())
    assert len(read_waveform(path, FS, "cell{1}").signal) == 300


def test_struct_arrays_in_version_7_3(path):
    write_mat73(path, SIGNAL)
    with h5py.File(path, "r+") as file:
        for field, values in {"x": ([X], [Y]), "fs": ([[FS]], [[100]])}.items():
            items = [
                file.create_dataset(f"#refs#/{field}{i}", data=value).ref
                for i, value in enumerate(values)
            ]
            file.create_dataset(f"test/{field}", data=items, dtype=h5py.ref_dtype)
    waveform = read_waveform(path, channels="test(2).x")
    assert (waveform.fs, waveform.signal[:, 0].tolist()) == (100, Y.tolist())


def test_hdf5_scales_and_fields_and_no_other_files(path):
    other = path.with_name("other.h5")
    write_hdf5(other, SIGNAL)
    with h5py.File(path, "w") as file:
        file["counts"] = np.r_[-99, X[1:] * 16].astype("i2")
        file["counts"].attrs.update(scale_factor=1 / 16, _FillValue=-99, fs=FS)
        file["table"] = np.rec.fromarrays([TIME, Y], names="time,y")
        file["linked"] = h5py.ExternalLink(other, "run/data")
        file["loop"] = file
    with pytest.warns(ReaderWarning, match="1 in 'counts'"):
        waveform = read_waveform(path)
    assert (waveform.fs, waveform.channels) == (FS, ["counts", "y"])
    np.testing.assert_array_equal(waveform.signal[1:], SIGNAL[1:])


def test_a_recording_too_large_to_hold_is_refused_but_can_be_iterated(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (10**11,), "f4", chunks=(1000,))
    with pytest.raises(ValueError, match=r"limit.*iter_waveform"):
        read_waveform(path, FS)
    assert next(iter_waveform(path, FS, chunk_size=5)).signal.shape == (5, 1)


@pytest.mark.parametrize(
    ("properties", "reason"),
    [({"wf_increment": 1.0}, "fs="), ({"wf_xunit_string": "Hz"}, "a spectrum")],
)
def test_a_tdms_step_that_is_no_rate(path, properties, reason):
    write_tdms(path, SIGNAL, **properties)
    with pytest.raises(ValueError, match=reason):
        read_waveform(path)


def test_tdms_groups_that_start_apart(path):
    with nptdms.TdmsWriter(path) as writer:
        for day in ("2024-03-01", "2024-03-02"):
            about = {"wf_increment": 1 / FS, "wf_start_time": np.datetime64(day, "us")}
            writer.write_segment([nptdms.ChannelObject(day, "x", X.copy(), about)])
    with pytest.warns(ReaderWarning, match="86400 s apart"):
        assert read_waveform(path).channels == ["2024-03-01/x", "2024-03-02/x"]
