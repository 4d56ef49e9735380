"""The monitor, archives and the command, and the fleet that their figures imply."""

import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks._harness import Section, number, relative_difference, table
from benchmarks._measure import in_new_process, trace
from skhydro import CavitationMonitor, make_blocks, make_cavitation_pipeline, make_ramp
from skhydro.io import load_model, save_model
from skhydro.monitoring import transform_recordings

FS = 10_000
BANDS = {"swirl": (3, 30), "erosive": (50, 90)}
N_FILES, FILE_SECONDS = 50, 60
N_UNITS, HOURS_PER_YEAR = 1000, 8766


def by_hand(model, recordings):
    """Sum the intensity with the pipeline alone, and no sensor checks."""
    blocks = (make_blocks(recording, FS) for recording in recordings)
    return sum(model.transform(part)["intensity"].sum() for part in blocks)


def monitored(model, chunks):
    """Return a monitor that has seen the chunks."""
    monitor = CavitationMonitor(model, FS)
    for chunk in chunks:
        monitor.update(chunk, load=60.0)
    return monitor


def stream(model, folder, figures):
    """Feed the monitor a live stream."""
    section = Section(
        "The monitor",
        """Four channels at 10 kHz, in blocks of 1 s, with two bands. The pipeline alone
        checks no sensor and keeps no totals. The total intensity is compared.""",
    )
    signal = make_ramp(fs=FS, duration=100, random_state=1).signal
    seconds, halves = np.split(signal, 100), np.split(signal, 2)

    def total(chunks):
        return monitored(model, chunks).total_intensity_

    small, large = (
        section.race(
            f"{100 * n:,} s",
            {
                "`CavitationMonitor`, 1 s chunks": partial(total, n * seconds),
                "The same, 50 s chunks": partial(total, n * halves),
                "The pipeline alone, 1 s chunks": partial(by_hand, model, n * seconds),
            },
            relative_difference,
            1e-9,
        )
        for n in (1, 10)
    )
    figures["1 s"], figures["50 s"] = (1000 / run.seconds for run in large[:2])
    section.target("Times real time, 1 s chunks", figures["1 s"], at_least=200)
    section.target("Times real time, 50 s chunks", figures["50 s"])
    section.common_targets(small, large, peers=slice(2, None))
    # These peaks are too small to show in the resident size.
    short, long = (trace(partial(monitored, model, n * seconds)) for n in (1, 10))
    figures["monitor MB"] = long
    section.target("Peak MB allocated, 1 s chunks", long)
    section.target("Growth of that with the job", long / short, at_most=1.5)
    save_model(monitored(model, seconds), folder / "monitor.skops")
    section.target(
        "Stored monitor, kB", (folder / "monitor.skops").stat().st_size / 1e3
    )
    return section


def write_archive(folder):
    """Write files of a minute of four channels in float32, no two alike."""
    folder.mkdir()
    signal = make_ramp(fs=FS, duration=FILE_SECONDS, random_state=1).signal
    paths = [folder / f"{i}.npy" for i in range(N_FILES)]
    for i, path in enumerate(paths):
        np.save(path, np.roll(signal, 97 * i, axis=0).astype(np.float32))
    return paths


