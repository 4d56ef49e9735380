"""The normal behaviour model on measured histories, beside three plainer detectors.

FOLDER holds these folders, whose files come from github.com:

    hydro-scada      MilianoJunior/relatorios_temperaturas, and in its folder `santis`,
                     rodrigosantis1/shp_anomaly
    skab             waico/SKAB
    wind-generator   zeinadesouky/Fault-Detection-In-Wind-Turbines

    python docs/examples/health_measured.py FOLDER
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _tables import print_table
from sklearn.decomposition import PCA
from sklearn.ensemble import IsolationForest
from sklearn.preprocessing import StandardScaler

from skhydro import NormalBehaviourModel
from skhydro.exceptions import SkhydroWarning
from skhydro.io import read_history

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
OURS, CONSTANT = "`NormalBehaviourModel`", "Constant limit"
STEPS = (1, 2, 3, 6, 12, 24, 48)


class Plain:
    """A plainer detector. It alarms when the median of a score stays above a limit."""

    def __init__(self, power, persistence):
        self.power, self.window = power, pd.Timedelta(seconds=persistence)

    def fit(self, healthy):
        """Learn from the running rows."""
        self.least = 0.1 * healthy[self.power].quantile(0.95)
        running = healthy[healthy[self.power] > self.least]
        self.scaler = StandardScaler().fit(running)
        self.tags = running.columns != self.power
        self.learn(self.scaler.transform(running))
        self.limits = self.choose_limits(self.scores(running))
        return self

    def learn(self, scaled):
        """Fit whatever the scores need."""

    def choose_limits(self, scores):
        """Return the limits that the healthy running passed 0.1 % of the time."""
        return scores.quantile(0.999)

    def scores(self, running):
        """Return the scores, as medians over the persistence."""
        scores = self.score(self.scaler.transform(running))
        return pd.DataFrame(scores, running.index).rolling(self.window).median()

    def predict(self, history):
        """Return +1 for an alarm, -1 for none, and 0 at standstill."""
        is_running = (history[self.power] > self.least).to_numpy()
        labels = np.zeros(len(history), dtype=int)
        is_over = (self.scores(history[is_running]) > self.limits).any(axis=1)
        labels[is_running] = np.where(is_over, 1, -1)
        return labels


class Constant(Plain):
    """Each tag against its mean + 3 sd, and against mean - 3 sd if `both_sides`."""

    both_sides = False

    def score(self, scaled):
        """Return each tag in standard deviations from its mean."""
        tags = scaled[:, self.tags]
        return np.c_[tags, -tags] if self.both_sides else tags

    def choose_limits(self, scores):
        """Return the usual three standard deviations."""
        return 3


class Principal(Plain):
    """Hotelling's T² and the residual Q, keeping 99.9 % of the variance.

    On Hoppen 2, that finds far smaller steps than 95 % or 99 % does.
    """

    def learn(self, scaled):
        """Find the components."""
        self.pca = PCA(0.999).fit(scaled)

    def score(self, scaled):
        """Return T² and Q."""
        scores = self.pca.transform(scaled)
        residuals = scaled - self.pca.inverse_transform(scores)
        t_squared = (scores**2 / self.pca.explained_variance_).sum(axis=1)
        return np.c_[t_squared, (residuals**2).sum(axis=1)]


class Forest(Plain):
    """The anomaly score of scikit-learn's isolation forest."""

    def learn(self, scaled):
        """Grow the trees."""
        self.forest = IsolationForest(random_state=0).fit(scaled)

    def score(self, scaled):
        """Return how easily each row is isolated."""
        return -self.forest.score_samples(scaled)


def fit_all(healthy, power, names=None, persistence=10_800):
    """Return the detectors by name, fitted with their defaults."""
    detectors = {
        OURS: NormalBehaviourModel(power=power, persistence=persistence),
        CONSTANT: Constant(power, persistence),
        "PCA (T² and Q)": Principal(power, persistence),
        "`IsolationForest`": Forest(power, persistence),
    }
    return {name: detectors[name].fit(healthy) for name in names or detectors}


def running(history, power):
    """Mark the rows above a tenth of the usual top load."""
    return (history[power] > 0.1 * history[power].quantile(0.95)).to_numpy()


def false_alarms(detector, history, power):
    """Return the alarms, and the shares of running rows in alarm and judged."""
    labels = detector.predict(history)
    gaps = history.index[labels > 0].to_series().diff()
    labels = labels[running(history, power)]
    return (~(gaps < 12 * HOUR)).sum(), (labels > 0).mean(), (labels != 0).mean()


