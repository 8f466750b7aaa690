"""The rows of one place, in a table of curves or profiles that may hold several."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.text._cells import is_number, to_number, words_of
from invertcore.formats.text._columns import ASIDE, FOREIGN, UNKNOWN, Column
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._places import Station, check_place, choose_place, to_degrees
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import printable

#: The rows of each place.
Groups = list[list[int]]


def at_one_place(
    table: TextTable,
    columns: list[Column],
    along: int,
    station: Station,
    override: bool,
    remarks: Remarks,
) -> TextTable:
    """The rows at `station`. The column `along` holds the periods, depths or thicknesses."""
    source, roles = table.source, [column.role for column in columns]
    axis = np.array([to_number(cell) for cell in table.texts(along)], dtype=float)
    layered = columns[along].name == "thickness"

    def having(*wanted: str) -> list[int]:
        return [index for index, role in enumerate(roles) if role in wanted]

    def splits(*indices: int) -> bool:
        repeats = bool(indices) and np.unique(axis).size < axis.size
        return repeats and _start_again(_by_cells(table, indices), axis, layered)

    placing, places = having("latitude", "longitude"), None
    if len(placing) == 2:
        with suppress(InputError):  # then the cells can only serve as names
            places = np.column_stack(
                [to_degrees(table, roles, r) for r in ("latitude", "longitude")]
            )
    naming = sorted(having("station") + having("group") * splits(*having("group")))
    groups = _by_cells(table, naming)
    if len(groups) == 1 and placing:
        known = [] if places is None else places.tolist()
        nodes = _groups(() if math.isnan(one[0]) else tuple(one) for one in known) or _by_cells(
            table, placing
        )
        if len(nodes) > 1:
            groups, naming = nodes, placing * (places is None)
    # Periods may be measured again and again, but a depth has one velocity.
    for index in filter(splits, having(UNKNOWN, ASIDE, FOREIGN) if len(groups) == 1 else []):
        if columns[along].role == "length":
            groups, naming = _by_cells(table, [index]), [index]
            break
        remarks.doubt(
            source,
            f"its rows start again with each value of column {index + 1}"
            + f', "{printable(table.columns[index])}"' * bool(table.columns[index])
            + '; all are read as one curve. If those are places, name the column "station".',
        )
        break
    names = [" ".join(table.rows[rows[0]][i] for i in naming) for rows in groups if naming]
    places = None if places is None else places[[rows[0] for rows in groups]]
    if len(groups) == 1:
        check_place("".join(names), places, station, source, remarks)
    elif len(groups) == axis.size if layered else _follow_each_other(groups, axis, bool(naming)):
        remarks.note(f"joined from {len(groups)} places, each with rows of its own")
    elif override and station == Station():
        remarks.doubt(source, f"the rows of its {len(groups)} places are read as one curve.")
    else:
        return table.select(groups[choose_place(names, places, station, source, remarks)])
    return table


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
