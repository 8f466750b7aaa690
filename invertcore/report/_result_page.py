"""The pages of one result and of its appraisal, with their figures."""

import json
from pathlib import Path

from invertcore.report._findings import findings, layer_table
from invertcore.report._html import write_html
from invertcore.report._look import Look
from invertcore.report._methods import appraisal_methods, result_methods
from invertcore.report._overlay import Overlay
from invertcore.report._panels import best_model_panels, drawn_panels
from invertcore.report._posterior import posterior_panels
from invertcore.report._saving import save_panels
from invertcore.results._posterior import Posterior
from invertcore.results._result import Result
from invertcore.store._result_folder import REPORT


def _name(result: Result) -> str:
    return result.problem.station.name or Path(result.problem.source).name


def write_page(result: Result, scratch: Path, look: Look) -> None:
    """Write the report and its figures into the empty folder `scratch`."""
    job = result.problem.job | {"optimizer": {"name": result.optimizer, **result.options}}
    overlay, posterior = Overlay(result.problem, look.overlay), result.posterior
    drawn = posterior_panels(result, posterior, overlay) if posterior else []
    write_html(
        scratch / REPORT,
        "result.html",
        look,
        title=f"Inversion of {_name(result)}",
        result=result,
        findings=findings(result),
        layers=layer_table(result),
        overlaid=overlay.predicted and overlay.misfit_table(result.predicted),
        methods=result_methods(result),
        job=json.dumps(job, indent=2, ensure_ascii=False),
        panels=save_panels(best_model_panels(result, overlay), scratch, look),
        posterior_panels=save_panels(drawn, scratch, look),
    )


def write_appraisal_page(posterior: Posterior, path: Path, look: Look) -> None:
    """Write the page of an appraised `posterior`, and its figures."""
    panels = [
        panel._replace(name=panel.name.replace("posterior", "appraisal"))
        for panel in drawn_panels(posterior, look.overlay)
    ]
    write_html(
        path,
        "appraisal.html",
        look,
        title=f"Appraisal of {_name(posterior.result)}",
        result=posterior.result,
        posterior=posterior,
        methods=appraisal_methods(posterior),
        panels=save_panels(panels, path.parent, look),
    )
