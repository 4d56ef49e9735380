"""The 1× vector through a start or a stop, turn by turn."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_array

from skhydro._utils._sklearn_private import Interval, StrOptions, validate_params
from skhydro._utils._typing import ComplexArray, FloatArray
from skhydro._utils._validation import COUNT, POSITIVE
from skhydro.exceptions import SensorWarning
from skhydro.shaft._ellipse import wrap
from skhydro.shaft._orbit_fit._keyphasor import (
    angle_curve,
    pulse_polarity,
    rising_edges,
)
from skhydro.shaft._orbit_fit._orders import Order, check_runout, model_orders
from skhydro.shaft._orbit_fit._probes import find_probes
from skhydro.shaft._orbit_fit._pulse_count import count_pulses

# Noise seldom gives this many regular edges in a row.
_FEWEST_PULSES = 6
# A magnetic pick-up's pulses shrink with the speed. They are followed down to this
# share of the largest, and anything smaller is taken for noise or hum at standstill.
_WEAKEST_PULSE = 0.1


@validate_params(
    {
        "fs": [POSITIVE],
        "keyphasor": [Integral],
        "probes": ["array-like", None],
        "pulses_per_revolution": [COUNT],
        "revolutions": [Interval(Integral, 2, None, closed="left")],
        "keyphasor_edge": [StrOptions({"auto", "rising", "falling"})],
        "runout": [Mapping, None],
    },
    prefer_skip_nested_validation=True,
)
def measure_run_up(
    recording: ArrayLike,
    fs: float,
    keyphasor: int,
    *,
    probes: Sequence[int] | None = None,
    pulses_per_revolution: int = 1,
    revolutions: int = 4,
    keyphasor_edge: str = "auto",
    runout: Mapping[int, Any] | None = None,
) -> pd.DataFrame:
    r"""Measure the amplitude and phase of 1× in each turn of a run-up or coast-down.

    Stretches without regular pulses, such as a standstill, are left out. If that is
    all of the recording, the table is empty and a warning says so.

    Parameters
    ----------
    recording : array-like of shape (n_samples, n_channels)
        One continuous recording, not cut into blocks.
    fs : float
        Sampling rate in Hz.
    keyphasor : int
        Position of the channel with the pulses.
    probes, pulses_per_revolution, keyphasor_edge
        As in :class:`OrbitEllipseFitter`. With several pulses in a turn, the phase
        keeps to one of them for as long as the pulses are regular.
    revolutions : int, default=4
        The turns behind each row. More give less noise, and flatten a narrow peak.
    runout : dict, default=None
        Slow-roll vectors from :meth:`OrbitEllipseFitter.measure_runout`, to subtract.

    Returns
    -------
    run_up : DataFrame
        A row for each turn, in time order: `time` in seconds, `rpm`, `1x_x_amplitude`
        (zero to peak) and `1x_x_phase` (the lag in degrees), and with a second probe
        `1x_y_amplitude` and `1x_y_phase`.

    See Also
    --------
    find_critical_speeds : Finds the resonances in this table.
    skhydro.plot.BodeDisplay, skhydro.plot.PolarDisplay : Draw it.

    Notes
    -----
    With a Hann weight :math:`w` over whole turns of the angle :math:`\theta`,

    .. math:: V = 2 \int w \, x \, e^{-i\theta} d\theta \; / \int w \, d\theta

    holds nothing of the offset or of any other whole order.

    Examples
    --------
    >>> from skhydro.datasets import make_run_up
    >>> from skhydro.shaft import find_critical_speeds, measure_run_up
    >>> start = make_run_up(critical_speed=220, random_state=0)
    >>> run_up = measure_run_up(start.signal, start.fs, keyphasor=2)
    >>> [round(speed, -1) for speed in find_critical_speeds(run_up)]
    [220.0]
    """
    samples = check_array(recording, input_name="recording")
    channels = find_probes(probes, keyphasor, samples.shape[1])
    if runout and pulses_per_revolution > 1:
        raise ValueError("Runout needs a keyphasor with one pulse per revolution.")
    first = {order: values for order, values in (runout or {}).items() if order == 1}
    slow_roll = check_runout(first, model_orders([Order(1.0, 1.0)]), len(channels))[
        :, 0
    ]
    pulses = samples[:, keyphasor].astype(np.float64)
    if keyphasor_edge == "falling" or (
        keyphasor_edge == "auto" and pulse_polarity(pulses[np.newaxis]) < 0
    ):
        pulses = -pulses

    rows: list[FloatArray] = []
    vectors: list[ComplexArray] = []
    for edges, count in sorted(_find_trains(pulses), key=lambda train: train[0][0]):
        times, turns = angle_curve(edges, count, edges[0], edges[-1])
        turns /= pulses_per_revolution
        starts = np.arange(count[-1] // pulses_per_revolution - revolutions + 1)
        if not len(starts):
            continue
        found = np.array(
            [
                _demodulate(samples, channels, times, turns, s, revolutions)
                for s in starts
            ]
        )
        vectors.append(_refer_to_mark(found, vectors, pulses_per_revolution))
        before, middle, after = (
            np.interp(starts + revolutions / 2 + side, turns, times) / fs
            for side in (-0.5, 0, 0.5)
        )
        rows.append(np.column_stack([middle, 60 / (after - before)]))
    if not rows:
        warnings.warn(
            f"The keyphasor shows no {max(revolutions, _FEWEST_PULSES)} regular turns "
            "in a row. Check keyphasor= and pulses_per_revolution=.",
            SensorWarning,
            stacklevel=3,
        )
        rows, vectors = [np.empty((0, 2))], [np.empty((0, len(channels)), complex)]
    table = pd.DataFrame(np.vstack(rows), columns=["time", "rpm"])
    for probe, vector in zip("xy", (np.vstack(vectors) - slow_roll).T, strict=False):
        table[f"1x_{probe}_amplitude"] = np.abs(vector)
        table[f"1x_{probe}_phase"] = wrap(-np.angle(vector, deg=True), 360)
    return table


def _find_trains(pulses: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield the times and numbers of each unbroken train of pulses."""
    weakest = _WEAKEST_PULSE * float(np.diff(np.quantile(pulses, [1e-3, 1 - 1e-3]))[0])
    stretches = [(0, len(pulses))]
    while stretches:
        start, stop = stretches.pop()
        if stop - start < _FEWEST_PULSES or np.ptp(pulses[start:stop]) <= weakest:
            continue
        # What is left of the recording gets a trigger level of its own.
        edges, count = count_pulses(start + rising_edges(pulses[start:stop]))
        if len(edges):
            stretches += [(start, int(edges[0])), (int(edges[-1]) + 2, stop)]
        if len(edges) >= _FEWEST_PULSES:
            yield edges, count


