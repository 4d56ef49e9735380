"""The peak memory of the commands, on an hour of recordings and on a tenth of that."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks._harness import Section
from benchmarks._measure import in_new_process
from skhydro import make_survey

FS, N_FILES = 10_000, 20
LENGTHS = {"6 min": 18, "1 h": 180}  # the seconds in each file
COMMANDS = {
    "cavitation": "--band 50-90 --load-pattern {}MW",
    "survey": "--band 3-30 --band 50-90 --load-pattern {}MW --erosive-range 55-75",
    "orbit": "--channels ch0,ch1 --rpm 120 --duration 6",
    "damage": "",
}
# Run as the whole of a new process, so the peak includes the libraries.
SCRIPT = """
from skhydro.cli._commands import skhydro
from benchmarks._measure import _resident
skhydro({arguments!r}, standalone_mode=False)
result = _resident("VmHWM")
"""


def write_files(folder):
    """Write a file for each load at both lengths. The longer repeats the shorter."""
    shortest = min(LENGTHS.values())
    for seed, load in enumerate(np.linspace(9, 85, N_FILES)):
        part = make_survey(fs=FS, loads=[load], duration=shortest, random_state=seed)
        for size, seconds in LENGTHS.items():
            (folder / size).mkdir(exist_ok=True)
            signal = np.tile(part.signal.astype(np.float32), (seconds // shortest, 1))
            np.save(folder / size / f"{load:02.0f}MW.npy", signal)


def run_command(name, folder):
    """Return the command's run, with the peak of its whole process as its memory."""
    arguments = [name, str(folder), "--fs", str(FS), *COMMANDS[name].split()]
    arguments += ["-o", str(folder.parent / "report")]
    run = in_new_process(SCRIPT.format(arguments=arguments))
    return run._replace(megabytes=run.result, result=0)


def run():
    """Yield the section."""
    section = Section(
        "Memory of the commands",
        """Four channels at 10 kHz in 20 files, from the files to the finished report.
        The memory is the peak of the whole process, with its libraries.""",
        "Status",
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_files(folder)
        for command in COMMANDS:
            short, long = (
                section.race(
                    size,
                    {
                        f"`skhydro {command}`": partial(
                            run_command, command, folder / size
                        )
                    },
                    lambda status, _: status,
                    0,
                    seconds=0,
                )[0]
                for size in LENGTHS
            )
            text = f"Peak memory of `{command}`, 1 h over 6 min"
            section.target(text, long.megabytes / short.megabytes, at_most=1.5)
    yield section
