"""The report on normal behaviour, on simulated data."""

from skhydro._utils._wording import moment
from skhydro.datasets import make_health_history
from skhydro.reports._health import report_health
from skhydro.reports._report import Report


def demonstrate(seed: int) -> Report:
    """Return the report on one simulation."""
    faults = [("drift", "thrust_bearing", 68, 0.2), ("frozen", "winding_v", 80)]
    data = make_health_history(faults=faults, random_state=seed)
    report = report_health(
        data.history,
        power="power",
        tag=["thrust_bearing", "upper_bearing", "oil", "winding_[uv]", "turbine_vib*"],
        condition=data.conditions,
        healthy="2024-03-01/2024-04-20",
    )
    drift, frozen = data.faults["start"]
    report.details.append(
        f"Simulated truth: thrust_bearing warms by 0.2 °C a day from {moment(drift)}, "
        f"and the sensor of winding_v freezes at {moment(frozen)}."
    )
    return report
