"""summary.json: the few numbers of a result that scripts want."""

from typing import Any

from invertcore import __version__
from invertcore.model._properties import ELASTIC
from invertcore.results._result import Result

FORMAT_VERSION = 1


def summarise(result: Result) -> dict[str, Any]:
    """The content of summary.json. It holds no timing, so a repeated run gives the same file."""
    model = result.best_model
    return {
        "format_version": FORMAT_VERSION,
        "invertcore_version": __version__,
        "station": result.problem.station.model_dump(),
        "optimizer": result.optimizer,
        "options": dict(result.options),
        "seed": result.seed,
        "budget": result.budget,
        "evaluations": result.evaluations,
        "stop_reason": result.stop_reason,
        "answered": result.answered,
        "cost": result.cost,
        "terms": dict(result.terms),
        **result.values,
        "optima_moho_km": result.optima_crust.moho_km.tolist(),
        **(result.posterior.summary() if result.posterior else {}),
        "model": {
            "thickness_km": model.thickness.tolist(),
            "vp": model.vp.tolist(),
            "vs": model.vs.tolist(),
            "density": model.density.tolist(),
            **{name: getattr(model, name).tolist() for name in model.properties[len(ELASTIC) :]},
        },
        "warnings": list(result.warnings),
    }
