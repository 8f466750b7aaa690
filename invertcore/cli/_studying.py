"""What ``compare`` and ``survey`` share at the terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from invertcore.cli._terminal import notice, progress_bar

Replace = Annotated[
    bool,
    typer.Option("--overwrite", help="Replace results of other inputs; else they go to earlier/."),
]


@contextmanager
def resumable(description: str) -> Iterator[Callable[[int, int], None]]:
    """A progress bar that, on Ctrl-C, says how to go on."""
    try:
        with progress_bar(description) as progress:
            yield progress
    except KeyboardInterrupt:
        notice("Interrupted. Finished runs are kept; repeat the command to go on.")
        raise
