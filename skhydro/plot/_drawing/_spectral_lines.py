"""The spectral lines of blocks, as the spectrum and the spectrogram need them."""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np

from skhydro._utils._steps import reach_branches
from skhydro._utils._typing import Band, FloatArray
from skhydro._utils._validation import check_blocks, validate_blocks
from skhydro.waveform import (
    BandRMSTransformer,
    BandStatisticsTransformer,
    SpectrumTransformer,
)
from skhydro.waveform._bands import check_bands
from skhydro.waveform._channels import pick_sensors
from skhydro.waveform._variance_spectrum import amplitude_moments

_KINDS = (BandRMSTransformer, BandStatisticsTransformer, SpectrumTransformer)


def read_settings(estimator: Any, X: Any) -> list[tuple[Any, dict[str, Any], Any]]:
    """Return the blocks, the settings and the bands of each branch of a model."""
    return [_read_step(*found) for found in reach_branches(estimator, X, *_KINDS)]


def _read_step(step: Any, X: Any) -> tuple[Any, dict[str, Any], Any]:
    X = pick_sensors(X, step.channels)
    validate_blocks(step, X, reset=False)
    if isinstance(step, SpectrumTransformer):
        settings = step.get_params()
        return X, settings, settings.pop("bands")
    settings = {
        "fs": step.fs,
        "channels": step.channels,
        "window": getattr(step, "window", "hann"),
    }
    if step.bands_ is None:
        return X, settings, None
    return X, settings, dict(zip(step.band_names_, step.bands_, strict=True))


class Lines:
    """The mean square of each line of each block, computed a few blocks at a time."""

    def __init__(self, X: Any, settings: dict[str, Any], span: Band | None) -> None:
        if settings["fs"] is None and settings.get("frequencies") is None:
            raise ValueError("A spectrum in Hz needs the sampling rate. Set fs.")
        if span is not None:
            settings = {**settings, "span": span}
        self._meter = SpectrumTransformer(**settings).fit(X)
        self._blocks = check_blocks(X)
        self.n_blocks = len(self._blocks)
        self.frequencies: FloatArray = self._meter.frequencies_
        self.channels: list[str] = self._meter.channel_names_

    def power(self, channel: int) -> Iterator[FloatArray]:
        """Yield one channel's lines, of shape (n_rows, n_frequencies), in order."""
        meter = copy(self._meter)
        meter.channel_indices_ = [self._meter.channel_indices_[channel]]
        for _, _, power in meter._iter_power(self._blocks):
            yield power[:, meter._keep]

    def rms(self) -> FloatArray:
        """Return the RMS over all blocks, of shape (n_channels, n_frequencies)."""
        totals = [
            sum(power.sum(axis=0) for power in self.power(channel))
            for channel in range(len(self.channels))
        ]
        return np.sqrt(np.array(totals) / self.n_blocks)

    def variance(self) -> FloatArray:
        """Return the variance spectrum at these lines, in the shape of `rms`."""
        meter = self._meter
        if meter.frequencies is not None or meter.resolution is not None:
            raise ValueError(
                "A variance spectrum is of whole blocks of waveforms, but the model "
                "has frequencies or resolution set. For waveforms, use from_blocks."
            )
        moments = amplitude_moments(self._blocks, meter.channel_indices_, meter.window)
        return moments[1][:, meter._keep]


def name_bands(bands: Any) -> dict[str, Band]:
    """Return bands, in any of their spellings, by name."""
    if bands is None or (not isinstance(bands, str) and not len(bands)):
        return {}
    edges, names = check_bands(bands, np.inf)
    return {
        n: (low, high) for n, (low, high) in zip(names, edges.tolist(), strict=True)
    }
