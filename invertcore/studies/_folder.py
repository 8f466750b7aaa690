"""A study's folder: it lets a killed command go on, and loses nothing that other inputs gave."""

import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from invertcore._errors import InputError, warn
from invertcore._output import atomic_files, refuse_overwrite, write_text
from invertcore.formats._json import read_json, to_json

FORMAT_VERSION = 1
_MARK, EARLIER = "study.json", "earlier"


def write_record(path: Path, record: dict[str, Any]) -> None:
    """Store the numbers of a finished run."""
    write_text(path, to_json({"format_version": FORMAT_VERSION, **record}))


def read_record(path: Path) -> dict[str, Any] | None:
    """What `write_record` stored; None if it is missing or damaged, so that the run is repeated."""
    try:
        record = read_json(path)
    except InputError:
        return None
    if not isinstance(record, dict) or not isinstance(record.get("format_version"), int):
        return None
    if record.pop("format_version") > FORMAT_VERSION:
        raise InputError(f"{path}: is from a newer invertcore. Upgrade, or choose another --out.")
    return record


def free_name(path: Path) -> Path:
    """`path`, or if that is taken the first of path-2, path-3, ... that is not."""
    numbered = (path.with_name(f"{path.name}-{number}") for number in count(2))
    return next(one for one in numbered if not one.exists()) if path.exists() else path


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep a second command out. The system frees the lock however this process ends."""
    with (folder / ".lock").open("a") as stream:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"{folder}: another command is writing here. Wait, or choose another --out."
                ) from None
            except OSError:  # some network file systems have no locks
                pass
        yield


def _remove(paths: Iterable[Path]) -> None:
    for path in list(paths):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


@contextmanager
def study_folder(
    folder: Path, kind: str, store: str, outputs: Iterable[str], overwrite: bool
) -> Iterator[None]:
    """Claim `folder` for a study of this `kind`, which keeps its runs in the subfolder `store`.

    Files of the names `outputs` that no such study wrote are refused, unless `overwrite`.
    """
    refuse_overwrite([folder / _MARK, folder / store / _MARK], overwrite=True)
    mark = read_record(folder / _MARK)
    if mark is not None and mark.get("kind") != kind:
        raise InputError(f"{folder}: holds another kind of study. Choose another --out.")
    if mark is None:
        if (folder / store).is_dir() and any((folder / store).iterdir()):
            refuse_overwrite([folder / store], overwrite)
        refuse_overwrite([folder / name for name in (_MARK, *outputs)], overwrite)
        write_record(folder / _MARK, {"kind": kind})
    try:
        with _locked(folder):
            _remove([*folder.glob(".partial-*"), *(folder / store).glob(".partial-*")])
            yield
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written ({error.strerror}). Mend that and "
            "repeat the command; finished runs are kept."
        ) from error


@contextmanager
def publishing(folder: Path, table: str, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch folder for a study's `table`, figures and report, which replace the last.

    If the table differs from the last, all of those move into earlier/ unless `overwrite`.
    """
    mark = read_record(folder / _MARK) or {}
    listed = {Path(str(name)).name for name in mark.get("files", [])}
    with atomic_files(folder) as scratch:
        yield scratch
        names = {path.name for path in scratch.iterdir()}
        # The table goes last, so that a kill part of the way through is noticed next time.
        old = [folder / name for name in (*sorted((listed | names) - {table}), table)]
        old = [path for path in old if path.is_file()]
        last = folder / table
        same = last.is_file() and last.read_bytes() == (scratch / table).read_bytes()
        if old and not (same or overwrite):
            place = free_name(folder / EARLIER / Path(table).stem)
            place.mkdir(parents=True)
            for path in old:
                path.replace(place / path.name)
            warn(f"{last} held other results. They are kept, with their report, in {place}.")
        else:
            _remove(path for path in old if path.name not in names)
        write_record(folder / _MARK, mark | {"files": sorted(names)})
