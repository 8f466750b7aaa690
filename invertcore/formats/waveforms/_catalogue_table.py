"""Earthquake catalogues as tables: columns by name in any order, or seispy's list of numbers."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from obspy import Catalog, UTCDateTime
from obspy.core.event import Event, Magnitude, Origin

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.binary._workbook import is_workbook, read_workbook
from invertcore.formats.text._cells import BLANKS, comment_of, header_splits, words_of
from invertcore.formats.text._columns import ASIDE, UNKNOWN, Column, Layout
from invertcore.formats.text._dates import ZONES, is_zone, read_times
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._places import coordinate, to_degrees
from invertcore.formats.text._reading import Field, Reading, Settings
from invertcore.formats.text._settle import settle
from invertcore.formats.text._sheets import read_sheet
from invertcore.formats.text._table import TextTable, parse_table
from invertcore.formats.text._text import printable

#: No earthquake is deeper, in km; larger depths are in metres.
DEEPEST = 800.0

#: Words that may stand in a name and change nothing.
_FILLERS = {"event", "ev", "evt", "eq", "origin", "source", "hypocenter", "hypocentre", "focal"}
_FILLERS |= {"epicenter", "epicentre", "preferred", "pref", "in", "of", "value"}
_CLOCK = "utc|ut|gmt|z|iso|time|s|yyyy|mm|dd|hh|ss|sss"
_METRES, _KILOMETRES = "m|met(?:er|re)s?", "km|kilomet(?:er|re)s?"
_MAGNITUDE = "magnitude|mag|m ?(?:w|ww|s|b|l|j)?"
#: For each role: its names, and what a label after one may say.
_NAMES = {
    "day of the year": ("jday|julday|doy", _CLOCK),
    "time": ("(?:date ?|origin|o)?time|ot|time ?stamp|origin|utc|hhmmss", _CLOCK),
    "date": ("date|yyyymmdd", _CLOCK),
    "year": ("year|yr|yyyy", _CLOCK),
    "month": ("month|mon|mo", _CLOCK),
    "day": ("day|dy|dd", _CLOCK),
    "hour": ("hour|hr|hh", _CLOCK),
    "minute": ("minutes?|minu|min|mn|mi", _CLOCK),
    "second": ("seconds?|sec|ss", _CLOCK),
    "depth": ("dep(?:th)?(?:k?m)?|evdp", f"{_METRES}|{_KILOMETRES}"),
    "magnitude": (_MAGNITUDE, _MAGNITUDE),
}
#: With a label that is not understood, as in "time (JST)", these columns are refused.
_STRICT = ("time", "date", "hour", "depth", "magnitude")
_ZONE_LIKE = r"[A-Z]{1,3}T|(?i:local)|[+-][01]?\d(?:[.:]\d+)?"
_SEISPY = "year month day jday hour minute second latitude longitude depth magnitude"
_SEISPY_ROW = re.compile(r"\s*\d{4}(?:\s+\d{1,3}){5}(?:\s+-?[\d.]+){5}(\s+[A-Za-z]\w*)?\s*")
_MAX_HEADING_LINES = 200


def _words(name: str) -> list[str]:
    words = words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    words = [word for word in words if word not in _FILLERS] or words[:1]
    return words[1:] or words if words[:1] == ["utc"] and "offset" not in words else words


def _with_plain_names(table: TextTable) -> TextTable:
    """Name "mm", which is the minute after an hour, and a column that holds only time zones."""
    names = list(table.columns)
    for index, name in enumerate(names):
        cells = set(table.texts(index)) - {""}
        if words_of(name) == ["mm"]:
            names[index] = "minute" if "hour" in map(_LAYOUT.role, names[:index]) else "month"
        elif cells and (_LAYOUT.role(name) == UNKNOWN or _LAYOUT.find(name).rank):
            hinted = {"zone", "offset", "system", "scale"} & set(words_of(name))
            if not all(is_zone(one) or (hinted and re.fullmatch(_ZONE_LIKE, one)) for one in cells):
                continue
            names[index] = "time zone"
    return replace(table, columns=names)


_LAYOUT: Layout = Layout(
    (
        # With these words, a column is about a value and does not hold it.
        Column(ASIDE, words="error|err|uncertainty|unc|sigma|std|type|author|fixed|id"),
        Column("zone", words="^(?:time ?zone|tz|(?:utc|gmt|tz|time ?zone) ?offset)(?: h| hours)?$"),
        Column("half", words="^am ?pm$"),
        Column("depth unit", words="^dep(?:th)? units?$"),
        *coordinate("latitude", "latitude|lat|evla"),
        *coordinate("longitude", "longitude|long?|lng|evlo"),
        *(Column(role, role, f"^(?:{n})(?: (?:{label}))*$") for role, (n, label) in _NAMES.items()),
        *(Column(role, "", f"^(?:{_NAMES[role][0]})", rank=1) for role in _STRICT),
        Column("time", words=f"^(?:local|{'|'.join(ZONES).lower()}) (?:date ?)?time", rank=1),
    ),
    needs=("latitude", "longitude"),
    several=("magnitude",),
    known=_with_plain_names,
    words=_words,
    numeric=False,
    open_ended=True,
)


def is_catalogue_workbook(path: Path) -> bool:
    """Whether a file is a workbook with a table of earthquakes on one of its sheets."""
    with suppress(InputError):  # a folder may hold workbooks of anything
        return is_workbook(path) and any(map(is_catalogue_table, read_workbook(path).values()))
    return False


def is_catalogue_table(start: str) -> bool:
    """Whether text that begins with `start` is a table of earthquakes."""
    return _header(start.split("\n", 2 * _MAX_HEADING_LINES)) is not None


def read_catalogue_table(path: Path) -> Catalog:
    """The earthquakes in a table for which `is_catalogue_table` holds."""
    settings, remarks = Settings(), Remarks()
    table = _table(read_sheet(path, is_catalogue_table, settings, remarks), str(path))
    if table is None:
        return Catalog()
    reading = settle(table, _LAYOUT, settings, remarks)
    for field in reading.all(*_STRICT):
        if field.column.rank:
            raise InputError(
                f'{path}: column "{printable(field.name)}" is not understood. Name it '
                f'"{field.role}", with times in UTC and depths in km.'
            )
    rows = zip(
        _times(reading),
        _degrees(reading, "latitude", 90),
        _degrees(reading, "longitude", 360),
        _depths(reading, remarks),
        *(_magnitudes(reading, field) for field in reading.all("magnitude")),
        strict=True,
    )
    remarks.flush()
    events = []
    for time, *values in rows:
        latitude, longitude, depth, *magnitudes = (
            None if math.isnan(value) else float(value) for value in values
        )
        origin = Origin(
            time=time and UTCDateTime(time), latitude=latitude, longitude=longitude, depth=depth
        )
        known = [Magnitude(mag=size) for size in magnitudes if size is not None]
        events.append(Event(origins=[origin], magnitudes=known))
    return Catalog(events)


def _header(lines: list[str]) -> tuple[int, str] | None:
    """The number of lines above the rows, and a header without a comment mark."""
    for index, line in enumerate(lines[:_MAX_HEADING_LINES]):
        if row := _SEISPY_ROW.fullmatch(line[:500]):
            return index, _SEISPY + (" type" if row[1] else "")
        bare = (comment_of(line) or line) if line[:1] != '"' else line.replace("#", "", 1)
        for names in [*header_splits(bare, BLANKS), bare.split("|")]:
            roles = set(map(_LAYOUT.role, names[:200]))
            if not ({"latitude", "longitude"} <= roles and roles & {"time", "date", "year"}):
                continue
            # A list of stations has dates and places too.
            first_words = {word for name in names for word in words_of(name)[:1]}
            if "magnitude" in roles or not first_words & {"station", "sta", "elevation"}:
                rest = (each for each in lines[index + 1 :] if each.strip())
                if comment_of(line) is None or not _repeats(next(rest, "")):
                    return index + 1, bare
    return None


def _repeats(line: str) -> bool:
    """Whether `line`, which follows a comment that reads like a header, is the real one."""
    return not re.search(r"\d{4}", line) and _header([line]) is not None


def _table(text: str, source: str) -> TextTable | None:
    """The table from its header down, with the lines numbered as in the file; None if empty."""
    lines = text.split("\n")
    found = _header(lines)
    if found is None:
        raise InputError(f"{source}: has no header that names time, latitude and longitude.")
    above, header = found
    rows = "\n".join(lines[above:])
    if not any(re.search(r"\d", line) and comment_of(line) is None for line in lines[above:]):
        return None
    if not re.search(r"[,;|\t]|date", header, re.IGNORECASE):  # a blank in a time parts no columns
        rows = re.sub(r"(\d{4}-\d\d-\d\d) +(?=\d\d?:)", r"\1T", rows)
    named = max(above - 1, 0)
    table = parse_table("\n" * named + f"{header}\n{rows}", source, numeric=False)
    lost = [line for line in table.heading if re.search(r"\d{4}", line) and line in lines[above:]]
    if lost or not _LAYOUT.is_named_by(table.columns):
        raise InputError(
            f'{source}: the header "{printable(header)}" does not fit the rows under it. Give '
            "each row a cell for each name, parted by commas."
        )
    table.lines[:] = [line - (above == 0) for line in table.lines]
    return replace(table, heading=lines[:named] + table.heading)


def _places(table: TextTable) -> list[str]:
    return [f"{table.source}, line {line}" for line in table.lines]


def _times(reading: Reading) -> list[datetime | None]:
    table = reading.table
    cells = {field.role: table.texts(field.index) for field in reading.all(*_NAMES, "zone", "half")}
    named = " ".join(field.name for field in reading.all("time", "date", "hour"))
    if "zone" not in cells and not re.search(r"(?i)utc|\but\b|gmt", named):
        _refuse_other_zone(table)

    def joined(mark: str, *roles: str) -> list[str] | None:
        if not set(roles) <= cells.keys():
            return None
        rows = zip(*(cells[role] for role in roles), strict=True)
        return [mark.join(re.sub(r"[.,]0*$", "", cell) for cell in row) for row in rows]

    if "day of the year" in cells:
        cells["day of the year"] = [cell.zfill(3) for cell in cells["day of the year"]]
    ordinal = joined("-", "year", "day of the year")
    dates = cells.get("date") or joined("-", "year", "month", "day") or ordinal
    clocks = cells.get("time") or joined(":", "hour", "minute", "second")
    clocks = clocks or joined(":", "hour", "minute")
    texts = clocks or dates or [""]
    if dates and clocks:
        texts = [
            clock if re.search(r"\d{4}[-/]|/\d{4}|\d{8}", clock[:10]) else f"{date} {clock}"
            for date, clock in zip(dates, clocks, strict=True)
        ]
    if not any(texts):
        raise InputError(f'{table.source}: gives no origin times. Add a column named "time".')
    if "half" in cells:
        texts = [f"{text} {half}" for text, half in zip(texts, cells["half"], strict=True)]
    times = read_times(texts, _places(table), cells.get("zone"))
    for time, day, place in zip(times, ordinal or (), _places(table), strict=False):
        if time and "month" in cells and "zone" not in cells and f"{time:%Y-%j}" != day:
            raise InputError(
                f"{place}: the day of the year does not fit the date. Name the columns in a "
                "header, or mend the row."
            )
    return times


def _refuse_other_zone(table: TextTable) -> None:
    """Raise if a title says that the times are not in UTC."""
    zones = "|".join(name for name, hours in ZONES.items() if hours)
    other = rf"(?:{zones}|[ECMP][SD]T|IST|BST|(?:UTC|GMT) ?[+-] ?0?[1-9]|(?i:local))\b"
    pattern = rf"(?i:times?|time ?zone)\W+(?:(?i:are|is|given|in)\W+)*{other}|(?i:local time)"
    for line in table.heading + table.footer:
        if re.search(pattern, line[:500]):
            raise InputError(
                f'{table.source}: by its title "{printable(line)}", its times are not in UTC. '
                'Convert them, or add a column "time zone" with offsets such as +09:00.'
            )


def _degrees(reading: Reading, role: str, limit: float) -> FloatArray:
    """Degrees north or east."""
    table, degrees = reading.table, to_degrees(reading.table, reading.roles, role)
    if (beyond := abs(degrees) > limit).any():
        row = beyond.argmax()
        raise InputError(
            f'{_places(table)[row]}: "{printable(table.rows[row][reading[role].index])}" is no '
            f"{role}. Give decimal degrees, and check the names in the header."
        )
    return degrees


def _depths(reading: Reading, remarks: Remarks) -> FloatArray:
    """In m, as ObsPy keeps them."""
    table, field, units = reading.table, reading.get("depth"), reading.get("depth unit")
    if field is None:
        return np.full(len(table.rows), np.nan)
    depths = reading.numbers(field, gaps=True)
    depths[np.isin(abs(depths), (999, 9999, 99999)) & (depths < 0)] = np.nan
    labels = {
        " ".join(_words(field.name)),
        *map(str.lower, table.texts(units.index) if units else []),
    }
    metres = any(re.search(rf"(?:\b|dep|depth)(?:{_METRES})$", label) for label in labels)
    label = metres or any(re.search(rf"(?:{_KILOMETRES})$", one) for one in labels)
    if units and (len(labels - {""}) > 2 or not label):
        raise InputError(f"{table.source}: its depths are not all in km or all in m. Convert them.")
    known = depths[np.isfinite(depths) & (depths != 0)]
    usual = float(np.median(known)) if known.size else 0.0
    if usual > DEEPEST and not label:
        metres = True
        remarks.doubt(
            table.source,
            f"depths such as {usual:g} are too large for km and are read as "
            'metres. Name the column "depth (m)".',
        )
    if usual < (-5000 if metres else -5):
        raise InputError(f"{table.source}: most depths are negative. Count them downward.")
    return depths if metres else 1000 * depths


def _magnitudes(reading: Reading, field: Field) -> FloatArray:
    """NaN where there is none, which catalogues also write as -9, 99 and the like."""
    sizes = reading.numbers(field, gaps=True)
    return np.where((sizes > -9) & (sizes < 11), sizes, np.nan)
