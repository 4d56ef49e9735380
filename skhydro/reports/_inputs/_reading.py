"""Read many sources, in several processes if asked, and account for those left out."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed

from skhydro._utils._progress import enter_stage, progress
from skhydro._utils._warnings import collect_warnings
from skhydro.exceptions import ReaderError
from skhydro.io._sources import Source, is_path

T = TypeVar("T")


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
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
    if not results:
        # The commonest reason is that of the recordings, not of a note beside them.
        reasons = [getattr(error, "reason", None) for error in refusals]
        raise refusals[reasons.index(max(reasons, key=reasons.count))]
    left_out += map(str, refusals)
    enter_stage("Analysing")
    return results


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
