"""``invertcore check``."""

from pathlib import Path
from typing import Annotated

import typer

from invertcore.cli._terminal import INVERT, Overwrite

PANEL = INVERT


def command(
    job: Annotated[Path, typer.Argument(help="The job file.")],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", help="The figure (.png, .pdf, .svg) or its folder; JOB.check.png by default."
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Show and plot what is understood of a job, without inverting."""
    from invertcore._output import refuse_overwrite
    from invertcore.formats._job import read_job

    figure = Path(f"{job.stem}.check.png")
    if out is not None:
        figure = out if out.suffix.lower() in (".png", ".pdf", ".svg") else out / figure
        refuse_overwrite([figure], overwrite)
    read = read_job(job)
    problem = read.problem()
    print("\n".join(problem.describe()))

    from invertcore.report._observations import (
        is_own_figure,
        observations_figure,
        save_observations,
    )

    # Checking is done again and again, so its own last figure needs no --overwrite.
    refuse_overwrite([figure], overwrite or is_own_figure(figure))
    title = problem.station.name or job.name
    drawn = observations_figure(
        read.receiver_functions, problem.receiver_functions, problem.dispersion, title
    )
    save_observations(drawn, figure)
    print(f"The job is ready to invert. Its data are plotted in {figure}.")
