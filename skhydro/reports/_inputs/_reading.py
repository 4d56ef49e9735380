"""The readers as the commands call them: on many files, and with typed names."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from skhydro.cli._messages import enter_stage, progress, with_flags
from skhydro.io import Waveform, read_waveform
from skhydro.io._common._paths import find_files, short_names

T = TypeVar("T")


def read_each(
    paths: Sequence[Path], read: Callable[[Path], T], left_out: list[str]
) -> dict[str, T]:
    """Read the files, by their short names. A folder may hold files of other kinds."""
    files, results, refusals = find_files(paths), {}, []
    names = dict(zip(files, short_names(list(files)), strict=True))
    for path in progress(files, "Files"):
        try:
            results[names[path]] = read(path)
        except (ValueError, OSError) as error:
            if files[path]:
                raise
            refusals.append(error)
    if not results:
        # The commonest reason is that of the recordings, not of a note beside them.
        reasons = [str(error).partition(": ")[2] for error in refusals]
        raise refusals[reasons.index(max(reasons, key=reasons.count))]
    left_out += [with_flags(error) for error in refusals]
    enter_stage("Analysing")
    return results


def read_channels(
    path: Path, channels: Sequence[str] | None, **reading: Any
) -> Waveform:
    """Read channels by name, or by position where no name fits."""
    try:
        return read_waveform(path, channels=channels, **reading)
    except ValueError:
        if not any(name.isdecimal() for name in channels or ()):
            raise
    chosen = [int(name) if name.isdecimal() else name for name in channels or ()]
    return read_waveform(path, channels=chosen, **reading)


def read_load(path: Path, channel: str, **reading: Any) -> Waveform:
    """Read the load, which may have a rate of its own."""
    try:
        return read_channels(path, [channel], **reading)
    except ValueError:
        if reading.get("fs") is None:
            raise
    return read_channels(path, [channel], **reading | {"fs": None})
