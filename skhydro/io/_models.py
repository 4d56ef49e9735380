"""Models in files that survive a crash and an upgrade."""

import io
import os
import pickle
import warnings
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import joblib
from sklearn.exceptions import InconsistentVersionWarning

from skhydro._utils._optional import import_extra
from skhydro.exceptions import FormatVersionError, SkhydroWarning
from skhydro.io._storage._atomic import atomic_path
from skhydro.io._storage._compare import find_difference
from skhydro.io._storage._private_classes import (
    load_with_retired_classes,
    portable_pickle,
)
from skhydro.io._storage._seal import is_broken, seal, stored_versions, version_changes
from skhydro.io._storage._trusted import qualified_name, trusted_names
from skhydro.io._storage._values import with_stand_ins

Trusted: TypeAlias = Iterable[str | Callable[..., Any]]

_ZIP = b"PK\x03\x04"
_PICKLES = (
    *(bytes([0x80, protocol]) for protocol in range(2, 6)),
    # joblib's compressors: zlib at its four levels, gzip, bz2, xz, lzma and lz4.
    *(bytes([0x78, level]) for level in (0x01, 0x5E, 0x9C, 0xDA)),
    *(b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"]\x00", b'\x04"M\x18'),
)
_RESTORE = "Restore it from a backup, or fit the model again."


class _UntrustedError(ValueError):
    """A skops file names a class or a function that is not trusted."""


def save_model(
    model: Any,
    path: str | os.PathLike[str],
    *,
    format: str = "skops",
    trusted: Trusted = (),
) -> None:
    """Store a model, with the versions of the libraries and a checksum.

    The model is read back before anything is written, and the file is replaced in one
    step. So an error, a kill or a full disk leaves an earlier file whole.

    Parameters
    ----------
    model : object
        An estimator, a pipeline, a fitted search or a monitor, or a dict or list that
        holds them beside settings, dates, arrays and tables.
    path : str or path-like
        The file to write, by convention with the suffix ".skops".
    format : {"skops", "pickle"}, default="skops"
        A skops file runs no code when it is loaded. A pickle can hold more kinds of
        object, but needs ``allow_pickle=True`` to load.
    trusted : list of classes, functions or their full names, default=()
        What the model holds that :func:`load_model` does not trust by itself. Loading
        needs the same list.

    Raises
    ------
    ValueError
        If :func:`load_model` would not give the same model back.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skhydro import make_cavitation_pipeline, make_ramp
    >>> from skhydro.io import load_model, save_model
    >>> ramp = make_ramp(fs=1000, random_state=0)
    >>> model = make_cavitation_pipeline(1000, [(50, 90)]).fit(ramp.blocks)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "unit3.skops")
    ...     save_model({"model": model, "unit": 3}, path)
    ...     stored = load_model(path)
    >>> bool(all(stored["model"].predict(ramp.blocks) == model.predict(ramp.blocks)))
    True
    """
    if format not in ("skops", "pickle"):
        raise ValueError(f"format must be 'skops' or 'pickle', not {format!r}.")
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be a file name, not a {type(path).__name__}. The model comes "
            "first: save_model(model, path)."
        )
    names = _trusted_names(trusted)
    skops = _import_skops() if format == "skops" else None
    try:
        data = _dump_skops(skops, model, names) if skops else _dump_pickle(model)
    except _UntrustedError as error:
        raise ValueError(
            f"Nothing was written to {path}: the model {error} Leave them out, or "
            "pass them as trusted= to save_model and to load_model."
        ) from None
    except (Warning, MemoryError):
        raise
    except Exception as error:
        raise ValueError(
            f"Nothing was written to {path}: the model cannot be stored as {format} "
            f"({error}). Replace that part; functions and classes must stand at the "
            "top level of a module." + (" Or pass format='pickle'." if skops else "")
        ) from error
    with atomic_path(path) as temporary:
        temporary.write_bytes(data)


def load_model(
    path: str | os.PathLike[str], *, trusted: Trusted = (), allow_pickle: bool = False
) -> Any:
    """Load what :func:`save_model` stored, or a plain skops, pickle or joblib file.

    Parameters
    ----------
    path : str or path-like
        The file. Its contents tell the format, not its suffix.
    trusted : list of classes, functions or their full names, default=()
        What a skops file may hold besides the estimators of skhydro and scikit-learn
        and their usual parts. The file can call whatever is listed here.
    allow_pickle : bool, default=False
        Whether to open a pickle or a joblib file. Such a file can run any code, so
        allow it only if you know who wrote it.

    Returns
    -------
    model : object
        What was stored. Estimators of an earlier release are brought up to date.

    Raises
    ------
    ValueError
        If the file is damaged, is no model, holds something that is not trusted, or
        is in a format of a later release.

    Warns
    -----
    SkhydroWarning
        If the file was written by another scikit-learn, a later skhydro, or another
        major version of numpy, scipy or pandas.

    Examples
    --------
    >>> import joblib, pathlib, tempfile
    >>> from skhydro import ThresholdClassifier
    >>> from skhydro.io import load_model
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "unit3.joblib")
    ...     _ = joblib.dump(ThresholdClassifier(4.0), path)
    ...     load_model(path, allow_pickle=True)
    ThresholdClassifier(threshold=4.0)
    """
    if not isinstance(allow_pickle, bool):
        raise TypeError(f"allow_pickle must be True or False, not {allow_pickle!r}.")
    names = _trusted_names(trusted)
    return load_bytes(Path(path).read_bytes(), path, names, allow_pickle)


