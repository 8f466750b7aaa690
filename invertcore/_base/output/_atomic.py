"""Writing one file so that it is either whole or as it was."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from invertcore._base._errors import InputError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into an error for users."""
    try:
        yield
    except BrokenPipeError:  # of the terminal, not of the disk
        raise
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        cure = "Free some space or write elsewhere."
        if isinstance(error, PermissionError):
            cure = "Check its rights, close programs that have it open, or write elsewhere."
        shown = Path(*(part for part in path.parts if not part.startswith(".partial-")))
        raise InputError(f"{shown}: cannot be written ({cause}). {cure}") from error


def scratch_name(name: str) -> str:
    """A new hidden name that ends in `name`."""
    return f".partial-{uuid.uuid4().hex[:8]}-{name}"


def flush(path: Path) -> None:
    """Make sure that the file has reached the disk."""
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def remove_empty(folders: Iterable[Path]) -> None:
    """Remove those of `folders` that hold nothing."""
    for folder in sorted(set(folders), reverse=True):
        with suppress(OSError):
            folder.rmdir()


@contextmanager
def making(folder: Path) -> Iterator[None]:
    """Make `folder`, and take it back if nothing is left in it."""
    made = [one for one in (folder, *folder.parents) if not os.path.lexists(one)]
    try:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        remove_empty(made)


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that replaces `path` once it is whole."""
    scratch = path.with_name(scratch_name(path.name))
    with writing(path), making(path.parent):
        try:
            yield scratch
            flush(scratch)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 `text` atomically."""
    with atomic_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
