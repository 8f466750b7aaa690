"""The posterior over a free number of interfaces, for the steps.

A position is `Interfaces.packed`. Trajectories move its values at fixed delays, and reversible
jumps (`_jumps`) do the rest. Both are shaped by a Gauss–Newton Hessian (`_stiffness`).
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from invertcore._base._types import BoolArray, FloatArray, IntArray
from invertcore.contract._objective import Objective
from invertcore.model._layered import LayeredModel
from invertcore.model.interfaces._layers import DEEP, SLOTS, Interfaces, layers_of
from invertcore.model.interfaces._parameterisation import FreeInterfaces
from invertcore.model.interfaces._prior import choose_kinds, log_prior, redraw_scales
from invertcore.sampling._chains import UNSOLVED, Chains, Draw
from invertcore.sampling._density import PosteriorDensity
from invertcore.sampling._distribution import Distribution, Step
from invertcore.sampling._log_density import LogDensity
from invertcore.sampling._steps import Generators, Info, State, metropolis, normal, uniform
from invertcore.sampling.interfaces import _jumps
from invertcore.sampling.interfaces._stiffness import add_stiffness, with_nodes

#: The reversible jumps of one sweep.
_JUMPS = 4
#: Rounds of warm-up, if they take no more than this share of the budget.
_WARMUP, _WARMUP_SHARE = 44, 0.3
#: The prior is drawn by so many chains, in so many rounds after as many of warm-up.
_PRIOR_CHAINS, _PRIOR_ROUNDS = 40, 10


class AmongInterfaces(Distribution):
    """`likelihood` is `PosteriorDensity.evaluate_models`, or something like it."""

    leapfrog_steps, sweeps, gaps, hottest, keeps_adapting = 3, 6, (0.1, 0.35, 0.7), 0.1, True

    def __init__(self, box: FreeInterfaces, likelihood: Callable[..., LogDensity]) -> None:
        self._box, self._likelihood, self.chances = box, likelihood, _jumps.CHANCES
        self.walls = np.where(np.arange(SLOTS) < DEEP, -np.inf, box.least_step)
        # The means of `_stiffness`, how many were taken, and the round of the next.
        self._means, self._measured, self._due = [np.zeros(1)] * 2, 0, 0.0
        self._tables = np.zeros(1)
        # A delay is the S time times 1 - Vs/Vp. A tenth more lies between what PpSs and PpPs need.
        self._stretch = 1.1 * box.rocks.span * box.rocks.slope / 4 / (1.76 * 0.76)

    def in_cube(self, position: FloatArray) -> FloatArray:
        return self._box.points(Interfaces.unpacked(position))

    def allows(self, position: FloatArray) -> BoolArray:
        interfaces = Interfaces.unpacked(position)
        return self._box.allowed(interfaces, self._box.moho_of(interfaces)) == 0

    def log_likelihood(self, position: FloatArray) -> FloatArray:
        interfaces = Interfaces.unpacked(position)
        layers, moho, _ = layers_of(interfaces, self._box.rocks)
        value = self._box.allowed(interfaces, moho)
        if (rows := np.flatnonzero(value == 0)).size:
            found = self._likelihood(LayeredModel.from_array(layers[rows]))
            value[rows] = np.maximum(found.value, UNSOLVED)
        return value

    def gradient(self, position: FloatArray) -> tuple[FloatArray, FloatArray]:
        layers, _, tangent = layers_of(Interfaces.unpacked(position), self._box.rocks, True)
        found = self._likelihood(LayeredModel.from_array(layers), tangent, "gradient")
        gradient = np.zeros((len(position), SLOTS))
        gradient[:, : tangent.shape[1]] = found.gradient
        return np.maximum(found.value, UNSOLVED), gradient

    def log_prior(self, position: FloatArray) -> tuple[FloatArray, FloatArray]:
        return log_prior(Interfaces.unpacked(position), SLOTS)[:2]

    def mass(self, state: State) -> tuple[FloatArray, IntArray]:
        interfaces = Interfaces.unpacked(state.position)
        mass = log_prior(interfaces, SLOTS)[2]
        add_stiffness(interfaces, self._tables, state.rung, mass)
        return mass, interfaces.size

    def _stiffness(self, position: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean tables of these replicas: for the data, and for the limits of the Moho."""
        wider, slots = with_nodes(Interfaces.unpacked(position))
        layers, moho, tangent = layers_of(wider, self._box.rocks, True)
        tangent = np.take_along_axis(tangent, slots[:, :, None, None], axis=1)
        found = self._likelihood(LayeredModel.from_array(layers), tangent, "jacobian")
        in_crust = np.cumsum(layers[:, 0], axis=1) < moho[:, 1:2]
        # A sixth of the range stands in for the spread that the limits leave.
        slopes = (tangent[:, :, 0] * in_crust[:, None]).sum(axis=2) * 6
        slopes /= np.ptp(self._box.options.moho)
        return found.curvature.mean(axis=0), slopes.T @ slopes / len(position)

    def adapt(self, state: State, step_sizes: FloatArray, number: int, cooling: bool) -> None:
        """Measure the stiffness at the first cold replicas, ever more rarely."""
        rungs = len(step_sizes)
        if number >= self._due:
            self._measured, self._due = 1 if cooling else self._measured + 1, 1.4 * number + 2
            pairs = zip(self._means, self._stiffness(state.position[::rungs][:4]), strict=True)
            self._means = [old + (new - old) / self._measured for old, new in pairs]
        data, limits = self._means
        self._tables = state.beta[:rungs, None, None] * data + limits

    def steps(self) -> list[Step]:
        return [*[Step(_jumps.MOVES, self.jump)] * _JUMPS, Step(("roughness",), self.rescale)]

    def jump(self, state: State, rngs: Generators) -> tuple[State, Info]:
        """Offer every replica one reversible jump, of a move that is drawn by its `chances`."""
        old, new = Interfaces.unpacked(state.position), Interfaces.unpacked(state.position)
        evens, gaussians = uniform(rngs, len(old.size), 4), normal(rngs, len(old.size), 2)
        moves = np.searchsorted(np.cumsum(self.chances)[:-1], evens[:, 2])
        slots, log_ratio = _jumps.rearrange(new, moves, evens, gaussians, self._stretch)
        placing = choose_kinds(new, slots, evens[:, 3], moves == _jumps.BIRTH)
        room = int(new.size.max())
        (before, _, old_prior), (_, pull, new_prior) = log_prior(old, room), log_prior(new, room)
        precision = old_prior, new_prior.copy()
        shifted = (moves == _jumps.SHIFT) | (moves == _jumps.MOHO_SHIFT)
        add_stiffness(old, self._tables, np.where(shifted, state.rung, -1), precision[0])
        add_stiffness(new, self._tables, state.rung, precision[1])
        prior = pull, new_prior
        _jumps.compensate(new, moves, slots, log_ratio, placing, prior, precision, gaussians)
        log_ratio += log_prior(new, 0)[0] - before
        log_ratio[np.isnan(log_ratio)] = -np.inf
        state, info = metropolis(self, new.packed(), log_ratio, state, rngs)
        return state, info._replace(move=moves)

    def rescale(self, state: State, rngs: Generators) -> tuple[State, Info]:
        """Draw the roughness and the kinds of the steps afresh. No datum depends on them."""
        interfaces, count = Interfaces.unpacked(state.position), len(state.rung)
        redraw_scales(interfaces, uniform(rngs, count, SLOTS))
        info = Info(np.ones(count), np.zeros(count, np.int64), np.zeros(count, bool))
        return state._replace(position=interfaces.packed()), info


