"""The channels of an orbit's blocks."""

from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

from numpy.typing import NDArray

from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import iter_checked_rows


def find_probes(
    probes: Sequence[int] | None, keyphasor: int | None, n_channels: int
) -> list[int]:
    """Return the positions of the one or two probes."""
    others = [] if keyphasor is None else [keyphasor]
    for channel in [*(() if probes is None else probes), *others]:
        if (
            not isinstance(channel, Integral)
            or not -n_channels <= int(channel) < n_channels
        ):
            raise ValueError(
                f"probes or keyphasor names channel {channel!r}, but X has "
                f"{n_channels} channel(s). Give positions."
            )
    taken = {channel % n_channels for channel in others}
    if probes is None:
        probes = [channel for channel in range(n_channels) if channel not in taken]
    found = [int(channel) % n_channels for channel in probes]
    if len(found) not in (1, 2) or len(set(found) - taken) < len(found):
        raise ValueError(
            f"An orbit takes one or two distinct probes, but there are {len(found)} "
            f"among {n_channels} channel(s). Choose them with probes=, name a "
            "keyphasor, and pass blocks of shape (n_blocks, n_channels, n_times)."
        )
    return found


def iter_probe_chunks(
    blocks: NDArray[Any], probes: list[int], keyphasor: int | None
) -> Iterator[tuple[FloatArray, FloatArray | None]]:
    """Yield the probes and the keyphasor in float64, a few blocks at a time."""
    channels = probes if keyphasor is None else [*probes, keyphasor % blocks.shape[1]]
    for data in iter_checked_rows(blocks, channels):
        yield data[:, : len(probes)], None if keyphasor is None else data[:, -1]
