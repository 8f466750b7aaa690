"""How a reader declares the columns of its tables. `settle` does the rest."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from invertcore.formats.text._table import TextTable
from invertcore.formats.text._units import without_unit

#: Roles of columns that are not read. Those `ASIDE` have no bearing on the result; `FOREIGN` ones
#: hold another quantity, and are never taken for one by their position; `UNKNOWN` ones are
#: warned of.
ASIDE, FOREIGN, UNKNOWN = "aside", "foreign", "unknown"
#: A "bound" is a least or greatest value, which is no standard error.
UNREAD = (ASIDE, FOREIGN, UNKNOWN, "bound")

ERROR_WORDS = (
    "sigma|sig|σ|std|stdev|stddev|stderr|sd|se|sem|deviation|errors?|err|uncertainty|uncert|unc"
    "|uncertainties|velstd|dc|du|dv|fehler|erreur|incertitude"
)
COMPUTED_WORDS = "predicted|pred|synthetic|syn|calc|calculated|residual|reference"
# Words that show a line to be a title, such as "Velocity against period".
PROSE = {"versus", "vs", "against", "at", "for", "and", "by", "the", "from", "with", "of", "in"}


@dataclass(frozen=True)
class Column:
    """One thing that a column may hold.

    Attributes
    ----------
    role, name
        What it is to the reader, such as "axis", and what it measures, such as "frequency".
    words, unless, also
        Patterns for whole words that its name has, and lacks; and any other test of the name.
    quantities, unit
        What its unit may measure, and the unit that its name alone implies.
    rank
        Of several columns with one role, those of the lowest rank are read.
    subject
        Columns of one subject share a unit that a title gives. By default it is the role.
    """

    role: str
    name: str = ""
    words: str = ""
    quantities: tuple[str, ...] = ()
    unit: str = ""
    rank: int = 0
    unless: str = ""
    also: Callable[[str], object] | None = None
    subject: str = ""

    @property
    def topic(self) -> str:
        """What a title speaks of when it gives the unit of this column."""
        return self.subject or self.role


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns of one kind of table.

    Attributes
    ----------
    columns
        A name means the first of these that it fits.
    needs, several
        The roles that must be there, and those that may be there more than once.
    usual
        What the columns of a table without names hold, in their order.
    known
        Renames the columns of the tables that known programs write.
    header
        Tells a header from a title, where the names of the needed columns are too strict a test.
    words
        Cuts a name into the words that `columns` are matched with.
    numeric
        Whether each row has numbers. If not, a table needs a header.
    open_ended
        Whether further columns are usual, and so not warned of.
    """

    columns: tuple[Column, ...]
    needs: tuple[str, ...]
    several: tuple[str, ...] = ()
    usual: tuple[Column, ...] = ()
    known: Callable[[TextTable], TextTable] = lambda table: table
    header: Callable[[list[str]], bool] | None = None
    words: Callable[[str], list[str]] = without_unit
    numeric: bool = True
    open_ended: bool = False

    def find(self, name: str) -> Column:
        """What the column of that name holds."""
        return _find(self, name)

    def role(self, name: str) -> str:
        """The role of the column of that name."""
        return _find(self, name).role

    def topic(self, word: str) -> str | None:
        """The topic that a word of a title names, if that is one with a unit."""
        topic = self.find(word).topic
        return topic if any(one.quantities and one.topic == topic for one in self.columns) else None

    def named(self, role: str) -> str:
        """The usual name of a column with `role`."""
        columns = sorted(
            (one for one in self.columns if one.role == role), key=lambda one: one.rank
        )
        return next((one.name for one in columns if one.name), role)

    def is_named_by(self, names: list[str]) -> bool:
        """Whether all the needed columns are among `names`."""
        return set(self.needs) <= set(map(self.role, names))

    def is_header(self, names: list[str]) -> bool:
        """Whether a line above the rows, cut into `names`, is the header and not a title."""
        if self.header or not self.numeric:
            return self.header is None or self.header(names)
        if any(name.lower() in PROSE for name in names):
            return False
        return self.role(names[0]) == self.needs[0] or self.is_named_by(names)


def has_words(pattern: str, words: list[str]) -> bool:
    """Whether `pattern` matches whole words among `words`."""
    return bool(pattern and re.search(rf"\b(?:{pattern})\b", " ".join(words)))


@lru_cache(maxsize=8192)
def _find(layout: Layout, name: str) -> Column:
    words = layout.words(name)
    for column in layout.columns:
        fits = has_words(column.words, words) or (column.also and column.also(name))
        if fits and not has_words(column.unless, words):
            return column
    return Column(UNKNOWN)
