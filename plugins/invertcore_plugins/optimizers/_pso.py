"""Particle swarm optimization.

The constriction is written as an inertia and two pulls. A particle that leaves the cube is put back
between its last place and the bound.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from invertcore.plugin import Objective, Optimizer, Options, hookimpl
from invertcore.plugin.population import (
    LAST_GENERATION,
    MAX_POPULATION,
    Generations,
    cube,
    later_generations,
)


class SwarmOptions(Options):
    population: int = Field(40, ge=3, le=MAX_POPULATION, description="Particles in the swarm.")
    generations: Generations = None
    topology: Literal["global", "ring"] = Field(
        "ring", description="A particle follows the best of all, or of itself and two neighbours."
    )
    inertia: float = Field(
        0.7298, ge=0, le=1, description="Share of its velocity that a particle keeps."
    )
    cognitive: float = Field(1.4962, ge=0, le=4, description="Pull towards its own best point.")
    social: float = Field(1.4962, ge=0, le=4, description="Pull towards its leader's best point.")
    max_velocity: float = Field(
        0.2, gt=0, le=1, description="Longest move, as a share of each parameter's range."
    )


def search(objective: Objective, rng: np.random.Generator, options: SwarmOptions) -> str:
    """Particle swarm (Kennedy & Eberhart, 1995) with Clerc & Kennedy's constriction."""
    from pymoo.algorithms.soo.nonconvex.pso import pso_equation
    from pymoo.operators.repair.bounds_repair import repair_random_init

    size, bounds = options.population, cube(objective)
    limit = options.max_velocity * bounds[1]
    factors = options.inertia, options.cognitive, options.social
    own = np.arange(size)
    ring = (own + np.array([[0], [-1], [1]])) % size
    points = rng.random((size, objective.dimension))
    velocity = rng.uniform(-limit, limit, points.shape)
    best_points, best_cost = points.copy(), objective.cost(points)
    for _ in later_generations(options.generations):
        if options.topology == "ring":
            leaders = best_points[ring[best_cost[ring].argmin(axis=0), own]]
        else:
            leaders = best_points[best_cost.argmin()]
        moved, _ = pso_equation(
            points, best_points, leaders, velocity, limit, *factors, random_state=rng
        )
        moved = repair_random_init(moved, points, *bounds, random_state=rng)
        points, velocity = moved, moved - points
        cost = objective.cost(points)
        better = cost <= best_cost
        best_points[better], best_cost[better] = points[better], cost[better]
    return LAST_GENERATION


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "a particle swarm (Kennedy & Eberhart, 1995; Clerc & Kennedy, 2002)"
    return [Optimizer("pso", search, SwarmOptions, in_words=words)]
