"""The group of commands, which turns a user's mistake into one line."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from skhydro import __version__
from skhydro._utils._wording import one_line, with_flags
from skhydro.cli._cavitation import cavitation
from skhydro.cli._damage import damage
from skhydro.cli._demo import demo
from skhydro.cli._health import health
from skhydro.cli._inspect import inspect
from skhydro.cli._monitor import monitor
from skhydro.cli._orbit import orbit
from skhydro.cli._status import status
from skhydro.cli._steady import steady
from skhydro.cli._survey import survey


@contextmanager
def _one_line_errors(context: click.Context) -> Iterator[None]:
    try:
        yield
    except (click.exceptions.NoArgsIsHelpError, BrokenPipeError):
        raise
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "skhydro"
        message = f"{one_line(error.format_message())} See '{command} --help'."
        raise click.UsageError(message) from None
    except OSError as error:
        reason = f"{error.filename}: {error.strerror}." if error.filename else error
        raise click.ClickException(one_line(reason)) from None
    except MemoryError:
        raise click.ClickException(
            "The files do not fit in memory. Give fewer at a time, or use "
            "'skhydro monitor'."
        ) from None
    except (ValueError, ImportError) as error:
        invoked = skhydro.commands.get(context.invoked_subcommand or "")
        flags = [option.name or "" for option in invoked.params] if invoked else []
        raise click.ClickException(with_flags(error, flags)) from None


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _one_line_errors(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _one_line_errors(ctx):
            return super().invoke(ctx)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Commands,
    commands=[
        demo,
        health,
        cavitation,
        survey,
        steady,
        orbit,
        damage,
        monitor,
        status,
        inspect,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 88},
    epilog="\b\nExample:\n  skhydro cavitation ramp.tdms --band 50-90",
)
@click.version_option(__version__)
def skhydro() -> None:
    """Learn whether a hydropower turbine is cavitating, wearing or cracking."""
