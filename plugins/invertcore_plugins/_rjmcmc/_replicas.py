"""Ladders of tempered Earths, and the moves that keep their distribution.

Replicas are stored chain after chain, coldest first, and move in lockstep so that each step is one
batch. The replica at inverse temperature β samples ``prior × likelihood^β``.
"""

from collections.abc import Callable

import numpy as np

from invertcore.plugin import LayeredModel, LogDensity, kernel
from invertcore_plugins._rjmcmc import _jumps
from invertcore_plugins._rjmcmc._box import SLOTS, FreeInterfaces
from invertcore_plugins._rjmcmc._earths import DEEP, SURFACE, Array, Earths, layers_of
from invertcore_plugins._rjmcmc._prior import choose_kinds, log_prior, redraw_scales
from invertcore_plugins._rjmcmc._stiffness import NODES, add_stiffness, with_nodes
from invertcore_plugins._tempering import offer_swaps

#: `PosteriorDensity.evaluate_models`, or something like it.
Likelihood = Callable[..., LogDensity]

#: The log likelihood of a model that cannot predict the data. Being finite, it lets a replica that
#: starts there wander until it finds one that can.
UNSOLVED = -1e12
_MOST_BOUNCES = 200
#: A trajectory whose energy varies by more than this is given up.
_DIVERGED = 50.0
#: Each trajectory scales the step size by a factor in this range; small ones free a replica from
#: a place that is stiffer than most.
_JITTER = (0.3, 1.5)
_THRESHOLDS = np.cumsum(_jumps.CHANCES)[:-1]


@kernel()
def _drift(earths: Earths, momentum: Array, mobility: Array, times: Array, wall: float) -> None:
    """Move the values at the speed ``mobility @ momentum``; steps bounce off a lower `wall`."""
    speed = np.empty(momentum.shape[1])
    for row in range(len(times)):
        size, values, left = earths.size[row], earths.values[row], times[row]
        for _ in range(_MOST_BOUNCES):
            hit, time = -1, left
            for i in range(size):
                speed[i] = 0.0
                for j in range(size):
                    speed[i] += mobility[row, i, j] * momentum[row, j]
                if i >= DEEP and speed[i] < 0 and (wall - values[i]) / speed[i] < time:
                    hit, time = i, (wall - values[i]) / speed[i]
            for i in range(size):
                values[i] += time * speed[i]
            if hit < 0:
                break
            momentum[row, hit] -= 2 * speed[hit] / mobility[row, hit, hit]
            left -= time
        else:
            momentum[row, 0] = np.nan  # the trajectory is refused


