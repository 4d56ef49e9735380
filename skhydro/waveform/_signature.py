"""Know each sensor by its spectrum, and tell a changed sensor from a changed machine.

Cavitation and rough flow add power, and reach every sensor. So a channel is at fault
if it loses power that it always had, if it alone rises in all bands, or if it has the
spectrum of another channel. All levels here are in dB, in third-octave bands, with the
shape (n_blocks, n_channels, n_bands).
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy
from scipy import fft

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.waveform._preprocessing import make_taper
from skhydro.waveform._quality import Status

# A range switch changes a gain by 20 dB, and a sound sensor by 0 dB. This is halfway.
_FAULT_DB = 10.0
# A gain may drift by this much, which recalibration is there to undo.
_DRIFT_DB = 3.0
# A band of fewer spectral lines scatters too much to be judged in a single block.
_FEWEST_LINES = 6
# Fewer bands have no shape, and fewer blocks do not show how far the levels scatter.
_FEWEST_BANDS, _FEWEST_BLOCKS = 4, 10
# The balance between sensors is never trusted more closely than this, which is 3 %.
_LEAST_SCATTER_DB = 0.25
# No single band may weigh more than one that is this many deviations off.
_MOST_DEVIATIONS = 4.0
# Swapped cables must explain a block to within this mean squared deviation, and better
# than the present order by this sum of squares. Training blocks have a mean of 1, and
# unrelated spectra nearly 16; the limit leaves room for loads that training lacked.
_SWAP_MISFIT, _SWAP_EVIDENCE = 6.0, 30.0
# A channel holds only hum if the mains have this share of its power.
_MAINS_HZ, _HUM_SHARE = (50, 60), 0.9
# In doubt a spectrum is taken for the machine's, since standstill clears an alarm.
_SHAPE_MARGIN_DB = 0.5
# Blocks that are compared at a time. The work grows with the square of the channels.
_BATCH = 256


@lru_cache(maxsize=8)
def signature_edges(n_times: int) -> FloatArray:
    """Return the (low, high) edges of the bands, in cycles per sample."""
    # Detrending distorts the first two lines.
    edges = [1.5]
    while (edge := max(edges[-1] + _FEWEST_LINES, edges[-1] * 2 ** (1 / 3))) <= (
        n_times / 2
    ):
        edges.append(np.floor(edge) + 0.5)
    return np.column_stack([edges[:-1], edges[1:]]) / n_times


def learn_signature(density: FloatArray) -> FloatArray | None:
    """Return what sound blocks have in common, or None if they are too few or short.

    `density` is the power in each of the `signature_edges`, over that band's width.
    The result has the shape (4, n_channels, n_bands). It holds the lowest level, the
    typical level, and the mean and the deviation of the balance between the channels.
    """
    if len(density) < _FEWEST_BLOCKS or density.shape[2] < _FEWEST_BANDS:
        return None
    levels = _to_levels(density)
    lowest, typical = np.percentile(levels, [1, 50], axis=0)
    balance = _balance(levels)
    scatter = np.hypot(balance.std(axis=0), _LEAST_SCATTER_DB)
    return np.stack([lowest, typical, balance.mean(axis=0), scatter])


def compare_signature(
    density: FloatArray,
    signature: FloatArray,
    is_hum: Callable[[int, int], bool],
) -> tuple[IntArray, IntArray]:
    """Return each block's fault or HEALTHY, and the first channel at fault or -1.

    `is_hum(row, channel)` looks at the samples, and is asked only where there is doubt.
    """
    lowest, typical, balance, scatter = signature
    status = np.full(len(density), Status.HEALTHY, dtype=np.int8)
    channel = np.full(len(density), -1, dtype=np.int64)
    for start in range(0, len(density), _BATCH):
        levels = _to_levels(density[start : start + _BATCH])
        faded = (levels - lowest).min(axis=2) < -_FAULT_DB
        unbalanced = _rises_alone(levels, typical)
        orders = _match_channels(_balance(levels), balance, scatter)
        moved = orders != np.arange(len(lowest))
        for i in np.flatnonzero((faded | moved).any(axis=1) | unbalanced).tolist():
            row = start + i
            hum = [c for c in np.flatnonzero(faded[i]).tolist() if is_hum(row, c)]
            status[row], channel[row] = _name_fault(
                levels[i], signature, orders[i], hum, unbalanced[i]
            )
    return status, channel


def _name_fault(
    levels: FloatArray,
    signature: FloatArray,
    order: IntArray,
    hum: list[int],
    is_unbalanced: bool,
) -> tuple[Status, int]:
    """Return the simplest explanation of one doubtful block, and its first channel."""
    typical = signature[1]
    moved = order != np.arange(len(order))
    is_swap = moved.any() and not _has_lost_power(levels, signature[:, order]).any()
    if is_swap and not hum:
        return Status.SWAPPED, int(moved.argmax())
    lost = _has_lost_power(levels, signature)
    if lost.all() and _stands_still(levels, signature):
        return Status.STANDSTILL, -1
    if hum:
        return Status.HUM, hum[0]
    if lost.all() and len(lost) > 1 and _keeps_shape(levels, typical):
        return Status.WEAK, 0
    if lost.any():
        first = int(lost.argmax())
        is_scaled = _keeps_shape(levels[[first]], typical[[first]])
        return Status.GAIN if is_scaled else Status.FLAT, first
    if is_unbalanced:
        return Status.GAIN, int(np.abs((levels - typical).mean(axis=1)).argmax())
    return Status.HEALTHY, -1


def _has_lost_power(levels: FloatArray, signature: FloatArray) -> BoolArray:
    """Say which channels of a block are far quieter than any load makes them.

    One line may fade as the load changes. So a quarter of the bands must have fallen,
    or else the strongest band must have fallen twice as far.
    """
    lowest, typical = signature[:2]
    faded = (levels - lowest).min(axis=1) < -_FAULT_DB
    broadly = (levels - typical < -_FAULT_DB).mean(axis=1) >= 0.25
    deeply = levels.max(axis=1) < lowest.max(axis=1) - 2 * _FAULT_DB
    return np.asarray(faded & (broadly | deeply))


def _keeps_shape(levels: FloatArray, typical: FloatArray) -> bool:
    """Say whether channels look more like their usual spectrum than like bare noise.

    A lower gain keeps the peaks and dips. They go when the machine stops, or when the
    sensor comes off, and leave noise whose spectrum is a line of any slope.
    """
    rise = levels - typical
    from_usual = rise - np.median(rise, axis=1, keepdims=True)
    from_noise = scipy.signal.detrend(levels)
    excess = np.abs(from_usual).mean() - np.abs(from_noise).mean()
    return bool(excess < _SHAPE_MARGIN_DB)


def _stands_still(levels: FloatArray, signature: FloatArray) -> bool:
    """Say whether every channel is quiet, and none shows the machine's spectrum."""
    lowest, typical = signature[:2]
    is_quiet = (levels.max(axis=1) < lowest.max(axis=1)).all()
    return bool(is_quiet) and not _keeps_shape(levels, typical)


