"""Tell a column of times from a signal, and find the rate that it gives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skhydro._utils._typing import FloatArray
from skhydro.io._common._dates import SERIALS, epoch_unit
from skhydro.io._common._names import is_generic_name
from skhydro.io._common._numbers import resolution
from skhydro.io._waveforms._rate import (
    AGREEMENT,
    SLOW,
    USUAL_RATES,
    Rate,
    rate_from_step,
)

# How much of a column shows whether it is a time, or a slow signal that starts upward.
TOP_ROWS = 200_000
RAMP_NOTE = (
    "{} rises evenly, and is not taken as a channel. "
    'If it is one, correct "time" in layout=.'
)
_ANCHORS = 50_000
# MATLAB's datenum is this much larger than a spreadsheet's serial.
_MATLAB_DAYS = 693_960


def is_straight(values: FloatArray) -> bool:
    """Tell whether values keep to a line within half a step, as no measured ones do."""
    if len(values) < 20:
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        line = np.linspace(values[0], values[-1], len(values))
        return bool(np.abs(values - line).max() < (line[1] - line[0]) / 2)


def is_sample_clock(values: FloatArray, known: Sequence[float], name: str) -> bool:
    """Tell whether a ramp is the time of each sample, whatever its name.

    It must count from zero in seconds or milliseconds, at one of the `known` rates or,
    if there are none, at a usual one. A load that is ramped does neither. Seconds at a
    known rate may start anywhere, unless their `name` says they are something else.
    """
    if (
        not is_straight(values[:20])
        or not is_straight(values)
        or not (values % 1).any()
    ):
        return False
    rate = (len(values) - 1) / (values[-1] - values[0])
    rates = np.array(known) if known else USUAL_RATES[USUAL_RATES >= SLOW]
    fits = np.abs(np.outer([rate, 1000 * rate], 1 / rates) - 1) <= AGREEMENT
    if known and is_generic_name(name) and fits[0].any():
        return True
    return bool(abs(values[0]) * rate < 1.5 and fits.any())


def is_rising(values: FloatArray) -> bool:
    """Tell whether values rise as times do, gaps and all."""
    with np.errstate(invalid="ignore"):
        # Nearly every signal falls many times among its first samples.
        if np.count_nonzero(values[1:1000] < values[:999][: len(values) - 1]) > 100:
            return False
        values = values[np.isfinite(values)].astype(np.float64)
    steps = np.diff(values)
    rises = steps[steps > 0]
    if len(rises) < 3 or (steps < 0).sum() > len(rises) // 50:
        return False
    # Rounded times take steps of two sizes; a slow signal takes many.
    sizes = np.round(rises / np.median(rises), 2)
    _, counts = np.unique(sizes, return_counts=True)
    two_sizes = len(rises) >= 20 and np.sort(counts)[-2:].sum() >= 0.9 * len(rises)
    return bool(two_sizes or np.mean(np.abs(sizes - 1) <= 0.3) >= 0.75)


class TimeColumn:
    """A summary of a time column of any length, which is fed in pieces."""

    def __init__(self, single_precision: bool = False) -> None:
        self.count = 0
        self._single = single_precision
        self._first = self._last = np.empty(0)
        self._anchors, self._stride = np.empty(0), 1
        # Each is a step and the sample that it leads to.
        self._shortest, self._longest = (np.inf, 0), (-np.inf, 0)
        self._missing: int | None = None

    def add(self, times: FloatArray) -> None:
        """Take in the next times."""
        if self._missing is None and not np.isfinite(times).all():
            self._missing = self.count + int(np.argmin(np.isfinite(times)))
        if self._missing is None:
            steps = np.diff(np.r_[self._last[-1:], times])
            if len(steps):
                at = max(self.count, 1)
                low, high = int(steps.argmin()), int(steps.argmax())
                self._shortest = min(self._shortest, (steps[low], at + low))
                self._longest = max(self._longest, (steps[high], at + high))
            self._first = np.r_[self._first, times[:2000]][:2000]
            self._last = np.r_[self._last, times[-2000:]][-2000:]
            picked = times[-self.count % self._stride :: self._stride]
            self._anchors = np.r_[self._anchors, picked]
            while len(self._anchors) > _ANCHORS:
                self._anchors, self._stride = self._anchors[::2], self._stride * 2
        self.count += len(times)

    @property
    def first(self) -> float:
        """The first time, or NaN if there is none."""
        return float(self._first[0]) if len(self._first) else np.nan

    def rate(self, unit: float | None) -> Rate | None:
        """Return the rate, given the length of the column's unit if that is known."""
        if self._missing is not None:
            doubt = f"Sample {self._missing + 1} has no readable time."
            return Rate(np.nan, doubt=doubt, irregular=True)
        if self.count < 2:
            return None
        unit = unit or epoch_unit(self._first[0], self._last[-1])
        rate = self._fit(unit or 1.0)
        if unit is None and rate.value <= 1:
            return rate.without_value()
        # Seconds since midnight look the same, but give a usual rate.
        starts = self._first[0], self._first[0] - _MATLAB_DAYS
        days = unit is None and any(SERIALS[0] <= day <= SERIALS[1] for day in starts)
        if days and not rate.irregular and rate.value not in USUAL_RATES:
            return Rate(np.nan, doubt="The times may be in seconds or in days.")
        return replace(rate, unit_known=unit is not None, source="the times")

    def _fit(self, unit: float) -> Rate:
        index = np.arange(len(self._anchors)) * float(self._stride)
        times = self._anchors - self._anchors[0]
        step, origin = np.polyfit(index, times, 1)
        drift = np.abs(times - step * index - origin).max()
        shortest, longest = self._shortest[0], self._longest[0]
        jitter = max(longest - step, step - shortest)
        rate = rate_from_step(step * unit, 3 * drift / index[-1] * unit)
        if rate is None or shortest < 0:
            return self._irregular(unit)
        if jitter < 0.3 * step and drift <= max(jitter, 0.5 * step):
            return rate
        ends = np.r_[self._first, self._last]
        grain = resolution(ends)
        if self._single:
            grain = max(grain, float(np.spacing(np.float32(np.abs(ends).max()))))
        # Rounding moves no time by more than half its last digit. It leaves whole steps
        # alone, so with those an odd step is a lost or a repeated sample.
        whole = max(round(step / grain), 1) * grain
        rounded = jitter <= 1.01 * grain and drift <= 0.75 * grain
        off_whole = abs(rate.value * whole * unit - 1) > rate.tolerance
        rounded = rounded and off_whole
        if rounded and (rate.value in USUAL_RATES or not 0.5 < step / grain < 2):
            return rate
        return self._irregular(unit)

    def _irregular(self, unit: float) -> Rate:
        steps = np.diff(self._first)
        usual = float(np.median(steps))
        step, sample = max(
            self._shortest, self._longest, key=lambda s: abs(s[0] - usual)
        )
        doubt = (
            f"The times are not evenly spaced: the step to sample {sample + 1} is "
            f"{step * unit:.6g} s, and the first steps are about {usual * unit:.6g} s."
        )
        if usual <= 0:
            return Rate(np.nan, doubt=doubt, irregular=True)
        spread = np.percentile(np.abs(steps / usual - 1), 75)
        return Rate(1 / (usual * unit), float(np.clip(spread, 0.01, 0.5)), doubt, True)
