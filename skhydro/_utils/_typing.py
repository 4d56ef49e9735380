"""Type aliases shared by the package."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating]
ComplexArray: TypeAlias = NDArray[np.complexfloating]
IntArray: TypeAlias = NDArray[np.integer]
BoolArray: TypeAlias = NDArray[np.bool_]

Band: TypeAlias = tuple[float, float]
Bands: TypeAlias = Sequence[Band] | Mapping[str, Band] | str | None
Window: TypeAlias = str | tuple[str, float]
RandomState: TypeAlias = int | np.random.RandomState | np.random.Generator | None
StrPath: TypeAlias = str | os.PathLike[str]
