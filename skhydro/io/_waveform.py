"""Read a recording from a file, whole or in pieces."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from pathlib import Path

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._wording import enumeration, quote
from skhydro.io._common._formats import find_format
from skhydro.io._common._layout import GivenLayout, Layout, in_order, load_layout
from skhydro.io._common._limits import check_values
from skhydro.io._common._request import Request
from skhydro.io._common._tables import TABLES
from skhydro.io._waveforms._arrays import open_mat, open_npy, open_npz
from skhydro.io._waveforms._channels import (
    Channel,
    Contents,
    Selection,
    choose,
    read_pieces,
)
from skhydro.io._waveforms._comtrade import open_comtrade
from skhydro.io._waveforms._hdf5 import open_hdf5
from skhydro.io._waveforms._lvm import open_lvm
from skhydro.io._waveforms._rate import settle_rate
from skhydro.io._waveforms._start import later
from skhydro.io._waveforms._table_channels import table_channels
from skhydro.io._waveforms._tdms import open_tdms
from skhydro.io._waveforms._uff import open_uff
from skhydro.io._waveforms._wav import open_wav

_OPENERS: dict[str, Callable[[Request], AbstractContextManager[Contents]]] = {
    "WAV": open_wav,
    "TDMS": open_tdms,
    "UFF": open_uff,
    "LVM": open_lvm,
    "COMTRADE": open_comtrade,
    "MAT": open_mat,
    "MAT v7.3": partial(open_hdf5, matlab=True),
    "HDF5": open_hdf5,
    "NPY": open_npy,
    "NPZ": open_npz,
}


@dataclass(frozen=True, eq=False)
class Waveform:
    """A recording, or a piece of one.

    Attributes
    ----------
    signal : ndarray of shape (n_samples, n_channels)
        The samples, as float64.
    fs : float
        Sampling rate in Hz.
    channels : list of str
        The name of each channel: "ch0", "ch1", ... if the file has none.
    units : list of str
        The unit of each channel, or "" if the file does not state it.
    start : Timestamp or None
        The clock time of the first sample, if the file states it without ambiguity. It
        is in UTC if the file gives its zone, as TDMS does, and otherwise has no zone.
    layout : dict or None
        How the file was read. Any part of it can be corrected and passed back to
        `read_waveform`. It is None for a recording that did not come from a file.
    """

    signal: FloatArray
    fs: float
    channels: list[str]
    units: list[str]
    start: pd.Timestamp | None = None
    layout: Layout | None = None


def read_waveform(
    path: str | os.PathLike[str],
    fs: float | None = None,
    channels: Selection = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    layout: GivenLayout = None,
) -> Waveform:
    r"""Read a recording from a file.

    The format is told from the content: delimited text, WAV, TDMS, UFF 58 and 58b, LVM,
    COMTRADE, MAT, HDF5, NPY, NPZ, XLSX, XLS or Parquet. Nothing is ever unpickled.

    Parameters
    ----------
    path : str or path-like
        The file.
    fs : float, default=None
        Sampling rate in Hz, for a file that neither states it nor has a time column.
        If the file gives a rate too, the two must agree.
    channels : str, int or list of them, default=None
        The channels to read, by name or by position from 0, in the order wanted. A time
        column is not a channel. None reads all.
    decimal : {".", ","}, default=None
        The decimal mark of text, if its numbers do not show it.
    encoding : str, default=None
        The code page of text that is not Unicode, such as "cp1250".
    sheet : str or int, default=None
        The sheet of a workbook that has several tables.
    layout : dict, str or path-like, default=None
        Corrections to how the file is read: some or all parts of `Waveform.layout`, as
        a dict, as JSON text or in a JSON file. The other arguments take precedence.

    Returns
    -------
    Waveform
        With `signal` of shape (n_samples, n_channels), `fs`, `channels`, `units`,
        `start` and `layout`.

    Raises
    ------
    ValueError
        If the file is corrupt, too large or ambiguous, holds no waveform, has channels
        at different rates or uneven times, or gives no rate or another than `fs`.

    Warns
    -----
    ReaderWarning
        If samples are missing, or uneven times are read as even because `fs` is given.

    See Also
    --------
    iter_waveform : The same in pieces, for files larger than memory.
    inspect_file : Show how a file is read, with its first rows.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skhydro.io import read_waveform
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.txt")
    ...     _ = path.write_text("Time;Guide\nms;g\n0,0;0,1\n0,5;0,3\n1,0;-0,2\n")
    ...     waveform = read_waveform(path)
    >>> waveform.fs, waveform.channels, waveform.units, waveform.signal.shape
    (2000.0, ['Guide'], ['g'], (3, 1))
    """
    check_fs(fs)
    request = Request(
        Path(path), encoding, decimal, sheet, False, fs, load_layout(layout)
    )
    with _open(request, channels) as (chosen, rate):
        length = chosen[0].length
        check_values(length * len(chosen), "Read it in pieces with iter_waveform.")
        (signal,) = read_pieces(chosen, length)
    _note_missing(_count_missing(signal), chosen, request)
    request.warn()
    return _waveform(signal, rate, chosen, request)


def iter_waveform(
    path: str | os.PathLike[str],
    fs: float | None = None,
    channels: Selection = None,
    *,
    chunk_size: int = 1_000_000,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    layout: GivenLayout = None,
) -> Iterator[Waveform]:
    """Read a recording in consecutive pieces, which make up `read_waveform`'s signal.

    Memory does not grow with the length of delimited text, WAV, TDMS, HDF5, MAT v7.3 or
    NPY files. The other formats are read whole and then cut. The file is opened when
    the first piece is asked for, and a time column is checked to its end before that
    piece is given.

    Parameters
    ----------
    path, fs, channels
        As in `read_waveform`.
    chunk_size : int, default=1_000_000
        Samples of each channel in a piece. The last piece may have fewer.
    decimal, encoding, sheet, layout
        As in `read_waveform`.

    Returns
    -------
    iterator of Waveform
        The pieces, in time order.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> from skhydro.io import iter_waveform
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.npy")
    ...     np.save(path, np.zeros((2500, 2)))
    ...     [p.signal.shape for p in iter_waveform(path, fs=1000, chunk_size=1000)]
    [(1000, 2), (1000, 2), (500, 2)]
    """
    check_fs(fs)
    if not isinstance(chunk_size, Integral) or chunk_size < 1:
        raise ValueError(
            f"chunk_size= must be a whole number from 1, got {chunk_size!r}."
        )
    request = Request(
        Path(path), encoding, decimal, sheet, True, fs, load_layout(layout)
    )
    return iter_pieces(request, channels, int(chunk_size))


def iter_pieces(request: Request, channels: Selection, size: int) -> Iterator[Waveform]:
    """Yield a recording's pieces, and leave the layout so far in the request."""
    with _open(request, channels) as (chosen, rate):
        request.warn()
        missing = np.zeros(len(chosen), dtype=np.intp)
        for number, signal in enumerate(read_pieces(chosen, size)):
            missing += _count_missing(signal)
            yield _waveform(signal, rate, chosen, request, number * size)
    _note_missing(missing, chosen, request)
    request.warn()


