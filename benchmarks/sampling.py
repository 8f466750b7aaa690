"""The least effective sample size per CPU second, of rjmcmc, hmc and BayesBay.

The stations are the first of calibration.py. Each sampler has one core, four chains and its own
prior, and its time includes the warm-up. BayesBay drives pysurf96 and pyrf96, with 2 to 20 Voronoi
cells of uniform Vs, one Vp/Vs, and the stated errors. Chains that disagree still count as about one
draw each, which flatters a sampler that has not converged: read R-hat too.
"""

import argparse
import random
import time
import warnings

import bayesbay
import numpy as np
import pyrf96
import pysurf96
from bayesbay.discretization import Voronoi1D

import invertcore as ic
from calibration import DEPTHS, quantities, station
from invertcore.results._diagnostics import effective_size, r_hat

CHAINS, SAVE_EVERY = 4, 10


def layers(state):
    cells = state["cells"]
    vs, vp = cells["vs"], cells["vs"] * state["rock"]["vp_vs"][0]
    thickness = Voronoi1D.compute_cell_extents(cells["discretization"])
    return thickness, vp, vs, 2.35 + 0.036 * (vp - 3) ** 2  # the density that pyrf96 assumes


def peer_likelihood(known):
    (trace,) = known.receiver_functions

    def receiver_function(state):
        thickness, vp, vs, _ = layers(state)
        return pyrf96.rfcalc(
            np.column_stack([thickness, vs, vp / vs]),
            mtype=1,
            fs=1 / trace.step,
            gauss_a=trace.gauss,
            angle=np.degrees(np.arcsin(8.043 * trace.ray_parameter)),
            time_shift=-trace.times[0],
            ndatar=512,
            qmodels=[1e9, 1e9],
        )[1][: trace.times.size]

    def dispersion(curve):
        return lambda state: pysurf96.surf96(
            *layers(state), curve.periods, curve.wave, mode=1, velocity="phase", flat_earth=False
        )

    # The filtered noise, within the band that our likelihood uses too.
    correlation = np.exp(-((trace.gauss * (trace.times[:, None] - trace.times)) ** 2) / 2)
    inverse = np.linalg.pinv(correlation, 0.05, hermitian=True) / trace.sigma[0] ** 2
    targets = [bayesbay.likelihood.Target("rf", trace.amplitude, inverse)]
    for curve in known.dispersion:
        targets.append(bayesbay.likelihood.Target(curve.wave, curve.velocity, curve.sigma[0] ** -2))
    forward = [receiver_function, *map(dispersion, known.dispersion)]
    return bayesbay.likelihood.LogLikelihood(targets, forward)


def with_bayesbay(known, iterations):
    """(quantities, chains, draws) of the second half of each chain."""
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002
    vs = bayesbay.prior.UniformPrior("vs", 1.0, 5.0, 0.1)
    # Random speeds in random order would mostly have no dispersion curve.
    vs.set_custom_initialize(lambda _, sites: np.sort(np.random.uniform(2.5, 4.8, len(sites))))  # noqa: NPY002
    cells = Voronoi1D("cells", 0, 160, 3, n_dimensions_min=2, n_dimensions_max=20, parameters=[vs])
    ratio = bayesbay.prior.UniformPrior("vp_vs", 1.6, 2.0, 0.015)
    rock = bayesbay.parameterization.ParameterSpace("rock", n_dimensions=1, parameters=[ratio])
    space = bayesbay.parameterization.Parameterization([cells, rock])
    run = bayesbay.BayesianInversion(space, peer_likelihood(known), CHAINS, save_dpred=False)
    run.run(None, iterations, iterations // 2, SAVE_EVERY, False, parallel_config={"n_jobs": 1})
    saved, draws = run.get_results(), []
    keys = "cells.discretization", "cells.vs", "rock.vp_vs"
    for sites, speeds, vp_vs in zip(*map(saved.get, keys), strict=True):
        state = {"cells": {"discretization": sites, "vs": speeds}, "rock": {"vp_vs": vp_vs}}
        model = ic.LayeredModel(*layers(state))
        draws.append(quantities(ic.crust(model), model))
    return np.transpose(draws).reshape(2 + len(DEPTHS), CHAINS, -1)


def with_ours(known, sampler):
    posterior = ic.invert(known.problem(), sampler, workers=1).posterior
    return quantities(posterior.crust, posterior.models).reshape(2 + len(DEPTHS), CHAINS, -1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=2)
    parser.add_argument("--iterations", type=int, default=20_000, help="Of each BayesBay chain.")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for sampler in ("rjmcmc", "hmc"):  # compile, or load what is compiled
        ic.invert(station(0).problem(), sampler, budget=2000, workers=1)
    print(
        "| station | sampler | CPU s | worst R-hat | least size | per second | rjmcmc's over it |"
    )
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for known in map(station, range(arguments.stations)):
        rates = []
        for name in ("rjmcmc", "hmc", "BayesBay"):
            started = time.process_time()
            peer = name == "BayesBay"
            draws = with_bayesbay(known, arguments.iterations) if peer else with_ours(known, name)
            seconds, draws = time.process_time() - started, np.nan_to_num(draws)
            worst = np.nanmax([*map(r_hat, draws)])
            least = np.nanmin([*map(effective_size, draws)])
            rates.append(least / seconds)
            print(
                f"| {known.family} | {name} | {seconds:.0f} | {worst:.2f} | {least:.0f} | "
                f"{rates[-1]:.2g} | {rates[0] / rates[-1]:.1f}× |",
                flush=True,
            )


if __name__ == "__main__":
    main()
