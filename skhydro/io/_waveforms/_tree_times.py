"""The times, the rate and the start of a file's named arrays."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skhydro._utils._wording import quote
from skhydro.io._common._names import (
    is_generic_name,
    is_time_name,
    is_unit,
    seconds_per_unit,
    words,
)
from skhydro.io._common._request import Request
from skhydro.io._waveforms._rate import Rate, rate_from_setting
from skhydro.io._waveforms._start import (
    later,
    start_from_settings,
    start_from_text,
    start_from_value,
)
from skhydro.io._waveforms._times import (
    RAMP_NOTE,
    TimeColumn,
    is_rising,
    is_sample_clock,
)
from skhydro.io._waveforms._tree import (
    UNIT_KEYS,
    Path,
    Tree,
    Variable,
    column_names,
    labels,
    scopes,
)

_HEADERS = ("file header", "header", "settings", "info", "meta", "metadata")


def find_times(tree: Tree, request: Request) -> dict[Path, list[int]]:
    """Return the columns of each variable that hold times. The layout may say."""
    columns = [(v, i) for v in tree.variables for i in range(v.width)]
    names = [tree.separator.join(v.path) + f"[{i}]" * (v.width > 1) for v, i in columns]
    wanted = request.columns("time", names)
    if wanted is None:
        lengths = Counter(variable.length for variable, _ in columns)
        found = {
            v.path: _guess_times(tree, v, lengths[v.length] > 1, request)
            for v in tree.variables
        }
        wanted = [n for n, (v, i) in enumerate(columns) if i in found[v.path]]
    times: dict[Path, list[int]] = {variable.path: [] for variable in tree.variables}
    for variable, column in (columns[n] for n in wanted):
        times[variable.path].append(column)
    request.found["time"] = [names[n] or n for n in wanted]
    request.found["time_unit"] = request.given.get("time_unit")
    return times


def _guess_times(
    tree: Tree, variable: Variable, has_company: bool, request: Request
) -> list[int]:
    """Return the columns whose name, unit or even rise shows them to be times."""
    names, units = column_names(tree, variable), labels(tree, variable, UNIT_KEYS)
    if variable.dtype.kind in "Mm":
        return [0] if variable.width == 1 else []
    stated = stated_rate(tree, variable)
    given = (request.fs, request.given.get("fs"), stated and stated.value)
    rates = [rate for rate in given if rate and np.isfinite(rate)]
    top, times = variable.top(), []
    for i, (name, unit) in enumerate(zip(names, units, strict=True)):
        rises = is_rising(top[:, i])
        values = top[: len(top) * rises, i].astype(np.float64)
        is_named = is_time_name(name) and (
            len(name) > 2 or (variable.width > 1 and i == 0)
        )
        is_hinted = is_time_name(name) or {"t", "time"} & set(words(name).split())
        # The first column of [t, x, y, ...] needs no name.
        leads = rises and not name and i == 0 and variable.width > 1
        leads = leads and bool((values % 1 > 0).any()) and not is_rising(top[:, 1])
        if is_named or leads or (rises and (is_hinted or seconds_per_unit("", unit))):
            times.append(i)
        elif rises and has_company and not is_unit(unit):
            is_copy = times and np.array_equal(values, top[:, times[0]])
            if is_copy or is_sample_clock(values, rates, name):
                times.append(i)
                if not is_generic_name(name):
                    request.notes.append(RAMP_NOTE.format(quote(name)))
    return times


def find_start(
    tree: Tree, variable: Variable, clock: Variable | None
) -> pd.Timestamp | None:
    """Return the clock time of the first sample, from its times or from a setting."""
    starts = []
    if clock is not None:
        first = next(iter(clock.block([0])))[0, 0]
        # netCDF writes the unit of its times as "seconds since 2025-03-14 10:00".
        unit, _, origin = labels(tree, clock, UNIT_KEYS)[0].partition(" since ")
        if origin and (scale := seconds_per_unit("", unit)):
            origin += "" if ":" in origin else " 00:00"
            starts.append(later(start_from_text(origin), float(first) * scale))
        starts.append(start_from_value(first))
    starts += map(start_from_settings, scopes(tree, variable.path))
    return next((start for start in starts if start is not None), None)


def measure_rate(
    tree: Tree, variable: Variable, column: int, unit: float | None
) -> Rate | None:
    """Return the rate of a column of times, whose `unit` the layout may give."""
    name = column_names(tree, variable)[column]
    times = TimeColumn(single_precision=variable.dtype == np.float32)
    dated = variable.dtype.kind in "Mm"
    origin = None
    for piece in variable.block([column]):
        values = piece[:, 0]
        if variable.dtype.kind != "f" and len(values):
            origin = values[0] if origin is None else origin
            values = values - origin
        times.add(values / np.timedelta64(1, "s") if dated else values.astype(float))
    stated = labels(tree, variable, UNIT_KEYS)[column]
    unit = unit or seconds_per_unit(name, stated) or seconds_per_unit(name, "")
    rate = times.rate(1.0 if dated else unit)
    rate = rate and replace(rate, source=f"the times in {quote(name or column)}")
    unknown = stated and not (dated or unit)
    return rate.without_value() if rate and unknown else rate


def nearest_rate(
    clocks: Sequence[tuple[Variable, Rate | None]], variable: Variable
) -> Rate | None:
    """Return the rate of the time vectors that are nearest to a variable."""
    depth = max((len(clock.path) for clock, _ in clocks), default=0)
    rates = {c.path[-1]: rate for c, rate in clocks if len(c.path) == depth and rate}
    return _own_rate(rates, variable)


def stated_rate(tree: Tree, variable: Variable) -> Rate | None:
    """Return the rate in the settings that are nearest to a variable."""
    places = [variable.path[:depth] for depth in range(len(variable.path), -1, -1)]
    # A struct at the top may hold the settings of the whole file.
    places += [p for p in tree.settings if len(p) == 1 and words(p[0]) in _HEADERS]
    for place in places:
        rates = {}
        scope = tree.settings.get(place, {})
        for key, value in scope.items():
            try:
                item = np.ravel(value).item()
                item = item.decode("latin-1") if isinstance(item, bytes) else item
                # A number that is stored as text may have its unit, or a decimal comma.
                text, _, stated = str(item).strip().partition(" ")
                number = float(
                    re.sub(r",(?!\d{3}$)", ".", text) if isinstance(item, str) else item
                )
            except (TypeError, ValueError):
                continue
            unit = _setting_unit(tree, place, key) or stated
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
    found += [value for name, value in own.items() if words(name) in UNIT_KEYS]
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
