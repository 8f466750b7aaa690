"""What the population methods share.

They run pymoo's operators on plain arrays. Its algorithm classes keep an object a candidate, which
costs about as much as the physics (benchmarks/optimizers.py).
"""

from collections.abc import Iterable
from itertools import count
from typing import Annotated

import numpy as np
from pydantic import Field

from invertcore._base._types import FloatArray
from invertcore.contract._hooks import Options
from invertcore.contract._objective import Objective

__all__ = [
    "LAST_GENERATION",
    "MAX_POPULATION",
    "BreedingOptions",
    "Crossover",
    "CrossoverIndex",
    "Generations",
    "MutationIndex",
    "Mutations",
    "breed",
    "cube",
    "later_generations",
    "mirror",
]

MAX_POPULATION = 10_000
LAST_GENERATION = "last generation reached"

Generations = Annotated[
    int | None,
    Field(
        ge=1, description="Generations, with the random first one. By default the budget decides."
    ),
]
Crossover = Annotated[
    float, Field(ge=0, le=1, description="Probability that two parents are crossed.")
]
CrossoverIndex = Annotated[
    float,
    Field(
        ge=0,
        le=100,
        description="Index η of the crossover; a larger one keeps children near parents.",
    ),
]
Mutations = Annotated[
    float, Field(ge=0, le=1000, description="Mean number of a child's parameters that mutate.")
]
MutationIndex = Annotated[
    float,
    Field(ge=0, le=1000, description="Index η of the mutation; a larger one gives smaller steps."),
]


class BreedingOptions(Options):
    """The options of a method that uses `breed`."""

    population: int = Field(100, ge=4, le=MAX_POPULATION, description="Models per generation.")
    generations: Generations = None
    crossover: Crossover = 0.9
    crossover_index: CrossoverIndex = 2.0
    mutations: Mutations = 1.0
    mutation_index: MutationIndex = 20.0


def later_generations(generations: int | None) -> Iterable[int]:
    """One item for each generation after the first."""
    return count(1) if generations is None else range(1, generations)


def cube(objective: Objective) -> tuple[FloatArray, FloatArray]:
    """The lower and upper bounds, as pymoo takes them."""
    return np.zeros(objective.dimension), np.ones(objective.dimension)


def mirror(points: FloatArray) -> FloatArray:
    """Fold all space onto the unit cube."""
    return 1 - np.abs(1 - points % 2)


def breed(
    objective: Objective, ranked: FloatArray, rng: np.random.Generator, options: BreedingOptions
) -> FloatArray:
    """As many children as there are `ranked` models, which come best first.

    Binary tournaments, simulated binary crossover (Deb & Agrawal, 1995) and polynomial mutation.
    """
    from pymoo.operators.crossover.sbx import cross_sbx
    from pymoo.operators.mutation.pm import mut_pm

    def mutate(points: FloatArray, chance: float, surely: bool) -> FloatArray:
        each = np.ones(len(points))
        index = options.mutation_index * each
        return mut_pm(points, *bounds, index, chance * each, surely, random_state=rng)

    size, dimension = ranked.shape
    bounds, pairs = cube(objective), (size + 1) // 2
    parents = ranked[rng.integers(size, size=(2, 2, pairs)).min(axis=0)]
    half = np.full((pairs, 1), 0.5)
    crossed = half * (rng.random((pairs, 1)) < options.crossover)
    index = np.full((pairs, 1), options.crossover_index)
    children = cross_sbx(parents, *bounds, index, crossed, half, random_state=rng)
    children = mutate(children.reshape(-1, dimension), options.mutations / dimension, False)
    # A copy of its parent would waste an evaluation, and crowd the population.
    copies = (children == parents.reshape(-1, dimension)).all(axis=1)
    if copies.any():
        children[copies] = mutate(children[copies], 0, True)
    return children[:size]
