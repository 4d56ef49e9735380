"""What all Displays share: the figure, its panels, and room for what stands outside."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

from skhydro._utils._optional import import_extra
from skhydro.plot._drawing._fonts import add_fallback_fonts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Inches that a figure without a layout engine leaves for tick labels and an axis label.
_MARGIN = 0.55


class Display:
    """A picture that holds its data, and draws it on request."""

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 9.0, 4.0

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the picture.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; a picture of several panels divides it. None opens a pyplot
            figure of size `figsize`.

        Returns
        -------
        self : object
            With `ax_`, the axes drawn in; `axes_`, the list of panels; and `figure_`.
        """
        if ax is None:
            pyplot = import_extra("matplotlib.pyplot", "plot", "Plotting")
            ax = pyplot.figure(figsize=self.figsize, layout="constrained").subplots()
        elif not hasattr(ax, "get_subplotspec"):
            raise TypeError(
                f"ax must be one matplotlib Axes, got {type(ax).__name__}. A picture "
                "of several panels divides it."
            )
        self.ax_, self.figure_ = ax, ax.figure
        self.axes_ = self._draw(ax)
        for panel in self.axes_:
            _finish(panel)
            add_fallback_fonts(panel)
        _make_room(ax, self.axes_)
        return self

    def _draw(self, ax: Axes) -> list[Axes]:
        """Draw, and return the panels."""
        raise NotImplementedError


def split(ax: Axes, sizes: Sequence[float], *, across: bool = False) -> list[Axes]:
    """Divide an axes into rows that share x, or `across` into columns that share y."""
    if len(sizes) == 1:
        return [ax]
    figure, spec, n = ax.figure, ax.get_subplotspec(), len(sizes)
    shape = (1, n) if across else (n, 1)
    options: dict[str, Any] = {"width_ratios" if across else "height_ratios": sizes}
    if spec is None:
        grid = figure.add_gridspec(*shape, left=0, right=1, bottom=0, top=1, **options)
        panels = [ax.inset_axes(cell.get_position(figure).bounds) for cell in grid]  # type: ignore[attr-defined]
    else:
        if not _has_layout(ax):
            options |= {"hspace": 0.35, "wspace": 0.12}
        cells = spec.subgridspec(*shape, **options)
        panels = [figure.add_subplot(cells[i]) for i in range(n)]
    ax.set_axis_off()
    for panel in panels[1:]:
        (panel.sharey if across else panel.sharex)(panels[0])
    hidden: dict[str, Any] = {"labelleft" if across else "labelbottom": False}
    for panel in panels[1:] if across else panels[:-1]:
        panel.tick_params(which="both", **hidden)
    return panels


def size_in_inches(ax: Axes) -> tuple[float, float]:
    """Return the width and height of an axes, before any layout."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def _has_layout(ax: Axes) -> bool:
    return ax.figure.figure.get_layout_engine() is not None


def _finish(ax: Axes) -> None:
    """Give a panel the common look, and keep its words from being read as TeX."""
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    for each in (ax, *ax.child_axes):
        for text in (each.title, each.xaxis.label, each.yaxis.label, *each.texts):
            text.set(parse_math=False, usetex=False)


def _make_room(ax: Axes, panels: list[Axes]) -> None:
    """Shrink the panels to hold legends and long names, if no layout engine will."""
    if _has_layout(ax) or ax.get_subplotspec() is None:
        return
    to_figure = ax.figure.transSubfigure.inverted()
    frame = ax.get_position(original=True)
    boxes = [panel.get_tightbbox() for panel in panels]
    drawn = frame.union([box.transformed(to_figure) for box in boxes if box])
    margin = _MARGIN * ax.figure.dpi / ax.figure.bbox.width
    left = max(0, frame.x0 - drawn.x0 - margin)
    right = max(0, drawn.x1 - frame.x1 - margin / 2)
    # Dates take two lines, which the usual margin at the foot does not hold.
    foot = max(0, 0.01 - drawn.y0)
    shrink = max(0.25, 1 - (left + right) / frame.width)
    flatten = max(0.25, 1 - foot / frame.height)
    for panel in panels:
        x, y, width, height = panel.get_position(original=True).bounds
        x = frame.x0 + left + (x - frame.x0) * shrink
        y = frame.y0 + foot + (y - frame.y0) * flatten
        panel.set_position((x, y, width * shrink, height * flatten))
        # A later call of tight_layout should still move it.
        panel.set_in_layout(True)
