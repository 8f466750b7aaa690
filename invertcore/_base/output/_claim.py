"""What a command may replace or remove: what it wrote, when asked to, and never an input."""

import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from invertcore._base._errors import InputError, warn
from invertcore._base._inputs import Inputs, watching_inputs
from invertcore._base._interrupts import holding_interrupts
from invertcore._base.output._atomic import atomic_file, making, remove_empty, writing
from invertcore._base.output._ledger import LEDGER, Ledger, checksum, ledger_text, read_ledger
from invertcore._base.output._lock import locked
from invertcore._base.output._names import free_name
from invertcore._base.output._swap import recover, scratch_folder, swap
from invertcore._base.output._unrecorded import UNCHECKED, recognise

#: The subfolder for files that had to make room and may not be deleted.
EARLIER = "earlier"


def not_ours(path: Path, command: str) -> InputError:
    """The error for a foreign file in the place of one of `command`."""
    return InputError(
        f"{path}: is in the way, and `{command}` did not write it, so not even `overwrite=True` "
        "replaces it. Move it, or choose another output folder."
    )


def _exists_already(path: Path) -> InputError:
    return InputError(
        f"{path}: exists already. Pass `overwrite=True`, or choose another output folder."
    )


def _refuse_input(path: Path, inputs: Inputs) -> None:
    if path in inputs:
        raise InputError(
            f"{path}: is an input of this command, which would write over it. "
            "Choose another output folder, or give a copy of the file."
        )


def _refuse_unwritable(path: Path) -> None:
    parent = next(folder for folder in path.absolute().parents if os.path.lexists(folder))
    if not parent.is_dir():
        raise InputError(f"{parent}: is a file, not a folder. Choose another output folder.")
    if not os.access(parent, os.W_OK):
        raise InputError(f"{parent}: this folder is read-only. Choose another output folder.")
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on long names
        raise InputError(
            f"{path}: is a folder, where a file must go. Choose another output folder."
        )


def _keep_copy(path: Path, place: Path) -> Path:
    copy = free_name(place, place.suffix)
    with atomic_file(copy) as scratch:
        shutil.copyfile(path, scratch)
    return copy


