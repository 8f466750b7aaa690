"""A survey's results: stations/ holds the current ones, earlier/ those that they replaced."""

import json
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from invertcore._base._errors import InputError
from invertcore._base._inputs import Inputs
from invertcore._base.output import (
    EARLIER,
    Output,
    checksum,
    free_name,
    remove_empty,
    safe_stem,
    stays_inside,
)
from invertcore.results._result import Result
from invertcore.store._result_folder import (
    NUMBERS,
    REPORT,
    REPORT_SPARES,
    claim_report,
    claim_result,
    write_numbers,
)
from invertcore.studies._folder import read_record, write_record
from invertcore.studies._plan import Plan
from invertcore.studies._station_facts import station_facts

STORE, _RECORD = "stations", "run.json"
#: Writes the report of a result into a folder.
Drawing = Callable[[Result, Path], None]


def _checksums(folder: Path) -> dict[str, str]:
    return {name: checksum(folder / name) for name in NUMBERS if (folder / name).is_file()}


def invert_station(task: tuple[Plan, Drawing | None]) -> dict[str, bytes]:
    """Do one run and return its files by name, since a worker may not see the survey's disk."""
    plan, draw = task
    result = plan.run()
    with tempfile.TemporaryDirectory(prefix="invertcore-") as name:
        folder = Path(name)
        write_numbers(result, folder)
        if draw:
            draw(result, folder)
        record = {"key": plan.key, "sha256": _checksums(folder), "facts": station_facts(result)}
        write_record(folder / _RECORD, record)
        files = filter(Path.is_file, folder.rglob("*"))
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


class StationStore:
    """A folder for each station, as ``invert`` writes it, with a record of the run that filled it.

    `is_drawn` says whether a station's report, given by its path, is as wanted.
    """

    def __init__(
        self, folder: Path, is_drawn: Callable[[Path], bool], overwrite: bool, inputs: Inputs
    ) -> None:
        self._current, self._earlier = folder / STORE, folder / EARLIER
        self._is_drawn, self._overwrite, self._inputs = is_drawn, overwrite, inputs
        self._taken: set[str] = set()
        self.set_aside = 0

    def name_for(self, station: str) -> str:
        """A folder name like `station` that is safe, and unique on any file system."""
        stem = safe_stem(re.sub(r"[^\w.+-]", "_", station), 40, "station")
        name, number = stem, 1
        while name.casefold() in self._taken:
            number += 1
            name = f"{stem}-{number}"
        self._taken.add(name.casefold())
        return name

    def _holds(self, folder: Path, key: str) -> bool:
        record = read_record(folder / _RECORD) or {}
        whole = isinstance(record.get("facts"), dict) and record.get("key") == key
        return whole and record.get("sha256") == _checksums(folder)

    @property
    def is_used(self) -> bool:
        """Whether there are stations' folders, in which an input could lie."""
        return any(path.is_dir() for path in self._current.glob("*"))

    def refuse_inputs(self) -> None:
        """Raise if a file that was read lies in a station's folder."""
        for folder in filter(Path.is_dir, self._current.glob("*")):
            if path := self._inputs.within(folder):
                raise InputError(
                    f"{path}: is an input, but the survey keeps its results in the folders of "
                    f"{self._current}. Choose another output folder."
                )

    def find(self, name: str, key: str) -> bool:
        """Whether the run `key` is done, with figures if they are wanted.

        If it was set aside, it is brought back.
        """
        folder, earlier = self._current / name, self._earlier / f"{name}-{key}"
        if not self._holds(folder, key):
            if not self._holds(earlier, key):
                with claim_result(folder, overwrite=True):  # which refuses foreign files in time
                    return False
            self._clear(folder)
            with claim_result(earlier, overwrite=True) as output:
                output.copy_to(folder)
                _empty(output)
            remove_empty([earlier, self._earlier])
        return self._is_drawn(folder / REPORT)

    def put(self, name: str, key: str, files: Mapping[str, bytes]) -> None:
        """Store a station's files, all or none. A run that is there already gains its figures."""
        folder = self._current / name
        there = self._holds(folder, key)
        spared = set(REPORT_SPARES if there else ())
        with (claim_report if there else claim_result)(folder, True) as output:
            output.check(files.keys() - spared)
            if not there:
                self._set_aside(output)
            with output.replacing() as scratch:
                for file in filter(stays_inside, files.keys() - spared):
                    (scratch / file).parent.mkdir(exist_ok=True)
                    (scratch / file).write_bytes(files[file])

    def summary(self, name: str) -> dict[str, Any]:
        """The summary.json of a station that is done, with its `station_facts` as "facts"."""
        summary, record = (
            json.loads((self._current / name / one).read_bytes())
            for one in ("summary.json", _RECORD)
        )
        return summary | {"facts": record["facts"]}

    def keep_only(self, names: set[str]) -> None:
        """Set aside the results of all other stations, which the table no longer lists.

        That of a station which has failed now is kept even if results may be overwritten.
        """
        kept = {name.casefold(): self._current / name for name in names}
        for folder in [record.parent for record in self._current.glob(f"*/{_RECORD}")]:
            listed = (own := kept.get(folder.name.casefold())) and folder.samefile(own)
            if not listed and "key" in (read_record(folder / _RECORD) or {}):
                self._clear(folder, keep=folder.name.casefold() in self._taken)

    def _clear(self, folder: Path, keep: bool = False) -> None:
        with claim_result(folder, overwrite=True) as output:
            self._set_aside(output, keep)
            _empty(output)
        remove_empty([folder])

    def _set_aside(self, output: Output, keep: bool = False) -> None:
        record = read_record(output.folder / _RECORD) or {}
        key = re.sub(r"\W", "", str(record.get("key", "")))
        # Without a key it is the result of an `invert`, which this survey may not delete.
        if output.earlier() and (keep or not (key and self._overwrite)):
            output.copy_to(free_name(self._earlier / f"{output.folder.name}-{key or 'unknown'}"))
            self.set_aside += 1


def _empty(output: Output) -> None:
    with output.replacing():
        pass
