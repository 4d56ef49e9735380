"""The sampling rate: from a stated step or a time column, and against the argument."""

import re
from dataclasses import dataclass, replace

import numpy as np

from skhydro._utils._typing import FloatArray
from skhydro.exceptions import MissingRateError, RateMismatchError
from skhydro.io._common._dates import SERIALS, epoch_unit
from skhydro.io._common._names import SECONDS, words
from skhydro.io._common._numbers import resolution
from skhydro.io._common._request import Request

# Rates that differ by less than this are the same.
AGREEMENT = 1e-3
_USUAL_RATES = np.unique(
    [
        base * 2**twos * 5**fives
        for base in (1, 3)
        for twos in range(22)
        for fives in range(9)
        # Either a round number, or a power of two that analysers use.
        if (twos >= fives - 2 and twos <= fives + 4) or (base == 1 and fives <= 2)
    ]
    + [11_025 * 2**twos for twos in range(5)]
).astype(float)
_RATE_NAME = re.compile(
    r"\b(fs|sr|srate|sfreq|fsamp|f s|samp(le|ling)? ?(rate|freq|frequency)|scan rate"
    r"|samples per second|abtastrate)\b|^rate( k?hz)?$"
)
_OTHER_RATE = re.compile(r"\b(max|maximum|minimum|orig|original|default|range)\b")
_STEP_NAME = re.compile(
    r"^(dt|delta ?t|(wf |x |time )?increment|time ?step"
    rf"|sampl(e|ing) ?(interval|period))( ({'|'.join(SECONDS)}))?$"
)
# How much of a column shows whether it is a time, or a slow signal that starts upward.
TOP_ROWS = 200_000
_ANCHORS = 50_000
# MATLAB's datenum is this much larger than a spreadsheet's serial.
_MATLAB_DAYS = 693_960
# Few waveforms are sampled more slowly, but times in ms that are read as s seem to be.
SLOW = 100.0


@dataclass(frozen=True)
class Rate:
    """What a file says about its rate.

    `tolerance` is relative. A `doubt` is a reason why the value cannot be used unless
    fs= confirms it; if it is `irregular`, it is still worth a warning then.
    """

    value: float
    tolerance: float = 0.0
    doubt: str = ""
    irregular: bool = False
    unit_known: bool = True

    def agrees(self, fs: float) -> bool:
        """Tell whether this is the same rate, as far as the file's digits show."""
        return abs(fs / self.value - 1) <= max(self.tolerance, AGREEMENT)

    def without_value(self) -> "Rate":
        """Keep only whether the steps are even, for a column that may not be time."""
        unknown = "The file does not state its sampling rate, or the unit of its times."
        doubt = self.doubt if self.irregular else unknown
        return Rate(np.nan, doubt=doubt, irregular=self.irregular)

    def allows(self, fs: float) -> bool:
        """Tell whether the rate may be `fs`, in some unit if the file states none."""
        scales = [1.0] if self.unit_known else [1.0, 1e-3, 1e-6, 1e-9]
        return np.isnan(self.value) or any(self.agrees(fs * s) for s in scales)


def settle_rate(rate: Rate | None, fs: float | None, request: Request) -> float:
    """Return the rate on which the file and the argument agree."""
    if fs is None:
        if rate is None:
            raise MissingRateError(
                "The file does not state its sampling rate. Pass fs=, in Hz."
            )
        if rate.doubt:
            advice = "To read the rows as evenly spaced all the same, pass fs=."
            raise MissingRateError(
                f"{rate.doubt} {advice if rate.irregular else 'Pass fs=.'}"
            )
        if not rate.unit_known and rate.value < SLOW:
            request.notes.append(
                "The file's timing has no unit. Read as seconds or Hz, it gives only "
                f"{rate.value:.7g} Hz. If it is in milliseconds or kHz, pass fs=."
            )
        return rate.value
    if rate is None:
        return fs
    if not rate.allows(fs):
        raise RateMismatchError(
            f"fs={fs:g} contradicts the file, whose rate is {rate.value:.7g} Hz. Leave "
            "fs= out, or correct it.",
            rate=rate.value,
        )
    if rate.irregular:
        request.notes.append(f"{rate.doubt} The rows were read as evenly spaced.")
    return fs


def combine_rates(measured: Rate | None, stated: Rate | None) -> Rate | None:
    """Return what a time column and a stated rate say together."""
    if measured is None or stated is None or measured.irregular or stated.doubt:
        return measured or stated
    if measured.allows(stated.value) or stated.agrees(measured.value):
        closer = measured.tolerance < stated.tolerance and stated.agrees(measured.value)
        return measured if closer else stated
    doubt = (
        f"The file states {stated.value:.7g} Hz, but its times give "
        f"{measured.value:.7g} Hz."
    )
    return Rate(np.nan, doubt=doubt)


def rate_from_step(step: float, error: float = 0.0) -> Rate | None:
    """Return the rate for a step in seconds that is rounded by up to `error`."""
    if not 1e-12 < step < np.inf:
        return None
    tolerance = max(error / step, 1e-12)
    rate = float(f"{1 / step:.12g}")
    usual = _USUAL_RATES[np.abs(_USUAL_RATES / rate - 1) <= tolerance * 1.001]
    if rate in usual or len(usual) == 1:
        return Rate(rate if rate in usual else float(usual[0]), tolerance)
    if abs(round(rate) - rate) <= tolerance * rate < 0.5:
        rate = float(round(rate))
    doubt = f"The file's times give the rate only roughly, as {rate:.4g} Hz."
    return Rate(rate, tolerance, doubt if tolerance > 2 * AGREEMENT else "")


def rate_from_setting(name: str, value: float, unit: str = "") -> Rate | None:
    """Return the rate that a setting such as "SampleRate" or "dt" states, if any."""
    name = words(f"{name} {unit.lower()}").replace("k hz", "khz")
    last = name.rpartition(" ")[2]
    if _STEP_NAME.match(name):
        step = value * SECONDS.get(last, 1.0)
        # It may have been stored in single precision.
        return rate_from_step(step, step * 1e-7)
    if _RATE_NAME.search(name) and not _OTHER_RATE.search(name) and 0 < value < np.inf:
        kilo = last == "khz" or name.endswith("ks s")
        mega = last == "mhz" or name.endswith("ms s")
        return Rate(value * (1e3 if kilo else 1e6 if mega else 1))
    return None


def is_rising(values: FloatArray) -> bool:
    """Tell whether values rise as times do, gaps and all."""
    values = values[np.isfinite(values)]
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
        if days and not rate.irregular and rate.value not in _USUAL_RATES:
            return Rate(np.nan, doubt="The times may be in seconds or in days.")
        return replace(rate, unit_known=unit is not None)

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
        if rounded and (rate.value in _USUAL_RATES or not 0.5 < step / grain < 2):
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
