"""Time and peak memory of a call, in this process or in a new one.

This imports only the standard library, so that a new process can time its imports.
"""

import ctypes
import json
import os
import re
import subprocess
import sys
import tracemalloc
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]


class Run(NamedTuple):
    """What a call took, and what it returned."""

    seconds: float
    megabytes: float
    result: Any


def measure(call):
    """Run a call once. Its memory is the rise of the resident size; NaN off Linux.

    Unlike tracing, this sees what C libraries allocate, and does not slow the call.
    """
    before = _reset_peak()
    start = perf_counter()
    result = call()
    seconds = perf_counter() - start
    if isinstance(result, Run):
        return result
    return Run(seconds, max(_resident("VmHWM") - before, 0), result)


def trace(call):
    """Return the peak MB that Python and numpy allocate, which leaves out mapped files.

    The pages of those count as resident, though the system can drop them at any time.
    """
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def in_new_process(statement, setup="", **environment):
    """Measure a statement in a new interpreter. It may set `result` to plain values."""
    script = (
        "import json\nfrom benchmarks._measure import measure\n"
        f"result = None\n{setup}\n"
        f"run = measure(lambda: exec({statement!r}, globals()))\n"
        "print('\\n' + json.dumps([*run[:2], result]))"
    )
    environment = os.environ | environment
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT,
        env=environment,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{statement!r} failed:\n{done.stderr}")
    return Run(*json.loads(done.stdout.splitlines()[-1]))


def _reset_peak():
    if sys.platform != "linux":
        return float("nan")
    # Memory that the allocators have kept from earlier calls would be used unseen.
    if "pyarrow" in sys.modules:
        sys.modules["pyarrow"].default_memory_pool().release_unused()
    with suppress(AttributeError):  # Only glibc has it.
        ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    return _resident("VmRSS")


def _resident(field):
    if sys.platform != "linux":
        return float("nan")
    status = Path("/proc/self/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+) kB", status)[1]) * 1024 / 1e6
