"""The finished parts of a long job, so that it can resume after an interruption."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skhydro.io._storage._atomic import atomic_path

_SAMPLED_BYTES = 2**16


class Part(NamedTuple):
    """What was computed from one file: columns, and plain values about them."""

    arrays: list[NDArray[Any]]
    notes: dict[str, Any]


def stamp_file(path: Path) -> str:
    """Return a text that changes when the file does, without reading all of it.

    A copy can keep size and modification time. The change time gives it away, and on
    Windows, which has none, the first and last bytes.
    """
    status = path.stat()
    times = f"{status.st_mtime_ns} {status.st_ctime_ns}"
    return f"{status.st_size} {times} {digest_ends(path)}"


def digest_ends(path: Path) -> str:
    """Return a digest of a file's first and last bytes."""
    with path.open("rb") as file:
        digest = hashlib.sha256(file.read(_SAMPLED_BYTES))
        file.seek(max(0, file.seek(0, os.SEEK_END) - _SAMPLED_BYTES))
        digest.update(file.read(_SAMPLED_BYTES))
    return digest.hexdigest()


class Checkpoints(NamedTuple):
    """A folder with a part for each file that the job with this key has finished."""

    folder: Path
    key: str

    def load(self, source: Path, stamp: str) -> Part | None:
        """Return the stored part, unless it is absent, damaged or of an older file."""
        try:
            with (
                self._path(source).open("rb") as file,
                np.load(file, allow_pickle=False) as stored,
            ):
                header, *arrays = (stored[f"arr_{i}"] for i in range(len(stored)))
            stored_stamp, notes = json.loads(header.item())
        # Damage shows as an error of zipfile, numpy or json, and costs only the time
        # to compute the part again.
        except Exception:
            return None
        return Part(arrays, notes) if stored_stamp == stamp else None

    def save(self, source: Path, stamp: str, part: Part) -> None:
        """Store a part in one step."""
        header = np.array(json.dumps([stamp, part.notes]))
        with atomic_path(self._path(source)) as temporary:
            np.savez(temporary, header, *part.arrays)

    def _path(self, source: Path) -> Path:
        name = hashlib.sha256(self.key.encode() + os.fsencode(source)).hexdigest()
        return self.folder / f"{name[:32]}.npz"
