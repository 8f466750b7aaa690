"""Hamiltonian Monte Carlo with parallel tempering; docs/uncertainty.md describes its prior.

1. The `hybrid` search finds optima. Chains start from distinct ones, as far as these are plausible,
   and every ladder of temperatures also holds the best one.
2. In warm-up, each temperature learns a dense mass matrix and a step size, and the temperatures are
   spaced so that 30 % of swaps succeed (`_hmc_warmup`). Afterwards all of this is frozen, and the
   ladders exchange nothing, so that R-hat can compare them.
3. Each round is a trajectory and three Metropolis moves between modes: `_hmc_relocation`,
   `_hmc_jumps`, and swaps along the ladder.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from invertcore.plugin import Objective, Optimizer, Options, PosteriorDensity, hookimpl
from invertcore_plugins._hmc_ladders import Array, Ladders, jumps_between
from invertcore_plugins._hmc_relocation import Relocation
from invertcore_plugins._hmc_warmup import Warmup, negligible
from invertcore_plugins._hybrid import find_optima

#: The search for starts gets this share of the budget, up to this many evaluations.
_SEARCH_SHARE, _LONGEST_SEARCH = 0.12, 40_000
#: Temperatures per chain, as far as each replica can be given this many gradients.
_TEMPERATURES, _LEAST_GRADIENTS = 6, 1000
#: Trajectories are kept short enough for this many rounds, within these numbers of steps.
_ROUNDS, _STEPS = 1000, (6, 64)
#: Starts keep this far from the walls of the cube, which the sampler puts at infinity.
_MARGIN = 1e-3
#: Jumps go between at most this many optima.
_MOST_MODES = 6
_BUDGET = 360_000


class HmcOptions(Options):
    chains: int = Field(4, ge=1, le=64, description="Independent chains, from distinct optima.")
    temperatures: int | None = Field(
        None,
        ge=1,
        le=64,
        description="Replicas per chain; 6, or fewer if the budget is under about 80,000.",
    )
    warmup: float = Field(
        0.25, ge=0.05, le=0.9, description="Share of the sampling that adapts, and is discarded."
    )
    target_acceptance: float = Field(
        0.7,
        ge=0.3,
        le=0.99,
        description="A higher value gives smaller steps and fewer divergences.",
    )


def _ranked_optima(
    objective: Objective, density: PosteriorDensity, rng: np.random.Generator, budget: int
) -> tuple[Array, int]:
    """Distinct optima by falling posterior density, and how many of them are plausible."""
    evaluations = min(int(_SEARCH_SHARE * budget) + 1, _LONGEST_SEARCH)
    optima = find_optima(objective, rng, evaluations)[0].clip(_MARGIN, 1 - _MARGIN)
    value = density.evaluate(optima).value
    order = np.argsort(-value, kind="stable")[: np.isfinite(value).sum()]
    return optima[order], int(np.sum(value > value.max() - negligible(objective.dimension)))


def _starts(optima: Array, plausible: int, chains: int, rungs: int) -> Array:
    """Each chain begins at an optimum of its own, with the best and some others on its ladder."""
    ranks = np.arange(chains)[:, None] + chains * (np.arange(rungs) - 1)
    ranks[:, 0] = np.arange(chains) % plausible
    ranks[:, 1:2] = 0
    return optima[ranks % len(optima)]


def _draws(
    objective: Objective,
    rng: np.random.Generator,
    options: HmcOptions,
    density: PosteriorDensity,
    budget: int,
) -> Iterator[tuple[Array, Array, ArrayLike]]:
    """Points, log densities and divergences after a warm-up that is planned for this `budget`."""
    spare = objective.budget - budget
    optima, plausible = _ranked_optima(objective, density, rng, budget)
    if not plausible:
        return
    gradients = (objective.remaining - spare) // (objective.price("gradient") * options.chains)
    rungs = options.temperatures or min(max(gradients // _LEAST_GRADIENTS, 1), _TEMPERATURES)
    if options.temperatures is None and rungs < _TEMPERATURES:
        objective.warn(
            f"a budget of {objective.budget} pays for only {rungs} of hmc's {_TEMPERATURES} "
            "temperatures, so modes may be missed or wrongly weighted. Raise the budget."
        )
    warm_until = spare + (1 - options.warmup) * (objective.remaining - spare)
    ladders = Ladders(density, _starts(optima, plausible, options.chains, rungs), rng)
    most_steps = int(np.clip(gradients // (rungs * _ROUNDS), *_STEPS))
    warmup = Warmup(ladders, options.target_acceptance, most_steps)
    relocation, tuning = Relocation.of(objective), warmup.tuning
    jumps = jumps_between(density, optima[: min(plausible, _MOST_MODES)])
    while True:
        warming = objective.remaining > warm_until
        acceptance, diverged = ladders.fly(tuning)
        if relocation:
            ladders.relocate(relocation, tuning.beta, tuning.steps + 4)
        if jumps:
            ladders.jump(jumps)
        swap_chances = ladders.swap(tuning.beta)
        if warming:
            warmup.learn(acceptance, swap_chances)
            objective.keep("inverse_temperatures", tuning.beta, ("temperature",))
            objective.keep("step_sizes", tuning.step_size, ("temperature",))
            objective.keep("leapfrog_steps", tuning.steps, ())
        else:
            yield *ladders.cold(), diverged[:, 0]


def draws_in_a_box(
    objective: Objective, rng: np.random.Generator, density: PosteriorDensity, chains: int
) -> Iterator[tuple[Array, Array]]:
    """Points and log densities, for a sampler that decides by itself when to stop."""
    budget = min(objective.budget, 12_000 * objective.dimension, _BUDGET)
    rungs = np.clip(budget // (4 * chains * _LEAST_GRADIENTS), 1, _TEMPERATURES)
    options = HmcOptions(chains=chains, temperatures=int(rungs))
    return (draw[:2] for draw in _draws(objective, rng, options, density, budget))


def search(objective: Objective, rng: np.random.Generator, options: HmcOptions) -> str:
    """Hamiltonian Monte Carlo with parallel tempering: samples the posterior, for error bars."""
    density = PosteriorDensity(objective)
    draws: list[tuple[ArrayLike, ...]] = []
    try:
        for draw in _draws(objective, rng, options, density, objective.budget):
            draws.append(draw)
        return "found no model to start from"
    finally:
        if draws:
            density.keep(*(np.stack(column, axis=1) for column in zip(*draws, strict=True)))


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "Hamiltonian Monte Carlo (Duane et al., 1987) with tempering (Syed et al., 2022)"
    return [Optimizer("hmc", search, HmcOptions, budget=_BUDGET, kind="sampler", in_words=words)]
