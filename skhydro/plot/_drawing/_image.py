"""A Display as an image for a web page."""

import io
import warnings
from collections.abc import Callable
from typing import Any

from skhydro._utils._optional import import_extra
from skhydro.plot._drawing._fonts import add_fallback_fonts

_DOTS_PER_INCH = 110


def draw_image(draw: Callable[..., Any], *args: Any, **options: Any) -> bytes:
    """Return what a method of a Display draws from these arguments, as a PNG.

    If no installed font has some letter of a name, the image is an SVG instead. Its
    text stays text, so the reader's browser draws the name with a font of its own.
    """
    figures = import_extra("matplotlib.figure", "reports", "A report")
    from matplotlib import rc_context

    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        # Only a Display that holds its data knows what size suits it.
        display = draw(
            *args, **options, ax=figures.Figure(layout="constrained").subplots()
        )
        figure = figures.Figure(display.figsize, layout="constrained")
        display.plot(figure.subplots())
        kind = "svg" if add_fallback_fonts(figure) else "png"
        with rc_context({"svg.fonttype": "none"}):
            figure.savefig(image, format=kind, dpi=_DOTS_PER_INCH)
    return image.getvalue()
