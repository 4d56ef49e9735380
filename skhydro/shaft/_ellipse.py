"""The geometry of an orbit at one order."""

import numpy as np
from numpy.typing import ArrayLike

from skhydro._utils._typing import ComplexArray, FloatArray

# Closer to parallel than this, in degrees, two probes magnify noise over fivefold.
_LEAST_SEPARATION = 15


def probe_matrix(angles: ArrayLike, n_probes: int) -> FloatArray:
    """Return the matrix, of shape (2, n_probes), from probe readings to x and y."""
    radians = np.radians(np.asarray(angles, dtype=np.float64))
    if (
        radians.ndim != 1
        or not n_probes <= len(radians) <= 2
        or np.isnan(radians).any()
    ):
        raise ValueError(f"probe_angles must be two angles in degrees, got {angles!r}.")
    directions = np.array([np.cos(radians), np.sin(radians)]).round(15)[:, :n_probes]
    if n_probes == 1:
        return directions
    if abs(np.linalg.det(directions)) < np.sin(np.radians(_LEAST_SEPARATION - 1e-9)):
        raise ValueError(
            f"probe_angles={angles!r} are within {_LEAST_SEPARATION}° of one line, "
            "which shows no orbit. They are in degrees."
        )
    return np.linalg.inv(directions.T)


def whirl_vectors(xy: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Split x and y (axis 1) into a counter-clockwise and a clockwise circle."""
    x, y = xy.swapaxes(0, 1)
    return (x + 1j * y) / 2, (x.conj() + 1j * y.conj()) / 2


def axes_from_whirl(
    ccw: ComplexArray, cw: ComplexArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the semi-axes, and the inclination in degrees."""
    return abs(ccw) + abs(cw), abs(abs(ccw) - abs(cw)), np.angle(ccw * cw, deg=True) / 2


def axes_from_covariance(
    covariance: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the same by PCA: an eigenvalue is half a squared semi-axis (eq. 7)."""
    eigenvalues, vectors = np.linalg.eigh(np.nan_to_num(covariance))
    missing = np.isnan(covariance[..., 0, 0])
    eigenvalues[missing], vectors[missing] = np.nan, np.nan
    axes = np.sqrt(2 * np.maximum(eigenvalues, 0))
    angle = np.degrees(np.arctan2(vectors[..., 1, 1], vectors[..., 0, 1]))
    return axes[..., 1], axes[..., 0], angle


def eccentricity(major: FloatArray, minor: FloatArray) -> FloatArray:
    """Return the paper's 1 - r²/R² (equation 6), and 0 for a point."""
    return 1 - np.divide(minor, major, out=np.ones_like(major), where=major != 0) ** 2


def wrap(degrees: FloatArray, period: float) -> FloatArray:
    """Return angles in [0, period), where a rounding error below 0 gives 0."""
    wrapped = degrees % period
    return np.where(wrapped > period - 1e-3, 0.0, wrapped)


def greatest_extent(xy: FloatArray) -> float:
    """Return the longest distance between two points of an orbit, to 0.004 %."""
    angles = np.radians(np.arange(180))
    widths = [np.ptp(np.cos(a) * xy[0] + np.sin(a) * xy[1]) for a in angles]
    return float(max(widths))
