"""The former names of `BlockJudge` and `Verdicts`."""

from skhydro.monitoring._judge import BlockJudge as Gauge
from skhydro.monitoring._judge import Verdicts as Readings

__all__ = ["Gauge", "Readings"]