def holds_only_hum(samples: FloatArray, fs: float | None) -> bool:
    """Say whether most of a block's power lies at the mains' first three harmonics."""
    if fs is None:
        return False
    n_times = len(samples)
    tapered = (samples - samples.mean(dtype=np.float64)) * make_taper("hann", n_times)
    power, lines = np.abs(fft.rfft(tapered)) ** 2, np.arange(n_times // 2 + 1)
    for mains in _MAINS_HZ:
        harmonics = np.array([[1], [2], [3]]) * mains * n_times / fs
        # A Hann window spreads a tone over two lines each way, and a grid is 1 % off.
        near = (np.abs(lines - harmonics) < 2 + 0.01 * harmonics).any(axis=0)
        if power[near].sum() > _HUM_SHARE * power.sum():
            return True
    return False


def _to_levels(density: FloatArray) -> FloatArray:
    # Below a millionth of the strongest band's amplitude lie only rounding errors.
    floor = 1e-12 * density.max(axis=2, keepdims=True) + np.finfo(np.float64).tiny
    return 10 * np.log10(density + floor)


def _balance(levels: FloatArray) -> FloatArray:
    """Return the levels relative to the channels' mean, which a swap leaves alone."""
    return levels - levels.mean(axis=1, keepdims=True)


def _rises_alone(levels: FloatArray, typical: FloatArray) -> BoolArray:
    """Say in which blocks a channel has gained on another in three bands of four.

    An impact or a cavity beside one sensor can do that too, but it leaves the machine's
    strongest lines as they are. So a mean weighted by the usual power must agree.
    """
    rise = levels - typical
    gained = rise[:, :, np.newaxis] - rise[:, np.newaxis]
    weights = 10 ** ((typical - typical.max(axis=1, keepdims=True)) / 10)
    weights /= weights.sum(axis=1, keepdims=True)
    in_most = (gained > _FAULT_DB).mean(axis=3) >= 0.75
    in_strongest = (gained * weights[:, np.newaxis]).sum(axis=3) > _FAULT_DB
    return np.asarray((in_most & in_strongest).any(axis=(1, 2)))


def _match_channels(
    balance: FloatArray, usual: FloatArray, scatter: FloatArray
) -> IntArray:
    """Return, for each channel of each block, the sensor whose signal it carries."""

    def misfit(deviation: FloatArray) -> FloatArray:
        squares = np.minimum((deviation / scatter) ** 2, _MOST_DEVIATIONS**2)
        return np.asarray(squares.sum(axis=-1))

    # A drift of the gains must not pass for a swap of two sensors that read alike.
    change = balance - usual
    drift = (change / scatter**2).sum(axis=2) / (1 / scatter**2).sum(axis=1)
    in_place = misfit(change - drift.clip(-_DRIFT_DB, _DRIFT_DB)[..., np.newaxis])
    in_place = np.minimum(in_place, misfit(change))
    # Between sensors of one kind, a range switch looks much like a swap.
    if_switched = misfit(change - drift[..., np.newaxis])
    if_switched[np.ptp(drift, axis=1) < _FAULT_DB] = np.inf
    costs = misfit(balance[:, :, np.newaxis] - usual)

    orders = np.tile(np.arange(len(usual)), (len(balance), 1))
    most_gained = np.maximum(in_place - costs.min(axis=2), 0).sum(axis=1)
    for row in np.flatnonzero(most_gained > _SWAP_EVIDENCE):
        channels, places = scipy.optimize.linear_sum_assignment(costs[row])
        moved = channels != places
        cost = costs[row, channels, places][moved].sum()
        fits = cost < _SWAP_MISFIT * moved.sum() * usual.shape[1]
        fits &= cost < 2 * if_switched[row, moved].sum()
        if fits and in_place[row, moved].sum() - cost > _SWAP_EVIDENCE:
            orders[row] = places
    return orders
