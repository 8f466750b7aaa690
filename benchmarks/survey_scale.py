"""Time and memory of ``invertcore survey`` against the number of stations.

The budget is small, so that the survey's own work weighs as much as it can. The smallest survey
shows the fixed cost of starting and drawing. The default size takes about 3 core-minutes.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from invertcore.studies._suite import synthetic_station


def write_network(folder, count):
    """Stations with data of their own, a template for them, and the lines of a station table."""
    rng = np.random.default_rng(0)
    lines = ["station,latitude,longitude"]
    for number in range(count):
        job = synthetic_station("basin", number, noise="white").write(folder / f"S{number}")
        lines.append(f"S{number},{rng.uniform(35, 45):.3f},{rng.uniform(-115, -100):.3f}")
    text = job.read_text()
    for name in ("rf.txt", "dispersion.dsp"):
        text = text.replace(name, "{station}/" + name)
    (folder / "template.toml").write_text(text)
    return lines


def measure(arguments, folder):
    """Wall seconds, and the peak resident MB of the command and of its largest worker."""
    started, peaks = time.perf_counter(), {}
    program = [sys.executable, "-m", "invertcore", "survey", "template.toml", *map(str, arguments)]
    with psutil.Popen(program, cwd=folder, stdout=subprocess.DEVNULL) as command:
        while command.poll() is None:
            with suppress(psutil.NoSuchProcess):
                for process in (command, *command.children()):
                    size = process.memory_info().rss / 1e6
                    peaks[process.pid] = max(peaks.get(process.pid, 0), size)
            time.sleep(0.1)
    if command.returncode:
        sys.exit("The survey failed.")
    return time.perf_counter() - started, peaks.pop(command.pid), max(peaks.values(), default=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[5, 50, 500])
    parser.add_argument("--budget", type=int, default=300)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lines = write_network(folder, max(options.sizes))

        def survey(size, out):
            (folder / "table.csv").write_text("\n".join(lines[: size + 1]))
            settings = "--budget", options.budget, "--workers", options.workers
            return measure(["--stations", "table.csv", "--out", out, *settings], folder)

        survey(1, "warm-up")
        print(f"hybrid, {options.budget} evaluations a station, {options.workers} workers.\n")
        print(
            "| stations | time (s) | each further station (s) | peak memory, command (MB) "
            "| a worker (MB) | run again, nothing to do (s) |"
        )
        print("| --- " * 6 + "|")
        last = None
        for size in sorted(options.sizes):
            seconds, command, worker = survey(size, f"out-{size}")
            again, _, _ = survey(size, f"out-{size}")
            slope = f"{(seconds - last[1]) / (size - last[0]):.3f}" if last else ""
            print(
                f"| {size} | {seconds:.1f} | {slope} | {command:.0f} | {worker:.0f} | {again:.1f} |"
            )
            last = size, seconds


if __name__ == "__main__":
    main()
