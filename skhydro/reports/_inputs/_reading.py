"""Read many sources, in several processes if asked, and account for those left out."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import pandas as pd
from joblib import Parallel, delayed

from skhydro._utils._progress import enter_stage, progress
from skhydro._utils._warnings import collect_warnings
from skhydro.exceptions import ReaderError
from skhydro.io._sources import Source, is_path

T = TypeVar("T")

_layouts: ContextVar[dict[str, Any]] = ContextVar("layouts")


@contextmanager
def collect_layouts() -> Iterator[dict[str, Any]]:
    """Yield a dict that gathers the layout of each file that is read, by its name."""
    found: dict[str, Any] = {}
    token = _layouts.set(found)
    try:
        yield found
    finally:
        _layouts.reset(token)


def read_each(
    sources: Sequence[Source],
    read: Callable[[Any], T],
    left_out: list[str],
    jobs: int | None = None,
) -> dict[str, T]:
    """Call `read` on each source's content, and return the results by name.

    A file that was only found in a folder, and cannot be read, is added to `left_out`.
    """
    in_files = all(is_path(source.content) for source in sources)
    parallel = Parallel(jobs if in_files and sources[1:] else 1, return_as="generator")
    outcomes = parallel(delayed(_attempt)(read, source) for source in sources)
    results, refusals = {}, []
    for n, (outcome, doubts) in enumerate(progress(outcomes, "Files", len(sources))):
        if isinstance(outcome, Exception):
            refusals.append(outcome)
            continue
        results[sources[n].name] = outcome
        if is_path(sources[n].content) and (layout := _layout_of(outcome)):
            _layouts.get({}).setdefault(sources[n].name, layout)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
    if not results:
        # The commonest reason is that of the recordings, not of a note beside them.
        reasons = [getattr(error, "reason", None) for error in refusals]
        raise refusals[reasons.index(max(reasons, key=reasons.count))]
    left_out += map(str, refusals)
    enter_stage("Analysing")
    return results


def _layout_of(result: Any) -> Any:
    is_history = isinstance(result, pd.DataFrame)
    return result.attrs.get("layout") if is_history else result.layout


def _attempt(
    read: Callable[[Any], T], source: Source
) -> tuple[T | Exception, list[Warning]]:
    with collect_warnings() as doubts:
        try:
            return read(source.content), doubts
        except (ReaderError, PermissionError, FileNotFoundError) as error:
            if source.is_required:
                raise
            return error, []
