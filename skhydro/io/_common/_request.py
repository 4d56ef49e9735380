"""One reading of one file: its options, its refusals and its warning."""

import codecs
import os
import stat
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

from skhydro._utils._wording import nearest, quoted
from skhydro.exceptions import ChannelError, ReaderError, ReaderWarning
from skhydro.io._common._names import clean_name


@dataclass
class Request:
    """A file, how to read it, and the notes that will make up one warning."""

    path: Path
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    streaming: bool = False
    notes: list[str] = field(default_factory=list)
    _said: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal= must be '.' or ',', got {self.decimal!r}.")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, TypeError):
                raise ValueError(
                    f"encoding={self.encoding!r} is not known. Try a name such as "
                    "'utf-8' or 'cp1250'."
                ) from None
        mode = os.stat(self.path).st_mode
        if not stat.S_ISREG(mode):
            found = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise ReaderError(f"This is {found}. Give the path of a file.", self.path)

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Turn whatever goes wrong into one line that names the file."""
        try:
            yield
        except ReaderError as error:
            error.path = self.path
            raise error from None
        except (ImportError, PermissionError, Warning):
            raise
        except MemoryError:
            raise ReaderError(
                "The file does not fit in memory, or is corrupt.", self.path
            ) from None
        except Exception as error:
            # On damaged bytes, the formats' libraries raise errors of every class.
            detail = " ".join(str(error).split())[:200] or type(error).__name__
            raise ReaderError(
                f"The file is truncated or corrupt ({detail}). "
                "Copy or export it again.",
                self.path,
            ) from error

    def warn(self) -> None:
        """Give the notes so far as one warning, at the caller of the reader."""
        if new := [
            note for note in dict.fromkeys(self.notes) if note not in self._said
        ]:
            self._said.update(new)
            text = " ".join(new)
            warnings.warn(f"{self.path}: {text}", ReaderWarning, stacklevel=3)


def as_list(wanted: Any) -> list[Any]:
    """Return an argument that holds one name or several as a list."""
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    return list(wanted) if several else [wanted]


def find_name(names: Sequence[str], wanted: object, argument: str, noun: str) -> int:
    """Return the position of something that is given by name or by position."""
    if isinstance(wanted, Integral) and not isinstance(wanted, bool):
        if not -len(names) <= int(wanted) < len(names):
            raise ChannelError(
                f"{argument}={wanted} is not a {noun}: there are {len(names)}, counted "
                f"from 0: {quoted(names, 12)}."
            )
        return int(wanted) % len(names)
    if not isinstance(wanted, str):
        raise ReaderError(f"{argument}= takes a name or a position, got {wanted!r}.")
    for spell in (clean_name, lambda name: clean_name(name).casefold()):
        found = [i for i, name in enumerate(names) if spell(name) == spell(wanted)]
        if len(found) == 1:
            return found[0]
    raise ChannelError(
        f"{argument}={wanted!r} is not a {noun}. {nearest(wanted, names)}"
    )


def distinct(names: Iterable[str]) -> list[str]:
    """Add numbers to the repeats of a name: P, P (2), P (3)."""
    names = list(names)
    taken, counts, result = set(names), dict.fromkeys(names, 0), []
    for name in names:
        counts[name] += 1
        spelt = name
        if counts[name] > 1:
            while (spelt := f"{name} ({counts[name]})") in taken:
                counts[name] += 1
        result.append(spelt)
    return result
