"""The rows of one place, in a table of curves or profiles that may hold several."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.text._cells import is_number, to_number, words_of
from invertcore.formats.text._columns import ASIDE, FOREIGN, UNKNOWN
from invertcore.formats.text._places import Station, check_place, choose_place, to_degrees
from invertcore.formats.text._reading import Reading
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import printable

#: The rows of each place.
Groups = list[list[int]]


def at_one_place(reading: Reading) -> Reading:
    """The rows at the user's station."""
    table, station, remarks = reading.table, reading.settings.station, reading.remarks
    along = reading[reading.layout.needs[0]]  # the periods, depths or thicknesses
    axis = np.array([to_number(cell) for cell in table.texts(along.index)], dtype=float)
    layered = along.column.name == "thickness"
    places = _coordinates(reading)
    groups, naming = _find_places(reading, places, axis, layered)
    names = [" ".join(table.rows[rows[0]][i] for i in naming) for rows in groups if naming]
    places = None if places is None else places[[rows[0] for rows in groups]]
    if len(groups) == 1:
        check_place("".join(names), places, station, table.source, remarks)
    elif len(groups) == axis.size if layered else _follow_each_other(groups, axis, bool(naming)):
        remarks.note(f"joined from {len(groups)} places, each with rows of its own")
    elif reading.settings.override and station == Station():
        reading.doubt(f"the rows of its {len(groups)} places are read as one curve.")
    else:
        return reading.select(groups[choose_place(names, places, station, table.source, remarks)])
    return reading


def _coordinates(reading: Reading) -> FloatArray | None:
    """The latitude and longitude of each row; None if such cells can only serve as names."""
    roles = ("latitude", "longitude")
    if len(reading.all(*roles)) == 2:
        with suppress(InputError):
            return np.column_stack([to_degrees(reading.table, reading.roles, one) for one in roles])
    return None


def _find_places(
    reading: Reading, places: FloatArray | None, axis: FloatArray, layered: bool
) -> tuple[Groups, list[int]]:
    """The rows of each place and the columns that name it: by names, position, or any column."""
    table, repeats = reading.table, np.unique(axis).size < axis.size

    def having(*roles: str) -> list[int]:
        return [field.index for field in reading.all(*roles)]

    def splits(*indices: int) -> bool:
        return repeats and _start_again(_by_cells(table, indices), axis, layered)

    naming = having("station", "group") if splits(*having("group")) else having("station")
    if len(groups := _by_cells(table, naming)) > 1:
        return groups, naming
    if places is None:
        placing = having("latitude", "longitude")
        nodes = _by_cells(table, placing)
    else:
        placing = []
        nodes = _groups(() if math.isnan(one[0]) else tuple(one) for one in places.tolist())
    if len(nodes) > 1:
        return nodes, placing
    if (index := next(filter(splits, having(UNKNOWN, ASIDE, FOREIGN)), None)) is not None:
        # Periods may be measured again and again, but a depth has one velocity.
        if reading.get("length"):
            return _by_cells(table, [index]), [index]
        reading.doubt(
            f"its rows start again with each value of column {index + 1}"
            + f', "{printable(table.columns[index])}"' * bool(table.columns[index])
            + '; all are read as one curve. If those are places, name the column "station".'
        )
    return groups, naming


def _groups(keys: Iterable[tuple[object, ...]]) -> Groups:
    """The rows that have each of `keys`. An empty key repeats the one above, as merged cells do."""
    groups: dict[tuple[object, ...], list[int]] = {}
    last: tuple[object, ...] = ()
    for row, key in enumerate(keys):
        last = key if key.count("") < len(key) else last
        groups.setdefault(last, []).append(row)
    return list(groups.values())


def _by_cells(table: TextTable, indices: Iterable[int]) -> Groups:
    """The rows with each content of some columns, however it is spelt."""
    columns = [table.texts(index) for index in indices]
    keys = {
        cell: to_number(cell) if is_number(cell) else "".join(words_of(cell))
        for column in columns
        for cell in set(column)
    }
    rows = zip(*(map(keys.get, column) for column in columns), strict=True)
    return _groups(rows) or [list(range(len(table.rows)))]


def _start_again(groups: Groups, axis: FloatArray, layered: bool) -> bool:
    """Whether two of `groups` run over the same periods or depths, or all end in a half-space."""
    if layered:
        return len(groups) > 1 and all(len(rows) > 1 and not axis[rows[-1]] > 0 for rows in groups)
    firsts: dict[float, set[float]] = {}
    for values in (set(axis[rows].tolist()) for rows in groups):
        if len(values & firsts.get(min(values), set())) > 1:
            return True
        firsts[min(values)] = values
    return False


def _follow_each_other(groups: Groups, axis: FloatArray, named: bool) -> bool:
    """Whether places make one curve or profile, as the nodes of maps for two bands do.

    So does a slanting borehole. Several rows under a name of their own are a station's.
    """
    spans = np.array(sorted((axis[rows].min(), axis[rows].max()) for rows in groups))
    return bool((spans[1:, 0] > spans[:-1, 1]).all()) and not (named and len(groups) < axis.size)
