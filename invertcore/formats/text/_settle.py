"""The one rule by which every table is read.

What a column holds, and in which unit, is said by the user's settings, the header, the titles and
the values, in that order of authority. A conflict between them is reported, and so is a row or a
column with a meaning that would go unused.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invertcore._base._errors import InputError
from invertcore.formats.text._cells import BLANKS, header_splits, is_number, to_number, words_of
from invertcore.formats.text._column_units import with_units
from invertcore.formats.text._columns import ASIDE, FOREIGN, PROSE, UNKNOWN, UNREAD, Column, Layout
from invertcore.formats.text._facts import MissingFactError, Remarks, listed
from invertcore.formats.text._geocsv import from_geocsv
from invertcore.formats.text._reading import Field, Reading, Settings
from invertcore.formats.text._rows import used_rows
from invertcore.formats.text._sheets import has_header, read_sheet
from invertcore.formats.text._table import TextTable, parse_table
from invertcore.formats.text._text import PathLike, printable
from invertcore.formats.text._units import is_unit, unit_of, without_unit

#: Roles that several columns may have in any table, and those that split or qualify its rows.
_MANY = (*UNREAD, "station", "group")
_OF_PLACES = ("latitude", "longitude", "station", "group")
_OF_ROWS = ("wave", "kind", "mode", "valid", "unit")


def read_table(path: PathLike, layout: Layout, settings: Settings, remarks: Remarks) -> Reading:
    """The one table of a text file or a workbook."""
    text = read_sheet(path, has_header(layout), settings, remarks)
    return settle(table_of(text, str(path), layout), layout, settings, remarks)


def table_of(text: str, source: str, layout: Layout) -> TextTable:
    """The rows of `text`, under the line that is a header for `layout`."""
    table = parse_table(text, source, is_header=layout.is_header, numeric=layout.numeric)
    return from_geocsv(table, text, layout)


def settle(table: TextTable, layout: Layout, settings: Settings, remarks: Remarks) -> Reading:
    """Find what each column of `table` holds and in which unit, and the rows that are wanted."""
    table = layout.known(table)
    if not table.columns and layout.usual:
        table = _with_unknown_header(table, layout)
    table = replace(table, columns=table.columns or [""] * table.width)
    fields = [
        Field(index, layout.find(name), (name,) * bool(words_of(name)))
        for index, name in enumerate(table.columns)
    ]
    reading = Reading(table, fields, layout, settings, remarks)
    if settings.columns is not None:
        reading = _as_the_user_names(reading, settings.columns)
    elif not layout.is_named_by(table.columns):
        reading = _by_position(reading)
    reading = _preferred(reading)
    if settings.columns is None and layout.usual:
        _check_order(reading)
    reading = with_units(used_rows(reading))
    if not layout.open_ended:
        _report_unknown(reading)
    return reading


def _report_unknown(reading: Reading) -> None:
    fields = [one for one in reading.all(UNKNOWN) if reading.table.has_numbers(one.index)]
    if names := [printable(field.name) for field in fields if field.name]:
        reading.conflict(
            f"no use is made of {listed(names[:6])}. The known columns are "
            f"{listed(_known_names(reading.layout))}; rename or remove the others."
        )


def _known_names(layout: Layout) -> list[str]:
    known = [one for one in layout.columns if one.role not in (*_MANY, *_OF_PLACES)]
    columns = sorted(known, key=lambda one: ((*layout.needs, one.role).index(one.role), one.rank))
    return list(dict.fromkeys(one.name.lower() for one in columns if one.name))


def _how_to_name(layout: Layout) -> str:
    """Only the user knows what unnamed columns hold, so no list is offered to be copied."""
    return (
        "Name each column in a header, or set the key columns to a list with one of "
        f'{", ".join(_known_names(layout))} or "-" for each.'
    )


def _with_unknown_header(table: TextTable, layout: Layout) -> TextTable:
    """`table` with its last title as the header, if that gives units or names other quantities."""
    for names in header_splits(table.heading[-1], BLANKS) if table.heading else []:
        if len(names) != table.width or any(map(is_number, " ".join(names).split())):
            continue
        if PROSE & {name.lower() for name in names[1:-1]}:
            continue
        units = [re.search(r"[(\[](.*)[)\]]", name) for name in names[:2]]
        first = layout.role(names[0])
        known = first == FOREIGN or (first == layout.needs[0] and "_" in names[0])
        if known or all(units) or is_unit(units[0][1] if units[0] else names[0]):
            return replace(table, columns=names, heading=table.heading[:-1])
    return table


def _by_position(reading: Reading) -> Reading:
    """The usual roles, for a table that has few columns and does not name them all."""
    layout, fields, count = reading.layout, list(reading.fields), reading.table.width_of_numbers()
    if not 1 < count <= len(layout.usual):
        return reading
    for field, usual in zip(fields[:count], layout.usual, strict=False):
        needed, name = usual.role in layout.needs, printable(field.name)
        if field.role == FOREIGN and needed:
            raise MissingFactError(
                f'{reading.source}: column "{name}" is not the {usual.name}. '
                + _how_to_name(layout),
                ["columns"],
            )
        if field.role in (UNKNOWN, ASIDE, "group") or (needed and field.role != usual.role):
            fields[field.index] = replace(field, column=usual)
            has_unit = without_unit(name) != words_of(name) or is_unit(name)
            if name and not (needed and has_unit):
                taken = f"the {usual.name}" if needed else "one standard error"
                reading.conflict(
                    f'column "{name}" is unknown, and taken as {taken}. ' + _how_to_name(layout)
                )
    return replace(reading, fields=fields)


def _as_the_user_names(reading: Reading, names: list[str]) -> Reading:
    """The user's names choose the columns, and the header may still say more of each."""
    table = reading.table
    if not table.width_of_numbers() <= len(names) <= table.width:
        raise InputError(
            f"{table.source}: has {table.width} columns, and the key columns names {len(names)}. "
            + _how_to_name(reading.layout)
        )
    pairs = zip(reading.fields, names + ["-"] * table.width, strict=False)
    return replace(reading, fields=[_renamed(reading, field, name) for field, name in pairs])


