"""Each optimizer's defaults against other settings, on stations of the synthetic suite.

    python benchmarks/optimizer_defaults.py [NAME ...]

A run is 20,000 evaluations, and each station has a seed of its own. The table gives the geometric
mean of the final cost as a share of `random`'s, and the mean RMS error of Vs over the top 60 km.
`dls` starts from 2 km layers of mantle instead. Nothing is timed; all of it takes some minutes.
"""

import sys
import warnings
from functools import cache

import numpy as np

import invertcore as ic
from invertcore.studies._suite import synthetic_station

FAMILIES = ("simple", "basin", "low-velocity-zone", "orogen", "lawrence-wiens")
SETTINGS = {
    "de": [
        {"population": 60},
        {"population": 30},
        {"population": 60, "strategy": "rand"},
        {"population": 60, "strategy": "best"},
        {"population": 60, "crossover": 0.5},
    ],
    "ga": [{"population": 40}, {"crossover_index": 15}, {"mutations": 3}, {"mutation_index": 100}],
    "pso": [
        {"topology": "global"},
        {"topology": "global", "population": 100},
        {"topology": "global", "max_velocity": 1},
    ],
    "cmaes": [{"population": 13}, {"population": 80}, {"tolerance": 0.03}],
    "na": [{"cells": 1}, {"cells": 10}, {"samples": 20}, {"samples": 400, "cells": 4}],
    "dls": [{"balance": "joint96"}, {"balance": "errors"}, {"damping": 0.1}, {"damping": 10}],
}


@cache
def station_and_problem(family, thin):
    station = synthetic_station(family, 100, noise="white")
    if thin:
        thickness = np.repeat([2.0, 5.0, 10.0], [35, 6, 11])
        start = ic.LayeredModel(thickness, *np.outer([7.85, 4.48, 3.3], np.ones(thickness.size)))
        return station, station.problem(model={"start": start})
    kind = "lawrence-wiens" if family == "lawrence-wiens" else "chi-square"
    return station, station.problem(misfit={"kind": kind})


def trial(name, options):
    """The cost and the Vs error at each station."""
    rows = []
    for seed, family in enumerate(FAMILIES):
        station, problem = station_and_problem(family, name == "dls")
        result = ic.invert(problem, name, seed, 20_000, options=options, workers=1)
        rows.append((result.cost, station.errors(result.best_model)["vs_error_km_s"]))
    return np.transpose(rows)


def main():
    warnings.simplefilter("ignore", ic.InvertcoreWarning)
    baseline, _ = trial("random", {})
    print("| optimizer | setting | cost / random's | Vs error (km/s) |")
    print("| --- | --- | ---: | ---: |")
    for name in sys.argv[1:] or SETTINGS:
        for options in [{}, *SETTINGS[name]]:
            cost, error = trial(name, options)
            setting = ", ".join(f"{key} = {value}" for key, value in options.items()) or "default"
            share = "" if name == "dls" else f"{np.exp(np.log(cost / baseline).mean()):.3f}"
            print(f"| {name} | {setting} | {share} | {error.mean():.3f} |", flush=True)


if __name__ == "__main__":
    main()
