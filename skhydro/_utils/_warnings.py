"""Collect warnings, so that a report or a worker process can pass them on."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_thread = threading.local()


@contextmanager
def collect_warnings() -> Iterator[list[Warning]]:
    """Yield a list that gathers this thread's warnings to the user, each text once."""
    caught: list[Warning] = []
    outer, _thread.caught = getattr(_thread, "caught", []), caught
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("always", RuntimeWarning)
            warnings.showwarning = _keep
            yield caught
    finally:
        _thread.caught = outer


def _keep(message: Warning | str, *_: Any, **__: Any) -> None:
    # Deprecations are for programmers, though some libraries make them UserWarnings.
    if isinstance(message, DeprecationWarning | FutureWarning):
        return
    caught = getattr(_thread, "caught", [])
    if all(str(message) != str(other) for other in caught):
        caught.append(message)
