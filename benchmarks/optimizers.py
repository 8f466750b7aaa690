"""Whole runs of each optimizer against bare calls of pysurf96 and pyrf96, on one core.

    python benchmarks/optimizers.py [NAME ...]

The problem is Lawrence & Wiens's: their box and cost, a receiver function, and Rayleigh and Love
phase velocities, with the mantle below. The peers get the same layers, periods and samples. They
are timed on a sample of the models that each run visited, and scaled to the whole run. Times are
CPU times, after imports and compilation. Overhead is the time spent outside the objective.
"""

import sys
import time
import warnings
from contextlib import suppress

import numpy as np
import pyrf96
import pysurf96
from pysurf96.wrapper import Surf96Error

from invertcore import InvertcoreWarning
from invertcore.contract._objective import Objective
from invertcore.contract._registry import installed
from invertcore.plugin import Optimizer
from invertcore.runs._run import run_search
from invertcore.studies._suite import synthetic_station

BUDGET, PEER_SAMPLE = 20_000, 200
NAMES = ("nga", "de", "na", "ga", "pso", "nsga2", "cmaes", "random", "hybrid", "dls", "pymoo-de")


class TimedObjective(Objective):
    seconds = 0.0

    def evaluate(self, points, detail="cost"):
        started = time.process_time()
        try:
            return super().evaluate(points, detail)
        finally:
            self.seconds += time.process_time() - started


def lawrence_wiens_problem():
    return synthetic_station("lawrence-wiens").problem(misfit={"kind": "lawrence-wiens"})


def pymoo_de(objective, rng, options):
    """For comparison: pymoo's own algorithm class, where `de` uses only its operators."""
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination

    algorithm = DE(pop_size=options.population)
    box = Problem(n_var=objective.dimension, xl=0.0, xu=1.0)
    algorithm.setup(box, termination=NoTermination(), seed=0)
    while True:
        trials = algorithm.ask()
        algorithm.tell(infills=trials.set("F", objective.cost(trials.get("X"))[:, None]))


def peer_seconds(problem, points):
    """The mean time of one model's three forward calls."""
    (trace,) = problem.receiver_functions
    sampling = {
        "fs": 1 / trace.step,
        "gauss_a": trace.gauss,
        "angle": np.degrees(np.arcsin(8.043 * trace.ray_parameter)),
        "time_shift": -trace.times[0],
        "ndatar": trace.times.size,
    }
    whole = np.array(problem.models(points).array)
    thickness, vp, vs, _ = problem.space.decode(points)[0].array.swapaxes(0, 1)
    crusts = np.stack([thickness, vs, vp / vs], axis=-1)
    started = time.process_time()
    for layers, crust in zip(whole, crusts, strict=True):
        pyrf96.rfcalc(crust, mtype=1, **sampling)
        for curve in problem.dispersion:
            with suppress(Surf96Error):
                pysurf96.surf96(*layers, curve.periods, curve.wave, 1, "phase", flat_earth=False)
    return (time.process_time() - started) / len(points)


def main():
    warnings.simplefilter("ignore", InvertcoreWarning)
    warnings.filterwarnings("ignore", module="pysurf96")
    problem = lawrence_wiens_problem()
    methods = installed(Optimizer)
    methods["pymoo-de"] = Optimizer("pymoo-de", pymoo_de, methods["de"].options)
    print(problem.describe()[-2], end="\n\n")
    print("| optimizer | evaluations | run (s) | peers (s) | ratio | overhead (µs an evaluation) |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for name in sys.argv[1:] or NAMES:
        method = methods[name]
        for budget in (2000, BUDGET):  # the first is a warm-up
            objective = TimedObjective(problem.misfit, budget)
            started = time.process_time()
            run_search(method, method.options(), objective, 0)
            seconds = time.process_time() - started
        spent, points = budget - objective.remaining, objective.search.meter.history().points
        sample = points[np.linspace(0, len(points) - 1, PEER_SAMPLE).astype(int)]
        peers = spent * peer_seconds(problem, sample.astype(float))
        overhead = 1e6 * (seconds - objective.seconds) / spent
        print(
            f"| {name} | {spent} | {seconds:.2f} | {peers:.1f} | {peers / seconds:.1f}× "
            f"| {overhead:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
