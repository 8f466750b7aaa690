"""Units that a table gives in its titles and comments."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

from invertcore._base._errors import InputError
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import UNCONVERTED, Unit, is_unit, parse_unit, plain, unit_runs

_ALL_VALUES = {"unit", "units", "all", "values", "everything", "lengths"}
_FILLERS = _ALL_VALUES | {"in", "is", "are", "given", "of", "the", "and", "to", "layer", "column"}
_FILLERS |= {"per"}


def units_in_titles(
    lines: Sequence[str],
    role_of: Callable[[str], str | None],
    quantities: Mapping[str, Sequence[str]],
    source: str,
    by_name: bool = False,
) -> dict[str, Unit]:
    """The units that titles give to each role, as in "depth in m" or "units: m, m/s, kg/m3".

    `role_of` tells the role that a word names, and `quantities` what each role may measure.
    A unit after a number, as in "elevation 350 m", belongs to that number. With `by_name`, a
    unit counts only for the roles that are named before it.
    """
    named: dict[str, set[Unit]] = {}
    general: dict[str, set[Unit]] = {}
    for line in lines:
        for roles, unit in _statements(line, role_of, quantities, source):
            for role in roles or [role for role in quantities if role != "sigma"]:
                if unit.quantity in quantities[role]:
                    (named if roles else general).setdefault(role, set()).add(unit)
    units = {}
    for role, found in (named if by_name else general | named).items():
        if len(found) > 1:
            both = " and ".join(sorted(unit.name for unit in found))
            raise InputError(
                f"{source}: its titles give both {both} for one column. "
                "Put the unit of each column in its name."
            )
        units[role] = found.pop()
    return units


def _statements(
    line: str,
    role_of: Callable[[str], str | None],
    quantities: Mapping[str, Sequence[str]],
    source: str,
) -> Iterator[tuple[list[str], Unit]]:
    """Each unit in a title, with the roles named before it; with none it is for any column."""
    line = re.sub(r"\S*[/\\]\S*[/\\]\S*\.\w+|\S+\.(?:txt|dat|csv)\b", " ", plain(line))  # paths
    line = re.sub(r"(?i)(?<![a-z/])(?:[ps][- ](?=wave|vel)|'s\b)|\bv_s\b", " ", line)
    line = re.sub(r"\b(?:SI|MKS)\b", "units m; m/s; kg/m3;", line)
    # Marks between words are kept, so that "m, s" is not taken for m/s.
    words = re.findall(
        r"[^\W_]+(?:(?:\^-?|-)[13]\b)?|[%,;:=()\[\]]", re.sub("[/_]", " per ", line.casefold())
    )
    cells = [cell for cell in re.split(r"[\s,;|]+", line) if words_of(cell)]
    if cells and all(map(is_unit, cells)) and "hz" not in words[1:]:
        yield from (([], unit) for cell in cells if (unit := parse_unit(cell)))
        return
    spaced = [word if word[0].isalnum() or word == "%" else "|mark" for word in words]
    last, count, for_all = 0, 0, bool(_ALL_VALUES & set(words))
    for start, end, unit in unit_runs(spaced, (), prose=True):
        before, last = words[last:start], end
        lead = [word for word in before if word[0].isalnum()]
        count += 1
        if before and (before[-1][-1].isdigit() or before[-1] in ("from", "not")):
            continue
        if words[start] in ("second", "mi", "fraction") or unit.quantity == "angle":
            continue
        roles = [role for word in lead if (role := role_of(word) or "") in quantities]
        roles = ["sigma"] if roles[-1:] == ["sigma"] and "and" not in lead else roles
        roles = [role for role in roles if unit.quantity in quantities[role]]
        stated = re.search(r"[=:]\W*[-+.\d]", " ".join(words[end : end + 3]))  # depth (m): 30
        if stated:
            continue
        subject = [word for word in lead if word not in _FILLERS]
        if roles and (not subject or role_of(subject[-1]) or "/" in unit.name):
            yield roles, unit
        elif not roles:
            evident = "/" in unit.name or unit.name == "mHz"
            if evident or (not subject and (for_all or "in" in lead or count > 1)):
                yield [], unit
    claim = re.search(r"(?i)(\w+)\s*(?:\bin\b|[(\[:=])\s*([^\W\d_]+(?:/\w+)?)", line)
    if claim and not is_unit(claim[2]) and not role_of(claim[2]):
        about_units = claim[1].lower() in ("unit", "units") and not count
        about_units &= not re.match(r" +\w", line[claim.end() :])  # as in "units: see the paper"
        looks_like_one = UNCONVERTED.fullmatch(claim[2].lower()) or claim[2].lower().endswith("/s")
        if about_units or (role_of(claim[1].lower()) and looks_like_one):
            raise InputError(
                f'{source}: the unit in "{printable(line)}" is unknown. '
                "Put the unit of each column in its name, as in km, s or km/s."
            )
