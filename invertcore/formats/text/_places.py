"""The columns that say where a row was measured, and the choice of one place among several."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._great_circle import EARTH_RADIUS, unit_vector, wrapped
from invertcore._base._types import FloatArray
from invertcore.formats.text._cells import is_number, to_number, words_of
from invertcore.formats.text._columns import ERROR_WORDS, Column
from invertcore.formats.text._facts import MissingFactError, Remarks, listed
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import is_unit

_DEGREES = "deg|degrees?|decimal|dec|dd|in|wgs84|[nsew]|north|south|east|west"
_NOT_DEGREES = "dms|dd?mm(?:ss)?|grad|gon|arcsec|utm"
_HEMISPHERES = {"ns": "(?:north|south|n|s)", "ew": "(?:east|west|e|w)"}
#: In km. Two positions so near are one station; a node so far from a station is warned of.
_SAME_STATION, _FAR_NODE = 2.0, 100.0


def coordinate(role: str, name: str) -> tuple[Column, ...]:
    """The columns of a latitude or longitude whose name fits the pattern `name`."""
    return (
        Column(f"{role} side", words=rf"^(?:{name}) ?(?:hem\w*|dir\w*|side|sign|ref|n ?s|e ?w)$"),
        Column(f"{role} minutes", words=rf"^(?:{name}) ?(?:arc ?)?min(?:utes?)?$"),
        Column(f"{role} seconds", words=rf"^(?:{name}) ?(?:arc ?)?sec(?:onds?)?$"),
        Column(role, role, rf"^(?:{name})(?: ?(?:{_DEGREES}))*$"),
        Column(role, role, f"^(?:{name})", rank=1, unless=f"{ERROR_WORDS}|max|type|fixed"),
    )


_OF = "(?:(?:station|sta|site|node|grid|geographic) )?"
COORDINATES = (
    *coordinate("latitude", _OF + "(?:latitude|lat|stla)"),
    *coordinate("longitude", _OF + "(?:longitude|long?|lng|stlo)"),
)
#: A "station" always names a place. A "group" does if the rows start again with each of its values.
PLACES = (
    *COORDINATES,
    Column(
        "station",
        words="^(?:station|sta|stn|site|stnm|kstnm|place)(?: ?(?:name|code|id|no|number))?$",
    ),
    Column(
        "group",
        words="^(?:name|id|code|net(?:work)?|(?:utm )?[xy]|easting|northing|(?:model|profile|node"
        "|cell|point|location|line|array|borehole|well|cmp)(?: ?(?:name|id|no|number))?)$",
    ),
)


def to_degrees(table: TextTable, roles: Sequence[str], role: str) -> FloatArray:
    """Degrees north or east, NaN where a cell is empty. `roles` are those of all columns.

    The hemisphere may stand in the cell, in a column of its own, or in the header.
    """
    name, sides = table.columns[roles.index(role)], "ns" if "latitude" in role else "ew"
    label = words_of(name)[1:]
    if any(
        re.fullmatch(_NOT_DEGREES, word) or (is_unit(word) and not re.fullmatch(_DEGREES, word))
        for word in label
    ):
        raise InputError(
            f'{table.source}: column "{printable(name)}" is not in degrees north or east. '
            "Convert it to decimal degrees, negative to the south and west, and rename it."
        )
    hemisphere = _HEMISPHERES[sides]
    cells = _with_hemispheres(table, roles, role, sides)
    parts = re.compile(rf"(?i)({hemisphere})? ?(.*?) ?°? ?({hemisphere})?")
    named = {word[0] for word in label if re.fullmatch(hemisphere, word)}
    numbers: dict[str, str] = {}
    south: dict[str, bool] = {}
    for cell in dict.fromkeys(cells):  # a grid repeats its few coordinates
        found = None if to_number(cell) is not None else parts.fullmatch(cell)
        number, side = (found[2], (found[1] or found[3] or "").lower()) if found else (cell, "")
        negative = (to_number(number) or 0) < 0
        if (found and not is_number(number)) or (negative and side[:1] == sides[0]):
            raise InputError(
                f'{table.source}, line {table.lines[cells.index(cell)]}: "{printable(cell)}" is no '
                f"{role.split()[-1]}. Give decimal degrees, negative to the south and west."
            )
        numbers[cell] = number
        south[cell] = side[0] == sides[1] and not negative if side else named == {sides[1]}
    degrees = whole = replace(table, rows=[[numbers[cell]] for cell in cells]).numbers(0, gaps=True)
    for part, size in (("minutes", 60), ("seconds", 3600)):
        if f"{role} {part}" in roles and not (whole % 1 > 0).any():
            degrees = degrees + np.copysign(
                table.numbers(roles.index(f"{role} {part}")) / size, whole
            )
    return np.where([south[cell] for cell in cells], -degrees, degrees)


def _with_hemispheres(table: TextTable, roles: Sequence[str], role: str, sides: str) -> list[str]:
    """The cells of a coordinate, joined with those of a column that gives its hemisphere."""
    index, hemisphere = roles.index(role), _HEMISPHERES[sides]
    cells = table.texts(index)
    for other, kind in enumerate(roles):
        near = 0 < abs(other - index) <= 1 + sum(one.startswith(f"{role} ") for one in roles)
        called = kind == f"{role} side" or "".join(words_of(table.columns[other])) == sides
        near |= table.columns[other].lower().startswith("hem")
        letters = set(table.texts(other)) - {""} if near else set()
        if called or (letters and all(re.fullmatch(hemisphere, one, re.I) for one in letters)):
            cells = [" ".join(pair).strip() for pair in zip(cells, table.texts(other), strict=True)]
    return cells


@dataclass(frozen=True)
class Station:
    """The place that is wanted, as far as it is known; in degrees."""

    name: str = ""
    latitude: float | None = None
    longitude: float | None = None

    @classmethod
    def of(cls, given: Any) -> "Station":
        """From a name, a latitude and a longitude, or the ``[station]`` table of a job."""
        if given is None or isinstance(given, str):
            return cls(given or "")
        keys: Mapping[str, Any] = given if isinstance(given, Mapping) else {}
        name = str(keys.get("name", ""))
        with suppress(TypeError, ValueError):
            north, east = map(
                float, [keys.get("latitude", ""), keys.get("longitude", "")] if keys else given
            )
            if abs(north) <= 90 and abs(east) <= 360:
                return cls(name, north, east)
        if isinstance(given, Mapping):  # the job checks its own keys
            return cls(name)
        raise InputError(
            f"station: {given!r:.60} is no place. Give a name, or a latitude and a longitude in "
            "degrees."
        )

    def among(self, names: Sequence[str]) -> list[int]:
        """Which of `names` are this station's. ANMO is also IU.ANMO, if none is ANMO itself."""
        own, others = words_of(self.name), [words_of(name) for name in names]
        same = [index for index, other in enumerate(others) if own and other == own]
        return same or [
            index
            for index, other in enumerate(others)
            if own and other and (other[1:] == own or other == own[1:])
        ]


