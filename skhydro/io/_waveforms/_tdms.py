"""TDMS files, through npTDMS."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skhydro._utils._optional import import_extra
from skhydro.exceptions import ReaderError
from skhydro.io._common._request import Request
from skhydro.io._waveforms._channels import Contents
from skhydro.io._waveforms._variables import Tree, Variable, tree_channels

_LOGGERS = ("nptdms.reader", "nptdms.tdms_segment", "nptdms.scaling")


@contextmanager
def open_tdms(request: Request) -> Iterator[Contents]:
    """Offer the channels of every group, scaled as the file says."""
    nptdms = import_extra("nptdms", "io", "Reading TDMS")
    # Given a file and not a name, npTDMS ignores an index file, which may be stale.
    with request.path.open("rb") as file:
        with _complaints_as_errors():
            source = nptdms.TdmsFile.open(file)
            tree = Tree()
            tree.set((), source.properties)
            for group in source.groups():
                tree.set((group.name,), group.properties)
                for channel in group.channels():
                    _add_channel(tree, (group.name, channel.name), channel)
        if source.file_status.incomplete_final_segment:
            raise ReaderError(
                "The file is truncated: its last segment is incomplete. Copy it again "
                "once the logger has closed it."
            )
        contents = tree_channels(tree)
        for found in contents.channels:
            if found.began is not None and found.began.tz is None:
                found.began = found.began.tz_localize("UTC")
        yield contents


@contextmanager
def _complaints_as_errors() -> Iterator[None]:
    """Stop where npTDMS would log a warning and go on with short or unscaled data."""

    def refuse(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            raise ValueError(record.getMessage())
        return True

    for name in _LOGGERS:
        logging.getLogger(name).addFilter(refuse)
    try:
        yield
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(refuse)


def _add_channel(tree: Tree, path: tuple[str, str], channel: Any) -> None:
    properties = channel.properties
    if not len(channel) or channel.dtype.kind not in "biufM":
        tree.skip(path, f"{len(channel)} values of type {channel.dtype}")
        return
    tree.set(path, properties)
    start = None
    if isinstance(began := properties.get("wf_start_time"), np.datetime64):
        start = float((began - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
        start += float(properties.get("wf_start_offset", 0.0))
    block = partial(_read_chunks, channel)
    tree.variables.append(Variable(path, len(channel), 1, channel.dtype, block, start))


def _read_chunks(channel: Any, columns: list[int]) -> Iterator[NDArray[Any]]:
    for chunk in channel.data_chunks():
        if len(chunk):
            yield chunk[:][:, np.newaxis]