def _renamed(reading: Reading, field: Field, name: str) -> Field:
    """`field` under the user's `name` for it."""
    layout = reading.layout
    column, own, header = layout.find(name), field.column, printable(field.name)
    if not words_of(name) and column.role != "sigma":  # which may be called ±
        if own.role in _OF_ROWS and len(set(reading.table.texts(field.index))) > 1:
            reading.conflict(f'column "{header}" is skipped, though it tells rows apart. Name it.')
        # Skipping the column that tells places apart would join their rows.
        return field if own.role in _OF_PLACES else replace(field, column=Column(ASIDE))
    if column.role in (ASIDE, FOREIGN, UNKNOWN) and name != field.name:
        raise InputError(
            f'{reading.source}: column "{printable(name)}" is unknown. {_how_to_name(layout)}'
        )
    if own.role == column.role and (own.name in ("", column.name) or not column.name):
        return Field(field.index, column, (name, *field.names))
    # "period" stands for any axis, as in period_unit; "velocity" and "error" are as loose.
    loose = any(name.strip().lower() == usual.name for usual in layout.usual)
    bound = column.role == "sigma" and own.role in ("lower", "upper", "bound")
    if loose and (own.role == column.role or bound) and not reading.settings.override:
        reading.doubt(
            f'the key columns calls "{header}" the {name}, but it is read as the header says, '
            f"as {'a bound' if bound else own.name}. Use the header's name, or correct it."
        )
        return replace(field, column=Column("lower") if bound else own)
    if own.role not in (ASIDE, FOREIGN, UNKNOWN, "group") and _is_sound(field):
        reading.conflict(
            f'column "{header}" is read as {printable(name)}, as the key columns says. '
            "Check it; override = true silences this."
        )
    return Field(field.index, column, (name,))


def _is_sound(field: Field) -> bool:
    """Whether a header's name agrees with itself, as "period (Hz)" does not."""
    try:
        if field.column.quantities:
            unit_of(field.name, field.column.quantities, "")
    except InputError:
        return False
    return True


