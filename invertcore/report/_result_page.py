"""The pages of one result and of its appraisal, with their figures."""

import json
from pathlib import Path

from invertcore.inversion._result import Result
from invertcore.inversion.bayes._posterior import Posterior
from invertcore.model._layered import LayeredModel
from invertcore.report._embedding import save_panels
from invertcore.report._findings import findings, layer_table
from invertcore.report._html import render
from invertcore.report._panels import best_model_panels
from invertcore.report._posterior import posterior_figures
from invertcore.store._result_folder import REPORT


def write_page(result: Result, scratch: Path, truth: LayeredModel | None = None) -> None:
    """Write the report and its figures into the empty folder `scratch`."""
    problem = result.problem
    job = problem.job | {"optimizer": {"name": result.optimizer, **result.options}}
    page = render(
        "result.html",
        title=f"Inversion of {problem.station.name or Path(problem.source).name}",
        result=result,
        leads=bool(result.posterior and result.posterior._leads),
        findings=findings(result),
        layers=layer_table(result),
        job=json.dumps(job, indent=2, ensure_ascii=False),
        panels=save_panels(best_model_panels(result, truth), scratch),
        posterior_panels=save_panels(posterior_figures(result, truth), scratch),
    )
    (scratch / REPORT).write_text(page, encoding="utf-8", errors="replace")


def write_appraisal_page(result: Result, posterior: Posterior, path: Path) -> None:
    """Write the page of the `posterior` that was appraised from `result`, and its figures."""
    panels = [
        panel._replace(name=panel.name.replace("posterior", "appraisal"))
        for panel in posterior_figures(result, posterior=posterior)
    ]
    page = render(
        "appraisal.html",
        title=f"Appraisal of {result.problem.station.name or Path(result.problem.source).name}",
        result=result,
        posterior=posterior,
        panels=save_panels(panels, path.parent),
    )
    path.write_text(page, encoding="utf-8", errors="replace")
