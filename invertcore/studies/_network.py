"""The stations of a survey: from many jobs, or from one template and a station table."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from invertcore._base._errors import InputError, warn
from invertcore._base._inputs import note_input
from invertcore._parallel._worker import Failure, attempt
from invertcore.formats.text._paths import identity
from invertcore.formats.text._rows import SUMMARY
from invertcore.formats.text._stations import read_stations
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import PathLike, printable, read_text
from invertcore.inversion._problem import Problem
from invertcore.store._job import job_files, load_problem, read_job


@dataclass(frozen=True)
class Member:
    """A station not yet read: a `name` for want of a better, and how to `load` it."""

    name: str
    source: str
    load: Callable[[], Problem]
    place: Mapping[str, float] = field(default_factory=dict)


def job_name(job: PathLike) -> str:
    """What to call a station whose job does not say: its file, or the folder of a job.toml."""
    path = Path(job).absolute()
    return path.parent.name if path.stem.lower() == "job" else path.stem


def each_job(given: Iterable[Any]) -> list[Any]:
    """`given`, with folders and patterns replaced by the job files that they mean."""
    return [
        one
        for job in given
        for one in (job_files([job]) if isinstance(job, str | os.PathLike) else [job])
    ]


def _from_job(job: PathLike | Problem) -> Member:
    if isinstance(job, Problem):
        return Member(job.source, job.source, lambda: job)
    if not isinstance(job, str | os.PathLike):
        raise InputError(f"survey: {job!r:.60} is no job. Pass job files or problems.")
    note_input(job)
    return Member(job_name(job), str(job), partial(load_problem, job))


def _told_apart(members: list[Member]) -> list[Member]:
    """Jobs of one name in different folders are called by their folders too."""
    counts = Counter(member.name for member in members)
    for index, member in enumerate(members):
        folders = Path(member.source).parent.parts
        folders = folders[:-1] if folders[-1:] == (member.name,) else folders
        if counts[member.name] > 1 and folders:
            members[index] = replace(member, name=f"{folders[-1]}/{member.name}")
    return members


def _fill(template: PathLike, cells: dict[str, str], station: dict[str, Any]) -> Problem:
    return read_job(template, substitutions=cells, station=station).problem()


def _cells(table: TextTable, row: list[str], name: str) -> dict[str, str]:
    """What a row puts into each placeholder."""
    words = ["_".join(re.findall(r"\w+", column.lower())) for column in table.columns]
    return {"station": name, "name": name} | dict(zip(words, row, strict=False))


def _without_summaries(table: TextTable, names: list[str], template: PathLike) -> list[int]:
    """The rows other than a spreadsheet's "Total". A station of that name is known by its data."""
    kept = []
    for index, (line, row, name) in enumerate(zip(table.lines, table.rows, names, strict=True)):
        label = name if _is_summary(name) else next(filter(None, row), "")
        read = partial(read_job, template, substitutions=_cells(table, row, name))
        if _is_summary(label) and isinstance(attempt(lambda load: load(), read), Failure):
            warn(
                f'{table.source}, line {line}: "{printable(label)}" has no readable data and is '
                "left out as a row of totals. If it is a station, check its files."
            )
        else:
            kept.append(index)
    if not kept:
        raise InputError(f"{table.source}: lists no station. Add a row for each.")
    return kept


def _is_summary(label: str) -> bool:
    return any(SUMMARY.fullmatch(text) for text in (label, *label.split()[:1]))


def _from_table(template: PathLike, path: PathLike) -> list[Member]:
    if not re.search(r"\{\w+\}", read_text(template)):
        raise InputError(
            f"{template}: has no placeholder, so every station would get the same data. "
            'Write paths such as "{station}/rf/*.sac".'
        )
    stations = read_stations(path)
    table, names = stations.reading.table, stations.names()
    kept = _without_summaries(table, names, template)
    members: dict[tuple[str, ...], Member] = {}
    for index, place in zip(kept, stations.places(kept), strict=True):
        line, row = table.lines[index], table.rows[index]
        if not (name := names[index]):
            raise InputError(f"{path}, line {line}: the station has no name. Give it one.")
        if tuple(row) in members:
            raise InputError(f"{path}, line {line}: {printable(name)} is listed twice. Keep one.")
        load = partial(_fill, template, _cells(table, row, name), {"name": name, **place})
        # An impossible position fails its station, and must not stretch the map.
        possible = abs(place.get("latitude", 0)) <= 90 and abs(place.get("longitude", 0)) <= 360
        members[tuple(row)] = Member(name, str(template), load, place if possible else {})
    return list(members.values())


def network(
    jobs: PathLike | Problem | Iterable[PathLike | Problem], stations: PathLike | None
) -> list[Member]:
    """The members of a survey, each job once however often it is named."""
    single = isinstance(jobs, str | os.PathLike) or not isinstance(jobs, Iterable)
    given = each_job([jobs] if single else jobs)  # type: ignore[arg-type]
    if not given:
        raise InputError("survey: there is no job. Give one for each station, or a template.")
    if stations is None:
        unique = {
            identity(Path(job)) if isinstance(job, str | os.PathLike) else id(job): job
            for job in given
        }
        return _told_apart([_from_job(job) for job in unique.values()])
    if len(given) > 1 or not isinstance(given[0], str | os.PathLike):
        raise InputError(f"{stations}: a station table goes with one template. Give one job file.")
    return _from_table(given[0], stations)
