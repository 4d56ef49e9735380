"""The steady report, on simulated data."""

from skhydro import datasets, pipelines
from skhydro.reports._findings._steady import steady_report
from skhydro.reports._report import Report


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
    labeler = pipelines.make_operation_pipeline("power")[0].fit(data.history[["power"]])
    settings = {
        "power": "power",
        "running": None,
        "vibration": ["vibration"],
        "maintenance": [f"{date:%Y-%m-%d %H:%M}" for date in data.maintenance],
        "limit": {"vibration": 0.8},
        "units": {"power": "MW", "vibration": "mm/s"},
    }
    report = steady_report(data.history, labeler, settings)
    report.details.append(f"Simulated truth: wear of {data.wear} mm/s a day.")
    return report
