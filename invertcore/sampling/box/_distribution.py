"""The posterior in a fixed box, for the steps.

A position is ``x = Φ⁻¹(point)``, where the cube has no walls and its uniform prior is a unit
Gaussian. The replica at inverse temperature β samples ``exp(β log_density(x) - x² / 2)``.
"""

import numpy as np

from invertcore._base._types import FloatArray, IntArray
from invertcore.sampling._density import PosteriorDensity
from invertcore.sampling._distribution import Distribution, Step
from invertcore.sampling._steps import Generators, Info, State, metropolis, uniform
from invertcore.sampling.box._mode_jumps import ModeJumps
from invertcore.sampling.box._relocation import Relocation

#: The trajectory length is revised every so many rounds, from at most so many.
_PATIENCE, _MEMORY = 16, 200


def from_cube(points: FloatArray) -> FloatArray:
    """The positions of these `points`."""
    from scipy.special import ndtri

    return ndtri(points)


def _slope(position: FloatArray) -> FloatArray:
    return np.exp(-(position**2) / 2) / np.sqrt(2 * np.pi)


class InBox(Distribution):
    """Trajectories of at most `most_steps`, any `relocation`, and jumps between known `modes`."""

    def __init__(
        self,
        density: PosteriorDensity,
        relocation: Relocation | None,
        modes: FloatArray,
        most_steps: int,
    ) -> None:
        self._density, self._relocation, dimension = density, relocation, modes.shape[1]
        self.walls, self.negligible = np.full(dimension, -np.inf), negligible(dimension)
        self.gaps = 0.05, min(2 / np.sqrt(dimension), 1.0), 2.0
        self.leapfrog_steps, self._most_steps = min(8, most_steps), most_steps
        self._jumps = None
        if len(modes) > 1:
            centres = from_cube(modes)
            self._jumps = ModeJumps(centres, self._curvature_at(centres) + np.eye(dimension))
        self._curvature = self._spread = self._mass = np.zeros(1)
        self._visited: list[FloatArray] = []

    def in_cube(self, position: FloatArray) -> FloatArray:
        from scipy.special import ndtr

        return ndtr(position)

    def log_likelihood(self, position: FloatArray) -> FloatArray:
        return self._density.evaluate(self.in_cube(position)).value

    def gradient(self, position: FloatArray) -> tuple[FloatArray, FloatArray]:
        found = self._density.evaluate(self.in_cube(position), "gradient")
        return found.value, found.gradient * _slope(position)

    def log_prior(self, position: FloatArray) -> tuple[FloatArray, FloatArray]:
        return -(position**2).sum(axis=1) / 2, -position

    def _curvature_at(self, position: FloatArray) -> FloatArray:
        found, slope = self._density.evaluate(self.in_cube(position), "jacobian"), _slope(position)
        return found.curvature * slope[:, None] * slope[..., None]

    def adapt(self, state: State, step_sizes: FloatArray, number: int, cooling: bool) -> None:
        """The mass matrix is the mean Gauss–Newton curvature, which is stiff wherever any mode is.

        The inverse covariance of the draws is not: across modes, or along a curved ridge, it calls
        a direction soft that is stiff at every point.
        """
        rungs, size, weight = len(step_sizes), self.walls.size, 3 / (number + 3)
        curvature = self._curvature_at(state.position).reshape(-1, rungs, size, size).mean(axis=0)
        # Curvature that the prior and a bound add: by parts, its mean is that of x².
        spread = (state.position**2).reshape(-1, rungs, size).mean(axis=0) if number else 1
        self._curvature = (1 - weight) * self._curvature + weight * curvature
        self._spread = (1 - weight) * self._spread + weight * spread
        data = state.beta[:rungs, None, None] * self._curvature
        # The last term keeps rounding from spoiling the factor of a very stiff matrix.
        diagonal = np.maximum(self._spread, 1) + 1e-12 * np.einsum("rii->ri", data)
        self._mass = data + diagonal[..., None] * np.eye(size)
        self._visited = [*self._visited, state.position[::rungs]][-min(number // 2 + 1, _MEMORY) :]
        if number and number % _PATIENCE == 0:
            # A quarter period of the widest direction, after which it has forgotten its start.
            draws = np.concatenate(self._visited) @ np.linalg.cholesky(self._mass[0])
            widest = np.linalg.norm(draws - draws.mean(axis=0), 2) / np.sqrt(len(draws))
            steps = np.ceil(np.pi / 2 * widest / step_sizes[0])
            self.leapfrog_steps = int(np.clip(steps, 2, self._most_steps))

    def mass(self, state: State) -> tuple[FloatArray, IntArray]:
        return self._mass[state.rung], np.full(len(state.rung), self.walls.size)

    def steps(self) -> list[Step]:
        relocations = [Step(("relocation",), self.relocate)] * (self.leapfrog_steps + 4)
        jumps = [Step(("jump between modes",), self.jump)]
        return relocations * bool(self._relocation) + jumps * bool(self._jumps)

    def relocate(self, state: State, rngs: Generators) -> tuple[State, Info]:
        """Offer every replica to carry an interface elsewhere."""
        assert self._relocation
        numbers = uniform(rngs, len(state.rung), 4)
        points, log_ratio = self._relocation.propose(self.in_cube(state.position), numbers)
        return metropolis(self, from_cube(points), log_ratio, state, rngs)

    def jump(self, state: State, rngs: Generators) -> tuple[State, Info]:
        """Offer each cold replica another mode."""
        assert self._jumps
        numbers = uniform(rngs, len(state.rung), 1)[:, 0]
        landing, log_ratio = self._jumps.propose(state.position, numbers)
        log_ratio += self.log_prior(landing)[0] - self.log_prior(state.position)[0]
        return metropolis(self, landing, np.where(state.rung, np.nan, log_ratio), state, rngs)


def negligible(dimension: int) -> float:
    """`Distribution.negligible` for a box of this `dimension`."""
    return 10 + dimension / 2
