"""The stations of a survey: from many jobs, or from one template and a station table."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._errors import InputError
from invertcore.formats._job import load_problem, read_job
from invertcore.formats._paths import identity
from invertcore.formats._table import read_named_table
from invertcore.formats._text import PathLike, printable, read_text
from invertcore.inversion._problem import Problem

_NAME = ("station", "name", "station name", "station code", "code", "sta")
_PLACE = {
    "latitude": ("latitude", "lat", "stla", "latitude deg", "lat deg"),
    "longitude": ("longitude", "lon", "long", "stlo", "longitude deg", "lon deg"),
}


@dataclass(frozen=True)
class Member:
    """A station not yet read: a `name` for want of a better, and how to `load` it."""

    name: str
    source: str
    load: Callable[[], Problem]
    place: Mapping[str, float] = field(default_factory=dict)


def _from_job(job: PathLike | Problem) -> Member:
    if isinstance(job, Problem):
        return Member(job.source, job.source, lambda: job)
    if not isinstance(job, str | os.PathLike):
        raise InputError(f"survey: {job!r:.60} is no job. Pass job files or problems.")
    path = Path(job).absolute()
    name = path.parent.name if path.stem.lower() == "job" else path.stem
    return Member(name, str(job), partial(load_problem, job))


def _fill(template: PathLike, cells: dict[str, str], station: dict[str, Any]) -> Problem:
    job = read_job(template, substitutions=cells)
    return replace(job, station=job.station | station).problem()


def _from_table(template: PathLike, path: PathLike) -> list[Member]:
    if not re.search(r"\{\w+\}", read_text(template)):
        raise InputError(
            f"{template}: has no placeholder, so every station would get the same data. "
            'Write paths such as "{station}/rf/*.sac".'
        )
    table = read_named_table(path)
    names = table.column(*_NAME)
    columns = {key: table.find(*spellings) for key, spellings in _PLACE.items()}
    if list(columns.values()).count(None) == 1:
        columns = {key: table.column(*spellings) for key, spellings in _PLACE.items()}
    places = {
        key: table.numbers(column, gaps=True)
        for key, column in columns.items()
        if column is not None
    }
    words = ["_".join(re.findall(r"\w+", column.lower())) for column in table.columns]
    members: dict[tuple[str, ...], Member] = {}
    for index, (line, row) in enumerate(zip(table.lines, table.rows, strict=True)):
        if not (name := row[names]):
            raise InputError(f"{path}, line {line}: the station has no name. Give it one.")
        if tuple(row) in members:
            raise InputError(f"{path}, line {line}: {printable(name)} is listed twice. Keep one.")
        place = {key: float(one[index]) for key, one in places.items() if np.isfinite(one[index])}
        cells = {"station": name, "name": name} | dict(zip(words, row, strict=False))
        load = partial(_fill, template, cells, {"name": name, **place})
        # An impossible position fails its station, and must not stretch the map.
        possible = abs(place.get("latitude", 0)) <= 90 and abs(place.get("longitude", 0)) <= 360
        members[tuple(row)] = Member(name, str(template), load, place if possible else {})
    return list(members.values())


def network(
    jobs: PathLike | Problem | Iterable[PathLike | Problem], stations: PathLike | None
) -> list[Member]:
    """The members of a survey, each job once however often it is named."""
    single = isinstance(jobs, str | os.PathLike) or not isinstance(jobs, Iterable)
    given: list[Any] = [jobs] if single else list(jobs)  # type: ignore[arg-type]
    if not given:
        raise InputError("survey: there is no job. Give one for each station, or a template.")
    if stations is None:
        unique = {
            identity(Path(job)) if isinstance(job, str | os.PathLike) else id(job): job
            for job in given
        }
        return [_from_job(job) for job in unique.values()]
    if len(given) > 1 or not isinstance(given[0], str | os.PathLike):
        raise InputError(f"{stations}: a station table goes with one template. Give one job file.")
    return _from_table(given[0], stations)
