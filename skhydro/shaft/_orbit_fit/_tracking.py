"""The speed of each block, and the vector of each order in it."""

from typing import NamedTuple

import numpy as np

from skhydro._utils._typing import BoolArray, ComplexArray, FloatArray
from skhydro.shaft._acquisition import LEAST_REVOLUTIONS
from skhydro.shaft._orbit_fit._block_warnings import BlockWarnings
from skhydro.shaft._orbit_fit._harmonics import HarmonicBlocks
from skhydro.shaft._orbit_fit._keyphasor import read_keyphasor
from skhydro.shaft._orbit_fit._orders import Order, model_orders
from skhydro.shaft._orbit_fit._speed import (
    CLEAR,
    find_speed,
    has_line,
    is_smeared,
    search_line,
    speed_near,
)


class Tracked(NamedTuple):
    """Frequencies are in cycles per sample, with one column per order of the model.

    A vector times its `turn` counts time from the keyphasor's pulse; NaN without one.
    """

    blocks: HarmonicBlocks
    speed: FloatArray
    frequencies: FloatArray
    vectors: ComplexArray
    turn: ComplexArray
    offset: FloatArray
    is_sound: BoolArray

    def in_blocks(self, vectors: ComplexArray) -> ComplexArray:
        """Return vectors that are fixed to the shaft, on each block's time axis."""
        return np.where(vectors, vectors * self.turn.conj()[:, np.newaxis], 0)

    def without(self, vectors: ComplexArray) -> FloatArray:
        """Return the blocks less their offset and these sinusoids."""
        rest = self.blocks.centred - self.blocks.synthesize(vectors, self.frequencies)
        rest -= (self.offset - self.blocks.mean)[..., np.newaxis]
        return rest


def track(
    probes: FloatArray,
    pulses: FloatArray | None,
    orders: list[Order],
    nominal: float | None,
    tolerance: float,
    doubts: BlockWarnings,
) -> Tracked:
    """Find the speed of each block, and fit the orders at it."""
    blocks = HarmonicBlocks(probes)
    top = max(1, *(order.high for order in orders))
    speed, pulse, scatter = np.full((3, len(probes)), np.nan)
    if pulses is not None:
        speed, pulse, scatter = np.array([read_keyphasor(row) for row in pulses]).T
        doubts.add(no_pulse=np.isnan(speed))
        if nominal is not None:
            doubts.add(mismatch=abs(speed / nominal - 1) > max(tolerance, 1e-3))
    unknown = np.isnan(speed)
    doubtful = np.zeros(len(probes), dtype=bool)
    if unknown.any():
        found, doubtful = (
            find_speed(blocks, 0.49 / top)
            if nominal is None
            else speed_near(blocks, nominal, tolerance)
        )
        speed = np.where(unknown, found, speed)
    short = speed * blocks.n_times < LEAST_REVOLUTIONS * 0.99
    doubts.add(**{"ambiguous" if nominal is None else "lost": doubtful & unknown})
    if pulses is not None:
        doubts.add(unseen=~unknown & ~short & ~has_line(blocks, speed))
    if speed.max() * top >= 0.5:
        raise ValueError(
            f"Order {top:g} is above the Nyquist frequency at the speed found. Sample "
            "faster, or leave it out."
        )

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
    dead = (weak <= 1e-4 * strong) | (~short & silent & (weak < strong / 50))
    doubts.add(
        unsteady=(scatter > 0.02)
        | (~short & unknown & ~doubtful & is_smeared(blocks, speed)),
        short=short,
        unresolved=~short & (spacing * blocks.n_times < 2),
        at_edge=at_edge,
        dead=dead,
    )
    turn = np.exp(2j * np.pi * frequencies * pulse[:, np.newaxis])
    is_sound = ~dead & ~(doubtful & unknown & (nominal is not None))
    return Tracked(
        blocks,
        speed,
        frequencies,
        fit.vectors,
        turn,
        blocks.mean + fit.offset,
        is_sound,
    )
