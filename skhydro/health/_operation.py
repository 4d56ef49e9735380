"""How the unit is running: whether a row can be judged, and the inputs of the model."""

from typing import NamedTuple, TypedDict

import numpy as np
import scipy
from scipy.linalg.lapack import dtbtrs

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.health._rows import Layout, Rows, time_since

# Why a row is not judged. A row's code is its position here.
REASONS = (
    "judged",
    "stopped",
    "warming up",
    "load not seen in training",
    "condition missing or far from training",
    "levels around maintenance not learnt",
    "too little training",
    "too few usable readings",
)
JUDGED, STOPPED, WARMING, NEW_LOAD, NEW_CONDITION, RELEARNING, UNTRAINED, UNREAD = (
    range(len(REASONS))
)

# Thermal time constants in seconds, from a bearing pad (minutes) to a stator core and
# its housing (half a day). A sum of these follows any time constant between them.
_LAGS = 600.0 * 3.0 ** np.arange(5)
# After five time constants less than 1 % of a change is left, and it is forgotten.
LAG_REACH = 5.0
# The spline's knots are this share of the top load apart, which is about the width of
# a rough zone. A load counts as known if training had loads this near to it.
_LOAD_STEP = 0.05
# A condition may lie outside its training range by this many times that range.
_EXTRAPOLATION = 2.0


class Envelope(TypedDict):
    """The operation that training covered."""

    top: float
    min_power: float
    warm_up: float
    max_gap: float
    lags: FloatArray
    knots: FloatArray
    # The ends of the ranges of known load, in order: low, high, low, high and so on.
    known_loads: FloatArray
    condition_low: FloatArray
    condition_high: FloatArray


class Operation(NamedTuple):
    """What the power and the conditions say about each row."""

    reasons: IntArray
    # Seconds since the start of the history, or since the last gap in it.
    known_for: FloatArray
    # The inputs that act with a delay, and their averages: (n_lags, n_inputs, n_rows).
    drivers: FloatArray
    lagged: FloatArray
    # How far the conditions lie outside their training range, in such ranges.
    excess: FloatArray


