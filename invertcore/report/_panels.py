"""Which figures a result has."""

from matplotlib.figure import Figure

from invertcore.inversion._result import Result
from invertcore.model._layered import LayeredModel
from invertcore.report import _posterior
from invertcore.report._fit import fit_panels
from invertcore.report._linearised import linearised_figures
from invertcore.report._profile import profile_panel
from invertcore.report._search import convergence_panel, pareto_panels
from invertcore.report._site_units import in_units_of
from invertcore.report._style import Panel


def best_model_panels(result: Result, truth: LayeredModel | None = None) -> list[Panel]:
    """The best model, its fit and how it was found."""
    panels = [
        profile_panel(result, truth),
        *fit_panels(result),
        *pareto_panels(result),
        *linearised_figures(result),
        convergence_panel(result),
    ]
    return [panel._replace(figure=in_units_of(result.problem, panel.figure)) for panel in panels]


def result_figure(result: Result) -> Figure:
    """The profile: that of the posterior after `sample`, and else that of the best model."""
    if (posterior := result.posterior) and posterior._leads:
        return in_units_of(result.problem, _posterior.profile_panel(result, posterior, None).figure)
    return in_units_of(result.problem, profile_panel(result).figure)
