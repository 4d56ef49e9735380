"""HDF5 files, and MAT files of version 7.3, which are HDF5 inside."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

import numpy as np

from skhydro._utils._optional import import_extra
from skhydro._utils._wording import quote
from skhydro.io._common import _limits
from skhydro.io._common._names import words
from skhydro.io._common._request import Request
from skhydro.io._waveforms._channels import Contents
from skhydro.io._waveforms._tree import Path, Tree
from skhydro.io._waveforms._variables import tree_channels

_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical")
_SCALES = ("scale factor", "scale", "scaling factor", "multiplier")
_UNCLEAR_SCALES = ("gain", "sensitivity", "calibration", "lsb")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


class _Dataset:
    """A dataset or one of its fields, scaled and masked as its attributes say."""

    def __init__(
        self, dataset: Any, attributes: dict[str, Any], field: str = ""
    ) -> None:
        self._source = dataset.fields(field) if field else dataset
        self._scale = _number(attributes, _SCALES)
        # Without a scale, an "offset" is as likely one in time.
        offsets = ["add offset", *["offset"] * (self._scale is not None)]
        self._offset = _number(attributes, offsets)
        markers = (
            np.ravel(attributes.get(key, [])) for key in ("_FillValue", "missing_value")
        )
        self._missing = [
            m for values in markers if values.dtype.kind in "iuf" for m in values
        ]
        self.shape, self.size = dataset.shape, dataset.size
        self.dtype = dataset.dtype[field] if field else dataset.dtype

    def __getitem__(self, key: Any) -> Any:
        raw = values = self._source[key]
        if self.dtype.kind in "iuf":
            if self._scale is not None:
                values = np.float64(values) * self._scale
            if self._offset is not None:
                values = np.float64(values) + self._offset
            if self._missing:
                # A marker in double precision must be rounded as the samples were.
                markers = np.array(
                    self._missing, self.dtype if self.dtype.kind == "f" else None
                )
                values = np.where(np.isin(raw, markers), np.nan, values)
        return values


def _number(attributes: dict[str, Any], names: Sequence[str]) -> float | None:
    """Return the first of some attributes that is one number."""
    by_words = {words(key): np.ravel(value) for key, value in attributes.items()}
    found = (by_words[name] for name in names if name in by_words)
    numbers = (float(v[0]) for v in found if v.size == 1 and v.dtype.kind in "iuf")
    return next(numbers, None)


@contextmanager
def open_hdf5(request: Request, matlab: bool = False) -> Iterator[Contents]:
    """Offer the datasets of a file. Links to other files are not followed."""
    h5py = import_extra("h5py", "io", "Reading HDF5 or MAT version 7.3")
    with h5py.File(request.path, "r") as file:
        tree = Tree("." if matlab else "/")
        _visit(h5py, tree, (), file, set())
        contents = tree_channels(tree, request)
        for variable in tree.variables:
            about = tree.settings.get(variable.path, {})
            unused = [key for key in about if words(key) in _UNCLEAR_SCALES]
            if (
                unused
                and variable.dtype.kind in "iu"
                and _number(about, _SCALES) is None
            ):
                request.notes.append(
                    f"{quote(tree.separator.join(variable.path))} holds raw counts. "
                    f"Its {quote(unused[0])} may multiply or divide them, and was not "
                    "applied."
                )
        yield contents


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
    elif "MATLAB_sparse" in attributes:
        tree.skip(path, "a sparse matrix")
    elif _text(attributes.get("NAME", "")).startswith(_BARE_DIMENSION):
        tree.skip(path, "a dimension")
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
        if tree.variables and tree.variables[-1].path == path:
            tree.variables[-1].is_axis = (
                _text(attributes.get("CLASS", "")) == "DIMENSION_SCALE"
            )


def _matlab_class(node: Any) -> str:
    return _text(node.attrs.get("MATLAB_class", ""))


def _text(value: object) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _matlab_text(node: Any) -> str:
    if "MATLAB_empty" in node.attrs or node.size > _limits.MAX_COLUMNS:
        return ""
    return "".join(map(chr, np.ravel(node[()], order="F")))
