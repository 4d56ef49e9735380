"""Fit a model's baseline and threshold again, on a ramp that may have bad blocks."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import as_table, check_blocks
from skhydro.exceptions import SensorWarning
from skhydro.monitoring._judge import BlockJudge
from skhydro.monitoring._model import Geometry
from skhydro.monitoring._streams._stream import Stream, check_samples
from skhydro.waveform import make_blocks
from skhydro.waveform._quality import (
    STATUS_NAMES,
    Status,
    check_sensor_range,
    find_faults,
)

RECORD_COLUMNS = [
    "block",
    "time",
    "old_threshold",
    "new_threshold",
    "threshold_change",
    "baseline_shift",
    "total_intensity",
]
_MOST_BAD = 0.1
# A baseline needs 30 rows to describe the machine, and a ramp has other loads too.
_FEWEST_BLOCKS = 30


def refit_on_ramp(
    judge: BlockJudge,
    ramp: ArrayLike,
    y: ArrayLike | None,
    stream: Stream,
    geometry: Geometry,
    sensor_range: ArrayLike | None,
) -> Pipeline:
    """Return the judge's model, fitted again on the ramp's sound blocks."""
    blocks = _cut_ramp(ramp, stream, geometry)
    if len(blocks) < _FEWEST_BLOCKS:
        raise ValueError(
            f"The ramp has {len(blocks)} blocks, too few to learn a baseline from. "
            f"Record at least {_FEWEST_BLOCKS}, and better 100."
        )
    if y is not None and np.shape(y)[:1] != (len(blocks),):
        raise ValueError(
            f"y has shape {np.shape(y)}, but the ramp has {len(blocks)} blocks. Give a "
            "label per block."
        )
    rails = check_sensor_range(sensor_range, blocks.shape[1])
    status, channel = find_faults(blocks, geometry.used_channels, rails)
    if judge.checks_sensors:
        # New gains and cables are what a ramp is recorded for. These two never are.
        _, faults, culprit = judge.front[0].measure(blocks, rails)
        for code in (Status.HUM, Status.STANDSTILL):
            found = faults == STATUS_NAMES[code]
            status[found], channel[found] = code, culprit[found]
    sound = status == Status.HEALTHY
    if sound.all():
        return judge.refit(blocks, y)

    first = int(np.argmin(sound))
    where = f" on channel {channel[first]}" if channel[first] >= 0 else ""
    problem = (
        f"{(~sound).sum()} of the ramp's {len(blocks)} blocks are spoiled (block "
        f"{first}: {STATUS_NAMES[status[first]]}{where})"
    )
    # Leaving blocks out would shift a baseline that is given by position.
    by_position = not isinstance(getattr(judge.scorer, "baseline", ""), str)
    if by_position or (~sound).mean() > _MOST_BAD:
        raise ValueError(f"{problem}. Repair the sensor, and record the ramp again.")
    warnings.warn(f"{problem}, and are left out.", SensorWarning, stacklevel=3)
    return judge.refit(blocks[sound], None if y is None else np.asarray(y)[sound])


def _cut_ramp(ramp: ArrayLike, stream: Stream, geometry: Geometry) -> FloatArray:
    shape = np.shape(ramp)
    if len(shape) == 3 or (geometry.n_channels, *shape[1:]) == (1, geometry.n_times):
        blocks = check_blocks(as_table(ramp))
        expected = (geometry.n_channels or blocks.shape[1], geometry.n_times)
        if blocks.shape[1:] != expected:
            raise ValueError(
                f"The ramp's blocks have (n_channels, n_times) = {blocks.shape[1:]}, "
                f"but the model's have {expected}. Pass the recording itself."
            )
    else:
        samples = check_samples(stream, ramp, geometry)
        blocks = make_blocks(samples, geometry.fs, geometry.duration)
    return blocks.astype(np.float64, copy=False)
