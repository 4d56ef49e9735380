"""What a cavitation model makes of each block, as a table and as events."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._events import events_from_labels, join_events
from skhydro._utils._steps import list_steps
from skhydro._utils._typing import Band, FloatArray
from skhydro.cavitation._episodes import cavitation_events
from skhydro.monitoring._judge import BlockJudge
from skhydro.reports._findings._cavitation_zones import low_spectrum
from skhydro.reports._inputs._blocks import Recordings
from skhydro.waveform._quality import FAULT_WORDS


class Judged(NamedTuple):
    """The blocks that could be judged, and the levels behind their verdicts.

    `levels` has a column for each erosive feature, and `usual` the baseline's mean of
    each. Both are NaN if the model does not show them. `spectra` is the `low_spectrum`.
    """

    blocks: pd.DataFrame
    levels: pd.DataFrame
    usual: FloatArray
    spectra: FloatArray
    threshold: FloatArray


def judge_blocks(data: Recordings, model: Any, swirl_band: Band) -> Judged:
    """Apply a model a batch at a time, and drop from `data` what it cannot judge."""
    judge = BlockJudge(list_steps(model))
    usual = np.array([np.nan]) if judge.scorer is None else judge.scorer.location_
    verdicts, levels, spectra = [], [], []
    names = ["the erosive band"] * len(usual)
    for batch in data.batches():
        found = judge.read(batch, None)
        verdicts.append(pd.DataFrame(found.columns() | {"status": found.status}))
        verdicts[-1]["threshold"] = found.threshold
        features = batch = batch[found.label != 0]
        spectra.append(low_spectrum(batch, data.fs, swirl_band))
        levels.append(np.full((len(batch), len(usual)), np.nan))
        if judge.scorer is not None and len(batch):
            for step in judge.front:
                features = step.transform(features)
            levels[-1] = np.asarray(features)[:, judge.columns]
    if getattr(first := judge.front[-1], "band_names_", None) and len(judge.front) == 1:
        used = getattr(first, "channel_indices_", range(len(data.channels)))
        if judge.scorer is not None and len(used) * len(first.band_names_) == (
            judge.back[0].n_features_in_
        ):
            positions = judge.columns // len(first.band_names_)
            names = [data.channels[used[i]] for i in positions]

    table = pd.concat(verdicts, ignore_index=True)
    sound = (table["label"] != 0).to_numpy()
    faults = np.where(sound, 0, table["status"])
    data.drop_spoiled(faults, table["bad_channel"].to_numpy(), may_drop_all=True)
    table = table[sound].reset_index(drop=True)
    return Judged(
        data.rows.join(table[["label", "distance", "intensity"]]),
        pd.DataFrame(np.concatenate(levels), columns=names),
        usual,
        np.concatenate(spectra),
        table["threshold"].to_numpy(),
    )


def list_events(data: Recordings, judged: Judged) -> pd.DataFrame:
    """Return the episodes of cavitation, and those in which a sensor was at fault.

    Without a clock in the files, times are seconds through the recordings, end to end.
    """
    parts = [judged.blocks.assign(number=data.numbers, row=range(len(data)))]
    if len(data.spoiled_rows):
        parts.append(data.spoiled_rows.assign(label=0, row=len(data)))
    columns = ["file", "start", "number", "label", "row"]
    rows = pd.concat([part[columns] for part in parts], ignore_index=True)
    rows["time"] = _times(data, rows)
    rows = rows.sort_values("time", kind="stable", ignore_index=True)

    blank = np.full((1, len(judged.usual)), np.nan)
    events = [
        cavitation_events(
            rows["label"].to_numpy(),
            np.vstack([judged.levels, blank])[rows["row"]],
            judged.usual,
            list(judged.levels),
            rows["time"],
            data.duration,
        )
    ]
    if data.rows["file"].nunique() > 1:
        files = rows["file"].iloc[rows["time"].searchsorted(events[0]["start"])]
        events[0]["message"] = [
            f"{message[:-1]}, starting in {file}."
            for message, file in zip(events[0]["message"], files, strict=True)
        ]
    if len(data.spoiled_rows):
        causes = [data.spoiled_rows["fault"], data.spoiled_rows["channel"].fillna("")]
        for (fault, channel), spoiled in data.spoiled_rows.groupby(causes):
            if fault == FAULT_WORDS["standstill"]:
                continue
            source = channel or "a sensor"
            events.append(
                events_from_labels(
                    rows["number"].isin(spoiled["number"]).to_numpy(),
                    rows["time"],
                    source=source,
                    kind="sensor",
                    level="watch",
                    message=f"Blocks with {fault} on {source} could not be judged.",
                    duration=data.duration,
                )
            )
    return join_events(events)


def _times(data: Recordings, rows: pd.DataFrame) -> pd.Series:
    starts = {name: header.start for name, header in data.headers.items()}
    zones = {start.tz if start else "unknown" for start in starts.values()}
    if len(zones) != 1 or "unknown" in zones:
        return rows["number"] * data.duration
    return rows["file"].map(starts) + pd.to_timedelta(rows["start"], unit="s")
