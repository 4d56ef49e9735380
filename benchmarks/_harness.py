"""Run contenders in turn, check their results, and tabulate them with the targets."""

from math import isfinite

from benchmarks._measure import ROOT, Run, measure, trace

DOCS = ROOT / "docs"
ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")
} | {"VECLIB_MAXIMUM_THREADS": "1"}

# A call is repeated this often, or until it has used its seconds.
REPEATS, SECONDS = 7, 1.5
# One disturbance would decide a single timing, so only a longer call goes unrepeated.
SECOND_CALL = 15
# Ten times the job may take this many times as long. A small job fits in the cache.
GROWTH = 15


class Section:
    """A heading, a table of measurements, and a table of targets."""

    page = "benchmarks.md"

    def __init__(self, title, text, quality="Difference"):
        self.title, self.text, self.quality = title, " ".join(text.split()), quality
        self.rows, self.targets, self.holds, self.ratios = [], [], [], []

    def race(self, size, calls, check, limit, *, seconds=SECONDS, mapped=False):
        """Measure `calls`, a dict by name whose first is skhydro's; return the runs.

        `check(result, ours)` is a contender's error, and one above `limit` stops the
        benchmarks. A call that returns None is a yardstick, and is not checked. Text
        in place of a call says why that is not run. `mapped` calls read mapped files.
        """
        runs = best_runs({n: c for n, c in calls.items() if callable(c)}, seconds)
        ours = next(iter(runs.values()))
        for name, call in calls.items():
            shown = size if runs.get(name) is ours else ""
            if name not in runs:
                self.rows.append([shown, name, f"not run: {call}", "", "", ""])
                continue
            if mapped:
                runs[name] = runs[name]._replace(megabytes=trace(call))
            run, error = runs[name], ""
            if run is ours or run.result is not None:
                error = check(run.result, ours.result)
                if not error <= limit:
                    raise AssertionError(
                        f"{self.title}, {size}, {name}: {self.quality} is {error:g}, "
                        f"and may be {limit:g}."
                    )
                error = f"{error:.2g}"
            times = map(number, (run.seconds, run.seconds / ours.seconds))
            self.rows.append([shown, name, *times, f"{run.megabytes:,.0f}", error])
        peers = {
            n: run for n, run in runs.items() if not is_ours(n) and run is not ours
        }
        if peers:
            best = min(peers, key=lambda name: peers[name].seconds)
            self.ratios.append((best, ours.seconds / peers[best].seconds))
        return list(runs.values())

    def summary(self):
        """Return the section's row in the opening table, or None if it has no peer."""
        if not self.ratios:
            return None
        peers, ratios = zip(*self.ratios, strict=True)
        ends = dict.fromkeys(number(r, 2) for r in (min(ratios), max(ratios)))
        return [self.title, "; ".join(dict.fromkeys(peers)), " to ".join(ends)]

    def target(self, text, value, *, at_most=None, at_least=None):
        """Record a figure, and whether it keeps its bound if it has one."""
        if at_most is None and at_least is None:
            self.targets.append([text, number(value), "", ""])
            return
        holds = value >= at_least if at_most is None else value <= at_most
        bound = f"≥ {at_least:g}" if at_most is None else f"≤ {at_most:g}"
        self.targets.append([text, number(value), bound, "yes" if holds else "**no**"])
        self.holds.append(holds)

    def common_targets(self, small, large, peers=slice(1, None), label=""):
        """Record that skhydro is no slower than its peers, and grows with its job."""
        ratios = [
            runs[0].seconds / peer.seconds
            for runs in (small, large)
            for peer in runs[peers]
        ]
        if ratios:
            text = f"Time over the fastest peer's, at the worse size{label}"
            self.target(text, max(ratios), at_most=1)
        growth = large[0].seconds / small[0].seconds
        self.target(f"Growth of the time with the job{label}", growth, at_most=GROWTH)

    def to_markdown(self):
        """Return the section as text."""
        head = ["Size", "Method", "Seconds", "Relative", "Peak MB", self.quality]
        parts = [f"### {self.title}\n", f"{self.text}\n", table(head, self.rows)]
        if self.targets:
            parts.append(table(["Figure", "Measured", "Target", "Holds"], self.targets))
        return "\n".join(parts)


def is_ours(name):
    """Say whether a contender is skhydro's, or a variant of the row above it."""
    import skhydro

    names = ("skhydro", "transform_recordings", *skhydro.__all__)
    return name.startswith(("The same, ", *(f"`{each}" for each in names)))


def best_runs(calls, seconds=SECONDS):
    """Return each call's least time and memory. Taking turns, all share any noise."""
    runs = {name: [] for name in calls}
    results = {}
    for turn in range(REPEATS):
        for name, call in calls.items():
            allowed = SECOND_CALL if turn == 1 and seconds else seconds
            if not turn or sum(taken for taken, _ in runs[name]) < allowed:
                *cost, results[name] = measure(call)
                runs[name].append(cost)
    return {
        name: Run(*map(min, zip(*costs, strict=True)), results[name])
        for name, costs in runs.items()
    }


def relative_difference(result, reference):
    """Return the largest difference of two arrays, as a share of the reference."""
    import numpy as np

    result, reference = np.asarray(result, float), np.asarray(reference, float)
    if result.shape != reference.shape:
        raise AssertionError(f"The shapes are {result.shape} and {reference.shape}.")
    return np.max(np.abs(result - reference) / np.where(reference, abs(reference), 1))


def number(value, digits=3):
    """Spell a figure to so many digits."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if isfinite(value) and value >= 100 else f"{rounded:g}"


def table(head, rows):
    """Return a Markdown table."""
    lines = [f"| {' | '.join(row)} |\n" for row in (head, *rows)]
    return "".join([lines[0], "|---" * len(head) + "|\n", *lines[1:]])
