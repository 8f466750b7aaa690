"""The folder that holds a result: which files it has, and its numbers."""

from contextlib import AbstractContextManager
from pathlib import Path

from invertcore._base.output import Output, claim, read_record
from invertcore.formats.models._model96 import write_model
from invertcore.formats.text._json import to_json
from invertcore.inversion._problem import Problem
from invertcore.results._result import Result
from invertcore.store._chains import write_chains
from invertcore.store._result_file import FILE_NAME, write_result
from invertcore.store._summary import summarise

REPORT = "report.html"
NUMBERS = ("summary.json", FILE_NAME, "best.mod")
_CHAINS = "chains.nc"
#: What a new report leaves as it is; the last is a survey's record of the run.
REPORT_SPARES = (*NUMBERS, _CHAINS, "run.json")


def claim_result(folder: Path, overwrite: bool) -> AbstractContextManager[Output]:
    """Hold `folder` for a result. An appraisal of the earlier one goes with it."""
    return claim(folder, "invert", overwrite, NUMBERS, outdates=["appraise"])


def claim_report(folder: Path, overwrite: bool) -> AbstractContextManager[Output]:
    """Hold `folder` for the report and figures alone."""
    return claim(folder, "invert", overwrite, [REPORT], spares=REPORT_SPARES)


def has_answer(folder: Path) -> bool:
    """False if the result in `folder` says that it has no answer."""
    return read_record(folder / "summary.json").get("answered", True) is not False


def foreseen_files(problem: Problem, sampled: bool, format: str) -> list[str]:
    """The files that a result of `problem` is sure to have."""
    figures = ["profile", "convergence", *(kind.plural for kind in problem.observations.data)]
    figures += ["posterior_profile", "posterior_chains"] * sampled
    return [*NUMBERS, REPORT, *[_CHAINS] * sampled, *(f"{name}.{format}" for name in figures)]


def write_numbers(result: Result, scratch: Path) -> None:
    """Write `NUMBERS`, and a sampler's chains, into the empty folder `scratch`."""
    (scratch / "summary.json").write_text(to_json(summarise(result)), encoding="utf-8")
    write_result(result, scratch / FILE_NAME)
    title = f"Best model of invertcore's {result.optimizer}, seed {result.seed}"
    earth = result.problem.job["model"]["earth"]
    write_model(result.best_model, scratch / "best.mod", earth=earth, title=title)
    if result.posterior:
        write_chains(result.posterior, scratch / _CHAINS)
