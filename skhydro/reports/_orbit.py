"""The report on a shaft's orbit, and whether it has changed."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import median_low
from typing import Any

import pandas as pd

from skhydro._utils._typing import Band, StrPath
from skhydro._utils._wording import listing
from skhydro.io._sources import find_sources
from skhydro.monitoring._stored import load_trained
from skhydro.pipelines import make_orbit_pipeline
from skhydro.reports._findings._orbit import PERSISTENCE, orbit_report
from skhydro.reports._function import report_function
from skhydro.reports._inputs._arguments import as_many
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._inputs._recordings import read_recordings
from skhydro.reports._report import Report
from skhydro.shaft._levels import DISPLACEMENT_UNITS

# The length of a block, with and without a nominal speed. The second is the paper's.
_REVOLUTIONS, _SECONDS = 25, 3.0
# The defaults of `nominal_mask`: a share of the load, and degrees.
_LOAD_TOLERANCE, _TEMPERATURE_TOLERANCE = 0.05, 5.0


@report_function(
    *("rpm", "order", "probe_angles", "rotation", "healthy", "duration"),
    *("pulses_per_revolution", "min_change", "min_shift", "persistence", "vanes"),
    "rated_load",
)
def report_orbit(
    files: Any,
    *,
    rpm: float | None = None,
    order: float | Sequence[float | Band] | None = None,
    keyphasor: str | None = None,
    probe_angles: tuple[float, float] | None = None,
    rotation: str | None = None,
    healthy: int | None = None,
    duration: float | None = None,
    limits: Band | None = None,
    blades: int | None = None,
    channels: Sequence[str | int] | None = None,
    fs: float | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    layout: Any = None,
    jobs: int | None = None,
    model: Any = None,
    allow_pickle: bool = False,
    save_model: StrPath | None = None,
    output: StrPath | None = None,
    pulses_per_revolution: int | None = None,
    min_change: float | None = None,
    min_shift: float | None = None,
    persistence: int | None = None,
    vanes: int | None = None,
    load_channel: str | None = None,
    load_pattern: str | None = None,
    load_unit: str | None = None,
    rated_load: float | None = None,
    load_tolerance: float | None = None,
    temperature_channel: str | None = None,
    temperature_tolerance: float | None = None,
) -> Report:
    """Describe a shaft's orbit, and say whether it has changed.

    The recordings hold one or two proximity probes. With a keyphasor, a start or a stop
    in them gives 1× against speed, and the critical speeds. Only blocks at one speed
    are compared, and at one load and temperature if those are given.

    Parameters
    ----------
    {recordings}
    rpm : float, default=None
        The nominal speed in r/min. By default it is estimated.
    order : list of float or of pairs, default=None
        Multiples of the speed, or ranges of them. The default is 1 and 2.
    keyphasor : str, default=None
        The channel that has a pulse in each revolution.
    probe_angles : pair of float, default=None
        Degrees counter-clockwise from x. The default is (0, 90).
    rotation : {"ccw", "cw"}, default=None
        The direction of rotation, seen from the same side. The default is "ccw".
    healthy : int, default=None
        How many of the first blocks are the healthy baseline. The default is half.
    duration : float, default=None
        The length of a block in seconds. The default is 25 revolutions, or 3 s, or all
        of a recording that is shorter.
    limits : pair of float, default=None
        The two action limits of ISO 20816-5, in µm peak to peak.
    blades : int, default=None
        The number of blades or buckets, which sets the range of ISO 20816 and names
        blade passing.
    {waveform}
    {reading}
    {storing}
    pulses_per_revolution : int, default=None
        The keyphasor's evenly spaced pulses in one turn. The default is 1.
    min_change, min_shift : float, default=None
        The smallest changes that matter, as in
        :class:`~skhydro.shaft.OrbitChangeDetector`.
    persistence : int, default=None
        How many changed blocks in a row are an alarm. The default is 3.
    vanes : int, default=None
        The number of guide vanes, which names rotor-stator interaction.
    {load}
    rated_load : float, default=None
        The load that is judged. The default is the most common one in the baseline.
    load_tolerance : float, default=None
        How far the load may be from that, as a share of it. The default is 0.05.
    temperature_channel : str, default=None
        The channel that holds a bearing or oil temperature. It needs `channels`.
    temperature_tolerance : float, default=None
        The degrees by which it may differ from the baseline's. The default is 5.

    Returns
    -------
    report : Report
        The finding, with its events and pictures. The tables are "blocks", "run_up" if
        the speed sweeps, and "monthly" if the files have dates.

    Examples
    --------
    >>> from skhydro.datasets import make_run_up
    >>> from skhydro.reports import report_orbit
    >>> start = make_run_up(critical_speed=240, damping=0.02, random_state=0)
    >>> report = report_orbit(start.signal, fs=start.fs, keyphasor="2")
    >>> [round(speed) for speed in report.to_dict()["critical_speeds"]]
    [240]
    """
    trained = load_trained(model, "orbit", allow_pickle)
    if trained and not trained.settings:
        raise ValueError("model= must come from 'skhydro orbit --save-model'.")
    saved = trained.settings if trained else {}
    given: dict[str, Any] = {
        "limits": limits,
        "blades": blades,
        "load_channel": load_channel,
        "load_pattern": load_pattern,
        "rated_load": rated_load,
        "load_tolerance": load_tolerance,
        "temperature_channel": temperature_channel,
        "temperature_tolerance": temperature_tolerance,
    }
    settings = _merge_settings(saved, given)
    keyphasor = saved.get("keyphasor") if keyphasor is None else str(keyphasor)
    if saved and not channels:
        channels = saved["channels"][: -1 if saved.get("keyphasor") else None]
    if settings["temperature_channel"] and not channels:
        raise ValueError("With temperature_channel=, name the probes in channels=.")
    read = partial(
        read_recordings,
        find_sources(files),
        saved={name: value for name, value in saved.items() if name != "duration"},
        channels=channels,
        keyphasor=keyphasor,
        load_channel=settings["load_channel"],
        fs=fs,
        unit=unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        layout=layout,
        jobs=jobs,
    )
    usual = saved.get("duration") or (60 * _REVOLUTIONS / rpm if rpm else _SECONDS)
    data = read(
        duration or partial(_choose_duration, usual),
        load_pattern=settings["load_pattern"],
        load_unit=load_unit,
    )
    _check_recordings(data, settings, keyphasor)
    if settings["temperature_channel"]:
        _add_temperature(data, read, settings["temperature_channel"])
    settings |= data.settings | {"keyphasor": data.channels[-1] if keyphasor else None}
    settings["duration"] = saved.get("duration", data.duration)

    if trained:
        pipeline = trained.model
    else:
        options: dict[str, Any] = {
            "keyphasor": len(data.channels) - 1 if keyphasor else None,
            "probe_angles": probe_angles or (0.0, 90.0),
            "rotation": rotation,
            "pulses_per_revolution": pulses_per_revolution,
            "min_change": min_change,
            "min_shift": min_shift,
            "persistence": PERSISTENCE if persistence is None else persistence,
            "unit": data.unit,
            "n_blades": blades,
            "n_vanes": vanes,
        }
        options = {name: value for name, value in options.items() if value is not None}
        orders = as_many(order) or (1, 2)
        pipeline = make_orbit_pipeline(data.fs, rpm, orders, alarm=True, **options)
    return orbit_report(
        data, pipeline, settings, healthy, partial(read, _divide_evenly)
    )


def _merge_settings(saved: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Return a stored model's settings, with the arguments that were given on top."""
    settings: dict[str, Any] = dict.fromkeys(given) | {
        "load_tolerance": _LOAD_TOLERANCE,
        "temperature_tolerance": _TEMPERATURE_TOLERANCE,
    }
    settings |= saved
    if given["load_channel"] or given["load_pattern"]:
        settings["load_channel"] = settings["load_pattern"] = None
    settings |= {name: value for name, value in given.items() if value is not None}
    has_load = settings["load_channel"] or settings["load_pattern"]
    if settings["rated_load"] is not None and not has_load:
        raise ValueError("rated_load= needs load_channel= or load_pattern= as well.")
    if saved and has_load and saved.get("rated_load") is None:
        raise ValueError("model= was trained without a load, so it cannot use one.")
    if saved and settings["temperature_channel"] and "normal_temperature" not in saved:
        raise ValueError(
            "model= was trained without a temperature, so it cannot use one."
        )
    return settings


