"""The report on whether a turbine cavitates, and at which loads."""

from collections.abc import Sequence
from typing import Any

from skhydro._utils._typing import Band, StrPath
from skhydro.io._sources import find_sources
from skhydro.monitoring._stored import load_trained, settings_of
from skhydro.pipelines import make_cavitation_pipeline
from skhydro.reports._findings._cavitation import cavitation_report
from skhydro.reports._function import report_function
from skhydro.reports._inputs._arguments import as_bands
from skhydro.reports._inputs._lines import compare_lines
from skhydro.reports._inputs._recordings import read_recordings
from skhydro.reports._report import Report


@report_function("band", "duration")
def report_cavitation(
    files: Any,
    *,
    band: Band | Sequence[Band] | None = None,
    duration: float | None = None,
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
        The frequency bands in Hz. The last is the erosive one.
    duration : float, default=None
        The length of a block in seconds. The default is 1.
    {load}
    {waveform}
    {reading}
    {storing}

    Returns
    -------
    report : Report
        The finding, with its events, tables and pictures.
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
    saved = settings_of(trained) if trained else None
    data = read_recordings(find_sources(files), duration or 1.0, saved, **reading)
    if trained:
        report = cavitation_report(data, trained.model, is_new=False)
        report.warnings += compare_lines(data, trained.settings.get("lines"))[1]
        return report
    model = make_cavitation_pipeline(
        data.fs, list(bands) or "auto", channels=data.channels
    )
    report = cavitation_report(data, model.fit(data.blocks), is_new=True)
    report.trained["settings"]["lines"], doubts = compare_lines(data)
    report.warnings += doubts
    if not bands:
        report.warnings.append(
            f"{model[0].band_names_[-1]} was taken as the erosive band, since it is "
            "the highest that changes. Swirl changes too: check it, or give --band."
        )
    return report
