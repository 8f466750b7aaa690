"""Independent ladders of tempered replicas, and the moves that keep their distribution.

Replicas are stored chain after chain, coldest first, and move in lockstep so that each step is one
batch. They live at ``x = Φ⁻¹(point)``, where the cube has no walls and its uniform prior is a unit
Gaussian. The replica at inverse temperature β samples ``exp(β log_density(x) - x² / 2)``.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invertcore.plugin import PosteriorDensity
from invertcore_plugins._hmc_jumps import Jumps
from invertcore_plugins._hmc_relocation import Relocation
from invertcore_plugins._tempering import offer_swaps

Array = NDArray[np.float64]

#: A trajectory whose energy varies by more than this has diverged, as in Stan.
_DIVERGED = 1000.0
#: Each trajectory scales the step size by a factor in this range; small ones free a replica from
#: a place that is stiffer than most.
_JITTER = (0.2, 1.5)


@dataclass
class Tuning:
    """What warm-up adapts; all but `steps` have a row a temperature.

    Attributes
    ----------
    beta
        Inverse temperatures, falling from 1.
    factor
        A square root of the inverse mass matrix.
    steps
        The mean number of leapfrog steps of a trajectory.
    """

    beta: Array
    step_size: Array
    factor: Array
    steps: int


def _to_cube(position: Array) -> Array:
    from scipy.special import ndtr

    return ndtr(position)


def _from_cube(points: Array) -> Array:
    from scipy.special import ndtri

    return ndtri(points)


def _slope(position: Array) -> Array:
    return np.exp(-(position**2) / 2) / np.sqrt(2 * np.pi)


def _expand(density: PosteriorDensity, position: Array) -> tuple[Array, Array, Array]:
    """The log density, with its gradient and Gauss-Newton curvature along x."""
    found, slope = density.evaluate(_to_cube(position), "jacobian"), _slope(position)
    return found.value, found.gradient * slope, found.curvature * slope[:, None] * slope[..., None]


def jumps_between(density: PosteriorDensity, optima: Array) -> Jumps | None:
    """The move between these points of the cube, if there are several."""
    if len(optima) < 2:
        return None
    centres = _from_cube(optima)
    return Jumps(centres, _expand(density, centres)[2] + np.eye(centres.shape[1]))


class Ladders:
    """The state of all replicas, from `starts` (chains, temperatures, parameters) in the cube."""

    def __init__(self, density: PosteriorDensity, starts: Array, rng: np.random.Generator) -> None:
        self._density, self._rng = density, rng
        self.shape = starts.shape[:2]
        self._rung = np.tile(np.arange(self.shape[1]), self.shape[0])
        self.position = _from_cube(starts.reshape(-1, starts.shape[2]))
        self._value = np.zeros(len(self.position))
        self._gradient = np.zeros_like(self.position)
        #: Replicas whose gradient is not that of their position.
        self._stale = np.ones(len(self.position), dtype=bool)

    def cold(self) -> tuple[Array, Array]:
        """The point and the log density of each chain's coldest replica."""
        return _to_cube(self.position[self._rung == 0]), self._value[self._rung == 0]

    def _evaluate(self, position: Array) -> tuple[Array, Array]:
        found = self._density.evaluate(_to_cube(position), "gradient")
        return found.value, found.gradient * _slope(position)

    def curvature(self) -> Array:
        """The Gauss-Newton Hessian at each temperature, averaged over the chains."""
        self._value, self._gradient, curvature = _expand(self._density, self.position)
        self._stale[:] = False
        return curvature.reshape(*self.shape, *curvature.shape[1:]).mean(axis=0)

    def fly(self, tuning: Tuning) -> tuple[Array, NDArray[np.bool_]]:
        """One Hamiltonian trajectory for every replica, accepted or refused at its end.

        Returns its chance of acceptance and whether it diverged, as (chains, temperatures).
        """
        if (stale := self._stale).any():
            self._value[stale], self._gradient[stale] = self._evaluate(self.position[stale])
            self._stale[:] = False
        rng, count = self._rng, len(self.position)
        beta, factor = tuning.beta[self._rung], tuning.factor[self._rung]
        size = tuning.step_size[self._rung] * rng.uniform(*_JITTER, count)
        position, value, gradient = self.position.copy(), self._value.copy(), self._gradient.copy()
        # In the coordinates that `factor` defines, the mass matrix is the identity.
        momentum = rng.standard_normal(position.shape)

        def energy() -> Array:
            return (position**2 + momentum**2).sum(axis=1) / 2 - beta * value

        def force() -> Array:
            return ((beta[:, None] * gradient - position)[:, None] @ factor)[:, 0]

        # Giving up on the range of the energy treats a path and its reverse alike.
        first = now = lowest = highest = energy()
        flying, push = np.isfinite(first), force()
        for _ in range(rng.integers((tuning.steps + 1) // 2, tuning.steps * 3 // 2 + 1)):
            if not flying.any():
                break
            step = (size * flying)[:, None]
            momentum += step / 2 * push
            position += step * (factor @ momentum[:, :, None])[:, :, 0]
            value[flying], gradient[flying] = self._evaluate(position[flying])
            push = force()
            momentum += step / 2 * push
            now = energy()
            lowest, highest = np.minimum(lowest, now), np.maximum(highest, now)
            with np.errstate(invalid="ignore"):
                flying &= highest - lowest < _DIVERGED
        acceptance = np.zeros(count)
        acceptance[flying] = np.exp(np.minimum(first[flying] - now[flying], 0))
        taken = rng.random(count) < acceptance
        self.position[taken], self._value[taken] = position[taken], value[taken]
        self._gradient[taken] = gradient[taken]
        return acceptance.reshape(self.shape), ~flying.reshape(self.shape)

    def relocate(self, relocation: Relocation, beta: Array, attempts: int) -> None:
        """Make `attempts` Metropolis steps, one after another, for every replica.

        Most are refused, so all that remain are tried as one batch; a replica takes the first that
        succeeds, and draws those after it afresh.
        """
        left = np.full(len(self.position), attempts)
        while left.any():
            busy = np.flatnonzero(left)
            counts = np.minimum(left[busy], (attempts + 1) // 2)
            owners = np.repeat(np.arange(busy.size), counts)
            uniform = self._rng.random((owners.size, 5))
            points, log_ratio = relocation.propose(_to_cube(self.position[busy]), owners, uniform)
            left[busy] -= counts
            if not (rows := np.flatnonzero(np.isfinite(log_ratio))).size:
                continue
            replicas = busy[owners[rows]]
            value = self._density.evaluate(points[rows]).value
            with np.errstate(invalid="ignore"):
                gain = beta[self._rung[replicas]] * (value - self._value[replicas])
            passed = np.flatnonzero(np.log1p(-uniform[rows, 4]) < gain + log_ratio[rows])
            moved, first = np.unique(replicas[passed], return_index=True)
            taken = rows[passed[first]]
            self.position[moved], self._value[moved] = (
                _from_cube(points[taken]),
                value[passed[first]],
            )
            self._stale[moved] = True
            left[moved] += np.cumsum(counts)[owners[taken]] - 1 - taken

    def jump(self, jumps: Jumps) -> None:
        """Offer each cold replica another mode."""
        cold = np.flatnonzero(self._rung == 0)
        landing, log_ratio = jumps.propose(self.position[cold], self._rng)
        log_ratio += (self.position[cold] ** 2 - landing**2).sum(axis=1) / 2
        if not (possible := np.isfinite(log_ratio)).any():
            return
        cold, landing = cold[possible], landing[possible]
        value = self._density.evaluate(_to_cube(landing)).value
        threshold = np.log1p(-self._rng.random(cold.size)) + self._value[cold]
        taken = threshold < value + log_ratio[possible]
        self.position[cold[taken]], self._value[cold[taken]] = landing[taken], value[taken]
        self._stale[cold[taken]] = True

    def share_best(self, margin: float) -> None:
        """Copy the best replica onto each ladder that has none within `margin` of its log density.

        This is no Markov move, so it belongs to warm-up alone. The copy goes beside the cold
        replica if there is room, and swaps then decide between the two.
        """
        best = np.argmax(self._value)
        behind = self._value.reshape(self.shape).max(axis=1) < self._value[best] - margin
        rows = np.flatnonzero(behind) * self.shape[1] + min(1, self.shape[1] - 1)
        for state in (self.position, self._value, self._gradient, self._stale):
            state[rows] = state[best]

    def swap(self, beta: Array) -> Array:
        """Offer all neighbours a swap, and return each pair's mean chance of one."""
        order, chances = offer_swaps(self._value, beta, self._rng)
        for state in (self.position, self._value, self._gradient, self._stale):
            state[:] = state[order]
        return chances
