"""Whether Love and Rayleigh waves can share an isotropic model.

Layering mimics anisotropy, so an isotropic model can fit both and yet be rough and strange. The
curves are therefore refitted locally, with and without Vsh/Vsv, and the whole costs are compared.
"""

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.inversion._problem import Problem

_BOUNDS = [0.9, 1.15]
#: Anisotropy is named if it divides the cost by this, lowers χ² by this, and is this large.
_LEAST_RATIO, _LEAST_GAIN, _LEAST_ANISOTROPY = 1.8, 7.0, 0.015
#: The steps of a refit, and the dampings that each tries, as shares of the mean curvature.
_STEPS, _DAMPINGS = 25, np.geomspace(1e-6, 1, 7)
_TRIES, _STARTS = 400, 3


def _refit(problem: Problem, point: FloatArray) -> tuple[float, FloatArray]:
    """The cost and the point after damped Gauss–Newton steps that stay in the cube."""
    cost = np.inf
    for _ in range(_STEPS):
        found = problem.misfit.evaluate(point[None], "jacobian")
        cost, gradient = float(found.cost[0]), found.gradient[0]
        free = ~(((point <= 0) & (gradient > 0)) | ((point >= 1) & (gradient < 0)))
        slopes = found.jacobian[0] * free
        curvatures, axes = np.linalg.eigh(slopes.T @ slopes)
        dampings = _DAMPINGS[:, None] * curvatures.mean() + 1e-12
        trials = (point - ((free * gradient / 2) @ axes / (curvatures + dampings)) @ axes.T).clip(
            0, 1
        )
        costs = problem.misfit.evaluate(trials, "cost").cost
        if not costs.min() < 0.998 * cost:
            break
        cost, point = float(costs.min()), trials[costs.argmin()]
    return cost, point


def love_rayleigh_conflict(problem: Problem, point: FloatArray | None) -> list[str]:
    """A warning if isotropy makes a compromise between the two waves, near `point` or anywhere."""
    count = sum(np.unique(curve.periods).size for curve in problem.dispersion)
    box = problem.space.parameterisation
    if (
        len({curve.wave for curve in problem.dispersion}) < 2
        or "vsh" in box.corner_models.properties
    ):
        return []
    data = {
        kind: own for kind, own in problem.observations.data.items() if kind.name == "dispersion"
    }
    job = problem.job
    job = job | {"misfit": {}}
    try:
        isotropic, anisotropic = (
            Problem.restored(data, job | {"model": job["model"] | more}, problem.source, [])
            for more in ({}, {"vsh_vs": _BOUNDS})
        )
        span, ratios = np.ptp(_BOUNDS), len(anisotropic.parameters) - len(isotropic.parameters)
    except InputError:  # a plugin's parameterisation, which takes no Vsh
        return []
    if point is None:
        tries = np.random.default_rng(0).random((_TRIES, len(box.parameters)))
        starts = tries[isotropic.misfit.evaluate(tries, "cost").cost.argsort()[:_STARTS]]
    else:
        starts = point[None]
    before, point = min((_refit(isotropic, start) for start in starts), key=lambda one: one[0])
    if count * before < _LEAST_GAIN:
        return []
    after, point = _refit(anisotropic, np.append(point, [(1 - _BOUNDS[0]) / span] * ratios))
    excess = max(_BOUNDS[0] + span * point[-ratios:] - 1, key=abs)
    gain = count * (before - after) / max(after, 1)
    if before < _LEAST_RATIO * after or gain < _LEAST_GAIN or abs(excess) < _LEAST_ANISOTROPY:
        return []
    return [
        "Love and Rayleigh waves do not share a plain isotropic model, so this one is a "
        f"compromise. With Vsh up to {abs(excess):.0%} {'above' if excess > 0 else 'below'} Vsv, "
        f"their cost falls from {before:.2g} to {after:.2g}. Set vsh_vs = {_BOUNDS} in [model] for "
        "radial anisotropy."
    ]