class Replicas:
    """The state of all replicas.

    Attributes
    ----------
    beta, step_size
        For each rung of the ladders.
    value
        The log likelihood of each replica.
    """

    def __init__(
        self,
        box: FreeInterfaces,
        likelihood: Likelihood,
        chains: int,
        rungs: int,
        rng: np.random.Generator,
    ) -> None:
        self._box, self._likelihood, self._rng = box, likelihood, rng
        self.shape, self.beta, self.step_size = (
            (chains, rungs),
            np.ones(rungs),
            np.full(rungs, 0.25),
        )
        self._rung = np.tile(np.arange(rungs), chains)
        self.cold = np.flatnonzero(self._rung == 0)
        self.earths = box.starts(chains, rungs, rng)
        self.value = self._value_of(self.earths, np.ones(len(self._rung), dtype=bool))
        self._tables = np.zeros((rungs, *[SURFACE + NODES.size] * 2))
        # A delay is the S time times 1 - Vs/Vp. A tenth more lies between what PpSs and PpPs need.
        self._stretch = 1.1 * box.rocks.span * box.rocks.slope / 4 / (1.76 * 0.76)

    def _value_of(self, earths: Earths, wanted: np.ndarray) -> Array:
        """The log likelihood where it is `wanted` and all limits are kept; else -inf."""
        layers, moho, _ = layers_of(earths, self._box.rocks)
        value = np.where(wanted, self._box.allowed(earths, moho), -np.inf)
        if (rows := np.flatnonzero(value == 0)).size:
            found = self._likelihood(LayeredModel.from_array(layers[rows]))
            value[rows] = np.maximum(found.value, UNSOLVED)
        return value

    def stiffness(self, rows: np.ndarray) -> tuple[Array, Array]:
        """The mean tables of these replicas: for the data, and for the limits of the Moho."""
        wider, slots = with_nodes(self.earths.take(rows))
        layers, moho, tangent = layers_of(wider, self._box.rocks, True)
        tangent = np.take_along_axis(tangent, slots[:, :, None, None], axis=1)
        found = self._likelihood(LayeredModel.from_array(layers), tangent, "jacobian")
        in_crust = np.cumsum(layers[:, 0], axis=1) < moho[:, 1:2]
        # A sixth of the range stands in for the spread that the limits leave.
        slopes = (
            (tangent[:, :, 0] * in_crust[:, None]).sum(axis=2) * 6 / np.ptp(self._box.options.moho)
        )
        return found.curvature.mean(axis=0), slopes.T @ slopes / len(rows)

    def set_tables(self, data: Array, limits: Array) -> None:
        """Shape the proposals by these tables of `stiffness`, at the present temperatures."""
        self._tables = self.beta[:, None, None] * data + limits

    def fly(self, steps: int) -> Array:
        """One Hamiltonian trajectory of the values, at fixed delays; its chance of acceptance.

        The mass matrix depends on the interfaces but not on the values, so it is constant here.
        """
        rng, rocks, beta = self._rng, self._box.rocks, self.beta[self._rung]
        count, slots = len(beta), int(self.earths.size.max())
        earths = self.earths._replace(values=self.earths.values.copy())
        first_prior, first_pull, stiffness = log_prior(earths, slots)
        mass = stiffness.copy()
        add_stiffness(earths, self._tables, self._rung, mass)
        mobility = np.linalg.inv(mass).astype(np.float64, copy=False)
        normal = rng.standard_normal((count, slots)) * (np.arange(slots) < earths.size[:, None])
        momentum = (np.linalg.cholesky(mass) @ normal[:, :, None])[:, :, 0]
        size = self.step_size[self._rung] * rng.uniform(*_JITTER, count)
        flying, value = np.ones(count, dtype=bool), np.empty(count)

        def survey() -> tuple[Array, Array, Array]:
            """The log density, its gradient, and the Moho."""
            moved = (earths.values - self.earths.values)[:, :slots]
            force = first_pull - (stiffness @ moved[:, :, None])[:, :, 0]
            prior = first_prior + ((first_pull + force) * moved).sum(axis=1) / 2
            layers, moho, tangent = layers_of(earths, rocks, True)
            rows = slice(None) if flying.all() else flying
            found = self._likelihood(
                LayeredModel.from_array(layers[rows]), tangent[rows], "gradient"
            )
            value[rows] = np.maximum(found.value, UNSOLVED)
            force[rows] += beta[rows, None] * found.gradient
            return prior + beta * value, force, moho

        density, force, moho = survey()
        first = now = lowest = highest = (normal**2).sum(axis=1) / 2 - density
        for _ in range(steps):
            step = size * flying
            momentum += step[:, None] / 2 * force
            _drift(earths, momentum, mobility, step, self._box.least_step)
            density, force, moho = survey()
            momentum += step[:, None] / 2 * force
            now = (momentum[:, None] @ mobility @ momentum[:, :, None])[:, 0, 0] / 2 - density
            # Giving up on the range of the energy treats a path and its reverse alike.
            lowest, highest = np.minimum(lowest, now), np.maximum(highest, now)
            flying &= highest - lowest < _DIVERGED
            momentum[~flying] = 0
            if not flying.any():
                break
        chance = np.where(flying, np.exp(np.minimum(first - now, 0)), 0)
        taken = (rng.random(count) < chance) & (self._box.allowed(earths, moho) == 0)
        self.earths.values[taken], self.value[taken] = earths.values[taken], value[taken]
        return chance.reshape(self.shape)

    def jump(self) -> None:
        """Offer every replica one reversible jump."""
        count, old = len(self._rung), self.earths
        uniform, normal = self._rng.random((count, 5)), self._rng.standard_normal((count, 2))
        moves = np.searchsorted(_THRESHOLDS, uniform[:, 2])
        new = Earths(*(part.copy() for part in old))  # type: ignore[arg-type]
        slots, log_ratio = _jumps.rearrange(new, moves, uniform, normal, self._stretch)
        placing = choose_kinds(new, slots, uniform[:, 3], moves == _jumps.BIRTH)
        room = int(new.size.max())
        (before, _, old_prior), (_, pull, new_prior) = log_prior(old, room), log_prior(new, room)
        precision = old_prior, new_prior.copy()
        shifted = (moves == _jumps.SHIFT) | (moves == _jumps.MOHO_SHIFT)
        add_stiffness(old, self._tables, np.where(shifted, self._rung, -1), precision[0])
        add_stiffness(new, self._tables, self._rung, precision[1])
        _jumps.compensate(
            new, moves, slots, log_ratio, placing, (pull, new_prior), precision, normal
        )
        log_ratio += log_prior(new, 0)[0] - before
        value = self._value_of(new, np.isfinite(log_ratio))
        log_ratio += self.beta[self._rung] * (value - self.value)
        taken = np.flatnonzero(np.log1p(-uniform[:, 4]) < log_ratio)
        old.put(taken, new.take(taken))
        self.value[taken] = value[taken]

    def rescale(self) -> None:
        """Draw the roughness and the kinds of the steps afresh."""
        redraw_scales(self.earths, self._rng.random((len(self._rung), SLOTS)))

    def copy(self, rows: np.ndarray, sources: np.ndarray) -> None:
        """Put the replicas `sources` in the place of `rows`."""
        self.earths.put(rows, self.earths.take(sources))
        self.value[rows] = self.value[sources]

    def swap(self) -> Array:
        """Offer all neighbours a swap, and return each pair of rungs' mean chance of one."""
        order, chances = offer_swaps(self.value, self.beta, self._rng)
        self.earths, self.value = self.earths.take(order), self.value[order]
        return chances
