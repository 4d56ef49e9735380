"""Blocks in equal steps of the shaft's angle, in which every order is a sinusoid."""

import numpy as np
import scipy
from scipy import ndimage

from skhydro._utils._typing import FloatArray
from skhydro.shaft._orbit_fit._keyphasor import ShaftAngle

# Up to this frequency, in cycles per sample, a cubic spline reads within 0.5 %.
_SPLINE_HOLDS = 0.2


def resample_by_angle(
    probes: FloatArray, angles: list[ShaftAngle], top_order: float
) -> FloatArray:
    """Return blocks of the same shape. Those at a constant speed stay as they are."""
    if all(angle.times is None for angle in angles):
        return probes
    blocks = probes.copy()
    for block, angle in zip(blocks, angles, strict=True):
        if angle.times is None or angle.turns is None:
            continue
        steps = np.linspace(angle.turns[0], angle.turns[-1], block.shape[1])
        places = np.interp(steps, angle.turns, angle.times)
        # Taking off the first sample keeps a flat channel exactly flat.
        rows = block - block[:, :1]
        if top_order * angle.speed_range[1] > _SPLINE_HOLDS:
            rows = scipy.signal.resample_poly(rows, 3, 1, axis=1, padtype="line")
            places *= 3
        block[:] = _spline_at(rows, places) + block[:, :1]
    return blocks


def _spline_at(rows: FloatArray, places: FloatArray) -> FloatArray:
    """Return what `ndimage.map_coordinates` does for each row, several times faster."""
    coefficients = ndimage.spline_filter1d(rows, mode="mirror")
    coefficients = np.hstack(
        [coefficients[:, 1:2], coefficients, coefficients[:, -2:-4:-1]]
    )
    left = places.astype(np.intp)
    after = places - left
    before = 1 - after
    first, last = before * before * before / 6, after * after * after / 6
    weights = first, before - 2 * first + last, after - 2 * last + first, last
    values = np.zeros((len(rows), len(places)))
    for value, row in zip(values, coefficients, strict=True):
        for shift, weight in enumerate(weights):
            value += row[shift:].take(left) * weight
    return values
