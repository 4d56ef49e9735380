"""TDMS files, through npTDMS."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skhydro._utils._optional import import_extra
from skhydro._utils._wording import amount, quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._request import Request
from skhydro.io._waveforms._channels import Contents
from skhydro.io._waveforms._rate import Rate
from skhydro.io._waveforms._tree import Tree, Variable
from skhydro.io._waveforms._variables import tree_channels

_LOGGERS = (
    "nptdms.reader",
    "nptdms.tdms_segment",
    "nptdms.base_segment",
    "nptdms.scaling",
    "nptdms.types",
)
_SCALE_TYPE = re.compile(r"NI_Scale\[\d+\]_Scale_Type")
# A start time may come from Windows' clock, which ticks every 15.6 ms, and which drifts
# against the sample clock by up to about 100 parts in a million.
_CLOCK_TICK, _CLOCK_DRIFT = 0.016, 1e-4


class _Statement(NamedTuple):
    """The value that a segment gives a property, after so many samples."""

    n_before: int
    value: Any


@contextmanager
def open_tdms(request: Request) -> Iterator[Contents]:
    """Offer the channels of every group, scaled as the file says."""
    nptdms = import_extra("nptdms", "io", "Reading TDMS")
    # Given a file and not a name, npTDMS ignores an index file, which may be stale.
    with request.path.open("rb") as file, _without_logs():
        timing = _read_timing(nptdms, file)
        file.seek(0)
        source = nptdms.TdmsFile.open(file)
        tree, doubts = Tree(), {}
        tree.set((), _shared(source.properties))
        for group in source.groups():
            tree.set((group.name,), _shared(group.properties))
            for channel in group.channels():
                path = (group.name, channel.name)
                scopes = (channel.properties, group.properties, source.properties)
                steps, starts = (
                    timing.get((channel.path, key), [])
                    for key in ("wf_increment", "wf_start_time")
                )
                _add_channel(
                    tree, path, channel, starts, _unknown_scale(nptdms, scopes)
                )
                doubts["/".join(path)] = _check_segments(steps, starts)
        contents = tree_channels(tree, request)
        for found in contents.channels:
            if found.began is not None and found.began.tz is None:
                found.began = found.began.tz_localize("UTC")
            found.rate = doubts.get(found.path) or found.rate
        yield contents


@contextmanager
def _without_logs() -> Iterator[None]:
    """Keep npTDMS from printing what this module checks and words for itself."""

    def drop(record: logging.LogRecord) -> bool:
        return record.levelno != logging.WARNING

    for name in _LOGGERS:
        logging.getLogger(name).addFilter(drop)
    try:
        yield
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(drop)


def _read_timing(
    nptdms: ModuleType, file: IO[bytes]
) -> dict[tuple[str, str], list[_Statement]]:
    """Return each new step and start time of each channel, and refuse a short file.

    npTDMS keeps only the last value of a property, and has no public way to the others.
    """
    timing: dict[tuple[str, str], list[_Statement]] = {}

    class Reader(nptdms.reader.TdmsReader):  # type: ignore[name-defined]
        end, is_incomplete = 0, False

        def _update_object_metadata(self, segment: Any, *rest: Any) -> None:
            self.end, self.is_incomplete = (
                segment.next_segment_pos,
                segment.segment_incomplete,
            )
            known = self.object_metadata
            paths = (item.path for item in segment.ordered_objects)
            self.counts = {
                path: known[path].num_values for path in paths if path in known
            }
            super()._update_object_metadata(segment, *rest)

        def _update_object_properties(self, properties: Any, *rest: Any) -> None:
            for path, pairs in (properties or {}).items():
                for key, value in pairs:
                    if key in ("wf_increment", "wf_start_time"):
                        value = (
                            value.as_datetime64()
                            if hasattr(value, "as_datetime64")
                            else value
                        )
                        stated = timing.setdefault((path, key), [])
                        if not stated or stated[-1].value != value:
                            stated.append(_Statement(self.counts.get(path, 0), value))

    reader = Reader(file)
    reader.read_metadata()
    if reader.is_incomplete or reader.end != file.seek(0, 2):
        raise ReaderError(
            "The file is truncated: its last segment is incomplete. Copy it again "
            "once the logger has closed it."
        )
    # A value that was replaced before any sample was written never applied.
    return {
        key: list({s.n_before: s for s in found}.values())
        for key, found in timing.items()
    }


def _check_segments(steps: list[_Statement], starts: list[_Statement]) -> Rate | None:
    """Return a rate with a doubt, if the segments are not one even recording."""
    steps = [s for s in steps if isinstance(s.value, float | int) and s.value > 0]
    starts = [s for s in starts if isinstance(s.value, np.datetime64)]
    if not steps:
        return None
    step = steps[0].value
    for other in steps[1:]:
        if abs(other.value / step - 1) > _CLOCK_DRIFT:
            doubt = (
                f"The rate changes from {1 / step:.7g} Hz to {1 / other.value:.7g} Hz "
                f"in the segment that starts at sample {other.n_before + 1}."
            )
            return Rate(np.nan, doubt=doubt, irregular=True)
    for start in starts[1:]:
        expected = (start.n_before - starts[0].n_before) * step
        gap = (start.value - starts[0].value) / np.timedelta64(1, "s") - expected
        if abs(gap) > max(step, _CLOCK_TICK) + _CLOCK_DRIFT * expected:
            doubt = (
                f"The segment that starts at sample {start.n_before + 1} does not "
                f"follow on: there is {'a gap' if gap > 0 else 'an overlap'} of "
                f"{amount(abs(gap), 's')}."
            )
            return Rate(1 / step, doubt=doubt, irregular=True)
    return None


def _shared(properties: dict[str, Any]) -> dict[str, Any]:
    """Return the properties of a group or a file, whose "Unit" is the machine."""
    return {key: value for key, value in properties.items() if key.lower() != "unit"}


def _unknown_scale(nptdms: ModuleType, scopes: tuple[dict[str, Any], ...]) -> str:
    """Return the kind of a scale that npTDMS would leave out, or ""."""
    for scope in scopes:
        kinds = [str(value) for key, value in scope.items() if _SCALE_TYPE.match(key)]
        is_scaled = scope.get("NI_Scaling_Status") == "scaled"
        if kinds and not is_scaled and scope.get("NI_Number_Of_Scales") != 0:
            return "" if nptdms.scaling.get_scaling(scope, {}, {}) else ", ".join(kinds)
    return ""


def _add_channel(
    tree: Tree,
    path: tuple[str, str],
    channel: Any,
    starts: list[_Statement],
    unknown_scale: str,
) -> None:
    properties = dict(channel.properties)
    if unknown_scale:
        raise ReaderError(
            f"{quote(channel.name)} has a scale of the kind {quote(unknown_scale)}, "
            "which cannot be applied. Export the scaled values."
        )
    if not len(channel) or channel.dtype.kind not in "biufM":
        tree.skip(path, f"{len(channel)} values of type {channel.dtype}")
        return
    start = None
    if starts and isinstance(began := starts[0].value, np.datetime64):
        offset = properties.get("wf_start_offset", 0.0)
        if isinstance(offset, float | int) and abs(offset) < 1e9:
            began += np.timedelta64(round(offset * 1e6), "us")
        properties["wf_start_time"] = began
        start = float((began - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    tree.set(path, properties)
    block = partial(_read_chunks, channel)
    tree.variables.append(Variable(path, len(channel), 1, channel.dtype, block, start))


def _read_chunks(channel: Any, columns: list[int]) -> Iterator[NDArray[Any]]:
    for chunk in channel.data_chunks():
        if len(chunk):
            yield chunk[:][:, np.newaxis]