def _choose_duration(usual: float, lengths: list[int], fs: float) -> float:
    """Return the usual length of a block, or that of snapshots which are shorter."""
    return usual if max(lengths) >= round(usual * fs) else median_low(lengths) / fs


def _divide_evenly(lengths: list[int], fs: float) -> float:
    """Return about a second, such that the blocks leave nothing of the longest file."""
    return max(lengths) // max(round(max(lengths) / fs), 1) / fs


def _check_recordings(
    data: Recordings, settings: dict[str, Any], keyphasor: str | None
) -> None:
    probes = data.channels[: -1 if keyphasor else None]
    if len(probes) > 2:
        raise ValueError(
            f"An orbit takes one or two probes, and the files give {listing(probes)}. "
            "Name them with channels=, and any pulse with keyphasor=."
        )
    if settings["limits"] and not data.unit:
        raise ValueError("limits= are in µm, and the files state no unit. Give unit=.")
    if settings["limits"] and data.unit not in DISPLACEMENT_UNITS:
        raise ValueError(
            f"limits= are for displacement, and the unit is {data.unit}. It must be "
            f"one of {listing(DISPLACEMENT_UNITS)}."
        )
    used = {*data.rows["file"], *data.spoiled_rows.get("file", [])}
    if short := [name for name in data.headers if name not in used]:
        data.left_out.append(
            f"{listing(short, 3)}: shorter than a block of {data.duration:.3g} s."
        )


def _add_temperature(
    data: Recordings, read: Callable[..., Recordings], channel: str
) -> None:
    """Add each block's mean temperature to its row."""
    # The reader averages one slow channel over each block, and calls it the load.
    rows = read(data.duration, load_channel=channel).rows
    rows = rows.rename(columns={"load": "temperature"})
    data.rows = pd.merge(data.rows, rows, "left", ["file", "start"])
