"""COMTRADE records of protection relays and fault recorders, through comtrade."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from skhydro._utils._optional import import_extra
from skhydro._utils._wording import quote, quoted
from skhydro.exceptions import ReaderError
from skhydro.io._common import _limits
from skhydro.io._common._formats import beside
from skhydro.io._common._request import Request
from skhydro.io._waveforms._channels import Channel, Contents, block_of
from skhydro.io._waveforms._rate import Rate
from skhydro.io._waveforms._start import start_from_text
from skhydro.io._waveforms._times import TimeColumn

# A combined file holds the configuration, notes and the data, each under such a line.
_SECTION = re.compile(rb"(?i)--- *file type: *(cfg|inf|hdr|dat)[^\n]*\n")


@contextmanager
def open_comtrade(request: Request) -> Iterator[Contents]:
    """Offer the analog channels, scaled, and then the status channels as 0 and 1."""
    comtrade = import_extra("comtrade", "io", "Reading COMTRADE")
    configuration, data = _read_parts(request.path)
    text = _decode(configuration, request.encoding)
    options = dict.fromkeys(
        ("ignore_warnings", "use_numpy_arrays", "use_double_precision"), True
    )
    about = comtrade.Cfg(**options)
    about.read(text)
    length = about.sample_rates[-1][1] if about.sample_rates else 0
    _limits.check_values(length * (about.analog_count + about.status_count + 1))
    record = comtrade.Comtrade(**options)
    is_ascii = about.ft.upper() == "ASCII"
    record.read(text, data.decode("latin-1").strip("\x1a \r\n") if is_ascii else data)
    # The library leaves zeros in place of the samples that a short file lacks.
    if length > 1 and not record.time[-1]:
        raise ReaderError(
            f"The COMTRADE record is truncated: it has fewer than its {length} "
            "samples. Copy it again."
        )
    analog = about.analog_channels
    if secondary := [
        c.name for c in analog if c.pors.upper() == "S" and c.primary != c.secondary
    ]:
        request.notes.append(
            f"The values of {quoted(secondary)} are those on the secondary side of the "
            "instrument transformer."
        )
    labels = [(c.name, c.uu) for c in analog] + [
        (c.name, "") for c in about.status_channels
    ]
    rate = _rate(about, record.time)
    began = start_from_text(str(about.start_timestamp))
    pairs = zip(labels, [*record.analog, *record.status], strict=True)
    yield Contents(
        [
            Channel(
                name or f"ch{i}",
                length,
                block_of(values[:, np.newaxis]),
                0,
                rate,
                unit,
                began=began,
            )
            for i, ((name, unit), values) in enumerate(pairs)
        ]
    )


def _read_parts(path: Path) -> tuple[bytes, bytes]:
    """Return the configuration and the data, from one file or from two."""
    _limits.check_bytes(path.stat().st_size)
    content = path.read_bytes()
    _, *sections = _SECTION.split(content, maxsplit=4)
    parts = dict(zip(map(bytes.lower, sections[::2]), sections[1::2], strict=True))
    if b"cfg" in parts:
        return parts[b"cfg"], parts.get(b"dat", b"")
    if not (other := beside(path, ".dat")):
        raise ReaderError(
            "The file is a COMTRADE configuration, and its samples are in "
            f"{quote(path.with_suffix('.dat').name)}. Copy that into the same folder."
        )
    _limits.check_bytes(other.stat().st_size)
    return content, other.read_bytes()


def _decode(content: bytes, encoding: str | None) -> str:
    try:
        return content.decode(encoding or "utf-8-sig")
    except UnicodeError:
        return content.decode("cp1252", "replace")


def _rate(about: Any, times: Any) -> Rate | None:
    """Return the stated rate, or that of the time stamps if none is stated."""
    rates = list(dict.fromkeys(rate for rate, _ in about.sample_rates))
    if len(rates) > 1:
        doubt = f"The record changes its rate from {rates[0]:g} Hz to {rates[1]:g} Hz."
        return Rate(np.nan, doubt=doubt, irregular=True)
    column = TimeColumn()
    column.add(np.asarray(times, dtype=np.float64))
    measured = column.rate(1.0)
    is_stated = rates and 0 < rates[0] < np.inf and not about.timestamp_critical
    return (
        Rate(rates[0])
        if is_stated and not (measured and measured.irregular)
        else measured
    )
