"""The rows at nominal, settled conditions, where levels can be compared."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_consistent_length

from skhydro._utils._typing import BoolArray


def nominal_mask(
    *,
    power: ArrayLike | None = None,
    rated_power: ArrayLike | None = None,
    rpm: ArrayLike | None = None,
    rated_rpm: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    normal_temperature: ArrayLike | None = None,
    power_tolerance: float = 0.05,
    rpm_tolerance: float = 0.01,
    temperature_tolerance: float = 5.0,
) -> BoolArray:
    """Mark the rows at nominal load, speed and temperature.

    Those three move vibration with no damage at all. Give any of them, each with its
    nominal value. A row with a missing reading is not nominal. The tolerances are
    skhydro's, and not the standard's.

    Parameters
    ----------
    power, rpm : array-like of shape (n_rows,), default=None
        The readings.
    rated_power, rated_rpm : float or array-like of shape (n_rows,), default=None
        Their nominal values, in the same units.
    temperature : array-like of shape (n_rows,) or (n_rows, n_sensors), default=None
        Bearing or oil temperatures.
    normal_temperature : float or array-like of shape (n_sensors,), default=None
        Their settled values: about 50 °C in a Babbitt guide bearing, 70 °C in a
        thrust bearing.
    power_tolerance, rpm_tolerance : float, default=0.05 and 0.01
        The departure allowed, as a share of the nominal value.
    temperature_tolerance : float, default=5.0
        The departure allowed, in degrees.

    Returns
    -------
    mask : ndarray of shape (n_rows,)
        True where every reading given is nominal.

    Examples
    --------
    >>> from skhydro.shaft import nominal_mask
    >>> nominal_mask(
    ...     power=[14.6, 9.0, 14.7],
    ...     rated_power=14.7,
    ...     temperature=[51, 50, 31],
    ...     normal_temperature=50,
    ... )
    array([ True, False, False])
    """
    conditions = {
        "power and rated_power": (power, rated_power, power_tolerance, True),
        "rpm and rated_rpm": (rpm, rated_rpm, rpm_tolerance, True),
        "temperature and normal_temperature": (
            temperature,
            normal_temperature,
            temperature_tolerance,
            False,
        ),
    }
    masks = []
    for names, (readings, nominal, tolerance, relative) in conditions.items():
        if readings is None and nominal is None:
            continue
        if readings is None or nominal is None:
            raise ValueError(f"Give {names} together.")
        if not 0 <= tolerance < (1 if relative else np.inf):
            share = ", and below 1: it is a share" if relative else ""
            raise ValueError(f"The tolerance of {names} must be 0 or more{share}.")
        values = np.atleast_1d(np.asarray(readings, dtype=np.float64))
        centre = np.asarray(nominal, dtype=np.float64)
        if relative:
            centre = centre.reshape(-1, 1)
        width = tolerance * (np.abs(centre) if relative else 1)
        masks.append(
            (np.abs(values.reshape(len(values), -1) - centre) <= width).all(axis=1)
        )
    if not masks:
        raise ValueError("Give at least one of power, rpm and temperature.")
    check_consistent_length(*masks)
    return np.logical_and.reduce(masks)
