"""The commands and their options."""

import click

from skhydro import __version__
from skhydro.cli._demo import DEMOS
from skhydro.cli._monitor import monitor


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def skhydro() -> None:
    """Learn whether a hydropower turbine is cavitating, wearing or cracking."""


@skhydro.command(epilog="Example: skhydro demo --seed 3")
@click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    show_default=True,
    help="Seed of the simulation.",
)
def demo(seed: int) -> None:
    """Run each system on simulated data, and print what was found."""
    click.echo("\n\n\n".join("\n".join(system(seed)) for system in DEMOS))


skhydro.add_command(monitor)
