"""`skhydro cavitation`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from skhydro._utils._typing import Band
from skhydro.cli._options import (
    POSITIVE,
    RANGE,
    load_options,
    report_command,
    training,
    waveform_options,
)
from skhydro.monitoring._stored import Trained, settings_of
from skhydro.pipelines import make_cavitation_pipeline
from skhydro.reports._findings._cavitation import cavitation_report
from skhydro.reports._inputs._lines import compare_lines
from skhydro.reports._inputs._recordings import read_recordings
from skhydro.reports._report import Report


@report_command("skhydro cavitation ramp.tdms --band 50-90 --save-model unit3.skops")
@training(
    "--band",
    "bands",
    type=RANGE,
    multiple=True,
    help="In Hz; may be repeated. The last is the erosive one. Default: those that "
    "change most.",
)
@training(
    "--duration", type=POSITIVE, default=1.0, help="Seconds per block. Default: 1."
)
@load_options
@waveform_options
def cavitation(
    paths: list[Path],
    trained: Trained | None,
    bands: Sequence[Band],
    duration: float,
    **reading: Any,
) -> Report:
    """Find erosive cavitation in recordings, without labels.

    FILES are recordings, or folders of them, of one machine at one speed. To train,
    they must include loads without cavitation: a fifth of the blocks, and 30 or more.
    """
    saved = settings_of(trained) if trained else None
    data = read_recordings(paths, duration, saved, **reading)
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
