"""Time and memory of finding steady operation, as ratios to peers in the same run.

Run it on an idle machine, with the `fast` extra: python benchmarks/steady_operation.py
"""

import numpy as np
import ruptures
from _measure import best_times, peak_megabytes, print_machine, print_ratios
from sklearn.cluster import DBSCAN
from threadpoolctl import threadpool_limits

from skhydro import AdaptiveDBSCANSegmenter, OperatingStateLabeler, make_plant_history

published = AdaptiveDBSCANSegmenter(method="published")
robust = AdaptiveDBSCANSegmenter()


def plain_loop(power):
    """Run ruptures, and DBSCAN at all 996 radii, and return the windows' labels."""
    search = ruptures.KernelCPD("linear", min_size=1)
    ends = search.fit_predict(power, pen=2 * np.log(len(power)))
    n_long = (np.diff([0, *ends]) > 30).sum()
    windows = power[: len(power) // 6 * 6].reshape(-1, 6)
    features = np.column_stack([windows.mean(axis=1), windows.std(axis=1)])
    fits = [DBSCAN(eps).fit_predict(features) for eps in np.arange(5, 1001) / 100]
    return min(fits, key=lambda labels: abs(labels.max() + 1 - n_long))


def one_period():
    """Compare with the plain loop on the paper's average period."""
    data = make_plant_history(
        n_periods=1, pattern="steps", duration=60_000, standstill=0, random_state=0
    )
    power = data.history[["power"]].to_numpy()[:4100]
    np.testing.assert_array_equal(
        published.fit_predict(power)[:-2:6], plain_loop(power)
    )
    print(f"One period of {len(power)} points: seconds, and ratio (target: 300)")
    jobs = {
        "published": lambda: published.fit(power),
        "robust": lambda: robust.fit(power),
    }
    peer = {"KernelCPD and 996 DBSCAN fits": lambda: plain_loop(power)}
    print_ratios(best_times(jobs) | best_times(peer, repeats=3))


def flat_periods():
    """Show how the time grows when all windows are alike."""
    power = np.random.default_rng(0).normal(80, 0.1, (200_000, 1))
    print(
        "\nOne flat period, ten times as long: seconds, and ratio (target: at most 15)"
    )
    for model in (published, robust):
        jobs = {
            f"{model.method}, {n} points": lambda n=n, model=model: model.fit(power[:n])
            for n in (20_000, 200_000)
        }
        print_ratios(best_times(jobs))


def whole_history():
    """Label a history of the paper's size."""
    data = make_plant_history(
        n_periods=852, duration=38_500, standstill=3600, random_state=0
    )
    n_running = (data.periods >= 0).sum()
    print(f"\n852 periods, {n_running} running rows of {len(data.history)}")
    for model, n_jobs in ((published, 1), (robust, 1), (robust, 2)):
        labeler = OperatingStateLabeler("power", model, n_jobs=n_jobs)

        def job(labeler=labeler):
            return labeler.fit_predict(data.history)

        line = f"  {model.method}, n_jobs={n_jobs}: {best_times({0: job}, 2)[0]:.1f} s"
        print(line + (f", peak {peak_megabytes(job)[0]:.0f} MB" if n_jobs == 1 else ""))


if __name__ == "__main__":
    print_machine("scikit-learn", "ruptures", "skchange", "numba")
    with threadpool_limits(1):
        one_period()
        flat_periods()
        whole_history()
