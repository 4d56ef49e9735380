"""Writing a file so that a kill or a full disk leaves the earlier one whole."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty file that replaces `path` if the block ends without an error.

    The file is a hidden sibling with the same suffix, for writers that choose a format
    by it. Close it within the block. An error removes it; only a kill leaves it behind.

    In other ways this behaves like writing to `path` itself: a link is followed, an
    earlier file's permissions are kept, and a read-only file is refused.
    """
    given = Path(path)
    if given.is_dir():
        raise _error(errno.EISDIR, given)
    if given.exists() and not given.is_file():
        # A pipe or a device has no contents to protect, and must not be replaced.
        yield given
        return
    target = given.resolve()
    if target.exists() and not os.access(target, os.W_OK):
        raise _error(errno.EACCES, given)

    name = f".{target.stem[:32]}.{secrets.token_hex(6)}.tmp{target.suffix[:16]}"
    temporary = target.with_name(name)
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(given)) from None
    try:
        _copy_permissions(target, temporary)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except BaseException as error:
        with suppress(OSError):
            temporary.unlink()
        # A failed write names no file.
        if isinstance(error, OSError) and error.errno in _FULL and not error.filename:
            error.filename = str(given)
        raise
    _sync_folder(target.parent)


def _error(code: int, path: Path) -> OSError:
    return OSError(code, os.strerror(code), str(path))


def _copy_permissions(source: Path, destination: Path) -> None:
    """Copy owner and mode, if `source` exists and as far as the system allows."""
    with suppress(OSError):
        status = source.stat()
        destination.chmod(stat.S_IMODE(status.st_mode))
        if hasattr(os, "chown"):
            os.chown(destination, -1, status.st_gid)
            os.chown(destination, status.st_uid, -1)


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut. Windows and some network drives cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
