"""Each tag against the band that is normal for how the unit was running."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._events import no_events
from skhydro._utils._runs import run_edges
from skhydro._utils._steps import reach_step
from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import nearest
from skhydro.health import Assessment, NormalBehaviourModel
from skhydro.health._user_limits import read_limits
from skhydro.plot._drawing._display import Display, split
from skhydro.plot._drawing._inputs import as_vector
from skhydro.plot._drawing._style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    LIGHT,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    add_legend,
    add_title,
    label_axes,
    note_if_empty,
    shorten,
    with_unit,
)
from skhydro.plot._drawing._thinning import draw_line, find_gaps, to_cells
from skhydro.plot._drawing._time_axis import TimeAxis, as_times, index_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VIEWS = {
    "readings": ("readings",),
    "deviations": ("deviations",),
    "both": ("readings", "deviations"),
}
_COLUMNS = ["reading", "expected", "lower", "upper"]
_SHADES = {
    "Alarm": (("high", "low", "limit"), RED),
    "Sensor in doubt": (("sensor", "no data"), PURPLE),
}
# About as many as a picture has pixels across.
_BAND_STEPS = 1000


class NormalBehaviourDisplay(Display):
    """Each tag over time, against the band that is normal for how the unit was running.

    Readings that were not judged are grey. Alarms are shaded red, and a triangle at the
    top marks each spike. The axes fit the bulk of the judged readings and the alarms.

    Parameters
    ----------
    bands : dict of str to DataFrame
        For each tag, the columns ``reading``, ``expected``, ``lower`` and ``upper``, on
        an index of times, as :meth:`skhydro.health.Assessment.band` returns them.
    view : {"both", "readings", "deviations"}, default="both"
        Which panels each tag gets. The deviation is the reading less the expected
        value; it shows a band that is too narrow to be seen beside the readings.
    events : DataFrame, default=None
        The events to mark.
    power : array-like of shape (n_rows,), default=None
        The power, for a panel at the top.
    units : dict of str to str, default=None
        The unit of each tag.
    power_unit : str, default=None
        The unit of the power.
    limit : float or dict, default=None
        Your own limits, as :class:`~skhydro.health.NormalBehaviourModel` takes them.
    healthy : list of pairs of times, default=()
        The stretches that the model was trained on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro.datasets import make_health_history
    >>> from skhydro.health import NormalBehaviourModel
    >>> from skhydro.plot import NormalBehaviourDisplay
    >>> history = make_health_history(days=30, random_state=0).history
    >>> model = NormalBehaviourModel(power="power").fit(history[:"2024-03-20"])
    >>> display = NormalBehaviourDisplay.from_estimator(
    ...     model, history, tags=["oil"], ax=Figure().subplots()
    ... )
    >>> display.axes_[1].get_ylabel()
    'Reading (°C)'
    """

    def __init__(
        self,
        bands: Mapping[str, pd.DataFrame],
        *,
        view: str = "both",
        events: pd.DataFrame | None = None,
        power: ArrayLike | None = None,
        units: Mapping[str, str | None] | None = None,
        power_unit: str | None = None,
        limit: Any = None,
        healthy: Sequence[tuple[Any, Any]] = (),
    ) -> None:
        if view not in _VIEWS:
            raise ValueError(f"view= must be one of {tuple(_VIEWS)}, not {view!r}.")
        if not bands or any(set(_COLUMNS) - set(band) for band in bands.values()):
            raise ValueError(f"bands= needs a table with {_COLUMNS} for each tag.")
        self.bands, self.view = dict(bands), view
        self.events = no_events() if events is None else events
        self.power = None if power is None else as_vector(power, "power")
        self.units, self.power_unit = dict(units or {}), power_unit
        if isinstance(limit, Mapping):
            limit = {tag: level for tag, level in limit.items() if tag in bands}
        self.limits = read_limits(limit, [str(tag) for tag in bands])
        self.healthy = healthy

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        *,
        tags: str | Sequence[str] | None = None,
        view: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Judge a history, and draw it.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.health.NormalBehaviourModel`, or a pipeline that
            holds one.
        X : DataFrame or array-like of shape (n_rows, n_columns)
            The history. The units are taken from ``X.attrs["units"]``.
        tags : str or list of str, default=None
            The tags to draw. The default is all.
        view : {"both", "readings", "deviations"}, default=None
            The default is both for up to three tags, and else the deviations.
        ax : matplotlib Axes, default=None
            Where to draw. None opens a figure.

        Returns
        -------
        display : NormalBehaviourDisplay
        """
        model, history = reach_step(estimator, X, NormalBehaviourModel)
        assessment = model.assess(history)
        units = getattr(history, "attrs", {}).get("units", {})
        names = [tags] if isinstance(tags, str) else tags or model.tags_
        return cls.from_assessment(
            assessment,
            tags=names,
            view=view or ("both" if len(names) <= 3 else "deviations"),
            units=units,
            power_unit=units.get(model.power_),
            limit=model.limit,
            ax=ax,
        )

    @classmethod
    def from_assessment(
        cls,
        assessment: Assessment,
        *,
        tags: Sequence[str] | None = None,
        ax: Axes | None = None,
        **options: Any,
    ) -> Self:
        """Draw a history that has been judged already.

        Parameters
        ----------
        assessment : Assessment
            The result of :meth:`~skhydro.health.NormalBehaviourModel.assess`.
        tags : list of str, default=None
            The tags to draw. The default is all.
        ax : matplotlib Axes, default=None
            Where to draw. None opens a figure.
        **options
            The other parameters of this class.

        Returns
        -------
        display : NormalBehaviourDisplay
        """
        known = list(assessment.readings)
        if unknown := [tag for tag in tags or () if tag not in known]:
            raise ValueError(
                f"tags= names {unknown[0]!r}, which the model does not judge. "
                f"{nearest(unknown[0], known)}"
            )
        bands = {tag: assessment.band(tag) for tag in tags or known}
        found = {"events": assessment.events, "power": assessment.operation["power"]}
        return cls(bands, **found | options).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 9.5, 1.2 + 1.55 * sum(self._heights())

    def _heights(self) -> list[float]:
        n_panels = len(self.bands) * len(_VIEWS[self.view])
        return [0.5] * (self.power is not None) + [1.0] * n_panels

    def _draw(self, ax: Axes) -> list[Axes]:
        panels = split(ax, self._heights())
        first = next(iter(self.bands.values()))
        is_timed = index_times(first) is not None or first.index.dtype.kind == "f"
        times = as_times(first.index, None) if is_timed else None
        axis = TimeAxis(times, len(first), "Row")
        axis.format(panels[-1].xaxis)
        x, free = axis.x[axis.order], list(panels)
        handles: dict[str, Any] = {}
        if self.power is not None:
            draw_line(free[0], x, self.power[axis.order], color=GREY, linewidth=0.7)
            label_axes(free.pop(0), y=with_unit("Power", self.power_unit))
        for first_time, last_time in self.healthy:
            handles["Taken as healthy"] = panels[0].axvspan(
                *axis.place([first_time, last_time]), color=SKY, alpha=0.2, lw=0
            )

        titles = shorten(self.bands, 70)
        for number, (tag, band) in enumerate(self.bands.items()):
            values = band[_COLUMNS].to_numpy(np.float64)[axis.order].T
            values[~np.isfinite(values)] = np.nan
            events = self.events[self.events["source"] == tag]
            add_title(free[0], titles[number])
            for view in _VIEWS[self.view]:
                panel, is_reading = free.pop(0), view == "readings"
                shown = values if is_reading else values - values[1]
                limits = self.limits[number] if is_reading else np.empty(0)
                handles |= _draw_tag(panel, x, shown, limits)
                handles |= _mark_events(panel, axis, events)
                _fit_axis(panel, shown, limits)
                quantity = "Reading" if is_reading else "Deviation"
                label_axes(panel, y=with_unit(quantity, self.units.get(tag)))
                note_if_empty(
                    panel, shown[0], "No data" if is_reading else "Not judged"
                )
        for label, handle in handles.items():
            handle.set_label(label)
        # Beside a low panel, a tall legend would push the others apart.
        add_legend(panels[self.power is not None], list(handles.values()))
        return panels


