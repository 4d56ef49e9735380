"""The monitor and archives, and the fleet that their figures imply."""

import tempfile
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks._harness import Section, number, relative_difference, table
from benchmarks._measure import trace
from skhydro import CavitationMonitor, make_blocks, make_cavitation_pipeline, make_ramp
from skhydro.io import save_model
from skhydro.monitoring import transform_recordings

FS = 10_000
BANDS = {"swirl": (3, 30), "erosive": (50, 90)}
N_FILES, FILE_SECONDS = 50, 60
N_UNITS, HOURS_PER_YEAR = 1000, 8766


def by_hand(model, recordings):
    """Count the cavitating blocks with the pipeline's `predict` alone."""
    blocks = (make_blocks(recording, FS) for recording in recordings)
    return sum(np.count_nonzero(model.predict(part) > 0) for part in blocks)


def without_checks(model):
    """Return a copy of the model that does not check its sensors."""
    return deepcopy(model).set_params(bandrmstransformer__check_sensors=False)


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
        """Four channels at 10 kHz, in blocks of 1 s, with two bands. `predict` checks
        the sensors too, but keeps no totals. The number of cavitating blocks is
        compared.""",
    )
    signal = make_ramp(fs=FS, duration=100, random_state=1).signal
    seconds, halves = np.split(signal, 100), np.split(signal, 2)

    def total(chunks):
        return monitored(model, chunks).summary_.loc["cavitating", "count"]

    small, large = (
        section.race(
            f"{100 * n:,} s",
            {
                "`CavitationMonitor`, 1 s chunks": partial(total, n * seconds),
                "The same, 50 s chunks": partial(total, n * halves),
                "`predict`, 1 s chunks": partial(by_hand, model, n * seconds),
                "`predict`, 50 s chunks": partial(by_hand, model, n * halves),
                "The same, with no sensor checks": partial(
                    by_hand, without_checks(model), n * halves
                ),
            },
            relative_difference,
            1e-9,
        )
        for n in (1, 10)
    )
    figures["1 s"], figures["50 s"] = (1000 / run.seconds for run in large[:2])
    section.target("Times real time, 1 s chunks", figures["1 s"], at_least=200)
    section.target("Times real time, 50 s chunks", figures["50 s"])
    section.ratios.clear()  # Only chunks of one length can be compared.
    for row, chunk in enumerate(("1 s", "50 s")):
        ratio = large[row].seconds / large[row + 2].seconds
        section.ratios.append(("`predict` on the same chunks", ratio))
        section.target(f"Time over `predict`'s, {chunk} chunks", ratio, at_most=1.5)
    section.common_targets(small, large, peers=slice(0))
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
        loads each file whole, and its `predict` checks the sensors too. The memory of
        workers is not counted, nor is their start.""",
    )

    plain = without_checks(model)

    def total(files, **options):
        return (transform_recordings(model, files, **options)["label"] > 0).sum()

    def race(size, files, others):
        calls = {
            "`transform_recordings`": partial(total, files),
            "`np.load` and `predict`": lambda: by_hand(model, map(np.load, files)),
            "The same, with no sensor checks": lambda: by_hand(
                plain, map(np.load, files)
            ),
            **{name: partial(total, files, **how) for name, how in others.items()},
        }
        return section.race(size, calls, relative_difference, 1e-9, mapped=True)

    others = {
        "`transform_recordings`, two workers": {"n_jobs": 2},
        "`transform_recordings`, resumed when done": {
            "checkpoint": folder / "checkpoint"
        },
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
    section.target("Speed-up on two workers", many[0].seconds / many[3].seconds)
    ratio = many[0].seconds / many[1].seconds
    section.target("Time over the loop's", ratio, at_most=1.5)
    section.common_targets(few, many, peers=slice(0))
    for what, (small, large) in {"number": (few, many), "length": lengths}.items():
        growth = large[0].megabytes / small[0].megabytes
        text = f"Growth of the memory with the {what} of files"
        section.target(text, growth, at_most=1.5)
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
    yield Fleet(figures)
