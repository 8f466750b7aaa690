"""`sample` on real stations, beside their published Moho depths.

FOLDER holds a published.csv and, for each of its stations, STATION/job.toml. A station's published
depth is the median of its columns that begin with "moho".
"""

import argparse
import csv
import json
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import invertcore as ic


def published(folders):
    """The job and the published depth in km of each station."""
    for folder in folders:
        with (folder / "published.csv").open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                depths = [float(km) for key, km in row.items() if key.startswith("moho") and km]
                yield folder / row["station"] / "job.toml", float(np.median(depths))


def sample(task):
    job, depth, seed = task
    started = time.process_time()
    with warnings.catch_warnings(action="ignore", category=ic.InvertcoreWarning):
        result = ic.sample(ic.load_problem(job), seed, workers=1)
    summary = result.posterior.summary()["posterior"]
    return {
        "station": job.parent.name,
        "seed": seed,
        "published": depth,
        "moho": result.crust.moho_km,
        "interval": result.posterior.moho_interval_km,
        "converged": result.stop_reason == "converged",
        "seconds": time.process_time() - started,
        "evaluations": result.evaluations,
    } | {key: summary[key] for key in ("moho_resolved", "r_hat", "effective_sample_size")}


def print_table(rows):
    runs = {}
    for row in rows:
        runs.setdefault(row["station"], []).append(row)
    first = [own[0] for own in runs.values()]
    depth, moho, seconds = (
        np.array([r[key] for r in first]) for key in ("published", "moho", "seconds")
    )
    lower, upper = np.transpose([row["interval"] for row in first])
    print(f"{len(first)} stations, {sum(row['converged'] for row in first)} converged")
    print(f"Median distance from the published depth: {np.median(abs(moho - depth)):.1f} km")
    near = (lower - 2 <= depth) & (depth <= upper + 2)
    print(f"That depth within 2 km of the interval: {near.sum()}")
    print(
        f"Median interval: {np.median(upper - lower):.1f} km; CPU time: {np.median(seconds):.0f} s"
    )
    moves = [
        np.ptp([row["moho"] for row in own]) / np.ptp(own[0]["interval"])
        for own in runs.values()
        if len(own) > 1
    ]
    if moves:
        print(f"Largest move with the seed, at {len(moves)} stations: {max(moves):.2f} intervals")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1])
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    tasks = [(*one, seed) for seed in arguments.seeds for one in published(arguments.folders)]
    rows = []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for row in pool.map(sample, tasks):
            rows.append(row)
            print(json.dumps(row), file=sys.stderr, flush=True)
    print_table(rows)


if __name__ == "__main__":
    main()
