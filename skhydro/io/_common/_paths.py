"""The files that arguments name, and what their names say."""

import contextlib
import glob
import os
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

from skhydro.io._common._formats import comtrade_configuration


def natural_order(name: str | Path) -> tuple[list[tuple[str, int]], str]:
    """Return a key that sorts "run2" before "run10", whatever their case."""
    parts = re.findall(r"([^0-9]*)([0-9]*)", str(name).casefold())
    return [(text, int(digits or -1)) for text, digits in parts], str(name)


def expand(arguments: Iterable[str]) -> list[Path]:
    """Return the files and folders named, each once. Windows leaves wildcards to us."""
    paths: dict[Path, Path] = {}
    for argument in arguments:
        found = [argument] if os.path.exists(argument) else glob.glob(argument)
        if not found:
            raise ValueError(f"There is no file or folder {argument!r}.")
        for path in sorted(map(Path, found), key=natural_order):
            paths.setdefault(path.resolve(), path)
    return list(paths.values())


def list_folder(folder: Path) -> list[Path]:
    """Return a folder's entries in order, without the hidden ones."""
    entries = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(entries, key=natural_order)


def find_files(paths: Iterable[Path]) -> dict[Path, bool]:
    """Return the files, each with whether it was named or only found in a folder."""
    files: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        found = (
            list(filter(Path.is_file, list_folder(path))) if path.is_dir() else [path]
        )
        if not found:
            raise ValueError(
                f"The folder {path} holds no file. Subfolders are not read."
            )
        for file in found:
            # The two files of a COMTRADE record are one recording.
            whole = comtrade_configuration(file) or file
            files.setdefault(whole.resolve(), (whole, file == path))
    return dict(files.values())


def short_names(paths: Sequence[Path]) -> list[str]:
    """Return the paths, less the folders that they share."""
    whole = [path.absolute() for path in paths]
    try:
        root = os.path.commonpath([path.parent for path in whole])
    except ValueError:  # on different drives
        return [str(path) for path in whole]
    return [path.relative_to(root).as_posix() for path in whole]


def number_in_name(name: str, pattern: str) -> float:
    """Return the number that stands in a file's name where `pattern` has "{}"."""
    before, marker, after = pattern.partition("{}")
    if not marker or not before + after:
        raise ValueError("load_pattern= needs {} and the text beside it, as in '{}MW'.")
    expression = rf"{re.escape(before)}(\d+(?:[.,]\d+)?){re.escape(after)}"
    found = set(re.findall(expression, Path(name).name, re.IGNORECASE))
    if len(found) != 1:
        raise ValueError(
            f"load_pattern={pattern!r} fits {len(found)} numbers in the name "
            f"{name!r}, and must fit one."
        )
    return float(found.pop().replace(",", "."))


def date_in_name(name: str) -> datetime | None:
    """Return the date, year first and perhaps with a time, in a file's name."""
    two = r"[-_.: ]?(\d\d)"
    expression = rf"(?<!\d)((?:19|20)\d\d){two}{two}(?:T?{two}{two}(?:{two})?)?(?!\d)"
    if found := re.search(expression, Path(name).name):
        year, month, day, hour, minute, second = (int(n or 0) for n in found.groups())
        with contextlib.suppress(ValueError):
            return datetime(year, month, day, hour, minute, second)
    return None
