"""Options that several commands share, and the frame that each command runs in."""

import functools
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from skhydro._utils._typing import Band
from skhydro.cli._messages import collect_warnings, one_line, stages
from skhydro.cli._publish import PAGE, as_facts, print_json, print_summary, write_files
from skhydro.io._common._paths import expand
from skhydro.monitoring._stored import load_trained
from skhydro.reports._report import Report

F = TypeVar("F", bound=Callable[..., Any])

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"


class _Range(click.ParamType):
    name = "low-high"

    def convert(self, value: Any, param: Any, ctx: Any) -> Band:
        found = re.fullmatch(f"{_NUMBER}-{_NUMBER}", str(value))
        if not found or float(found[1]) > float(found[2]):
            self.fail(f"{value!r} is not a range such as 50-90.", param, ctx)
        return float(found[1]), float(found[2])


class _Positive(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        number = float(super().convert(value, param, ctx))
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return ""


RANGE = _Range()
POSITIVE = _Positive(0, min_open=True)
SEED = click.IntRange(0, 2**32 - 1)


class Training(click.Option):
    """An option that shapes the model, and so cannot go with a saved one."""


def training(*names: str, **settings: Any) -> Callable[[F], F]:
    """Declare a `Training` option."""
    return click.option(*names, cls=Training, **settings)


def stack(*options: Callable[[F], F]) -> Callable[[F], F]:
    """Return one decorator for several, which appear in this order in the help."""
    return lambda command: functools.reduce(lambda f, o: o(f), options[::-1], command)


def split_names(_context: Any, _parameter: Any, text: str | None) -> list[str] | None:
    """Read a list of names with commas between them."""
    return [name.strip() for name in (text or "").split(",") if name.strip()] or None


def split_pairs(texts: Iterable[str], flag: str) -> dict[str, str]:
    """Read the values of an option of the form NAME=VALUE."""
    pairs = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value or name in pairs:
            raise ValueError(f"{flag} takes NAME=VALUE, once per name; got {text!r}.")
        pairs[name] = value
    return pairs


def split_numbers(texts: Iterable[str], flag: str) -> dict[str, float]:
    """Read the values of an option of the form NAME=NUMBER."""
    pairs = split_pairs(texts, flag)
    if wrong := [text for text in pairs.values() if not re.fullmatch(_NUMBER, text)]:
        raise ValueError(f"{flag} takes NAME=NUMBER, and {wrong[0]!r} is not a number.")
    return {name: float(text) for name, text in pairs.items()}


text_options = stack(
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="Decimal mark, if the numbers do not show it.",
    ),
    click.option("--encoding", help="Code page of old text files, such as cp1250."),
    click.option("--sheet", help="Sheet of a workbook that has several."),
)
waveform_options = stack(
    click.option(
        "--channels",
        callback=split_names,
        metavar="A,B",
        help="Names, or positions from 0. Default: the model's, or else all.",
    ),
    click.option("--fs", type=POSITIVE, help="Rate in Hz, if the files do not say."),
    click.option("--unit", help="Unit of the signal, if the files do not say."),
    text_options,
)
load_options = stack(
    click.option("--load-channel", help="Channel that holds the load."),
    click.option(
        "--load-pattern",
        metavar="TEXT{}TEXT",
        help="Where a file's name has the load: '{}MW' reads run_55MW.tdms as 55.",
    ),
    click.option("--load-unit", help="Unit of the load, for the labels."),
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, not text."
)


def output_option(command: str) -> Callable[[F], F]:
    """Declare the folder that a command writes to."""
    return click.option(
        "-o",
        "--output",
        type=click.Path(file_okay=False, path_type=Path),
        default=f"skhydro-{command}",
        show_default=True,
        help="Folder for the report and the tables.",
    )


def report_command(example: str) -> Callable[[Callable[..., Report]], click.Command]:
    """Make a command of a function from (paths, saved model or None, options)."""

    def decorate(function: Callable[..., Report]) -> click.Command:
        name = function.__name__

        @functools.wraps(function)
        def run(
            files: tuple[str, ...],
            output: Path,
            model: Path | None,
            allow_pickle: bool,
            save_model: Path | None,
            as_json: bool,
            **options: Any,
        ) -> None:
            doubts: list[str] = []
            paths = expand(files)
            with collect_warnings(doubts), stages():
                if model:
                    _refuse_training_options()
                trained = load_trained(model, name, allow_pickle) if model else None
                report = function(paths, trained, **options)
            if save_model and not report.trained:
                raise ValueError(
                    " ".join(
                        ["There is no model to save.", report.finding, *report.details]
                    )
                )
            report.warnings[:] = dict.fromkeys(doubts + report.warnings)
            report.settings = {"input": list(files), "model": model} | report.settings
            inputs = [*paths, *([model] if model else [])]
            written = write_files(output, [report], report.tables, save_model, inputs)
            if as_json:
                print_json(as_facts(report) | {"files": written})
            else:
                print_summary(report)
                click.echo(one_line(f"Report: {written[PAGE]}"))

        command = click.command(name, epilog=f"\b\nExample:\n  {example}")(run)
        return stack(
            click.argument("files", nargs=-1, required=True),
            training(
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


def _refuse_training_options() -> None:
    context = click.get_current_context()
    for option in context.command.params:
        source = context.get_parameter_source(option.name or "")
        if isinstance(option, Training) and source is ParameterSource.COMMANDLINE:
            raise ValueError(
                f"{option.opts[0]} is for training, and --model trains nothing."
            )
