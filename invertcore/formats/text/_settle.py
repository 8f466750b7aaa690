"""The one rule by which every table is read.

What a column holds, and in which unit, is said by the user's settings, the header, the titles and
the values, in that order of authority. A conflict between them is reported, and so is a row or a
column with a meaning that would go unused.
"""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from invertcore._base._errors import InputError
from invertcore.formats.text._cells import BLANKS, header_splits, is_number, to_number, words_of
from invertcore.formats.text._columns import (
    ASIDE,
    FOREIGN,
    PROSE,
    UNKNOWN,
    UNREAD,
    Column,
    Layout,
    has_words,
)
from invertcore.formats.text._facts import MissingFactError, Remarks, listed
from invertcore.formats.text._geocsv import from_geocsv
from invertcore.formats.text._reading import Field, Reading
from invertcore.formats.text._rows import Settings, used_rows
from invertcore.formats.text._sheets import has_header, read_sheet
from invertcore.formats.text._table import TextTable, parse_table
from invertcore.formats.text._text import PathLike, printable
from invertcore.formats.text._title_units import units_in_titles
from invertcore.formats.text._units import Unit, is_unit, unit_of, without_unit

#: Roles that several columns may have in any table, and those that split or qualify its rows.
_MANY = (*UNREAD, "station", "group")
_OF_PLACES = ("latitude", "longitude", "station", "group")
_OF_ROWS = ("wave", "kind", "mode", "valid", "unit")


class Claim(NamedTuple):
    """What a file says of one fact, and where. A `value` of None could be several things.

    A header's claim is `firm`. One in free text, such as a title or the file's name, is not.
    """

    value: Any
    origin: str = "the file"
    firm: bool = True


def decide(
    key: str, given: Any, claim: Claim | None, override: bool, source: str, remarks: Remarks
) -> Any:
    """The user's value for `key`, or else the file's; None if neither gives one."""
    if claim is None or claim.value is None:
        return given
    if given not in (None, claim.value) and not override:
        setting = f"{key} = {json.dumps(given)}"
        if claim.firm:
            raise InputError(
                f"{source}: {setting} contradicts {claim.origin}, which says {claim.value}. "
                f"Remove {key}, or correct the file."
            )
        remarks.doubt(
            source,
            f"{setting} is used, though {claim.origin} says {claim.value}. Check it; "
            "override = true silences this.",
        )
    return claim.value if given is None else given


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
    source, doubts = table.source, list[str]()
    table = layout.known(table)
    if not table.columns and layout.usual:
        table = _with_unknown_header(table, layout)
    table = replace(table, columns=table.columns or [""] * table.width)
    fields = [
        Field(index, layout.find(name), (name,) * bool(words_of(name)))
        for index, name in enumerate(table.columns)
    ]
    if settings.columns is not None:
        fields = _as_the_user_names(fields, table, layout, settings, doubts)
    elif not layout.is_named_by(table.columns):
        fields = _by_position(fields, table, layout, doubts)
    fields = _preferred(fields, table, layout)
    if settings.columns is None and layout.usual:
        _check_order(fields, table, layout)
    table = used_rows(table, [field.column for field in fields], layout, settings, remarks)
    reading = Reading(table, _with_units(fields, table, layout, doubts))
    unknown = [
        printable(field.name)
        for field in reading.all(UNKNOWN)
        if field.name and not layout.open_ended and table.has_numbers(field.index)
    ]
    if unknown:
        doubts.append(
            f"no use is made of {listed(unknown[:6])}. The known columns are "
            f"{listed(_known_names(layout))}; rename or remove the others."
        )
    for doubt in [] if settings.override else doubts:
        remarks.doubt(source, doubt)
    return reading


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


