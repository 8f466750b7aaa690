"""``invertcore report``."""

from pathlib import Path
from typing import Annotated

import typer

from invertcore.cli._terminal import INVERT, Overwrite

PANEL = INVERT


def command(
    result: Annotated[Path, typer.Argument(help="A result folder, or its result.nc.")],
    out: Annotated[
        Path | None, typer.Option(help="Folder for the report; the result's own by default.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw the figures and the report of a stored result again."""
    from invertcore._output import refuse_overwrite
    from invertcore.cli._running import print_findings
    from invertcore.formats._result_file import FILE_NAME, load_result
    from invertcore.report._outputs import REPORT, write_outputs

    loaded = load_result(result)
    stored = result / FILE_NAME if result.is_dir() else result
    folder = out or stored.parent
    # Redrawing a result's own report loses nothing; any other report is someone's result.
    own = stored.resolve() == (folder / FILE_NAME).resolve()
    refuse_overwrite([folder / REPORT], overwrite or own)
    write_outputs(loaded, folder, numbers=False)
    print_findings(loaded)
    print(f"{'Report:':16}{folder / REPORT}")
