"""The named arrays of a file, with the settings and labels around them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skhydro._utils._wording import quote
from skhydro.io._common import _limits
from skhydro.io._common._names import (
    is_unit,
    words,
)
from skhydro.io._waveforms._channels import Block
from skhydro.io._waveforms._times import (
    TOP_ROWS,
)

Path: TypeAlias = tuple[str, ...]

UNIT_KEYS = ("unit", "units", "unit string", "ni unit description", "eu")
NAME_KEYS = ("channels", "channel names", "columns", "names", "labels")


@dataclass
class Variable:
    """A matrix of numbers or dates, with time down the rows.

    It `is_axis` if the file declares it to be the coordinate of other matrices.
    """

    path: Path
    length: int
    width: int
    dtype: np.dtype[Any]
    block: Block
    start: float | None = None
    is_axis: bool = False

    def top(self) -> NDArray[Any]:
        """Return the first rows, in the type in which they are stored."""
        return next(iter(self.block(list(range(self.width)))))[:TOP_ROWS]


@dataclass
class Tree:
    """A file's matrices; the scalars and strings at each path; and the rest."""

    separator: str = "/"
    variables: list[Variable] = field(default_factory=list)
    settings: dict[Path, dict[str, Any]] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)

    def skip(self, path: Path, what: str) -> None:
        """Record something that is not a waveform, for messages."""
        self.others.append(f"{quote(self.separator.join(path) or 'an array')} ({what})")

    def set(self, path: Path, settings: Mapping[str, Any]) -> None:
        """Record the attributes of a variable or a group."""
        self.settings.setdefault(path, {}).update(settings)

    def add(self, path: Path, array: Any, columns_first: bool = False) -> None:
        """File an array, or a dataset that slices as one does, under what it holds."""
        shape = [size for size in array.shape if size != 1]
        kind = array.dtype.kind
        if kind in "SUO" or not shape:
            if path and array.size <= _limits.MAX_COLUMNS:
                self.set(path[:-1], {path[-1]: array[()]})
            self.skip(path, "text" if kind in "SUO" else "a single value")
        elif kind not in "biufMm" or len(shape) > 2 or not array.size:
            self.skip(path, f"{array.dtype.name} of shape {array.shape}")
        else:
            _limits.check_columns(min(shape) if len(shape) == 2 else 1)
            _limits.check_columns(len(self.variables) + 1)
            sizes = np.array(array.shape)
            axis = (
                len(sizes) - 1 - sizes[::-1].argmax()
                if columns_first
                else sizes.argmax()
            )
            length = int(sizes[axis])
            width = int(array.size) // length
            block = partial(_read_slices, array, int(axis), width)
            self.variables.append(Variable(path, length, width, array.dtype, block))


def _read_slices(
    array: Any, axis: int, width: int, columns: list[int]
) -> Iterator[NDArray[Any]]:
    step = max(_limits.PIECE // width, 1)
    for start in range(0, array.shape[axis], step):
        piece = array[(slice(None),) * axis + (slice(start, start + step),)]
        rows = np.moveaxis(piece, axis, 0).reshape(-1, width)
        # Indexing by a list makes a copy, and one that is slow to copy again.
        yield rows if columns == list(range(width)) else rows[:, columns]


def scopes(tree: Tree, path: Path) -> Iterator[dict[str, Any]]:
    """Yield the settings of a variable, and then of each group around it."""
    for depth in range(len(path), -1, -1):
        yield tree.settings.get(path[:depth], {})


def labels(tree: Tree, variable: Variable, keys: Sequence[str]) -> list[str]:
    """Return a name or a unit for each column, from the variable or its group."""
    own, *outer = scopes(tree, variable.path)
    # Beside "Channel_1_Data", a struct "Channel_1_Header" may describe it.
    leaf = re.sub(r"(?i)data$", "Header", "".join(variable.path[-1:]))
    about = tree.settings.get((*variable.path[:-1], leaf), {})
    for scope in [own, about, *outer[:1]]:
        for key, value in scope.items():
            if words(key) not in keys:
                continue
            texts = [
                (item.decode("utf-8", "replace") if isinstance(item, bytes) else item)
                for item in np.ravel(value).tolist()
            ]
            if all(isinstance(text, str) for text in texts):
                # The "Unit" of a group may be the machine that was measured.
                is_inherited = (
                    scope is not own and scope is not about and words(key) == "unit"
                )
                if is_inherited and not all(is_unit(t) and t != "1" for t in texts):
                    continue
                if len(texts) == 1 and keys is UNIT_KEYS:
                    texts *= variable.width
                if len(texts) == variable.width:
                    return [text.strip() for text in texts]
    return [""] * variable.width


def column_names(tree: Tree, variable: Variable) -> list[str]:
    """Return a vector's own name, or the names that a matrix has for its columns."""
    if variable.width == 1:
        return ["".join(variable.path[-1:])]
    return labels(tree, variable, NAME_KEYS)
