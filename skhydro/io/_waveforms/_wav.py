"""WAV files, through soundfile, which can read part of a 24-bit file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from skhydro._utils._optional import import_extra
from skhydro._utils._typing import FloatArray
from skhydro.exceptions import ReaderError
from skhydro.io._common import _limits
from skhydro.io._common._request import Request
from skhydro.io._waveforms._channels import Channel, Contents
from skhydro.io._waveforms._rate import Rate

# What a recorder writes for the size while it does not know it yet.
_UNKNOWN_SIZES = (0x7FFFFFFF, 0xFFFFFFFF)


@contextmanager
def open_wav(request: Request) -> Iterator[Contents]:
    """Offer the channels, with whole numbers scaled so that full scale is 1."""
    soundfile = import_extra("soundfile", "io", "Reading WAV")
    with soundfile.SoundFile(request.path) as sound:
        _check_complete(sound.extra_info)

        def read(columns: list[int]) -> Iterator[FloatArray]:
            while len(
                piece := sound.read(_limits.PIECE // sound.channels, always_2d=True)
            ):
                yield piece[:, columns]

        rate = Rate(float(sound.samplerate))
        yield Contents(
            [
                Channel(f"ch{i}", sound.frames, read, i, rate)
                for i in range(sound.channels)
            ]
        )


def _check_complete(log: str) -> None:
    """Refuse a short file, which the library reads and mentions only in its log."""
    riff = r"data : (?P<stated>\d+) \(should be (?P<found>\d+)\)"
    rf64 = r"frame count (?P<found>\d+) does not match .* of (?P<stated>\d+)"
    if sizes := re.search(riff, log) or re.search(rf64, log):
        found, stated = int(sizes["found"]), int(sizes["stated"])
        if found < stated and stated not in _UNKNOWN_SIZES:
            raise ReaderError(
                f"The file is truncated: it has {found / stated:.1%} of its samples. "
                "Copy it again."
            )
