"""Bounded Levenberg–Marquardt descents, advanced side by side so that each call is a batch.

The algebra is compiled, because in NumPy it cost more than the forward calculations.
"""

import time
from collections.abc import Callable
from copy import copy
from itertools import chain, zip_longest

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._triangles import dot
from invertcore._base._types import BoolArray, FloatArray, IntArray
from invertcore._parallel._threads import map_slices
from invertcore.contract._landscape import Detail, Evaluation
from invertcore.contract._objective import Objective

Evaluate = Callable[[FloatArray, Detail], Evaluation]

_FIRST_DAMPING = 0.03
_STEPS_A_JACOBIAN = 4
#: A cycle shorter than this many seconds is mostly Python, which two threads cannot share.
_WORTH_SHARING = 0.016


@kernel()
def _solve_free(
    curvature: FloatArray, ridge: float, slope: FloatArray, held: BoolArray, step: FloatArray
) -> None:
    """Solve ``(curvature + ridge) step = -slope`` for what is not `held`, by Cholesky's method."""
    size = slope.size
    factor, side = np.zeros((size, size)), np.zeros(size)
    for i in range(size):
        if held[i]:
            continue
        side[i] = -slope[i]
        for j in range(size):
            if held[j]:
                side[i] -= curvature[i, j] * step[j]
            elif j < i:
                factor[i, j] = (curvature[i, j] - dot(factor[i], factor[j], j)) / factor[j, j]
        pivot = curvature[i, i] + ridge - dot(factor[i], factor[i], i)
        factor[i, i] = np.sqrt(max(pivot, ridge))
        side[i] = (side[i] - dot(factor[i], side, i)) / factor[i, i]
    for i in range(size - 1, -1, -1):
        if not held[i]:
            step[i] = side[i] / factor[i, i]
            for j in range(i):
                side[j] -= factor[i, j] * step[i]


