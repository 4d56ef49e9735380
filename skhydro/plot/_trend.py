"""The trend of steady vibration, with its interval."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._history import Tag
from skhydro._utils._states import OperatingState as State
from skhydro._utils._time import DAY
from skhydro._utils._wording import amount
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._folding import fold_spikes
from skhydro.plot._drawing._history import as_maintenance, read_vibration
from skhydro.plot._drawing._inputs import as_vector
from skhydro.plot._drawing._style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    add_legend,
    add_title,
    label_axes,
    note_if_empty,
    shorten,
    with_unit,
)
from skhydro.plot._drawing._thinning import draw_points
from skhydro.plot._drawing._time_axis import TimeAxis, as_times, in_seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The line is extended to a limit date up to this many record lengths ahead.
_HORIZON = 1.5


class TrendDisplay(Display):
    """A tag's steady level at constant load, with its trend, interval and limit.

    The band behind a line holds the slopes from `slope_low` to `slope_high`, turned
    about the line's middle. The heading is the verdict on the last era.

    Parameters
    ----------
    times : array-like of shape (n_samples,)
        Dates or seconds.
    vibration : array-like of shape (n_samples,)
        Steady readings, brought to the load at which their era's trend is stated.
    report : DataFrame
        One tag's rows of :attr:`VibrationTrend.report_ <skhydro.VibrationTrend>`.
    corrected : array-like of shape (n_samples,), default=None
        False for the readings that are as measured instead. None means all True.
    maintenance : date or list of dates, default=None
        Dates to mark.
    limit : float, default=None
        The level whose date is in `report`.
    confidence : float, default=0.95
        The level of the intervals in `report`.
    unit, power_unit : str, default=None
        The units of the tag and of power.
    above_limit : Series, default=None
        Readings that passed the limit, as measured, on an index of their times.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro import make_operation_pipeline, make_plant_history
    >>> from skhydro.plot import TrendDisplay
    >>> data = make_plant_history(n_periods=20, interval=60, wear=0.01, random_state=0)
    >>> model = make_operation_pipeline("power", "vibration").fit(data.history)
    >>> ax = Figure().subplots()
    >>> display = TrendDisplay.from_estimator(model, data.history, ax=ax)
    >>> ax.get_title("left").splitlines()[0]
    'vibration: rising'
    """

    def __init__(
        self,
        times: ArrayLike,
        vibration: ArrayLike,
        report: pd.DataFrame,
        *,
        corrected: ArrayLike | None = None,
        maintenance: Any = None,
        limit: float | None = None,
        confidence: float = 0.95,
        unit: str | None = None,
        power_unit: str | None = None,
        above_limit: pd.Series | None = None,
    ) -> None:
        self.vibration = as_vector(vibration, "vibration")
        n = len(self.vibration)
        self.times = as_times(times, n)
        if "tag" not in getattr(report, "columns", ()) or report["tag"].nunique() != 1:
            raise ValueError("report must be one tag's rows of VibrationTrend.report_.")
        self.report = report
        corrected = np.ones(n) if corrected is None else corrected
        self.corrected = as_vector(corrected, "corrected", n) > 0
        self.maintenance = as_maintenance(maintenance, self.times)
        self.limit = limit
        self.confidence = confidence
        self.unit = unit
        self.power_unit = power_unit
        self.above_limit = above_limit

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        tag: Tag | None = None,
        unit: str | None = None,
        power_unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the fitted trend of one tag over a history's usable steady readings.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.VibrationTrend`, or a pipeline that holds one.
        X : DataFrame or array-like of shape (n_samples, n_tags)
            The estimator's input: the history seen in `fit`, or a later one.
        tag : str or int, default=None
            A name or a position in the trend's `tags_`. None means the first that is
            not a dead sensor.
        unit, power_unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : TrendDisplay
            The picture, drawn.
        """
        found = read_vibration(estimator, X, tag)
        trend, steady = found.trend, found.states == State.STEADY
        column = trend.tags_.index(found.tag)
        report = trend.report_[lambda table: table["tag"] == found.tag]
        maintenance = trend.maintenance_report_["date"].unique()
        times, values = found.times[steady], found.values[steady]

        seconds = in_seconds(times)
        eras = np.searchsorted(in_seconds(maintenance), seconds, side="right")
        level, slope = report[["level", "slope_per_day"]].to_numpy(float)[eras].T
        line = level + slope * (seconds - in_seconds(report["end"])[eras]) / DAY
        shift = line - trend.predict(found.history)[found.rows[steady], column]
        limit = trend._limits()[column]
        above = found.values > (np.inf if limit is None else limit)
        return cls(
            times,
            values + np.nan_to_num(shift),
            report,
            corrected=~np.isnan(shift),
            maintenance=maintenance,
            limit=limit,
            confidence=trend.confidence,
            unit=unit,
            power_unit=power_unit,
            above_limit=pd.Series(found.values[above], found.times[above]),
        ).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 10.0, 4.4

    def _draw(self, ax: Axes) -> list[Axes]:
        time = TimeAxis(self.times, len(self.times))
        time.format(ax.xaxis)
        label_axes(ax, y=with_unit("Level", self.unit))
        if np.isfinite(self.vibration).any():
            above = [] if self.above_limit is None else self.above_limit
            fold_spikes(ax, np.r_[self.vibration, above], *self._usual_range())
        handles: list[Any] = []
        for rows, style in (
            (
                self.corrected,
                {"color": BLUE, "alpha": 0.6, "label": self._name_readings()},
            ),
            (~self.corrected, {"color": GREY, "marker": "x", "markeredgewidth": 0.5}),
        ):
            if rows.any():
                size = 2 if rows.sum() > 2000 else 3.5
                style = {"label": "Steady, as measured", "markersize": size, **style}
                handles.append(
                    draw_points(ax, time.x[rows], self.vibration[rows], **style)
                )
        fitted = self.report.dropna(subset="slope_per_day")
        drawn = [self._draw_era(ax, time, era) for _, era in fitted.iterrows()]
        handles += drawn[0] if drawn else []
        handles += [
            ax.axvline(x, color=PURPLE, linestyle="--", linewidth=1.2, label="Step")
            for x in time.place(self._step_dates())
        ][:1]
        if self.above_limit is not None and len(self.above_limit):
            x, y = time.place(self.above_limit.index), self.above_limit.to_numpy()
            label = "Above the limit,\nas measured"
            handles.append(
                draw_points(ax, x, y, color=RED, markersize=3.5, label=label)
            )
        handles += [
            ax.axvline(
                x, color=BLACK, linestyle=":", linewidth=1.2, label="Maintenance"
            )
            for x in time.place(self.maintenance)
        ][:1]
        if not len(time.order):
            ax.set_yticks([])
        elif self.limit is not None:
            label = f"Limit, {amount(self.limit, self.unit)}"
            handles.append(ax.axhline(self.limit, color=RED, ls="--", label=label))
            handles += self._draw_limit_date(ax, time, self.limit)
        note_if_empty(ax, self.vibration, "No usable steady readings")

        add_title(ax, self._verdict())
        add_legend(ax, handles)
        return [ax]

    def _usual_range(self) -> tuple[float, float]:
        """Return the levels that must stay on a linear scale."""
        low, high = np.nanquantile(self.vibration, [0.002, 0.995], method="nearest")
        known = self.report.reindex(columns=["level", "recent_level"]).to_numpy(float)
        kept = [low, high, *known.ravel(), np.nan if self.limit is None else self.limit]
        return float(np.nanmin(kept)), float(np.nanmax(kept))

    def _step_dates(self) -> pd.Index:
        dates = self.report["step_date"].dropna() if "step_date" in self.report else []
        return as_times(dates, None) if len(dates) else self.times[:0]

    def _draw_era(self, ax: Axes, time: TimeAxis, era: pd.Series) -> list[Any]:
        start, end = time.place([era["start"], era["end"]])
        x = np.array([start, (start + end) / 2, end])
        days = (x - x[1]) / time.second / DAY
        middle = era["level"] - era["slope_per_day"] * days[-1]
        low, best, high = (
            middle + era[slope] * days
            for slope in ("slope_low", "slope_per_day", "slope_high")
        )
        label = f"{100 * self.confidence:g} % interval of its slope"
        return [
            *ax.plot(x, best, color=BLACK, linewidth=1.5, zorder=4, label="Trend"),
            ax.fill_between(
                x, low, high, color=ORANGE, alpha=0.25, lw=0, zorder=1, label=label
            ),
        ]

    def _draw_limit_date(self, ax: Axes, time: TimeAxis, limit: float) -> list[Any]:
        from matplotlib.lines import Line2D

        era = self.report.iloc[-1]
        if pd.isna(era["limit_date"]):
            return []
        names = ("end", "limit_date", "limit_earliest", "limit_latest")
        end, date, earliest, latest = time.place([era[name] for name in names])
        until = "later" if np.isnan(latest) else time.write(latest)
        label = f"Limit due {time.write(date)}\n({time.write(earliest)} to {until})"
        horizon = end + _HORIZON * (end - np.nanmin(time.place(self.report["start"])))
        if date > horizon:
            return [Line2D([], [], linestyle="none", label=label)]
        ax.plot([end, date], [era["level"], limit], color=BLACK, ls="-.", linewidth=1)
        # An interval that runs past the horizon ends in an arrowhead.
        last, head = (latest, "|") if latest <= horizon else (horizon, ">")
        ax.plot(
            [earliest, last],
            [limit] * 2,
            color=RED,
            lw=3,
            marker="|",
            ms=10,
            markevery=[0],
        )
        ax.plot(last, limit, color=RED, marker=head, markersize=10)
        return [*ax.plot(date, limit, "D", color=BLACK, markersize=5, label=label)]

    def _name_readings(self) -> str:
        powers = dict.fromkeys(amount(power) for power in self.report["power"].dropna())
        if not powers:
            return "Steady, load ignored"
        if len(powers) > 3:
            return "Steady, corrected to\neach era's load"
        loads = f"{', then '.join(powers)} {self.power_unit or ''}".strip()
        return f"Steady, corrected to a\nload of {loads}"

    def _verdict(self) -> str:
        era = self.report.iloc[-1]
        since = " since maintenance" if len(self.report) > 1 else ""
        verdict = f"{shorten([era['tag']], 56)[0]}{since}: {era['verdict']}"
        if pd.isna(era["slope_per_day"]):
            return verdict
        slopes = era[["slope_per_day", "slope_low", "slope_high"]]
        slope, low, high = (float(f"{value:.2g}") for value in slopes)
        return (
            f"{verdict}\nSlope {amount(slope, self.unit)} a day, "
            f"between {amount(low)} and {amount(high)}"
        )
