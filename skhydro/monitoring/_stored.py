"""The commands' model files: a fitted model, with the settings it was made for."""

from pathlib import Path
from typing import Any, NamedTuple

from skhydro._utils._steps import list_steps
from skhydro.io import load_model
from skhydro.monitoring._model import check_fitted, find_geometry


class Trained(NamedTuple):
    """A fitted model, and what its input must be like."""

    model: Any
    settings: dict[str, Any]


def to_store(command: str, trained: Trained) -> dict[str, Any]:
    """Return what a command's model file holds."""
    return {"command": command, **trained._asdict()}


def load_trained(path: Path, command: str, allow_pickle: bool = False) -> Trained:
    """Return a stored model. One that was saved from Python comes with no settings."""
    stored = load_model(path, allow_pickle=allow_pickle)
    if not isinstance(stored, dict):
        return Trained(stored, {})
    if command == "cavitation" and stored.get("command") == "survey":
        stored = stored["settings"]["detector"]
        if stored is None:
            raise ValueError(
                f"{path} holds a detector on sensors of different rates. Apply it "
                "with 'skhydro survey', or choose again with --max-sensors 1."
            )
    if stored.get("command") != command:
        raise ValueError(f"{path} is not a model of 'skhydro {command}'.")
    return Trained(stored["model"], stored["settings"])


def settings_of(trained: Trained) -> dict[str, Any]:
    """Return a model's settings, which one saved from Python has in its first step."""
    if trained.settings:
        return trained.settings
    check_fitted(trained.model)
    geometry = find_geometry(list_steps(trained.model), None, None)
    return {"fs": geometry.fs, "duration": geometry.duration}
