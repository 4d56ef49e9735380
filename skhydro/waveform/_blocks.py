"""Cut a recording into blocks."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from skhydro._utils._sklearn_private import Interval, StrOptions, validate_params
from skhydro._utils._typing import Bands
from skhydro._utils._validation import POSITIVE, refuse_masked
from skhydro.waveform._block_length import choose_duration


@validate_params(
    {
        "signal": ["array-like"],
        "fs": [POSITIVE],
        "duration": [POSITIVE, StrOptions({"auto"})],
        "overlap": [Interval(Real, 0, 1, closed="left")],
        "bands": ["array-like", Mapping, StrOptions({"auto"}), None],
    },
    prefer_skip_nested_validation=True,
)
def make_blocks(
    signal: ArrayLike,
    fs: float,
    duration: float | str = 1.0,
    overlap: float = 0.0,
    *,
    bands: Bands = None,
) -> NDArray[Any]:
    """Cut a recording into blocks of equal length, without copying it.

    Parameters
    ----------
    signal : array-like of shape (n_samples,) or (n_samples, n_channels)
        The recording. It keeps its dtype, and may be memory-mapped.
    fs : float
        Sampling rate in Hz.
    duration : float or "auto", default=1.0
        Length of a block in seconds, rounded to a whole number of samples. "auto" is
        1 s for a recording of a minute or more. For a shorter one it is halved until
        there are 100 blocks, as far as the bands allow. Cut later recordings to the
        length that a model was trained on, which is ``blocks.shape[2] / fs``.
    overlap : float, default=0.0
        Fraction of a block shared with the next one, from 0 up to but not
        including 1. Overlapping blocks must not be shuffled across the folds of a
        cross-validation.
    bands : list of (low, high) or dict of name to (low, high), default=None
        The bands in Hz that ``duration="auto"`` must leave measurable. Without them,
        it keeps at least 256 samples in a block.

    Returns
    -------
    blocks : ndarray of shape (n_blocks, n_channels, n_times)
        A read-only view of `signal`. Samples after the last whole block are left
        out.

    See Also
    --------
    make_block_table : Keeps the names of the channels, and takes several rates.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import make_blocks
    >>> make_blocks(np.zeros((10_500, 4)), fs=1000).shape
    (10, 4, 1000)
    >>> make_blocks(np.zeros(10_500), fs=1000, overlap=0.5).shape
    (20, 1, 1000)
    >>> make_blocks(np.zeros(320_000), fs=16_000, duration="auto").shape
    (160, 1, 2000)
    """
    refuse_masked(signal)
    recording = np.asarray(signal)
    if recording.dtype == object:
        try:
            recording = recording.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"signal must hold real numbers ({error}). Leave out time and text "
                "columns, and fill or cut out missing samples."
            ) from error
    if recording.dtype.kind not in "biuf":
        raise ValueError(
            f"signal must hold real numbers, got dtype {recording.dtype}. Leave out "
            "time and text columns."
        )
    if recording.ndim not in (1, 2):
        raise ValueError(
            "signal must have shape (n_samples,) or (n_samples, n_channels), got "
            f"{recording.shape}. Pass one recording at a time."
        )
    if recording.ndim == 1:
        recording = recording[:, np.newaxis]

    n_samples, n_channels = recording.shape
    if isinstance(duration, str):
        duration = choose_duration([n_samples], fs, bands)
    n_times = round(float(duration) * float(fs))
    if n_times < 1:
        raise ValueError(
            f"A block of {duration:g} s holds no sample at {fs:g} Hz. Give duration in "
            "seconds and fs in Hz."
        )
    if n_samples < n_times:
        remedy = (
            "Time must run along the first axis: pass signal.T."
            if n_channels > n_samples > 0
            else "Record for longer, or use a shorter duration."
        )
        raise ValueError(
            f"The recording ({n_samples} samples, {n_samples / fs:g} s) is shorter "
            f"than one block ({n_times} samples, {duration:g} s). {remedy}"
        )
    step = max(1, round(n_times * (1 - overlap)))
    return sliding_window_view(recording, n_times, axis=0)[::step]
