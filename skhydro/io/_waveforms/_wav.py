"""WAV files, through soundfile, which can read part of a 24-bit file."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from skhydro._utils._optional import import_extra
from skhydro._utils._typing import FloatArray
from skhydro.exceptions import ReaderError
from skhydro.io._common import _limits
from skhydro.io._common._request import Request
from skhydro.io._waveforms._channels import Channel, Contents
from skhydro.io._waveforms._rate import Rate
from skhydro.io._waveforms._start import start_from_text

# What a recorder writes for the size while it does not know it yet.
_UNKNOWN_SIZES = (0x7FFFFFFF, 0xFFFFFFFF)
# A Broadcast WAV has its date and time this far into its "bext" chunk.
_BEXT_DATE = 320


class _MendedFile(io.FileIO):
    """A file that shows other bytes at some places, and stays as it is on disk."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.patches: dict[int, bytes] = {}

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        for place, patch in self.patches.items():
            for i, byte in enumerate(patch, place - start):
                if 0 <= i < count:
                    memoryview(buffer)[i] = byte
        return count


@contextmanager
def open_wav(request: Request) -> Iterator[Contents]:
    """Offer the channels, with whole numbers scaled so that full scale is 1."""
    soundfile = import_extra("soundfile", "io", "Reading WAV")
    with _MendedFile(request.path) as file:
        began = _check_chunks(file, request)
        file.seek(0)
        with soundfile.SoundFile(file if file.patches else request.path) as sound:

            def read(columns: list[int]) -> Iterator[FloatArray]:
                size = _limits.PIECE // sound.channels
                while len(piece := sound.read(size, always_2d=True)):
                    yield piece[:, columns]

            rate = Rate(float(sound.samplerate))
            yield Contents(
                [
                    Channel(f"ch{i}", sound.frames, read, i, rate, began=began)
                    for i in range(sound.channels)
                ]
            )


def _check_chunks(file: _MendedFile, request: Request) -> pd.Timestamp | None:
    """Check the stated size of the samples, and return the time of the first, if any.

    The library reads a short file, or one whose size is stale, without a word.
    """
    total = request.path.stat().st_size
    order = ">" if file.read(4) == b"RIFX" else "<"
    place, began, large = 12, None, None
    while place + 8 <= total:
        file.seek(place)
        name, size = struct.unpack(f"{order}4sI", file.read(8))
        place += 8
        if name == b"ds64" and len(sizes := file.read(16)) == 16:
            large = (place + 8, struct.unpack("<2Q", sizes)[1])
        elif name == b"bext":
            text = file.read(_BEXT_DATE + 18)[_BEXT_DATE:].decode("latin-1")
            began = start_from_text(f"{text[:10]} {re.sub('[-_. ]', ':', text[10:])}")
        elif name == b"data":
            where, size = large or (place - 4, size)
            found = total - place
            if size > found and size not in _UNKNOWN_SIZES:
                raise ReaderError(
                    f"The file is truncated: it has {found / size:.1%} of its samples. "
                    "Copy it again."
                )
            if size < found and not _is_chunk(file, place + size, order, total):
                code = "<Q" if large else f"{order}I"
                file.patches[where] = struct.pack(
                    code, found if large else min(found, 2**32 - 1)
                )
                request.notes.append(
                    f"The header counts only {size / found:.0%} of the samples, as "
                    "when a recorder is stopped early. All of them were read."
                )
                break
        place += size + size % 2
    return began


def _is_chunk(file: _MendedFile, place: int, order: str, total: int) -> bool:
    """Tell whether what follows the samples is padding, a tag or a further chunk."""
    file.seek(place)
    start = file.read(9)
    if len(start) < 9 or start.startswith((b"ID3", b"TAG")):
        return True
    # An odd size is followed by a byte of padding, which some programs leave out.
    heads = (struct.unpack(f"{order}4sI", head) for head in (start[:8], start[1:]))
    return any(
        re.fullmatch(rb"[A-Za-z_][\w ]{3}", name) and place + size <= total
        for name, size in heads
    )
