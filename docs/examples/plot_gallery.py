"""Draw the pictures of the manual, from simulated data.

Usage: python docs/examples/plot_gallery.py [FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
from _pictures import IMAGES, new_figure, save_small
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

import skhydro
from skhydro import plot


def cavitation(figure):
    """Draw the bands that a ramp shows, and the loads at which a survey cavitates."""
    ramp = skhydro.make_ramp(fs=1000, random_state=0)
    survey = skhydro.make_survey(fs=1000, random_state=1)
    model = skhydro.make_cavitation_pipeline(
        1000, {"swirl": (3, 30), "erosive": (50, 90)}, channels=ramp.channels
    ).fit(ramp.blocks)
    left, right = figure.subfigures(1, 2, width_ratios=[4, 5], wspace=0.03)
    left.suptitle("Trained on one simulated load ramp, without labels")
    plot.SpectrogramDisplay.from_estimator(
        model,
        ramp.blocks,
        times=np.arange(len(ramp.blocks)),
        span=(1, 115),
        unit="µm",
        ax=left.subplots(),
    )
    right.suptitle("Applied to a survey of 17 loads")
    plot.CavitationLoadDisplay.from_estimator(
        model, survey.blocks, survey.load, load_unit="MW", ax=right.subplots()
    )


def operation(figure):
    """Draw one working day, and the trend of two months."""
    data = skhydro.make_plant_history(
        interval=60, wear=0.004, maintenance=[30], random_state=0
    )
    model = skhydro.make_operation_pipeline(
        "power", "vibration", maintenance=data.maintenance, limit=0.55
    ).fit(data.history)
    upper, lower = figure.subfigures(2)
    running = np.flatnonzero(data.periods == 0)
    day = data.history.iloc[running[0] - 30 : running[-1] + 30]
    plot.OperatingStateDisplay.from_estimator(
        model, day, power_unit="MW", ax=upper.subplots()
    )
    plot.TrendDisplay.from_estimator(
        model, data.history, unit="mm/s", power_unit="MW", ax=lower.subplots()
    )


def orbit(figure):
    """Draw an orbit, and the centreline as the unbalance grows."""
    unbalance = np.linspace(8, 110, 40)
    data = skhydro.make_bearing_orbits(unbalance, keyphasor=True, random_state=0)
    fitter = skhydro.OrbitEllipseFitter(data.fs, data.rpm, keyphasor=2).fit(data.blocks)
    left, right = figure.subplots(1, 2)
    plot.OrbitDisplay.from_estimator(fitter, data.blocks, block=6, unit="µm", ax=left)
    plot.CentrelineDisplay.from_estimator(fitter, data.blocks, unit="µm", ax=right)


def survey(figure):
    """Draw the components of a survey, and its best features."""
    data = skhydro.make_survey_features(random_state=0)
    selector = skhydro.SurveyFeatureSelector(erosive_range=(55, 75))
    selector.fit(data.features, data.load)
    upper, lower = figure.subfigures(2, height_ratios=[1, 1.1])
    plot.ComponentScoresDisplay.from_estimator(
        selector, load_unit="MW", ax=upper.subplots()
    )
    plot.FeatureSelectionDisplay.from_estimator(selector, ax=lower.subplots())


def damage(figure):
    """Draw each of four runs to failure, as predicted from the other three."""
    data = skhydro.make_pelton_history(loads=[1.0], random_state=0)
    model = skhydro.make_damage_pipeline(data.fs, data.bands, random_state=0)
    predicted = cross_val_predict(
        model, data.blocks[:, 3], data.damage, groups=data.runs, cv=LeaveOneGroupOut()
    )
    figure.suptitle("Four simulated runs, each predicted from the other three")
    plot.DamageDisplay.from_predictions(
        data.damage,
        predicted,
        kind="history",
        runs=data.runs,
        times=data.times,
        ax=figure.subplots(),
    )


PICTURES = {
    cavitation: (11, 3.7),
    operation: (9, 7),
    orbit: (11, 3.8),
    survey: (9, 7),
    damage: (9, 3.6),
}


def main():
    """Write each picture."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=IMAGES)
    folder = parser.parse_args().folder
    for draw, size in PICTURES.items():
        figure = new_figure(size)
        draw(figure)
        save_small(figure, folder / f"{draw.__name__}.png")


if __name__ == "__main__":
    main()
