"""Read a block table: a frame with a row per block, and a waveform in each cell."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def is_block_table(X: Any) -> bool:
    """Return whether `X` is a frame whose cells are waveforms."""
    return (
        isinstance(X, pd.DataFrame)
        and not X.empty
        and any(isinstance(cell, np.ndarray) for cell in X.iloc[0])
    )


class TableBlocks:
    """A block table, indexed like an array of (n_blocks, n_channels, n_times).

    Only the rows asked for are copied, so the cells may be larger than memory.
    """

    ndim = 3

    def __init__(self, table: pd.DataFrame) -> None:
        self._cells = table.to_numpy(dtype=object)
        lengths = {str(name): _block_length(name, c) for name, c in table.items()}
        if len(set(lengths.values())) > 1:
            raise ValueError(
                f"The sensors' blocks differ in length: {lengths}. Give each sampling "
                "rate its own transformer in a ColumnTransformer, as "
                "make_survey_pipeline does when fs is a dict."
            )
        self.shape = (*table.shape, next(iter(lengths.values())))
        self.dtype = np.result_type(*{cell.dtype for cell in self._cells.flat})

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> NDArray[Any]:
        return np.array(self._cells[key].tolist(), dtype=self.dtype)


def check_table_rate(table: pd.DataFrame, fs: float | None) -> None:
    """Raise if a sensor was cut into blocks at another sampling rate than `fs`."""
    for sensor, rate in table.attrs.get("fs", {}).items():
        if fs is not None and sensor in table and not np.isclose(rate, fs, rtol=1e-6):
            raise ValueError(
                f"The sensor {sensor!r} was sampled at {rate:g} Hz, but fs={fs:g}. Set "
                "fs to the sensor's own rate."
            )


def _block_length(name: Any, cells: pd.Series) -> int:
    if not all(
        isinstance(cell, np.ndarray)
        and cell.ndim == 1
        and cell.dtype.kind in "biuf"
        and not np.ma.is_masked(cell)
        for cell in cells
    ):
        raise ValueError(
            f"The column {name!r} does not hold a waveform in every row. Leave out "
            "other columns, and the rows in which a sensor is missing."
        )
    lengths = sorted({len(cell) for cell in cells})
    if len(lengths) > 1 or not lengths[0]:
        raise ValueError(
            f"The blocks of {name!r} have {lengths} samples. Cut all of a sensor's "
            "recordings at one rate and one duration."
        )
    return lengths[0]
