"""The niching genetic algorithm of Lawrence & Wiens (2004), after Koper et al. (1999).

Each deme carries one elite unchanged into the next generation. The first deme pays no similarity
cost.
"""

import numpy as np
from pydantic import Field

from invertcore.plugin import FloatArray, Objective, Optimizer, hookimpl
from invertcore.plugin.population import LAST_GENERATION, Generations, later_generations
from invertcore_plugins.optimizers._nga._breeding import DemeOptions, breed, on_grid


class NichingOptions(DemeOptions):
    demes: int = Field(4, ge=1, le=100, description="Subpopulations, each seeking its own optimum.")
    population: int = Field(20, ge=3, le=1000, description="Models per deme, including the elite.")
    generations: Generations = None
    critical_difference: float = Field(
        0.2,
        ge=0,
        le=0.5,
        description="Models nearer than this to a higher deme's elite pay the similarity cost.",
    )


def niche_scores(points: FloatArray, cost: FloatArray, critical_difference: float) -> FloatArray:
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
    """Niching genetic algorithm (Lawrence & Wiens, 2004): one optimum per deme."""
    dimension, demes = objective.dimension, np.arange(options.demes)
    last = options.generations or objective.budget / (options.demes * (options.population - 1))

    def cost_of(points: FloatArray) -> FloatArray:
        return objective.cost(points.reshape(-1, dimension)).reshape(options.demes, -1)

    def judge() -> FloatArray:
        scores = niche_scores(points, cost, options.critical_difference)
        objective.keep("optima", points[demes, scores.argmin(axis=1)], ("optimum", "parameter"))
        return scores

    points = on_grid(rng.random((options.demes, options.population, dimension)), options)
    cost = cost_of(points)
    scores = judge()
    for generation in later_generations(options.generations):
        order = demes[:, None], np.argsort(scores, axis=1, kind="stable")
        points, cost, scores = points[order], cost[order], scores[order]
        children = breed(points, scores, min(generation / last, 1), rng, options)
        points[:, 1:], cost[:, 1:] = children, cost_of(children)
        scores = judge()
    return LAST_GENERATION


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "a niching genetic algorithm (Koper et al., 1999; Lawrence & Wiens, 2004)"
    return [Optimizer("nga", search, NichingOptions, in_words=words)]
