"""Label three measured plant histories, and trend the one that has vibration.

FOLDER holds `zakucac_unit_D.xlsx`, from https://github.com/admilara/zakucac-uq, and
`pedras_unit_1.csv` and `hoppen_unit_1.csv`, from
https://github.com/MilianoJunior/relatorios_temperaturas.

    python docs/examples/measured_histories.py FOLDER
"""

import argparse
import warnings
from pathlib import Path

from _tables import print_table

from skhydro import OperatingState, OperatingStateLabeler, make_operation_pipeline
from skhydro.exceptions import SkhydroWarning
from skhydro.io import read_history

RECORDS = {
    "Zakučac unit D; 4 h at 1 s": ("zakucac_unit_D.xlsx", "D_RADNA_SNAGA_GENERATORA"),
    "Pedras unit 1; 7 days at about 145 s": ("pedras_unit_1.csv", "pot_ativa"),
    "Hoppen unit 1; 7 days at 300 s": ("hoppen_unit_1.csv", "potencia_ativa"),
}


def state_rows(folder):
    """Yield each record's working periods, and its shares of rows by state."""
    for name, (file, power) in RECORDS.items():
        history = read_history(folder / file, dayfirst=True)
        labeled = OperatingStateLabeler(power).fit_transform(history)
        states = (OperatingState.STEADY, OperatingState.STOPPED)
        shares = (f"{100 * (labeled['state'] == s).mean():.0f} %" for s in states)
        yield [name, str(labeled["period"].max() + 1), *shares]


def trend_rows(folder):
    """Yield the verdict on each vibration tag of Pedras."""
    history = read_history(folder / "pedras_unit_1.csv")
    tags = [tag for tag in history if tag.startswith("vib_")]
    trend = make_operation_pipeline("pot_ativa", tags).fit(history)[-1]
    for row in trend.report_.itertuples():
        slope = f"{row.slope_per_day:.3f} ({row.slope_low:.3f} to {row.slope_high:.3f})"
        yield [
            f"`{row.tag}`",
            row.verdict,
            "-" if row.tag in trend.dead_tags_ else slope,
        ]


def main():
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", SkhydroWarning)
    print_table(["Record", "Working periods", "Steady", "Stopped"], state_rows(folder))
    print_table(["Tag of Pedras", "Verdict", "Slope a day"], trend_rows(folder))


if __name__ == "__main__":
    main()