@dataclass
class Output:
    """A folder that a command holds; `claim` makes it and explains the attributes."""

    folder: Path
    _command: str
    _overwrite: bool
    _outdates: Sequence[str]
    _spares: Collection[str]
    _inputs: Inputs
    _copied: bool = False

    def _ledger(self) -> Ledger:
        """The record, with the files of our commands in a folder that has none, as they exist."""
        ledger = read_ledger(self.folder)
        taken = {name for files in ledger.values() for name in files}
        for command in {self._command, *self._outdates} - set(ledger):
            found = recognise(command, self.folder)
            ledger[command] = {name: found[name] for name in found.keys() - taken}
        return {
            command: {name: one for name, one in files.items() if (self.folder / name).is_file()}
            for command, files in ledger.items()
        }

    def _earlier(self, ledger: Ledger) -> dict[str, str]:
        return {
            name: digest
            for command in (self._command, *self._outdates)
            for name, digest in ledger[command].items()
            if name not in self._spares
        }

    def earlier(self) -> list[str]:
        """The names of the files that a new result takes the place of."""
        return sorted(self._earlier(self._ledger()))

    def check(self, names: Iterable[str] = ()) -> None:
        """Raise if files of these `names` could not be written. Call it before the long work."""
        self._check(names, self._ledger())

    def _check(self, names: Iterable[str], ledger: Ledger) -> None:
        earlier = self._earlier(ledger)
        # Where letter case makes no difference, a new name can mean an earlier file.
        by_case = {name.casefold(): self.folder / name for name in earlier}
        for name in names:
            path = self.folder / name
            _refuse_unwritable(path)
            _refuse_input(path, self._inputs)
            if os.path.lexists(path) and name not in earlier:
                twin = by_case.get(name.casefold())
                if not (twin and path.exists() and path.samefile(twin)):
                    raise not_ours(path, self._command)
        if not self._overwrite and (own := earlier.keys() & ledger[self._command]):
            raise _exists_already(self.folder / min(own, key=lambda name: ("/" in name, name)))

    def copy_to(self, place: Path) -> None:
        """Keep the `earlier` files in the folder `place`, with their record."""
        ledger = self._ledger()
        for command in (self._command, *self._outdates):
            if names := ledger[command].keys() - set(self._spares):
                with claim(place, command) as output, output.replacing() as scratch:
                    for name in names:
                        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                        shutil.copyfile(self.folder / name, scratch / name)
        self._copied = True

    def keep_earlier(self, name: str) -> None:
        """Keep any `earlier` files in earlier/`name`, before an interrupted run replaces them."""
        if self.earlier():
            self.copy_to(place := free_name(self.folder / EARLIER / name))
            warn(f"this run was interrupted, so the earlier {name} is kept in {place}.")

    @contextmanager
    def replacing(self, *, precious: bool = False) -> Iterator[Path]:
        """Yield a scratch folder whose files, all or none, take the place of the `earlier` ones.

        Files that are `precious` go into a subfolder if a file has got in their way since `check`.
        """
        with writing(self.folder), scratch_folder(self.folder) as scratch:
            yield scratch
            paths = sorted(path for path in scratch.rglob("*") if path.is_file())
            names = [path.relative_to(scratch).as_posix() for path in paths]
            with holding_interrupts():
                ledger = self._ledger()
                try:
                    self._check(names, ledger)
                except InputError as error:
                    if not precious:
                        raise
                    place = scratch.replace(free_name(self.folder / "new-results"))
                    raise InputError(f"{error} The new results are in {place}.") from None
                self._move_in(scratch, names, ledger)

    def _is_disposable(self, name: str, digest: str) -> bool:
        path = self.folder / name
        if path in self._inputs or path.is_symlink():
            return False
        return self._copied or digest == UNCHECKED or digest == checksum(path)

    def _move_in(self, scratch: Path, names: list[str], ledger: Ledger) -> None:
        earlier = self._earlier(ledger)
        old = [name for name, digest in earlier.items() if self._is_disposable(name, digest)]
        written = {name: checksum(scratch / name) for name in names}
        # A file that someone has changed is theirs: it stays, or if it is in the way it is kept.
        for name in sorted(set(names) - set(old)):
            if (path := self.folder / name).exists() and not any(
                one.casefold() == name.casefold() for one in old
            ):
                old.append(name)
                if not self._copied and checksum(path) != written[name]:
                    copy = _keep_copy(path, self.folder / EARLIER / name)
                    warn(f"{path} may hold changes of yours. It is kept as {copy}.")
        read = {name for name in earlier if self.folder / name in self._inputs}
        for command in (self._command, *self._outdates):
            kept = (ledger[command].keys() - earlier.keys()) | (ledger[command].keys() & read)
            ledger[command] = {name: ledger[command][name] for name in kept}
        ledger[self._command] |= written
        ledger = {command: files for command, files in ledger.items() if files}
        if ledger:
            (scratch / LEDGER).write_text(ledger_text(ledger), encoding="utf-8")
        old += [LEDGER] if (self.folder / LEDGER).exists() else []
        swap(scratch, old, [*names, LEDGER] if ledger else [])
        self._copied = False
        remove_empty(self.folder / one for name in old for one in Path(name).parents[:-1])


@contextmanager
def claim(
    folder: Path,
    command: str,
    overwrite: bool = False,
    names: Iterable[str] = (),
    *,
    outdates: Sequence[str] = (),
    spares: Collection[str] = (),
) -> Iterator[Output]:
    """Lock `folder` for `command`, and watch which files are read until the block ends.

    Parameters
    ----------
    overwrite
        Whether earlier results of this command may be replaced.
    names
        Files that will surely be written, so that a foreign one is refused before the work.
    outdates
        Other commands whose files lose their meaning with the earlier results, and go with them.
    spares
        Earlier files that stay as they are.
    """
    _refuse_unwritable(folder / LEDGER)
    with ExitStack() as stack:
        stack.enter_context(making(folder))
        with writing(folder):
            if stack.enter_context(locked(folder)):
                recover(folder)
        inputs = stack.enter_context(watching_inputs())
        output = Output(folder, command, overwrite, outdates, spares, inputs)
        output.check(names)
        yield output


@contextmanager
def claim_file(path: Path, overwrite: bool, *, disposable: bool = False) -> Iterator[Path]:
    """Yield a scratch path for the one file that a user has named.

    An earlier file needs `overwrite`, and is kept in earlier/, unless it is `disposable`.
    """
    with watching_inputs() as inputs:

        def check() -> None:
            _refuse_unwritable(path)
            _refuse_input(path, inputs)
            if os.path.lexists(path) and not (overwrite or disposable):
                raise _exists_already(path)

        check()
        with atomic_file(path) as scratch:
            yield scratch
            check()
            if path.is_file() and not disposable and checksum(path) != checksum(scratch):
                copy = _keep_copy(path, path.parent / EARLIER / path.name)
                warn(f"{path} may hold work of yours. It is kept as {copy}.")
