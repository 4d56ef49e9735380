"""Find recordings, read them as a model needs them, and note what goes wrong."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from skhydro._typing import FloatArray
from skhydro.exceptions import SkhydroWarning
from skhydro.io import Waveform, iter_waveform
from skhydro.monitoring._model import Geometry

# Files that lie beside recordings, or become recordings once they are renamed.
_NOT_RECORDINGS = (".tdms_index", ".skops", ".lock", ".tmp", ".part", ".partial", "~")
_PIECE_SAMPLES = 2**17
_thread = threading.local()


class Piece(NamedTuple):
    """Consecutive samples of a model's channels, and of the load if it is asked for."""

    signal: FloatArray
    load: FloatArray | None
    channels: list[str]


def list_recordings(folder: Path, pattern: str = "*") -> list[Path]:
    """Return the matching files that are not hidden or unfinished, in natural order."""
    if not pattern or Path(pattern).anchor or ".." in Path(pattern).parts:
        raise ValueError(
            f"The pattern {pattern!r} must lie within the folder, as '*.wav' does."
        )
    # glob takes a folder that it may not read for an empty one.
    next(folder.iterdir(), None)
    paths = [
        path
        for path in folder.glob(pattern)
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and not path.name.lower().endswith(_NOT_RECORDINGS)
        and path.is_file()
    ]
    return sorted(paths, key=lambda path: natural_order(path.as_posix()))


def natural_order(name: str) -> tuple[list[Any], str]:
    """Return a key that sorts "run2" before "run10"."""
    parts = re.split(r"(\d+)", name)
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name


def iter_pieces(
    path: Path, geometry: Geometry, channels: list[Any] | None, load: str | None = None
) -> Iterator[Piece]:
    """Yield a file's `channels`; if those are None, the ones that the model names."""
    names = channels or geometry.channel_names
    wanted = [*names, load] if names and load else names
    try:
        waveforms = _open(path, geometry.fs, wanted)
    except ValueError:
        if channels or not names:
            raise
        # Where one side has no names, the order is all there is to go by.
        waveforms = _open(path, geometry.fs, None)
        found = [name for name in waveforms[0].channels if name != load]
        if not (_are_default(names) or _are_default(found)):
            raise
        wanted = None

    first, others = waveforms
    if load and not wanted and load not in first.channels:
        raise ValueError(f"The load {load!r} is not among its {first.channels}.")
    column = -1 if wanted or not load else first.channels.index(load)
    kept = list(range(len(first.channels)))
    if load:
        del kept[column]
    found = [first.channels[i] for i in kept]
    if geometry.n_channels not in (None, len(found)):
        raise ValueError(
            f"It has the channels {found}, but the model takes {geometry.n_channels}. "
            "Name the channels to use."
        )
    for waveform in chain([first], others):
        if load:
            yield Piece(waveform.signal[:, kept], waveform.signal[:, column], found)
        else:
            yield Piece(waveform.signal, None, found)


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


@contextmanager
def record_warnings(path: Path) -> Iterator[list[tuple[str, str]]]:
    """Collect the class and the text of this thread's warnings about a file.

    A worker process would print them where nobody looks.
    """
    caught: list[tuple[str, str]] = []
    _thread.caught = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", SkhydroWarning)
            warnings.showwarning = _keep_warning
            yield caught
    finally:
        raised, _thread.caught = _thread.caught, []
    caught += dict.fromkeys(
        (type(warning).__name__, str(warning).removeprefix(f"{path}: "))
        for warning in raised
    )


def _keep_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    getattr(_thread, "caught", []).append(message)


def _open(
    path: Path, fs: float, channels: list[Any] | None
) -> tuple[Waveform, Iterator[Waveform]]:
    """Return the first piece, on which the reader raises its errors, and the others."""
    pieces = iter_waveform(path, fs, channels, chunk_size=_PIECE_SAMPLES)
    return next(pieces), pieces


def _are_default(names: list[str]) -> bool:
    return names == [f"ch{i}" for i in range(len(names))]