@contextmanager
def _open(
    request: Request, channels: Selection
) -> Iterator[tuple[list[Channel], float]]:
    request.found["kind"] = "waveform"
    with request.refusals():
        kind = find_format(request)
        source: AbstractContextManager[Contents]
        if kind in TABLES:
            source = nullcontext(table_channels(TABLES[kind](request), request))
        else:
            source = _OPENERS[kind](request)
        with source as contents:
            chosen = choose(contents, channels, request)
            # Each rate is checked, and that of the first channel is recorded last.
            rates = [settle_rate(channel.rate, request) for channel in chosen[::-1]]
            yield chosen, rates[-1]


def check_fs(fs: float | None) -> None:
    """Raise unless `fs` is None or a rate."""
    if fs is not None and not (isinstance(fs, Real) and 0 < fs < np.inf):
        raise ValueError(f"fs= must be a positive rate in Hz, got {fs!r}.")


def _waveform(
    signal: FloatArray,
    fs: float,
    channels: list[Channel],
    request: Request,
    n_before: int = 0,
) -> Waveform:
    began = next((c.began for c in channels if c.began is not None), None)
    names, units = [c.name for c in channels], [c.unit for c in channels]
    return Waveform(
        signal, fs, names, units, later(began, n_before / fs), in_order(request.found)
    )


def _count_missing(signal: FloatArray) -> IntArray:
    finite = np.isfinite(signal)
    return np.zeros(signal.shape[1], np.intp) if finite.all() else (~finite).sum(axis=0)


def _note_missing(counts: IntArray, channels: list[Channel], request: Request) -> None:
    pairs = zip(counts, channels, strict=True)
    if found := [f"{count} in {quote(c.name)}" for count, c in pairs if count]:
        request.notes.append(f"Samples are missing or infinite: {enumeration(found)}.")
