"""What any fitted pipeline says about blocks, as named columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import is_classifier
from sklearn.pipeline import make_pipeline

from skhydro._utils._typing import FloatArray


def compute_columns(steps: list[Any], blocks: FloatArray) -> dict[str, NDArray[Any]]:
    """Return the last step's prediction and its transform, whichever it has."""
    features = blocks
    for step in steps[:-1]:
        features = step.transform(features)
    last, columns = steps[-1], {}
    if hasattr(last, "predict"):
        name = "label" if is_classifier(last) else "prediction"
        values = np.asarray(last.predict(features)).reshape(len(blocks), -1).T
        for i, column in enumerate(values):
            columns[name if len(values) == 1 else f"{name}{i}"] = column
    if hasattr(last, "transform"):
        output = last.transform(features)
        if hasattr(output, "columns"):
            columns |= {str(name): np.asarray(output[name]) for name in output.columns}
        else:
            values = np.asarray(output).reshape(len(blocks), -1).T
            columns |= dict(zip(_names(steps, len(values)), values, strict=True))
    # Objects could be stored only as a pickle.
    return {
        name: column.astype(str) if column.dtype == object else column
        for name, column in columns.items()
    }


def _names(steps: list[Any], n_columns: int) -> list[str]:
    if all(hasattr(step, "get_feature_names_out") for step in steps):
        return [str(name) for name in make_pipeline(*steps).get_feature_names_out()]
    if hasattr(steps[-1], "get_feature_names_out"):
        return [str(name) for name in steps[-1].get_feature_names_out()]
    return [f"x{i}" for i in range(n_columns)]
