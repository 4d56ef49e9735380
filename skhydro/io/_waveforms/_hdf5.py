"""HDF5 files, and MAT files of version 7.3, which are HDF5 inside."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

import numpy as np

from skhydro._utils._optional import import_extra
from skhydro.io._common import _limits
from skhydro.io._common._request import Request
from skhydro.io._waveforms._channels import Contents
from skhydro.io._waveforms._variables import Path, Tree, tree_channels

_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical")


class _Dataset:
    """A dataset or one of its fields, unpacked by the attributes that netCDF uses."""

    def __init__(
        self, dataset: Any, attributes: dict[str, Any], field: str = ""
    ) -> None:
        self._source = dataset.fields(field) if field else dataset
        self._attributes = attributes
        self.shape, self.size = dataset.shape, dataset.size
        self.dtype = dataset.dtype[field] if field else dataset.dtype

    def __getitem__(self, key: Any) -> Any:
        raw = values = self._source[key]
        if self.dtype.kind in "iuf":
            if "scale_factor" in self._attributes:
                values = np.float64(values) * self._attributes["scale_factor"]
            if "add_offset" in self._attributes:
                values = np.float64(values) + self._attributes["add_offset"]
            if "_FillValue" in self._attributes:
                values = np.where(raw == self._attributes["_FillValue"], np.nan, values)
        return values


@contextmanager
def open_hdf5(request: Request, matlab: bool = False) -> Iterator[Contents]:
    """Offer the datasets of a file. Links to other files are not followed."""
    h5py = import_extra("h5py", "io", "Reading HDF5 or MAT version 7.3")
    with h5py.File(request.path, "r") as file:
        tree = Tree("." if matlab else "/")
        _visit(h5py, tree, (), file, set())
        yield tree_channels(tree)


def _visit(h5py: ModuleType, tree: Tree, path: Path, node: Any, seen: set[Any]) -> None:
    if node.id in seen:
        return
    seen.add(node.id)
    _limits.check_limit(len(seen), 10 * _limits.MAX_COLUMNS, "groups and datasets")
    attributes = {}
    for key in node.attrs:
        # h5py cannot read attributes of every type.
        with suppress(OSError, TypeError):
            attributes[key] = node.attrs[key]
    tree.set(path, attributes)
    if "pandas_type" in attributes:
        tree.skip(path, "a pandas table: save it as Parquet or CSV")
    elif isinstance(node, h5py.Group):
        for name in node:
            linked = not isinstance(node.get(name, getlink=True), h5py.HardLink)
            if linked:
                tree.skip((*path, name), "a link")
            elif name not in ("#refs#", "#subsystem#"):
                _visit(h5py, tree, (*path, name), node[name], seen)
    elif isinstance(node, h5py.Dataset) and node.shape is not None:
        if h5py.check_ref_dtype(node.dtype) is h5py.Reference:
            _follow(h5py, tree, path, node, seen)
        else:
            _add_dataset(tree, path, node, attributes)


def _follow(
    h5py: ModuleType, tree: Tree, path: Path, node: Any, seen: set[Any]
) -> None:
    """Visit the elements of a MATLAB cell array, or of a field of a struct array."""
    _limits.check_columns(node.size)
    items = [node.file[reference] for reference in np.ravel(node[()]) if reference]
    if items and all(_matlab_class(item) == "char" for item in items):
        tree.add(path, np.array([_matlab_text(item) for item in items]))
        return
    for number, item in enumerate(items, 1):
        if _matlab_class(node) or len(path) < 2:
            place = (*path[:-1], f"{path[-1]}{{{number}}}")
        else:
            place = (*path[:-2], f"{path[-2]}({number})", path[-1])
        _visit(h5py, tree, place if len(items) > 1 else path, item, seen)


def _add_dataset(tree: Tree, path: Path, node: Any, attributes: dict[str, Any]) -> None:
    kind = _matlab_class(node)
    if node.external or node.is_virtual:
        tree.skip(path, "stored in other files")
    elif kind == "char":
        tree.add(path, np.array(_matlab_text(node)))
    elif "MATLAB_empty" in attributes or (
        kind and not kind.startswith(_MATLAB_NUMBERS)
    ):
        tree.skip(path, f"a MATLAB {kind} that is empty or not a plain array")
    elif node.dtype.names == ("real", "imag"):
        tree.skip(path, "complex")
    elif node.dtype.names:
        for name in node.dtype.names:
            if not node.dtype[name].shape:
                tree.add((*path, name), _Dataset(node, {}, name))
    else:
        tree.add(path, _Dataset(node, attributes), columns_first=bool(kind))


def _matlab_class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _matlab_text(node: Any) -> str:
    if "MATLAB_empty" in node.attrs or node.size > _limits.MAX_COLUMNS:
        return ""
    return "".join(map(chr, np.ravel(node[()], order="F")))
