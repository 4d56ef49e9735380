"""The survey pipeline on recordings that are mapped from disk."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks._harness import Section
from skhydro import make_block_table, make_survey, make_survey_pipeline

LOADS, SECONDS = np.linspace(5, 85, 8), 10


def write_survey(folder):
    """Write the paper's eleven sensors, and return the last load's description."""
    for seed, load in enumerate(LOADS):
        part = make_survey(
            sensors="all", loads=[load], duration=SECONDS, random_state=seed
        )
        for name, recording in part.signal.items():
            with (folder / name).open("ab") as file:
                recording.tofile(file)
    return part


def select(survey, table, load):
    """Fit the pipeline, and return the names of the features that it selects."""
    model = make_survey_pipeline(survey.fs, survey.sensor_types)
    return model.fit(table, load).get_feature_names_out()


def run():
    """Yield the section."""
    section = Section(
        "A survey on disk",
        """Band statistics and feature selection for the paper's eleven sensors, from
        memory-mapped files. No library does this job; its features are compared above.
        The check is the share of the selected levels that are not erosive.""",
        "Error",
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        survey = write_survey(folder)
        signals = {s: np.memmap(folder / s, np.float32, "r") for s in survey.fs}
        table, load = make_block_table(signals, survey.fs), np.repeat(LOADS, SECONDS)
        gigabytes = sum(recording.nbytes for recording in signals.values()) / 1e9

        def wrong_share(names, _):
            return np.mean(
                [survey.roles[n] != "erosive" for n in names if n in survey.roles]
            )

        small, large = (
            section.race(
                f"{gigabytes / step:.2g} GB",
                {
                    "`make_survey_pipeline`": partial(
                        select, survey, table[::step], load[::step]
                    )
                },
                wrong_share,
                0,
                mapped=True,
            )
            for step in (10, 1)
        )
        del signals, table
    section.target("Peak MB on the whole survey", large[0].megabytes, at_most=500)
    section.common_targets(small, large)
    yield section