def _draw_tag(
    ax: Axes, x: FloatArray, values: FloatArray, limits: FloatArray
) -> dict[str, Any]:
    """Draw the readings, their band and the user's limits. Return the legend's keys."""
    readings, expected, lower, upper = values
    is_judged, gaps = ~np.isnan(expected), find_gaps(x)
    handles: dict[str, Any] = {}
    for label, is_shown, colour in (
        ("Not judged", ~is_judged, LIGHT),
        ("Reading", is_judged, BLUE),
    ):
        if (is_shown & ~np.isnan(readings)).any():
            y = np.where(is_shown, readings, np.nan)
            handles[label] = draw_line(ax, x, y, gaps, color=colour, linewidth=0.7)
    if is_judged.any():
        handles["Normal band"] = ax.fill_between(
            *_outline_band(x, lower, upper, gaps), color=GREEN, alpha=0.3, linewidth=0
        )
    for level in limits[np.isfinite(limits)]:
        handles["Your limit"] = ax.axhline(level, color=BLACK, ls="--", linewidth=1)
    return handles


def _outline_band(
    x: FloatArray, lower: FloatArray, upper: FloatArray, gaps: Any
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the band in no more steps than can be seen, with NaN across long gaps."""
    cells = to_cells(x, _BAND_STEPS)
    firsts = run_edges(cells)[:-1]
    outline = (
        x[firsts],
        np.fmin.reduceat(lower, firsts),
        np.fmax.reduceat(upper, firsts),
    )
    breaks = np.flatnonzero(gaps[firsts] & (np.diff(cells[firsts], prepend=0) > 3))
    x, lower, upper = (np.insert(part, breaks, np.nan) for part in outline)
    return x, lower, upper


def _mark_events(ax: Axes, axis: TimeAxis, events: pd.DataFrame) -> dict[str, Any]:
    """Shade the episodes, and mark the spikes. Return the legend's keys."""
    handles: dict[str, Any] = {}
    if not len(events) or not len(axis.order):
        return handles
    starts, ends = axis.place(events["start"]), axis.place(events["end"])
    lengths = np.where(np.isnan(ends), np.nanmax(axis.x), ends) - starts
    frame: dict[str, Any] = {"transform": ax.get_xaxis_transform()}
    for label, (kinds, colour) in _SHADES.items():
        if (is_kind := events["kind"].isin(kinds).to_numpy()).any():
            # The edge keeps an episode visible when it is narrower than a pixel.
            spans = list(zip(starts[is_kind], lengths[is_kind], strict=True))
            handles[label] = ax.broken_barh(
                spans, (0, 1), color=colour, alpha=0.2, linewidth=1, **frame
            )
    if len(spikes := starts[(events["kind"] == "spike").to_numpy()]):
        (handles["Spike"],) = ax.plot(
            spikes, np.full(len(spikes), 0.95), "^", color=ORANGE, **frame
        )
    return handles


def _fit_axis(ax: Axes, values: FloatArray, limits: FloatArray) -> None:
    """Fit the y axis to the judged readings, which standstill would flatten."""
    judged = values[:, ~np.isnan(values[0] + values[1])]
    if not judged.size:
        return
    low, high = np.quantile(judged[[0, 2, 3]], [0.002, 0.998])
    # Single readings stay in view unless they would take more than half of the height.
    reach = high - low
    everything = np.r_[judged[0].min(), judged[0].max(), limits[np.isfinite(limits)]]
    low = min(low, max(everything.min(), low - reach))
    high = max(high, min(everything.max(), high + reach))
    if high > low:
        ax.set_ylim(low - 0.05 * (high - low), high + 0.12 * (high - low))
