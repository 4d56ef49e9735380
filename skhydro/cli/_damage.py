"""`skhydro damage`."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._typing import Band
from skhydro.cli._messages import count
from skhydro.cli._options import (
    POSITIVE,
    RANGE,
    SEED,
    report_command,
    training,
    waveform_options,
)
from skhydro.damage import artificial_damage_index
from skhydro.io._common._paths import date_in_name, list_folder
from skhydro.monitoring._stored import Trained, settings_of
from skhydro.pipelines import make_damage_pipeline
from skhydro.reports._findings._damage import prediction_report, training_report
from skhydro.reports._inputs._recordings import Recordings, read_recordings
from skhydro.reports._report import Report

_N_BANDS = 16
_FEWEST_SNAPSHOTS = 12


@report_command("skhydro damage run1/ run2/ run3/ --band 510-550 --band 600-670")
@training(
    "--band",
    "bands",
    type=RANGE,
    multiple=True,
    help="An indicator, in Hz; may be repeated. Default: 16 even bands.",
)
@training("--duration", type=POSITIVE, help="Seconds per block. Default: a whole file.")
@training(
    "--seed", type=SEED, metavar="N", default=0, help="Of the networks' first weights."
)
@waveform_options
def damage(
    paths: list[Path],
    trained: Trained | None,
    bands: Sequence[Band],
    duration: float | None,
    seed: int,
    **reading: Any,
) -> Report:
    """Learn damage from runs to failure, or estimate it with --model.

    FILES are snapshots of vibration at one load. Each folder is a run, and to train it
    must go from new to failure. A snapshot's time is the date in its name (year first),
    or else the number that changes, or else its place in the order.
    """
    saved = settings_of(trained) if trained else None
    data = read_recordings(_open_folders(paths), duration, saved, **reading)
    files, clock = date_snapshots(data.files)
    data.rows = data.rows.join(files, on="file")
    order = np.lexsort((data.rows["age"], pd.factorize(data.rows["run"])[0]))
    data.blocks = data.blocks[order]
    data.rows = data.rows.iloc[order].reset_index(drop=True)
    if trained:
        report = prediction_report(data, trained.model, trained.settings)
    else:
        if (sizes := files["run"].value_counts()).min() < _FEWEST_SNAPSHOTS:
            raise ValueError(
                f"The run {sizes.idxmin()!r} has {count(sizes.min(), 'file')}, and "
                f"training needs {_FEWEST_SNAPSHOTS} or more from new to failure. To "
                "estimate damage, give --model."
            )
        # A spoiled last snapshot still tells when the run failed.
        index = artificial_damage_index(files["age"], files["run"])
        data.rows["damage_index"] = data.rows["file"].map(pd.Series(index, files.index))
        model = make_damage_pipeline(
            data.fs,
            list(bands) or _even_bands(data),
            channels=data.channels,
            random_state=seed,
        )
        report = training_report(data, model)
    report.settings["times_from"] = clock
    return report


def date_snapshots(names: list[str]) -> tuple[pd.DataFrame, str]:
    """Return each file's `run` and `age`, and in words where the ages come from."""
    files = pd.DataFrame({"run": [str(PurePosixPath(n).parent) for n in names]}, names)
    files["run"] = files["run"].replace(".", "run")
    dates = pd.Series([date_in_name(name) for name in names], names)
    if dates.notna().all() and not files.assign(date=dates).duplicated().any():
        files["time"] = pd.to_datetime(dates)
        since = files["time"] - files.groupby("run")["time"].transform("min")
        return files.assign(age=since.dt.total_seconds()), "the dates in the names"
    ages = [_changing_number(list(run.index)) for _, run in files.groupby("run")]
    if all(age is not None for age in ages):
        return files.assign(age=pd.concat(ages)), "the numbers in the names"
    return files.assign(age=files.groupby("run").cumcount()), "the order, evenly spaced"


def _changing_number(names: list[str]) -> pd.Series | None:
    """Return the one number in which the names differ, if there is just one."""
    found = [re.findall(r"[0-9]+", PurePosixPath(name).name) for name in names]
    if len(set(map(len, found))) > 1:
        return None
    changing = [column for column in zip(*found, strict=True) if len(set(column)) > 1]
    if len(changing) != 1:
        return None
    ages = pd.Series([float(text) for text in changing[0]], names)
    return ages if ages.is_unique else None


def _open_folders(paths: list[Path]) -> list[Path]:
    """Take a folder that holds more folders than files as those folders."""
    opened = []
    for path in paths:
        entries = list_folder(path) if path.is_dir() else []
        runs = [entry for entry in entries if entry.is_dir()]
        opened += runs if len(runs) > len(entries) / 2 else [path]
    return opened


def _even_bands(data: Recordings) -> list[Band]:
    edges = np.linspace(0, data.fs / 2, _N_BANDS + 1)
    # The lowest lines hold the offset's drift, and are not resolved.
    edges[0] = min(5 / data.settings["duration"], edges[1] / 2)
    return list(pairwise(edges.tolist()))
