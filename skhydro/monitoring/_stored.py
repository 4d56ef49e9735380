"""The commands' model files: a fitted model, with the settings it was made for."""

from typing import Any, NamedTuple

from skhydro._utils._steps import list_steps
from skhydro.io import load_model
from skhydro.io._sources import is_path
from skhydro.monitoring._model import check_fitted, find_geometry


class Trained(NamedTuple):
    """A fitted model, and what its input must be like."""

    model: Any
    settings: dict[str, Any]


def to_store(command: str, trained: Trained) -> dict[str, Any]:
    """Return what a command's model file holds."""
    return {"command": command, **trained._asdict()}


def load_trained(
    model: Any, command: str, allow_pickle: bool = False
) -> Trained | None:
    """Return the model in a `model` argument, or None if it is None.

    The argument is a file, or what such a file holds. A model that was fitted from
    Python comes with no settings.
    """
    if model is None:
        return None
    is_file = is_path(model)
    stored = load_model(model, allow_pickle=allow_pickle) if is_file else model
    path = model if is_file else "model="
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