def _demodulate(
    samples: FloatArray,
    channels: list[int],
    times: FloatArray,
    turns: FloatArray,
    start: float,
    revolutions: int,
) -> ComplexArray:
    """Return each probe's 1× vector in the turns from `start`."""
    first, last = np.interp([start, start + revolutions], turns, times).astype(np.intp)
    angle = 2 * np.pi * (np.interp(np.arange(first, last + 1), times, turns) - start)
    weights = np.sin(angle / (2 * revolutions)) ** 2 * np.gradient(angle)
    weights /= weights.sum()
    values = samples[first : last + 1, channels]
    return 2 * (weights * np.exp(-1j * angle)) @ (values - weights @ values)


def _refer_to_mark(
    vectors: ComplexArray, earlier: list[ComplexArray], per_turn: int
) -> ComplexArray:
    """Choose among equal pulses the one from which the phase counts.

    It is the last before the peak of 1×, or after a gap the one that continues the
    phase from before the gap.
    """
    pitch = 2 * np.pi / per_turn
    if earlier:
        n_pulses = np.round(np.angle(earlier[-1][-1, 0] * vectors[0, 0].conj()) / pitch)
    else:
        n_pulses = np.floor(-np.angle(vectors[0, 0]) / pitch)
    return vectors * np.exp(1j * pitch * n_pulses)
