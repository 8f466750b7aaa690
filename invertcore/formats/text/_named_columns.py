"""Columns of numbers by their names, in the units that the caller works in."""

import re
from collections.abc import Mapping

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._columns import Column, Layout
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._reading import Settings
from invertcore.formats.text._settle import read_table
from invertcore.formats.text._text import PathLike, printable
from invertcore.formats.text._units import parse_unit, without_unit


def read_named_columns(path: PathLike, units: Mapping[str, str]) -> list[FloatArray]:
    """The column of each name in `units`, converted to that unit; "" is none."""
    asked = {name: parse_unit(unit) for name, unit in units.items()}
    layout: Layout = Layout(
        tuple(
            Column(name, name, f"^{' '.join(words_of(name))}$", (unit.quantity,) if unit else ())
            for name, unit in asked.items()
        ),
        needs=(),
        header=lambda names: any(layout.role(name) in units for name in names),
        words=lambda name: without_unit(re.split(r"[(\[]", name)[0]),
        open_ended=True,
    )
    reading = read_table(path, layout, Settings(), remarks := Remarks())
    columns = []
    for name, unit in asked.items():
        if (field := reading.get(name)) is None:
            raise InputError(
                f"{path}: has no columns named {name}. Give a header with {', '.join(units)}."
            )
        words = words_of(name)
        if not unit and words_of(field.name) not in (words, words + words_of(units[name])):
            cure = f"Give {units[name]}" if units[name] else "Give it none"
            raise InputError(f'{path}: the unit of "{printable(field.name)}" is not read. {cure}.')
        columns.append(
            reading.numbers(field) / (unit.scale / field.unit.scale if unit and field.unit else 1)
        )
    remarks.flush()
    return columns
