"""Print the tables on duty, steps and slow wander, from measured plant histories.

FOLDER holds `zakucac_unit_D.xlsx`, from https://github.com/admilara/zakucac-uq, and
`pedras_unit_1.csv`, `hoppen_unit_1.csv` and `hoppen_unit_2.csv`, from
https://github.com/MilianoJunior/relatorios_temperaturas.

    python docs/examples/measured_histories.py FOLDER
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _tables import print_table
from scipy import stats

from skhydro import OperatingState, OperatingStateLabeler, VibrationTrend
from skhydro.exceptions import SkhydroWarning
from skhydro.io import read_history
from skhydro.operation import summarize_duty

RECORDS = {
    "Zakučac D; 4 h at 1 s": ("zakucac_unit_D.xlsx", "D_RADNA_SNAGA_GENERATORA"),
    "Pedras 1; 7 days at about 145 s": ("pedras_unit_1.csv", "pot_ativa"),
    "Hoppen 1; 7 days at 300 s": ("hoppen_unit_1.csv", "potencia_ativa"),
    "Hoppen 2; 90 days at 300 s, with pauses": ("hoppen_unit_2.csv", "potencia_ativa"),
}
POWER = "potencia_ativa"
TEMPERATURES = "manc|enrol|nucleo|UHLM"


def duty_row(name, labeled, power):
    """Return a record's starts, its hours of running, and the steady share of them."""
    duty = summarize_duty(labeled, power=power)
    share = 100 * duty.hours_steady / duty.hours_running
    return [name, str(duty.n_starts), f"{duty.hours_running:,.0f}", f"{share:.0f} %"]


def plain_line_finds_trend(window, tag):
    """Tell whether least squares on daily means of steady running finds a slope."""
    daily = window[tag][window["state"] == OperatingState.STEADY].resample("D").mean()
    days = np.flatnonzero(daily.notna())
    return stats.linregress(days, daily.dropna()).pvalue < 0.05


def wander_rows(labeled):
    """Yield how often an interval excludes zero, in windows of four weeks."""
    tags, length = list(labeled.filter(regex=TEMPERATURES)), pd.Timedelta(days=28)
    first, last = labeled.index[[0, -1]]
    ours, plain = [], []
    for start in pd.date_range(first, last - length, freq="2D"):
        window = labeled[start : start + length]
        trend = VibrationTrend(tags, power=POWER).fit(window)
        ours += list(trend.slope_interval_[:, 0].prod(axis=1) > 0)
        plain += [plain_line_finds_trend(window, tag) for tag in tags]
    for name, found in (
        ("`VibrationTrend`", ours),
        ("A line through daily means", plain),
    ):
        yield [name, f"{sum(found)} of {len(found)} ({100 * np.mean(found):.0f} %)"]


def step_rows(labeled):
    """Yield how many tags show a step that was added to their last week."""
    tags = list(labeled.filter(regex=TEMPERATURES))
    since = labeled.index[-1] - pd.Timedelta(days=7)
    earlier = labeled[labeled["state"] > OperatingState.STOPPED][:since][tags]
    for size in (0, 5, 10):
        changed = labeled.copy()
        changed.loc[changed.index > since, tags] += size
        dates = VibrationTrend(tags, power=POWER).fit(changed).report_["step_date"]
        n_dated = (abs(dates - since) < pd.Timedelta(days=1)).sum()
        n_above = (
            (changed[since:][tags] > earlier.mean() + 3 * earlier.std()).any().sum()
        )
        yield [f"{size} °C", *(f"{n} of {len(tags)}" for n in (n_dated, n_above))]


def main():
    """Print the three tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SkhydroWarning)
    rows = []
    for name, (file, power) in RECORDS.items():
        history = read_history(arguments.folder / file, dayfirst=True)
        labeled = OperatingStateLabeler(power).fit_transform(history)
        rows.append(duty_row(name, labeled, power))
    print_table(["Record", "Starts", "Hours of running", "Steady"], rows)
    # The last record, Hoppen 2, is the only one that is long enough for a trend.
    print_table(
        ["Method", "Intervals that exclude zero"],
        wander_rows(labeled),
    )
    print_table(
        ["Added", "Step found and dated", "Mean + 3 sd passed"], step_rows(labeled)
    )


if __name__ == "__main__":
    main()
