"""Draw the pictures that the manual's pages show, from the gallery and the tutorials.

Usage: python docs/examples/draw_images.py [NAME ...]
"""

import argparse
import contextlib
import re
import runpy
import tempfile
import warnings

import matplotlib.pyplot as plt
from _pictures import IMAGES, save_small

DOCS = IMAGES.parent


def run(name):
    """Run a script of the gallery, or the snippets of a tutorial."""
    if name.startswith("tutorial"):
        page = (DOCS / f"{name}.md").read_text("utf-8")
        exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    else:
        runpy.run_path(DOCS / "gallery" / f"plot_{name}.py")


def main():
    """Write the pictures that are named, or else all that some page shows."""
    pages = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    sources = [*DOCS.glob("gallery/plot_*.py"), *DOCS.glob("tutorial*.md")]
    names = [source.stem.removeprefix("plot_") for source in sources]
    parser = argparse.ArgumentParser(description=__doc__)
    shown = [name for name in names if f"images/{name}.png" in pages]
    parser.add_argument("names", nargs="*", default=shown)
    plt.switch_backend("agg")
    warnings.filterwarnings("ignore", ".*non-interactive")
    for name in parser.parse_args().names:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run(name)
        save_small(plt.gcf(), IMAGES / f"{name}.png")
        plt.close("all")


if __name__ == "__main__":
    main()
