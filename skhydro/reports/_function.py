"""What every report function does before and after its own work."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, ParamSpec

from skhydro._utils._warnings import collect_warnings
from skhydro._utils._wording import listing, with_flags
from skhydro.io import describe_layout
from skhydro.io._common._paths import expand
from skhydro.io._sources import as_items, is_path
from skhydro.reports._inputs._reading import collect_layouts
from skhydro.reports._page._files import write_files
from skhydro.reports._report import Report

P = ParamSpec("P")

# The parameters that several report functions share. A docstring takes one in with a
# line that holds only its name in braces.
_SHARED = {
    "recordings": """\
files : path, array, DataFrame or Waveform, or a list or dict of them
    The recordings. A path may be a file, a folder or a pattern such as "run*.wav".
    An array or a frame has a row for each sample and a column for each channel. The
    keys of a dict stand in for the names of files.""",
    "histories": """\
files : path or DataFrame, or a list of them
    The historian's exports, or frames with a ``DatetimeIndex`` and a column for each
    tag. A path may be a file, a folder or a pattern such as "unit3_*.csv".""",
    "load": """\
load_channel : str, default=None
    The channel that holds the load.
load_pattern : str, default=None
    Where a file's name holds the load: "{}MW" reads ``run_55MW.tdms`` as 55.
load_unit : str, default=None
    The unit of the load, if the files do not state it.""",
    "waveform": """\
channels : list of str or int, default=None
    The channels to use, by name or by position from 0. The default is those of the
    model, or else all.
fs : float, default=None
    The sampling rate in Hz, if the files do not state it.
unit : str, default=None
    The unit of the signal, if the files do not state it.""",
    "dates": """\
time, dayfirst, date_format, timezone : default=None
    How to read the times, as in :func:`~skhydro.io.read_history`.""",
    "reading": """\
decimal, encoding, sheet, layout : default=None
    How to read the files, as in :func:`~skhydro.io.read_waveform` and
    :func:`~skhydro.io.read_history`.
jobs : int, default=None
    How many files are read at once. The default is one, and -1 uses every core.""",
    "storing": """\
model : path, Report or fitted estimator, default=None
    Apply this model, and train none.
allow_pickle : bool, default=False
    Whether `model` may be a pickle file, which can run any code as it is loaded.
save_model : path, default=None
    Store the trained model in this file.
output : path, default=None
    Write the page and the tables to this folder, as :meth:`Report.save` does.""",
}


def report_function(
    *training: str,
) -> Callable[[Callable[P, Report]], Callable[P, Report]]:
    """Give a function the behaviour that all report functions share.

    The function takes `files`, `model`, `save_model` and `output`, but need not act on
    the last two. Its warnings become part of the report, and the report is saved if the
    caller asks. The arguments named in `training` shape a model, so they are refused
    beside a `model` that is already trained.
    """

    def decorate(function: Callable[P, Report]) -> Callable[P, Report]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def run(*args: P.args, **kwargs: P.kwargs) -> Report:
            call = signature.bind(*args, **kwargs)
            given = call.arguments
            if isinstance(given["files"], Iterator):
                given["files"] = list(given["files"])
            if (model := given.get("model")) is not None:
                _refuse_training(given, (*training, "save_model"))
                given["model"] = model.trained if isinstance(model, Report) else model
            with collect_warnings() as caught, collect_layouts() as layouts:
                report = function(*call.args, **call.kwargs)
            report.warnings[:0] = map(str, caught)
            report.readings = _describe_layouts(layouts)
            _name_flags(report, signature.parameters)
            _note_inputs(report, given["files"], model)
            if given.get("output") is not None:
                report.save(given["output"], save_model=given.get("save_model"))
            elif given.get("save_model") is not None:
                report.files = write_files(None, [report], {}, given["save_model"])
            return report

        run.__doc__ = _fill_in(function.__doc__ or "")
        return run

    return decorate


def _name_flags(report: Report, arguments: Collection[str]) -> None:
    """Write arguments as flags, so that Python and the command give one report."""
    for notes in (report.warnings, report.left_out):
        notes[:] = dict.fromkeys(with_flags(note, arguments) for note in notes)


def _refuse_training(given: Mapping[str, Any], training: tuple[str, ...]) -> None:
    for name in training:
        if given.get(name) is not None:
            raise ValueError(f"{name}= is for training, and model= trains nothing.")


def _describe_layouts(layouts: Mapping[str, Any]) -> dict[str, list[str]]:
    """Describe how the files were read. Files that were read alike share one entry."""
    files: dict[tuple[str, ...], list[str]] = {}
    for name, layout in layouts.items():
        files.setdefault(tuple(describe_layout(layout)), []).append(name)
    return {listing(names, 4): list(lines) for lines, names in files.items()}


def _note_inputs(report: Report, files: Any, model: Any) -> None:
    items = files.values() if isinstance(files, Mapping) else as_items(files)
    paths = [str(item) for item in items if is_path(item)]
    model_path = Path(model) if is_path(model) else None
    report.settings = {"input": paths or None, "model": model_path} | report.settings
    report.inputs = [*expand(paths), *filter(None, [model_path])]


def _fill_in(docstring: str) -> str:
    lines = inspect.cleandoc(docstring).splitlines()
    return "\n".join(
        _SHARED[line[1:-1]] if line[:1] + line[-1:] == "{}" else line for line in lines
    )
