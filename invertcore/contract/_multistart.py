"""Finding optima: sample, descend from many starts, restart from rearranged optima.

1. A share of the budget goes to uniform random models.
2. `Descents` run from the best of them, for about a third of the budget. A descent ends when it has
   converged, or improves too slowly to catch up with the best.
3. New descents begin near known optima, increasingly near the best. Most rearrange the layers
   (`_relayering`). The others redraw some parameters or, late in the run, one thickness.
4. The end of the budget refines the best few.
"""

import numpy as np

from invertcore._base._types import FloatArray, IntArray
from invertcore.contract._descents import Descents
from invertcore.contract._objective import Objective
from invertcore.contract._relayering import relayer

#: Optima are the same if their RMS difference is under this, in log Vs or else in the unit cube.
_SAME = 0.015
_KEPT = 10
#: The share of restarts that rearrange layers, and of the budget that refines the best optima.
_RELAYERED, _POLISH = 0.85, 0.03
#: The share of restarts that draw just one thickness anew rises to this at the end.
_SHIFTED = 0.5


class _Optima:
    """The distinct end points of descents, best first."""

    def __init__(self, objective: Objective) -> None:
        self._objective, self._parameterisation = objective, objective.parameterisation
        self._depths = np.empty(0)
        if self._parameterisation:
            base = self._parameterisation.decode(np.full((1, objective.dimension), 0.5)).top[0, -1]
            self._depths = (np.linspace(0.05, 1, 80) ** 2) * min(1.5 * base, 100.0)
        self.points = np.empty((0, objective.dimension))
        self.cost = np.empty(0)
        self._shapes = self.shapes(np.full((1, objective.dimension), 0.5))[:0]

    def shapes(self, points: FloatArray) -> FloatArray:
        """What is compared: the profile, since many points of the cube give the same one."""
        if self._parameterisation is None:
            return points
        return np.log(self._parameterisation.decode(points).vs_at(self._depths) + 1e-3)

    def add(self, points: FloatArray, cost: FloatArray) -> None:
        """Take in each point unless a better one has its shape, and hand the best ones back."""
        if not len(points):
            return
        for point, value, shape in zip(points, cost, self.shapes(points), strict=True):
            same = np.mean((self._shapes - shape) ** 2, axis=1) < _SAME**2
            if (self.cost[same] <= value).any():
                continue
            order = np.argsort(np.append(self.cost[~same], value), kind="stable")[:50]
            self.points = np.vstack([self.points[~same], point])[order]
            self._shapes = np.vstack([self._shapes[~same], shape])[order]
            self.cost = np.append(self.cost[~same], value)[order]
        self._objective.keep("optima", self.points[:_KEPT], ("optimum", "parameter"))


def _restarts(
    objective: Objective, optima: _Optima, count: int, progress: float, rng: np.random.Generator
) -> FloatArray:
    """Starts near known optima, and ever more often near the best as `progress` nears 1."""
    ranks = rng.geometric([[0.15 + 0.45 * progress], [0.15]], (2, count))
    parents, mates = optima.points[np.minimum(ranks, len(optima.cost)) - 1]
    redrawn = rng.random(parents.shape) < max(0.2, 1 / objective.dimension)
    points = np.where(redrawn, rng.random(parents.shape), rng.normal(parents, 0.02))
    moved = np.flatnonzero(rng.random(count) < _RELAYERED)
    free = np.flatnonzero([one.quantity in ("thickness", "depth") for one in objective.parameters])
    if objective.parameterisation and free.size and moved.size:
        relayered = relayer(objective.parameterisation, parents[moved], mates[moved], rng)
        if relayered is not None:
            points[moved] = relayered
    if free.size:
        # A descent cannot move an interface that has lost its contrast, as deep ones often do.
        shifted = np.flatnonzero(rng.random(count) < _SHIFTED * progress)
        points[shifted] = parents[shifted]
        points[shifted, rng.choice(free, shifted.size)] = rng.random(shifted.size)
    return points.clip(0, 1)


def _stalled(descents: Descents, best: float) -> IntArray:
    """The descents that have converged, or at their pace would need over four cycles to lead."""
    behind = np.log((np.abs(descents.cost) + 1e-300) / (abs(best) + 1e-300))
    return np.flatnonzero((descents.gain < np.clip(behind / 4, 0.003, 0.25)) & (descents.age > 1))


def find_optima(
    objective: Objective,
    rng: np.random.Generator,
    evaluations: int,
    sampling: float = 0.05,
    side_by_side: int = 16,
) -> tuple[FloatArray, FloatArray]:
    """Spend at most `evaluations`; return the distinct optima and their costs, best first.

    This is the search of `hybrid`. The share `sampling` goes to random models, and up to
    `side_by_side` descents run at a time.
    """
    evaluations = min(evaluations, objective.remaining)
    floor = objective.remaining - evaluations
    cycle = Descents.price(objective)
    cycles = evaluations // cycle

    samples = rng.random((max(1, int(sampling * evaluations)), objective.dimension))
    if objective.parameterisation and objective.parameterisation.start is not None:
        samples[0] = objective.parameterisation.start
    cost = objective.cost(samples)
    order = np.argsort(cost, kind="stable")
    optima = _Optima(objective)
    optima.add(samples[order[:1]], cost[order[:1]])

    # Few descents at a time learn more from each other; many make faster batches.
    width = int(np.clip(cycles // 100, 1, min(side_by_side, len(samples))))
    descents = Descents(objective, samples[order[:width]])
    # The best samples of many are far apart. Descents from them take about a third of the budget.
    fresh = samples[order[width : cycles // 24]]
    while (left := objective.remaining - floor) >= max(width * cycle, _POLISH * evaluations):
        descents.cycle()
        done = _stalled(descents, min(descents.cost.min(), optima.cost[0]))
        if done.size:
            optima.add(descents.points[done], descents.cost[done])
            points = _restarts(objective, optima, done.size, 1 - left / evaluations, rng)
            points[: len(fresh)], fresh = fresh[: done.size], fresh[done.size :]
            descents.restart(done, points)

    leading = descents.cost < optima.cost[0]
    optima.add(descents.points[leading], descents.cost[leading])
    descents = Descents(objective, optima.points[: max(1, width // 3)])
    while objective.remaining - floor >= len(descents.points) * cycle:
        descents.cycle()
        optima.add(descents.points, descents.cost)
    return optima.points, optima.cost