def _by_position(
    fields: list[Field], table: TextTable, layout: Layout, doubts: list[str]
) -> list[Field]:
    """The usual roles, for a table that has few columns and does not name them all."""
    count = table.width_of_numbers()
    if not 1 < count <= len(layout.usual):
        return fields
    for field, usual in zip(fields[:count], layout.usual, strict=False):
        needed, name = usual.role in layout.needs, printable(field.name)
        if field.role == FOREIGN and needed:
            raise MissingFactError(
                f'{table.source}: column "{name}" is not the {usual.name}. {_how_to_name(layout)}',
                ["columns"],
            )
        if field.role in (UNKNOWN, ASIDE, "group") or (needed and field.role != usual.role):
            fields[field.index] = replace(field, column=usual)
            has_unit = without_unit(name) != words_of(name) or is_unit(name)
            if name and not (needed and has_unit):
                taken = f"the {usual.name}" if needed else "one standard error"
                doubts.append(
                    f'column "{name}" is unknown, and taken as {taken}. ' + _how_to_name(layout)
                )
    return fields


def _as_the_user_names(
    fields: list[Field], table: TextTable, layout: Layout, settings: Settings, doubts: list[str]
) -> list[Field]:
    """The user's names choose the columns, and the header may still say more of each."""
    given = list(settings.columns or [])
    if not table.width_of_numbers() <= len(given) <= table.width:
        raise InputError(
            f"{table.source}: has {table.width} columns, and the key columns names {len(given)}. "
            + _how_to_name(layout)
        )
    merged = []
    for field, name in zip(fields, given + ["-"] * table.width, strict=False):
        column, own, header = layout.find(name), field.column, printable(field.name)
        if not words_of(name) and column.role != "sigma":  # which may be called ±
            # Skipping the column that tells places apart would join their rows.
            merged.append(field if own.role in _OF_PLACES else replace(field, column=Column(ASIDE)))
            if own.role in _OF_ROWS and len(set(table.texts(field.index))) > 1:
                doubts.append(f'column "{header}" is skipped, though it tells rows apart. Name it.')
            continue
        if column.role in (ASIDE, FOREIGN, UNKNOWN) and name != field.name:
            raise InputError(
                f'{table.source}: column "{printable(name)}" is unknown. {_how_to_name(layout)}'
            )
        # "period" stands for any axis, as in period_unit; "velocity" and "error" are as loose.
        loose = any(name.strip().lower() == usual.name for usual in layout.usual)
        bound = column.role == "sigma" and own.role in ("lower", "upper", "bound")
        if own.role == column.role and (own.name in ("", column.name) or not column.name):
            merged.append(Field(field.index, column, (name, *field.names)))
        elif loose and (own.role == column.role or bound) and not settings.override:
            merged.append(replace(field, column=Column("lower") if bound else own))
            doubts.append(
                f'the key columns calls "{header}" the {name}, but it is read as the header says, '
                f"as {'a bound' if bound else own.name}. Use the header's name, or correct it."
            )
        else:
            merged.append(Field(field.index, column, (name,)))
            if own.role not in (ASIDE, FOREIGN, UNKNOWN, "group") and _is_sound(field):
                doubts.append(
                    f'column "{header}" is read as {printable(name)}, as the key columns says. '
                    "Check it; override = true silences this."
                )
    return merged


def _is_sound(field: Field) -> bool:
    """Whether a header's name agrees with itself, as "period (Hz)" does not."""
    try:
        if field.column.quantities:
            unit_of(field.name, field.column.quantities, "")
    except InputError:
        return False
    return True


