"""The `skhydro` command."""

import io
import sys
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

    # A redirected stream on Windows has a code page, which may lack a name's letters.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # On Windows, click would expand wildcards in every argument, even in a tag's
    # pattern, and would not put the files in their natural order.
    skhydro(prog_name="skhydro", windows_expand_args=False)
