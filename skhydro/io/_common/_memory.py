"""Refuse at once what would run out of memory after minutes of work."""

import re
import sys
from contextlib import suppress
from pathlib import Path

from skhydro.exceptions import ReaderError


def check_memory(n_rows: int, bytes_per_row: float) -> None:
    """Refuse a history that needs more memory than this process can get."""
    needed, free = n_rows * bytes_per_row, free_memory()
    if needed > free:
        raise ReaderError(
            f"The file has about {float(f'{n_rows:.2g}'):,.0f} rows, which need about "
            f"{needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is free. Export "
            "a shorter period, fewer tags, or one reading a minute."
        )


def free_memory() -> float:
    """Return the bytes left under the tightest limit that Linux states.

    Other systems page to disk, or raise a `MemoryError`, which the readers report.
    """
    if sys.platform != "linux":
        return float("inf")
    import resource

    machine, process = _sizes("/proc/meminfo"), _sizes("/proc/self/status")
    free = [machine.get("MemAvailable", float("inf")) + machine.get("SwapFree", 0)]
    for limit, used in (
        (resource.RLIMIT_AS, "VmSize"),
        (resource.RLIMIT_DATA, "VmData"),
    ):
        if (cap := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
            free.append(cap - process.get(used, 0))
    # A container's limit is the word "max" if there is none.
    with suppress(OSError, ValueError):
        cap = int(Path("/sys/fs/cgroup/memory.max").read_text())
        free.append(cap - process.get("VmRSS", 0))
    return max(min(free), 0)


def _sizes(path: str) -> dict[str, int]:
    try:
        found = re.findall(r"(\w+):\s+(\d+) kB", Path(path).read_text())
    except OSError:
        return {}
    return {name: 1024 * int(size) for name, size in found}
