"""How the neighbourhood algorithm's own cost grows with the models that it holds.

    python benchmarks/na_growth.py

One run of 200,000 evaluations with default options on Lawrence & Wiens's problem. The table gives
the CPU time spent outside the objective for each new model, between one row and the next, and
beside it the time of an evaluation.
"""

import time

import numpy as np

from invertcore.contract._registry import find
from invertcore.plugin import Optimizer
from invertcore.runs._run import run_search
from optimizers import TimedObjective, lawrence_wiens_problem

MARKS = (2_000, 5_000, 10_000, 20_000, 50_000, 100_000, 200_000)


def main():
    misfit, method = lawrence_wiens_problem().misfit, find(Optimizer, "na", "benchmark")
    run_search(method, method.options(), TimedObjective(misfit, 1000), 0)  # a warm-up

    def note(spent, budget):
        if spent in MARKS:
            clocks.append((spent, time.process_time(), objective.seconds))

    objective = TimedObjective(misfit, MARKS[-1], progress=note)
    clocks = [(0, time.process_time(), 0.0)]
    run_search(method, method.options(), objective, 0)
    lowest = np.minimum.accumulate(objective.search.meter.history().cost)
    print("| models | run so far (s) | overhead (µs a model) | evaluation (µs) | best cost |")
    print("| ---: | ---: | ---: | ---: | ---: |")
    for (spent, now, _), step in zip(clocks[1:], np.diff(clocks, axis=0), strict=True):
        total, inside = 1e6 * step[1:] / step[0]
        print(
            f"| {spent:,} | {now - clocks[0][1]:.1f} | {total - inside:.0f} | {inside:.0f} "
            f"| {lowest[spent - 1]:.3g} |"
        )


if __name__ == "__main__":
    main()
