"""Print skhydro's time and memory beside its peers', as Markdown tables."""

import argparse
import os
import platform
import re
import sys
import time
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from benchmarks._harness import DOCS, ONE_THREAD, Section, table
from skhydro import __version__

JOBS = (
    "features",
    "subsets",
    "survey",
    "health",
    "operation",
    "orbits",
    "damage",
    "reading",
    "monitoring",
    "folder",
    "memory",
    "startup",
)
PACKAGES = "numpy scipy pandas pyarrow scikit-learn tsfel ruptures skchange numba"


def describe_machine():
    """Say what the figures are measured on."""
    cpuinfo = Path("/proc/cpuinfo")
    found = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    processor = found[1] if found else platform.processor()
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES.split())
    return (
        f"{processor} ({platform.machine()}), {os.cpu_count()} cores, "
        f"{platform.system()}. One thread, unless a row says otherwise.\n"
        f"Python {platform.python_version()}, skhydro {__version__}, {versions}.\n"
    )


def replace_marked(page, text, mark="benchmarks"):
    """Put text between the two markers of a page of the manual."""
    path = DOCS / page
    marked = re.compile(rf"(?<=<!-- {mark} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    written, count = marked.subn(lambda _: f"\n{text}\n", path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{path} must have one pair of markers, and has {count}.")
    path.write_text(written, "utf-8")


def main():
    """Run the jobs that the command line names."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "jobs", nargs="*", metavar="JOB", help=f"{', '.join(JOBS)}; by default all"
    )
    parser.add_argument(
        "--write", action="store_true", help="also replace the tables under docs/"
    )
    options = parser.parse_args()
    if unknown := [job for job in options.jobs if job not in JOBS]:
        parser.error(f"no job {unknown[0]!r}: choose from {', '.join(JOBS)}")
    if options.write and options.jobs:
        parser.error("--write takes no JOB, since the tables come from one run")

    # The numerical libraries read these as they load, which is with the first job.
    os.environ.update(ONE_THREAD)
    pages, holds, rows = {"benchmarks.md": []}, [], []

    def show(text, page="benchmarks.md"):
        print(text, flush=True)
        pages.setdefault(page, []).append(text)

    show(describe_machine())
    for job in options.jobs or JOBS:
        start = time.perf_counter()
        for section in import_module(f"benchmarks.{job}").run():
            show(section.to_markdown(), section.page)
            holds += section.holds
            if isinstance(section, Section):
                rows += filter(None, [section.summary()])
        print(f"[{job}: {time.perf_counter() - start:.0f} s]\n", file=sys.stderr)
    show(f"{sum(holds)} of {len(holds)} targets hold.\n")
    summary = table(["Job", "Best peer", "Our time over the peer's"], rows)
    print(summary)
    if options.write:
        replace_marked("benchmarks.md", summary, "summary")
        for page, texts in pages.items():
            replace_marked(page, "\n".join(texts))


if __name__ == "__main__":
    main()
