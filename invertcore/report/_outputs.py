"""The folder that holds a result: numbers, figures and the report."""

import json
import re
from os import PathLike
from pathlib import Path

from invertcore._output import atomic_files, refuse_overwrite
from invertcore.formats._chains import write_chains
from invertcore.formats._json import to_json
from invertcore.formats._model96 import write_model
from invertcore.formats._result_file import FILE_NAME, write_result
from invertcore.formats._summary import summarise
from invertcore.inversion._result import Result
from invertcore.model._layered import LayeredModel
from invertcore.report._appraisal import appraisal_paths

REPORT = "report.html"
_CHAINS = "chains.nc"
_NUMBERS = ("summary.json", FILE_NAME, "best.mod")


def result_paths(folder: Path) -> list[Path]:
    """The files whose presence means that `folder` holds a result."""
    return [folder / name for name in (*_NUMBERS, REPORT)]


def _figures_of_report(folder: Path) -> set[Path]:
    """The figure files that belong to the report in `folder`, and no file of the user's."""
    if not (folder / REPORT).is_file():
        return set()
    page = (folder / REPORT).read_text(encoding="utf-8", errors="replace")
    return {folder / f"{name}.png" for name in re.findall(r'<figure id="([\w-]+)">', page)}


def _draw(result: Result, scratch: Path, truth: LayeredModel | None) -> None:
    from invertcore.report._embedding import save_panels
    from invertcore.report._findings import LAYER_COLUMNS, findings, layer_rows
    from invertcore.report._html import render
    from invertcore.report._panels import best_model_panels
    from invertcore.report._posterior import posterior_figures

    problem = result.problem
    job = problem.job | {"optimizer": {"name": result.optimizer, **result.options}}
    page = render(
        "result.html",
        title=f"Inversion of {problem.station.name or Path(problem.source).name}",
        result=result,
        findings=findings(result),
        layer_columns=LAYER_COLUMNS,
        layers=layer_rows(result),
        job=json.dumps(job, indent=2, ensure_ascii=False),
        panels=save_panels(best_model_panels(result, truth), scratch),
        posterior_panels=save_panels(posterior_figures(result, truth), scratch),
    )
    (scratch / REPORT).write_text(page, encoding="utf-8", errors="replace")


def write_outputs(
    result: Result,
    folder: Path,
    *,
    numbers: bool = True,
    figures: bool = True,
    truth: LayeredModel | None = None,
) -> None:
    """Write into `folder`, all files or none, and remove the figures of an earlier report."""
    stale = _figures_of_report(folder) | {folder / REPORT}
    if numbers:
        stale |= {folder / _CHAINS, *appraisal_paths(folder)}
    with atomic_files(folder) as scratch:
        if numbers:
            (scratch / "summary.json").write_text(to_json(summarise(result)), encoding="utf-8")
            write_result(result, scratch / FILE_NAME)
            title = f"Best model of invertcore's {result.optimizer}, seed {result.seed}"
            earth = result.problem._space.earth
            write_model(result.best_model, scratch / "best.mod", earth=earth, title=title)
            if result.posterior:
                write_chains(result.posterior, scratch / _CHAINS)
        if figures:
            _draw(result, scratch, truth)
        stale -= {folder / path.name for path in scratch.iterdir()}
    for path in stale:
        path.unlink(missing_ok=True)


def save_result(
    result: Result, folder: str | PathLike[str], *, overwrite: bool = False, figures: bool = True
) -> None:
    """Write summary.json, result.nc and best.mod, and with `figures` the PNGs and report.html."""
    refuse_overwrite(result_paths(Path(folder)), overwrite)
    write_outputs(result, Path(folder), figures=figures)