@kernel()
def bounded_steps(
    rows: IntArray,
    points: FloatArray,
    slopes: FloatArray,
    curvature: FloatArray,
    residuals: FloatArray,
    damping: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """For each of `rows`, the step δ that minimises ``|r + J δ|² + λ s |δ|²`` in the cube; r + J δ.

    `slopes` is Jᵀ, `curvature` JᵀJ, s its mean diagonal and λ `damping`. A parameter that would
    leave the cube is held on its face, and the others are solved again.
    """
    size, count = slopes.shape[1:]
    steps, expected = np.zeros((rows.size, size)), np.empty((rows.size, count))
    slope, held = np.empty(size), np.empty(size, np.bool_)
    for index, row in enumerate(rows):
        point, step, ridge = points[row], steps[index], 1e-30
        for i in range(size):
            slope[i] = dot(slopes[row, i], residuals[row], count)
            held[i] = (point[i] <= 0 and slope[i] > 0) or (point[i] >= 1 and slope[i] < 0)
            ridge += damping[row] * curvature[row, i, i] / size
        for _ in range(3):
            _solve_free(curvature[row], ridge, slope, held, step)
            crossed = False
            for i in range(size):
                if not -point[i] <= step[i] <= 1 - point[i]:
                    step[i] = 1 - point[i] if step[i] > 0 else -point[i]
                    held[i] = crossed = True
            if not crossed:
                break
        for k in range(count):
            expected[index, k] = residuals[row, k]
        for i in range(size):
            for k in range(count):
                expected[index, k] += slopes[row, i, k] * step[i]
    return steps, expected


@kernel()
def _correct(
    rows: IntArray,
    slopes: FloatArray,
    curvature: FloatArray,
    steps: FloatArray,
    surprise: FloatArray,
) -> None:
    """Broyden's update, ``J += surprise δᵀ / |δ|²``, and the change that it makes to JᵀJ."""
    size, count = slopes.shape[1:]
    overlap = np.empty(size)
    for index, row in enumerate(rows):
        step, miss = steps[index], surprise[index]
        scale, power = 1 / max(dot(step, step, size), 1e-30), dot(miss, miss, count)
        for i in range(size):
            overlap[i] = dot(slopes[row, i], miss, count) + 0.5 * power * scale * step[i]
            for k in range(count):
                slopes[row, i, k] += scale * step[i] * miss[k]
        for i in range(size):
            for j in range(size):
                curvature[row, i, j] += scale * (overlap[i] * step[j] + step[i] * overlap[j])


class Descents:
    """A fixed number of descents (Levenberg, 1944; Marquardt, 1963).

    A Jacobian costs several evaluations, so each serves for a few steps, corrected after every
    trial by Broyden's rank-one update.

    Attributes
    ----------
    points, cost
        Where each descent stands, and its cost there; infinite before its first cycle.
    gain
        By how much the logarithm of each cost fell in its last cycle.
    age
        The cycles that each descent has run.
    """

    def __init__(self, objective: Objective, points: FloatArray) -> None:
        self._objective = objective
        self.points = objective.search.in_cube(points)
        self.cost = np.full(len(points), np.inf)
        self.gain = np.zeros(len(points))
        self.age = np.zeros(len(points), dtype=int)
        self._damping = np.full(len(points), _FIRST_DAMPING)
        self._seconds: list[float] = []

    @staticmethod
    def price(objective: Objective) -> int:
        """The most evaluations that one cycle of one descent spends."""
        return objective.price("jacobian") + _STEPS_A_JACOBIAN

    def narrow(self, kept: BoolArray | slice) -> None:
        """Go on with the `kept` descents alone."""
        self.points, self.cost, self.gain = self.points[kept], self.cost[kept], self.gain[kept]
        self.age, self._damping, self._seconds = self.age[kept], self._damping[kept], []

    def restart(self, rows: IntArray, points: FloatArray) -> None:
        """Begin the descents `rows` anew from `points`."""
        self.points[rows], self.cost[rows] = points, np.inf
        self.age[rows], self._damping[rows] = 0, _FIRST_DAMPING

    def cycle(self) -> None:
        """One Jacobian and a few steps for every descent."""
        objective, count = self._objective, len(self.points)
        slow = len(self._seconds) > 1 and min(self._seconds) >= _WORTH_SHARING
        paid = count * self.price(objective) <= objective.remaining
        if slow and paid and objective.search.workers > 1:
            self._cycle_in_halves()
            return
        started = time.perf_counter()
        self._cycle(objective.evaluate)
        self._seconds = [*self._seconds[-1:], time.perf_counter() - started]

    def _cycle_in_halves(self) -> None:
        """The same cycle and the same history from two threads, which meet only at its end.

        Sharing each batch instead gains nothing: waking a thread takes as long as half a batch.
        """
        objective = self._objective

        def advance(part: slice) -> list[tuple[FloatArray, Evaluation, Detail]]:
            half, calls = copy(self), []

            def evaluate(points: FloatArray, detail: Detail) -> Evaluation:
                found = objective.search.landscape.evaluate(points, detail)
                calls.append((points.copy(), found, detail))
                return found

            half.narrow(part)
            half._cycle(evaluate)
            return calls

        halves = map_slices(advance, len(self.points), 2, least=2)
        for points, found, detail in filter(None, chain(*zip_longest(*halves))):
            objective.search.meter.record(points, found.cost, found.terms, objective.price(detail))

    def _cycle(self, evaluate: Evaluate) -> None:
        found = evaluate(self.points, "jacobian")
        self.cost[:] = found.cost
        slopes, residuals = np.ascontiguousarray(found.jacobian.mT), found.residuals
        curvature = slopes @ slopes.mT
        rows = np.flatnonzero(found.solved)
        for _ in range(_STEPS_A_JACOBIAN):
            if rows.size:
                rows = self._step(evaluate, rows, slopes, curvature, residuals)
        tiny = np.finfo(float).tiny
        self.gain[:] = np.log(np.abs(found.cost) + tiny) - np.log(np.abs(self.cost) + tiny)
        self.age += 1

    def _step(
        self,
        evaluate: Evaluate,
        rows: IntArray,
        slopes: FloatArray,
        curvature: FloatArray,
        residuals: FloatArray,
    ) -> IntArray:
        """Try one step in each of `rows`, and return those that should try another."""
        steps, expected = bounded_steps(
            rows, self.points, slopes, curvature, residuals, self._damping
        )
        points = np.clip(self.points[rows] + steps, 0, 1)
        trial = evaluate(points, "residuals")
        promised = (residuals[rows] ** 2 - expected**2).sum(axis=1)
        achieved = self.cost[rows] - trial.cost
        better = achieved > 0
        # Nielsen's rule: the better the linear model foretold the gain, the less damping.
        ratio = achieved.clip(0) / np.maximum(promised, achieved).clip(1e-300)
        self._damping[rows] *= np.where(better, np.maximum(0.2, 1 - (2 * ratio - 1) ** 3), 4)
        self._damping.clip(1e-10, 1e4, out=self._damping)

        surprise = (trial.residuals - expected) * trial.solved[:, None]
        _correct(rows, slopes, curvature, steps, surprise)
        moved = rows[better]
        self.points[moved], self.cost[moved] = points[better], trial.cost[better]
        residuals[moved] = trial.residuals[better]
        return rows[promised > 1e-4 * np.abs(trial.cost)]
