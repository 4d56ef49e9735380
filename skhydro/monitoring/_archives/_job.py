"""The work on one file of an archive, which may run in another process."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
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
from skhydro.waveform._quality import Status, find_faults, list_faults

# A batch takes 16 MB, and is large enough to hide the fixed cost of a model's call.
_BATCH_VALUES = 2**21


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
    judge = BlockJudge(without_frames(job.steps)) if job.is_cavitation else None
    pieces = iter_pieces(path, job.geometry, job.reading)
    first = next(pieces)
    channels = dict(enumerate(job.geometry.channel_names or first.channels))
    signals = (piece.signal for piece in chain([first], pieces))
    batches: list[dict[str, NDArray[Any]]] = []
    faults: Counter[str] = Counter()
    n_blocks = 0
    for blocks in _iter_blocks(signals, len(first.channels), job.geometry):
        columns, status, channel = _measure(job, judge, blocks, n_blocks)
        batches += [columns] if columns else []
        faults += list_faults(status, channel, channels)
        n_blocks += len(blocks)

    names = list(batches[0]) if batches else []
    spoiled = [("SensorWarning", f"Blocks with {why} have no score.") for why in faults]
    return Part(
        [np.concatenate([batch[name] for batch in batches]) for name in names],
        {
            "n_blocks": n_blocks,
            "columns": names[1:],
            "channels": first.channels,
            "units": first.units,
            "warnings": spoiled,
        },
    )


def _iter_blocks(
    signals: Iterable[FloatArray], n_channels: int, geometry: Geometry
) -> Iterator[FloatArray]:
    """Yield the whole blocks of consecutive pieces, in a buffer that is reused."""
    n_times = geometry.n_times
    n_blocks = max(_BATCH_VALUES // (n_channels * n_times), 1)
    # Channel by channel, so that the samples of a block lie side by side.
    buffer = np.empty((n_channels, n_blocks * n_times))
    blocks = buffer.reshape(n_channels, n_blocks, n_times).swapaxes(0, 1)
    n_filled = n_samples = 0
    for signal in signals:
        n_samples += len(signal)
        while len(signal):
            part, signal = np.split(signal, [buffer.shape[1] - n_filled])
            buffer[:, n_filled : n_filled + len(part)] = part.T
            n_filled = (n_filled + len(part)) % buffer.shape[1]
            if not n_filled:
                yield blocks
    check_length(n_samples, geometry)
    if n_filled >= n_times:
        yield blocks[: n_filled // n_times]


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
