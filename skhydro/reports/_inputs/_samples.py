"""Samples kept on disk while a report is made, so that memory does not limit it."""

import shutil
import tempfile
import uuid
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skhydro._utils._typing import FloatArray
from skhydro.io import Waveform


class ScratchFolder:
    """A temporary folder that is deleted when nothing refers to it any more."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="skhydro-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class Samples:
    """One recording, which is read once and can then be visited in any order.

    A report needs several passes over its recordings, and parsing a file again costs
    far more than reading back its samples.

    Parameters
    ----------
    pieces : iterable of Waveform
        The recording, in consecutive pieces.
    folder : Path or None
        Where to keep the pieces. With None they stay in memory.

    Attributes
    ----------
    header : Waveform
        What the reader said about the recording, without the samples.
    lowest, highest : ndarray of shape (n_channels,)
        Each channel's extremes, leaving out missing samples.
    """

    def __init__(self, pieces: Iterable[Waveform], folder: Path | None) -> None:
        self._pieces: list[Path | NDArray[Any]] = []
        self._edges = [0]
        self.lowest: Any = np.nan
        self.highest: Any = np.nan
        for piece in pieces:
            if not self._pieces:
                self.header = _without_samples(piece)
            self._add(piece.signal.T, folder)

    def __len__(self) -> int:
        return self._edges[-1]

    def __iter__(self) -> Iterator[tuple[int, NDArray[Any]]]:
        """Yield each piece's first sample number, and its samples by channel."""
        return zip(self._edges, map(_load, self._pieces), strict=False)

    def read(self, start: int, stop: int, channels: list[int]) -> FloatArray:
        """Return these samples, with the shape (n_channels, n_samples)."""
        found = np.empty((len(channels), stop - start))
        first = int(np.searchsorted(self._edges, start, "right")) - 1
        for n in range(first, int(np.searchsorted(self._edges, stop))):
            edge, piece = self._edges[n], _load(self._pieces[n])
            low, high = max(start, edge), min(stop, self._edges[n + 1])
            for row, channel in zip(found, channels, strict=True):
                row[low - start : high - start] = piece[
                    channel, low - edge : high - edge
                ]
        return found

    def _add(self, samples: NDArray[Any], folder: Path | None) -> None:
        self._edges.append(len(self) + samples.shape[1])
        if folder is None:
            self._pieces.append(samples)
        else:
            samples = _narrowed(samples)
            self._pieces.append(_save(samples, folder))
        if samples.size:
            self.lowest = np.fmin(self.lowest, np.fmin.reduce(samples, axis=1))
            self.highest = np.fmax(self.highest, np.fmax.reduce(samples, axis=1))


def _without_samples(piece: Waveform) -> Waveform:
    return replace(piece, signal=np.empty((0, len(piece.channels))))


def _narrowed(samples: NDArray[Any]) -> NDArray[Any]:
    """Return the samples in half the space if that changes none of them."""
    with np.errstate(over="ignore"):
        narrow = samples.astype(np.float32, order="C")
    return narrow if (narrow == samples).all() else np.ascontiguousarray(samples)


def _save(samples: NDArray[Any], folder: Path) -> Path:
    path = folder / f"{uuid.uuid4().hex}.npy"
    try:
        np.save(path, samples)
    except OSError as error:
        raise ScratchSpaceError(
            f"There is no room in {folder.parent} to hold the samples while they are "
            "analysed. Set the environment variable TMPDIR to a folder on a larger "
            "disk, or give fewer files."
        ) from error
    return path


def _load(piece: Path | NDArray[Any]) -> NDArray[Any]:
    return np.load(piece, mmap_mode="r") if isinstance(piece, Path) else piece


class ScratchSpaceError(OSError):
    """The temporary folder cannot take the samples. No file is at fault."""
