"""What the two pictures of a run-up share."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._typing import ComplexArray, FloatArray
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._inputs import as_floats, as_names
from skhydro.plot._drawing._style import series_style, shorten
from skhydro.shaft._critical_speeds import find_critical_speeds, read_vectors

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
