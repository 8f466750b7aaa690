"""Origin times as catalogues and spreadsheets write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from invertcore._base._errors import InputError, warn
from invertcore.formats.text._text import printable

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_ZONE = r"\s*(?:Z|UTC?|GMT)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
_SECOND = r"(?P<second>\d\d?(?:[.,]\d*)?)"
_TIMES = [
    re.compile(rf"(?P<date>{date})[T\s_,-]{{{gap},3}}{clock}{_ZONE}", re.IGNORECASE)
    for date, gap, clock in (
        (".+?", 1, rf"(?P<hour>\d\d?):(?P<minute>\d\d?)(?::{_SECOND})?\s*(?P<half>[AP]M)?"),
        (r"\d{8}|\d{4}-\d\d-\d\d", 0, rf"(?P<hour>\d\d)(?P<minute>\d\d)(?=\d\d){_SECOND}"),
    )
]
#: Hours ahead of UTC. Abbreviations with several meanings, such as CST and IST, are not here.
ZONES = {"UTC": 0, "UT": 0, "GMT": 0, "JST": 9, "KST": 9, "HKT": 8, "SGT": 8, "PHT": 8, "WIB": 7}
ZONES |= {"CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "SAST": 2, "NZST": 12, "NZDT": 13, "AWST": 8}
ZONES |= {"AEST": 10, "AEDT": 11, "HST": -10, "AKST": -9, "AKDT": -8}
ZONES |= {"PDT": -7, "MDT": -6, "EDT": -4}
_OFFSET = re.compile(r"(?i)(?:UTC?|GMT)? ?([+-]?)(\d\d?(?:\.\d+)?)(?::?([0-5]\d))?")
_REGION = re.compile(
    r"(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)(?:/[A-Za-z_-]{1,30}){1,2}"
)
_CURE = "Write times in UTC, like 2011-03-11T05:46:24."


def is_zone(cell: str) -> bool:
    """Whether `cell` names a time zone, whatever its column is called."""
    offset = _OFFSET.fullmatch(cell) and (cell[0].isalpha() or re.fullmatch(r"[+-]\d\d:\d\d", cell))
    return bool(
        offset or cell in ZONES or re.fullmatch("[ECMP][SD]T", cell) or _REGION.fullmatch(cell)
    )


def read_times(
    cells: Sequence[str], places: Sequence[str], zones: Sequence[str] | None = None
) -> list[datetime | None]:
    """The times in a column, and None where it is empty. `places` name the cells in messages.

    `zones` are those of the cells that do not give their own; without them, that is UTC.
    Dates such as 03/04/2011 are read only if another row shows which number is the day.
    """
    matches = {}
    for index, cell in enumerate(cells):
        if text := " ".join(cell.split())[:80]:
            text += "T00:00" * bool(re.fullmatch(r"\d{4}-\d\d-\d\d", text))
            match = _TIMES[0].fullmatch(text) or _TIMES[1].fullmatch(text)
            if match is None:
                raise InputError(
                    f'{places[index]}: "{printable(cell)}" is no date with a time of day. {_CURE}'
                )
            matches[index] = match
    dates = {index: _fields(match["date"]) for index, match in matches.items()}
    day_first = _day_first(dates, cells, places)
    times: list[datetime | None] = [None] * len(cells)
    for index, match in matches.items():
        try:
            time = _midnight(dates[index], day_first) + _clock(match)
        except (ValueError, OverflowError):
            raise InputError(
                f'{places[index]}: "{printable(cells[index])}" is no time with a year of four '
                f"digits. {_CURE}"
            ) from None
        own = match["sign"] or re.search(r"(?i)(?:Z|UTC?|GMT)$", match[0])
        times[index] = (
            time - _offset(time, zones[index], places[index]) if zones and not own else time
        )
    if rough := [index for index, match in matches.items() if not match["second"]]:
        warn(
            f'{places[rough[0]]}: "{printable(cells[rough[0]])}" does not give the second, so P '
            f"may be sought at the wrong time. {_CURE}"
        )
    return times


def _offset(local: datetime, zone: str, place: str) -> timedelta:
    """How far the clocks of `zone` were ahead of UTC when they showed `local`."""
    if zone.upper() in (*ZONES, "Z"):
        return timedelta(hours=ZONES.get(zone.upper(), 0))
    if (found := _OFFSET.fullmatch(zone.replace("−", "-"))) and float(found[2]) <= 14:
        size = timedelta(hours=float(found[2]), minutes=int(found[3] or 0))
        return -size if found[1] == "-" else size
    if _REGION.fullmatch(zone):
        with suppress(ZoneInfoNotFoundError, OSError):
            # The hour in which the clocks are put back has two meanings.
            offsets = {local.replace(tzinfo=ZoneInfo(zone), fold=n).utcoffset() for n in (0, 1)}
            if len(offsets) == 1:
                return offsets.pop() or timedelta()
    raise InputError(
        f'{place}: the time zone "{printable(zone)}" is unknown or has several meanings. Give its '
        "offset from UTC, such as +09:00."
    )


def _fields(date: str) -> list[str]:
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", date)
    return list(compact.groups()) if compact else re.findall(r"\d+|[^\W\d_]+", date.lower())


def _day_first(dates: dict[int, list[str]], cells: Sequence[str], places: Sequence[str]) -> bool:
    """Whether the day comes before the month in the dates that end with the year."""
    pairs = {
        index: (int(fields[0]), int(fields[1]))
        for index, fields in dates.items()
        if re.fullmatch(r"\d\d? \d\d? \d{4}", " ".join(fields))
    }
    days, months = (any(pair[place] > 12 for pair in pairs.values()) for place in (0, 1))
    doubtful = [index for index, (first, second) in pairs.items() if first != second]
    if doubtful and days == months:
        raise InputError(
            f'{places[doubtful[0]]}: "{printable(cells[doubtful[0]])}" is ambiguous: the day or '
            f"the month may come first. {_CURE}"
        )
    return days


def _midnight(fields: list[str], day_first: bool) -> datetime:
    if len(fields) == 2 and len(fields[0]) == 4 and len(fields[1]) == 3:  # a day of the year
        date = datetime(int(fields[0]), 1, 1, tzinfo=UTC) + timedelta(int(fields[1]) - 1)
        if date.year != int(fields[0]):
            raise ValueError
        return date
    year, month, day = fields
    if len(day) == 4:
        named = year.isalpha() or month.isalpha()
        swapped = month.isalpha() if named else day_first
        year, month, day = (day, month, year) if swapped else (day, year, month)
    if len(year) != 4:
        raise ValueError
    if len(month) > 2 and month.isalpha():
        month = str([name.startswith(month) for name in _MONTHS].index(True) + 1)
    return datetime(int(year), int(month), int(day), tzinfo=UTC)


def _clock(match: re.Match[str]) -> timedelta:
    """The time since midnight in UTC. Rounding may have left 60 seconds."""
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    half = match.groupdict().get("half")
    if hour > (12 if half else 23) or minute > 59 or second >= 61:
        raise ValueError
    if half:
        hour = hour % 12 + 12 * (half.upper() == "PM")
    zone = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    local = timedelta(hours=hour, minutes=minute, seconds=second)
    return local + zone if match["sign"] == "-" else local - zone
