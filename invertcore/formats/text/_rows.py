"""Which rows of a table are used. Those that are left out are reported."""

import re
from dataclasses import replace

from invertcore._base._errors import InputError
from invertcore.formats.text._cells import is_number, to_number
from invertcore.formats.text._facts import listed
from invertcore.formats.text._reading import Field, Reading
from invertcore.formats.text._split_places import at_one_place
from invertcore.formats.text._text import counted, printable

SUMMARY = re.compile(
    r"(?i)(?:grand |sub-?)?totals?(?:[ :].*)?|(?:sum|mean|average|avg|median|count|min(?:imum)?"
    r"|max(?:imum)?|std\.?(?: ?dev\.?)?|summe|gesamt|mittelwert|moyenne)(?: values?)?(?: ?[:=].*)?"
)
_VALID = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def used_rows(reading: Reading) -> Reading:
    """The rows that are valid, at the wanted place, and no summary of the others."""
    if "station" not in reading.layout.needs:  # there, SUM may be a station
        reading = _without_summaries(reading)
    if valid := reading.get("valid"):
        reading = _valid_rows(reading, valid)
    if any(column.role == "group" for column in reading.layout.columns):
        reading = at_one_place(reading)
    for field in reading.all("unit"):
        reading = _with_unit_as_title(reading, field)
    return reading


def _with_unit_as_title(reading: Reading, field: Field) -> Reading:
    table = reading.table
    if len(units := set(table.texts(field.index)) - {""}) > 1:
        raise InputError(
            f"{table.source}: its rows are in {listed(sorted(map(printable, units))[:4])}. "
            "Convert them to one unit, and put that in the header."
        )
    titles = [f"{table.columns[field.index]}: {unit}" for unit in units]
    return replace(reading, table=replace(table, heading=table.heading + titles))


def _without_summaries(reading: Reading) -> Reading:
    """Leave out the last rows if they are called Total, Mean or the like, and no other is."""
    table, count = reading.table, len(reading.table.rows)
    while count > 1:
        labels = [(i, cell) for i, cell in enumerate(table.rows[count - 1]) if cell]
        index, label = next((pair for pair in labels if not is_number(pair[1])), (0, ""))
        if not SUMMARY.fullmatch(label) or table.texts(index).count(label) > 1:
            break
        # After the numbers of a row, "mean" or "max" is a remark on it.
        if sum(map(is_number, table.rows[count - 1][:index])) > 1 and "total" not in label.lower():
            break
        count -= 1
        reading.remarks.leave_out(
            table.source,
            f'line {table.lines[count]}, "{printable(label)}", is left out as a summary of the '
            "other rows. If it is none, rename it.",
        )
    return reading.select(range(count))


def _valid_rows(reading: Reading, field: Field) -> Reading:
    table, kept = reading.table, []
    for row, cell in enumerate(table.texts(field.index)):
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
        reading.remarks.note(f"{counted(left, 'row')} marked as not valid and left out")
    return reading.select(kept)
