"""Cut samples into blocks, and give each sound block its features."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.monitoring._model import Geometry
from skhydro.monitoring._streams._stream import Batch, Stream, iter_batches, open_gap
from skhydro.waveform._quality import Status, check_sensor_range, find_faults

# What `FeatureStream.update` returns before the features.
OWN_COLUMNS = ["time", "load", "temperature", "fault", "bad_channel"]


@dataclass
class FeatureStream:
    """The steps before a detector, fed as a `CavitationMonitor` is."""

    steps: list[Any]
    geometry: Geometry
    stream: Stream
    # A block in which no channel has this RMS is of a unit at standstill.
    stopped_below: float = 0.0
    # Whether a channel after the model's own holds a temperature.
    has_temperature: bool = False
    sensor_range: Any = None

    def mark_gap(self) -> Self:
        """Say that the next samples do not continue the last ones."""
        self.stream = self.stream.copy()
        open_gap(self.stream, self.geometry.fs)
        return self

    def update(self, chunk: ArrayLike, load: ArrayLike | None = None) -> pd.DataFrame:
        """Return a row for each block that these samples complete."""
        stream = self.stream.copy()
        batches = iter_batches(stream, chunk, self.geometry, load=load)
        frames = [self._describe(batch) for batch in batches]
        self.stream = stream
        return pd.concat(frames or [pd.DataFrame(columns=OWN_COLUMNS, dtype=float)])

    def _describe(self, batch: Batch) -> pd.DataFrame:
        blocks, temperature = batch.blocks, np.full(len(batch.blocks), np.nan)
        if self.has_temperature:
            blocks, temperature = blocks[:, :-1], blocks[:, -1].mean(axis=1)
        used = self.geometry.used_channels
        rails = check_sensor_range(self.sensor_range, blocks.shape[1])
        fault, channel = find_faults(blocks, used, rails)
        if self.stopped_below:
            sound = np.flatnonzero(fault == Status.HEALTHY)
            motion = blocks[sound][:, used or slice(None)].std(axis=2).max(axis=1)
            fault[sound[motion < self.stopped_below]] = Status.STANDSTILL
        own = batch.time, batch.load, temperature, fault, channel
        table = pd.DataFrame(dict(zip(OWN_COLUMNS, own, strict=True)))
        return table.join(self._measure(blocks, fault == Status.HEALTHY))

    def _measure(self, blocks: FloatArray, is_sound: BoolArray) -> pd.DataFrame:
        if not is_sound.any():
            return pd.DataFrame()
        features: Any = blocks[is_sound]
        for step in self.steps:
            features = step.transform(features)
        # The columns go by position, since a step need not name its output.
        return pd.DataFrame(np.asarray(features, np.float64), np.flatnonzero(is_sound))