def _started(
    box: FreeInterfaces,
    likelihood: Callable[..., LogDensity],
    rng: np.random.Generator,
    *shape: int,
) -> Chains:
    starts = box.starts(*shape, rng).packed().reshape(*shape, -1)  # type: ignore[call-arg, arg-type]
    return Chains(AmongInterfaces(box, likelihood), starts, rng)


def chains_among_interfaces(
    objective: Objective,
    density: PosteriorDensity,
    rng: np.random.Generator,
    chains: int = 4,
    temperatures: int = 3,
) -> tuple[Chains, Iterator[Draw | None]]:
    """`Chains` for an objective whose parameterisation is `FreeInterfaces`, and their draws.

    They start with Moho depths across the whole range, and cool during the warm-up.
    """
    box, own = objective.parameterisation, AmongInterfaces
    assert isinstance(box, FreeInterfaces)
    objective.cost(box.points(box.starts(1, 1, rng)))  # so that there is a best model at once
    running = _started(box, density.evaluate_models, rng, chains, temperatures)
    # Differences cost one evaluation for each slot in use, and not for each axis of the cube.
    gradients = (own.leapfrog_steps + 1) * min(objective.price("gradient"), SLOTS)
    price = chains * temperatures * (gradients + own.sweeps * _JUMPS)
    warmup = int(np.clip(_WARMUP_SHARE * objective.budget / price, 1, _WARMUP))
    return running, running.draws(lambda rounds: rounds / warmup)


def prior_among_interfaces(
    box: FreeInterfaces, density: PosteriorDensity, rng: np.random.Generator
) -> FloatArray:
    """Points of the cube from the prior of `box`, with the job's terms. They cost no evaluation."""
    running = _started(box, partial(density.evaluate_models, data=False), rng, _PRIOR_CHAINS, 1)
    draws = running.draws(lambda rounds: rounds / _PRIOR_ROUNDS)
    kept = islice(filter(None, draws), 1, _PRIOR_ROUNDS * AmongInterfaces.sweeps, 2)
    return np.concatenate([draw.points for draw in kept])
