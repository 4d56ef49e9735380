import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure


@pytest.fixture
def make_ax():
    def make(figsize=(9, 5), layout="constrained"):
        figure = Figure(figsize, dpi=100, layout=layout)
        FigureCanvasAgg(figure)
        return figure.subplots()

    return make


@pytest.fixture
def ax(make_ax):
    return make_ax()


@pytest.fixture
def line():
    """Return the points of the first line whose label starts so."""

    def find(ax, label):
        found = next(each for each in ax.lines if each.get_label().startswith(label))
        return np.asarray(found.get_xydata()).T

    return find


@pytest.fixture
def legend():
    return lambda ax: [text.get_text() for text in ax.get_legend().get_texts()]
