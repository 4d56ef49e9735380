"""Cut recordings at different rates into the blocks of one table."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._sklearn_private import Interval, validate_params
from skhydro._utils._validation import POSITIVE
from skhydro.waveform._bands import check_unique
from skhydro.waveform._blocks import make_blocks


@validate_params(
    {
        "signals": "no_validation",
        "fs": [POSITIVE, Mapping, None],
        "duration": [POSITIVE],
        "overlap": [Interval(Real, 0, 1, closed="left")],
    },
    prefer_skip_nested_validation=False,
)
def make_block_table(
    signals: Mapping[str, ArrayLike] | pd.DataFrame | Any,
    fs: float | Mapping[str, float] | None = None,
    duration: float = 1.0,
    overlap: float = 0.0,
) -> pd.DataFrame:
    """Cut named sensors into blocks that keep the names, and cover the same times.

    The features of such blocks are named after the sensors, whose rates may differ.
    Nothing is resampled or copied. The table's rows split like those of any frame, a
    `ColumnTransformer` sends each sensor to its own transformer, and every estimator
    that takes blocks takes the columns of one rate. Join the tables of several
    recordings with ``pandas.concat(tables, ignore_index=True)``.

    Parameters
    ----------
    signals : DataFrame, Waveform or dict of sensor name to array-like
        Recordings that start together: a frame with a column per sensor, the result of
        :func:`~skhydro.io.read_waveform`, or arrays, which may be memory-mapped.
    fs : float or dict of sensor name to float, default=None
        Sampling rates in Hz. A Waveform has its own.
    duration : float, default=1.0
        Length of a block in seconds.
    overlap : float, default=0.0
        Fraction of a block shared with the next one, as in :func:`make_blocks`.

    Returns
    -------
    table : DataFrame of shape (n_blocks, n_sensors)
        Each cell is a read-only view of one block of one sensor. ``attrs["fs"]`` holds
        the rates, against which estimators check their own.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import make_block_table
    >>> signals = {"AE1": np.zeros(3_000_000), "PP1": np.zeros(30_000)}
    >>> table = make_block_table(signals, fs={"AE1": 1e6, "PP1": 1e4})
    >>> table.shape, table.loc[2, "AE1"].shape, table.loc[2, "PP1"].shape
    ((3, 2), (1000000,), (10000,))
    """
    signals, fs = _by_name(signals, fs)
    rates = dict(fs) if isinstance(fs, Mapping) else dict.fromkeys(signals, fs)
    if not signals or not all(isinstance(name, str) for name in signals):
        raise ValueError("signals must map one or more sensor names to recordings.")
    if missing := [name for name in signals if name not in rates]:
        raise ValueError(f"fs has no sampling rate for {missing}.")

    columns, seconds = {}, {}
    for name, signal in signals.items():
        try:
            # A block at every sample, of which those at the right times are kept.
            windows = make_blocks(signal, rates[name], duration, np.nextafter(1, 0))
        except ValueError as error:
            raise ValueError(f"Sensor {name!r}: {error}") from error
        if windows.shape[1] != 1:
            raise ValueError(
                f"The sensor {name!r} has {windows.shape[1]} channels. Give each "
                "channel as a sensor of its own."
            )
        # Rounding each start, and not the step, keeps the sensors from drifting apart.
        step = max(1, rates[name] * duration * (1 - overlap))
        starts = np.rint(step * np.arange(len(windows) / step + 1)).astype(int)
        columns[name] = [windows[start, 0] for start in starts[starts < len(windows)]]
        seconds[name] = float(len(windows) + windows.shape[2] - 1) / rates[name]

    if max(seconds.values()) - min(seconds.values()) > duration:
        lengths = ", ".join(f"{name} {value:g} s" for name, value in seconds.items())
        raise ValueError(
            f"The recordings differ in length by more than a block: {lengths}. Check "
            "fs, or cut them to the time that they share."
        )
    n_blocks = min(map(len, columns.values()))
    table = pd.DataFrame(
        {name: np.fromiter(cells, object, n_blocks) for name, cells in columns.items()}
    )
    table.attrs["fs"] = {name: float(rates[name]) for name in signals}
    return table


def _by_name(signals: Any, fs: Any) -> tuple[Mapping[str, ArrayLike], Any]:
    """Return the samples of each sensor, and the sampling rate or rates."""
    if isinstance(signals, pd.DataFrame):
        names = [str(name) for name in signals.columns]
        columns = [column.to_numpy() for _, column in signals.items()]
    elif isinstance(signals, Mapping):
        names, columns = list(signals), list(signals.values())
    elif all(hasattr(signals, name) for name in ("signal", "channels", "fs")):
        # A Waveform is known by these, since the readers lie above this package.
        if fs is not None and fs != signals.fs:
            raise ValueError(
                f"fs={fs!r}, but the waveform was sampled at {signals.fs:g} Hz. Leave "
                "out fs."
            )
        names, columns, fs = signals.channels, list(signals.signal.T), signals.fs
    else:
        raise ValueError(
            "signals must be a frame, a Waveform or a dict of sensor name to samples, "
            f"got {type(signals).__name__}. Cut a plain array with make_blocks."
        )
    if fs is None:
        raise ValueError("Blocks need the sampling rate. Set fs, in Hz.")
    if names:
        check_unique(names, "sensor")
    return dict(zip(names, columns, strict=True)), fs