def archive(model, paths, folder, figures):
    """Score many files, and long ones."""
    section = Section(
        "Archives",
        """The same signal in NPY files of float32, in the system's cache. The loop
        loads each file whole, and checks no sensor. The memory of workers is not
        counted, nor is their start.""",
    )

    def total(files, **options):
        return transform_recordings(model, files, **options)["intensity"].sum()

    def race(size, files, others):
        calls = {
            "`transform_recordings`": partial(total, files),
            "`np.load` and the pipeline": lambda: by_hand(model, map(np.load, files)),
            **{name: partial(total, files, **how) for name, how in others.items()},
        }
        return section.race(size, calls, relative_difference, 1e-9, mapped=True)

    others = {
        "`transform_recordings`, two workers": {"n_jobs": 2},
        "The same, resumed when done": {"checkpoint": folder / "checkpoint"},
    }
    total(paths, n_jobs=2, checkpoint=folder / "checkpoint")
    few = race(f"{N_FILES // 10} files of 1 min", paths[: N_FILES // 10], {})
    many = race(f"{N_FILES} files of 1 min", paths, others)
    lengths = []
    for minutes in (2, 20):
        np.save(folder / "long.npy", np.tile(np.load(paths[0]), (minutes, 1)))
        lengths.append(race(f"One file of {minutes} min", [folder / "long.npy"], {}))

    figures["archive"] = N_FILES * FILE_SECONDS / many[0].seconds
    section.target("Times real time", figures["archive"])
    section.target("Speed-up on two workers", many[0].seconds / many[2].seconds)
    section.common_targets(few, many, peers=slice(1, 2))
    for what, (small, large) in {"number": (few, many), "length": lengths}.items():
        growth = large[0].megabytes / small[0].megabytes
        text = f"Growth of the memory with the {what} of files"
        section.target(text, growth, at_most=1.5)
    return section


def command(model, paths, folder, figures):
    """Run `skhydro monitor` with all files new, and with none."""
    section = Section(
        "The monitor command",
        """`skhydro monitor` on the same 50 files, imports included. Its total is
        compared with the pipeline's.""",
    )
    state, expected = folder / "state", by_hand(model, map(np.load, paths))
    save_model(model, folder / "model.skops")
    arguments = ["monitor", paths[0].parent, "--state", state]
    arguments += ["--model", folder / "model.skops"]
    statement = (
        "from contextlib import suppress\nfrom skhydro.cli import main\n"
        "with suppress(SystemExit): main()"
    )
    setup = f"import sys; sys.argv[1:] = {list(map(str, arguments))}"

    def run_command(*, anew):
        if anew:
            shutil.rmtree(state, ignore_errors=True)
        run = in_new_process(statement, setup)
        return run._replace(result=load_model(state / "monitor.skops").total_intensity_)

    busy, idle = section.race(
        f"{N_FILES} files of 1 min",
        {
            "All are new": partial(run_command, anew=True),
            "None is new": partial(run_command, anew=False),
        },
        lambda total, _: relative_difference(total, expected),
        1e-9,
        seconds=5,
    )
    n_blocks = N_FILES * FILE_SECONDS
    figures["command"] = n_blocks / (busy.seconds - idle.seconds)
    figures["start"] = idle.seconds
    figures["row"] = (state / "blocks.csv").stat().st_size / n_blocks
    section.target("Times real time, after the start", figures["command"])
    section.target("Bytes in a row of `blocks.csv`", figures["row"])
    return section


class Fleet(NamedTuple):
    """What a fleet needs, computed from the figures of the other sections."""

    figures: dict
    page = "deployment.md"
    holds = ()

    def to_markdown(self):
        """Return the table."""
        measured = self.figures
        rows = [
            (f"Live, in {chunk} chunks", "1,000 / speed", 1 / measured[chunk], "cores")
            for chunk in ("1 s", "50 s")
        ]
        rows += [
            (
                f"Cron every {period // 60} minutes",
                f"1,000 / speed + 1,000 × start / {period:,} s",
                1 / measured["command"] + measured["start"] / period,
                "cores",
            )
            for period in (3600, 600)
        ]
        rows += [
            (
                "Memory of the live monitors",
                "1,000 × peak, at most",
                measured["monitor MB"] / 1e3,
                "GB, and Python's own per process",
            ),
            (
                "Scoring a year's archive again",
                "1,000 × 8,766 h / speed",
                HOURS_PER_YEAR / measured["archive"],
                "core-hours",
            ),
            (
                "Waveforms in float32",
                "160 kB/s a unit",
                16 * FS * 86_400 / 1e12,
                "TB a day",
            ),
            (
                "`blocks.csv`",
                "31.6 million rows a unit and year",
                HOURS_PER_YEAR * 3600 * measured["row"] / 1e12,
                "TB a year",
            ),
        ]
        cells = [
            [need, formula, f"{number(float(f'{N_UNITS * each:.2g}'))} {unit}"]
            for need, formula, each, unit in rows
        ]
        return table(["Need", "Computed as", "1,000 units"], cells)


def run():
    """Yield the sections."""
    ramp = make_ramp(fs=FS, random_state=0)
    model, figures = make_cavitation_pipeline(FS, BANDS).fit(ramp.blocks), {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield stream(model, folder, figures)
        paths = write_archive(folder / "archive")
        yield archive(model, paths, folder, figures)
        yield command(model, paths, folder, figures)
    yield Fleet(figures)