def learn_envelope(
    rows: Rows,
    layout: Layout,
    persistence: float,
    min_power: float | None,
    warm_up: float | None,
) -> Envelope:
    """Describe the operation in a healthy history."""
    top, interval = layout["top"], layout["interval"]
    min_power = 0.1 * top if min_power is None else min_power
    is_running = np.abs(rows.power) > min_power
    if not is_running.any():
        raise ValueError(
            "There is no healthy running to learn from: the power is never above "
            f"{min_power:g}. Check power=, and give a stretch in which the unit runs."
        )
    steps = np.diff(rows.seconds, prepend=rows.seconds[0])
    # What takes more than a twentieth of the running time cannot be learnt from it.
    slowest = float(np.minimum(steps, 5 * interval)[is_running].sum()) / 20
    warm_up = min(3600.0, slowest) if warm_up is None else float(warm_up)
    max_gap = max(warm_up, persistence, 5 * interval)

    is_warm = is_running & ~_is_warming(rows.seconds, is_running, warm_up, max_gap)[0]
    is_warm = is_warm if is_warm.any() else is_running
    loads = np.sort(rows.power[is_warm]) / top
    # A load is known if the unit spent a third of the persistence near it. Passing
    # through it on a ramp is not enough.
    n_needed = int(np.clip(persistence / 3 / interval, 1, 1 + len(loads) // 100))
    lows = loads[n_needed - 1 :] - _LOAD_STEP
    highs = loads[: len(lows)] + _LOAD_STEP
    if (lows < highs).any():
        lows, highs = lows[lows < highs], highs[lows < highs]
    is_apart = lows[1:] > highs[:-1]
    known = np.c_[lows[np.r_[True, is_apart]], highs[np.r_[is_apart, True]]]
    knots = [
        np.linspace(low, high, max(1, round((high - low) / _LOAD_STEP) + 1))
        for low, high in known + np.array([_LOAD_STEP, -_LOAD_STEP]) / 2
    ]
    return Envelope(
        top=top,
        min_power=float(min_power),
        warm_up=warm_up,
        max_gap=max_gap,
        lags=_LAGS[(interval / 2 <= _LAGS) & (slowest >= _LAGS)],
        knots=np.unique(np.concatenate(knots)),
        known_loads=known.ravel(),
        condition_low=np.empty((0, 1)),
        condition_high=np.empty((0, 1)),
    )


def learn_condition_ranges(envelope: Envelope, conditions: FloatArray) -> None:
    """Record the range of each condition, from its readings while the unit ran."""
    ranges = np.array([_usual_range(values) for values in conditions]).reshape(-1, 2)
    envelope["condition_low"], envelope["condition_high"] = np.hsplit(ranges, 2)


def describe_operation(rows: Rows, envelope: Envelope) -> Operation:
    """Work out, from each row and those before it, how the unit was running."""
    is_running = np.abs(rows.power) > envelope["min_power"]
    is_warming, known_for = _is_warming(
        rows.seconds, is_running, envelope["warm_up"], envelope["max_gap"]
    )
    load = rows.power / envelope["top"]
    is_known = np.searchsorted(envelope["known_loads"], load) % 2 == 1

    conditions = _scale_conditions(rows.conditions, envelope)
    outside = np.maximum(np.abs(conditions) - 0.5, 0)
    is_usable = outside <= _EXTRAPOLATION
    reasons = np.select(
        [~is_running, is_warming, ~is_known, ~is_usable.all(axis=0)],
        [STOPPED, WARMING, NEW_LOAD, NEW_CONDITION],
        JUDGED,
    )
    # Friction heats whenever the shaft turns, and the windings with the square of the
    # load. The load is capped, so that one bad value does not linger in the averages.
    size = np.minimum(np.abs(load), 1.5) * is_running
    drivers = np.vstack([is_running, size, size**2, np.where(is_usable, conditions, 0)])
    lagged = _lag(rows.seconds, drivers, envelope["lags"])
    excess = np.where(is_usable, outside, 0).max(axis=0, initial=0)
    return Operation(reasons, known_for, drivers, lagged, excess)


def features_at(
    at: IntArray | slice, rows: Rows, operation: Operation, envelope: Envelope
) -> FloatArray:
    """Return the regressor's inputs for some rows, as (n_rows, n_features).

    They are the load, a linear spline of it, the conditions and their products with the
    load, and last the lagged drivers. All vary by about 1.
    """
    load, knots = np.clip(rows.power[at] / envelope["top"], -2, 2), envelope["knots"]
    place = np.interp(load, knots, np.arange(len(knots)))
    spline = np.maximum(1 - np.abs(place - np.arange(len(knots))[:, None]), 0)
    conditions = operation.drivers[3:, at]
    lagged = operation.lagged[:, :, at].reshape(-1, len(load))
    crossed = conditions * (load - knots.mean())
    return np.vstack([load, spline, conditions, crossed, lagged]).T


def _is_warming(
    seconds: FloatArray, is_running: BoolArray, warm_up: float, max_gap: float
) -> tuple[BoolArray, FloatArray]:
    """Mark the rows soon after a start, or after a gap that may hide one."""
    steps = np.diff(seconds, prepend=-np.inf)
    # A gap as long as the warm-up can hide all of one. A single lost row is no gap.
    follows_gap, may_hide = steps > max_gap, steps > max(warm_up, 0.4 * max_gap)
    starts = np.flatnonzero(may_hide | np.r_[True, ~is_running][:-1] & is_running)
    # A unit hardly cools in a short stop, so it needs no longer than it stood still.
    ran_until = np.maximum.accumulate(np.where(is_running, seconds, -np.inf))
    stood = seconds[starts] - np.r_[-np.inf, ran_until][starts]
    warm_at = np.full(len(seconds), -np.inf)
    warm_at[starts] = seconds[starts] + np.clip(stood, warm_up / 4, warm_up)
    is_warming = seconds < np.maximum.accumulate(warm_at)
    return is_warming, time_since(seconds, follows_gap)


def _usual_range(values: FloatArray) -> FloatArray:
    """Return a condition's range, without dropouts and codes far from the rest."""
    values = values[~np.isnan(values)]
    low, high = np.quantile(values, [0.05, 0.95])
    reach = 3 * (high - low) or np.inf
    values = values[(values >= low - reach) & (values <= high + reach)]
    return np.array([values.min(), values.max()])


def _scale_conditions(conditions: FloatArray, envelope: Envelope) -> FloatArray:
    """Scale each condition so that its training range runs from -0.5 to 0.5."""
    low, high = envelope["condition_low"], envelope["condition_high"]
    # A condition that never moved in training may move by about 1 % of its value.
    width = np.where(high > low, high - low, 0.005 * np.abs(high) + 1e-12)
    return (conditions - (low + high) / 2) / width


def _lag(seconds: FloatArray, drivers: FloatArray, lags: FloatArray) -> FloatArray:
    """Pass each driver through each first-order lag, on times that may be uneven.

    The unit is taken as steady before the reach of a lag. Older rows then have no
    effect at all, so a row's result does not depend on where the export begins.
    """
    lagged = np.empty((len(lags), *drivers.shape))
    if len(seconds) < 2:
        lagged[:] = drivers
        return lagged
    steps = np.diff(seconds)
    is_even = np.ptp(steps) == 0
    inputs = np.c_[drivers[:, :1], (drivers[:, 1:] + drivers[:, :-1]) / 2]
    for averages, lag in zip(lagged, lags, strict=True):
        if is_even:
            # Most historians keep an even step, which allows a faster filter.
            kept, back = np.exp(-steps[0] / lag), int(LAG_REACH * lag // steps[0])
            for out, row, driver in zip(averages, inputs, drivers, strict=True):
                out[:] = scipy.signal.lfilter(
                    [1 - kept], [1, -kept], row, zi=kept * row[:1]
                )[0]
                old = slice(max(len(out) - back, 0))
                out[back:] += kept**back * (driver[old] - out[old])
            continue
        # y[i] = kept[i] y[i - 1] + (1 - kept[i]) x[i] is a system with two diagonals.
        kept = np.exp(-steps / lag)
        diagonals = np.c_[np.ones(len(seconds)), np.r_[-kept, 0]].T
        sides = (inputs * np.r_[1, 1 - kept]).T
        averages[:] = dtbtrs(diagonals, sides, uplo="L", diag="U")[0].T
        oldest = np.searchsorted(seconds, seconds - LAG_REACH * lag)
        weights = np.exp((seconds.take(oldest) - seconds) / lag)
        averages += weights * (drivers - averages).take(oldest, axis=1)
    return lagged