def _preferred(fields: list[Field], table: TextTable, layout: Layout) -> list[Field]:
    """`fields` with each needed role filled, by the best of the columns that could fill it."""
    best: dict[str, int] = {}
    for field in fields:
        best[field.role] = min(field.column.rank, best.get(field.role, field.column.rank))
    aside = [replace(one, column=replace(one.column, role=ASIDE)) for one in fields]
    fields = [one if one.column.rank == best[one.role] else aside[one.index] for one in fields]
    if missing := [role for role in layout.needs if role not in best]:
        if layout.usual:
            names = listed([one.name for one in layout.usual if one.role in layout.needs])
            found = f"does not say which of its {table.width} columns hold {names}"
            found = found if table.width > 1 else f"has one column, and needs {names}"
            raise MissingFactError(f"{table.source}: {found}. {_how_to_name(layout)}", ["columns"])
        header = printable(", ".join(table.columns), 120)
        raise InputError(
            f"{table.source}: no column is named {layout.named(missing[0])}; the header has "
            f"{header}. Add or rename the column."
            if any(table.columns)
            else f"{table.source}: has no header with a name for each of its {table.width} "
            "columns. Add one above the first row."
        )
    for role in [role for role in best if role not in (*_MANY, *layout.several)]:
        if len(rivals := [field for field in fields if field.role == role]) > 1:
            raise ambiguous(rivals, fields, layout, table.source)
    return fields


def ambiguous(
    rivals: Sequence[Field], fields: Sequence[Field], layout: Layout, source: str
) -> InputError:
    """The error for columns of which only one can be read. Its advice repeats their own names."""
    first = rivals[0]
    names = listed([f'"{printable(field.name)}"' for field in rivals[:4]])
    what = first.column.name or first.role
    if not layout.usual:
        verb = "both" if len(rivals) == 2 else "all"
        return InputError(f"{source}: several columns, {names}, {verb} give the {what}. Keep one.")
    found = f"{source}: several columns could be the {what}: {names}."
    columns, seen = ["-"] * len(fields), {*UNREAD, "lower", "upper"}
    values = [field.index for field in fields if field.role == "value"]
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


def _check_order(fields: list[Field], table: TextTable, layout: Layout) -> None:
    """Raise if the values show that a header is a title, such as "Love waves, short periods".

    An axis is sorted, and hardly any curve is steeper than its square from end to end.
    """
    if fields[0].role != "value":
        return
    axis = next(field.index for field in fields if field.role == "axis")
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


def _with_units(
    fields: list[Field], table: TextTable, layout: Layout, doubts: list[str]
) -> list[Field]:
    """`fields` with the units in their names, or else in the titles above or below the rows."""
    cure = ", or in the key columns" * bool(layout.usual)
    titles = words_of(" ".join(table.heading + table.footer))

    def subject(column: Column) -> str:
        return column.subject or column.role

    def titled(lines: list[str], wanted: dict[str, Any], named: bool = False) -> dict[str, Unit]:
        def subject_of(word: str) -> str | None:
            found = subject(layout.find(word))
            return found if found in subjects else None

        return units_in_titles(lines, subject_of, wanted, table.source, named) if wanted else {}

    subjects = {subject(column) for column in layout.columns if column.quantities}
    measured = [field for field in fields if field.column.quantities and field.role not in _MANY]
    open_: dict[str, tuple[str, ...]] = {}
    for field in measured:
        column, quantities = field.column, field.column.quantities
        if column in layout.usual:  # it may be whatever the titles speak of
            others = [one for one in layout.columns if has_words(one.words, titles)]
            quantities += tuple(
                q for one in others if one.role == field.role for q in one.quantities
            )
        # The name of an error may hold a level of confidence; `standard_errors` reads it.
        names = field.names if field.role != "sigma" else ()
        units = (unit_of(name, quantities, table.source, cure) for name in names)
        if (unit := next(filter(None, units), None)) is None:
            open_[subject(column)] = quantities
            continue
        fields[field.index] = replace(field, unit=unit)
        with suppress(InputError):  # titles that are not needed need not be understood
            said = titled(table.heading, {subject(column): quantities}, named=True)
            if (other := said.get(subject(column), unit)).scale != unit.scale:
                doubts.append(
                    f'column "{printable(field.name)}" is read in {unit.name}, though a title '
                    f"says {other.name}. Correct one of them."
                )
    found = titled(table.heading, open_)
    found |= titled(table.footer, {key: one for key, one in open_.items() if key not in found})
    for field in measured:
        if fields[field.index].unit is None and (unit := found.get(subject(field.column))):
            fields[field.index] = replace(field, unit=unit, titled=True)
    return fields
