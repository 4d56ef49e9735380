"""From the fitted vectors of some blocks to the columns that describe their orbits."""

from typing import Any

import numpy as np

from skhydro._utils._typing import BoolArray, ComplexArray, FloatArray
from skhydro.shaft._ellipse import (
    axes_from_covariance,
    axes_from_whirl,
    probe_matrix,
    whirl_vectors,
)
from skhydro.shaft._orbit_fit._block_warnings import UNMEASURED, has_any
from skhydro.shaft._orbit_fit._columns import phase_columns, shape_columns
from skhydro.shaft._orbit_fit._filtered_pca import filtered_covariances
from skhydro.shaft._orbit_fit._orders import Order, check_orders, model_orders
from skhydro.shaft._orbit_fit._tracking import Tracked


def runout_and_1x(
    tracked: Tracked, orders: list[Order], runout: ComplexArray
) -> ComplexArray:
    """Return the vectors to take from the blocks, to leave what is not 1× or runout."""
    first = model_orders(orders).index(Order(1, 1))
    vectors = tracked.in_blocks(runout)
    vectors[..., first] = tracked.vectors[..., first]
    return vectors


def describe_blocks(
    fitter: Any, tracked: Tracked, runout: ComplexArray, with_rest: bool
) -> tuple[dict[str, FloatArray], dict[str, BoolArray]]:
    """Return the columns by name, and the doubts, for the settings of a fitter.

    The column `not_1x` takes time, and is only there `with_rest`.
    """
    orders, doubts = check_orders(fitter.orders), dict(tracked.doubts)
    to_xy = probe_matrix(fitter.probe_angles, len(fitter.probes_))
    centre = tracked.offset @ to_xy.T
    ranges = np.array([angle.speed_range for angle in tracked.angles])
    columns: dict[str, FloatArray] = {
        "centre_x": centre[:, 0],
        "centre_y": centre[:, 1],
        "rpm": 60 * (fitter.fs or 0) * tracked.speed,
        "speed_change": np.ptp(ranges, axis=1) / tracked.speed,
    }
    if with_rest:
        rest = tracked.without(runout_and_1x(tracked, orders, runout))
        squares = rest @ rest.swapaxes(1, 2) * (to_xy.T @ to_xy)
        columns["not_1x"] = np.sqrt(squares.sum(axis=(1, 2)) / rest.shape[2])

    runout = tracked.in_blocks(runout)
    vectors = (tracked.vectors - runout)[..., : len(orders)]
    ccw, cw = whirl_vectors(to_xy @ vectors)
    frequencies = tracked.frequencies[:, : len(orders)]
    gains = (to_xy**2).sum(axis=0) / 2
    noise = np.sqrt([tracked.blocks.noise(f) @ gains for f in frequencies.T]).T
    axes = axes_from_whirl(ccw, cw)
    if fitter.method == "pca":
        fitted, xy = axes[0], to_xy @ tracked.without(runout)
        rows = ~has_any(doubts, UNMEASURED)
        covariances = np.full((*frequencies.shape, 2, 2), np.nan)
        covariances[rows] = filtered_covariances(
            xy[rows], frequencies[rows], tracked.speed[rows], fitter.filter_order
        )
        axes = axes_from_covariance(covariances)
        if fitter.filter_order:
            slack = (
                0.05 * fitted + 0.02 * fitted.max(axis=1, keepdims=True) + 10 * noise
            )
            doubts["leak"] = (np.abs(axes[0] - fitted) > slack).any(axis=1)

    sense = 1 if fitter.rotation == "ccw" else -1
    for k, order in enumerate(orders):
        turn = tracked.turn[:, k]
        if fitter.keyphasor is None or not order.is_whole:
            turn = np.exp(-1j * np.angle(vectors[:, 0, k]))
        lead = sense * (abs(ccw[:, k]) - abs(cw[:, k]))
        major, minor, inclination = (values[:, k] for values in axes)
        found = shape_columns(major, minor, inclination, lead, noise[:, k])
        forward, backward = (ccw[:, k] * turn, cw[:, k] * turn.conj())[::sense]
        found |= phase_columns(vectors[..., k], turn, forward, backward)
        found["order"] = tracked.frequencies[:, k] / tracked.speed
        columns |= {f"{order.name}_{name}": v for name, v in found.items()}
    return columns, doubts
