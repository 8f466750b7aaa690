"""Which rows of a table are used. Those that are left out are reported."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import BoolArray, FloatArray
from invertcore.formats.text._cells import is_number, to_number
from invertcore.formats.text._columns import UNKNOWN, Column, Layout
from invertcore.formats.text._facts import Remarks, listed
from invertcore.formats.text._places import Station, check_place, choose_place, to_degrees
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import counted, printable

SUMMARY = re.compile(
    r"(?i)(?:grand |sub-?)?totals?(?:[ :].*)?|(?:sum|mean|average|avg|median|count|min(?:imum)?"
    r"|max(?:imum)?|std\.?(?: ?dev\.?)?|summe|gesamt|mittelwert|moyenne)(?: values?)?(?: ?[:=].*)?"
)
_VALID = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
#: Numbers that programs write in place of a value.
_MARKS = re.compile(r"9{2,}(?:\.9*|\.25)?|12345|\d(?:\.\d+)?e\+(?:[1-9]\d+|09)")


@dataclass(frozen=True)
class Settings:
    """What the user says of a table: the keys of those names, and the job's ``[station]``."""

    columns: list[str] | None = None
    sheet: str | None = None
    override: bool = False
    station: Station = field(default_factory=Station)


def used_rows(
    table: TextTable, columns: list[Column], layout: Layout, settings: Settings, remarks: Remarks
) -> TextTable:
    """The rows that are valid, at the wanted place, and no summary of the others."""
    roles = [column.role for column in columns]
    if "station" not in layout.needs:  # there, SUM may be a station
        table = _without_summaries(table, remarks)
    if "valid" in roles:
        table = _valid_rows(table, roles.index("valid"), remarks)
    if "group" in {column.role for column in layout.columns}:
        table = _at_one_place(table, columns, roles.index(layout.needs[0]), settings, remarks)
    for index in [index for index, role in enumerate(roles) if role == "unit"]:
        if len(units := set(table.texts(index)) - {""}) > 1:
            raise InputError(
                f"{table.source}: its rows are in {listed(sorted(map(printable, units))[:4])}. "
                "Convert them to one unit, and put that in the header."
            )
        titles = [f"{table.columns[index]}: {unit}" for unit in units]
        table = replace(table, heading=table.heading + titles)
    return table


def _lines(table: TextTable, rows: Sequence[int]) -> str:
    """Such as "line 4" or "lines 4, 5 and 9"."""
    shown = [str(table.lines[row]) for row in rows[:5]] + [f"{len(rows) - 5} more"] * (
        len(rows) > 5
    )
    return f"{table.row_name}{'s' * (len(rows) > 1)} {listed(shown)}"


def _without_summaries(table: TextTable, remarks: Remarks) -> TextTable:
    """Leave out the last rows if they are called Total, Mean or the like, and no other is."""
    count = len(table.rows)
    while count > 1:
        labels = [(i, cell) for i, cell in enumerate(table.rows[count - 1]) if cell]
        index, label = next((pair for pair in labels if not is_number(pair[1])), (0, ""))
        if not SUMMARY.fullmatch(label) or table.texts(index).count(label) > 1:
            break
        # After the numbers of a row, such a word is a remark on it.
        if sum(is_number(cell) for cell in table.rows[count - 1][:index]) > 1:
            break
        count -= 1
        remarks.leave_out(
            table.source,
            f'line {table.lines[count]}, "{printable(label)}", is left out as a summary of the '
            "other rows. If it is none, rename it.",
        )
    return table.select(range(count))


def _valid_rows(table: TextTable, column: int, remarks: Remarks) -> TextTable:
    kept = []
    for row, cell in enumerate(table.texts(column)):
        mark = _VALID.get(f"{to_number(cell):g}" if is_number(cell) else cell.lower())
        if mark is None:
            raise InputError(
                f'{table.source}, line {table.lines[row]}: "{printable(cell)}" does not say '
                "whether the row is valid. Give 1 or 0."
            )
        kept += [row] * mark
    if not kept:
        raise InputError(f"{table.source}: marks no row as valid. Check that it is the right file.")
    if left := len(table.rows) - len(kept):
        remarks.note(f"{counted(left, 'row')} marked as not valid and left out")
    return table.select(kept)


def _groups(keys: Iterable[Sequence[object]]) -> list[list[int]]:
    """The rows that have each of `keys`. An empty key repeats the one above, as merged cells do."""
    groups: dict[Sequence[object], list[int]] = {}
    last: Sequence[object] = ()
    for row, key in enumerate(keys):
        last = key if any(part not in ("", None) for part in key) else last
        groups.setdefault(last, []).append(row)
    return list(groups.values())


def _start_again(groups: list[list[int]], axis: list[str]) -> bool:
    """Whether two of `groups` run over the same periods or depths."""
    firsts: dict[str, set[str]] = {}
    for values in ({axis[row] for row in rows} for rows in groups):
        first = min(values, key=lambda cell: to_number(cell) or 0.0)
        if len(values & firsts.get(first, set())) > 1:
            return True
        firsts[first] = values
    return False


