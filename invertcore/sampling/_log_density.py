"""The log posterior density of a batch, from its likelihood and its priors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.contract._landscape import Detail, Evaluation, Landscape
from invertcore.contract._simulation import Simulation
from invertcore.inversion._misfit import at_points
from invertcore.inversion._problem import Problem
from invertcore.model._layered import LayeredModel
from invertcore.model._parameterisation import central_differences
from invertcore.sampling._likelihood import Likelihood

#: Unit residuals of Gaussian priors, each with its derivatives.
Priors: TypeAlias = list[tuple[FloatArray, FloatArray]]

_NOTHING = np.empty(0)


@dataclass(frozen=True)
class LogDensity:
    """The log posterior density of a batch; what was not asked for is an empty array.

    Attributes
    ----------
    value
        (candidates,), up to a constant; -inf for a model with no solution.
    gradient
        (candidates, parameters); 0 for a model with no solution.
    curvature
        (candidates, parameters, parameters): the Gauss-Newton Hessian of ``-value``.
    """

    value: FloatArray
    gradient: FloatArray
    curvature: FloatArray


def of_test_function(
    landscape: Landscape, points: FloatArray, detail: Detail
) -> tuple[Evaluation, LogDensity]:
    """``exp(-cost / 2)`` at `points`."""
    found = landscape.evaluate(points, detail)
    curvature = found.jacobian.mT @ found.jacobian if detail == "jacobian" else _NOTHING
    value = np.where(found.solved, -found.cost / 2, -np.inf)
    return found, LogDensity(value, -found.gradient / 2, curvature)


def _smoothing(problem: Problem, models: LayeredModel, tangent: FloatArray | None) -> Priors:
    if not (sigma := problem.likelihood.roughness_sigma):
        return []
    bends, slopes = problem.space.parameterisation.vs_bends(models, tangent)
    return [(bends / sigma, _NOTHING if slopes is None else slopes / sigma)]


def prior_residuals(
    problem: Problem, points: FloatArray, models: LayeredModel, tangent: FloatArray | None
) -> Priors:
    """The Gaussian priors: unit residuals, and given `tangent` their derivatives.

    They are the job's terms and smoothing. The misfit's lean towards an ordinary crust only
    steadies a search, and would hide real doubt.
    """
    priors = [
        (term(points), _NOTHING if tangent is None else central_differences(term, points))
        for term in (at_points(one, problem.space) for one in problem.terms.values())
    ]
    return priors + _smoothing(problem, models, tangent)


@dataclass
class _Term(Simulation):
    """A plugin's misfit term, to be differentiated along a tangent."""

    residuals: Callable[[LayeredModel], FloatArray]

    def predict(self, models: LayeredModel) -> FloatArray:
        return self.residuals(models)


def _ignoring_data(count: int, tangent: FloatArray | None, detail: Detail) -> list[FloatArray]:
    size = 0 if tangent is None else tangent.shape[1]
    gradient = np.zeros((count, size)) if size else _NOTHING
    curvature = np.zeros((count, size, size)) if detail == "jacobian" else _NOTHING
    return [np.zeros(count), gradient, curvature]


def _with_priors(parts: Sequence[FloatArray], priors: Priors) -> LogDensity:
    value, gradient, curvature = parts
    for residuals, slopes in priors:
        value -= (residuals**2).sum(axis=1) / 2
        if gradient.size:
            gradient -= (slopes @ residuals[:, :, None])[:, :, 0]
        if curvature.size:
            curvature += slopes @ slopes.mT
    return LogDensity(value, gradient, curvature)


def _finite(density: LogDensity) -> LogDensity:
    unsolved = ~np.isfinite(density.value)
    density.value[unsolved] = -np.inf
    for derivative in (density.gradient, density.curvature):
        if derivative.size:
            derivative[unsolved] = 0
            derivative[~np.isfinite(derivative)] = 0
    return density


def of_station(
    problem: Problem, likelihood: Likelihood, points: FloatArray, detail: Detail
) -> tuple[Evaluation, LogDensity]:
    """The misfit and the posterior at `points`, from one forward pass."""
    forward = problem.predictor.forward(points, detail)
    density = _with_priors(
        _ignoring_data(len(points), forward.tangent, detail)
        if problem.likelihood.prior_only
        else likelihood.log_density(forward),
        prior_residuals(problem, points, forward.models, forward.tangent),
    )
    log_prior: Any = problem.space.parameterisation.log_prior_at
    if (own := log_prior(points)) is not None:
        density.value[:] += own
        if detail != "cost":
            with np.errstate(invalid="ignore"):  # beside a point that the prior excludes
                density.gradient[:] += central_differences(log_prior, points)
    return problem.misfit.score(forward), _finite(density)


def of_models(
    problem: Problem,
    likelihood: Likelihood | None,
    models: LayeredModel,
    tangent: FloatArray | None,
    detail: Detail,
) -> LogDensity:
    """The `likelihood`, if one is given, times the job's terms and smoothing."""
    models, tangent = problem.space.completed(models, tangent)
    priors = _smoothing(problem, models, tangent)
    for term in map(_Term, problem.terms.values()):
        whole, slopes = problem.space.with_mantle(models, tangent)
        priors.append(
            (term.predict(whole), _NOTHING) if slopes is None else term.jacobian(whole, slopes)
        )
    if likelihood is None:
        return _finite(_with_priors(_ignoring_data(len(models.vs), tangent, detail), priors))
    forward = problem.predictor.of_models(models, tangent, detail)
    return _finite(_with_priors(likelihood.log_density(forward), priors))


def joined(parts: Sequence[LogDensity]) -> LogDensity:
    """One density of consecutive batches."""
    if len(parts) == 1:
        return parts[0]
    return LogDensity(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
