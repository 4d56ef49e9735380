"""The watched folder: what a run costs, and how that grows with the files counted."""

import itertools
import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks._harness import Section, relative_difference
from benchmarks._measure import in_new_process
from skhydro import make_cavitation_pipeline, make_ramp, make_survey
from skhydro.io import load_model
from skhydro.monitoring import WatchedFolder
from skhydro.monitoring._folder._store import File, KnownRecording, open_store

FS, SECONDS = 1000, 2
START = np.datetime64("2025-01-01T00:00:00")
_COMMAND = """
from contextlib import suppress
from skhydro.cli import main
with suppress(SystemExit):
    main()
"""


class Logger:
    """Writes one file after another of a unit that cavitates, and has them counted."""

    def __init__(self, root, model, signal):
        self.folder, self.state, self.signal = root / "files", root / "state", signal
        self.folder.mkdir(parents=True)
        self.numbers, self.total = itertools.count(), 0.0
        for _ in range(9):
            self.write()
        self.add_from_python(model)

    def name(self, number):
        """Return the name of a file, which holds its start."""
        return f"{START + SECONDS * number}.npy".replace(":", "")

    def write(self):
        """Write the next file, with samples of its own."""
        number = next(self.numbers)
        np.save(self.folder / self.name(number), self.signal + 1e-9 * number)

    def added(self, total):
        """Return by how much the total intensity has grown since the last call."""
        before, self.total = self.total, total
        return total - before

    def add_from_python(self, model=None):
        """Write a file and count it. Return the intensity that it adds."""
        self.write()
        run = WatchedFolder(self.folder, self.state, model, settle=0).run()
        return self.added(run.totals["total_intensity"])

    def add_by_command(self):
        """Do the same in a new process, as cron does."""
        self.write()
        arguments = [
            "monitor",
            str(self.folder),
            "--state",
            str(self.state),
            "--settle",
            "0",
        ]
        run = in_new_process(_COMMAND, f"import sys; sys.argv[1:] = {arguments}")
        total = load_model(self.state / "monitor.skops").total_intensity_
        return run._replace(result=self.added(total))

    def fill_to(self, n_files):
        """Enter copies of the last file's rows. Scoring each would take minutes."""
        with open_store(self.state, 0) as store:
            last = next(store.timeline.newest_first())
            memory = store.timeline.memory_before(np.inf)
            for step in range(1, n_files - 9):
                path = self.folder / self.name(next(self.numbers))
                path.touch()
                status, start = os.stat(path), last.start + SECONDS * step
                times = status.st_mtime_ns, status.st_ctime_ns
                store.add_file(File(path.name, 0, *times, path.name))
                store.add_recording(
                    KnownRecording(*[path.name] * 3, SECONDS * FS), None
                )
                rows = last.rows | {"at": last.rows["at"] + SECONDS * step}
                store.timeline.add(start, start + SECONDS, start, rows)
                store.timeline.update(next(store.timeline.newest_first()), memory)
            store.commit()


def run():
    """Yield the section."""
    section = Section(
        "The watched folder",
        """One run that finds one new file of 2 s, with an alarm on since the first. The
        counted files stay in the folder, and each run looks at the size and date of
        every one. All but ten of them are entered in the state as copies of one. The
        check is the intensity that the run adds, against the model's own.""",
    )
    model = make_cavitation_pipeline(FS, [(3, 30), (50, 90)])
    model.fit(make_ramp(fs=FS, random_state=0).blocks)
    data = make_survey(fs=FS, loads=[65], duration=SECONDS, random_state=1)
    expected = model.transform(data.blocks)["intensity"].sum()
    ways = {
        "`skhydro monitor`": (Logger.add_by_command, 1.5),
        "`WatchedFolder.run`, without Python's start": (Logger.add_from_python, None),
    }
    with tempfile.TemporaryDirectory() as scratch:
        loggers = {}
        for n_files in (1000, 10_000):
            loggers[n_files] = Logger(Path(scratch, str(n_files)), model, data.signal)
            loggers[n_files].fill_to(n_files)
        for name, (add, bound) in ways.items():
            few, many = section.race(
                name,
                {
                    f"After {n:,} files": partial(add, each)
                    for n, each in loggers.items()
                },
                lambda added, _: relative_difference(added, expected),
                1e-6,
                seconds=3,
            )
            text = f"Time after 10,000 files over that after 1,000, for {name}"
            section.target(text, many.seconds / few.seconds, at_most=bound)
    section.ratios.clear()  # The rows compare the monitor with itself.
    yield section
