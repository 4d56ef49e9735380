"""Writing a file so that a kill or a full disk leaves the earlier one whole."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator, Sequence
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
    with atomic_paths([path]) as (draft,):
        yield draft


@contextmanager
def atomic_paths(paths: Sequence[str | os.PathLike[str]]) -> Iterator[list[Path]]:
    """Do what `atomic_path` does for files that belong together.

    If one cannot be replaced, as on Windows while a spreadsheet has it open, those that
    were replaced before it are put back.
    """
    given = [Path(path) for path in paths]
    drafts: dict[Path, Path] = {}
    try:
        for path in given:
            if draft := _start_draft(path):
                drafts[path] = draft
        yield [drafts.get(path, path) for path in given]
        for draft in drafts.values():
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        _replace_together(drafts)
    except BaseException as error:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
        # A failed write names no file.
        if isinstance(error, OSError) and error.errno in _FULL and not error.filename:
            error.filename = str(given[0].parent if given[1:] else given[0])
        raise
    for folder in {draft.parent for draft in drafts.values()}:
        _sync_folder(folder)


def _start_draft(path: Path) -> Path | None:
    """Make the empty file that will replace `path`, or return None if none may."""
    if path.is_dir():
        raise _error(errno.EISDIR, path)
    if path.exists() and not path.is_file():
        # A pipe or a device has no contents to protect, and must not be replaced.
        return None
    target = path.resolve()
    if target.exists() and not os.access(target, os.W_OK):
        raise _error(errno.EACCES, path)
    draft = _hidden_sibling(target)
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    _copy_permissions(target, draft)
    return draft


def _replace_together(drafts: dict[Path, Path]) -> None:
    """Put each draft in the place of its file, and undo that if one of them fails."""
    backups: dict[Path, Path] = {}
    replaced: list[Path] = []
    try:
        for n, (path, draft) in enumerate(drafts.items(), 1):
            target = path.resolve()
            # Nothing can fail after the last file, so it needs no backup.
            if target.exists() and n < len(drafts):
                backups[target] = _hidden_sibling(target)
                _link_or_copy(target, backups[target])
            draft.replace(target)
            replaced.append(target)
    except OSError as error:
        for target in replaced:
            if target in backups:
                backups.pop(target).replace(target)
            else:
                target.unlink()
        reason = error.strerror
        if isinstance(error, PermissionError):
            reason = "It cannot be replaced. If another program has it open, close it"
        raise type(error)(error.errno, reason, str(path)) from None
    finally:
        for backup in backups.values():
            with suppress(OSError):
                backup.unlink()


def _hidden_sibling(target: Path) -> Path:
    name = f".{target.stem[:32]}.{secrets.token_hex(6)}.tmp{target.suffix[:16]}"
    return target.with_name(name)


def _link_or_copy(source: Path, destination: Path) -> None:
    # Windows cannot delete a second link to a file that another program has open.
    if os.name != "nt":
        with suppress(OSError):
            return os.link(source, destination)
    shutil.copy2(source, destination)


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
