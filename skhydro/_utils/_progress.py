"""Progress of long work. The library only reports it; the command draws the bars."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")


class ProgressListener:
    """Hears how the work advances, and by default does nothing about it."""

    def follow(
        self, items: Iterable[T], description: str, total: int | None
    ) -> Iterable[T]:
        """Return the items of a loop, perhaps wrapped so that they are counted."""
        return items

    def enter_stage(self, name: str) -> None:
        """Hear that the work has reached the stage of this name."""


_SILENT = ProgressListener()
_listener: ContextVar[ProgressListener] = ContextVar("listener", default=_SILENT)


@contextmanager
def listen_to_progress(listener: ProgressListener) -> Iterator[None]:
    """Tell this listener about the work that is done within the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def progress(
    items: Iterable[T], description: str, total: int | None = None
) -> Iterable[T]:
    """Mark a loop as one that a user may have to wait for."""
    return _listener.get().follow(items, description, total)


def enter_stage(name: str) -> None:
    """Say that "Reading", "Analysing" or "Drawing" has begun."""
    _listener.get().enter_stage(name)
