"""What the two pictures of a run-up share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from skhydro._utils._typing import ComplexArray, FloatArray
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._inputs import as_floats, as_names
from skhydro.plot._drawing._orbit_table import describe_orbits
from skhydro.plot._drawing._style import series_style, shorten
from skhydro.shaft._critical_speeds import find_critical_speeds, read_vectors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# No line is drawn across a jump of this share of the highest speed, as between runs.
_JUMP = 0.1


class RunUpCurves(Display):
    """The 1× vector of each probe at each speed."""

    def __init__(
        self,
        run_up: pd.DataFrame,
        *,
        critical_speeds: Sequence[float] | None = None,
        names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> None:
        self.rpm, self.vectors = read_vectors(run_up)
        if critical_speeds is None:
            critical_speeds = find_critical_speeds(run_up)
        self.critical_speeds = as_floats(critical_speeds, "critical_speeds").ravel()
        n_probes = self.vectors.shape[1]
        self.names = as_names(
            ["X", "Y"][:n_probes] if names is None else names, "names", n_probes
        )
        self.unit = unit

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        names: Sequence[str] | None = None,
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw a point for each block, which suits snapshots at a series of speeds.

        For one continuous start, :func:`~skhydro.shaft.measure_run_up` gives more.

        Parameters
        ----------
        estimator, X
            As for :meth:`OrbitDisplay.from_estimator`. The fitter needs its `fs`, a
            keyphasor with one pulse in a turn, and the order 1.
        names, unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : object
            The picture, drawn.
        """
        fitter, _, table = describe_orbits(estimator, X, slice(None))
        if fitter.keyphasor is None or fitter.pulses_per_revolution > 1:
            raise ValueError(
                "The phase of separate blocks needs a keyphasor with one pulse per "
                "revolution. With several, draw the table of measure_run_up."
            )
        return cls(table, names=names, unit=unit).plot(ax)

    def _curves(self) -> Iterator[tuple[ComplexArray, dict[str, Any]]]:
        """Yield each probe's vectors, and the style of its line."""
        for number, name in enumerate(shorten(self.names, 24)):
            style = series_style(number) | {"label": name, "markersize": 3}
            if len(self.rpm) > 40:
                style["marker"] = ""
            yield self.vectors[:, number], style

    def _broken(self, values: FloatArray) -> FloatArray:
        """Return a value for each row, with a NaN wherever the speed jumps."""
        jumps = np.abs(np.diff(self.rpm)) > _JUMP * np.nanmax(self.rpm, initial=0)
        return np.insert(values, np.flatnonzero(jumps) + 1, np.nan)
