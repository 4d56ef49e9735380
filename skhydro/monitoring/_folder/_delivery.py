"""Hand events to the user's program, until it has taken each one."""

import json
import os
import shlex
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from skhydro._utils._plain import as_plain
from skhydro._utils._wording import count, quote
from skhydro.exceptions import SkhydroWarning
from skhydro.monitoring._folder._store import Store

Receiver: TypeAlias = str | Sequence[str] | Callable[[dict[str, Any]], object]

# Longer than a mail server or a webhook takes to answer, and as long as the next run
# waits for this one by default.
_TIMEOUT_SECONDS = 60.0


def split_command(command: str | Sequence[str]) -> str | list[str]:
    """Return a command as `subprocess` takes it without a shell."""
    if not isinstance(command, str):
        return [os.fspath(word) for word in command]
    try:
        # Windows has its own rules, in which a backslash is part of a path.
        return command.strip() if os.name == "nt" else shlex.split(command)
    except ValueError as error:
        raise ValueError(f"on_event= cannot be split into words: {error}.") from None


def deliver(store: Store, receiver: Receiver | None) -> int:
    """Deliver what is due, in time order, and return how many deliveries failed.

    An event is noted as delivered only after the receiver has taken it, so a kill
    between the two makes it arrive twice, with the same id.
    """
    if not receiver:
        store.events.mark_told()
        return 0
    due, n_delivered, reason = store.events.list_due(), 0, ""
    for name, event, change in due:
        (record,) = as_plain(store.events.as_frame({name: event}))
        record |= {"unit": store.folder.resolve().name, "change": change}
        try:
            receiver(record) if callable(receiver) else _run(receiver, record)
        except subprocess.TimeoutExpired:
            reason = f"it had not finished after {_TIMEOUT_SECONDS:g} s"
            # The other events would only wait as long again.
            break
        # The user's function may raise anything, and must not stop the monitor.
        except Exception as error:
            reason = str(error) or type(error).__name__
        else:
            store.events.mark_told(name)
            store.commit()
            n_delivered += 1
    if n_failed := len(due) - n_delivered:
        warnings.warn(
            f"on_event= failed for {count(n_failed, 'event')} ({reason}). The next run "
            "will try again.",
            SkhydroWarning,
            stacklevel=2,
        )
    return n_failed


def _run(command: str | Sequence[str], record: dict[str, Any]) -> None:
    # A file, unlike a pipe, is not held open by a process that the program leaves.
    with tempfile.TemporaryFile() as output:
        status = subprocess.run(
            split_command(command),
            input=f"{json.dumps(record)}\n".encode(),
            stdout=output,
            stderr=output,
            timeout=_TIMEOUT_SECONDS,
        ).returncode
        output.seek(0)
        lines = output.read().decode(errors="replace").strip().splitlines()
    if status:
        said = f", and said {quote(lines[-1])}" if lines else ""
        raise OSError(f"it ended with status {status}{said}")
