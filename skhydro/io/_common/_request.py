"""One reading of one file: its options, its refusals and its warning."""

import codecs
import os
import stat
import traceback
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

from skhydro._utils._wording import nearest, quote, quoted
from skhydro.exceptions import ChannelError, ReaderError, ReaderWarning
from skhydro.io._common._layout import Layout
from skhydro.io._common._names import clean_name

# The modules that parse a format for us. On damaged bytes they raise errors of every
# class, so a failure is told from a fault of our own by where it was raised.
_FORMAT_LIBRARIES = (
    *("comtrade", "h5py", "nptdms", "pyarrow", "python_calamine", "pyuff", "scipy.io"),
    *("soundfile", "xml", "zipfile", "zlib", "_csv", "pyo3_runtime"),
    *("numpy.lib.format", "numpy.lib._format", "numpy.lib.npyio", "numpy.lib._npyio"),
)


@dataclass
class Request:
    """A file, how to read it, and the notes that will make up one warning.

    `given` holds the parts of the layout that the user set, and `found` collects those
    that the reading used. An argument takes precedence over the same part of `given`.
    """

    path: Path
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    streaming: bool = False
    fs: float | None = None
    given: Layout = field(default_factory=dict)
    found: Layout = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _said: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.encoding = self.option("encoding", self.encoding)
        self.decimal = self.option("decimal", self.decimal)
        self.sheet = self.option("sheet", self.sheet)
        if "missing" in self.given:
            self.found["missing"] = list(map(float, as_list(self.given["missing"])))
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

    def option(self, key: str, argument: Any) -> Any:
        """Return an argument, or if that is None, the same part of the layout."""
        return self.given.get(key) if argument is None else argument

    def columns(self, key: str, names: Sequence[str]) -> list[int] | None:
        """Return the positions of the columns in a part of the layout, if given."""
        return find_columns(names, self.given, key)

    def relabel(
        self, names: Sequence[str], units: Sequence[str]
    ) -> tuple[list[str], list[str]]:
        """Return the names and units of the result, as the layout corrects them."""
        rename, stated = self.given.get("rename", {}), self.given.get("units", {})
        new_names = [rename.get(name, name) for name in names]
        if len(set(new_names)) < len(set(names)):
            raise ReaderError('In layout=, "rename" gives two columns the same name.')
        new_units = []
        for old, new, unit in zip(names, new_names, units, strict=True):
            new_units.append(stated.get(new, stated.get(old, unit)))
            if unit and new_units[-1] != unit:
                self.notes.append(
                    f"The file has {quote(new)} in {quote(unit)}, and layout= in "
                    f"{quote(new_units[-1])}. The numbers were not converted."
                )
        pairs = zip(new_names, new_units, strict=True)
        self.found.update(rename=dict(rename), units={n: u for n, u in pairs if u})
        return new_names, new_units

    def note_unknown_labels(self, names: Sequence[str]) -> None:
        """Point out a misspelt name among the layout's new names and units."""
        rename = self.given.get("rename", {})
        known = {*names, *rename.values()}
        labelled = [*rename, *self.given.get("units", {})]
        if unknown := [name for name in labelled if name not in known]:
            self.notes.append(f"layout= names {quoted(unknown)}, which the file lacks.")

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Name the file in each refusal, and refuse what a library cannot parse.

        Any other exception is a fault of ours or of the system, and passes unchanged.
        """
        try:
            yield
        except ReaderError as error:
            error.path = self.path
            raise error from None
        except (ImportError, FileNotFoundError, PermissionError, Warning):
            raise
        except (KeyboardInterrupt, SystemExit, GeneratorExit):
            raise
        except MemoryError:
            raise ReaderError(
                "The file does not fit in memory. Export a shorter period, or fewer "
                "tags or channels.",
                self.path,
            ) from None
        except BaseException as error:  # A panic in calamine is not an Exception.
            if not _is_library_failure(error):
                raise
            detail = " ".join(str(error).split())[:200] or type(error).__name__
            raise corrupt(detail, self.path) from error

    def warn(self) -> None:
        """Give the notes so far as one warning, at the caller of the reader."""
        if new := [
            note for note in dict.fromkeys(self.notes) if note not in self._said
        ]:
            self._said.update(new)
            text = " ".join(new)
            warnings.warn(f"{self.path}: {text}", ReaderWarning, stacklevel=3)


def corrupt(detail: str, path: Path | None = None) -> ReaderError:
    """Return the refusal of a file whose bytes do not follow its format."""
    return ReaderError(
        f"The file is truncated or corrupt ({detail}). Copy or export it again.", path
    )


def _is_library_failure(error: BaseException) -> bool:
    """Tell whether an error came out of a format's library, called by our code."""
    frames = traceback.walk_tb(error.__traceback__)
    modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
    ours = [i for i, module in enumerate(modules) if module.startswith("skhydro.")]
    # A compiled library leaves no frame, but has classes of errors of its own.
    origins = [*modules[ours[-1] + 1 :][:1], type(error).__module__]
    return any(origin.startswith(_FORMAT_LIBRARIES) for origin in origins)


def find_columns(names: Sequence[str], parts: Layout, key: str) -> list[int] | None:
    """Return the positions of the columns that `parts` lists under a key, if any."""
    if key not in parts:
        return None
    return [find_column(names, item, key) for item in as_list(parts[key])]


def find_column(names: Sequence[str], wanted: str | int, key: str) -> int:
    """Return the position of a column that a part of the layout names."""
    # JSON has only text for the keys of an object.
    if isinstance(wanted, str) and wanted.isdecimal() and wanted not in names:
        wanted = int(wanted)
    try:
        return find_name(names, wanted, key, "column")
    except ChannelError:
        raise ReaderError(
            f'In layout=, "{key}" names {wanted!r}, which is not one of the columns '
            f"{quoted(names)}. Correct that part, or leave it out to have it found."
        ) from None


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
