"""Every installed optimizer on the whole synthetic suite: the tables behind the advice in docs.

Each of the 120 combinations of family, data and noise gets truths of its own, so that the
problems are independent. The default size takes about 12 core-minutes.
"""

import argparse
from itertools import product

import numpy as np

from invertcore.cli._terminal import progress_bar
from invertcore.outputs._studies import compare
from invertcore.studies._families import BLOCKY_FAMILIES
from invertcore.studies._suite import DATA, synthetic_station

NOISES = ("none", "white", "correlated", "lawrence-wiens")


def markdown(columns, rows):
    for row in (columns, ["---"] * len(columns), *rows):
        print("| " + " | ".join(row) + " |")
    print()


def recovery(comparison):
    """How often the answer is good enough to publish, by the data that were fitted."""
    parts = comparison.by("data")
    rows = []
    for standing in comparison.standings:
        rows.append([standing.optimizer])
        for part in parts.values():
            runs = [run for run in part.runs if run.optimizer == standing.optimizer]
            good = [run.vs_error_km_s <= 0.1 and abs(run.moho_error_km) <= 2 for run in runs]
            rows[-1].append(f"{100 * np.mean(good):.0f} %")
    return ["optimizer", *parts], rows


def facts(comparison):
    """What follows for choosing an optimizer."""
    standings = {one.optimizer: one for one in comparison.standings}
    first = comparison.standings[0].optimizer
    yield comparison.verdict()
    for label, key in (("Vs error", "vs_error_km_s"), ("time a run", "seconds")):
        best = min(standings.values(), key=lambda one, key=key: getattr(one, key))
        yield f"Lowest median {label}: {best.optimizer}, {getattr(best, key):.3g}."
    beaten = [
        f"{trait} {value} ({part.standings[0].optimizer})"
        for trait in ("family", "data", "noise")
        for value, part in comparison.by(trait).items()
        if first not in (part.standings[0].optimizer, *part.standings[0].tied_with)
    ]
    yield f"Groups in which another is told apart above {first}: {', '.join(beaten) or 'none'}."
    if baseline := standings.get("random"):
        weak = [
            name
            for name, one in standings.items()
            if name in baseline.tied_with or one.rank > baseline.rank
        ]
        yield f"No better than random sampling at this budget: {', '.join(weak) or 'none'}."


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=1, help="truths for each combination")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--budget", type=int, default=5000)
    parser.add_argument("--families", default=",".join(BLOCKY_FAMILIES))
    parser.add_argument("--optimizers")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler")
    parser.add_argument("--out", help="keep the runs and the HTML report here, and resume from it")
    options = vars(parser.parse_args())
    conditions = list(product(range(options.pop("instances")), DATA, NOISES))
    stations = [
        synthetic_station(family, number, data=data, noise=noise)
        for family in options.pop("families").split(",")
        for number, (_, data, noise) in enumerate(conditions)
    ]
    with progress_bar("Runs") as progress:
        comparison = compare(stations, **options, progress=progress)

    print(
        f"Problems: {len(stations)}; seeds: {comparison.seeds}; "
        f"evaluations a run: {comparison.budget:,}.\n"
    )
    markdown(*comparison.table())
    print("Runs with Vs within 0.1 km/s RMS and the Moho within 2 km:\n")
    markdown(*recovery(comparison))
    print("Median Vs error in km/s, and who ranks first by cost:\n")
    for trait in ("family", "data", "noise"):
        markdown(*comparison._breakdown(trait))
    for fact in facts(comparison):
        print(f"- {fact}")


if __name__ == "__main__":
    main()
