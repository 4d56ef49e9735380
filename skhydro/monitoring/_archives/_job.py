"""The work on one file of an archive, which may run in another process."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skhydro._utils._typing import FloatArray
from skhydro._utils._warnings import collect_warnings
from skhydro.io._storage._checkpoints import Checkpoints, Part, stamp_file
from skhydro.monitoring._archives._columns import compute_columns
from skhydro.monitoring._gauge import Gauge
from skhydro.monitoring._model import Geometry, without_frames
from skhydro.monitoring._recordings import (
    Reading,
    check_length,
    describe_error,
    describe_warnings,
    iter_pieces,
)
from skhydro.monitoring._streams._stream import iter_batches, new_stream
from skhydro.waveform._quality import Status, find_faults


class Job(NamedTuple):
    """All that a worker needs besides the file.

    As a tuple it travels with each task. joblib would hand a large object to Dask to
    keep on one worker, and it would be lost with that worker.
    """

    steps: list[Any]
    is_cavitation: bool
    geometry: Geometry
    reading: Reading
    checkpoints: Checkpoints | None


def run_job(job: Job, path: Path) -> Part | str:
    """Return a file's part of the table, or why it has none."""
    try:
        stamp = stamp_file(path)
        if job.checkpoints and (part := job.checkpoints.load(path, stamp)):
            return part
        with collect_warnings() as caught:
            part = _compute(job, path)
    # Readers of damaged files raise errors of every kind.
    except Exception as error:
        return describe_error(error, path)
    part.notes["warnings"] += describe_warnings(caught, path)
    if job.checkpoints:
        try:
            # The stamp is from before the reading, so a file that changed meanwhile
            # will be read again.
            job.checkpoints.save(path, stamp, part)
        except OSError as error:
            message = f"The checkpoint could not be written ({error.strerror})."
            part.notes["warnings"].append(("SkhydroWarning", message))
    return part


def _compute(job: Job, path: Path) -> Part:
    stream, n_samples, n_blocks, n_scored = new_stream(), 0, 0, 0
    batches: list[dict[str, NDArray[Any]]] = []
    for piece in iter_pieces(path, job.geometry, job.reading):
        n_samples += len(piece.signal)
        for batch in iter_batches(stream, piece.signal, job.geometry):
            columns, n_sound = _measure(job, batch.blocks, n_blocks)
            batches += [columns] if columns else []
            n_blocks, n_scored = n_blocks + len(batch.blocks), n_scored + n_sound
    check_length(n_samples, job.geometry)

    names = list(batches[0]) if batches else []
    spoiled = (
        "SensorWarning",
        "Blocks with missing samples, or a flat or clipped channel, have no score.",
    )
    return Part(
        [np.concatenate([batch[name] for batch in batches]) for name in names],
        {
            "n_blocks": n_blocks,
            "columns": names[1:],
            "channels": piece.channels,
            "units": piece.units,
            "warnings": [spoiled] if n_scored < n_blocks else [],
        },
    )


def _measure(
    job: Job, blocks: FloatArray, first: int
) -> tuple[dict[str, NDArray[Any]], int]:
    """Return columns for the blocks, and how many of them have a score.

    A cavitation pipeline gives the fields of `Readings`. Any other gives the numbers
    of the sound blocks, and then its output for those.
    """
    used = job.geometry.used_channels
    if job.is_cavitation:
        readings = Gauge(without_frames(job.steps)).read(blocks, used)
        return readings._asdict(), int(np.count_nonzero(readings.label))
    (sound,) = np.nonzero(find_faults(blocks, used)[0] == Status.HEALTHY)
    if not len(sound):
        return {}, 0
    return {"": first + sound, **compute_columns(job.steps, blocks[sound])}, len(sound)
