"""Which figures a result has."""

from collections.abc import Mapping

from invertcore.model._layered import LayeredModel
from invertcore.report._fit import fit_panels, whole_fit_panel
from invertcore.report._linearised import linearised_panels
from invertcore.report._overlay import Overlay
from invertcore.report._posterior import posterior_panels
from invertcore.report._profile import profile_panel
from invertcore.report._search import convergence_panel, pareto_panels
from invertcore.report._sheet import Panel
from invertcore.report._site_units import in_units_of
from invertcore.results._posterior import Posterior
from invertcore.results._result import Result


def best_model_panels(result: Result, overlay: Overlay) -> list[Panel]:
    """The best model, its fit and how it was found."""
    panels = [
        profile_panel(result, overlay.models),
        *fit_panels(overlay, result.predicted),
        *pareto_panels(result),
        *linearised_panels(result),
        convergence_panel(result),
    ]
    return in_units_of(result.problem, panels)


def result_panels(result: Result, overlay: Mapping[str, LayeredModel]) -> list[Panel]:
    """Those of the report, after `sample` the posterior's first; and the fit of all data in one."""
    others = Overlay(result.problem, overlay)
    fit = in_units_of(result.problem, [whole_fit_panel(others, result.predicted)])
    best = [*best_model_panels(result, others), *fit]
    if not (posterior := result.posterior):
        return best
    drawn = posterior_panels(result, posterior, others)
    return [*drawn, *best] if posterior.is_answer else [*best, *drawn]


def drawn_panels(posterior: Posterior, overlay: Mapping[str, LayeredModel]) -> list[Panel]:
    """Those of a sampler's posterior or of an appraisal."""
    result = posterior.result
    return posterior_panels(result, posterior, Overlay(result.problem, overlay))