def _preferred(reading: Reading) -> Reading:
    """`reading` with each needed role filled, by the best of the columns that could fill it."""
    best = {role: min(one.column.rank for one in reading.all(role)) for role in set(reading.roles)}
    fields = [
        replace(one, column=replace(one.column, role=ASIDE))
        if one.column.rank > best[one.role]
        else one
        for one in reading.fields
    ]
    reading = replace(reading, fields=fields)
    for role in reading.layout.needs:
        if not reading.get(role):
            raise _missing(reading, role)
    for role in dict.fromkeys(reading.roles):
        if role not in (*_MANY, *reading.layout.several) and len(reading.all(role)) > 1:
            raise ambiguous(reading, reading.all(role))
    return reading


def _missing(reading: Reading, role: str) -> InputError:
    """The error for a table with no column in `role`."""
    table, layout = reading.table, reading.layout
    if layout.usual:
        names = listed([one.name for one in layout.usual if one.role in layout.needs])
        found = f"does not say which of its {table.width} columns hold {names}"
        found = found if table.width > 1 else f"has one column, and needs {names}"
        return MissingFactError(f"{table.source}: {found}. {_how_to_name(layout)}", ["columns"])
    if any(table.columns):
        return InputError(
            f"{table.source}: no column is named {layout.named(role)}; the header has "
            f"{printable(', '.join(table.columns), 120)}. Add or rename the column."
        )
    return InputError(
        f"{table.source}: has no header with a name for each of its {table.width} columns. Add one "
        "above the first row."
    )


def ambiguous(reading: Reading, rivals: Sequence[Field]) -> InputError:
    """The error for columns of which only one can be read. Its advice repeats their own names."""
    source, layout, fields, first = reading.source, reading.layout, reading.fields, rivals[0]
    names = listed([f'"{printable(field.name)}"' for field in rivals[:4]])
    what = first.column.name or first.role
    if not layout.usual:
        verb = "both" if len(rivals) == 2 else "all"
        return InputError(f"{source}: several columns, {names}, {verb} give the {what}. Keep one.")
    found = f"{source}: several columns could be the {what}: {names}."
    columns, seen = ["-"] * len(fields), {*UNREAD, "lower", "upper"}
    values = [field.index for field in reading.all("value")]
    for field in fields:
        # Beside several values, an error is that of the one before it.
        apart = field.role == "sigma" and len(values) > 1 and field.index != values[0] + 1
        if field.role not in seen and not apart:
            columns[field.index] = field.names[0] if field.names else field.column.name
            seen.add(field.role)
    advice = json.dumps(columns, ensure_ascii=False)
    cure = f"To read the first, set columns = {advice}." if len(advice) < 300 else ""
    return MissingFactError(
        f"{found} {cure or _how_to_name(layout)}", ["columns"], {"columns": advice} if cure else {}
    )


def _check_order(reading: Reading) -> None:
    """Raise if the values show that a header is a title, such as "Love waves, short periods".

    An axis is sorted, and hardly any curve is steeper than its square from end to end.
    """
    table, layout, fields = reading.table, reading.layout, reading.fields
    if fields[0].role != "value":
        return
    axis = reading["axis"].index
    pairs = np.array([[to_number(row[i]) for i in (0, axis)] for row in table.rows], dtype=float)
    pairs = pairs[(np.isfinite(pairs) & (pairs != 0)).all(axis=1)]
    steps = np.diff(pairs, axis=0)
    if len(pairs) < 3 or not ((steps[:, 0] > 0).all() or (steps[:, 0] < 0).all()):
        return
    first, second = np.ptp(np.log(abs(pairs)), axis=0)
    if steps[:, 1].min() < 0 < steps[:, 1].max() or first > 2 * second:
        raise MissingFactError(
            f'{table.source}: its header starts with "{printable(fields[0].name)}", but the first '
            f"column looks like the {layout.usual[0].name}, so that line may be a title. "
            + _how_to_name(layout),
            ["columns"],
        )
