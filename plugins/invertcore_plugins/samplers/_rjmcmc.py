"""The plugin `rjmcmc`, which `sample` runs: draw until the chains agree.

The interfaces are free where the job's preset has a prior for them. Any other box keeps its layers.
"""

from typing import Any

import numpy as np
from pydantic import Field

from invertcore.plugin import (
    FreeInterfaces,
    Objective,
    Optimizer,
    Options,
    PosteriorDensity,
    hookimpl,
)
from invertcore.plugin.sampling import (
    Draw,
    chains_among_interfaces,
    chains_in_box,
    prior_among_interfaces,
)

_WORST_R_HAT, _LEAST_EFFECTIVE = 1.05, 200
#: The draws of a chain before the first test, and the most that are kept of it.
_FIRST_TEST, _MOST_DRAWS = 600, 1500
#: One draw in so many enters the history, which then shows where the chains went.
_RECORD_EVERY = 48
#: In a fixed box, the warm-up is planned for so many evaluations per parameter, up to a limit.
_PLANNED, _MOST_PLANNED = 12_000, 360_000
_FREE = "reversible-jump Monte Carlo (Green, 1995)"
_FIXED = "Hamiltonian Monte Carlo (Duane et al., 1987)"


class RjmcmcOptions(Options):
    chains: int = Field(4, ge=2, le=64, description="Independent chains.")
    temperatures: int | None = Field(
        None, ge=1, le=16, description="Replicas in each chain; 3, or up to 6 with fixed layers."
    )
    effective_size: int = Field(
        _LEAST_EFFECTIVE, ge=_LEAST_EFFECTIVE, description="Effective sample size at which to stop."
    )


def _kept(draws: list[Draw], box: FreeInterfaces | None) -> tuple[Any, Any, dict[str, Any]]:
    """All but the first tenth, thinned: the points, their log likelihoods, and the Moho's width."""
    later = draws[len(draws) // 10 :]
    thinned = zip(*later[:: -(-len(later) // _MOST_DRAWS)], strict=True)
    points, values, _ = (np.stack(column, axis=1) for column in thinned)
    if box is None:
        return points, values, {}
    widths = box.moho_width(np.concatenate(points))
    return points, values, {"moho_width_km": widths.reshape(values.shape)}


def search(objective: Objective, rng: np.random.Generator, options: RjmcmcOptions) -> str:
    """Reversible-jump sampling with the number of layers free: the answer with its error bars."""
    density, own = PosteriorDensity(objective, "realistic"), objective.parameterisation
    box, given = own if isinstance(own, FreeInterfaces) else None, (objective, density, rng)
    prior = prior_among_interfaces(box, density, rng) if box else density.prior_draws(rng)
    planned = min(objective.budget, _PLANNED * objective.dimension, _MOST_PLANNED)
    chains, source = (
        chains_among_interfaces(*given, options.chains, options.temperatures or 3)
        if box
        else chains_in_box(*given, options.chains, options.temperatures, budget=planned)
    )
    draws: list[Draw] = []
    test = _FIRST_TEST
    try:
        for draw in source:
            if draw is None:
                draws, test = [], _FIRST_TEST
                continue
            draws.append(draw)
            if box and len(draws) % _RECORD_EVERY == 0:
                objective.cost(draw.points)
            if len(draws) >= test:
                r_hat, size = density.diagnose(*_kept(draws, box)[::2])
                if r_hat <= _WORST_R_HAT and size >= options.effective_size:
                    return "converged" if box else "converged, with the job's own layers"
                test = int(test * np.clip((options.effective_size / size) ** 0.6, 1.1, 1.6))
        return "found no model to start from"
    finally:
        if draws:
            points, values, quantities = _kept(draws, box)
            if box:
                values += box.log_prior_at(np.concatenate(points)).reshape(values.shape)
            facts: Any = {"drawn_by": chains, "in_words": _FREE if box else _FIXED}
            density.keep(points, values, quantities=quantities, prior=prior, lead=True, **facts)


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    facts: Any = {"in_words": _FREE, "free_interfaces": True}
    return [Optimizer("rjmcmc", search, RjmcmcOptions, 800_000, "sampler", **facts)]
