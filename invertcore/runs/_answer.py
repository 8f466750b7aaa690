"""From a finished search to the models and values of its result."""

from dataclasses import asdict, astuple
from typing import Any

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.contract._search import Search
from invertcore.inversion._problem import Problem
from invertcore.model._crust import Crust
from invertcore.model._responses import as_batch
from invertcore.results._posterior import CHAINS, Posterior, has_draws
from invertcore.results._quantities import median_of
from invertcore.sampling._draws import posterior_of
from invertcore.sampling._likelihood import Likelihood


def posterior_in(search: Search) -> Posterior | None:
    """What `PosteriorDensity.keep` made of the draws; or that, for chains kept as plain extras."""
    if not has_draws(search.extras):
        return None
    if search.posterior and np.array_equal(search.posterior.points, search.extras[CHAINS].values):
        return search.posterior
    problem = search.problem
    likelihood = Likelihood(problem.observations, problem.likelihood, search.form or "plain")
    return posterior_of(problem, likelihood, search.extras)


def _optima_in(search: Search, best: FloatArray) -> FloatArray:
    kept = search.extras.get("optima")
    if kept is None or kept.values.shape[-1:] != best.shape or not kept.values.size:
        return best[None]
    return kept.values.reshape(-1, best.size).astype(np.float64)


def answer_of(
    search: Search, best: FloatArray, posterior: Posterior | None, answered: bool
) -> dict[str, Any]:
    """The fields of `Result` that follow from the `best` point and from any `posterior`."""
    problem: Problem = search.problem
    layers, points = problem.models(best), _optima_in(search, best)
    optima = problem.models(points)
    crust, optima_crust = (
        problem.predictor.crust(layers, best),
        problem.predictor.crust(optima, points),
    )
    found = problem.outline.landmarks(as_batch(layers), np.array([crust.moho_km]))
    landmarks = {name: float(values[0]) for name, values in found.items()}
    if posterior and posterior.is_answer:
        medians: dict[str, Any] = {k: median_of(one) for k, one in posterior.quantities.items()}
        crust, landmarks = Crust(*map(medians.get, asdict(crust))), {k: medians[k] for k in found}  # type: ignore[arg-type]
    if not answered:
        crust, optima_crust = (
            Crust(*(np.nan * x for x in astuple(one))) for one in (crust, optima_crust)
        )
        landmarks = dict.fromkeys(found, np.nan)
    return {
        "answered": answered,
        "best_point": best,
        "best_layers": layers,
        "crust": crust,
        "landmarks": landmarks,
        "predicted": problem.predict(best),
        "optima": optima,
        "optima_crust": optima_crust,
        "optima_predicted": problem.predictor.at(points),
        "posterior": posterior,
    }
