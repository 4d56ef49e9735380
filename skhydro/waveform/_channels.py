"""The `channels` argument: names for all channels, or a selection of them."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from skhydro._utils._block_table import is_block_table
from skhydro.waveform._bands import check_unique


def column_names(X: Any) -> list[str] | None:
    """Return the names of a block table's sensors; other blocks have none."""
    return [str(name) for name in X.columns] if is_block_table(X) else None


def pick_sensors(X: Any, channels: Sequence[Any] | None) -> Any:
    """Return the columns of a block table that `channels` names, or else all of X."""
    if channels is None or not is_block_table(X):
        return X
    names = [name for name in channels if isinstance(name, str)]
    if not 0 < len(names) == len(channels):
        return X
    if missing := [name for name in names if name not in map(str, X.columns)]:
        raise ValueError(
            f"X lacks the sensor(s) {missing}: its sensors are {column_names(X)}."
        )
    return X.rename(columns=str)[names]


def check_channels(
    channels: Sequence[Any] | None, n_channels: int, columns: list[str] | None = None
) -> tuple[list[int], list[str]]:
    """Return the positions and the names of the channels to measure."""
    given = list(range(n_channels) if channels is None else channels)
    if given and all(isinstance(name, str) for name in given):
        if len(given) != n_channels:
            raise ValueError(
                f"channels has {len(given)} name(s), but X has {n_channels} "
                f"channel(s). Pass only the channels {given}, in this order; or name "
                "every channel, or select channels by position."
            )
        indices, names = list(range(n_channels)), [str(name) for name in given]
        if columns not in (None, names):
            raise ValueError(
                f"channels is {names}, but the sensors of X are {columns}. Pass the "
                "same sensors in the same order."
            )
    elif given and all(
        isinstance(index, Integral)
        and not isinstance(index, bool)
        and -n_channels <= int(index) < n_channels
        for index in given
    ):
        indices = [int(index) % n_channels for index in given]
        names = [columns[index] if columns else f"ch{index}" for index in indices]
    else:
        raise ValueError(
            "channels must be a name for every channel, or positions from 0 to "
            f"{n_channels - 1}; got {channels!r}."
        )
    check_unique(names, "channel")
    return indices, names
