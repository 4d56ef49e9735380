"""Reading a history, beside pandas with pyarrow and the format given."""

import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow

from benchmarks._harness import Section, relative_difference
from skhydro.io import read_history

# The format of the day, the separator and the decimal mark.
DIALECTS = {"ISO": ("%Y-%m-%d", ",", "."), "day first": ("%d.%m.%Y", ";", ",")}
ROWS_PER_DAY = 8640


def write_history(path, n_rows, day_format, sep, decimal):
    """Write three tags at 10 s. Values repeat daily, which makes the writing quick."""
    values = np.random.default_rng(0).normal(
        [70, 2, 300], [10, 0.2, 1], (ROWS_PER_DAY, 3)
    )
    clock = pd.date_range("2023-01-01", periods=ROWS_PER_DAY, freq="10s")
    day = pd.DataFrame(values.round(3), clock.strftime("%H:%M:%S"))
    lines = day.to_csv(sep=sep, decimal=decimal, header=False).splitlines()
    with path.open("w") as file:
        print("time", "power", "vibration", "head", sep=sep, file=file)
        for i, first in enumerate(range(0, n_rows, ROWS_PER_DAY)):
            date = (clock[0] + pd.Timedelta(days=i)).strftime(day_format)
            file.writelines(f"{date} {line}\n" for line in lines[: n_rows - first])


def read_with_arrow(path, day_format, sep, decimal):
    """Read the file in the fastest way of pandas, as one who knows its dialect would.

    Arrow parses ISO times itself. For other dates, `to_datetime` afterwards is faster
    than the `date_format` of `read_csv`.
    """
    frame = pd.read_csv(path, sep=sep, decimal=decimal, engine="pyarrow")
    times = frame.pop("time")
    if times.dtype.kind != "M":
        times = pd.to_datetime(times, format=f"{day_format} %H:%M:%S", cache=False)
    return frame.set_index(times)


def difference(frame, ours):
    """Return the largest relative difference, or infinity if the times differ."""
    same_times = np.array_equal(frame.index, ours.index)
    return relative_difference(frame, ours) if same_times else np.inf


def run():
    """Yield the section."""
    section = Section(
        "Reading a history",
        """A CSV file of three tags at 10 s: with ISO dates and commas, or with the day
        first, semicolons and decimal commas. pandas is told the dialect and the date
        format. `read_history` finds them, and is told only that the day comes
        first.""",
    )
    with suppress(pd.errors.OptionError):  # Older versions have one thread anyway.
        pd.set_option("mode.max_threads", 1)
    pyarrow.set_cpu_count(1)
    pyarrow.set_io_thread_count(1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "history.csv")
        for name, dialect in DIALECTS.items():
            calls = {
                "`read_history`": partial(read_history, path, dayfirst=name != "ISO"),
                '`read_csv` with `engine="pyarrow"`': partial(
                    read_with_arrow, path, *dialect
                ),
            }
            races = []
            for n_rows in (100_000, 1_000_000):
                write_history(path, n_rows, *dialect)
                size = f"{n_rows:,} rows, {name}"
                races.append(section.race(size, calls, difference, 1e-15))
            ours, peer = races[1]
            text = f"Time over pandas with pyarrow, a million rows, {name}"
            section.target(text, ours.seconds / peer.seconds, at_most=1.5)
            section.common_targets(*races, peers=slice(0), label=f", {name}")
    yield section
