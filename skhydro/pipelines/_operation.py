"""A plant history to vibration trends."""

from collections.abc import Mapping
from typing import Any

from sklearn.pipeline import Pipeline, make_pipeline

from skhydro._utils._history import Tag, Tags
from skhydro.operation import (
    AdaptiveDBSCANSegmenter,
    OperatingStateLabeler,
    VibrationTrend,
)


def make_operation_pipeline(
    power: Tag | None = None,
    vibration: Tags = None,
    *,
    maintenance: Any = None,
    limit: float | Mapping[str, float] | None = None,
    interval: float | None = None,
    n_jobs: int | None = None,
    conditions: Tags = None,
) -> Pipeline:
    """Build a pipeline that finds steady operation, and the vibration trend in it.

    Parameters
    ----------
    power : str or int, default=None
        Name or position of the active power column. None means the first.
    vibration : str, int or list of them, default=None
        The vibration columns. None means all others.
    maintenance : date or list of dates, default=None
        The trend starts anew at each.
    limit : float or dict, default=None
        The level that should not be passed, for all tags or by name.
    interval : float, default=None
        Seconds between rows, for a history without an index of times.
    n_jobs : int, default=None
        Number of processes that segment the working periods.
    conditions : str, int or list of them, default=None
        Other causes of the level, such as head, whose effect is taken out of the trend.

    Returns
    -------
    pipeline : Pipeline
        Steps "operatingstatelabeler" and "vibrationtrend". After `fit`, the last
        step's `report_` holds the answer.

    Examples
    --------
    >>> from skhydro import make_operation_pipeline, make_plant_history
    >>> data = make_plant_history(interval=60, wear=0.002, random_state=0)
    >>> model = make_operation_pipeline("power", "vibration").fit(data.history)
    >>> model[-1].report_[["tag", "verdict", "slope_per_day"]].round(3)
             tag verdict  slope_per_day
    0  vibration  rising          0.002
    """
    return make_pipeline(
        OperatingStateLabeler(
            power, AdaptiveDBSCANSegmenter(), interval=interval, n_jobs=n_jobs
        ),
        VibrationTrend(
            vibration,
            power=power,
            maintenance=maintenance,
            limit=limit,
            interval=interval,
            conditions=conditions,
        ),
    )
