"""CMA-ES with restarts, on the cma package.

Each restart begins at a random point. Samples outside the cube are mirrored into it.
"""

import numpy as np
from pydantic import Field

from invertcore.plugin import Objective, Optimizer, Options, hookimpl
from invertcore.plugin.population import MAX_POPULATION, mirror


class CovarianceOptions(Options):
    population: int = Field(
        32, ge=6, le=MAX_POPULATION, description="Models per generation, before any restart."
    )
    step: float = Field(
        0.25, ge=1e-6, le=1, description="First standard deviation, as a share of each range."
    )
    restarts: int = Field(9, ge=0, le=1000, description="Fresh starts after the first converges.")
    growth: float = Field(2.0, ge=1, le=10, description="Factor on the population at a restart.")
    tolerance: float = Field(
        1e-3, gt=0, lt=1, description="Restart once recent costs agree to this share of the best."
    )


def search(objective: Objective, rng: np.random.Generator, options: CovarianceOptions) -> str:
    """CMA-ES, restarted with a growing population (IPOP; Auger & Hansen, 2005)."""
    import cma

    settings = {
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,
        # The rule that cma prefers in many dimensions draws from NumPy's global generator.
        "AdaptSigma": cma.sigma_adaptation.CMAAdaptSigmaCSA,
        # Print nothing, write no logs, and read no commands from the working folder.
        "verbose": -9,
        "verb_log": 0,
        "signals_filename": "",
    }
    dimension, population = objective.dimension, float(options.population)
    for _ in range(options.restarts + 1):
        # cma needs two dimensions, so a lone parameter gets an idle companion.
        mean = rng.random(max(dimension, 2))
        strategy = cma.CMAEvolutionStrategy(
            mean, options.step, settings | {"popsize": round(population)}
        )
        while not strategy.stop():
            candidates = strategy.ask()
            # cma's own bounds work a candidate at a time, slowly.
            cost = objective.cost(mirror(np.array(candidates)[:, :dimension]))
            strategy.tell(candidates, cost.tolist())
            # Costs have no natural scale. Failed models are left to cma's test for flat costs.
            strategy.opts["tolfun"] = options.tolerance * min(abs(cost.min()), 1e6)
        population = min(population * options.growth, MAX_POPULATION)
    return f"converged after {options.restarts} restarts"


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "CMA-ES with restarts (Auger & Hansen, 2005)"
    return [Optimizer("cmaes", search, CovarianceOptions, in_words=words)]
