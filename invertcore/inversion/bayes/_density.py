"""The metered posterior density: all that a sampler needs beyond its objective."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from invertcore._base._interrupts import holding_interrupts
from invertcore._base._types import FloatArray
from invertcore._parallel._threads import map_slices
from invertcore.contract._landscape import Evaluation
from invertcore.contract._meter import BudgetSpent
from invertcore.contract._objective import Extra, Objective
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
from invertcore.inversion.bayes._log_density import (
    LogDensity,
    joined,
    of_models,
    of_station,
    of_test_function,
)
from invertcore.inversion.bayes._posterior import Posterior
from invertcore.inversion.bayes._realistic import likelihood_for
from invertcore.model._layered import LayeredModel

#: A thread that gets fewer models than this loses more time than it saves.
_LEAST_SHARE = 12
_AXES = ("chain", "draw")


class PosteriorDensity:
    """The posterior over an objective's unit cube, charged to its budget at the same prices.

    For a station it is the job's ``[likelihood]`` times its prior, and owes nothing to the weights
    of the misfit. For a test function it is ``exp(-cost / 2)``.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective, objective._has_density = objective, True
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
                return of_station(*self._station, part, detail)
            return of_test_function(objective._landscape, part, detail)

        return joined(objective._spend(objective._in_cube(points), objective.price(detail), work))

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
            return of_models(misfit, used, models[part], slopes, detail)

        least = count if used is None else 2 if detail == "jacobian" else _LEAST_SHARE
        found = joined(map_slices(work, count, objective._workers, least))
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

    @holding_interrupts()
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
