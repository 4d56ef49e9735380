"""A table in a random dialect gives back its values, or is refused. Seeds repeat.

For a longer search, set SKHYDRO_FUZZ to the number of seeds.
"""

import os
import random
import warnings

import numpy as np
import pandas as pd
import pytest

from skhydro.exceptions import ReaderError, ReaderWarning
from skhydro.io import read_history, read_waveform

SEEDS = range(int(os.environ.get("SKHYDRO_FUZZ", "40")))
NAMES = ["Power", "Guide X", "10MKA01.XQ01", "Vibración", "Напор", "T_bearing 2"]
TITLES = [[], [["Lower dam"]], [["Exported", "2024-01-31 10:00"], []], [["Unit:", "3"]]]
CLOCKS = [
    {"Time": "%Y-%m-%d %H:%M:%S"},
    {"Timestamp": "%d.%m.%Y %H:%M"},
    {"Datum": "%d/%m/%y", "Zeit": "%H:%M:%S"},
    {"Date": "%m/%d/%Y %I:%M %p"},
    {"Time": "%d %B %Y %H:%M"},
    {"Time": "%Y%m%d%H%M"},
    {"Time": "%y%m%d%H%M"},
    {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"},
    {"Year": "%Y", "DOY": "%j", "HHMM": "%H%M"},
]
GRADES = [None, ("Good", "Bad"), ("192", "24"), ("Gut", "Schlecht"), ("Valid", "Stale")]


def save(path, rng, header, rows):
    """Write rows of texts and floats with a random separator, title, case and so on."""
    separator, mark = rng.choice([",.", ";,", ";.", "\t.", "\t,", "|.", ",,"])
    unit, case = rng.choice(["", "", " bar"]), rng.choice([str, str.upper, str.lower])

    def spell(cell):
        if isinstance(cell, float):
            cell = f"{cell:.2f}".replace(".", mark) + unit
        return f'"{cell}"' if separator in cell else cell

    header = [name if name in NAMES else case(name) for name in header]
    end = rng.choice(["", "", separator]) + rng.choice(["\n", "\r\n"])
    lines = [
        separator.join(map(spell, row)) + end
        for row in [*rng.choice(TITLES), header, *rows]
    ]
    path.write_bytes(
        "".join(lines).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    )


def draw_table(rng):
    names = rng.sample(NAMES, rng.randint(1, 3))
    noise = np.random.default_rng(rng.getrandbits(32)).normal(
        size=(rng.randint(12, 40), len(names))
    )
    return names, (noise + [rng.choice([0, 70, 1500]) for _ in names]).round(2)


def draw_history(path, rng):
    names, values = draw_table(rng)
    start = pd.Timestamp("2005") + pd.Timedelta(minutes=rng.randrange(10**7))
    times = pd.date_range(
        start, periods=len(values), freq=rng.choice(["min", "10min", "7h"])
    )
    clock, grades = rng.choice(CLOCKS), rng.choice(GRADES)
    is_bad = np.zeros(values.shape, dtype=bool)
    is_bad[rng.randrange(len(values)), 0] = bool(grades)
    stamps = [[time.strftime(form) for form in clock.values()] for time in times]

    def graded(row, tag):
        return [
            values[row, tag],
            *([grades[is_bad[row, tag].item()]] if grades else []),
        ]

    rows, tags = range(len(values)), range(len(names))
    if rng.random() < 0.5:
        header = [*clock, *(c for n in names for c in [n, *["Quality"] * bool(grades)])]
        table = [stamps[i] + [c for j in tags for c in graded(i, j)] for i in rows]
    else:
        header = [*clock, "Tag", "Value", *["Quality"] * bool(grades)]
        table = [[*stamps[i], names[j], *graded(i, j)] for i in rows for j in tags]
    save(path, rng, header, table)
    return pd.DataFrame(np.where(is_bad, np.nan, values), times, names)


@pytest.fixture(autouse=True)
def without_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReaderWarning)
        yield


def test_a_history_is_read_right_or_refused_with_the_remedy(tmp_path):
    path, refused = tmp_path / "export", []
    for seed in SEEDS:
        expected = draw_history(path, random.Random(seed))
        try:
            history = read_history(path)
        except ReaderError as error:
            refused.append(error.reason)
            continue
        assert history.to_csv(index_label="") == expected.to_csv(index_label=""), seed
        assert read_history(path, layout=history.attrs["layout"]).equals(history), seed
    assert [
        r for r in refused if "dayfirst=" not in r and "date_format=" not in r
    ] == []
    assert len(refused) < len(SEEDS) / 3


def test_a_waveform_is_read_right(tmp_path):
    path = tmp_path / "run"
    for seed in SEEDS:
        rng = random.Random(seed)
        names, values = draw_table(rng)
        step, shape = rng.choice([40, 125, 500]), rng.choice(["first", "last", "each"])
        rows = [[f"{i * step}", *row] for i, row in enumerate(values.tolist())]
        rows = [[rng.choice(["Time (us)", "t_us", "Zeit [us]"]), *names], *rows]
        if shape == "last":
            rows = [[*row[1:], row[0]] for row in rows]
        elif shape == "each":
            rows = [[c for cell in row[1:] for c in (row[0], cell)] for row in rows]
        save(path, rng, rows[0], rows[1:])
        waveform = read_waveform(path)
        assert (waveform.fs, waveform.channels) == (1e6 / step, names), seed
        np.testing.assert_array_equal(waveform.signal, values, str(seed))
