"""The records in a fitted `VibrationTrend`.

They are plain dicts, so that a stored model names no class besides the estimator. Their
keys and units are part of its format: a change needs a new version and a migration.
Times are in seconds, as from `index_seconds`, and loads in knot spacings.
"""

from typing import NotRequired, Required, TypedDict

from skhydro._utils._typing import FloatArray


class Row(TypedDict, total=False):
    """What was found for one tag in one era. What could not be found is left out."""

    tag: Required[str]
    era: Required[int]
    verdict: str
    n_used: int
    n_missing: int
    n_zero: int
    n_frozen: int
    start: float
    end: float
    mean: float
    power: float
    stale: bool
    n_periods: int
    slope_per_day: float
    slope_low: float
    slope_high: float
    level: float
    recent_level: float
    limit_date: float
    limit_earliest: float
    limit_latest: float
    step_date: float
    step_size: float
    # For each step: the fields of a LevelStep.
    level_steps: FloatArray


class Step(TypedDict, total=False):
    """One tag's change across one maintenance date."""

    tag: Required[str]
    date: Required[float]
    mean_before: Required[float]
    mean_after: Required[float]
    power: float
    before: float
    after: float
    change: float
    change_low: float
    change_high: float


class Curve(TypedDict):
    """The trend of one tag in one era, from which `predict` works."""

    tag: str
    era: int
    end: float
    usual_load: float
    loads: FloatArray
    knots: FloatArray
    # The slope per day, its change with load, the level at each knot, and the terms of
    # the conditions.
    coef: FloatArray
    # A column for each condition: its usual value, spread, lowest and highest value.
    conditions: NotRequired[FloatArray]
