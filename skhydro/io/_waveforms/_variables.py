"""Find the channels, their times and their rates among a file's named arrays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import quote
from skhydro.io._common import _limits
from skhydro.io._common._names import (
    is_frequency,
    is_time_name,
    seconds_per_unit,
    words,
)
from skhydro.io._waveforms._channels import Block, Channel, Contents
from skhydro.io._waveforms._rate import (
    TOP_ROWS,
    Rate,
    TimeColumn,
    combine_rates,
    is_rising,
    rate_from_setting,
)
from skhydro.io._waveforms._start import (
    later,
    start_from_settings,
    start_from_text,
    start_from_value,
)

Path: TypeAlias = tuple[str, ...]

_UNIT_KEYS = ("unit", "units", "unit string", "ni unit description", "eu")
_NAME_KEYS = ("channels", "channel names", "columns", "names", "labels")
# Beside a recording, a vector this short holds settings such as sensitivities.
_SHORT = 32


@dataclass
class Variable:
    """A matrix of numbers or dates, with time down the rows."""

    path: Path
    length: int
    width: int
    dtype: np.dtype[Any]
    block: Block
    start: float | None = None

    def top(self) -> FloatArray:
        """Return the first rows of the first two columns."""
        piece = next(iter(self.block(list(range(min(self.width, 2))))))
        with np.errstate(invalid="ignore"):
            return np.asarray(piece[:TOP_ROWS], dtype=np.float64)


@dataclass
class Tree:
    """A file's matrices; the scalars and strings at each path; and the rest."""

    separator: str = "/"
    variables: list[Variable] = field(default_factory=list)
    settings: dict[Path, dict[str, Any]] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)

    def skip(self, path: Path, what: str) -> None:
        """Record something that is not a waveform, for messages."""
        self.others.append(f"{quote(self.separator.join(path) or 'an array')} ({what})")

    def set(self, path: Path, settings: Mapping[str, Any]) -> None:
        """Record the attributes of a variable or a group."""
        self.settings.setdefault(path, {}).update(settings)

    def add(self, path: Path, array: Any, columns_first: bool = False) -> None:
        """File an array, or a dataset that slices as one does, under what it holds."""
        shape = [size for size in array.shape if size != 1]
        kind = array.dtype.kind
        if kind in "SUO" or not shape:
            if path and array.size <= _limits.MAX_COLUMNS:
                self.set(path[:-1], {path[-1]: array[()]})
            self.skip(path, "text" if kind in "SUO" else "a single value")
        elif kind not in "biufMm" or len(shape) > 2 or not array.size:
            self.skip(path, f"{array.dtype.name} of shape {array.shape}")
        else:
            _limits.check_columns(min(shape) if len(shape) == 2 else 1)
            _limits.check_columns(len(self.variables) + 1)
            sizes = np.array(array.shape)
            axis = (
                len(sizes) - 1 - sizes[::-1].argmax()
                if columns_first
                else sizes.argmax()
            )
            length = int(sizes[axis])
            width = int(array.size) // length
            block = partial(_read_slices, array, int(axis), width)
            self.variables.append(Variable(path, length, width, array.dtype, block))


