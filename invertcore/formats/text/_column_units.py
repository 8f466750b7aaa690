"""The unit of each column: from its name, or else from the titles and comments of its table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from invertcore._base._errors import InputError
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._columns import UNREAD, has_words
from invertcore.formats.text._reading import Field, Reading
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import (
    UNCONVERTED,
    Unit,
    is_unit,
    parse_unit,
    plain,
    unit_of,
    unit_runs,
)

_ALL_VALUES = {"unit", "units", "all", "values", "everything", "lengths"}
_FILLERS = _ALL_VALUES | {"in", "is", "are", "given", "of", "the", "and", "to", "layer", "column"}
_FILLERS |= {"per"}

#: For each topic of columns, what its unit may measure.
Wanted = Mapping[str, Sequence[str]]


def with_units(reading: Reading) -> Reading:
    """`reading` with the units in its names, or else in the titles above or below the rows."""
    table, fields = reading.table, list(reading.fields)
    measured = [one for one in fields if one.column.quantities and one.role not in UNREAD]
    wanted = {}
    for field in measured:
        quantities = _quantities(reading, field)
        if unit := _in_name(reading, field, quantities):
            fields[field.index] = replace(field, unit=unit)
        else:
            wanted[field.column.topic] = quantities
    found = _in_titles(reading, table.heading, wanted)
    found |= _in_titles(reading, table.footer, {k: wanted[k] for k in wanted if k not in found})
    for field in measured:
        if fields[field.index].unit is None and (unit := found.get(field.column.topic)):
            fields[field.index] = replace(field, unit=unit, titled=True)
    return replace(reading, fields=fields)


def _quantities(reading: Reading, field: Field) -> tuple[str, ...]:
    """What `field` may measure. One that is known by its position is what the titles speak of."""
    quantities, table = field.column.quantities, reading.table
    if field.column in reading.layout.usual:
        titles = words_of(" ".join(table.heading + table.footer))
        for other in reading.layout.columns:
            if other.role == field.role and has_words(other.words, titles):
                quantities += other.quantities
    return quantities


def _in_name(reading: Reading, field: Field, quantities: Sequence[str]) -> Unit | None:
    """The unit in the name of `field`, with a warning if a title gives it another."""
    if field.role == "sigma":  # its name may hold a level of confidence; `standard_errors` reads it
        return None
    cure, topic = ", or in the key columns" * bool(reading.layout.usual), field.column.topic
    units = (unit_of(name, quantities, reading.source, cure) for name in field.names)
    if unit := next(filter(None, units), None):
        with suppress(InputError):  # titles that are not needed need not be understood
            said = _in_titles(reading, reading.table.heading, {topic: quantities}, by_name=True)
            if (other := said.get(topic, unit)).scale != unit.scale:
                reading.conflict(
                    f'column "{printable(field.name)}" is read in {unit.name}, though a title '
                    f"says {other.name}. Correct one of them."
                )
    return unit


def _in_titles(
    reading: Reading, lines: Sequence[str], wanted: Wanted, *, by_name: bool = False
) -> dict[str, Unit]:
    """The units that titles give to each topic, as in "depth in m" or "units: m, m/s, kg/m3".

    With `by_name`, a unit counts only for the topics that are named before it.
    """
    named: dict[str, set[Unit]] = {}
    general: dict[str, set[Unit]] = {}
    for line in lines if wanted else []:
        for topics, unit in _statements(reading, _tidied(line), wanted):
            for topic in topics or [topic for topic in wanted if topic != "sigma"]:
                if unit.quantity in wanted[topic]:
                    (named if topics else general).setdefault(topic, set()).add(unit)
    units = {}
    for topic, found in (named if by_name else general | named).items():
        if len(found) > 1:
            both = " and ".join(sorted(unit.name for unit in found))
            raise InputError(
                f"{reading.source}: its titles give both {both} for one column. "
                "Put the unit of each column in its name."
            )
        units[topic] = found.pop()
    return units


def _tidied(line: str) -> str:
    """A title without paths and the S of "S wave", which look like units, and with SI spelt out."""
    line = re.sub(r"\S*[/\\]\S*[/\\]\S*\.\w+|\S+\.(?:txt|dat|csv)\b", " ", plain(line))
    line = re.sub(r"(?i)(?<![a-z/])(?:[ps][- ](?=wave|vel)|'s\b)|\bv_s\b", " ", line)
    return re.sub(r"\b(?:SI|MKS)\b", "units m; m/s; kg/m3;", line)


def _statements(reading: Reading, line: str, wanted: Wanted) -> Iterator[tuple[list[str], Unit]]:
    """Each unit in a title, with the topics named before it; with none it is for any column."""
    # Marks between words are kept, so that "m, s" is not taken for m/s.
    words = re.findall(
        r"[^\W_]+(?:(?:\^-?|-)[13]\b)?|[%,;:=()\[\]]", re.sub("[/_]", " per ", line.casefold())
    )
    cells = [cell for cell in re.split(r"[\s,;|]+", line) if words_of(cell)]
    if cells and all(map(is_unit, cells)) and "hz" not in words[1:]:
        yield from (([], unit) for cell in cells if (unit := parse_unit(cell)))
        return
    spaced = [word if word[0].isalnum() or word == "%" else "|mark" for word in words]
    runs, last = list(unit_runs(spaced, (), prose=True)), 0
    for start, end, unit in runs:
        before, of_a_list, last = words[last:start], last > 0, end
        if _is_of_no_column(before, words[start], unit, words[end : end + 3]):
            continue
        lead = [word for word in before if word[0].isalnum()]
        topics = [topic for word in lead if (topic := reading.layout.topic(word) or "") in wanted]
        topics = ["sigma"] if topics[-1:] == ["sigma"] and "and" not in lead else topics
        topics = [topic for topic in topics if unit.quantity in wanted[topic]]
        subject = [word for word in lead if word not in _FILLERS]
        if topics:
            holds = not subject or reading.layout.topic(subject[-1]) is not None
        else:
            for_all = bool(_ALL_VALUES & set(words)) or "in" in lead or of_a_list
            holds = unit.name == "mHz" or (not subject and for_all)
        if holds or "/" in unit.name:
            yield topics, unit
    _refuse_unknown_unit(reading, line, bool(runs))


def _is_of_no_column(before: list[str], word: str, unit: Unit, after: list[str]) -> bool:
    """Whether a unit is a number's, as in "350 m" or "depth (m): 30", or is an ordinary word."""
    if before and (before[-1][-1].isdigit() or before[-1] in ("from", "not")):
        return True
    if word in ("second", "mi", "fraction") or unit.quantity == "angle":
        return True
    return bool(re.search(r"[=:]\W*[-+.\d]", " ".join(after)))


def _refuse_unknown_unit(reading: Reading, line: str, has_known_ones: bool) -> None:
    claim = re.search(r"(?i)(\w+)\s*(?:\bin\b|[(\[:=])\s*([^\W\d_]+(?:/\w+)?)", line)
    if not claim or is_unit(claim[2]) or reading.layout.topic(claim[2]):
        return
    about_units = claim[1].lower() in ("unit", "units") and not has_known_ones
    about_units &= not re.match(r" +\w", line[claim.end() :])  # as in "units: see the paper"
    looks_like_one = UNCONVERTED.fullmatch(claim[2].lower()) or claim[2].lower().endswith("/s")
    if about_units or (reading.layout.topic(claim[1].lower()) and looks_like_one):
        raise InputError(
            f'{reading.source}: the unit in "{printable(line)}" is unknown. '
            "Put the unit of each column in its name, as in km, s or km/s."
        )
