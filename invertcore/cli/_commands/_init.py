"""``invertcore init``."""

from pathlib import Path
from typing import Annotated

import typer

from invertcore.cli._terminal import INVERT, notice

PANEL = INVERT
_MOST_SHOWN = 5


def command(
    files: Annotated[
        list[str], typer.Argument(help="Receiver functions, curves, models, or folders.")
    ],
    out: Annotated[Path, typer.Option("--out", help="The job file to write.")] = Path("job.toml"),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier job.")] = False,
) -> None:
    """Write a commented job file for your data files."""
    from invertcore._base._errors import InputError
    from invertcore._base.output import claim_file
    from invertcore.formats.text._paths import file_in, identity
    from invertcore.store._job_draft import draft_job

    out = file_in(out, "job.toml")
    if identity(out) in {identity(Path(name)) for name in files} and out.suffix != ".toml":
        raise InputError(f"{out}: is one of the data files. Choose another --out.")
    with claim_file(out, overwrite) as scratch:
        draft = draft_job(files, out.parent)
        scratch.write_text(draft.text, encoding="utf-8", newline="\n")
    for reason in draft.left_out[:_MOST_SHOWN]:
        notice(f"left out {reason}")
    if len(draft.left_out) > _MOST_SHOWN:
        notice(f"left out {len(draft.left_out) - _MOST_SHOWN} more files")
    print(f"Wrote {out}.")
    if draft.needed:
        print("Fill in the lines marked NEEDED, which the files leave open:")
        print("\n".join(f"  {line}" for line in draft.needed))
    print(f"Next: invertcore check {out}")
