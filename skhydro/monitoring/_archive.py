"""Run a fitted pipeline over many files."""

import os
import pickle
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import joblib
import numpy as np
import pandas as pd

import skhydro
from skhydro import exceptions
from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._steps import list_steps
from skhydro._utils._validation import POSITIVE
from skhydro.exceptions import SkhydroWarning
from skhydro.io._storage._checkpoints import Checkpoints, Part
from skhydro.io._storage._compare import digest
from skhydro.monitoring._archives._job import Job, run_job
from skhydro.monitoring._judge import BlockJudge, Verdicts, find_distance_step
from skhydro.monitoring._model import check_fitted, find_geometry
from skhydro.monitoring._recordings import Reading, list_recordings

PathLike: TypeAlias = str | os.PathLike[str]

# Files that a warning names; the others it counts.
_N_NAMED = 5


@validate_params(
    {
        "paths": [str, os.PathLike, Iterable],
        "fs": [POSITIVE, None],
        "duration": [POSITIVE, None],
        "channels": ["array-like", None],
        "checkpoint": [str, os.PathLike, None],
        "n_jobs": [Integral, None],
    },
    prefer_skip_nested_validation=True,
)
def transform_recordings(
    model: Any,
    paths: PathLike | Iterable[PathLike],
    fs: float | None = None,
    duration: float | None = None,
    *,
    channels: Sequence[str] | Sequence[int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    checkpoint: PathLike | None = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Run a fitted pipeline on the blocks of many files.

    Each file is a recording of its own, read piece by piece where its format allows.
    Samples after its last whole block are left out.

    Parameters
    ----------
    model : estimator
        Fitted on blocks, and judging each by itself.
    paths : path or iterable of paths
        Files that :func:`skhydro.io.read_waveform` reads, or one folder of them.
    fs : float, default=None
        Sampling rate in Hz; None means the model's. A file that states another rate
        is an error.
    duration : float, default=None
        Length of a block in seconds; None means the model's.
    channels : list of str or list of int, default=None
        The channels to read, in the model's order. None means those that the model
        names, if the file has them, and otherwise all.
    decimal, encoding, sheet : default=None
        As in :func:`skhydro.io.read_waveform`.
    checkpoint : path, default=None
        A folder for the result of each finished file. A later call takes these over
        if the file, the model and the arguments are the same.
    n_jobs : int, default=None
        Number of files to work on at once. None means 1 unless in a joblib context,
        such as Dask's; -1 means all processors. Every worker must reach the files and
        `checkpoint` under the same paths.

    Returns
    -------
    table : DataFrame
        Indexed by `file`, as given, and `block`, from 0 in each file. A cavitation
        pipeline gives `label`, `distance`, `intensity`, `status` and `bad_channel`,
        as in :meth:`CavitationMonitor.update`. Any other gives its `label` or
        `prediction` and the columns of its `transform`, with NaN for a block that a
        sensor spoiled. ``table.attrs["errors"]`` maps each file that failed, and so
        has no rows, to the reason.

    Warns
    -----
    SkhydroWarning
        If files failed, have spoiled blocks, or differ in their channels' names or
        units.

    Examples
    --------
    >>> import numpy as np, pathlib, tempfile
    >>> from skhydro import make_cavitation_pipeline, make_ramp, make_survey
    >>> from skhydro.monitoring import transform_recordings
    >>> ramp = make_ramp(fs=1000, random_state=0)
    >>> model = make_cavitation_pipeline(1000, [(50, 90)]).fit(ramp.blocks)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for load in (30, 65):
    ...         data = make_survey(fs=1000, loads=[load], duration=5, random_state=1)
    ...         np.save(pathlib.Path(folder, f"{load}MW.npy"), data.signal)
    ...     table = transform_recordings(model, folder)
    >>> table.groupby("file")["label"].mean().tolist()
    [-1.0, 1.0]
    """
    check_fitted(model)
    steps = list_steps(model)
    is_cavitation = find_distance_step(steps) is not None
    if is_cavitation:
        BlockJudge(steps)
    geometry = find_geometry(steps, fs, duration)
    wanted = None if channels is None else np.asarray(channels, dtype=object).tolist()
    reading = Reading(wanted, None, decimal, encoding, sheet)
    job = Job(steps, is_cavitation, geometry, reading, None)
    files = _name_files(paths, checkpoint)
    if checkpoint is not None:
        job = job._replace(checkpoints=_open_checkpoints(checkpoint, job))

    # Workers catch warnings, and in threads may fail to restore the filters.
    with warnings.catch_warnings():
        results = joblib.Parallel(n_jobs)(
            joblib.delayed(run_job)(job, path) for path in files.values()
        )
    outcomes = dict(zip(files, results, strict=True))
    parts = {name: part for name, part in outcomes.items() if isinstance(part, Part)}
    errors = {name: text for name, text in outcomes.items() if isinstance(text, str)}
    table = _join(parts, is_cavitation)
    table.attrs["errors"] = errors
    _warn(parts, errors, by_position=not (wanted or geometry.channel_names))
    return table


def _name_files(
    paths: PathLike | Iterable[PathLike], checkpoint: PathLike | None
) -> dict[str, Path]:
    """Map each file's name to a path that does not depend on the working folder."""
    if isinstance(paths, str | os.PathLike):
        folder = Path(paths)
        if checkpoint is not None and folder.resolve() == Path(checkpoint).resolve():
            raise ValueError("checkpoint is the recordings' folder. Give it its own.")
        paths = list_recordings(folder) if folder.is_dir() else [paths]
    names = [os.fspath(path) for path in paths]
    if not names:
        raise ValueError("paths holds no recording. Check the folder or the pattern.")
    counts = Counter(os.path.realpath(name) for name in names)
    if len(counts) < len(names):
        raise ValueError(
            f"{counts.most_common(1)[0][0]} is in paths more than once, and would be "
            "counted twice. List each file once."
        )
    return {name: Path(name).absolute() for name in names}


def _open_checkpoints(folder: PathLike, job: Job) -> Checkpoints:
    try:
        # A closure's text does not show the values that it holds.
        pickle.dumps(job.steps)
        key = digest((skhydro.__version__, job))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(
            "checkpoint needs a model that can be pickled, to know it again "
            f"({error}). Move its functions and classes to the top level of a module."
        ) from error
    path = Path(folder).absolute()
    path.mkdir(parents=True, exist_ok=True)
    return Checkpoints(path, key)


def _join(parts: dict[str, Part], is_cavitation: bool) -> pd.DataFrame:
    sizes = np.array([part.notes["n_blocks"] for part in parts.values()], dtype=np.intp)
    starts = np.cumsum(sizes) - sizes
    index = pd.MultiIndex(
        levels=[list(parts), range(sizes.max(initial=0))],
        codes=[
            np.arange(len(parts)).repeat(sizes),
            np.arange(sizes.sum()) - starts.repeat(sizes),
        ],
        names=["file", "block"],
    )
    filled = [part for part in parts.values() if part.arrays]
    arrays = [np.concatenate(a) for a in zip(*(p.arrays for p in filled), strict=True)]
    if is_cavitation:
        verdicts = Verdicts(*arrays) if arrays else Verdicts.empty()
        return pd.DataFrame(verdicts.columns(), index, copy=False)
    if not arrays:
        return pd.DataFrame(index=index)

    rows = [
        start + part.arrays[0]
        for start, part in zip(starts, parts.values(), strict=True)
        if part.arrays
    ]
    columns = dict(zip(filled[0].notes["columns"], arrays[1:], strict=True))
    table = pd.DataFrame(columns, np.concatenate(rows))
    return table.reindex(range(len(index))).set_axis(index)


def _warn(parts: dict[str, Part], errors: dict[str, str], by_position: bool) -> None:
    """Give each distinct warning of the workers once, with the files that drew it."""
    drawn_by: dict[tuple[str, str], list[str]] = {}
    for name, part in parts.items():
        for category, message in part.notes["warnings"]:
            drawn_by.setdefault((category, message), []).append(name)
    for (category, message), names in drawn_by.items():
        kind = getattr(exceptions, category, SkhydroWarning)
        warnings.warn(f"{_abridge(names, ', ')}: {message}", kind, stacklevel=4)

    for what in ("channels", "units") if by_position else ("units",):
        kinds = {tuple(part.notes[what]): name for name, part in parts.items()}
        stated = [
            f"{name} has {list(kind)}" for kind, name in kinds.items() if any(kind)
        ]
        if len(stated) > 1:
            warnings.warn(
                f"The files differ in their {what}, and were all taken to be like the "
                f"model's: {_abridge(stated, '; ')}.",
                SkhydroWarning,
                stacklevel=4,
            )
    if errors:
        reasons = [f"{name}: {reason}" for name, reason in errors.items()]
        warnings.warn(
            f"{len(errors)} of {len(errors) + len(parts)} file(s) failed, and have no "
            "rows; see the table's attrs['errors'].\n" + _abridge(reasons, "\n"),
            SkhydroWarning,
            stacklevel=4,
        )


def _abridge(items: list[str], separator: str) -> str:
    more = [f"and {len(items) - _N_NAMED} more"] if len(items) > _N_NAMED else []
    return separator.join(items[:_N_NAMED] + more)
