"""The speed of each block, and the vector of each order in it."""

from typing import NamedTuple

import numpy as np

from skhydro._utils._typing import BoolArray, ComplexArray, FloatArray
from skhydro.shaft._acquisition import LEAST_REVOLUTIONS
from skhydro.shaft._orbit_fit._harmonics import Fit, HarmonicBlocks
from skhydro.shaft._orbit_fit._keyphasor import NO_ANGLE, ShaftAngle, read_keyphasor
from skhydro.shaft._orbit_fit._orders import Order, model_orders
from skhydro.shaft._orbit_fit._resampling import resample_by_angle
from skhydro.shaft._orbit_fit._speed import (
    CLEAR,
    find_speed,
    has_line,
    is_smeared,
    search_line,
    speed_near,
)


class Tracked(NamedTuple):
    """Some blocks, in equal steps of the shaft's angle, and their orders.

    Frequencies are in cycles per sample, with one column per order of the model. A
    vector times its `turn` counts time from the keyphasor's pulse; NaN without one.
    `doubts` marks the blocks that each of the `BlockWarnings` concerns.
    """

    blocks: HarmonicBlocks
    speed: FloatArray
    frequencies: FloatArray
    vectors: ComplexArray
    turn: ComplexArray
    offset: FloatArray
    angles: list[ShaftAngle]
    doubts: dict[str, BoolArray]

    def in_blocks(self, vectors: ComplexArray) -> ComplexArray:
        """Return vectors that are fixed to the shaft, on each block's time axis."""
        return np.where(vectors, vectors * self.turn.conj()[:, np.newaxis], 0)

    def without(self, vectors: ComplexArray) -> FloatArray:
        """Return the blocks less their offset and these sinusoids."""
        rest = self.blocks.centred - self.blocks.synthesize(vectors, self.frequencies)
        rest -= (self.offset - self.blocks.mean)[..., np.newaxis]
        return rest

    def in_time(self, probes: FloatArray, vectors: ComplexArray) -> FloatArray:
        """Return `without`, but at the times at which the probes were sampled."""
        rest, samples = self.without(vectors), np.arange(self.blocks.n_times)
        for row, angle in enumerate(self.angles):
            if angle.times is not None and angle.turns is not None:
                turns = np.interp(samples, angle.times, angle.turns)
                steps = (turns - turns[[0, -1]].mean()) / angle.speed
                waves = np.exp(2j * np.pi * np.outer(self.frequencies[row], steps))
                rest[row] = probes[row] - self.offset[row, :, np.newaxis]
                rest[row] -= (vectors[row] @ waves).real
        return rest


def track(
    probes: FloatArray,
    pulses: FloatArray | None,
    per_turn: int,
    orders: list[Order],
    nominal: float | None,
    tolerance: float,
) -> Tracked:
    """Find how the shaft turned in each block, and fit the orders against its angle."""
    top = max(1, *(order.high for order in orders))
    angles = [NO_ANGLE] * len(probes)
    if pulses is not None:
        angles = [read_keyphasor(row, per_turn) for row in pulses]
    blocks = HarmonicBlocks(resample_by_angle(probes, angles, top))
    speed, pulse = np.array([angle[:2] for angle in angles]).T
    has_pulse = ~np.isnan(speed)
    doubtful = np.zeros(len(probes), dtype=bool)
    smeared = doubtful
    if not has_pulse.all():
        found, doubtful = (
            find_speed(blocks, 0.49 / top)
            if nominal is None
            else speed_near(blocks, nominal, tolerance)
        )
        speed = np.where(has_pulse, speed, found)
        doubtful = doubtful & ~has_pulse
        smeared = ~has_pulse & ~doubtful & is_smeared(blocks, speed)
    # The speed that the probes give for ten revolutions scatters by a few per cent.
    short = speed * blocks.n_times < LEAST_REVOLUTIONS * 0.97
    doubts = {
        "ambiguous" if nominal is None else "lost": doubtful,
        "unsteady": smeared & ~short,
        "short": short,
    }
    if pulses is not None:
        doubts["no_pulse"] = ~has_pulse
        doubts["unseen"] = has_pulse & ~short & ~has_line(blocks, speed)
        if nominal is not None:
            is_off = abs(speed / nominal - 1) > max(tolerance, 1e-3)
            doubts["mismatch"] = has_pulse & is_off

    model = model_orders(orders)
    frequencies = np.column_stack(
        [
            search_line(blocks, speed * order.low, speed * order.high, np.ones(1))
            if order.is_range
            else speed * order.low
            for order in model
        ]
    )
    fit = blocks.fit(frequencies)
    doubts |= _doubt_fit(blocks, fit, frequencies, model, speed, short)
    fastest = np.fmax(speed, [angle.speed_range[1] for angle in angles])
    is_aliased = fastest * top >= 0.5
    no_speed = (pulses is not None) & ~has_pulse & (doubtful | smeared | short)
    # Pulses that cannot check each other count only if their 1× is most of the motion.
    first = fit.vectors[..., model.index(Order(1, 1))]
    is_confirmed = (abs(first) ** 2 / 2).sum(axis=1) > blocks.variance.sum(axis=1) / 2
    no_speed |= np.array([angle.is_unchecked for angle in angles]) & ~is_confirmed
    # Of a block that gets no numbers, the other doubts say nothing more.
    doubts = {name: rows & ~is_aliased & ~no_speed for name, rows in doubts.items()}
    doubts |= {"aliased": is_aliased & ~no_speed, "no_speed": no_speed}

    if per_turn > 1:
        # The pulses are alike, so the mark is the last one before the peak of 1×.
        lag = (-np.angle(first[:, 0]) / (2 * np.pi) - speed * pulse) * per_turn
        pulse = pulse + np.floor(lag) / (per_turn * speed)
    turn = np.exp(2j * np.pi * frequencies * pulse[:, np.newaxis])
    offset = blocks.mean + fit.offset
    return Tracked(
        blocks, speed, frequencies, fit.vectors, turn, offset, angles, doubts
    )


def _doubt_fit(
    blocks: HarmonicBlocks,
    fit: Fit,
    frequencies: FloatArray,
    model: list[Order],
    speed: FloatArray,
    short: BoolArray,
) -> dict[str, BoolArray]:
    """Mark the blocks with orders too close, a line beside a range, or a dead probe."""
    spacing = np.diff(np.sort(frequencies), prepend=0).min(axis=1)
    weak, strong = fit.power.min(axis=1), fit.power.max(axis=1)
    sizes = np.abs(fit.vectors) ** 2
    noise = np.stack([blocks.noise(column) for column in frequencies.T], axis=2)
    at_edge = np.zeros(len(speed), dtype=bool)
    for k, order in enumerate(model):
        if order.is_range:
            edges = np.outer(speed, order) == frequencies[:, [k]]
            at_edge |= edges.any(axis=1) & (sizes > CLEAR * noise)[..., k].any(axis=1)
    # A dead probe's own noise can pass for a weak line, but for little more.
    silent = np.any((sizes / (2 * CLEAR) < noise).all(axis=2), axis=1)
    return {
        "unresolved": ~short & (spacing * blocks.n_times < 2),
        "at_edge": at_edge,
        "dead": (weak <= 1e-4 * strong) | (~short & silent & (weak < strong / 50)),
    }
