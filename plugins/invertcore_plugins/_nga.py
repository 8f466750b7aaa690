"""The niching genetic algorithm of Lawrence & Wiens (2004), after Koper et al. (1999)."""

import random
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from pydantic import Field

from invertcore.plugin import Objective, Optimizer, Options, hookimpl
from invertcore_plugins._population import (
    LAST_GENERATION,
    Array,
    Crossover,
    CrossoverIndex,
    Generations,
    MutationIndex,
    Mutations,
    later_generations,
)


class NichingOptions(Options):
    demes: int = Field(4, ge=1, le=100, description="Subpopulations, each after its own optimum.")
    population: int = Field(20, ge=3, le=1000, description="Models a deme, its elite included.")
    generations: Generations = None
    critical_difference: float = Field(
        0.2,
        ge=0,
        le=0.5,
        description="Models nearer than this to a higher deme's elite pay the similarity cost.",
    )
    tournament: int = Field(2, ge=1, le=100, description="Models that compete to be a parent.")
    crossover: Crossover = 0.9
    crossover_index: CrossoverIndex = 2.0
    mutations: Mutations = 1.0
    mutation_index: MutationIndex = 10.0


class _Member(list[float]):
    """DEAP's individual. Its tournaments prefer the larger `fitness`."""

    __slots__ = ("fitness",)
    fitness: float


def _drawing_from(source: random.Random, operator: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of a DEAP `operator` in which the name ``random`` means `source`.

    DEAP draws from Python's global generator, which every thread of the process shares.
    """
    names = {**operator.__globals__, "random": source}
    for name, value in operator.__globals__.items():
        if isinstance(value, FunctionType) and value.__module__ == operator.__module__:
            names[name] = FunctionType(value.__code__, names, name, value.__defaults__)
    return names[operator.__name__]


def _breeder(
    dimension: int, rng: np.random.Generator, options: NichingOptions
) -> Callable[[Array, Array], list[list[float]]]:
    """A function from a deme's points and scores to the children that join its elite."""
    from deap import tools

    source = random.Random(int(rng.integers(2**63)))
    select = _drawing_from(source, tools.selTournament)
    mate = _drawing_from(source, tools.cxSimulatedBinaryBounded)
    mutate = _drawing_from(source, tools.mutPolynomialBounded)
    bounds = [0.0] * dimension, [1.0] * dimension

    def breed(points: Array, scores: Array) -> list[list[float]]:
        deme = [_Member(point) for point in points.tolist()]
        for member, score in zip(deme, scores.tolist(), strict=True):
            member.fitness = -score
        children = [list(parent) for parent in select(deme, len(deme) - 1, options.tournament)]
        for pair in zip(children[::2], children[1::2], strict=False):
            if source.random() < options.crossover:
                mate(*pair, options.crossover_index, *bounds)
        for child in children:
            mutate(child, options.mutation_index, *bounds, options.mutations / dimension)
        return children

    return breed


def niche_scores(points: Array, cost: Array, critical_difference: float) -> Array:
    """The `cost` (demes, members) of `points` with the similarity cost added.

    The difference of two models is the mean, over parameters, of their distance as a share of the
    range. A model too near the elite of a higher deme pays the highest cost in its own.
    """
    scores = cost.copy()
    for deme in range(1, len(points)):
        elites = points[np.arange(deme), scores[:deme].argmin(axis=1)]
        difference = np.abs(points[deme, :, None] - elites).mean(axis=2).min(axis=1)
        similar = difference < critical_difference
        # A cost that all pay selects nobody, so a deme that an elite has overrun is led away.
        scores[deme] = -difference if similar.all() else cost[deme] + similar * cost[deme].max()
    return scores


def search(objective: Objective, rng: np.random.Generator, options: NichingOptions) -> str:
    """Niching genetic algorithm (Lawrence & Wiens, 2004): one optimum a deme."""
    dimension, demes = objective.dimension, np.arange(options.demes)
    breed = _breeder(dimension, rng, options)

    def cost_of(points: Array) -> Array:
        return objective.cost(points.reshape(-1, dimension)).reshape(options.demes, -1)

    def judge() -> Array:
        scores = niche_scores(points, cost, options.critical_difference)
        objective.keep("optima", points[demes, scores.argmin(axis=1)], ("optimum", "parameter"))
        return scores

    points = rng.random((options.demes, options.population, dimension))
    cost = cost_of(points)
    scores = judge()
    for _ in later_generations(options.generations):
        children = np.array(list(map(breed, points, scores)))
        elites = demes, scores.argmin(axis=1)
        points[:, 0], cost[:, 0] = points[elites], cost[elites]
        points[:, 1:], cost[:, 1:] = children, cost_of(children)
        scores = judge()
    return LAST_GENERATION


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    return [Optimizer("nga", search, NichingOptions)]
