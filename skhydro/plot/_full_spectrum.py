"""An orbit's spectrum, with forward whirl on the right and backward on the left."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import amount
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._inputs import as_vector
from skhydro.plot._drawing._orbit_table import describe_orbits
from skhydro.plot._drawing._style import (
    BLUE,
    GREY,
    add_legend,
    add_title,
    label_axes,
    note_if_empty,
    with_unit,
)
from skhydro.plot._drawing._thinning import draw_line
from skhydro.shaft import full_spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The picture reaches the last line of this share of the largest, and at least to 3×.
_VISIBLE, _LEAST_ORDER = 0.05, 3


class FullSpectrumDisplay(Display):
    """The radius of the circle that the shaft describes at each frequency.

    Positive frequencies whirl with the rotation, and negative ones against it. Equal
    heights on both sides make a straight line, and one side alone makes a circle.

    Parameters
    ----------
    frequencies, radius : array-like of shape (n_frequencies,)
        The index, in Hz, and the values of :func:`~skhydro.shaft.full_spectrum`.
        Without negative frequencies, they are drawn as the amplitudes of one probe.
    rpm : float, default=None
        The speed in r/min. If it is given, the axis is in orders.
    baseline : array-like of shape (n_frequencies,), default=None
        The radii of a healthy orbit, to draw behind.
    unit : str, default=None
        The probes' unit.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro import OrbitEllipseFitter, make_orbits
    >>> from skhydro.plot import FullSpectrumDisplay
    >>> blocks = make_orbits(n_blocks=1, ellipses={1: (5, -3, 0)}, noise=0).blocks
    >>> fitter, ax = OrbitEllipseFitter(2560, 500).fit(blocks), Figure().subplots()
    >>> FullSpectrumDisplay.from_estimator(fitter, blocks, ax=ax).ax_.get_title("left")
    'The largest circle whirls backward at 1×, with a radius of 4'
    """

    def __init__(
        self,
        frequencies: ArrayLike,
        radius: ArrayLike,
        *,
        rpm: float | None = None,
        baseline: ArrayLike | None = None,
        unit: str | None = None,
    ) -> None:
        self.frequencies = as_vector(frequencies, "frequencies")
        n = len(self.frequencies)
        self.radius = as_vector(radius, "radius", n)
        self.baseline = None if baseline is None else as_vector(baseline, "baseline", n)
        if rpm is not None and not 0 < rpm < np.inf:
            raise ValueError(f"rpm must be a speed above 0, got {rpm!r}.")
        self.rpm = rpm
        self.unit = unit

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, unit: str | None = None, ax: Axes | None = None
    ) -> Self:
        """Draw the spectrum of some blocks at one speed, as the RMS over them.

        Parameters
        ----------
        estimator, X
            As for :meth:`OrbitDisplay.from_estimator`. The fitter needs its `fs`.
        unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : FullSpectrumDisplay
            The picture, drawn.
        """
        fitter, blocks, table = describe_orbits(estimator, X, slice(None))
        if fitter.fs is None:
            raise ValueError("A spectrum in Hz needs the sampling rate. Set fs.")
        radius = full_spectrum(
            blocks,
            fitter.fs,
            probes=fitter.probes_,
            probe_angles=fitter.probe_angles,
            rotation=fitter.rotation,
        )
        speeds = table["rpm"].dropna()
        rpm = speeds.median() if len(speeds) else None
        return cls(radius.index, radius, rpm=rpm, unit=unit).plot(ax)

    def _draw(self, ax: Axes) -> list[Axes]:
        x = self.frequencies / (self.rpm / 60 if self.rpm else 1)
        heights = np.nan_to_num(self.radius)
        reach = np.abs(x[heights >= _VISIBLE * heights.max(initial=0)]).max(initial=0)
        reach = 1.15 * max(reach, _LEAST_ORDER if self.rpm else 0)
        rows = np.flatnonzero(np.abs(x) <= reach)
        rows = rows[np.argsort(x[rows])]
        handles = [
            draw_line(ax, x[rows], self.radius[rows], color=BLUE, label="Measured")
        ]
        if self.baseline is not None:
            style: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1}
            handles.append(
                draw_line(ax, x[rows], self.baseline[rows], label="Healthy", **style)
            )
            add_legend(ax, handles)
        note_if_empty(ax, self.radius[rows])
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.set_ylim(bottom=0)
        self._label(ax, x[rows], heights[rows])
        return [ax]

    def _label(self, ax: Axes, x: FloatArray, heights: FloatArray) -> None:
        quantity = "Order" if self.rpm else "Frequency (Hz)"
        if not (self.frequencies < 0).any():
            label_axes(ax, quantity, with_unit("Zero to peak", self.unit))
            return
        quantity = f"← backward      {quantity}      forward →"
        label_axes(ax, quantity, with_unit("Radius", self.unit))
        if heights.any():
            top = x[heights.argmax()]
            place = f"{abs(top):.2g}×" if self.rpm else amount(abs(top), "Hz")
            add_title(
                ax,
                f"The largest circle whirls {'forward' if top > 0 else 'backward'} at "
                f"{place}, with a radius of {amount(float(heights.max()), self.unit)}",
            )
