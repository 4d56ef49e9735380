"""Pictures shared by the examples."""

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

IMAGES = Path(__file__).parents[1] / "images"


def new_figure(size):
    """Return a figure of a size in inches, without pyplot."""
    return FigureCanvasAgg(Figure(size, dpi=100, layout="constrained")).figure


def save_small(figure, path):
    """Write a PNG of few colours, which keeps it small."""
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.canvas.draw()
    image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
