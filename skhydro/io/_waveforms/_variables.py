"""Find the channels among a file's named arrays."""

from collections.abc import Sequence

from skhydro.io._common._names import (
    SECONDS,
    is_frequency,
)
from skhydro.io._common._request import Request
from skhydro.io._waveforms._channels import Channel, Contents
from skhydro.io._waveforms._rate import Rate, combine_rates
from skhydro.io._waveforms._times import is_rising
from skhydro.io._waveforms._tree import (
    NAME_KEYS,
    UNIT_KEYS,
    Tree,
    Variable,
    labels,
)
from skhydro.io._waveforms._tree_times import (
    find_start,
    find_times,
    measure_rate,
    nearest_rate,
    stated_rate,
)

# Beside a recording, a vector this short holds settings such as sensitivities.
_SHORT = 32


def tree_channels(tree: Tree, request: Request) -> Contents:
    """Return the channels of a tree, each with the rate that is stated nearest."""
    _drop_sparse(tree)
    times = find_times(tree, request)
    unit = SECONDS.get(request.given.get("time_unit", ""))
    clocks, spectra, signals = [], [], []
    for variable in tree.variables:
        name = variable.path[-1] if variable.path else ""
        if variable.width == 1 and times[variable.path]:
            clocks.append((variable, measure_rate(tree, variable, 0, unit)))
            tree.skip(variable.path, "times")
        elif (
            variable.width == 1
            and is_frequency(name)
            and is_rising(variable.top()[:, 0])
        ):
            spectra.append(variable)
            tree.skip(variable.path, "frequencies")
        elif variable.is_axis:
            tree.skip(variable.path, "an axis")
        elif variable.dtype.kind in "biuf":
            signals.append(variable)

    channels, timed = [], []
    longest = max((variable.length for variable in signals), default=0)
    for variable in signals:
        near = [(clock, rate) for clock, rate in clocks if _is_axis(clock, variable)]
        if not near and _is_spectrum(tree, variable, spectra):
            tree.skip(variable.path, "a spectrum")
            continue
        leads = times[variable.path]
        measured = (
            measure_rate(tree, variable, leads[0], unit)
            if leads
            else nearest_rate(near, variable)
        )
        rate = combine_rates(measured, stated_rate(tree, variable))
        found = _channels_of(tree, variable, rate, leads)
        own_rate = bool(
            near or tree.settings.get(variable.path, {}).get("wf_increment")
        )
        clock = variable if leads[:1] == [0] else near[0][0] if near else None
        began = find_start(tree, variable, clock)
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
    tree: Tree, variable: Variable, rate: Rate | None, times: list[int]
) -> list[Channel]:
    names = labels(tree, variable, NAME_KEYS)
    units = labels(tree, variable, UNIT_KEYS)
    leaf, full = "".join(variable.path[-1:]).strip(), tree.separator.join(variable.path)
    channels: list[Channel] = []
    for column in (i for i in range(variable.width) if i not in times):
        suffix = f"[{column}]" if variable.width > 1 else ""
        name = leaf + suffix if leaf else f"ch{len(channels)}"
        if variable.width > 1 and names[column]:
            name = names[column]
        channel = Channel(name, variable.length, variable.block, column, rate)
        channel.unit, channel.start = units[column], variable.start
        channel.path = full + suffix if full else ""
        channels.append(channel)
    return channels


def _drop_sparse(tree: Tree) -> None:
    """Leave out the arrays in which scipy and its kin store a sparse matrix."""
    paths = {variable.path for variable in tree.variables}
    groups = {
        p[:-1] for p in paths if p[-1:] == ("indptr",) and (*p[:-1], "indices") in paths
    }
    for group in groups:
        tree.skip(group, "a sparse matrix")
    parts = {
        (*group, part)
        for group in groups
        for part in ("data", "indices", "indptr", "shape")
    }
    tree.variables = [v for v in tree.variables if v.path not in parts]


def _is_axis(axis: Variable, variable: Variable) -> bool:
    """Tell whether `axis` is as long as a variable, and in a group around it."""
    group = axis.path[:-1]
    return axis.length == variable.length and variable.path[: len(group)] == group


def _is_spectrum(tree: Tree, variable: Variable, axes: Sequence[Variable]) -> bool:
    own = tree.settings.get(variable.path, {})
    marked = is_frequency(str(own.get("wf_xname", "")), str(own.get("wf_xunit_string")))
    return marked or any(_is_axis(axis, variable) for axis in axes)
