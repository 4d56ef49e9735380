"""The report on whether a turbine cavitates, and at which loads."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skhydro._utils._typing import Band, StrPath
from skhydro._utils._wording import amount
from skhydro.exceptions import NoCavitationWarning, SensorWarning, SkhydroWarning
from skhydro.io._sources import find_sources
from skhydro.monitoring._stored import load_trained, settings_of
from skhydro.pipelines import make_cavitation_pipeline
from skhydro.reports._findings._cavitation import (
    SWIRL_BAND,
    cavitation_report,
    untrained_report,
)
from skhydro.reports._function import report_function
from skhydro.reports._inputs._arguments import as_bands
from skhydro.reports._inputs._baseline import find_baseline
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._inputs._lines import compare_lines
from skhydro.reports._inputs._recordings import read_recordings
from skhydro.reports._report import Report
from skhydro.waveform._block_length import choose_duration

# In Gregg et al. (2018), swirl reaches up to 30 Hz, and this band shows cavitation.
_PUBLISHED_BAND = (50.0, 90.0)


@report_function("band", "duration", "baseline", "min_rise")
def report_cavitation(
    files: Any,
    *,
    band: Band | Sequence[Band] | None = None,
    duration: float | str | None = None,
    baseline: Any = None,
    min_rise: float | None = None,
    swirl_band: Band | None = None,
    load_channel: str | None = None,
    load_pattern: str | None = None,
    load_unit: str | None = None,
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
) -> Report:
    """Find erosive cavitation in recordings, without labels.

    Parameters
    ----------
    {recordings}
    band : pair of float, or list of them, default=None
        The frequency bands in Hz. The last is the erosive one. The default is the bands
        that change over the recordings.
    duration : float or "auto", default=None
        The length of a block in seconds. The default is "auto": 1 s, or less if the
        recordings are short, as in :func:`~skhydro.make_blocks`.
    baseline : str or pair of float, or a list of them, default=None
        The blocks that are free of cavitation: a range of load such as "190-210" or
        (190, 210), seconds from the start of each file such as "0-5s", a file's name or
        a pattern, or a range in one file such as "run1.wav:0-5s". The default is the
        quiet stretch of the recordings.
    min_rise : float, default=None
        The decibels above the baseline from which a block can count as cavitating. The
        default is 3.
    swirl_band : pair of float, default=None
        The frequencies in Hz at which to look for part-load swirl, usually 0.2 to 0.4
        times the shaft's. The default is (1, 3). Blocks must last a cycle or more.
    {load}
    {waveform}
    {reading}
    {storing}

    Returns
    -------
    report : Report
        The finding, with its events, tables and pictures. The table "zones" has a row
        for each range of load with cavitation or swirl. Its ``severity`` is the rise in
        decibels at its ``worst_load``.
    """
    trained = load_trained(model, "cavitation", allow_pickle)
    reading: dict[str, Any] = {
        "channels": channels,
        "fs": fs,
        "unit": unit,
        "load_channel": load_channel,
        "load_pattern": load_pattern,
        "load_unit": load_unit,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "layout": layout,
        "jobs": jobs,
    }
    bands = as_bands(band)
    (swirl,) = as_bands(swirl_band) or [SWIRL_BAND]
    if not 0 < swirl[0] < swirl[1]:
        raise ValueError(f"swirl_band= takes a low and a high frequency; got {swirl}.")
    if isinstance(duration, str) and duration != "auto":
        raise ValueError(f"duration= takes seconds or 'auto'; got {duration!r}.")
    choose = partial(choose_duration, bands=bands or None)
    seconds = choose if duration is None or isinstance(duration, str) else duration
    saved = settings_of(trained) if trained else None
    data = read_recordings(find_sources(files), seconds, saved, **reading)
    if trained:
        doubts = compare_lines(data, trained.settings)[1]
        report = cavitation_report(data, trained.model, False, swirl)
        report.warnings += doubts
        return report
    if len(data) < 2:
        return untrained_report(data)

    lines, doubts = compare_lines(data)
    report = cavitation_report(
        data, _train(data, bands, baseline, min_rise), True, swirl
    )
    report.trained["settings"] |= lines
    report.warnings += doubts
    return report


def _train(
    data: Recordings, bands: list[Band], baseline: Any, min_rise: float | None
) -> Pipeline:
    """Fit the pipeline step by step, so that only the levels are ever all in memory."""
    model = make_cavitation_pipeline(data.fs, bands or "auto", channels=data.channels)
    meter, detector = model[0], model[-1]
    with warnings.catch_warnings():
        # The report says both of these in its own words.
        warnings.simplefilter("ignore", SensorWarning)
        warnings.simplefilter("ignore", NoCavitationWarning)
        if bands:
            meter.fit(data.sample())
        else:
            _choose_bands(data, meter)
        levels = data.apply(lambda blocks: meter.measure(blocks)[0])
        sound = ~np.isnan(levels).any(axis=1)
        if baseline is not None:
            detector.set_params(baseline=find_baseline(data, baseline)[sound])
        if min_rise is not None:
            detector.set_params(min_rise=min_rise)
        features = pd.DataFrame(levels[sound], columns=meter.get_feature_names_out())
        load = data.rows["load"][sound] if "load" in data.rows else None
        detector.fit(features, load=load)
    return model


def _choose_bands(data: Recordings, meter: Any) -> None:
    """Fit the bands that change, and say which is taken for the erosive one."""
    with warnings.catch_warnings():
        # The meter's own doubts name its arguments, and the report has better ones.
        warnings.simplefilter("ignore", SkhydroWarning)
        meter.fit(data.sample())
    found = [tuple(band) for band in meter.bands_.tolist()]
    reason = "no higher one changes"
    if found[-1][1] < _PUBLISHED_BAND[0] and _PUBLISHED_BAND[1] < data.fs / 2:
        with warnings.catch_warnings(action="ignore", category=SkhydroWarning):
            meter.set_params(bands=[*found, _PUBLISHED_BAND]).fit(data.sample())
        reason = "only the lower frequencies of swirl change"
    low, high = meter.bands_[-1]
    warnings.warn(
        f"The band from {amount(low)} to {amount(high, 'Hz')} was taken as the erosive "
        f"one, since {reason}. Check that it suits your sensors, or give band=.",
        SkhydroWarning,
        stacklevel=2,
    )
