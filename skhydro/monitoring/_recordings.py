"""Find recordings, read them as a model needs them, and note what goes wrong."""

import errno
import fnmatch
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from skhydro._utils._typing import FloatArray
from skhydro.exceptions import RateMismatchError
from skhydro.io import Waveform
from skhydro.io._common._paths import natural_order
from skhydro.io._sources import open_source
from skhydro.monitoring._model import Geometry

# Files that lie beside recordings, or become recordings once they are renamed.
_NOT_RECORDINGS = (".tdms_index", ".skops", ".lock", ".tmp", ".part", ".partial", "~")


class Piece(NamedTuple):
    """Consecutive samples of a model's channels, and of the load if it is asked for."""

    signal: FloatArray
    load: FloatArray | None
    channels: list[str]
    units: list[str]
    # The clock time of the first sample, if the file states it.
    start: Any = None


class Reading(NamedTuple):
    """How to read the files. The last four are arguments of `iter_waveform`."""

    channels: list[Any] | None = None
    load_channel: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    layout: Any = None


def list_recordings(folder: Path, pattern: str = "*") -> list[Path]:
    """Return the matching files that are not hidden or unfinished, in natural order."""
    names = sorted(dict(scan_folder(folder, pattern)), key=natural_order)
    return [folder / name for name in names]


def scan_folder(folder: Path, pattern: str) -> Iterator[tuple[str, os.stat_result]]:
    """Yield each such file's name within the folder, with its size and times."""
    if not pattern or Path(pattern).anchor or ".." in Path(pattern).parts:
        raise ValueError(
            f"The pattern {pattern!r} must lie within the folder, as '*.wav' does."
        )
    # This also raises for a folder that may not be read, which glob takes for empty.
    names = os.listdir(folder)
    if pattern == Path(pattern).name and "**" not in pattern:
        # Making a Path of each of ten thousand files takes longer than scoring one.
        names = names if pattern == "*" else fnmatch.filter(names, pattern)
    else:
        names = [path.relative_to(folder).as_posix() for path in folder.glob(pattern)]
    prefix = os.path.join(folder, "")
    for name in names:
        if "/." in f"/{name}" or name.lower().endswith(_NOT_RECORDINGS):
            continue
        if name.lower().endswith(".dat") and _is_comtrade_half(prefix + name):
            continue
        try:
            status = os.stat(prefix + name)
        except OSError as error:
            # The file has just been moved away, or is a link that leads nowhere.
            if error.errno not in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
                raise
        else:
            if stat.S_ISREG(status.st_mode):
                yield name, status


def iter_pieces(path: Path, geometry: Geometry, reading: Reading) -> Iterator[Piece]:
    """Yield the channels asked for; if none are, those that the model names."""
    names, load = reading.channels or geometry.channel_names, reading.load_channel
    wanted = [*names, load] if names and load else names
    try:
        first, pieces = _open(path, geometry.fs, wanted, reading)
    except ValueError:
        if reading.channels or not names:
            raise
        # Where one side has no names, the order is all there is to go by.
        first, pieces = _open(path, geometry.fs, None, reading)
        found = [name for name in first.channels if name != load]
        if not (_are_default(names) or _are_default(found)):
            if set(names) <= set(found):
                raise
            raise ValueError(
                f"It has the channels {found}, but the model takes {names}. Choose "
                "those that stand for them with channels=."
            ) from None
        wanted = None

    kept = list(range(len(first.channels)))
    if load and not wanted and load not in first.channels:
        raise ValueError(f"The load {load!r} is not among its {first.channels}.")
    column = kept.pop(-1 if wanted else first.channels.index(load)) if load else None
    found, units = [first.channels[i] for i in kept], [first.units[i] for i in kept]
    if geometry.n_channels not in (None, len(found)):
        raise ValueError(
            f"It has the channels {found}, but the model takes {geometry.n_channels}. "
            "Choose them with channels=."
        )
    for signal, start in ((piece.signal, piece.start) for piece in pieces):
        if column is None:
            yield Piece(signal, None, found, units, start)
        else:
            yield Piece(signal[:, kept], signal[:, column], found, units, start)


def check_length(n_samples: int, geometry: Geometry) -> None:
    """Raise for a recording that gives no block."""
    if n_samples < geometry.n_times:
        raise ValueError(
            f"Its {n_samples} samples are fewer than one block of {geometry.n_times}."
        )


def describe_error(error: Exception, path: Path) -> str:
    """Return the reason why a file failed, on one line and without its path."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}."
    text = " ".join(str(error).removeprefix(f"{path}: ").split())
    is_explained = isinstance(error, ValueError | ImportError)
    return text if is_explained else f"{type(error).__name__}: {text}"


def describe_warnings(caught: list[Warning], path: Path) -> list[tuple[str, str]]:
    """Return the class and the text of each warning about a file, without its path."""
    return [(type(w).__name__, str(w).removeprefix(f"{path}: ")) for w in caught]


def _open(
    path: Path, fs: float, channels: list[Any] | None, reading: Reading
) -> tuple[Waveform, Iterator[Waveform]]:
    """Return the first piece, on which the reader raises its errors, and all pieces."""
    options = {
        name: getattr(reading, name)
        for name in ("decimal", "encoding", "sheet", "layout")
    }
    try:
        return open_source(path, channels, fs, **options)
    except RateMismatchError as error:
        # The reader would advise leaving out an fs that the user did not give.
        raise ValueError(
            f"It is sampled at {error.rate:.7g} Hz, but the model takes {fs:g} Hz."
        ) from None


def _is_comtrade_half(path: str) -> bool:
    """Say whether these are the samples of a recording that is read by its CFG file."""
    return any(os.path.exists(path[:-3] + suffix) for suffix in ("cfg", "CFG"))


def _are_default(names: list[str]) -> bool:
    return names == [f"ch{i}" for i in range(len(names))]
