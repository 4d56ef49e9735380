"""Results as the plain values that JSON can hold."""

import os
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd


def as_plain(value: Any) -> Any:
    """Return dicts, lists, text and numbers, with None for what is missing."""
    if isinstance(value, pd.DataFrame):
        return as_plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index):
        return [as_plain(item) for item in value]
    if pd.isna(value) or value in (np.inf, -np.inf):
        return None
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value
