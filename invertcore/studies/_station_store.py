"""A survey's results: stations/ holds the current ones, earlier/ those that they replaced."""

import hashlib
import re
import shutil
import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from invertcore._output import atomic_files
from invertcore.formats._json import read_json
from invertcore.report._outputs import REPORT, result_paths, save_result
from invertcore.studies._folder import EARLIER, free_name, read_record, write_record
from invertcore.studies._plan import Plan

STORE, _RECORD = "stations", "run.json"


def _checksums(folder: Path) -> dict[str, str]:
    paths = [path for path in result_paths(folder) if path.name != REPORT and path.is_file()]
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def invert_station(task: tuple[Plan, bool]) -> dict[str, bytes]:
    """Do one run and return its files by name, since a worker may not see the survey's disk."""
    plan, figures = task
    result = plan.run()
    with tempfile.TemporaryDirectory(prefix="invertcore-") as name:
        folder = Path(name)
        save_result(result, folder, figures=figures)
        write_record(folder / _RECORD, {"key": plan.key, "sha256": _checksums(folder)})
        return {path.name: path.read_bytes() for path in folder.iterdir()}


class StationStore:
    """One folder a station, as ``invert`` writes it, with a record of the run that filled it."""

    def __init__(self, folder: Path, figures: bool, overwrite: bool) -> None:
        self._current, self._earlier = folder / STORE, folder / EARLIER
        self._figures, self._overwrite = figures, overwrite
        self._taken: set[str] = set()
        self.set_aside = 0

    def name_for(self, station: str) -> str:
        """A folder name like `station` that is safe, and unique on any file system."""
        stem = re.sub(r"[^\w.+-]", "_", station)[:40].strip(".") or "station"
        name, number = stem, 1
        while name.casefold() in self._taken:
            number += 1
            name = f"{stem}-{number}"
        self._taken.add(name.casefold())
        return name

    def _holds(self, folder: Path, key: str) -> bool:
        record = read_record(folder / _RECORD) or {}
        return record.get("key") == key and record.get("sha256") == _checksums(folder)

    def find(self, name: str, key: str) -> bool:
        """Whether the run `key` is done, with figures if they are wanted.

        If it was set aside, it is brought back.
        """
        folder, earlier = self._current / name, self._earlier / f"{name}-{key}"
        if not self._holds(folder, key):
            if not self._holds(earlier, key):
                return False
            self._clear(name)
            self._current.mkdir(exist_ok=True)
            earlier.replace(folder)
        return (folder / REPORT).is_file() or not self._figures

    def put(self, name: str, key: str, files: Mapping[str, bytes]) -> None:
        """Store a station's files, all or none. A run that is there already gains its figures."""
        folder = self._current / name
        there = self._holds(folder, key)
        target = folder if there else self._current / f".partial-{uuid.uuid4().hex[:8]}"
        with atomic_files(target) as scratch:
            for file, content in files.items():
                if not (target / file).exists():
                    (scratch / Path(file).name).write_bytes(content)
        if not there:
            self._clear(name)
            target.replace(folder)

    def summary(self, name: str) -> dict[str, Any]:
        """The summary.json of a station that is done."""
        return read_json(self._current / name / "summary.json")

    def keep_only(self, names: set[str]) -> None:
        """Set aside the results of all other stations, which the table no longer lists."""
        kept = {name.casefold(): self._current / name for name in names}
        for folder in [record.parent for record in self._current.glob(f"*/{_RECORD}")]:
            if not ((own := kept.get(folder.name.casefold())) and folder.samefile(own)):
                self._clear(folder.name)

    def _clear(self, name: str) -> None:
        folder = self._current / name
        if not folder.exists():
            return
        key = re.sub(r"\W", "", str((read_record(folder / _RECORD) or {}).get("key", "")))
        if key and self._overwrite:
            shutil.rmtree(folder)
            return
        self._earlier.mkdir(exist_ok=True)
        folder.replace(free_name(self._earlier / f"{name}-{key or 'unknown'}"))
        self.set_aside += 1
