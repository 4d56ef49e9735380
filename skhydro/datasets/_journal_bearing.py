"""An infinitely long journal bearing (section 2.1 of Daga et al., 2022)."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize

from skhydro._utils._typing import ComplexArray, FloatArray

_GRAVITY = 9.80665
_POINTS_PER_TURN = 65


@dataclass(frozen=True)
class JournalBearing:
    """Half of a horizontal rotor on an oil film, after section 2.1 of [1]_.

    The Reynolds equation is solved by finite differences, with no pressure at the
    widest gap, and negative pressure is dropped (half-Sommerfeld). The paper gives no
    dimensions; the defaults make a 500 r/min unit with orbits of its size.

    Positions are complex, x + iy, in metres from the bearing's centre. Gravity acts
    toward -y, and the shaft turns counter-clockwise.

    Parameters
    ----------
    radius, length, clearance : float, default=0.2, 0.3 and 200e-6
        Shaft radius, bearing length and radial clearance in m.
    viscosity : float, default=0.02
        Dynamic viscosity of the oil in Pa s.
    mass : float, default=30_000.0
        The mass on this bearing in kg: half the rotor's.
    rpm : float, default=500.0
        Speed in r/min.
    n_cells : int, default=360
        Number of cells around the film.

    References
    ----------
    .. [1] Daga et al., Mechanics & Industry 23, 15, 2022.

    Examples
    --------
    >>> from skhydro.datasets import JournalBearing
    >>> bearing = JournalBearing()
    >>> round(abs(bearing.equilibrium()) / bearing.clearance, 2)
    0.46
    """

    radius: float = 0.2
    length: float = 0.3
    clearance: float = 200e-6
    viscosity: float = 0.02
    mass: float = 30_000.0
    rpm: float = 500.0
    n_cells: int = 360

    def __post_init__(self) -> None:
        if not all(0 < value < np.inf for value in astuple(self)):
            raise ValueError(f"Every dimension must be positive: {self}.")

    def pressure(self, position: ArrayLike, velocity: ArrayLike = 0) -> FloatArray:
        """Return the film's pressure in Pa, at angles 0 to 2π from the widest gap."""
        ratio = np.abs(position)[..., np.newaxis] / self.clearance
        if ratio.max() >= 1:
            raise ValueError("The shaft touches the bearing: the film cannot carry it.")
        step = 2 * np.pi / self.n_cells
        angles = (np.arange(self.n_cells) + 0.5) * step
        rate = (np.divide(velocity, _direction(position)) / self.clearance)[
            ..., np.newaxis
        ]
        # Equation 2, integrated once: the gap cubed times the gradient of the pressure
        # is this source plus a constant, which makes the pressure periodic.
        source = (self._omega * ratio - 2 * rate.imag) * np.cos(angles)
        source += 2 * rate.real * np.sin(angles)
        resistance = (1 + ratio * np.cos(angles)) ** -3
        gradient = source * resistance
        gradient -= (
            resistance * (gradient.sum(-1) / resistance.sum(-1))[..., np.newaxis]
        )
        scale = 6 * self.viscosity * (self.radius / self.clearance) ** 2 * step
        return scale * np.maximum(np.insert(gradient.cumsum(-1), 0, 0, axis=-1), 0)

    def force(self, position: ArrayLike, velocity: ArrayLike = 0) -> Any:
        """Return the film's force on the shaft in N, as complex numbers."""
        inward = np.exp(2j * np.pi * np.arange(self.n_cells + 1) / self.n_cells)
        area = 2 * np.pi * self.radius * self.length / self.n_cells
        return (
            area * (self.pressure(position, velocity) @ inward) * _direction(position)
        )

    def equilibrium(self) -> complex:
        """Return the position at which the film carries the weight."""
        weight, widest = self.mass * _GRAVITY, 0.99 * self.clearance
        if abs(self.force(widest)) < weight:
            raise ValueError("The film cannot carry this mass.")
        offset = optimize.brentq(
            lambda e: abs(self.force(e)) - weight, 0, widest, xtol=1e-15
        )
        return complex(offset * 1j / _direction(self.force(offset)))

    def orbit(self, unbalance: float) -> ComplexArray:
        """Return the settled orbit under an unbalance in kg m (equation 4).

        It has 65 positions over one revolution, from when the unbalance points along x.
        The film damps its own whirl only slowly. So, rather than step through time,
        Newton's method meets the equation at all those positions at once.
        """
        n, omega = _POINTS_PER_TURN, self._omega
        rates = 1j * omega * np.fft.fftfreq(n, 1 / n)
        derivative = linalg.circulant(np.fft.ifft(rates).real)
        # On x and y in turn, as a complex array holds them.
        first = np.kron(derivative, np.eye(2))
        applied = unbalance * omega**2 * np.exp(2j * np.pi * np.arange(n) / n)
        position: ComplexArray = np.full(n, self.equilibrium())
        for _ in range(200):
            velocity = derivative @ position
            net = self.force(position, velocity) + applied - 1j * self.mass * _GRAVITY
            error = derivative @ velocity - net / self.mass
            stiffness, damping = self._linearise(position, velocity)
            jacobian = first @ first + linalg.block_diag(*damping) @ first
            jacobian += linalg.block_diag(*stiffness)
            step = linalg.solve(jacobian, error.view(np.float64)).view(np.complex128)
            if np.abs(step).max() < 1e-6 * self.clearance:
                if _is_stable(stiffness, damping, 2 * np.pi / omega / n):
                    return position
                break
            gap = self.clearance - np.abs(position)
            position = position - step / max(1, 5 * np.abs(step / gap).max())
        raise ValueError(
            f"At an unbalance of {unbalance:g} kg m no stable orbit repeats each "
            "revolution: the bearing whirls."
        )

    @property
    def _omega(self) -> float:
        return self.rpm * np.pi / 30

    def _linearise(self, position: ComplexArray, velocity: ComplexArray) -> FloatArray:
        """Return the film's stiffness and damping matrices per unit of mass."""
        step = 1e-6 * self.clearance
        changes = np.array(
            [
                [self.force(position + d, velocity) for d in (step, 1j * step)],
                [self.force(position, velocity + d) for d in (step, 1j * step)],
            ]
        ) - self.force(position, velocity)
        parts = np.stack([changes.real, changes.imag], axis=1)
        return -parts.transpose(0, 3, 1, 2) / (step * self.mass)


def _direction(vector: ArrayLike) -> Any:
    return np.exp(1j * np.angle(np.asarray(vector)))


def _is_stable(stiffness: FloatArray, damping: FloatArray, interval: float) -> bool:
    """Tell whether every small disturbance shrinks over one revolution."""
    growth = np.eye(4)
    for k, c in zip(stiffness, damping, strict=True):
        system = np.block([[np.zeros((2, 2)), np.eye(2)], [-k, -c]])
        growth = linalg.expm(system * interval) @ growth
    return bool(np.abs(np.linalg.eigvals(growth)).max() < 1)
