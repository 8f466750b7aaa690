"""The metered posterior density: all that a sampler needs beyond its objective."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from invertcore._base._types import FloatArray
from invertcore._parallel._threads import map_slices
from invertcore.contract._landscape import Detail, Evaluation, Landscape
from invertcore.contract._meter import BudgetSpent
from invertcore.contract._objective import Extra, Objective
from invertcore.contract._simulation import Simulation
from invertcore.inversion._misfit import Misfit
from invertcore.inversion.bayes._diagnostics import effective_size, r_hat
from invertcore.inversion.bayes._handing_back import (
    CHAINS,
    DIVERGING,
    LEADS,
    LOG_DENSITY,
    QUANTITY,
    prior_extras,
)
from invertcore.inversion.bayes._likelihood import Likelihood
from invertcore.inversion.bayes._posterior import Posterior
from invertcore.inversion.bayes._realistic import likelihood_for
from invertcore.model._layered import LayeredModel
from invertcore.model._parameterisation import central_differences

#: Unit residuals of Gaussian priors, each with its derivatives.
Priors: TypeAlias = list[tuple[FloatArray, FloatArray]]

_NOTHING = np.empty(0)
#: A thread that gets fewer models than this loses more time than it saves.
_LEAST_SHARE = 12
_AXES = ("chain", "draw")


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


def _of_test_function(
    landscape: Landscape, points: FloatArray, detail: Detail
) -> tuple[Evaluation, LogDensity]:
    found = landscape.evaluate(points, detail)
    curvature = found.jacobian.mT @ found.jacobian if detail == "jacobian" else _NOTHING
    value = np.where(found.solved, -found.cost / 2, -np.inf)
    return found, LogDensity(value, -found.gradient / 2, curvature)


def _smoothing(misfit: Misfit, models: LayeredModel, tangent: FloatArray | None) -> Priors:
    if not (sigma := misfit.likelihood.roughness_sigma):
        return []
    bends, slopes = misfit.space.parameterisation.vs_bends(models, tangent)
    return [(bends / sigma, _NOTHING if slopes is None else slopes / sigma)]


def prior_residuals(
    misfit: Misfit, points: FloatArray, models: LayeredModel, tangent: FloatArray | None
) -> Priors:
    """The Gaussian priors: unit residuals, and given `tangent` their derivatives.

    They are the job's terms and smoothing. The misfit's lean towards an ordinary crust only
    steadies a search, and would hide real doubt.
    """
    priors = [
        (term(points), _NOTHING if tangent is None else central_differences(term, points))
        for term in misfit.plugin_terms.values()
    ]
    return priors + _smoothing(misfit, models, tangent)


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


def _of_station(
    misfit: Misfit, likelihood: Likelihood, points: FloatArray, detail: Detail
) -> tuple[Evaluation, LogDensity]:
    forward = misfit.predictor.forward(points, detail)
    density = _with_priors(
        _ignoring_data(len(points), forward.tangent, detail)
        if misfit.likelihood.prior_only
        else likelihood.log_density(forward),
        prior_residuals(misfit, points, forward.models, forward.tangent),
    )
    log_prior: Any = misfit.space.parameterisation.log_prior_at
    if (own := log_prior(points)) is not None:
        density.value[:] += own
        if detail != "cost":
            with np.errstate(invalid="ignore"):  # beside a point that the prior excludes
                density.gradient[:] += central_differences(log_prior, points)
    return misfit.score(forward), _finite(density)


def _of_models(
    misfit: Misfit,
    likelihood: Likelihood | None,
    models: LayeredModel,
    tangent: FloatArray | None,
    detail: Detail,
) -> LogDensity:
    priors = _smoothing(misfit, models, tangent)
    for term in map(_Term, misfit.model_terms.values()):
        whole, slopes = misfit.space.with_mantle(models, tangent)
        priors.append(
            (term.predict(whole), _NOTHING) if slopes is None else term.jacobian(whole, slopes)
        )
    if likelihood is None:
        return _finite(_with_priors(_ignoring_data(len(models.vs), tangent, detail), priors))
    forward = misfit.predictor.of_models(models, tangent, detail)
    return _finite(_with_priors(likelihood.log_density(forward), priors))


def _joined(parts: Sequence[LogDensity]) -> LogDensity:
    if len(parts) == 1:
        return parts[0]
    return LogDensity(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


class PosteriorDensity:
    """The posterior over an objective's unit cube, charged to its budget at the same prices.

    For a station it is the job's ``[likelihood]`` times its prior, and owes nothing to the weights
    of the misfit. For a test function it is ``exp(-cost / 2)``.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._station: tuple[Misfit, Likelihood] | None = None
        if isinstance(misfit := objective._landscape, Misfit):
            self._station = misfit, likelihood_for(misfit.predictor, misfit.likelihood)

    def evaluate(
        self, points: ArrayLike, detail: Literal["cost", "gradient", "jacobian"] = "cost"
    ) -> LogDensity:
        """The log density; "gradient" adds its gradient, and "jacobian" its curvature too."""
        objective = self._objective

        def work(part: FloatArray) -> tuple[Evaluation, LogDensity]:
            if self._station:
                return _of_station(*self._station, part, detail)
            return _of_test_function(objective._landscape, part, detail)

        return _joined(objective._spend(objective._in_cube(points), objective.price(detail), work))

    def evaluate_models(
        self,
        models: LayeredModel,
        tangent: FloatArray | None = None,
        detail: Literal["cost", "gradient", "jacobian"] = "cost",
        *,
        data: bool = True,
    ) -> LogDensity:
        """As `evaluate`, for a sampler that has coordinates of its own, and their prior.

        `models` is a batch of any layers above the mantle, and derivatives are along their
        `tangent`, (models, directions, properties, layers). The value is the log likelihood, plus
        the job's terms and smoothing. The models are charged but do not enter the history. Without
        `data`, the likelihood is left out and nothing is charged.
        """
        if self._station is None or (tangent is None) != (detail == "cost"):
            raise ValueError("evaluate_models needs a station, and a tangent just for derivatives")
        (misfit, likelihood), objective, count = self._station, self._objective, len(models.vs)
        price = data * misfit.predictor.prices(0 if tangent is None else tangent.shape[1])[detail]
        if price * count > objective.remaining:
            raise BudgetSpent
        used = likelihood if data and not misfit.likelihood.prior_only else None

        def work(part: slice) -> LogDensity:
            slopes = None if tangent is None else tangent[part]
            return _of_models(misfit, used, models[part], slopes, detail)

        least = count if used is None else 2 if detail == "jacobian" else _LEAST_SHARE
        found = _joined(map_slices(work, count, objective._workers, least))
        objective._meter.charge(price * count)
        return found

    def prior_draws(self, rng: np.random.Generator, count: int = 2000) -> FloatArray | None:
        """Points from the prior, if that is uniform over the cube; else None."""
        points = rng.random((count, self._objective.dimension))
        if self._station is None:
            return points
        misfit = self._station[0]
        shaped = misfit.plugin_terms or misfit.likelihood.roughness_sigma
        own = misfit.space.parameterisation.log_prior_at(points[:1])
        return None if shaped or own is not None else points

    def diagnose(
        self, chains: ArrayLike, quantities: Mapping[str, ArrayLike] | None = None
    ) -> tuple[float, float]:
        """The worst R-hat and effective sample size that `keep` would report for these draws."""
        draws = np.asarray(chains, dtype=np.float64)
        if self._station is None:
            axes = np.moveaxis(draws, 2, 0)
            return np.max([*map(r_hat, axes)]), np.nan_to_num(
                np.min([*map(effective_size, axes)]), nan=1
            )
        extras = {
            QUANTITY + name: Extra(np.asarray(values), _AXES)
            for name, values in (quantities or {}).items()
        }
        posterior = Posterior(self._station[0], draws, _extras=extras)
        return posterior.r_hat or np.inf, posterior.effective_sample_size or 1.0

    def keep(
        self,
        chains: ArrayLike,
        log_density: ArrayLike,
        diverging: ArrayLike | None = None,
        *,
        quantities: Mapping[str, ArrayLike] | None = None,
        prior: ArrayLike | None = None,
        lead: bool = False,
    ) -> None:
        """Hand back the draws after warm-up, and warn the user if they cannot be trusted.

        `chains` is (chains, draws, parameters), and the next three are (chains, draws). Call it
        once, in a ``finally`` block, so that the draws survive the end of the budget and Ctrl-C.

        Parameters
        ----------
        quantities
            Further values to report with their intervals, by name.
        prior
            Points drawn from the prior, so that the report can show what the data added.
        lead
            Make the posterior the answer: the result's crust is its medians, and the result's
            model is the draw nearest to them.
        """
        objective = self._objective
        objective.keep(CHAINS, chains, (*_AXES, "parameter"))
        objective.keep(LOG_DENSITY, log_density, _AXES)
        if diverging is not None:
            objective.keep(DIVERGING, diverging, _AXES)
        for name, values in (quantities or {}).items():
            objective.keep(QUANTITY + name, values, _AXES)
        if self._station is None:
            return
        misfit = self._station[0]
        if prior is not None:
            objective._extras |= prior_extras(misfit, objective._in_cube(prior))
        if lead:
            objective.keep(LEADS, 1, ())
        posterior = Posterior._from_extras(misfit, objective._extras)
        if lead:
            objective.choose(posterior._typical())
        for doubt in posterior.doubts():
            objective.warn(doubt)
