"""The baseline that every global method must beat."""

import numpy as np
from pydantic import Field

from invertcore.plugin import Objective, Optimizer, Options, hookimpl


class RandomOptions(Options):
    batch: int = Field(500, ge=1, le=100_000, description="Models drawn at a time.")


def search(objective: Objective, rng: np.random.Generator, options: RandomOptions) -> None:
    """Uniform random sampling: the baseline."""
    while True:
        objective.cost(rng.random((options.batch, objective.dimension)))


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "uniform random sampling"
    return [Optimizer("random", search, RandomOptions, in_words=words)]
