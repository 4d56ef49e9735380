"""Write a report's files: all of them, or none."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from skhydro.io import save_model
from skhydro.io._storage._atomic import atomic_paths
from skhydro.io._storage._csv import csv_text
from skhydro.reports._page._html import render

PAGE = "report.html"


def write_files(
    folder: str | os.PathLike[str] | None,
    reports: Sequence[Any],
    tables: Mapping[str, pd.DataFrame],
    model_path: str | os.PathLike[str] | None = None,
    page: str | None = None,
) -> dict[str, str]:
    """Write the page, the tables and the model, and return their paths by name.

    Without a folder, only the model is written. A `page` replaces the usual one.
    """
    texts, paths = {}, {}
    if folder is not None:
        # With a byte-order mark, a spreadsheet reads the names as UTF-8.
        texts = {f"{name}.csv": "\ufeff" + csv_text(t) for name, t in tables.items()}
        texts[PAGE] = page or render(reports)
        paths = {name: Path(folder, name) for name in texts}
    if model_path is not None:
        if not reports[0].trained:
            reasons = [reports[0].finding, *reports[0].details]
            raise ValueError(" ".join(["There is no model to save.", *reasons]))
        paths["model"] = Path(model_path)
    taken = {path.resolve() for report in reports for path in report.inputs}
    for path in paths.values():
        if path.resolve() in taken:
            raise ValueError(
                f"{path} would be overwritten. Choose another name for it."
            )
        taken.add(path.resolve())

    if folder is not None:
        Path(folder).mkdir(parents=True, exist_ok=True)
    with atomic_paths(list(paths.values())) as files:
        drafts = dict(zip(paths, files, strict=True))
        for name, text in texts.items():
            drafts[name].write_bytes(text.encode("utf-8", "backslashreplace"))
        if model_path is not None:
            save_model(reports[0].trained, drafts["model"])
    return {name: str(path) for name, path in paths.items()}
