"""The ranking of optimizers behind the advice in docs: at three budgets, and at equal CPU time.

Usage: python benchmarks/suite.py [5000] [20000] [100000] [time]

No instance here served to choose a default, and nothing is kept from an earlier run. The truths of
shield, foreland and smooth lie outside every box. To end within 30 minutes on two cores, the
largest budget runs on the first two problems alone.
"""

import sys

import numpy as np

import invertcore as ic
from _timing import print_table
from invertcore.cli._terminal import progress_bar

PROBLEMS = (
    ("basin", "joint", "correlated"),
    ("shield", "joint", "field"),
    ("lawrence-wiens", "joint", "white"),
    ("foreland", "joint", "correlated"),
    ("low-velocity-zone", "rf", "correlated"),
    ("smooth", "dispersion", "white"),
)
OUTSIDE = "shield", "foreland", "smooth"
ENTRANTS = (
    "hybrid dls de de:polish=true nga nga:polish=true cmaes pso ga nsga2 na random "
    "pymoo:algorithm=SRES scipy:algorithm=dual_annealing"
)
LIMITS = {
    "5000": {"budget": 5_000},
    "20000": {"budget": 20_000},
    "100000": {"budget": 100_000},
    "time": {"seconds": 0.5},
}
INSTANCE, SEEDS = 300, 5


def kind(station):
    if station.data != "joint":
        return f"{station.data} alone"
    return "joint, outside the box" if station.family in OUTSIDE else "joint, in the box"


def by_kind(comparison):
    """Median cost over the lowest, and median Vs error, for each kind of problem."""
    kinds = {name: kind(station) for name, station in comparison.problems.items()}
    columns, rows = list(dict.fromkeys(kinds.values())), []
    for standing in comparison.standings:
        rows.append([standing.optimizer])
        for column in columns:
            ratio, error = np.median(
                [
                    (run.cost / comparison._lowest[run.problem], run.vs_error_km_s)
                    for run in comparison.runs
                    if run.optimizer == standing.optimizer and kinds[run.problem] == column
                ],
                axis=0,
            )
            rows[-1].append(f"{ratio:.2f}, {error:.2f}")
    return ["cost / lowest, Vs error (km/s)", *columns], rows


def main(names):
    stations = [
        ic.synthetic_station(family, INSTANCE, data=data, noise=noise)
        for family, data, noise in PROBLEMS
    ]
    for name in names:
        own = stations[:2] if name == "100000" else stations
        with progress_bar(name) as progress:
            found = ic.compare(
                own, optimizers=ENTRANTS, seeds=SEEDS, progress=progress, **LIMITS[name]
            )
        print(f"{found._limit()}, {len(own)} problems. {found.verdict()}\n")
        print_table(*found.table())
        print_table(*by_kind(found))
        sys.stdout.flush()


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(LIMITS):
        sys.exit(__doc__)
    main(sys.argv[1:] or LIMITS)