def _read_slices(
    array: Any, axis: int, width: int, columns: list[int]
) -> Iterator[NDArray[Any]]:
    step = max(_limits.PIECE // width, 1)
    for start in range(0, array.shape[axis], step):
        piece = array[(slice(None),) * axis + (slice(start, start + step),)]
        yield np.moveaxis(piece, axis, 0).reshape(-1, width)[:, columns]


def tree_channels(tree: Tree) -> Contents:
    """Return the channels of a tree, each with the rate that is stated nearest."""
    clocks, spectra, signals = [], [], []
    for variable in tree.variables:
        name = variable.path[-1] if variable.path else ""
        if variable.width == 1 and _is_time(variable, name):
            clocks.append((variable, _measure(tree, variable, name)))
            tree.skip(variable.path, "times")
        elif (
            variable.width == 1
            and is_frequency(name)
            and is_rising(variable.top()[:, 0])
        ):
            spectra.append(variable)
            tree.skip(variable.path, "frequencies")
        elif variable.dtype.kind in "biuf":
            signals.append(variable)

    channels, timed = [], []
    longest = max((variable.length for variable in signals), default=0)
    for variable in signals:
        near = [(clock, rate) for clock, rate in clocks if _is_axis(clock, variable)]
        if not near and _is_spectrum(tree, variable, spectra):
            tree.skip(variable.path, "a spectrum")
            continue
        measured = _nearest_rate(near, variable)
        leads = not near and _leads_with_time(tree, variable)
        if leads:
            measured = _measure(tree, variable, _labels(tree, variable, _NAME_KEYS)[0])
        rate = combine_rates(measured, _stated_rate(tree, variable))
        found = _channels_of(tree, variable, rate, skip=int(leads))
        own_rate = bool(
            near or tree.settings.get(variable.path, {}).get("wf_increment")
        )
        began = _began(
            tree, variable, variable if leads else near[0][0] if near else None
        )
        for channel in found:
            channel.began = began
            channel.by_default = own_rate or variable.length > min(_SHORT, longest // 4)
        channels += found
        timed += found if near or leads else []
    # Beside records with times, others at no rate of their own are derived results.
    lengths, rates = {c.length for c in timed}, [c.rate for c in timed if c.rate]
    for channel in channels:
        same = not channel.rate or any(r.agrees(channel.rate.value) for r in rates)
        if timed and same and channel.length not in lengths:
            channel.by_default = False
    return Contents(channels, tree.others)


def _channels_of(
    tree: Tree, variable: Variable, rate: Rate | None, skip: int
) -> list[Channel]:
    names = _labels(tree, variable, _NAME_KEYS)
    units = _labels(tree, variable, _UNIT_KEYS)
    leaf, full = "".join(variable.path[-1:]).strip(), tree.separator.join(variable.path)
    channels = []
    for column in range(skip, variable.width):
        suffix = f"[{column}]" if variable.width > 1 else ""
        name = leaf + suffix if leaf else f"ch{column - skip}"
        if variable.width > 1 and names[column]:
            name = names[column]
        channel = Channel(name, variable.length, variable.block, column, rate)
        channel.unit, channel.start = units[column], variable.start
        channel.path = full + suffix if full else ""
        channels.append(channel)
    return channels


def _began(
    tree: Tree, variable: Variable, clock: Variable | None
) -> pd.Timestamp | None:
    """Return the clock time of the first sample, from its times or from a setting."""
    starts = []
    if clock is not None:
        first = next(iter(clock.block([0])))[0, 0]
        # netCDF writes the unit of its times as "seconds since 2025-03-14 10:00".
        unit, _, origin = _labels(tree, clock, _UNIT_KEYS)[0].partition(" since ")
        if origin and (scale := seconds_per_unit("", unit)):
            origin += "" if ":" in origin else " 00:00"
            starts.append(later(start_from_text(origin), float(first) * scale))
        starts.append(start_from_value(first))
    starts += map(start_from_settings, _scopes(tree, variable.path))
    return next((start for start in starts if start is not None), None)


def _scopes(tree: Tree, path: Path) -> Iterator[dict[str, Any]]:
    """Yield the settings of a variable, and then of each group around it."""
    for depth in range(len(path), -1, -1):
        yield tree.settings.get(path[:depth], {})


def _labels(tree: Tree, variable: Variable, keys: Sequence[str]) -> list[str]:
    """Return a name or a unit for each column, from the variable or its group."""
    for scope in list(_scopes(tree, variable.path))[:2]:
        for value in (value for key, value in scope.items() if words(key) in keys):
            texts = [
                (item.decode("utf-8", "replace") if isinstance(item, bytes) else item)
                for item in np.ravel(value).tolist()
            ]
            if all(isinstance(text, str) for text in texts):
                if len(texts) == 1 and keys is _UNIT_KEYS:
                    texts *= variable.width
                if len(texts) == variable.width:
                    return [text.strip() for text in texts]
    return [""] * variable.width


def _is_time(variable: Variable, name: str) -> bool:
    if variable.dtype.kind in "Mm" or (is_time_name(name) and len(name) > 2):
        return True
    hinted = is_time_name(name) or {"t", "time"} & set(words(name).split())
    return bool(hinted) and is_rising(variable.top()[:, 0])


def _leads_with_time(tree: Tree, variable: Variable) -> bool:
    """Tell whether a matrix is [t, x, y, ...]."""
    if variable.width < 2:
        return False
    if name := _labels(tree, variable, _NAME_KEYS)[0]:
        return is_time_name(name)
    first, second = variable.top().T
    with np.errstate(invalid="ignore"):
        return is_rising(first) and (first % 1 > 0).any() and not is_rising(second)


def _is_axis(axis: Variable, variable: Variable) -> bool:
    """Tell whether `axis` is as long as a variable, and in a group around it."""
    group = axis.path[:-1]
    return axis.length == variable.length and variable.path[: len(group)] == group


def _is_spectrum(tree: Tree, variable: Variable, axes: Sequence[Variable]) -> bool:
    own = tree.settings.get(variable.path, {})
    marked = is_frequency(str(own.get("wf_xname", "")), str(own.get("wf_xunit_string")))
    return marked or any(_is_axis(axis, variable) for axis in axes)


def _measure(tree: Tree, variable: Variable, name: str) -> Rate | None:
    times = TimeColumn(single_precision=variable.dtype == np.float32)
    dated = variable.dtype.kind in "Mm"
    origin = None
    for piece in variable.block([0]):
        values = piece[:, 0]
        if variable.dtype.kind != "f" and len(values):
            origin = values[0] if origin is None else origin
            values = values - origin
        times.add(values / np.timedelta64(1, "s") if dated else values.astype(float))
    stated = _labels(tree, variable, _UNIT_KEYS)[0]
    unit = seconds_per_unit(name, stated) or seconds_per_unit(name, "")
    rate = times.rate(1.0 if dated else unit)
    unknown = stated and not (dated or unit)
    return rate.without_value() if rate and unknown else rate


def _nearest_rate(
    clocks: Sequence[tuple[Variable, Rate | None]], variable: Variable
) -> Rate | None:
    depth = max((len(clock.path) for clock, _ in clocks), default=0)
    rates = {c.path[-1]: rate for c, rate in clocks if len(c.path) == depth and rate}
    return _own_rate(rates, variable)


def _stated_rate(tree: Tree, variable: Variable) -> Rate | None:
    for depth in range(len(variable.path), -1, -1):
        place, rates = variable.path[:depth], {}
        scope = tree.settings.get(place, {})
        for key, value in scope.items():
            try:
                number = float(np.ravel(value).item())
            except (TypeError, ValueError):
                continue
            unit = _setting_unit(tree, place, key)
            # LabVIEW writes a step of 1 when it was given none.
            if (key, number, unit) != ("wf_increment", 1, "") and (
                rate := rate_from_setting(key, number, unit)
            ):
                rates[key] = rate
        if rates:
            return _own_rate(rates, variable)
    return None


def _setting_unit(tree: Tree, place: Path, key: str) -> str:
    """Return the unit in an attribute of a setting, or beside it as in "fs_unit"."""
    scope, own = tree.settings[place], tree.settings.get((*place, key), {})
    if key == "wf_increment":
        return str(scope.get("wf_xunit_string", ""))
    beside = (key + end for end in ("_unit", "_units", "Unit", "Units"))
    found = [scope[name] for name in beside if name in scope]
    found += [value for name, value in own.items() if words(name) in _UNIT_KEYS]
    unit = next((item for value in found for item in np.ravel(value).tolist()), "")
    return unit.decode("utf-8", "replace") if isinstance(unit, bytes) else str(unit)


def _own_rate(rates: Mapping[str, Rate], variable: Variable) -> Rate | None:
    """Choose among rates stated side by side: "fs_mic" is that of "mic"."""
    own = set(words("".join(variable.path[-1:])).split())
    matching = [rate for key, rate in rates.items() if own & set(words(key).split())]
    for found in (list(rates.values()), matching):
        if found and all(
            rate == found[0] or found[0].agrees(rate.value) for rate in found
        ):
            return found[0]
    doubt = f"The file gives several rates, in {', '.join(map(quote, rates))}."
    return Rate(np.nan, doubt=doubt) if rates else None
