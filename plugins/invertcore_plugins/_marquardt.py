"""Bounded Levenberg–Marquardt descents, advanced side by side so that each call is a batch."""

import numpy as np
from numpy.typing import NDArray

from invertcore.plugin import Objective

Array = NDArray[np.float64]

_FIRST_DAMPING = 0.03
STEPS_A_JACOBIAN = 4


def bounded_step(points: Array, jacobian: Array, residuals: Array, damping: Array) -> Array:
    """Steps that minimise ``|r + J δ|² + λ s |δ|²`` within the unit cube.

    λ is `damping`, and s the mean diagonal of JᵀJ. A parameter that would leave the cube is held
    on its face, and the others are solved again.
    """
    size = points.shape[1]
    curvature = jacobian.mT @ jacobian
    slope = (residuals[:, None] @ jacobian)[:, 0]
    diagonal = np.einsum("nii->ni", curvature)
    diagonal += damping[:, None] * diagonal.mean(axis=1, keepdims=True) + 1e-30
    held = ((points <= 0) & (slope > 0)) | ((points >= 1) & (slope < 0))
    step = np.zeros_like(points)
    for _ in range(3):
        system = np.where(held[:, :, None], np.eye(size), curvature)
        free = np.linalg.solve(system, np.where(held, step, -slope)[:, :, None])[:, :, 0]
        step = np.clip(free, -points, 1 - points)
        crossed = (step != free) & ~held
        if not crossed.any():
            break
        held |= crossed
    return step


class Descents:
    """A fixed number of descents (Levenberg, 1944; Marquardt, 1963).

    A Jacobian costs several evaluations, so each serves for a few steps, corrected after every
    trial by Broyden's rank-one update.

    Attributes
    ----------
    gain
        By how much the logarithm of each cost fell in its last cycle.
    age
        The cycles that each descent has run.
    """

    def __init__(self, objective: Objective, points: Array) -> None:
        self._objective = objective
        self.points = points.copy()
        self.cost = np.full(len(points), np.inf)
        self.gain = np.zeros(len(points))
        self.age = np.zeros(len(points), dtype=int)
        self._damping = np.full(len(points), _FIRST_DAMPING)

    def restart(self, rows: NDArray[np.intp], points: Array) -> None:
        """Begin the descents `rows` anew from `points`."""
        self.points[rows], self.cost[rows] = points, np.inf
        self.age[rows], self._damping[rows] = 0, _FIRST_DAMPING

    def cycle(self) -> None:
        """One Jacobian and a few steps for every descent."""
        found = self._objective.evaluate(self.points, "jacobian")
        self.cost = found.cost.copy()
        jacobian, residuals = found.jacobian, found.residuals
        rows = np.flatnonzero(found.solved)
        for _ in range(STEPS_A_JACOBIAN):
            if rows.size:
                rows = self._step(rows, jacobian, residuals)
        tiny = np.finfo(float).tiny
        self.gain = np.log(np.abs(found.cost) + tiny) - np.log(np.abs(self.cost) + tiny)
        self.age += 1

    def _step(self, rows: NDArray[np.intp], jacobian: Array, residuals: Array) -> NDArray[np.intp]:
        """Try one step in each of `rows`, and return those that should try another."""
        slopes, before = jacobian[rows], residuals[rows]
        step = bounded_step(self.points[rows], slopes, before, self._damping[rows])
        points = np.clip(self.points[rows] + step, 0, 1)
        trial = self._objective.evaluate(points, "residuals")
        expected = before + (slopes @ step[:, :, None])[:, :, 0]
        promised = (before**2).sum(axis=1) - (expected**2).sum(axis=1)
        achieved = self.cost[rows] - trial.cost
        ratio = np.clip(achieved / np.maximum(promised, 1e-300), -1, 1)
        better = achieved > 0
        # Nielsen's rule: the better the linear model foretold the gain, the less damping.
        self._damping[rows] *= np.where(better, np.maximum(0.2, 1 - (2 * ratio - 1) ** 3), 4)
        self._damping.clip(1e-10, 1e4, out=self._damping)

        surprise = (trial.residuals - expected) * trial.solved[:, None]
        direction = step / np.maximum((step**2).sum(axis=1, keepdims=True), 1e-30)
        jacobian[rows] = slopes + surprise[:, :, None] * direction[:, None]
        moved = rows[better]
        self.points[moved], self.cost[moved] = points[better], trial.cost[better]
        residuals[moved] = trial.residuals[better]
        return rows[promised > 1e-4 * np.abs(trial.cost)]
