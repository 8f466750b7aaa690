"""Effective samples a second of hmc, beside random-walk Metropolis on the same likelihood.

The stations are the first of calibration.py. Each method has one core, and its time includes the
search for starts and the warm-up. The random walk is the adaptive one of Haario et al. (2001),
batched like hmc, started from the same optima and given as many seconds. Effective sizes are over
all chains, so chains that stay in different modes are worth about one draw each: read R-hat too.
"""

import argparse
import time
import warnings

import numpy as np

import invertcore as ic
from calibration import station
from invertcore.plugin import Optimizer, PosteriorDensity
from invertcore_plugins._hmc import _ranked_optima

#: As many as hmc has replicas by default, so that all methods evaluate batches of one size.
CHAINS = 24
THINNING = 10


def metropolis_step(density, points, value, steps, rng):
    """One Metropolis step of every chain; proposals outside the cube cost nothing."""
    proposed = points + steps
    inside = ((proposed >= 0) & (proposed <= 1)).all(axis=1)
    there = np.full(len(points), -np.inf)
    if inside.any():
        there[inside] = density.evaluate(proposed[inside]).value
    taken = np.log1p(-rng.random(len(points))) < there - value
    points[taken], value[taken] = proposed[taken], there[taken]
    return taken


def random_walk(seconds, hmc_budget):
    def search(objective, rng, options):
        """Random-walk Metropolis; each chain learns its own covariance in warm-up."""
        end = time.process_time() + seconds
        density, size = PosteriorDensity(objective), objective.dimension
        optima, plausible = _ranked_optima(objective, density, rng, hmc_budget)
        points = optima[np.arange(CHAINS) % plausible]
        found = density.evaluate(points, "jacobian")
        value, first_guess = found.value, np.linalg.inv(found.curvature + 12 * np.eye(size))
        factor, scale = np.linalg.cholesky(first_guess), np.full(CHAINS, 1 / np.sqrt(size))
        warm_until = end - 0.75 * (end - time.process_time())
        visited, draws = [], []
        while time.process_time() < end:
            rate = 0
            for _ in range(THINNING):
                steps = scale[:, None] * (factor @ rng.standard_normal((CHAINS, size, 1)))[..., 0]
                rate = rate + metropolis_step(density, points, value, steps, rng) / THINNING
            if time.process_time() > warm_until:
                draws.append((points.copy(), value.copy()))
                continue
            visited.append(points.copy())
            scale *= np.exp(3 * (rate - 0.234) / len(visited) ** 0.5)
            if len(visited) % 20 == 0:
                recent = np.stack(visited[len(visited) // 2 :], axis=1)
                recent -= recent.mean(axis=1, keepdims=True)
                scatter = recent.mT @ recent + size * first_guess
                factor = np.linalg.cholesky(scatter / (recent.shape[1] + size))
        density.keep(*(np.stack(column, axis=1) for column in zip(*draws, strict=True)))
        return "out of time"

    return Optimizer("random-walk", search, kind="sampler")


def measure(seed, label, problem, optimizer, budget, **options):
    started = time.process_time()
    result = ic.invert(problem, optimizer, seed, budget, options=options, workers=1)
    seconds = time.process_time() - started
    quantities = result.posterior.summary()["posterior"]["quantities"]
    sizes = [row["effective_sample_size"] for row in quantities.values() if row["r_hat"]]
    worst = max(row["r_hat"] or 0 for row in quantities.values())
    rates = quantities["moho_km"]["effective_sample_size"], np.median(sizes), min(sizes)
    cells = " | ".join(f"{size / seconds:.1f}" for size in rates)
    print(f"| {seed} | {label} | {seconds:.0f} | {cells} | {worst:.2f} |", flush=True)
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=3)
    parser.add_argument("--budget", type=int, default=200_000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ic.InvertcoreWarning)
    ic.invert(station(0)[0], "hmc", budget=1000, workers=1)  # compile, or load what is compiled
    print("Effective samples a second, over the depth-domain quantities\n")
    print("| station | sampler | seconds | Moho | median | least | worst R-hat |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for seed in range(arguments.stations):
        problem, budget = station(seed)[0], arguments.budget
        seconds = measure(seed, "hmc, 4 chains × 6 temperatures", problem, "hmc", budget)
        untempered = {"chains": CHAINS, "temperatures": 1}
        measure(seed, f"hmc, {CHAINS} chains, untempered", problem, "hmc", budget, **untempered)
        walk = random_walk(seconds, budget)
        measure(seed, f"random walk, {CHAINS} chains", problem, walk, 20_000_000)


if __name__ == "__main__":
    main()
