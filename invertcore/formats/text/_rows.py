"""Which rows of a table are used. Those that are left out are reported."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import BoolArray, FloatArray
from invertcore.formats.text._cells import is_number, to_number
from invertcore.formats.text._columns import Column, Layout
from invertcore.formats.text._facts import Remarks, listed
from invertcore.formats.text._places import Station
from invertcore.formats.text._split_places import at_one_place
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import counted, printable

SUMMARY = re.compile(
    r"(?i)(?:grand |sub-?)?totals?(?:[ :].*)?|(?:sum|mean|average|avg|median|count|min(?:imum)?"
    r"|max(?:imum)?|std\.?(?: ?dev\.?)?|summe|gesamt|mittelwert|moyenne)(?: values?)?(?: ?[:=].*)?"
)
_VALID = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
#: Numbers that programs write in place of a value.
_MARKS = re.compile(r"9{2,}(?:\.9*|\.25)?|9\.9+|12345|\d(?:\.\d+)?e\+(?:[1-9]\d+|09)")
_DECLARED = re.compile(
    r"(?i)(?:no[ _-]?data|missing|null|fill)[ _]?(?:values?)? ?[:= ] ?(-\d+\.?\d*)"
)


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
        table = at_one_place(
            table,
            columns,
            roles.index(layout.needs[0]),
            settings.station,
            settings.override,
            remarks,
        )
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
        # After the numbers of a row, "mean" or "max" is a remark on it.
        if sum(map(is_number, table.rows[count - 1][:index])) > 1 and "total" not in label.lower():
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


def is_mark(values: FloatArray, positive: bool) -> BoolArray:
    """Which of `values` stand for a missing one: NaN, and -999 and the like where they stand out.

    Among `positive` values, so do 0, -1, -9 and any one negative number that repeats.
    """
    sizes = np.unique(abs(values[~np.isnan(values)]))
    marks = np.isin(abs(values), [one for one in sizes if _MARKS.fullmatch(f"{one:.9g}")])
    far = (abs(values) > 50) & (abs(values) > 2 * np.nanmax(abs(values[~marks]), initial=0))
    missing = np.isnan(values) | (marks & far) | (positive & (abs(values) < 1e-9))
    negative = ~missing & (values < 0)
    usual = (marks | np.isin(values, (-1, -9)))[negative].all()
    repeats = negative.sum() > 1 == np.unique(values[negative]).size
    return missing | (negative & positive & bool(usual or repeats))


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
    declared = _DECLARED.findall("\n".join(table.heading))
    missing = is_mark(values, positive) | np.isin(values, [float(one) for one in declared])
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
