"""Time of `read_history`, as a ratio to pandas.read_csv with the date format given.

Run it on an idle machine: python benchmarks/read_history.py [rows]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _measure import best_times, print_machine, print_ratios

from skhydro.io import read_history

# The date format, the separator and the decimal mark.
DIALECTS = {
    "ISO dates and commas": ("%Y-%m-%d %H:%M:%S", ",", "."),
    "day first, semicolons and decimal commas": ("%d.%m.%Y %H:%M:%S", ";", ","),
}


def make_history(n_rows):
    """Return three tags at 10 s."""
    values = np.random.default_rng(0).normal([70, 2, 300], [10, 0.2, 1], (n_rows, 3))
    index = pd.date_range("2023-01-01", periods=n_rows, freq="10s", name="time")
    return pd.DataFrame(values.round(3), index, ["power", "vibration", "head"])


def compare(path, date_format, sep, decimal):
    """Check that both read the same, and print their times."""

    def peer():
        return pd.read_csv(
            path,
            sep=sep,
            decimal=decimal,
            index_col=0,
            parse_dates=[0],
            date_format=date_format,
        )

    ours, theirs = read_history(path), peer()
    np.testing.assert_array_equal(ours.index, theirs.index)
    np.testing.assert_array_equal(ours, theirs)
    jobs = {"pandas.read_csv": peer, "read_history": lambda: read_history(path)}
    print_ratios(best_times(jobs, repeats=3))


def main(n_rows=3_500_000):
    """Print the comparison for each dialect."""
    history = make_history(n_rows)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "history.csv")
        for name, (date_format, sep, decimal) in DIALECTS.items():
            history.to_csv(path, date_format=date_format, sep=sep, decimal=decimal)
            print(f"{n_rows} rows, {name}: seconds, and ratio (target: at most 2)")
            compare(path, date_format, sep, decimal)


if __name__ == "__main__":
    print_machine("pandas")
    main(*map(int, sys.argv[1:]))
