"""Make a command of a function of `skhydro.reports`."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from skhydro.cli._options import jobs_option, json_option, output_option, stack
from skhydro.cli._printing import print_json, print_page, print_summary, show_progress


def report_command(example: str) -> Callable[[Callable[[], None]], click.Command]:
    """Turn a function that has only a name, a help text and options into a command.

    The command NAME calls ``skhydro.reports.report_NAME`` with the flags that were
    typed, so every default is that function's.
    """

    def decorate(function: Callable[[], None]) -> click.Command:
        name = function.__name__

        @functools.wraps(function)
        def run(
            files: tuple[str, ...], output: Path, as_json: bool, **flags: Any
        ) -> None:
            # Imported here, so that --help need not wait for scikit-learn.
            from skhydro import reports

            source = click.get_current_context().get_parameter_source
            typed = [
                flag for flag in flags if source(flag) is not ParameterSource.DEFAULT
            ]
            with show_progress(with_stages=True):
                report = getattr(reports, f"report_{name}")(
                    list(files), output=output, **{flag: flags[flag] for flag in typed}
                )
            if as_json:
                print_json(report.to_dict())
            else:
                print_summary(report)
                print_page(report)

        command = click.command(name, epilog=f"\b\nExample:\n  {example}")(run)
        return stack(
            click.argument("files", nargs=-1, required=True),
            jobs_option,
            click.option(
                "--save-model",
                type=click.Path(dir_okay=False, path_type=Path),
                help="Store the trained model in this file.",
            ),
            click.option(
                "--model",
                type=click.Path(exists=True, dir_okay=False, path_type=Path),
                help="Apply this stored model, and train none.",
            ),
            click.option(
                "--allow-pickle",
                is_flag=True,
                help="Let --model be a pickle, which can run any code.",
            ),
            json_option,
            output_option(name),
        )(command)

    return decorate
