"""The sampling rate: from a stated rate or step, and checked against the argument."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from skhydro._utils._wording import quote
from skhydro.exceptions import MissingRateError, RateMismatchError
from skhydro.io._common._names import SECONDS, words
from skhydro.io._common._request import Request

# Rates that differ by less than this are the same.
AGREEMENT = 1e-3
USUAL_RATES = np.unique(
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
_OF_SAMPLING = "(d echantillonnage|de muestreo|de amostragem|di campionamento)"
_RATE_NAME = re.compile(
    r"\b(fs|sr|srate|sfreq|fsamp|f s|samp(le|ling)? ?(rate|freq|frequency)|scan rate"
    r"|samples per second|(abtast|mess)(rate|frequenz)"
    rf"|(frequen\w+|frecuencia|taux|ta[sx]a) {_OF_SAMPLING})\b|^rate( k?hz)?$"
)
_OTHER_RATE = re.compile(r"\b(max|maximum|minimum|orig|original|default|range)\b")
_STEP_NAME = re.compile(
    r"^(dt|delta ?t|(wf |x ?|time )?increment|t ?inc|time ?step"
    rf"|abtast(intervall|periode|zeit)|(period[eo]|intervall?[eo]) {_OF_SAMPLING}"
    rf"|sampl(e|ing) ?(interval|period))( ({'|'.join(SECONDS)}))?$"
)
# Few waveforms are sampled more slowly, but times in ms that are read as s seem to be.
SLOW = 100.0
_GIVEN = "the user"
_PER_SECOND = re.compile(
    r"([km]?) ?(?:hz|hertz|s s|sa s|sps|1 s|samples (?:per )?s(?:ec|econd)?)"
)


@dataclass(frozen=True)
class Rate:
    """What a file says about its rate.

    `tolerance` is relative. A `doubt` is a reason why the value cannot be used unless
    fs= confirms it; if it is `irregular`, it is still worth a warning then. The
    `source` says where in the file it was found.
    """

    value: float
    tolerance: float = 0.0
    doubt: str = ""
    irregular: bool = False
    unit_known: bool = True
    source: str = field(default="the file's header", compare=False)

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


def settle_rate(rate: Rate | None, request: Request) -> float:
    """Return the rate on which the file and the argument agree, and record it.

    A rate in the layout corrects the file's own.
    """
    source = rate.source if rate and not rate.doubt else _GIVEN
    if corrected := request.given.get("fs"):
        if rate and not rate.allows(corrected):
            request.notes.append(
                f"The file gives a rate of {rate.value:.7g} Hz, and the "
                f"{corrected:.7g} Hz in layout= was used in its place."
            )
        doubt = rate.doubt if rate and rate.irregular else ""
        fs = request.fs or corrected
        fs = _check_rate(Rate(corrected, 0.0, doubt, bool(doubt)), fs, request)
    else:
        fs = _check_rate(rate, request.fs, request)
    request.found.update(
        fs=float(fs), fs_source=source if rate and rate.agrees(fs) else _GIVEN
    )
    return float(fs)


def _check_rate(rate: Rate | None, fs: float | None, request: Request) -> float:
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
            'fs= out, or correct it. If the file is wrong, give "fs" in layout=.',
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
    usual = USUAL_RATES[np.abs(USUAL_RATES / rate - 1) <= tolerance * 1.001]
    if rate in usual or len(usual) == 1:
        return Rate(rate if rate in usual else float(usual[0]), tolerance)
    if abs(round(rate) - rate) <= tolerance * rate < 0.5:
        rate = float(round(rate))
    doubt = f"The file's times give the rate only roughly, as {rate:.4g} Hz."
    return Rate(rate, tolerance, doubt if tolerance > 2 * AGREEMENT else "")


def rate_from_setting(name: str, value: float, unit: str = "") -> Rate | None:
    """Return the rate that a setting such as "SampleRate" or "dt" states, if any.

    The unit decides between a rate and a step, since loggers write "Rate: 10 ms".
    """
    label, unit = words(name).replace("k hz", "khz"), words(unit.lower())
    is_step = bool(_STEP_NAME.match(label))
    is_rate = _RATE_NAME.search(label) and not _OTHER_RATE.search(label)
    if not (is_step or is_rate) or not 0 < value < np.inf:
        return None
    if not unit:
        ends = (" ".join(label.split()[-n:]) for n in (3, 2, 1) if label != "f s")
        unit = next((e for e in ends if e in SECONDS or _PER_SECOND.fullmatch(e)), "")
    unit = re.sub(r" (per )?(sample|point|scan)$", "", unit)
    rate: Rate | None = None
    if per_second := _PER_SECOND.fullmatch(unit):
        rate = Rate(value * {"k": 1e3, "m": 1e6, "": 1}[per_second[1]])
    elif unit in SECONDS or (is_step and not unit):
        step = value * SECONDS.get(unit, 1.0)
        # It may have been stored in single precision.
        rate = rate_from_step(step, step * 1e-7)
    elif not unit:
        rate = Rate(value)
    if rate is None:
        return None
    # The TDMS format defines its step in seconds.
    is_known = bool(unit) or rate.value >= SLOW or name == "wf_increment"
    return replace(
        rate, unit_known=is_known, source=f"the setting {quote(name.strip())}"
    )