def position(latitude: float, longitude: float) -> str:
    """Such as "45° N 10.5° W"."""
    east = float(wrapped(longitude))
    return f"{abs(latitude):g}° {'NS'[int(latitude < 0)]} {abs(east):g}° {'EW'[int(east < 0)]}"


def _cell_size(places: FloatArray, node: int) -> float:
    """In degrees, the longer side of the cell of a grid around `node`."""
    steps = abs(wrapped(places - places[node]))
    sides = [side[side > 1e-6] for side in (*steps.T, np.hypot(*steps.T))]
    return max((side.min() for side in sides if side.size), default=np.inf)


def check_place(
    name: str, places: FloatArray | None, station: Station, source: str, remarks: Remarks
) -> None:
    """Warn if the only place of a file is not that of `station`."""
    if places is not None and station.latitude is not None and np.isfinite(places).all():
        choose_place([], places, station, source, remarks)
    elif name and station.name and not station.among([name]):
        remarks.doubt(
            source, f"is of {printable(name)}, but the station is {printable(station.name)}."
        )


def choose_place(
    names: Sequence[str],
    places: FloatArray | None,
    station: Station,
    source: str,
    remarks: Remarks,
) -> int:
    """The place with the name of `station`, or else the one at its position.

    `places` are rows of latitude and longitude. Places without `names` are nodes of a grid,
    each of which stands for its cell.
    """
    if len(named := station.among(names)) == 1:
        remarks.note(f"{printable(names[named[0]])}, of {len(names)} places")
        return named[0]
    missed = ""
    count = len(names) if places is None else len(places)

    def label(index: int) -> str:
        return printable(names[index]) if names or places is None else position(*places[index])

    if places is not None and station.latitude is not None and station.longitude is not None:
        chord = unit_vector(*places.T) - unit_vector(station.latitude, station.longitude)
        away = EARTH_RADIUS * np.nan_to_num(np.linalg.norm(chord, axis=1), nan=np.inf)
        best, *second = np.argsort(away, kind="stable")[:2].tolist()
        cell = _cell_size(places, best)
        reach = _SAME_STATION if names else 0.75 * np.radians(cell) * EARTH_RADIUS
        outside = abs(wrapped(places[best, 1] - station.longitude)) > 0.75 * cell and not names
        found = f"{label(best)}, {away[best]:.3g} km from the station"
        tied = bool(second) and away[second[0]] <= 1.001 * away[best]
        if away[best] <= reach and not (tied and names):
            remarks.note(f"at {found}")
            if tied or outside or away[best] > _FAR_NODE:
                why = f"{label(second[0])} is as near" if tied else "none is nearer"
                remarks.doubt(source, f"the place that is read is {found}; {why}.")
            return best
        missed = f" The nearest is {found}."
    elif station.name:
        missed = f' No single one is called "{printable(station.name)}".'
    shown = [label(index) for index in range(min(count, 6))]
    shown += [f"{count - 6} more"] * (count > 6)
    known = " or ".join(["name"] * bool(names) + ["latitude and longitude"] * (places is not None))
    first = f"name = {json.dumps(names[0])}" if names else ""
    if places is not None and not names:
        first = "latitude = {:.9g}\nlongitude = {:.9g}".format(*places[0])
    raise MissingFactError(
        f"{source}: holds {count} places: {listed(shown)}.{missed} Give the {known} of one in the "
        "job's [station], or as `station`; or save its rows as a file of their own.",
        ["station"],
        {"station": first},
    )
