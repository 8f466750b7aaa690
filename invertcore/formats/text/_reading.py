"""A table as `settle` has understood it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import BoolArray, FloatArray
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._columns import UNREAD, Column, Layout
from invertcore.formats.text._facts import Remarks, listed
from invertcore.formats.text._places import Station
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import counted, printable
from invertcore.formats.text._units import Unit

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
    station: Station = Station()  # noqa: RUF009 - it is frozen


@dataclass(frozen=True)
class Field:
    """A column of one table: its `index`, what it holds, and its `unit` if the file gives one.

    `names` are the user's name for it and the header's, less one that was overruled.
    """

    index: int
    column: Column
    names: tuple[str, ...] = ()
    unit: Unit | None = None
    titled: bool = False

    @property
    def role(self) -> str:
        """The role of its column."""
        return self.column.role

    @property
    def name(self) -> str:
        """The name in the header, or else the user's."""
        return self.names[-1] if self.names else ""


@dataclass(frozen=True)
class Reading:
    """The rows of a table that are used, and a field for each of its columns.

    It carries the `layout` and `settings` by which it is read, and the `remarks` made on the way.
    """

    table: TextTable
    fields: list[Field]
    layout: Layout
    settings: Settings
    remarks: Remarks

    @property
    def source(self) -> str:
        """The file, as messages name it."""
        return self.table.source

    def doubt(self, text: str) -> None:
        """Warn about this table."""
        self.remarks.doubt(self.source, text)

    def conflict(self, text: str) -> None:
        """As `doubt`, unless the user has set override."""
        if not self.settings.override:
            self.doubt(text)

    def select(self, rows: Sequence[int]) -> "Reading":
        """Only these rows, counted from 0."""
        return replace(self, table=self.table.select(rows))

    def all(self, *roles: str) -> list[Field]:
        """The fields with one of `roles`."""
        return [field for field in self.fields if field.role in roles]

    def get(self, role: str) -> Field | None:
        """The first field with `role`, if there is one."""
        return next(iter(self.all(role)), None)

    def __getitem__(self, role: str) -> Field:
        return self.all(role)[0]

    @property
    def roles(self) -> list[str]:
        """The role of each column."""
        return [field.role for field in self.fields]

    def numbers(self, field: Field, *, gaps: bool = False) -> FloatArray:
        """The numbers of `field`, in its own unit."""
        return self.table.numbers(field.index, gaps=gaps)

    def converted(self, field: Field, *, gaps: bool = False) -> FloatArray:
        """The numbers of `field` in km, s, km/s or g/cm³."""
        values = self.numbers(field, gaps=gaps)
        return values / (1 / field.unit.scale) if field.unit else values  # keeps 30 m at 0.03 km

    def with_values(
        self, field: Field, what: str, *, positive: bool = False, fewest: int = 3
    ) -> "Reading":
        """Only the rows that have a value of `field`, which messages call `what`.

        Unless the `fewest` rows remain, this raises. Beside other curves, empty cells are usual.
        """
        table, sparse = self.table, len(self.all(field.role)) > 1
        values = self.numbers(field, gaps=True)
        declared = _DECLARED.findall("\n".join(table.heading))
        missing = is_mark(values, positive) | np.isin(values, [float(one) for one in declared])
        if odd := np.flatnonzero(missing & ~(sparse & np.isnan(values))).tolist():
            cell, lines = printable(table.rows[odd[0]][field.index]), _lines(table, odd)
            if missing.all() and len(odd) > 2:
                raise InputError(
                    f"{self.source}: has no value of the {what} here. Check the place."
                )
            if (~missing).sum() < (1 if sparse else fewest):
                self.numbers(field)  # an empty cell has an error of its own
                raise InputError(
                    f"{self.source}, {lines}: a {what} of {cell} is no measurement, and too few "
                    "other rows are left. Mend or remove such rows."
                )
            self.remarks.leave_out(
                self.source,
                f"{counted(len(odd), 'row')} with no value left out: the {what} is "
                f"{cell or 'missing'} on {lines}.",
            )
        return self.select(np.flatnonzero(~missing).tolist())

    def unused(self) -> list[str]:
        """The names of the columns that are not read."""
        fields = self.all(*UNREAD)
        return [printable(field.name) for field in fields if words_of(field.name)]

    def describe(self) -> str:
        """Such as "columns of time, amplitude, error"."""
        used = [one.column.name or one.role for one in self.fields if one.role not in UNREAD]
        return self.with_unused("columns of " + ", ".join(used))

    def with_unused(self, description: str) -> str:
        """`description`, followed by the columns that are not read."""
        unused = printable(", ".join(self.unused()))
        return f"{description} (not used: {unused})" if unused else description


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


def _lines(table: TextTable, rows: Sequence[int]) -> str:
    """Such as "line 4" or "lines 4, 5 and 9"."""
    shown = [str(table.lines[row]) for row in rows[:5]]
    shown += [f"{len(rows) - 5} more"] * (len(rows) > 5)
    return f"{table.row_name}{'s' * (len(rows) > 1)} {listed(shown)}"
