"""`compare` and `survey`: the studies, with their reports."""

from collections.abc import Iterable, Mapping
from typing import Any

from invertcore._base._great_circle import Point
from invertcore._base._types import Progress
from invertcore.contract._hooks import Optimizer
from invertcore.formats.text._text import PathLike
from invertcore.inversion._problem import Problem
from invertcore.outputs._result import write_report
from invertcore.studies._entrants import Entry
from invertcore.studies._optimizer_runs import Given, run_comparison
from invertcore.studies._standings import Comparison
from invertcore.studies._survey import run_survey
from invertcore.studies._surveyed import Survey


def compare(
    problems: Given | Iterable[Given],
    out: PathLike | None = None,
    *,
    optimizers: Entry | Iterable[Entry] | None = None,
    seeds: int = 5,
    budget: int | None = None,
    seconds: float | None = None,
    misfit: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Run each optimizer on each problem with equal budgets or times, and rank them.

    Parameters
    ----------
    problems
        One or more job files, problems or synthetic stations.
    out
        A folder for runs.csv and report.html. Runs that it holds already are not repeated.
    optimizers
        Names or `Optimizer`s; by default all that are installed. One may come with options, and
        more than once: as ``("de", {"population": 60})`` or ``"de:population=60"``.
    seeds
        How many; they count from 0.
    budget
        Evaluations a run: by default the largest that a job sets, or 5,000.
    seconds
        CPU time a run, in place of `budget`. Trial runs turn it into a budget for each optimizer
        and problem, so every run still repeats from its seed and budget.
    misfit
        The ``[misfit]`` table of the synthetic stations.
    workers, scheduler
        Local processes, one a core by default; or the address of a Dask scheduler.
    overwrite
        Replace a table and report of other inputs, rather than keep them in earlier/.
    progress
        Called with the runs done and their total.
    """
    return run_comparison(**locals(), draw=_draw_comparison)


def survey(
    jobs: PathLike | Problem | Iterable[PathLike | Problem],
    out: PathLike,
    *,
    stations: PathLike | None = None,
    optimizer: str | Optimizer | None = None,
    seed: int | None = None,
    budget: int | None = None,
    figures: bool = False,
    start: Point | None = None,
    end: Point | None = None,
    half_width: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Survey:
    """Invert many stations into `out`: survey.csv, a map, a cross-section and a folder a station.

    Stations that `out` holds already, from the same data and settings, are not inverted again.
    One that fails gives a warning and a row that says why.

    Parameters
    ----------
    jobs
        Job files or problems, one a station, or folders of jobs; or one template for `stations`.
    stations
        A table with a row a station. Its columns fill the template's placeholders, such as
        ``{station}``, and give the latitude and longitude.
    optimizer, seed, budget
        As in `invert`, for all stations.
    figures
        Also draw each station's own figures and report.
    start, end, half_width
        The section's ends as (latitude, longitude), and its reach to either side in km. By
        default it joins the stations farthest apart and takes the 40 nearest to it.
    workers, scheduler
        Local processes, one a core by default; or the address of a Dask scheduler.
    overwrite
        Replace results of other inputs, rather than keep them in earlier/.
    progress
        Called with the stations done and their total.
    """
    return run_survey(**locals(), draw=_draw_survey, draw_station=write_report)


# matplotlib is imported only once there is something to draw.
def _draw_comparison(*arguments: Any) -> None:
    from invertcore.report._ranking import write_comparison_report

    write_comparison_report(*arguments)


def _draw_survey(*arguments: Any) -> None:
    from invertcore.report._survey import write_survey_report

    write_survey_report(*arguments)
