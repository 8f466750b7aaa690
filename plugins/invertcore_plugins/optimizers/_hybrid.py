"""The default search, `find_optima`, with the whole budget."""

import numpy as np
from pydantic import Field

from invertcore.plugin import Objective, Optimizer, Options, find_optima, hookimpl


class HybridOptions(Options):
    sampling: float = Field(0.05, gt=0, le=1, description="Share of the budget spent on sampling.")
    descents: int = Field(
        16, ge=1, le=1000, description="Descents that run side by side; fewer on a small budget."
    )


def search(objective: Objective, rng: np.random.Generator, options: HybridOptions) -> None:
    """Sampling, then Levenberg–Marquardt from many starts and from rearranged optima."""
    points, _ = find_optima(objective, rng, objective.remaining, options.sampling, options.descents)
    # What is left cannot pay for another Jacobian.
    while True:
        objective.cost(rng.normal(points[:1], 1e-3, (32, objective.dimension)).clip(0, 1))


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "sampling and damped descents from many starts (Levenberg, 1944; Marquardt, 1963)"
    return [Optimizer("hybrid", search, HybridOptions, in_words=words)]
