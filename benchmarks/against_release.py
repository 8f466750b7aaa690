"""Whole commands beside those of an earlier release, and the gain from a second core.

Usage: python benchmarks/against_release.py FOLDER

FOLDER holds the release, as ``pip install --no-deps --target FOLDER CHECKOUT`` leaves it. The
libraries of both must be installed. SNU needs the observed data in ../shared.
"""

import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import invertcore as ic
from _timing import best_times, print_table
from runs import DATA, command, write_job


def commands(folder, release):
    job, seconds = write_job(folder, "SNU"), {}
    versions = {"release": {"PYTHONPATH": release}, "now": {}}
    for turn in range(2):
        for name, path in versions.items():
            settings = path | {"NUMBA_CACHE_DIR": str(folder / f"cache-{name}-{turn}")}
            first = command("demo", "--out", folder / name, "--overwrite", **settings)[0]
            seconds.setdefault(("first `demo`", name), []).append(first)
            for _ in range(3):
                out = folder / f"SNU-{name}"
                whole = command("invert", job, "--out", out, "--overwrite", **settings)[0]
                outside = whole - ic.load_result(out).seconds
                seconds.setdefault(("`invert` at SNU, outside the search", name), []).append(
                    outside
                )
    rows = []
    for what in dict.fromkeys(key[0] for key in seconds):
        before, now = (np.median(seconds[what, name]) for name in versions)
        rows.append([what, f"{before:.1f}", f"{now:.1f}", f"{now / before:.2f}"])
    print_table(["median (s)", "release", "now", "ratio"], rows)


def second_core(folder):
    problems = {
        "SNU": ic.load_problem(write_job(folder, "SNU")),
        "V40A": ic.load_problem(DATA / "ta_ozark_embayment" / "V40A" / "job.toml"),
        "the demo's": ic.synthetic_station("low-velocity-zone", noise="correlated").problem(),
    }
    rows = []
    for name, problem in problems.items():
        jobs = {count: partial(ic.invert, problem, workers=count) for count in (1, 2)}
        times = best_times(jobs, rounds=2, clock=time.perf_counter)
        rows.append([name, f"{times[1]:.2f}", f"{times[1] / times[2]:.2f}×"])
    print_table(["`hybrid`", "one core (s)", "gain from a second"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", ic.InvertcoreWarning)
    with tempfile.TemporaryDirectory() as scratch:
        commands(Path(scratch), str(Path(sys.argv[1]).resolve()))
        second_core(Path(scratch))
