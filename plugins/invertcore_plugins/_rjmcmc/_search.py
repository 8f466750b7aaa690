"""The plugin `rjmcmc`: sample until the chains agree.

Chains start with Moho depths across the whole range, and cool during warm-up (`_chains`). Each
round is one Hamiltonian trajectory of all steps and rock values, and many reversible jumps
(`_jumps`). Both are shaped by a Gauss–Newton Hessian (`_stiffness`).

The small batches run on one thread. Threads were slower, and a helper process gained less than a
quarter.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from pydantic import Field

from invertcore.plugin import Objective, Optimizer, Options, PosteriorDensity, Preset, hookimpl
from invertcore_plugins import _hmc
from invertcore_plugins._rjmcmc import _chains
from invertcore_plugins._rjmcmc._box import (
    NAME,
    SLOTS,
    BoxOptions,
    FreeInterfaces,
    free_interfaces_for,
)
from invertcore_plugins._rjmcmc._earths import Array
from invertcore_plugins._rjmcmc._replicas import UNSOLVED, Replicas

#: The draws of all chains, each (chains, ...); None drops those before it.
Draws = Iterator[tuple[Array, Array] | None]

_WORST_R_HAT, _LEAST_EFFECTIVE = 1.05, 200
#: Rounds of warm-up, if they take no more than this share of the budget.
_WARMUP, _WARMUP_SHARE = 44, 0.3
#: The draws of a chain before the first test, and the most that are kept of it.
_FIRST_TEST, _MOST_DRAWS = 600, 1500
#: The prior is drawn by so many chains, in so many rounds after as many of warm-up.
_PRIOR_CHAINS, _PRIOR_ROUNDS = 40, 10
_RECORD_EVERY = 8


class RjmcmcOptions(Options):
    chains: int = Field(4, ge=2, le=64, description="Independent chains.")
    temperatures: int = Field(3, ge=1, le=16, description="Replicas in each chain.")
    effective_size: int = Field(
        _LEAST_EFFECTIVE, ge=_LEAST_EFFECTIVE, description="Effective sample size at which to stop."
    )


def _adapt(job: Mapping[str, Any]) -> dict[str, Any]:
    tables = {"likelihood": {"form": "realistic"} | job["likelihood"]}
    if model := free_interfaces_for(job["model"]):
        tables |= {"model": model, "misfit": job["misfit"] | {"prior": 0.0}}
    return tables


def _with_free_interfaces(
    objective: Objective,
    box: FreeInterfaces,
    density: PosteriorDensity,
    rng: np.random.Generator,
    options: RjmcmcOptions,
) -> Draws:
    objective.cost(box.points(box.starts(1, 1, rng)))
    replicas = Replicas(box, density.evaluate_models, options.chains, options.temperatures, rng)
    # Differences cost one evaluation for each slot in use, and not for each axis of the cube.
    gradients = (_chains.LEAPFROG_STEPS + 1) * min(objective.price("gradient"), SLOTS)
    price = len(replicas.value) * (gradients + _chains.SWEEPS * _chains.JUMPS)
    warmup = int(np.clip(_WARMUP_SHARE * objective.budget / price, 1, _WARMUP))
    values, review = [], warmup // 2 + 1
    for number, draws in enumerate(_chains.rounds(replicas, warmup), 1):
        values.append(replicas.value[replicas.cold])
        if number % _RECORD_EVERY == 0:  # the history shows where the chains went
            objective.cost(box.points(replicas.earths.take(replicas.cold)))
        for earths, value in draws:
            yield (box.points(earths), value) if value.min() > UNSOLVED else None
        if number == review:
            review += review // 2 + 1
            if _chains.rescue(replicas, np.transpose(values[-(number // 4 + 1) :])):
                yield None


def _prior_draws(box: FreeInterfaces, density: PosteriorDensity, rng: np.random.Generator) -> Array:
    blind = partial(density.evaluate_models, data=False)
    replicas = Replicas(box, blind, _PRIOR_CHAINS, 1, rng)
    rounds = islice(_chains.rounds(replicas, _PRIOR_ROUNDS), 2 * _PRIOR_ROUNDS)
    return np.concatenate([box.points(earths) for draws in rounds for earths, _ in draws[1::2]])


def _kept(draws: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """All but the first tenth, thinned: (chains, draws, parameters) and (chains, draws)."""
    later = draws[len(draws) // 10 :]
    points, values = zip(*later[:: -(-len(later) // _MOST_DRAWS)], strict=True)
    return np.stack(points, axis=1), np.stack(values, axis=1)


def _quantities(box: FreeInterfaces | None, chains: Array) -> dict[str, Array]:
    if box is None:
        return {}
    top, _, base = box.moho_of(box.earths(np.concatenate(chains))).T
    return {"moho_width_km": (base - top).reshape(chains.shape[:2])}


def _hand_back(
    box: FreeInterfaces | None,
    density: PosteriorDensity,
    draws: list[tuple[Array, Array]],
    prior: Array | None,
) -> None:
    if not draws:
        return
    chains, values = _kept(draws)
    if box:
        values += box.log_prior_at(np.concatenate(chains)).reshape(values.shape)
    density.keep(chains, values, quantities=_quantities(box, chains), prior=prior, lead=True)


@np.errstate(invalid="ignore", over="ignore")  # proposals may be infinitely bad
def search(objective: Objective, rng: np.random.Generator, options: RjmcmcOptions) -> str:
    """Reversible-jump sampling with the number of layers free: the answer with its error bars."""
    density, own = PosteriorDensity(objective), objective.parameterisation
    box = own if isinstance(own, FreeInterfaces) else None
    source: Draws
    prior: Array | None
    if box:
        prior = _prior_draws(box, density, rng)
        source = _with_free_interfaces(objective, box, density, rng, options)
    else:
        prior = density.prior_draws(rng)
        source = _hmc.draws_in_a_box(objective, rng, density, options.chains)
    draws: list[tuple[Array, Array]] = []
    test = _FIRST_TEST
    try:
        for draw in source:
            if draw is None:
                draws, test = [], _FIRST_TEST
                continue
            draws.append(draw)
            if len(draws) >= test:
                chains = _kept(draws)[0]
                r_hat, size = density.diagnose(chains, _quantities(box, chains))
                if r_hat <= _WORST_R_HAT and size >= options.effective_size:
                    return "converged" if box else "converged, with the job's own layers"
                test = int(test * np.clip((options.effective_size / size) ** 0.6, 1.1, 1.6))
        return "found no model to start from"
    finally:
        _hand_back(box, density, draws, prior)


def free_interfaces(options: BoxOptions) -> FreeInterfaces:
    """Any number of layers and a Moho of any width; `rjmcmc` puts it in place of "continental"."""
    return FreeInterfaces(options)


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "reversible-jump Monte Carlo (Green, 1995) with tempering (Syed et al., 2022)"
    return [Optimizer("rjmcmc", search, RjmcmcOptions, 800_000, "sampler", _adapt, in_words=words)]


@hookimpl
def invertcore_presets() -> list[Preset]:
    return [Preset(NAME, free_interfaces, BoxOptions)]
