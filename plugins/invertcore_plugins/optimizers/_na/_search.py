"""The neighbourhood algorithm's search stage.

Each iteration ranks all models so far, and draws new ones uniformly in the Voronoi cells of the
best (`_cell_walk`). The time per new model grows at most in proportion to the stored models, and
more slowly as the search contracts.
"""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from invertcore.plugin import Objective, Optimizer, Options, hookimpl
from invertcore.plugin.population import MAX_POPULATION, later_generations


class NeighbourhoodOptions(Options):
    initial: int = Field(500, ge=1, le=1_000_000, description="Uniform random models to start.")
    samples: int = Field(100, ge=1, le=MAX_POPULATION, description="New models per iteration (ns).")
    cells: int = Field(
        2,
        ge=1,
        le=MAX_POPULATION,
        description="Best cells that share them (nr); more cells explore more widely.",
    )
    iterations: int | None = Field(
        None,
        ge=1,
        description="Iterations, with the random first one. By default the budget decides.",
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.cells > min(self.samples, self.initial):
            raise ValueError(f"cells = {self.cells} exceeds samples or initial. Lower it")
        return self


def search(objective: Objective, rng: np.random.Generator, options: NeighbourhoodOptions) -> str:
    """Neighbourhood algorithm (Sambridge, 1999): resamples the best models' Voronoi cells."""
    from invertcore_plugins.optimizers._na._cell_walk import sample_cells

    # The better cells take the samples that do not share out evenly.
    ranks = np.sort(np.arange(options.samples) % options.cells)
    models = rng.random((min(options.initial, objective.remaining + 1), objective.dimension))
    count = len(models)
    best, cost = np.arange(count), objective.cost(models)
    for _ in later_generations(options.iterations):
        # Ties are broken by lot, or a plateau would be searched in the same few cells for ever.
        order = np.lexsort((rng.random(len(cost)), cost))[: options.cells]
        new = sample_cells(models[:count], best[order][ranks], rng)
        best = np.concatenate([best[order], count + np.arange(len(new))])
        cost = np.concatenate([cost[order], objective.cost(new)])
        if count + len(new) > len(models):
            models = np.concatenate([models, np.empty((count + len(new), objective.dimension))])
        models[count : count + len(new)] = new
        count += len(new)
    return "last iteration reached"


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "the neighbourhood algorithm (Sambridge, 1999a)"
    return [Optimizer("na", search, NeighbourhoodOptions, in_words=words)]
