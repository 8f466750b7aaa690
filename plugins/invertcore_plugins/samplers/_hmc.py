"""Hamiltonian Monte Carlo with parallel tempering in a fixed box, for the whole budget.

1. `find_optima` finds optima. Chains start from distinct ones, as far as these are plausible, and
   every ladder of temperatures also holds the best one.
2. In warm-up, each temperature learns a dense mass matrix and a step size. Afterwards all of this
   is frozen, and the ladders exchange nothing.
3. Each round is a trajectory and three Metropolis moves between modes: relocations of interfaces,
   jumps between the optima, and swaps along the ladder.
"""

import numpy as np
from pydantic import Field

from invertcore.plugin import Objective, Optimizer, Options, PosteriorDensity, hookimpl
from invertcore.plugin.sampling import Draw, chains_in_box

_TEMPERATURES = 6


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


def search(objective: Objective, rng: np.random.Generator, options: HmcOptions) -> str:
    """Hamiltonian Monte Carlo with parallel tempering: samples the posterior, for error bars."""
    density = PosteriorDensity(objective)
    shape = options.chains, options.temperatures
    chains, source = chains_in_box(
        objective, density, rng, *shape, warmup=options.warmup, acceptance=options.target_acceptance
    )
    if chains is None:
        return "found no model to start from"
    if options.temperatures is None and chains.temperatures < _TEMPERATURES:
        objective.warn(
            f"a budget of {objective.budget} pays for only {chains.temperatures} of hmc's "
            f"{_TEMPERATURES} temperatures, so modes may be missed or wrongly weighted. Raise the "
            "budget."
        )
    draws: list[Draw] = []
    try:
        for draw in source:
            if draw is None:
                draws.clear()
            else:
                draws.append(draw)
        raise AssertionError("only the budget ends the draws")
    finally:
        ladder = ("temperature",)
        objective.keep("inverse_temperatures", chains.state.beta[: chains.temperatures], ladder)
        objective.keep("step_sizes", chains.step_sizes, ladder)
        objective.keep("leapfrog_steps", chains.distribution.leapfrog_steps, ())
        if draws:
            columns = (np.stack(column, axis=1) for column in zip(*draws, strict=True))
            density.keep(*columns, drawn_by=chains)


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "Hamiltonian Monte Carlo (Duane et al., 1987)"
    return [Optimizer("hmc", search, HmcOptions, budget=360_000, kind="sampler", in_words=words)]