def trials(history, power, faults, n_onsets):
    """Yield the tags of a fault, its onset, and the two days each side of that."""
    rng = np.random.default_rng(0)
    times = history.index[running(history, power)]
    times = times[: -(len(times) // 20)]
    for tags in faults:
        for onset in times[rng.integers(len(times), size=n_onsets)]:
            yield tags, onset, history[onset - 2 * DAY : onset + 2 * DAY]


def inject(detector, cases, change):
    """Return the share of faults found, the median delay, and the share named first.

    A fault is found if a row alarms within two days that does not alarm without it.
    """
    delays, named = [], []
    for tags, onset, sound in cases:
        faulty = sound.copy()
        faulty.loc[onset:, tags] = change(faulty.loc[onset:, tags])
        is_new = (detector.predict(faulty) > 0) & (detector.predict(sound) <= 0)
        delays.append((sound.index[is_new].min() - onset) / HOUR)
        if is_new.any() and isinstance(detector, NormalBehaviourModel):
            alarms = detector.events(faulty).query("level == 'alarm'")
            named.append(
                alarms["source"][alarms["start"] >= onset][:1].isin(tags).any()
            )
    delays = pd.Series(delays, dtype=float)
    return delays.notna().mean(), delays.dropna().median(), sum(named) / len(delays)


def read_hoppen(folder):
    """Return Hoppen 2's power and eleven temperatures."""
    history = read_history(folder / "hydro-scada/hoppen_unit_2.csv")
    return history.filter(regex="potencia_ativa|manc|enrol|nucleo|UHLM")


def hoppen(folder, names=None, n_onsets=10):
    """Return each detector's results on the second 45 days of Hoppen 2."""
    history, power = read_hoppen(folder), "potencia_ativa"
    middle = history.index[0] + 45 * DAY
    test = history[middle:]
    single = list(trials(test, power, [[t] for t in test if t != power], n_onsets))
    bearings = list(test.filter(regex="manc|UHLM"))
    shared = list(trials(test, power, [bearings], 2 * n_onsets))
    results = {}
    for name, detector in fit_all(history[:middle], power, names).items():
        n_alarms, in_alarm, judged = false_alarms(detector, test, power)
        steps = (inject(detector, single, lambda x, by=by: x + by) for by in STEPS)
        found, delay, named = next(steps)
        later = (
            by for by, step in zip(STEPS[1:], steps, strict=True) if step[0] >= 0.9
        )
        results[name] = {
            "alarms a week": n_alarms / (45 / 7),
            "time in alarm": in_alarm,
            "judged": judged,
            "1 °C found": found,
            "hours to find it": delay,
            "right sensor first": named if name == OURS else np.nan,
            "°C found in 90 %": STEPS[0] if found >= 0.9 else next(later, np.nan),
            "shared 10 °C found": inject(detector, shared, lambda x: x + 10)[0],
        }
    return results


def september(folder):
    """Return what each detector, trained on August, makes of Hoppen 2's own rise."""
    history, power = read_hoppen(folder), "potencia_ativa"
    warm, results = history["2025-08-31":"2025-10-09"], {}
    for name, detector in fit_all(history[:"2025-08-30"], power).items():
        results[name] = {"time in alarm": false_alarms(detector, warm, power)[1]}
        if name == OURS:
            found = detector.assess(warm)
            rise = (found.readings - found.expected_alone).median()
            table = pd.DataFrame({"rise": rise, "error": detector.errors_})
            results[name] |= table.filter(like="manc", axis=0).mean().to_dict()
    return results


def vibration(folder, names=None, n_onsets=10):
    """Return the results on the vibration of two units, trained on the first halves."""
    pedras = read_history(folder / "hydro-scada/pedras_unit_1.csv")["2025-11-02 12:00":]
    santis = read_history(folder / "hydro-scada/santis/test.csv")
    results = {}
    for unit, history, power in (
        ("Pedras 1", pedras.filter(regex="pot_ativa|vib_turb|vib_lna"), "pot_ativa"),
        ("de Santis", santis[["V6", "V1", "V2", "V3", "V4"]], "V6"),
    ):
        healthy, test = history[: len(history) // 2], history[len(history) // 2 :]
        cases = list(trials(test, power, [[t] for t in test if t != power], n_onsets))
        for name, detector in fit_all(healthy, power, names).items():
            n_alarms, in_alarm, _ = false_alarms(detector, test, power)
            results[f"{unit}, {name}"] = {
                "alarms": n_alarms,
                "time in alarm": in_alarm,
            } | {
                f"+{by} % found": inject(
                    detector, cases, lambda x, by=by: x * (1 + by / 100)
                )[0]
                for by in (25, 50, 75)
            }
    return results


def skab(folder, names=None):
    """Return the F1 score and the share of false alarms, pooled over the runs."""
    truth, alarms = [], {}
    for path in sorted((folder / "skab").rglob("*.csv")):
        run = read_history(path)
        history = run.drop(columns=["anomaly", "changepoint"])
        truth.append(run["anomaly"][400:] > 0)
        for name, detector in fit_all(history[:400], "Current", names, 18).items():
            # These faults lower the flow, which an upper limit alone would never see.
            if name == CONSTANT:
                detector.both_sides = True
            alarms.setdefault(name, []).append(detector.predict(history[400:]) > 0)
    truth, results = np.concatenate(truth), {}
    for name, parts in alarms.items():
        found = np.concatenate(parts)
        f1 = 2 * (found & truth).sum() / (found.sum() + truth.sum())
        results[name] = {"F1": f1, "false alarms": found[~truth].mean()}
    return results


def wind(folder, names=None):
    """Return the share of a generator's running in alarm, when faulty and sound."""
    history = read_history(folder / "wind-generator/turbine6.csv").filter(like="Avg")
    power, results = "Gen_RPM_Avg", {}
    for name, detector in fit_all(history[:"2016-03-31"], power, names).items():
        alarms = pd.Series(detector.predict(history) > 0, history.index)
        alarms = alarms[running(history, power)]
        results[name] = {
            "August to 26 October": alarms["2016-08":"2016-10-26"].mean(),
            "April to June": alarms["2016-04":"2016-06"].mean(),
        }
    return results


def main():
    """Print a table for each record."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", SkhydroWarning)
    for study in (hoppen, september, vibration, skab, wind):
        table = pd.DataFrame(study(folder)).T
        rows = [[name, *(f"{x:.3g}" for x in row)] for name, row in table.iterrows()]
        print_table([study.__name__, *table.columns], rows)


if __name__ == "__main__":
    main()
