"""Writing files so that nothing is lost: atomically, and over old results only when asked."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from invertcore._errors import InputError


def _cannot_write(path: Path, error: OSError) -> InputError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return InputError(f"{path}: cannot be written ({cause}). Free some space or write elsewhere.")


def _scratch_name(name: str) -> str:
    return f".partial-{uuid.uuid4().hex[:8]}-{name}"


def _flush(path: Path) -> None:
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def refuse_overwrite(paths: Iterable[Path], overwrite: bool) -> None:
    """Raise unless all `paths` are free or `overwrite` is set. Call it before the long work."""
    for path in paths:
        parent = next(folder for folder in path.absolute().parents if folder.exists())
        if not parent.is_dir():
            raise InputError(f"{parent}: is a file, not a folder. Choose another --out.")
        if not os.access(parent, os.W_OK):
            raise InputError(f"{parent}: this folder is read-only. Choose another --out.")
        if path.exists() and not overwrite:
            raise InputError(f"{path}: exists already. Pass --overwrite, or choose another --out.")


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that replaces `path` once it is whole."""
    scratch = path.with_name(_scratch_name(path.name))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            _flush(scratch)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from error


@contextmanager
def atomic_files(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only once all of them are whole."""
    scratch = folder / _scratch_name("files")
    try:
        scratch.mkdir(parents=True)
        yield scratch
        files = sorted(path for path in scratch.rglob("*") if path.is_file())
        for path in files:
            _flush(path)
        for path in files:
            target = folder / path.relative_to(scratch)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
    except OSError as error:
        raise _cannot_write(folder, error) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 `text` atomically."""
    with atomic_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
