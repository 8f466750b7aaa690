"""Adapting the mass matrices, step sizes, trajectory length and temperatures."""

import numpy as np

from invertcore_plugins._hmc_ladders import Array, Ladders, Tuning

#: Neighbouring temperatures should swap this often.
_SWAP_RATE = 0.3
#: Limits of ln(β / next β). Where the density is flat, swaps always succeed.
_GAPS = (0.05, 2.0)
#: Leapfrog is unstable from 2 at the mean curvature, and sooner where it is above the mean.
_LONGEST_STEP = 0.9
#: The trajectory length is revised every so many rounds, from at most so many.
_PATIENCE, _MEMORY = 16, 200


def negligible(dimension: int) -> float:
    """A mode whose log density is this far below the best is taken to hold no probability."""
    return 10 + dimension / 2


class Warmup:
    """Learns `tuning` from the rounds that it is shown, forgetting the early ones."""

    def __init__(self, ladders: Ladders, acceptance: float, most_steps: int) -> None:
        self._ladders, self._acceptance, self._most_steps = ladders, acceptance, most_steps
        self._rounds = 0
        rungs, dimension = ladders.shape[1], ladders.position.shape[1]
        self._gaps = np.full(rungs - 1, min(2 / np.sqrt(dimension), 1.0))
        self._curvature = ladders.curvature()
        self._spread = np.ones((rungs, dimension))
        self._visited: list[Array] = []
        self.tuning = Tuning(np.empty(0), np.full(rungs, 0.2), np.empty(0), min(8, most_steps))
        self._derive()

    def _derive(self) -> None:
        """The mass matrix is the mean curvature, which is stiff wherever any mode is.

        The inverse covariance of the draws is not: across modes, or along a curved ridge, it calls
        a direction soft that is stiff at every point.
        """
        self.tuning.beta = np.exp(-np.cumsum([0, *self._gaps]))
        # Curvature that the prior and a bound add: by parts, its mean is that of x².
        scale = 1 / np.sqrt(np.maximum(self._spread, 1))
        mass = self.tuning.beta[:, None, None] * self._curvature * scale[:, None] * scale[..., None]
        stiffness, axes = np.linalg.eigh(mass)
        self.tuning.factor = scale[..., None] * axes / np.sqrt(1 + stiffness.clip(0))[:, None]

    def _choose_length(self) -> None:
        """Fly for a quarter period of the widest direction, after which it has forgotten its start.

        Its width is that of the latest cold draws, in the units of the mass matrix.
        """
        self._visited.append(self._ladders.position[:: self._ladders.shape[1]].copy())
        self._visited = self._visited[-min(self._rounds // 2 + 1, _MEMORY) :]
        if self._rounds % _PATIENCE == 0:
            draws = np.linalg.solve(self.tuning.factor[0], np.concatenate(self._visited).T).T
            widest = np.linalg.norm(draws - draws.mean(axis=0), 2) / np.sqrt(len(draws))
            steps = np.ceil(np.pi / 2 * widest / self.tuning.step_size[0])
            self.tuning.steps = int(np.clip(steps, 2, self._most_steps))

    def learn(self, acceptance: Array, swap_chances: Array) -> None:
        """Take one step of stochastic approximation towards the target rates."""
        self._rounds += 1
        gain, weight = (1 + self._rounds / 3) ** -0.6, 3 / (self._rounds + 3)
        excess = acceptance.mean(axis=0) - self._acceptance
        step_size = self.tuning.step_size * np.exp(1.5 * gain * excess)
        self.tuning.step_size = np.minimum(step_size, _LONGEST_STEP)
        self._gaps = np.clip(self._gaps * np.exp(gain / 2 * (swap_chances - _SWAP_RATE)), *_GAPS)
        if self._rounds % _PATIENCE == 0:  # one ladder may have found what the search missed
            self._ladders.share_best(negligible(self._spread.shape[1]))
        spread = (self._ladders.position**2).reshape(*self._ladders.shape, -1).mean(axis=0)
        self._spread += weight * (spread - self._spread)
        self._curvature += weight * (self._ladders.curvature() - self._curvature)
        self._derive()
        self._choose_length()
