"""The steady report, on simulated data."""

from skhydro import datasets
from skhydro.reports._report import Report
from skhydro.reports._steady import report_steady


def demonstrate(seed: int) -> Report:
    """Return the report on one simulation."""
    data = datasets.make_plant_history(
        n_periods=100,
        interval=60,
        wear=0.002,
        maintenance=[60],
        dispatch_shift=0.1,
        sensor_faults=True,
        random_state=seed,
    )
    report = report_steady(
        data.history,
        power="power",
        vibration="vibration",
        maintenance=data.maintenance,
        limit=0.8,
        unit="mm/s",
        power_unit="MW",
    )
    report.details.append(f"Simulated truth: wear of {data.wear} mm/s a day.")
    return report
