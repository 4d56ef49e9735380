"""The `skhydro` command."""

from importlib.util import find_spec

__all__ = ["main"]


def main() -> None:
    """Run the command, or say in one line what it needs."""
    if not all(map(find_spec, ("click", "filelock", "jinja2", "tqdm"))):
        raise SystemExit(
            "The skhydro command needs the 'cli' extra: in the project's folder, run "
            'pip install ".[cli]"'
        )
    from skhydro.cli._commands import skhydro

    skhydro(prog_name="skhydro")
