"""``invertcore appraise``."""

from pathlib import Path
from typing import Annotated

import typer

from invertcore.cli._figure_options import FigureWidth, Format, Overlay, look_of
from invertcore.cli._terminal import INVERT, Json, Overwrite, Seed, Workers

PANEL = INVERT


def command(
    result: Annotated[Path, typer.Argument(help="A result folder, or its result.nc.")],
    out: Annotated[
        Path | None, typer.Option(help="Folder for the appraisal; the result's own by default.")
    ] = None,
    chains: Annotated[int, typer.Option(help="Independent walks.")] = 4,
    draws: Annotated[int, typer.Option(help="Draws kept of each walk.")] = 1000,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: Json = False,
    format: Format = "png",
    figure_width: FigureWidth = None,
    overlay: Overlay = None,
    overwrite: Overwrite = False,
) -> None:
    """Rough error bars from the models of a stored result, without new forward calculations."""
    from invertcore._base._interrupts import holding_interrupts
    from invertcore._base.output import claim
    from invertcore.cli._terminal import progress_bar
    from invertcore.formats.text._json import to_json
    from invertcore.outputs._appraisal import (
        FILES,
        PAGE,
        summarise_appraisal,
        write_appraisal,
    )
    from invertcore.sampling._appraisal import appraise
    from invertcore.store._result_loading import load_result

    loaded = load_result(result)
    folder = out or (result if result.is_dir() else result.parent)
    with claim(folder, "appraise", overwrite, FILES) as output, holding_interrupts():
        look = look_of(format, figure_width, overlay)
        with progress_bar("appraise") as progress:
            posterior = appraise(
                loaded, chains=chains, draws=draws, seed=seed, workers=workers, progress=progress
            )
        lines = [to_json(summarise_appraisal(posterior))] if as_json else posterior.describe()
        print(*lines, sep="\n", flush=True)  # first, so that it survives a failure to write
        if interrupted := posterior.points.shape[1] < draws:
            output.keep_earlier("appraisal")
        write_appraisal(posterior, output, look)
    if not as_json:
        print(f"Report: {folder / PAGE}")
    if interrupted:
        raise KeyboardInterrupt
