"""Fitting and judging normal behaviour, beside reading the history from its file."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks._harness import Section
from skhydro import NormalBehaviourModel, make_health_history
from skhydro.exceptions import HistoryWarning
from skhydro.io import read_history


def make_history(days):
    """Return 50 tags at 60 s, of which one steps by 3 °C in the last twentieth."""
    data = make_health_history(days=days, interval=60, random_state=0)
    rng, history = np.random.default_rng(0), data.history
    columns = {name: history[name] for name in ("power", *data.conditions)}
    for tag in data.tags:
        digits = 2 if "vibration" in tag else 1
        for sensor in range(5):
            noise = rng.normal(1, 0.002, len(history))
            columns[f"{tag}_{sensor}"] = (history[tag] * noise).round(digits)
    history = pd.DataFrame(columns)
    history.loc[history.index[-len(history) // 20] :, "oil_0"] += 3
    return history


def fit_and_judge(history):
    """Learn from the first half, and return the events of the whole."""
    model = NormalBehaviourModel(power="power", conditions=["head", "cooling_water"])
    with warnings.catch_warnings(action="ignore", category=HistoryWarning):
        return model.fit(history[: len(history) // 2]).events(history)


def read(path):
    """Read the file, as a yardstick."""
    read_history(path)


def count_mistakes(events, _):
    """Return how many tags are wrongly in alarm at the end, or wrongly not."""
    lasting = events[(events["level"] == "alarm") & events["end"].isna()]
    return len(set(lasting["source"]) ^ {"oil_0"})


def run():
    """Yield the section."""
    section = Section(
        "Normal behaviour",
        """Fifty tags at 60 s are fitted on the first half and judged throughout. No
        other package gives this result, so the yardstick is reading the same history
        from a CSV file. The check counts the tags that end with the wrong status.""",
        "Mistakes",
    )
    races = []
    for days in (36.5, 365):
        history = make_history(days)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "history.csv"
            table = history.reset_index().astype({"time": "datetime64[s]"})
            csv.write_csv(pa.Table.from_pandas(table), path)
            calls = {
                "`NormalBehaviourModel`": partial(fit_and_judge, history),
                "`read_history`": partial(read, path),
            }
            races.append(section.race(f"{days:g} days", calls, count_mistakes, 0))
    ratio = races[1][0].seconds / races[1][1].seconds
    section.target("Time over that of reading, for a year", ratio, at_most=2)
    section.common_targets(*races, peers=slice(0))
    yield section
