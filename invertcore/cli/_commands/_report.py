"""``invertcore report``."""

from pathlib import Path
from typing import Annotated

import typer

from invertcore.cli._figure_options import FigureWidth, Format, Overlay, look_of
from invertcore.cli._terminal import INVERT, Overwrite

PANEL = INVERT


def command(
    result: Annotated[Path, typer.Argument(help="A result folder, or its result.nc.")],
    out: Annotated[
        Path | None, typer.Option(help="Folder for the report; the result's own by default.")
    ] = None,
    format: Format = "png",
    figure_width: FigureWidth = None,
    overlay: Overlay = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw the figures and the report of a stored result again."""
    from invertcore.cli._running import print_findings
    from invertcore.formats.text._paths import file_in
    from invertcore.outputs._result import write_report
    from invertcore.store._result_file import FILE_NAME
    from invertcore.store._result_folder import REPORT, claim_report
    from invertcore.store._result_loading import load_result

    stored = file_in(result, FILE_NAME)
    folder = out or stored.parent
    # Redrawing a result's own report loses nothing; any other report is someone's result.
    own = stored.resolve() == (folder / FILE_NAME).resolve()
    with claim_report(folder, overwrite or own) as output:
        look = look_of(format, figure_width, overlay)
        loaded = load_result(stored)
        with output.replacing() as scratch:
            write_report(loaded, scratch, look)
    print_findings(loaded)
    print(f"{'Report:':17}{folder / REPORT}")
