"""NPY, NPZ and MAT files up to version 7."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from skhydro.exceptions import ReaderError
from skhydro.io._common import _limits
from skhydro.io._common._request import Request, corrupt
from skhydro.io._waveforms._channels import Contents
from skhydro.io._waveforms._tree import Tree
from skhydro.io._waveforms._variables import tree_channels

_PICKLED = "Python objects, which are never unpickled"


class _StoredArray:
    """An NPY file that is mapped for one slice at a time, so that no pages pile up."""

    def __init__(self, path: Path, field: str | None = None) -> None:
        self._path, self._field = path, field
        whole = np.load(path, mmap_mode="r", allow_pickle=False)
        order = "C" if whole.flags.c_contiguous else "F"
        self._place: Any = (whole.dtype, "r", whole.offset, whole.shape, order)
        array = whole if field is None else whole[field]
        self.shape, self.dtype, self.size = array.shape, array.dtype, array.size

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return _StoredArray(self._path, key)
        whole: Any = np.memmap(self._path, *self._place)
        return np.array((whole if self._field is None else whole[self._field])[key])


@contextmanager
def open_npy(request: Request) -> Iterator[Contents]:
    """Offer the columns, or the fields, of one array."""
    with request.path.open("rb") as file:
        if _holds_objects(file):
            raise ReaderError(f"The file holds {_PICKLED}. Save plain numbers.")
    array = _StoredArray(request.path)
    tree = Tree(".")
    _add_array(tree, (), array)
    yield tree_channels(tree, request)


@contextmanager
def open_npz(request: Request) -> Iterator[Contents]:
    """Offer the arrays of an archive."""
    _limits.check_bytes(_limits.unpacked_size(request.path))
    tree = Tree(".")
    with zipfile.ZipFile(request.path) as archive:
        for member in archive.namelist():
            if (name := member.removesuffix(".npy")) == member:
                continue
            with archive.open(member) as file:
                if _holds_objects(file):
                    tree.skip((name,), _PICKLED)
                    continue
                file.seek(0)
                _add_array(
                    tree, (name,), np.lib.format.read_array(file, allow_pickle=False)
                )
    yield tree_channels(tree, request)


@contextmanager
def open_mat(request: Request) -> Iterator[Contents]:
    """Offer the variables of a MAT file, and the fields and cells inside them."""
    from scipy.io import loadmat, whosmat

    _limits.check_bytes(request.path.stat().st_size)
    with request.path.open("rb") as file, warnings.catch_warnings():
        # scipy only warns of a variable that it cannot read, and returns a text for it.
        warnings.simplefilter("ignore")
        # It cannot list MATLAB's objects, such as tables.
        with suppress(TypeError):
            _limits.check_values(sum(math.prod(shape) for _, shape, _ in whosmat(file)))
        variables = loadmat(file)
    tree = Tree(".")
    for name, value in variables.items():
        if name.startswith("__"):
            continue
        if isinstance(value, str):
            raise corrupt(f"{name}: {value}")
        _add_matlab(tree, (name,), value)
    yield tree_channels(tree, request)


def _holds_objects(file: IO[bytes]) -> bool:
    """Tell from its header whether an array is a pickle."""
    npy = np.lib.format
    is_first = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
    return bool(read_header(file)[2].hasobject)


def _add_array(tree: Tree, path: tuple[str, ...], array: Any) -> None:
    if array.dtype.names is None:
        tree.add(path, array)
    for name in array.dtype.names or ():
        tree.add((*path, name), array[name])


def _add_matlab(tree: Tree, path: tuple[str, ...], value: Any) -> None:
    if type(value).__name__ not in ("ndarray", "MatlabObject"):
        tree.skip(path, "a MATLAB object or a sparse matrix: save plain arrays")
    elif value.dtype.names is None and value.dtype != object:
        tree.add(path, value)
    elif value.size and all(_is_text(item) for item in value.flat):
        tree.add(path, np.array(["".join(item.flat) for item in value.flat]))
    else:
        brackets = "({})" if value.dtype.names else "{{{}}}"
        for number, item in enumerate(value.ravel(order="F"), 1):
            suffix = brackets.format(number) if value.size > 1 else ""
            place = (*path[:-1], path[-1] + suffix)
            if value.dtype.names is None:
                _add_matlab(tree, place, item)
            for name in value.dtype.names or ():
                _add_matlab(tree, (*place, name), item[name])


def _is_text(item: object) -> bool:
    return isinstance(item, np.ndarray) and item.dtype.kind == "U"
