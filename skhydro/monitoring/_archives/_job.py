"""The work on one file of an archive, which may run in another process."""

from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._warnings import collect_warnings
from skhydro.io._storage._checkpoints import Checkpoints, Part, stamp_file
from skhydro.monitoring._archives._columns import compute_columns
from skhydro.monitoring._judge import BlockJudge
from skhydro.monitoring._model import Geometry, without_frames
from skhydro.monitoring._recordings import (
    Reading,
    check_length,
    describe_error,
    describe_warnings,
    iter_pieces,
)
from skhydro.monitoring._streams._stream import iter_batches, new_stream
from skhydro.waveform._quality import Status, find_faults, list_faults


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
    stream, n_samples, n_blocks = new_stream(), 0, 0
    judge = BlockJudge(without_frames(job.steps)) if job.is_cavitation else None
    batches: list[dict[str, NDArray[Any]]] = []
    faults: Counter[str] = Counter()
    for piece in iter_pieces(path, job.geometry, job.reading):
        n_samples += len(piece.signal)
        names = job.geometry.channel_names or piece.channels
        for batch in iter_batches(stream, piece.signal, job.geometry):
            columns, status, channel = _measure(job, judge, batch.blocks, n_blocks)
            batches += [columns] if columns else []
            faults += list_faults(status, channel, dict(enumerate(names)))
            n_blocks += len(batch.blocks)
    check_length(n_samples, job.geometry)

    names = list(batches[0]) if batches else []
    spoiled = [("SensorWarning", f"Blocks with {why} have no score.") for why in faults]
    return Part(
        [np.concatenate([batch[name] for batch in batches]) for name in names],
        {
            "n_blocks": n_blocks,
            "columns": names[1:],
            "channels": piece.channels,
            "units": piece.units,
            "warnings": spoiled,
        },
    )


def _measure(
    job: Job, judge: BlockJudge | None, blocks: FloatArray, first: int
) -> tuple[dict[str, NDArray[Any]], IntArray, IntArray]:
    """Return columns for the blocks, and each one's status and channel at fault.

    A cavitation pipeline gives the fields of `Verdicts`. Any other gives the numbers
    of the sound blocks, and then its output for those.
    """
    used = job.geometry.used_channels
    if judge:
        verdicts = judge.read(blocks, used)
        return verdicts._asdict(), verdicts.status, verdicts.bad_channel
    status, channel = find_faults(blocks, used)
    (sound,) = np.nonzero(status == Status.HEALTHY)
    if not len(sound):
        return {}, status, channel
    columns = {"": first + sound, **compute_columns(job.steps, blocks[sound])}
    return columns, status, channel
