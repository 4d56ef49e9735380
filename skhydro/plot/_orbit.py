"""One block's orbit, with its fitted ellipses and their direction."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhydro._utils._wording import amount
from skhydro.plot._drawing._display import Display
from skhydro.plot._drawing._inputs import as_vector
from skhydro.plot._drawing._orbit_table import describe_orbits
from skhydro.plot._drawing._style import (
    BLACK,
    LIGHT,
    add_legend,
    add_title,
    label_axes,
    note_if_empty,
    series_style,
    shorten,
    with_unit,
)
from skhydro.plot._drawing._thinning import draw_points
from skhydro.shaft._ellipse import probe_matrix
from skhydro.shaft._orbit_fit._orders import check_orders

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ELLIPSE = ("major", "minor", "inclination", "whirl")
_WHIRLS = {1: "forward whirl", -1: "backward whirl", 0: "no clear direction"}
_ROTATIONS = {"ccw": "counter-clockwise ↺", "cw": "clockwise ↻"}
_LONGEST_TRACE = 20_000


class OrbitDisplay(Display):
    """The shaft's path about its centreline, with an ellipse for each order.

    The view is the one in which the probes' angles are given. Arrows show the way
    that the shaft travels round each ellipse.

    Parameters
    ----------
    x, y : array-like of shape (n_times,)
        The shaft's position, less the centreline.
    ellipses : dict of name to (major, minor, inclination, whirl), default=None
        As :class:`~skhydro.OrbitEllipseFitter` gives them: semi-axes, degrees
        counter-clockwise from x, and +1 with the rotation, -1 against it, or 0.
    rotation : {"ccw", "cw"}, default="ccw"
        The way that the shaft turns in this view.
    mark : (x, y), default=None
        Where the 1× orbit is at the keyphasor's pulse.
    unit : str, default=None
        The probes' unit.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro import OrbitEllipseFitter, make_orbits
    >>> from skhydro.plot import OrbitDisplay
    >>> blocks = make_orbits(n_blocks=1, ellipses={1: (5, 3, 15)}, noise=0).blocks
    >>> fitter = OrbitEllipseFitter(2560, 500).fit(blocks)
    >>> display = OrbitDisplay.from_estimator(fitter, blocks, ax=Figure().subplots())
    >>> display.ellipses["1×"].round(1).tolist()
    [5.0, 3.0, 15.0, 1.0]
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        ellipses: Mapping[str, ArrayLike] | None = None,
        rotation: str = "ccw",
        mark: Sequence[float] | None = None,
        unit: str | None = None,
    ) -> None:
        self.x = as_vector(x, "x")
        self.y = as_vector(y, "y", len(self.x))
        self.ellipses = {
            name: as_vector(values, f"The ellipse {name!r}", len(_ELLIPSE))
            for name, values in (ellipses or {}).items()
        }
        if rotation not in _ROTATIONS:
            raise ValueError(f"rotation must be 'ccw' or 'cw', got {rotation!r}.")
        self.rotation = rotation
        self.mark = None if mark is None else as_vector(mark, "mark", 2)
        self.unit = unit

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        block: int = -1,
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Fit the ellipses of one block, and draw them over its path less any runout.

        Parameters
        ----------
        estimator : estimator
            A fitted :class:`~skhydro.OrbitEllipseFitter`, or a pipeline that holds one.
        X : array-like of shape (n_blocks, n_channels, n_times)
            The estimator's input.
        block : int, default=-1
            Position of the block to draw.
        unit
            As for the class.
        ax : matplotlib Axes, default=None
            As for `plot`.

        Returns
        -------
        display : OrbitDisplay
            The picture, drawn.
        """
        if not isinstance(block, Integral) or not -len(X) <= block < len(X):
            raise ValueError(f"block={block!r}, but X has {len(X)} block(s).")
        rows = slice(block, block + 1 or None)
        fitter, blocks, table = describe_orbits(estimator, X, rows)
        found = table.iloc[0]
        ellipses = {
            order.name.replace("x", "×"): found[[f"{order.name}_{n}" for n in _ELLIPSE]]
            for order in check_orders(fitter.orders)
        }
        to_xy = probe_matrix(fitter.probe_angles, len(fitter.probes_))
        ((_, tracked),) = fitter._track(blocks, fitter.rpm, fitter._polarity)
        x, y = to_xy @ tracked.without(tracked.in_blocks(fitter._runout))[0]
        mark = None
        if fitter.keyphasor is not None and "1×" in ellipses:
            mark = to_xy @ [
                found[f"1x_{p}_amplitude"] * np.cos(np.radians(found[f"1x_{p}_phase"]))
                for p in "xy"[: len(fitter.probes_)]
            ]
        return cls(
            x, y, ellipses=ellipses, rotation=fitter.rotation, mark=mark, unit=unit
        ).plot(ax)

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 7.4, 4.8

    def _draw(self, ax: Axes) -> list[Axes]:
        style: dict[str, Any] = {"color": LIGHT, "label": "Measured"}
        if len(self.x) > _LONGEST_TRACE:
            handles = [draw_points(ax, self.x, self.y, markersize=2, **style)]
        else:
            handles = ax.plot(self.x, self.y, linewidth=0.4, **style)
        ellipses = zip(shorten(self.ellipses, 24), self.ellipses.values(), strict=True)
        drawn = [
            (name, values) for name, values in ellipses if np.isfinite(values).all()
        ]
        largest = max((values[0] for _, values in drawn), default=0)
        for number, (name, values) in enumerate(drawn):
            handles.append(self._draw_ellipse(ax, number, name, values, largest))
        if self.mark is not None and np.isfinite(self.mark).all():
            label = "1× at the keyphasor's pulse"
            handles += ax.plot(*self.mark, "o", color=BLACK, zorder=5, label=label)
        note_if_empty(ax, [*self.x[np.isfinite(self.y)][:1], *(v[0] for _, v in drawn)])
        ax.set_aspect("equal", adjustable="datalim")
        label_axes(ax, with_unit("x", self.unit), with_unit("y", self.unit))
        # Small values have long labels, and the legend leaves this axis little room.
        ax.locator_params(axis="x", nbins=4)
        add_title(ax, f"The shaft turns {_ROTATIONS[self.rotation]}")
        add_legend(ax, handles)
        return [ax]

    def _draw_ellipse(
        self, ax: Axes, number: int, name: str, values: Any, largest: float
    ) -> Any:
        major, minor, inclination, whirl = values
        sense = np.sign(whirl) * (1 if self.rotation == "ccw" else -1)
        angle = (sense or 1) * np.radians(np.arange(361))
        path = major * np.cos(angle) + 1j * minor * np.sin(angle)
        path *= np.exp(1j * np.radians(inclination))
        label = f"{name}, {_WHIRLS[np.sign(whirl)]}\n"
        label += f"semi-axes {amount(major)} and {amount(minor, self.unit)}"
        style = series_style(number)
        style.update(marker="", linewidth=1.8)
        (line,) = ax.plot(path.real, path.imag, label=label, **style)
        # On a small ellipse a large arrowhead would hide the curve that it follows.
        size = 20 if major > largest / 4 else 11
        arrow = {"arrowstyle": "-|>", "color": style["color"], "mutation_scale": size}
        for tail, head in (path[99:101], path[279:281]) if sense else ():
            ax.annotate(
                "",
                (head.real, head.imag),
                (tail.real, tail.imag),
                arrowprops=arrow | {"shrinkA": 0, "shrinkB": 0},
            )
        return line
