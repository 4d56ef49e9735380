"""Datasets 58 and 58b of universal files, through pyuff."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from skhydro._utils._optional import import_extra
from skhydro._utils._wording import quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._limits import check_bytes, check_columns
from skhydro.io._common._names import is_frequency, is_time_name, seconds_per_unit
from skhydro.io._common._request import Request
from skhydro.io._waveforms._channels import Channel, Contents, block_of
from skhydro.io._waveforms._rate import Rate, rate_from_step
from skhydro.io._waveforms._start import later, start_from_text
from skhydro.io._waveforms._times import TimeColumn

_FUNCTIONS = {
    2: "an auto spectrum",
    3: "a cross spectrum",
    4: "a frequency response",
    5: "a transmissibility",
    6: "a coherence",
    7: "an autocorrelation",
    8: "a cross correlation",
    9: "a power spectral density",
    12: "a spectrum",
}
_GENERAL, _TIME_RESPONSE = 0, 1
_TIME_AXIS, _FREQUENCY_AXIS = 17, 18
# The abscissa is a speed, or an order of it.
_SPEED_AXES = (19, 20)


@contextmanager
def open_uff(request: Request) -> Iterator[Contents]:
    """Offer each time response as a channel."""
    pyuff = import_extra("pyuff", "io", "Reading UFF")
    _check_end(request)
    file = pyuff.UFF(str(request.path))
    # Newer versions of pyuff have renamed these, and warn of the old names.
    if hasattr(file, "read_datasets"):
        kinds, read = file.get_dataset_types(), file.read_datasets
    else:
        kinds, read = file.get_set_types(), file.read_sets
    check_columns(len(kinds))
    contents = Contents()
    for number, kind in enumerate(kinds):
        if kind != 58:
            contents.others.append(f"a dataset {kind}")
            continue
        record = read(number)
        labels = (_text(record[key]) for key in ("id1", "rsp_ent_name"))
        name = next(filter(None, labels), f"ch{len(contents.channels)}")
        if _is_waveform(record):
            contents.channels.append(_channel(name, record))
        else:
            what = _FUNCTIONS.get(record["func_type"], "not a time response")
            contents.others.append(f"{quote(name)} ({what})")
    yield contents


def _check_end(request: Request) -> None:
    """Refuse a last dataset without its closing line, which pyuff would pass over."""
    size = request.path.stat().st_size
    check_bytes(size)
    with request.path.open("rb") as file:
        file.seek(max(size - 1000, 0))
        if not re.search(rb"    -1[\s\x1a]*$", file.read()):
            raise ReaderError(
                "The file is truncated: its last dataset has no end. Copy it again."
            )


def _text(label: str) -> str:
    return "" if label.strip().upper() == "NONE" else label.strip()


def _is_waveform(record: dict[str, Any]) -> bool:
    axis = record["abscissa_spec_data_type"]
    if np.iscomplexobj(record["data"]) or axis == _FREQUENCY_AXIS:
        return False
    if is_frequency("", record["abscissa_axis_units_lab"]):
        return False
    function = record["func_type"]
    return function == _TIME_RESPONSE or (function, axis) == (_GENERAL, _TIME_AXIS)


def _channel(name: str, record: dict[str, Any]) -> Channel:
    # The last line may be padded with zeros.
    count = record["num_pts"]
    values = record["data"][:count]
    if not count <= len(record["data"]) < count + 6:
        raise ReaderError(
            f"The file is truncated or corrupt: {quote(name)} has "
            f"{len(record['data'])} samples and should have {count}. Copy it again."
        )
    label = _text(record["abscissa_axis_units_lab"])
    unit = seconds_per_unit("", label) or seconds_per_unit(label, "")
    is_time = unit or not label.strip("-") or is_time_name(label)
    unit = unit or 1.0
    rate: Rate | None
    if not is_time or record["abscissa_spec_data_type"] in _SPEED_AXES:
        axis = quote(label or _text(record["abscissa_axis_lab"]) or "speed")
        rate = Rate(np.nan, doubt=f"{quote(name)} is sampled against {axis}, not time.")
    elif record["abscissa_spacing"]:
        # The step is written with six digits.
        step = record["abscissa_inc"] * unit
        digit = 10 ** np.floor(np.log10(step) - 5) if step > 0 else 0.0
        rate = rate_from_step(step, digit / 2)
    else:
        times = TimeColumn(single_precision=True)
        times.add(record["x"][:count])
        rate = times.rate(unit)
    return Channel(
        name,
        count,
        block_of(values[:, np.newaxis]),
        rate=rate,
        unit=_text(record["ordinate_axis_units_lab"]),
        path=f"{name} {record['rsp_node']}:{record['rsp_dir']}",
        start=record["abscissa_min"] * unit,
        # The standard keeps the third line of a dataset for its date and time.
        began=later(start_from_text(record["id3"]), record["abscissa_min"] * unit),
    )
