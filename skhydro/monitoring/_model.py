"""What a fitted model is made of, and which blocks it expects."""

import copy
from collections.abc import Iterator
from math import isclose
from typing import Any, NamedTuple

from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import FeatureUnion
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._steps import list_steps
from skhydro.io._sources import RATE_TOLERANCE


class Geometry(NamedTuple):
    """The blocks that a model takes. None stands for what the model does not say."""

    fs: float
    n_times: int
    n_channels: int | None
    used_channels: list[int] | None
    channel_names: list[str] | None

    @property
    def duration(self) -> float:
        """The length of a block in seconds, after rounding to whole samples."""
        return self.n_times / self.fs


def without_frames(steps: list[Any]) -> list[Any]:
    """Return copies of the steps that pass arrays on, if all are skhydro's own.

    On one block, building and checking frames takes longer than the FFT. Other
    estimators may pick columns by name, and keep their frames.
    """
    if not all(isinstance(step, VersionedEstimator) for step in steps):
        return steps
    copies = copy.deepcopy(steps)
    for step in copies:
        if hasattr(step, "feature_names_in_"):
            del step.feature_names_in_
        if hasattr(step, "set_output"):
            step.set_output(transform="default")
    return copies


def name_channels(steps: list[Any]) -> dict[int, str]:
    """Return the name that the model gives to each channel that it uses."""
    positions = getattr(steps[0], "channel_indices_", [])
    return dict(zip(positions, getattr(steps[0], "channel_names_", []), strict=False))


def check_fitted(model: Any) -> None:
    """Raise unless `model` is a fitted estimator."""
    if not (isinstance(model, BaseEstimator) and hasattr(model, "fit")):
        raise ValueError(
            f"model must be a fitted pipeline, got {type(model).__name__}. See "
            "make_cavitation_pipeline."
        )
    try:
        check_is_fitted(model)
    except NotFittedError:
        raise NotFittedError(
            "The model is not fitted. Fit it first, on the blocks of a ramp."
        ) from None


def find_geometry(
    steps: list[Any], fs: float | None, duration: float | None
) -> Geometry:
    """Complete `fs` and `duration` from the model, or check them against it."""
    if isinstance(steps[0], ColumnTransformer):
        raise ValueError(
            "The model takes a table with a column per sensor, but a recording has one "
            "sampling rate. Fit a model for the sensors of each rate."
        )
    readers = list(_iter_waveform_steps(steps))
    for reader in readers:
        fitted = getattr(reader, "fs", None)
        fs = fitted if fs is None else fs
        if fs and fitted and not isclose(fs, fitted, rel_tol=RATE_TOLERANCE):
            raise ValueError(
                f"fs is {fs:g} Hz, but the model was built for {fitted:g} Hz, so its "
                "bands would lie elsewhere. Resample the signal, or fit a model at "
                "this rate."
            )
    if fs is None:
        raise ValueError("The model does not know its sampling rate. Set fs, in Hz.")

    n_times = readers[0].n_times_in_ if readers else round(fs)
    if duration is not None:
        if readers and round(duration * fs) != n_times:
            raise ValueError(
                f"duration={duration:g} s makes blocks of {round(duration * fs)} "
                f"samples at {fs:g} Hz, but the model was fitted on blocks of "
                f"{n_times}, and holds only for those. Set duration={n_times / fs:g}."
            )
        n_times = round(duration * fs)
    if n_times < 1:
        raise ValueError(
            f"A block holds no sample at {fs:g} Hz. Give duration in seconds and fs in "
            "Hz."
        )

    # Any other step in front may have rearranged the channels.
    if not list(_iter_waveform_steps(steps[:1])):
        return Geometry(float(fs), n_times, None, None, None)
    n_channels = readers[0].n_channels_in_
    used = {index for reader in readers for index in _used_channels(reader)}
    given = getattr(readers[0], "channels", None)
    is_named = given is not None and all(isinstance(name, str) for name in given)
    names = readers[0].channel_names_ if is_named else None
    return Geometry(float(fs), n_times, n_channels, sorted(used), names)


def _used_channels(reader: Any) -> list[int]:
    """Return the channels that must vary: not a keyphasor, which is flat by design."""
    everything = list(range(reader.n_channels_in_))
    return list(
        getattr(reader, "channel_indices_", getattr(reader, "probes_", everything))
    )


def _iter_waveform_steps(steps: list[Any]) -> Iterator[Any]:
    """Yield the first step that reads blocks, or that of each branch of a union."""
    for step in steps:
        if isinstance(step, FeatureUnion):
            for _, branch in step.transformer_list:
                yield from _iter_waveform_steps(list_steps(branch))
            return
        if hasattr(step, "n_times_in_"):
            yield step
            return
