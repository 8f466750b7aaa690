"""The steps of all samplers. Each is ``(state, rngs) -> (state, info)`` and keeps its distribution.

A state holds the replicas of all chains, chain after chain and coldest first. They move in
lockstep, so that each evaluation is one batch. The replica at inverse temperature β samples
``prior × likelihood^β``. Each chain draws from its own generator, and never a number of values that
depends on another chain. So a chain is the same alone, in a batch or on a thread of its own.

The steps use only what numba can compile. They run as Python for a `Distribution` written in
Python, and compile whole, without the GIL, for a compiled one.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.extending import register_jitable

from invertcore._base._types import BoolArray, FloatArray, IntArray
from invertcore.sampling._leapfrog import cholesky, drift, kick

#: One for each chain.
Generators: TypeAlias = tuple[np.random.Generator, ...]

#: A trajectory whose energy varies by more than this has diverged, as in Stan.
_DIVERGED = 1000.0
#: Each trajectory scales the step size by a factor in this range; small ones free a replica from
#: a place that is stiffer than most.
_JITTER = (0.3, 1.5)


class State(NamedTuple):
    """Where the replicas are; each field has a row for each. Steps never change one in place.

    Attributes
    ----------
    position
        (replicas, coordinates). Trajectories move the first ones, and other steps may move any.
    gradient
        Of the log likelihood by those first coordinates; NaN where it is not known.
    beta, rung
        The inverse temperature, and the place on the chain's ladder from 0.
    """

    position: FloatArray
    log_likelihood: FloatArray
    gradient: FloatArray
    beta: FloatArray
    rung: IntArray


class Info(NamedTuple):
    """What a step did with each replica.

    Attributes
    ----------
    acceptance
        The chance that its proposal had; NaN if it got none.
    move
        Which of the step's moves was tried, counted from 0.
    """

    acceptance: FloatArray
    move: IntArray
    diverged: BoolArray


@register_jitable
def uniform(rngs: Generators, replicas: int, count: int) -> FloatArray:
    """Numbers (replicas, count) from 0 to 1, each row from the generator of its chain."""
    numbers = np.empty((len(rngs), replicas // len(rngs), count))
    for chain in range(len(rngs)):
        numbers[chain] = rngs[chain].random(numbers.shape[1:])
    return numbers.reshape(replicas, count)


@register_jitable
def normal(rngs: Generators, replicas: int, count: int) -> FloatArray:
    """As `uniform`, from a unit Gaussian."""
    numbers = np.empty((len(rngs), replicas // len(rngs), count))
    for chain in range(len(rngs)):
        numbers[chain] = rngs[chain].standard_normal(numbers.shape[1:])
    return numbers.reshape(replicas, count)


@register_jitable
def _chance(log_ratio: FloatArray) -> FloatArray:
    return np.exp(np.minimum(np.where(np.isnan(log_ratio), -np.inf, log_ratio), 0.0))


@register_jitable
def _moved(state: State, rows: IntArray, position: Any, value: Any, gradient: Any) -> State:
    """`state` with these values in its `rows`."""
    positions, values = state.position.copy(), state.log_likelihood.copy()
    gradients = state.gradient.copy()
    positions[rows], values[rows], gradients[rows] = position, value, gradient
    return State(positions, values, gradients, state.beta, state.rung)


@register_jitable
def metropolis(
    distribution: Any, proposal: FloatArray, log_ratio: FloatArray, state: State, rngs: Generators
) -> tuple[State, Info]:
    """Accept or refuse a `proposal` for each replica (Metropolis et al., 1953; Green, 1995).

    `log_ratio` is ln of the new prior over the old, times the chance of proposing the way back over
    that of the way there. It is -inf to refuse without an evaluation, and NaN to propose nothing.
    """
    count, tried = len(proposal), np.flatnonzero(np.isfinite(log_ratio))
    value = np.full(count, -np.inf)
    if tried.size:
        value[tried] = distribution.log_likelihood(proposal[tried])
    chance = _chance(log_ratio + state.beta * (value - state.log_likelihood))
    taken = np.flatnonzero(uniform(rngs, count, 1)[:, 0] < chance)
    chance[np.isnan(log_ratio)] = np.nan
    info = Info(chance, np.zeros(count, np.int64), np.zeros(count, np.bool_))
    return _moved(state, taken, proposal[taken], value[taken], np.nan), info


@register_jitable
def trajectory(
    distribution: Any, step_sizes: FloatArray, steps: int, state: State, rngs: Generators
) -> tuple[State, Info]:
    """One Hamiltonian trajectory of so many leapfrog `steps` (Duane et al., 1987).

    `step_sizes` has one for each rung. The momentum is kept whitened by the Cholesky factor of the
    mass matrix, so that the kinetic energy is half its square.
    """
    stale = np.flatnonzero(np.isnan(state.gradient[:, 0]))
    if stale.size:
        found, slopes = distribution.gradient(state.position[stale])
        state = _moved(state, stale, state.position[stale], found, slopes)
    position, value = state.position.copy(), state.log_likelihood.copy()
    gradient, beta = state.gradient.copy(), state.beta
    count, moving = gradient.shape
    factor, sizes = distribution.mass(state)
    cholesky(factor, sizes)
    momentum = normal(rngs, count, moving) * (np.arange(moving) < sizes[:, None])
    jitter = _JITTER[0] + (_JITTER[1] - _JITTER[0]) * uniform(rngs, count, 1)[:, 0]
    prior, pull = distribution.log_prior(position)
    first = (momentum**2).sum(axis=1) / 2 - prior - beta * value
    now, lowest, highest, going = first, first, first, np.isfinite(first)
    for _ in range(steps):
        rows = np.flatnonzero(going)
        if not rows.size:
            break
        times = step_sizes[state.rung] * jitter * going
        kick(momentum, factor, sizes, pull + beta[:, None] * gradient, times / 2)
        drift(position, momentum, factor, sizes, times, distribution.walls)
        value[rows], gradient[rows] = distribution.gradient(position[rows])
        prior, pull = distribution.log_prior(position)
        kick(momentum, factor, sizes, pull + beta[:, None] * gradient, times / 2)
        now = (momentum**2).sum(axis=1) / 2 - prior - beta * value
        # Giving up on the range of the energy treats a path and its reverse alike.
        lowest, highest = np.minimum(lowest, now), np.maximum(highest, now)
        going = going & (highest - lowest < _DIVERGED)
    chance = _chance(np.where(going, first - now, -np.inf))
    # A limit that the end breaks says nothing of the step size, so `chance` leaves it out.
    passed = (uniform(rngs, count, 1)[:, 0] < chance) & distribution.allows(position)
    taken = np.flatnonzero(passed)
    info = Info(chance, np.zeros(count, np.int64), ~going)
    return _moved(state, taken, position[taken], value[taken], gradient[taken]), info


@register_jitable
def swap(state: State, rngs: Generators) -> tuple[State, Info]:
    """Offer each replica the place of the next hotter one on its ladder.

    Even and odd pairs take turns, which carries replicas along a ladder faster than a random order
    would (Syed et al., 2022).
    """
    count, beta, value = len(state.beta), state.beta, state.log_likelihood
    order, chance = np.arange(count), np.full(count, np.nan)
    numbers = uniform(rngs, count, 1)[:, 0]
    for turn in range(2):
        colder = np.flatnonzero((state.rung % 2 == turn) & (state.rung < state.rung[-1]))
        gain = value[order[colder + 1]] - value[order[colder]]
        chance[colder] = _chance((beta[colder] - beta[colder + 1]) * gain)
        colder = colder[numbers[colder] < chance[colder]]
        order[colder], order[colder + 1] = order[colder + 1], order[colder]
    info = Info(chance, np.zeros(count, np.int64), np.zeros(count, np.bool_))
    return State(state.position[order], value[order], state.gradient[order], beta, state.rung), info
