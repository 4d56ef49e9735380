"""Reading a stored model, and writing rows."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from skhydro.io import load_model

T = TypeVar("T")


def load_trained(path: Path, command: str) -> tuple[Any, dict[str, Any]]:
    """Return a stored model, and the settings that it was trained with."""
    stored = load_model(path)
    if not isinstance(stored, dict):
        return stored, {}
    if stored.get("command") != command:
        raise ValueError(f"{path} is not a model of 'skhydro {command}'.")
    return stored["model"], stored["settings"]


def csv_text(frame: pd.DataFrame, header: bool = True) -> str:
    """Return rows in which no file's name can pass for a formula."""
    names = frame["file"].replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
    return str(frame.assign(file=names).to_csv(index=False, header=header))


def progress(iterable: Iterable[T], description: str) -> Iterable[T]:
    """Return the items."""
    return iterable
