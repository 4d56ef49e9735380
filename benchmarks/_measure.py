"""Timing and memory, shared by the benchmarks."""

import os
import platform
import time
import tracemalloc
from importlib.metadata import version


def print_machine(*packages):
    """Say what the figures were measured on."""
    print(f"{platform.machine()}, {os.cpu_count()} cores, one thread used")
    print(", ".join(f"{name} {version(name)}" for name in packages), end="\n\n")


def best_times(jobs, repeats=7):
    """Return each job's best time, running them in turn so that all share any noise."""
    times = dict.fromkeys(jobs, float("inf"))
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name] = min(times[name], time.perf_counter() - start)
    return times


def print_ratios(times):
    """Print each time in seconds, and as a ratio to the first."""
    peer = next(iter(times.values()))
    for name, seconds in times.items():
        print(f"  {name:44}{seconds:9.4f}{seconds / peer:9.2f}")


def peak_megabytes(job):
    """Return the peak memory that a job allocates, and its result."""
    tracemalloc.start()
    result = job()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6, result
