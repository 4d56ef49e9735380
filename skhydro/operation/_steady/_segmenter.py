"""What the segmenters of one working period have in common."""

import warnings
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import ClusterMixin
from sklearn.utils.validation import check_consistent_length, validate_data

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._history import (
    TAG,
    Tag,
    find_power,
    read_tag,
    typical_interval,
    validate_history,
)
from skhydro._utils._sklearn_private import Interval
from skhydro._utils._time import index_seconds
from skhydro._utils._timeline import default_max_gap
from skhydro._utils._typing import BoolArray, FloatArray
from skhydro._utils._validation import NON_NEGATIVE, POSITIVE
from skhydro.exceptions import HistoryWarning
from skhydro.operation._steady._windows import smooth, to_samples

_USE_LABELER = "OperatingStateLabeler takes a history as it comes."


def check_time_order(frame: pd.DataFrame) -> FloatArray | None:
    """Return the times of the index, if it has any. Raise if they run backward."""
    seconds = index_seconds(frame.index)
    if seconds is not None and not (np.diff(seconds) >= 0).all():
        row = np.argmin(np.diff(seconds) >= 0) + 1
        raise ValueError(
            f"The times are missing or out of order at row {row} ({frame.index[row]}). "
            f"Sort them. {_USE_LABELER}"
        )
    return seconds


def warn_if_centred(power: FloatArray) -> None:
    """Warn if a scaler has moved the zero of power, by which standstill is known."""
    if len(power) < 20 or not power.min() < 0 < power.max():
        return
    # No measured power has a mean of zero, or a median of zero with quartiles that are
    # one apart, to five digits.
    is_centred = abs(power.mean()) < 1e-5 * power.std()
    if not is_centred and 0.25 < np.mean(power < 0) <= 0.5 <= np.mean(power <= 0):
        is_centred = abs(np.ptp(np.quantile(power, [0.25, 0.75])) - 1) < 1e-5
    if is_centred:
        warnings.warn(
            "The power is centred on zero, as it is after a StandardScaler. Standstill "
            "then looks like steady pumping, and the usual load like standstill. Leave "
            "the scaler out, and pass the power as it was measured.",
            HistoryWarning,
            stacklevel=4,
        )


def steady_accuracy(truth: BoolArray, predicted: BoolArray) -> float:
    """Return the mean recall of steady and not steady, of those that occur."""
    check_consistent_length(truth, predicted)
    recalls = [np.mean(predicted[truth == kind] == kind) for kind in np.unique(truth)]
    return float(np.mean(recalls))


class PeriodSegmenter(ClusterMixin, VersionedEstimator):
    """Base of the estimators that cluster the windows of one working period."""

    _parameter_constraints: dict[str, Any] = {
        "interval": [POSITIVE],
        "window": [POSITIVE],
        "smoothing": [NON_NEGATIVE],
        "sensitivity": [Interval(Real, 0, 1, closed="both")],
        "rated_power": [POSITIVE, None],
        "power": TAG,
    }

    interval: float
    smoothing: float
    rated_power: float | None
    power: Tag | None

    def _read(self, X: Any, *, reset: bool) -> tuple[FloatArray, float]:
        """Return the smoothed power, and the seconds between its samples."""
        if self.power is None and _is_one_column(X):
            # This is how the labeler passes each period, and a frame would cost a
            # fifth of the time of a fit.
            validate_data(self, X, skip_check_array=True, reset=reset)
            power, seconds = np.where(np.isfinite(X[:, 0]), X[:, 0], np.nan), None
        else:
            frame = validate_history(self, X, reset=reset)
            power = read_tag(frame, find_power(frame, self.power))
            seconds = check_time_order(frame)
        if np.isnan(power).any():
            raise ValueError(
                f"The power is NaN or infinity in {np.isnan(power).sum()} row(s), "
                f"first in row {np.isnan(power).argmax()}. {_USE_LABELER}"
            )
        warn_if_centred(power)
        interval = float(self.interval)
        if seconds is not None:
            interval = typical_interval(seconds, interval)
            steps = np.diff(seconds)
            n_gaps = (steps > default_max_gap(interval)).sum()
            if n_gaps or not steps.all():
                warnings.warn(
                    f"The times have {n_gaps} gap(s) and {(steps == 0).sum()} "
                    f"repeat(s), but rows are taken as {interval:g} s apart. "
                    f"{_USE_LABELER}",
                    HistoryWarning,
                    stacklevel=3,
                )
        return smooth(power, to_samples(self.smoothing, interval)), interval

    def _per_cent(self, power: FloatArray) -> FloatArray:
        """Return power in the unit that the paper's constants assume."""
        if self.rated_power is not None:
            return power * (100 / self.rated_power)
        peak = np.abs(power).max()
        if peak > 150 or 0 < peak < 10:
            warnings.warn(
                "The published constants assume power in per cent of rated, but it "
                f"peaks at {peak:g}. Pass rated_power=.",
                HistoryWarning,
                stacklevel=4,
            )
        return power


def _is_one_column(X: Any) -> bool:
    is_plain = type(X) is np.ndarray and X.dtype == np.float64
    return bool(is_plain and X.ndim == 2 and X.shape[1] == 1 and len(X))