def load_bytes(
    data: bytes, path: object, trusted: Trusted = (), allow_pickle: bool = False
) -> Any:
    """Load a model from the contents of its file. Messages call the file `path`."""
    names = _trusted_names(trusted)
    _check_file(path, data, allow_pickle)
    skops = _import_skops() if data.startswith(_ZIP) else None
    versions = stored_versions(data)
    try:
        with warnings.catch_warnings():
            # Pickles of numpy 1 name a module that has moved, which no user can help.
            warnings.filterwarnings(
                "ignore", module="numpy|pickle|joblib", category=DeprecationWarning
            )
            if versions:
                # One warning below stands for scikit-learn's one per estimator.
                warnings.simplefilter("ignore", InconsistentVersionWarning)
            model = load_with_retired_classes(
                lambda: (
                    _load_skops(skops, data, names)
                    if skops
                    else joblib.load(io.BytesIO(data))
                )
            )
    except _UntrustedError as error:
        raise ValueError(
            f"{path} {error} If you know them to be harmless, pass them as trusted=."
            + _describe_writer(versions)
        ) from None
    except FormatVersionError as error:
        raise ValueError(f"{path} cannot be loaded. {error}") from None
    except (Warning, MemoryError):
        raise
    except Exception as error:
        problem = "is whole, but" if versions else "is damaged, or"
        raise ValueError(
            f"{path} {problem} needs code that is not installed here "
            f"({type(error).__name__}: {error}).{_describe_writer(versions)}"
        ) from error
    if changes := version_changes(versions, only_risky=True):
        warnings.warn(
            f"{path} was written with {changes}. Check its results on data that you "
            "know and save it again, or fit it again.",
            SkhydroWarning,
            stacklevel=3,
        )
    return model


def _check_file(path: object, data: bytes, allow_pickle: bool) -> None:
    """Raise unless the contents are those of a whole model that may be opened."""
    if not data:
        raise ValueError(f"{path} is damaged: it is empty. {_RESTORE}")
    if is_broken(data):
        raise ValueError(f"{path} is damaged: its checksum does not match. {_RESTORE}")
    if data.startswith(_ZIP):
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                is_model = "schema.json" in archive.namelist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise ValueError(f"{path} is damaged or cut short. {_RESTORE}") from None
    else:
        is_model = data.startswith(_PICKLES)
        if is_model and not allow_pickle:
            raise ValueError(
                f"{path} looks like a pickle, which can run any code as it is loaded. "
                "If you know who wrote it, pass allow_pickle=True."
            )
    if not is_model:
        raise ValueError(f"{path} is not a stored model, or its start is damaged.")


def _describe_writer(versions: dict[str, str]) -> str:
    changes = version_changes(versions, only_risky=False)
    return f" It was written with {changes}." if changes else ""


def _trusted_names(trusted: Trusted) -> list[str]:
    if isinstance(trusted, str) or not isinstance(trusted, Iterable):
        raise TypeError(
            f"trusted must be a list of classes, functions or names, not {trusted!r}."
        )
    return [*trusted_names(), *map(qualified_name, trusted)]


def _import_skops() -> ModuleType:
    return import_extra("skops.io", "io", "A model in the skops format")


def _dump_pickle(model: Any) -> bytes:
    data = seal(portable_pickle(model))
    pickle.loads(data)
    return data


def _dump_skops(skops: ModuleType, model: Any, trusted: list[str]) -> bytes:
    data = seal(skops.dumps(with_stand_ins(model), compression=zipfile.ZIP_DEFLATED))
    if place := find_difference(model, _load_skops(skops, data, trusted)):
        raise ValueError(f"{place} would come back changed")
    return data


def _load_skops(skops: ModuleType, data: bytes, trusted: list[str]) -> Any:
    try:
        return skops.loads(data, trusted=trusted)
    except skops.exceptions.UntrustedTypesFoundException:
        names = [n for n in skops.get_untrusted_types(data=data) if n not in trusted]
        raise _UntrustedError(f"holds {names}, which are not trusted.") from None
