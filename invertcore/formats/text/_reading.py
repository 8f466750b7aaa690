"""A table as `settle` has understood it."""

from dataclasses import dataclass, replace

from invertcore._base._types import FloatArray
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._columns import (
    UNREAD,
    Column,
)
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._rows import with_values
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import Unit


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
    """The rows of a table that are used, and a field for each of its columns."""

    table: TextTable
    fields: list[Field]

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
        self, field: Field, what: str, remarks: Remarks, *, positive: bool = False, fewest: int = 3
    ) -> "Reading":
        """Only the rows that have a value of `field`, which messages call `what`.

        Unless the `fewest` rows remain, this raises. Beside other curves, empty cells are usual.
        """
        sparse = len(self.all(field.role)) > 1
        table = with_values(self.table, field.index, what, remarks, positive, sparse, fewest)
        return replace(self, table=table)

    def unused(self) -> list[str]:
        """The names of the columns that are not read."""
        fields = self.all(*UNREAD)
        return [printable(field.name) for field in fields if words_of(field.name)]

    def describe(self) -> str:
        """Such as "columns of time, amplitude, error"."""
        used = [
            field.column.name or field.role for field in self.fields if field.role not in UNREAD
        ]
        unused = printable(", ".join(self.unused()))
        return "columns of " + ", ".join(used) + f" (not used: {unused})" * bool(unused)
