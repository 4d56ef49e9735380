"""The demonstration: each system, run on simulated data."""

from collections.abc import Iterator

import numpy as np

from skhydro.damage import evaluate_damage
from skhydro.datasets import (
    make_bearing_orbits,
    make_pelton_history,
    make_plant_history,
    make_ramp,
    make_survey,
)
from skhydro.pipelines import (
    make_cavitation_pipeline,
    make_damage_pipeline,
    make_operation_pipeline,
    make_orbit_pipeline,
)
from skhydro.shaft import OverallLevelTransformer, Zone, ZoneClassifier


def demo_cavitation(seed: int) -> Iterator[str]:
    """Train on a ramp, classify a survey, and yield the lines that report it."""
    rng = np.random.default_rng(seed)
    yield "Cavitation detection on a simulated 85 MW turbine with four proximity probes"
    ramp = make_ramp(random_state=rng)
    model = make_cavitation_pipeline(
        ramp.fs, {"swirl": (3, 30), "erosive": (50, 90)}, channels=ramp.channels
    ).fit(ramp.blocks)
    yield (
        f"Trained without labels on a ramp of {len(ramp.blocks)} one-second blocks; "
        f"{(model[-1].labels_ == 1).sum()} of them cavitate."
    )

    survey = make_survey(random_state=rng)
    predicted = model.predict(survey.blocks)
    table = model.transform(survey.blocks).assign(
        flagged=predicted == 1, truth=survey.labels == 1, swirl=survey.swirl > 0
    )
    yield ""
    yield "Load (MW)  Blocks flagged  Mean intensity  Simulated truth"
    cavitating = []
    for load, rows in table.groupby(survey.load):
        truth = "swirl, not erosive" if rows.swirl.any() else "quiet"
        yield (
            f"{load:9.0f}  {rows.flagged.sum():8d} of {len(rows)}  "
            f"{rows.intensity.mean():14.1f}  "
            f"{'erosive cavitation' if rows.truth.any() else truth}"
        )
        if rows.flagged.mean() > 0.5:
            cavitating.append(f"{load:g}")
    yield ""
    yield (
        f"Erosive cavitation found at {', '.join(cavitating)} MW."
        if cavitating
        else "No erosive cavitation found."
    )
    yield (
        f"Accuracy against the simulated truth: "
        f"{np.mean(predicted == survey.labels):.3f} on {len(predicted)} blocks."
    )


def demo_operation(seed: int) -> Iterator[str]:
    """Find steady operation in a history, and yield the lines that report its trend."""
    yield "Bearing vibration in a simulated plant history, with one maintenance"
    data = make_plant_history(
        n_periods=100,
        interval=60,
        wear=0.002,
        maintenance=[60],
        dispatch_shift=0.1,
        sensor_faults=True,
        random_state=seed,
    )
    model = make_operation_pipeline(
        "power", "vibration", maintenance=data.maintenance, limit=0.8
    ).fit(data.history)
    yield (
        f"Steady against transient in {len(data.history):,} rows: balanced accuracy "
        f"{model[0].score(data.history, data.states):.3f}."
    )
    report = model[-1].report_
    left_out = report[["n_missing", "n_zero", "n_frozen"]].sum()
    yield "Steady readings left out: {} missing, {} zero, {} frozen.".format(*left_out)
    yield ""
    yield f"From        To          mm/s per day (95 %); simulated truth {data.wear}"
    for era in report.itertuples():
        yield (
            f"{era.start:%Y-%m-%d}  {era.end:%Y-%m-%d}  {era.slope_per_day:.4f} "
            f"({era.slope_low:.4f} to {era.slope_high:.4f})  {era.verdict}"
        )
    yield ""
    step, now = model[-1].maintenance_report_.iloc[0], report.iloc[-1]
    yield (
        f"Maintenance took the vibration at {step.power:.0f} MW from "
        f"{step.before:.2f} to {step.after:.2f} mm/s."
    )
    if now.verdict == "rising":
        yield (
            f"At {now.power:.0f} MW the trend reaches 0.8 mm/s about "
            f"{now.limit_date:%Y-%m-%d}, and not before {now.limit_earliest:%Y-%m-%d}."
        )


def demo_orbit(seed: int) -> Iterator[str]:
    """Score the orbits of a growing unbalance, and yield the lines that report it."""
    yield "Shaft orbits of a simulated journal bearing, as its unbalance grows"
    unbalance = np.repeat([8, 8, 11, 16, 40, 110], [100, 10, 10, 10, 10, 10])
    data = make_bearing_orbits(unbalance, random_state=seed)
    healthy, blocks = data.blocks[:100], data.blocks[100:]
    scores = make_orbit_pipeline(data.fs, data.rpm).fit(healthy).transform(blocks)
    levels = OverallLevelTransformer(data.fs, rpm=data.rpm, n_blades=20)
    table = levels.set_output(transform="pandas").fit_transform(blocks)
    table = table.groupby(unbalance[100:]).mean()
    zones = ZoneClassifier("horizontal_pelton").fit(table).predict(table)
    yield f"Trained on {len(healthy)} healthy blocks, with an unbalance of 8 kg m."
    yield ""
    yield "Unbalance (kg m)  Peak to peak (um)  Zone  Novelty  Largest share"
    means = scores.groupby(unbalance[100:]).mean().iterrows()
    for (size, row), level, zone in zip(means, table.iloc[:, 0], zones, strict=True):
        distance = row.pop("distance")
        yield (
            f"{size:16.0f}  {level:17.0f}  {Zone(zone).label:>4}  {distance:7.1f}  "
            f"{row.idxmax().removesuffix('_share')} ({row.max():.0%})"
        )


def demo_damage(seed: int) -> Iterator[str]:
    """Predict the damage of a new runner, and yield the lines that report it."""
    yield "Runner damage in a simulated Pelton unit, over four runs to failure"
    data = make_pelton_history(loads=[1.0], random_state=seed)
    blocks, seen = data.blocks[:, data.channels.index("A34")], data.runs < 3
    model = make_damage_pipeline(data.fs, data.bands, random_state=seed)
    model.fit(blocks[seen], data.damage[seen])
    kept = [name.removeprefix("ch0_") for name in model[:-1].get_feature_names_out()]
    yield f"Trained on three runs of sensor A34, with the bands {', '.join(kept)}."
    yield ""
    yield "Life used  Damage index  Predicted, on the fourth run"
    truth, predicted = data.damage[~seen], model.predict(blocks[~seen])
    for row in range(0, len(truth), 8):
        used = row / (len(truth) - 1)
        yield f"{used:9.0%}  {truth[row]:12.2f}  {predicted[row]:9.2f}"
    yield ""
    rmse = evaluate_damage(
        model, blocks, data.damage, data.runs, splits="leave-one-run-out"
    )
    errors = ", ".join(f"{name} {value:.2f}" for name, value in rmse.iloc[0].items())
    yield f"RMSE on runs not seen: {errors}."


DEMOS = (demo_cavitation, demo_operation, demo_orbit, demo_damage)
