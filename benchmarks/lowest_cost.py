"""How often `hybrid`, at its default budget, ends within 1 % of the lowest known cost.

Usage: python benchmarks/lowest_cost.py FOLDER

FOLDER holds STATION/job.toml. The lowest cost is that of all runs here, among them one
with five times the budget and twice the descents.
"""

import sys
from pathlib import Path

import numpy as np

import invertcore as ic
from _timing import print_table

SEEDS = 10


def main(folder):
    jobs = sorted(Path(folder).glob("*/job.toml"))
    usual = ic.compare(jobs, optimizers="hybrid", seeds=SEEDS, budget=20_000)
    long = ic.compare(jobs, optimizers="hybrid:descents=32", seeds=1, budget=100_000)
    cost = np.reshape([run.cost for run in usual.runs], (len(jobs), SEEDS))
    lowest = np.minimum(cost.min(axis=1), [run.cost for run in long.runs])
    excess = cost / lowest[:, None] - 1
    rows = [
        [job.parent.name, f"{np.sum(own <= 0.01)} of {SEEDS}", f"{own.max():.1%}"]
        for job, own in zip(jobs, excess, strict=True)
    ]
    rows.append(["all", f"{np.sum(excess <= 0.01)} of {excess.size}", f"{excess.max():.1%}"])
    print_table(["station", "runs within 1 %", "worst"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
