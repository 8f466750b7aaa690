"""Do a sampler's 90 % intervals hold the truth 90 % of the time, away from its own prior?

The stations come from the suite's five families of thin layers. Half have the noise "correlated"
and half "field". The job only describes the data, and no station is left out, whatever its
warnings. Instances from 1000 chose the sampler's defaults, so they are no test of them.
"""

import argparse
import json
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import invertcore as ic
from invertcore.model._crust import crust_above
from invertcore.studies._natural_families import NATURAL_FAMILIES

DEPTHS = (2, 5, 10, 15, 20, 30, 40, 50, 60, 80)
NAMES = ("Moho (km)", "Crustal Vp/Vs", *(f"Vs at {depth} km (km/s)" for depth in DEPTHS))


def station(index):
    """The families take turns, and so do the two kinds of noise."""
    instance, family = divmod(index, len(NATURAL_FAMILIES))
    noise = ("correlated", "field")[instance % 2]
    return ic.synthetic_station(list(NATURAL_FAMILIES)[family], instance, noise=noise)


def quantities(crust, models):
    return np.array([crust.moho_km, crust.crust_vp_vs, *models.vs_at(DEPTHS).T])


def sample(index, sampler):
    known, started = station(index), time.process_time()
    with warnings.catch_warnings(action="ignore", category=ic.InvertcoreWarning):
        posterior = ic.invert(known.problem(), sampler, index, workers=1).posterior
    seconds = time.process_time() - started
    summary, draws = posterior.summary()["posterior"], quantities(posterior.crust, posterior.models)
    return {
        "station": known.name,
        "truth": quantities(crust_above(known.truth, known.moho_km), known.truth).tolist(),
        "intervals": np.nanquantile(draws, [0.05, 0.95], axis=1).tolist(),
        "r_hat": summary["r_hat"],
        "size": summary["effective_sample_size"],
        "seconds": seconds,
    }


def print_table(rows):
    truth = np.array([row["truth"] for row in rows])
    lower, upper = np.array([row["intervals"] for row in rows]).swapaxes(0, 1)
    inside, widths = (lower <= truth) & (truth <= upper), np.nanmedian(upper - lower, axis=0)
    print("| quantity | truth inside the 90 % interval | median width |\n| --- | --- | --- |")
    for name, share, width in zip(NAMES, inside.mean(axis=0), widths, strict=True):
        print(f"| {name} | {100 * share:.0f} % | {width:.2g} |")
    r_hat, size, seconds = ([row[key] for row in rows] for key in ("r_hat", "size", "seconds"))
    converged = np.sum((np.array(r_hat) <= 1.05) & (np.array(size) >= 200))
    print(
        f"\n{converged} of {len(rows)} runs converged. Medians: {np.median(seconds):.1f} CPU "
        f"seconds, least effective size per CPU second {np.median(np.divide(size, seconds)):.2f}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sampler", default="rjmcmc")
    parser.add_argument("--stations", type=int, default=100)
    parser.add_argument("--instance", type=int, default=0, help="The first of each family.")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    first, rows = arguments.instance * len(NATURAL_FAMILIES), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        indices = range(first, first + arguments.stations)
        for row in pool.map(partial(sample, sampler=arguments.sampler), indices):
            rows.append(row)
            print(json.dumps(row), file=sys.stderr, flush=True)
    print_table(rows)


if __name__ == "__main__":
    main()
