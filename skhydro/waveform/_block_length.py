"""Choose the length of a block from the length of the recordings."""

from collections.abc import Sequence

from skhydro._utils._typing import Bands
from skhydro.waveform._bands import check_bands

# Gregg et al. (2018) find a ramp of 60 blocks of 1 s sufficient, and use one of 100.
_ENOUGH_BLOCKS, _WANTED_BLOCKS = 60, 100
# The level of noise scatters by about 6 / sqrt(bins) dB. With fewer than 16 bins in the
# band that is over 1.5 dB, and hides a rise of 3 dB.
_LEAST_BINS = 16
# This leaves 16 bins in any octave above a sixteenth of the sampling rate.
_LEAST_SAMPLES = 256


def choose_duration(lengths: Sequence[int], fs: float, bands: Bands = None) -> float:
    """Return the seconds of a block, for recordings with these numbers of samples."""

    def n_blocks(seconds: float) -> int:
        return sum(length // max(round(seconds * fs), 1) for length in lengths)

    shortest = _LEAST_SAMPLES / fs
    if bands is not None and not isinstance(bands, str):
        edges, _ = check_bands(bands, fs)
        # A block must also hold a whole cycle of each band's lowest frequency.
        shortest = max(
            max(_LEAST_BINS / (high - low), 1 / low if low else 0)
            for low, high in edges
        )
    duration = 1.0
    if n_blocks(duration) < _ENOUGH_BLOCKS:
        while n_blocks(duration) < _WANTED_BLOCKS and duration / 2 >= shortest:
            duration /= 2
    return duration
