"""Imports of the optional dependencies."""

import importlib
from types import ModuleType


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module, or say in one line which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the {extra!r} extra: in the project's folder, run "
            f'pip install ".[{extra}]"'
        ) from error
