"""A real-coded, elitist genetic algorithm.

A child that would be a copy of its parent mutates in one parameter.
"""

import numpy as np

from invertcore.plugin import Objective, Optimizer, hookimpl
from invertcore.plugin.population import LAST_GENERATION, BreedingOptions, breed, later_generations


def search(objective: Objective, rng: np.random.Generator, options: BreedingOptions) -> str:
    """Genetic algorithm with simulated binary crossover (Deb & Agrawal, 1995).

    Parents and children compete for the places of the next generation.
    """
    points = rng.random((options.population, objective.dimension))
    cost = objective.cost(points)
    for _ in later_generations(options.generations):
        survivors = np.argsort(cost, kind="stable")[: options.population]
        children = breed(objective, points[survivors], rng, options)
        # Children go first and so win ties, which lets the population drift across a plateau.
        points = np.concatenate([children, points[survivors]])
        cost = np.concatenate([objective.cost(children), cost[survivors]])
    return LAST_GENERATION


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "a genetic algorithm (Goldberg, 1989; Deb & Agrawal, 1995)"
    return [Optimizer("ga", search, BreedingOptions, in_words=words)]
