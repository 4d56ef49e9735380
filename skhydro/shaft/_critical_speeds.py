"""The resonances that a run-up or a coast-down passes."""

from collections.abc import Iterator
from numbers import Real

import numpy as np
import pandas as pd
import scipy

from skhydro._utils._sklearn_private import Interval, validate_params
from skhydro._utils._typing import ComplexArray, FloatArray

# A resonance turns the phase by 45° across the top 8 % of its peak. Half of that leaves
# room for runout, and still refuses a bump that has no resonance behind it.
_LEAST_TURN = 22.0
# Peaks this close in speed are one resonance, seen by two probes or passed twice.
_SAME_SPEED = 0.03
# Rows of `measure_run_up` that are this far apart share next to no samples.
_LAG = 3


@validate_params(
    {"run_up": [pd.DataFrame], "prominence": [Interval(Real, 0, 1, closed="neither")]},
    prefer_skip_nested_validation=True,
)
def find_critical_speeds(run_up: pd.DataFrame, prominence: float = 0.15) -> list[float]:
    """Find the speeds at which 1× peaks while its phase turns.

    A peak counts if it stands clear of the noise, and the recording goes on beyond it
    on both sides. A fast sweep delays the peak: it comes above the natural frequency
    on the way up, and below it on the way down.

    Parameters
    ----------
    run_up : DataFrame
        Rows in time order, from :func:`measure_run_up`, or from an
        :class:`OrbitEllipseFitter` with a keyphasor.
    prominence : float, default=0.15
        The share by which the amplitude must fall on both sides of a peak.

    Returns
    -------
    speeds : list of float
        In r/min, from the lowest. Supports that are stiffer in one direction can give
        each probe a speed of its own.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skhydro.shaft import find_critical_speeds
    >>> rpm = np.arange(100.0, 400.0)
    >>> response = 1 / (1 - (rpm / 250) ** 2 + 0.05j * rpm / 250)
    >>> columns = {"1x_x_amplitude": abs(response)}
    >>> columns["1x_x_phase"] = -np.angle(response, deg=True)
    >>> round(*find_critical_speeds(pd.DataFrame({"rpm": rpm, **columns})))
    250
    """
    speed, vectors = read_vectors(run_up)
    is_known = np.isfinite(speed) & np.isfinite(vectors).all(axis=1)
    peaks = sorted(
        peak
        for probe in vectors[is_known].T
        for peak in _find_peaks(speed[is_known], probe, prominence)
    )
    groups: list[list[tuple[float, float]]] = []
    for peak in peaks:
        if not groups or peak[0] > (1 + _SAME_SPEED) * groups[-1][0][0]:
            groups.append([])
        groups[-1].append(peak)
    return [float(np.average(s, weights=w)) for s, w in (np.array(g).T for g in groups)]


def read_vectors(run_up: pd.DataFrame) -> tuple[FloatArray, ComplexArray]:
    """Return the speed of each row, and the 1× vector at each probe."""
    needed = ["rpm", "1x_x_amplitude", "1x_x_phase"]
    if not set(needed) <= set(getattr(run_up, "columns", [])):
        raise ValueError(
            f"run_up must be a frame with the columns {needed}, as from measure_run_up."
        )

    def column(name: str) -> FloatArray:
        values = run_up[name].to_numpy(np.float64, na_value=np.nan)
        return np.where(np.isfinite(values), values, np.nan)

    vectors = [
        column(f"1x_{p}_amplitude") * np.exp(-1j * np.radians(column(f"1x_{p}_phase")))
        for p in "xy"
        if f"1x_{p}_phase" in run_up
    ]
    return column("rpm"), np.column_stack(vectors)


def _find_peaks(
    speed: FloatArray, vectors: ComplexArray, prominence: float
) -> Iterator[tuple[float, float]]:
    """Yield the speed and the amplitude of each resonance at one probe."""
    if len(speed) < 3:
        return
    amplitude, phase = (
        np.abs(vectors),
        np.unwrap(np.angle(vectors, deg=True), period=360),
    )
    # Second differences hold six times the noise's power, and little of the response.
    # The extremes of noise in a long table lie up to six deviations apart.
    lag = _LAG if len(speed) > 10 * _LAG else 1
    bends = vectors[2 * lag :] - 2 * vectors[lag:-lag] + vectors[: -2 * lag]
    noise = np.median(np.abs(bends)) / np.sqrt(6)
    least = np.maximum(prominence * amplitude, 6 * noise)
    rows, found = scipy.signal.find_peaks(amplitude, prominence=least, width=0)
    for row, left, right in zip(
        rows, found["left_ips"], found["right_ips"], strict=True
    ):
        first, last = int(left), int(np.ceil(right))
        # At a constant speed, or where the speed turns back, a peak has another cause.
        rises = np.diff(speed[[first, row, last]]) / speed[row]
        is_swept = rises.prod() > 0 and abs(rises.sum()) > _SAME_SPEED / 6
        if is_swept and abs(phase[last] - phase[first]) >= _LEAST_TURN:
            around = slice(first, last + 1)
            yield _locate(speed[around], amplitude[around]), float(amplitude[row])


def _locate(speed: FloatArray, amplitude: FloatArray) -> float:
    """Return the speed at the top of a peak, which may lie between two rows."""
    top = int(amplitude.argmax())
    is_near = amplitude >= 0.9 * amplitude[top]
    is_near[max(top - 1, 0) : top + 2] = True
    # For an unbalanced mass on a spring, 1 / amplitude² is a parabola in 1 / speed².
    offsets = (speed[top] / speed[is_near]) ** 2 - 1
    heights = (
        amplitude[top] / np.maximum(amplitude[is_near], 0.01 * amplitude[top])
    ) ** 2
    bend, slope, _ = np.linalg.lstsq(np.vander(offsets, 3), heights, rcond=None)[0]
    vertex = -slope / (2 * bend) if bend > 0 else 0.0
    return float(
        speed[top] / np.sqrt(1 + np.clip(vertex, offsets.min(), offsets.max()))
    )
