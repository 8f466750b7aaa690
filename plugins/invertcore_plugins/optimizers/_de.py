"""Differential evolution, DE/x/1/bin.

A mutant that leaves the cube is put back between its base vector and the bound.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from invertcore.plugin import IntArray, Objective, Optimizer, Options, hookimpl
from invertcore.plugin.population import (
    LAST_GENERATION,
    MAX_POPULATION,
    Generations,
    cube,
    later_generations,
)


class DifferentialOptions(Options):
    population: int = Field(120, ge=4, le=MAX_POPULATION, description="Models per generation.")
    generations: Generations = None
    strategy: Literal["rand", "best", "current-to-best"] = Field(
        "current-to-best", description="The base vector: the x of DE/x/1/bin."
    )
    weight: float = Field(0.6, gt=0, le=2, description="The factor F on differences.")
    dither: float = Field(
        0.5,
        ge=0,
        le=1,
        description="Each trial's F varies by up to this share of it, either way. "
        "The classic form has 0, with the strategy rand.",
    )
    crossover: float = Field(
        0.9, ge=0, le=1, description="Probability CR that a parameter comes from the mutant."
    )


def partners(size: int, rng: np.random.Generator) -> IntArray:
    """For each member, three others that all differ: (3, size)."""
    first, second, third = rng.integers(1, [[size], [size - 1], [size - 2]], (3, size))
    second += second >= first
    third += third >= np.minimum(first, second)
    third += third >= np.maximum(first, second)
    return (np.arange(size) + np.array([first, second, third])) % size


def search(objective: Objective, rng: np.random.Generator, options: DifferentialOptions) -> str:
    """Differential evolution (Storn & Price, 1997)."""
    from pymoo.operators.crossover.binx import mut_binomial
    from pymoo.operators.crossover.dex import de_differential
    from pymoo.operators.repair.bounds_repair import repair_random_init

    size, bounds = options.population, cube(objective)
    points = rng.random((size, objective.dimension))
    cost = objective.cost(points)
    for _ in later_generations(options.generations):
        others, best = partners(size, rng), np.full(size, cost.argmin())
        # A base, then pairs whose differences are added to it.
        own = np.arange(size)
        base = {"rand": [others[0]], "best": [best], "current-to-best": [own, best, own]}
        vectors = points[np.array([*base[options.strategy], *others[1:]])]
        weight = options.weight * (1 + options.dither * rng.uniform(-1, 1, size))
        mutants = de_differential(vectors, weight, jitter=False, random_state=rng)
        mutants = repair_random_init(mutants, vectors[0], *bounds, random_state=rng)
        crossed = mut_binomial(*points.shape, options.crossover, random_state=rng)
        trials = np.where(crossed, mutants, points)
        trial_cost = objective.cost(trials)
        better = trial_cost <= cost
        points[better], cost[better] = trials[better], trial_cost[better]
    return LAST_GENERATION


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "differential evolution (Storn & Price, 1997)"
    return [Optimizer("de", search, DifferentialOptions, in_words=words)]
