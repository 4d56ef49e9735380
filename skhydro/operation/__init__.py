"""From a plant history to operating states, duty and trends."""

from skhydro._utils._states import OperatingState
from skhydro.operation._clustering import ClusteringSegmenter
from skhydro.operation._dbscan import AdaptiveDBSCANSegmenter
from skhydro.operation._duty import summarize_duty
from skhydro.operation._labeler import OperatingStateLabeler
from skhydro.operation._load_map import summarize_loads
from skhydro.operation._pelt import PELTSegmenter
from skhydro.operation._stationarity import adf_test
from skhydro.operation._summary import summarize_maintenance, summarize_periods
from skhydro.operation._trend import VibrationTrend

__all__ = [
    "AdaptiveDBSCANSegmenter",
    "ClusteringSegmenter",
    "OperatingState",
    "OperatingStateLabeler",
    "PELTSegmenter",
    "VibrationTrend",
    "adf_test",
    "summarize_duty",
    "summarize_loads",
    "summarize_maintenance",
    "summarize_periods",
]