def _follow_each_other(
    groups: list[list[int]], axis: list[str], by_layer: bool, named: bool
) -> bool:
    """Whether places make one curve or profile, as the nodes of maps for two bands do.

    So does a slanting borehole. Several rows under a name of their own are a station's.
    """
    if by_layer or (named and len(groups) < len(axis)):
        return len(groups) == len(axis)
    values = np.array([to_number(cell) for cell in axis], dtype=float)
    spans = np.array(sorted((values[rows].min(), values[rows].max()) for rows in groups))
    return bool((spans[1:, 0] > spans[:-1, 1]).all())


def _at_one_place(
    table: TextTable, columns: list[Column], along: int, settings: Settings, remarks: Remarks
) -> TextTable:
    """The rows of the station's place, in a table of curves or profiles `along` one column."""
    source, station, roles = table.source, settings.station, [one.role for one in columns]
    axis, by_layer = table.texts(along), columns[along].name == "thickness"

    def by(*indices: int) -> list[list[int]]:
        return _groups(tuple(row[index] for index in indices) for row in table.rows)

    def having(*wanted: str) -> list[int]:
        return [index for index, role in enumerate(roles) if role in wanted]

    def splits(*indices: int) -> bool:  # layers of one thickness are common, and show nothing
        return bool(indices) and not by_layer and _start_again(by(*indices), axis)

    for index in having(UNKNOWN):
        if (
            not table.has_numbers(index)
            and len(set(table.texts(index)) - set("NSEW"))
            and splits(index)
        ):
            remarks.doubt(
                source,
                f'its rows start again with each value of "{printable(table.columns[index])}", '
                'and all are read as one. If those are places, name the column "station".',
            )
    naming = having("station") + having("group") * splits(*having("group"))
    placing, places = having("latitude", "longitude"), None
    if len(placing) == 2:
        with suppress(InputError):  # then the cells can only serve as names
            places = np.column_stack(
                [to_degrees(table, roles, r) for r in ("latitude", "longitude")]
            )
    if len(groups := by(*naming)) == 1 and placing:
        nodes = (
            by(*placing)
            if places is None
            else _groups(map(tuple, np.where(np.isnan(places), None, places)))
        )
        if len(nodes) > 1:
            groups, naming = nodes, placing * (places is None)
    names = [" ".join(table.rows[rows[0]][i] for i in naming) for rows in groups if naming]
    places = None if places is None else places[[rows[0] for rows in groups]]
    if len(groups) == 1:
        check_place("".join(names), places, station, source, remarks)
    elif _follow_each_other(groups, axis, by_layer, bool(naming)):
        remarks.note(f"joined from {len(groups)} places, each with rows of its own")
    elif settings.override and station == Station():
        remarks.doubt(source, f"the rows of its {len(groups)} places are read as one curve.")
    else:
        return table.select(groups[choose_place(names, places, station, source, remarks)])
    return table


def is_mark(values: FloatArray, positive: bool) -> BoolArray:
    """Which of `values` stand for a missing one: NaN, and -999 and the like where they stand out.

    Among `positive` values, so do 0, -1 and -9.
    """
    sizes = np.unique(abs(values[~np.isnan(values)]))
    marks = np.isin(abs(values), [one for one in sizes if _MARKS.fullmatch(f"{one:.9g}")])
    low = positive & np.isin(values, (0, -1, -9))
    rest = values[~(marks | low | np.isnan(values))]
    only_positive = positive and (rest > 0).all()
    far = abs(values) > 2 * abs(rest).max(initial=0)
    return (
        np.isnan(values)
        | (marks & far)
        | ((marks | low) & (values < 0) & only_positive)
        | (low & (values == 0))
    )


def with_values(
    table: TextTable,
    column: int,
    what: str,
    remarks: Remarks,
    positive: bool,
    sparse: bool,
    fewest: int,
) -> TextTable:
    """The rows that have a value in `column`; see `Reading.with_values`."""
    values = table.numbers(column, gaps=True)
    missing = is_mark(values, positive)
    if odd := np.flatnonzero(missing & ~(sparse & np.isnan(values))).tolist():
        cell = printable(table.rows[odd[0]][column])
        if (~missing).sum() < (1 if sparse else fewest):
            if missing.all() and len(odd) > 2:
                raise InputError(
                    f"{table.source}: has no value of the {what} here. Check the place."
                )
            table.numbers(column)
            raise InputError(
                f"{table.source}, {_lines(table, odd)}: a {what} of {cell} is no "
                "measurement, and too few other rows are left. Mend or remove such rows."
            )
        remarks.leave_out(
            table.source,
            f"{counted(len(odd), 'row')} with no value left out: the {what} is "
            f"{cell or 'missing'} on {_lines(table, odd)}.",
        )
    return table.select(np.flatnonzero(~missing).tolist())
