"""Change points and steady operation, beside ruptures, skchange and DBSCAN."""

from functools import partial

import numpy as np
import ruptures
from skchange.detectors import FPOP
from sklearn.cluster import DBSCAN
from sklearn.metrics import balanced_accuracy_score

from benchmarks._harness import GROWTH, Section
from skhydro import (
    AdaptiveDBSCANSegmenter,
    OperatingState,
    OperatingStateLabeler,
    PELTSegmenter,
    make_plant_history,
)

N_POINTS = 4100  # The paper's average working period.


def make_period(n_points, pattern="steps", seed=0):
    """Return the power of one period, as a column."""
    data = make_plant_history(
        n_periods=1,
        pattern=pattern,
        duration=15 * n_points,
        standstill=0,
        random_state=seed,
    )
    return data.history[["power"]].to_numpy()[:n_points]


def pelt(power):
    """Return skhydro's change points."""
    return PELTSegmenter().fit(power).change_points_


def fpop(power):
    """Return skchange's."""
    return FPOP(penalty=2 * np.log(len(power))).fit(power).predict(power)


def kernel_cpd(power):
    """Return those of ruptures' search in C."""
    search = ruptures.KernelCPD("linear", min_size=1)
    return search.fit_predict(power, pen=2 * np.log(len(power)))[:-1]


def change_points():
    """Compare the searches for changes of the mean."""
    section = Section(
        "Change points",
        """Changes of the mean in one working period, at the paper's penalty. The check
        counts the change points that differ.""",
    )
    searches = {
        "`PELTSegmenter`": pelt,
        "skchange's `FPOP`": fpop,
        "ruptures' `KernelCPD`": kernel_cpd,
    }
    small, large = (
        section.race(
            f"{len(power):,} points",
            {name: partial(search, power) for name, search in searches.items()},
            lambda result, ours: len(np.setxor1d(result, ours)),
            0,
        )
        for power in map(make_period, (N_POINTS, 10 * N_POINTS))
    )
    section.common_targets(small, large)
    return section


def published(periods):
    """Return the label of each whole window."""
    segmenter = AdaptiveDBSCANSegmenter(method="published")
    return np.hstack([segmenter.fit_predict(p)[: len(p) // 6 * 6 : 6] for p in periods])


def algorithm_1(periods, refit):
    """Return the same from the paper's loop, which stops at the first radius that fits.

    Its change points come from the fastest search. The paper then fits the chosen
    radius once more, and `refit=False` spares that by keeping the labels.
    """
    found = []
    for power in periods:
        n_long = (np.diff([0, *fpop(power), len(power)]) > 30).sum()
        windows = power[: len(power) // 6 * 6].reshape(-1, 6)
        features = np.column_stack([windows.mean(axis=1), windows.std(axis=1)])
        best = (np.inf, None, None)
        for eps in np.arange(5, 1001) / 100:
            labels = DBSCAN(eps).fit_predict(features)
            if (distance := abs(labels.max() + 1 - n_long)) < best[0]:
                best = distance, eps, labels
            if not distance:
                break
        found.append(DBSCAN(best[1]).fit_predict(features) if refit else best[2])
    return np.hstack(found)


def one_period():
    """Compare the published algorithm with its plain transcription."""
    section = Section(
        "Steady operation in one period",
        f"""The paper's Algorithm 1 on periods of {N_POINTS:,} points, with skchange's
        `FPOP` and scikit-learn's `DBSCAN`. The loop stops at the first radius that
        gives the expected count, so its time depends on the pattern. Where it stops
        early, the paper's final fit is much of that time, so a row leaves it out. The
        check is the share of windows with another label.""",
    )
    # On the last two patterns the loop tries hundreds of radii, which takes seconds.
    counts = {"constant": 4, "steps": 4, "regulation": 1, "revisited": 1}
    for pattern, n_periods in counts.items():
        periods = [make_period(N_POINTS, pattern, seed) for seed in range(n_periods)]
        peers = {"Algorithm 1": partial(algorithm_1, periods, True)}
        if n_periods > 1:
            peers["Algorithm 1 less its last fit"] = partial(
                algorithm_1, periods, False
            )
        name = '`AdaptiveDBSCANSegmenter`, "published"'
        ours, *others = section.race(
            f"{pattern}, {n_periods * N_POINTS:,} points",
            {name: partial(published, periods), **peers},
            lambda result, ours: np.mean(result != ours),
            0,
            seconds=0.5,
        )
        for peer, run, least in zip(peers, others, (2, None), strict=False):
            text = f"Times faster than {peer}, {pattern}"
            section.target(text, run.seconds / ours.seconds, at_least=least)
    return section


def segmenters():
    """Return the default and the published segmenter, by their method."""
    methods = ("robust", "published")
    return {method: AdaptiveDBSCANSegmenter(method=method) for method in methods}


def growth_targets(section, small, large):
    """Record how each segmenter's time grows."""
    for method, short, long in zip(segmenters(), small, large, strict=False):
        text = f'Growth of the time with the job, "{method}"'
        section.target(text, long.seconds / short.seconds, at_most=GROWTH)


def flat_period():
    """Show how the time grows when all windows are alike."""
    section = Section(
        "One flat period",
        """Noise about one load, the worst case for `KernelCPD` and `DBSCAN`: both are
        quadratic here, and are not run. The check is the share not labelled steady.""",
        "Error",
    )
    power = np.random.default_rng(0).normal(80, 0.1, (200_000, 1))
    races = [
        section.race(
            f"{n:,} points",
            {
                f'`AdaptiveDBSCANSegmenter`, "{m}"': partial(s.fit_predict, power[:n])
                for m, s in segmenters().items()
            },
            lambda labels, _: np.mean(labels < 0),
            0.01,
        )
        for n in (20_000, 200_000)
    ]
    growth_targets(section, *races)
    return section


def steady_error(truth, states, _):
    """Return one less the balanced accuracy of steady against transient."""
    running = truth > OperatingState.STOPPED
    steady = [s[running] == OperatingState.STEADY for s in (truth, states)]
    return 1 - balanced_accuracy_score(*steady)


def whole_history():
    """Label histories up to the paper's size."""
    section = Section(
        "A whole history",
        """The paper has 852 periods and 3.5 million running rows. The `DBSCAN` loop is
        not run, since it takes the time above for each period. The check is one less
        the balanced accuracy of steady against transient.""",
        "Error",
    )
    races = []
    for n_periods in (85, 852):
        data = make_plant_history(
            n_periods=n_periods, duration=38_500, standstill=3600, random_state=0
        )
        calls = {
            f'`OperatingStateLabeler`, "{method}"': partial(
                OperatingStateLabeler("power", segmenter).fit_predict, data.history
            )
            for method, segmenter in segmenters().items()
        }
        size = f"{n_periods} periods, {len(data.history):,} rows"
        races.append(section.race(size, calls, partial(steady_error, data.states), 0.2))
    growth_targets(section, *races)
    return section


def run():
    """Yield the sections."""
    pelt(make_period(N_POINTS))  # Compilation is measured by the job "startup".
    yield change_points()
    yield one_period()
    yield flat_period()
    yield whole_history()
