"""The report on damage to a runner."""

import re
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._typing import Band, StrPath
from skhydro.damage._onset_reference import FEWEST
from skhydro.io._common._paths import date_in_name, expand, list_folder
from skhydro.io._sources import as_items, find_sources, is_path
from skhydro.monitoring._stored import load_trained, settings_of
from skhydro.reports._findings._damage import (
    FEWEST_FOR_INDEX,
    prediction_report,
    training_report,
)
from skhydro.reports._function import report_function
from skhydro.reports._inputs._arguments import as_bands
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._inputs._recordings import read_recordings
from skhydro.reports._report import Report

_N_BANDS = 16
# The spectrum of a longer block would take much memory, and say no more of a band.
_MOST_SAMPLES = 2**18


@report_function("band", "duration", "seed", "failed", "healthy")
def report_damage(
    files: Any,
    *,
    band: Band | Sequence[Band] | None = None,
    duration: float | None = None,
    seed: int | None = None,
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
    failed: bool | None = None,
    healthy: int | None = None,
    load_channel: str | None = None,
    load_pattern: str | None = None,
) -> Report:
    """Tell whether vibration has begun to grow, and learn or estimate a damage index.

    Each file is a snapshot, and each folder a run of one machine. An array of shape
    (n_snapshots, n_channels, n_times) is a run too. A run is compared with its own
    first snapshots. Several runs are taken as runs to failure, and train the index.

    Parameters
    ----------
    {recordings}
    band : pair of float, or list of them, default=None
        The bands in Hz whose levels are the indicators. The default is 16 even bands.
    duration : float, default=None
        The length of a block in seconds. By default, each snapshot is one block,
        or several if it has more than 262,144 samples.
    seed : int, default=None
        The seed of the model's random choices. The default is 0.
    {waveform}
    {reading}
    {storing}
    failed : bool, default=None
        True if a single run ended in a failure, so that it has a damage index.
    healthy : int, default=None
        How many of a run's first running snapshots are healthy. The default is 10.
    load_channel : str, default=None
        The channel that holds the load, which the onset then allows for.
    load_pattern : str, default=None
        Where a file's name holds the load: "{}MW" reads ``run_55MW.tdms`` as 55.

    Returns
    -------
    report : Report
        The finding, with its events, tables and pictures.

    Examples
    --------
    >>> from skhydro import make_pelton_history
    >>> from skhydro.reports import report_damage
    >>> run = make_pelton_history(n_runs=1, loads=[1.0], random_state=0)
    >>> report_damage(run.blocks, fs=run.fs).status
    'alarm'
    """
    if healthy is not None and (not isinstance(healthy, Integral) or healthy < FEWEST):
        raise ValueError(
            f"healthy= must be {FEWEST} or more snapshots, not {healthy!r}."
        )
    trained = load_trained(model, "damage", allow_pickle)
    reading: dict[str, Any] = {
        "channels": channels,
        "fs": fs,
        "unit": unit,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "layout": layout,
        "jobs": jobs,
    }
    bands = as_bands(band)
    saved = settings_of(trained) if trained else None
    load: dict[str, Any] = {"load_channel": load_channel, "load_pattern": load_pattern}
    if saved and not any(load.values()):
        load = {name: saved.get(name) for name in load}
    data = read_recordings(
        find_sources(_as_snapshots(files)),
        _block_duration if duration is None else duration,
        saved,
        **reading,
        **load,
    )
    files, clock = date_snapshots(list(data.headers))
    files = files.iloc[np.lexsort((files["age"], pd.factorize(files["run"])[0]))]
    data.rows = data.rows.join(files, on="file")
    data.keep(np.argsort(files.index.get_indexer(data.rows["file"]), kind="stable"))
    if trained:
        report = prediction_report(data, files, trained)
    elif len(files) == 1:
        raise ValueError(
            "There is 1 file, and each file is one snapshot. Give a folder of them, "
            f"best {FEWEST_FOR_INDEX} or more, or a stored model=."
        )
    else:
        report = training_report(
            data,
            files,
            list(bands) or _even_bands(data),
            seed=seed or 0,
            failed=bool(failed),
            healthy=healthy,
            reading=load,
        )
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


def _as_snapshots(files: Any) -> Any:
    """Take each 3-D array as a run whose blocks are its snapshots, in order."""
    items = as_items(files)
    if all(map(is_path, items)):
        return _open_folders(expand(map(str, items)))
    if not all(getattr(item, "ndim", 0) == 3 for item in items):
        return files
    return {
        f"run {run}/{number}": block.T
        for run, blocks in enumerate(items, 1)
        for number, block in enumerate(blocks, 1)
    }


def _open_folders(paths: list[Path]) -> list[Path]:
    """Take a folder that holds more folders than files as those folders."""
    opened = []
    for path in paths:
        entries = list_folder(path) if path.is_dir() else []
        runs = [entry for entry in entries if entry.is_dir()]
        opened += runs if len(runs) > len(entries) / 2 else [path]
    return opened


def _block_duration(lengths: list[int], fs: float) -> float:
    """Return the shortest snapshot's seconds, or an equal part of a long one."""
    n_parts = -(-min(lengths) // _MOST_SAMPLES)
    return min(lengths) // n_parts / fs


def _even_bands(data: Recordings) -> list[Band]:
    edges = np.linspace(0, data.fs / 2, _N_BANDS + 1)
    # The lowest lines hold the offset's drift, and are not resolved.
    edges[0] = min(5 / data.duration, edges[1] / 2)
    return list(pairwise(edges.tolist()))
