"""Where the channels of a sensor point, from metadata, SAC headers and names that may disagree.

Rotating a record in ObsPy renames the channels and leaves CMPAZ and CMPINC as they were, and
many writers fill both with zeros. So a header counts only where it can be true.

CMPAZ = CMPINC = 0 on a horizontal channel counts as not set. R and T whose CMPAZ is not along and
across the ray are taken as rotated already. For N and E whose CMPAZ is over 5° off, CMPAZ is used.
These two cases give a warning.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from obspy import Trace

from invertcore._base._great_circle import wrapped
from invertcore._base._types import FloatArray
from invertcore.formats.waveforms._headers import header
from invertcore.measure._components import components
from invertcore.measure._doubts import Doubts
from invertcore.measure._station_book import Listing

#: Degrees by which a channel named N, E, R or T may miss that direction; SEED's limit.
_SLACK = 5.0
#: Degrees by which two sources may differ and still agree.
_AGREEMENT = 2.0


class Direction(NamedTuple):
    """Degrees clockwise from north and down from the horizontal; None where unknown."""

    azimuth: float | None = None
    dip: float | None = None

    @property
    def known(self) -> bool:
        """Whether it fixes a direction. A vertical needs no azimuth."""
        return self.dip is not None and (self.azimuth is not None or abs(self.dip) == 90)

    @property
    def vector(self) -> FloatArray:
        """North, east and down."""
        azimuth, dip = np.radians([self.azimuth or 0.0, self.dip or 0.0])
        return np.array([np.cos(azimuth) * np.cos(dip), np.sin(azimuth) * np.cos(dip), np.sin(dip)])

    def __str__(self) -> str:
        return f"azimuth {self.azimuth or 0:g}° and dip {self.dip or 0:g}°"


_NOMINAL = {"Z": Direction(0.0, -90.0), "N": Direction(0.0, 0.0), "E": Direction(90.0, 0.0)}


def directions(
    traces: Sequence[Trace],
    listings: Sequence[Listing],
    back_azimuth: float | None,
    doubts: Doubts,
    turn: float | None = None,
) -> list[Direction]:
    """The direction of each of one sensor's channels: by the metadata, the header or the name.

    `back_azimuth` is that of the earthquake, if there is one; `turn` is what the user adds to
    the azimuths, if the command lets them. Both are in degrees.
    """
    letters = components(trace.stats.channel for trace in traces)
    listed = _credible([Direction(*each[:2]) for each in listings], letters, traces, None)
    stored = _credible([_stored(trace) for trace in traces], letters, traces, doubts)
    if "Q" in letters or letters == ["L"]:
        stored = _along_the_ray(stored, letters, traces)
    elif "L" not in letters:  # beside L, T is a horizontal of a strong-motion sensor
        stored = _radial_and_transverse(stored, letters, traces, back_azimuth, doubts)
    found = []
    for trace, letter, by_metadata, by_header in zip(traces, letters, listed, stored, strict=True):
        level = letter in ("1", "2") and "Z" in letters
        by_name = _NOMINAL.get(letter, Direction(None, 0.0 if level else None))
        if letters == ["U"] and by_metadata.dip is None and by_header.dip is None:
            by_name = _NOMINAL["Z"]
            doubts.note("up", trace.id, "U is taken to mean up. If it does not, set CMPINC.")
        sources = zip(by_metadata, by_header, by_name, strict=True)
        found.append(
            Direction(*(next((v for v in each if v is not None), None) for each in sources))
        )
        if by_metadata.known and by_header.known and _angle(by_metadata, by_header) > _AGREEMENT:
            doubts.note(
                "direction",
                trace.id,
                f"the station metadata give {by_metadata}, which are used, but CMPAZ and CMPINC "
                f"give {by_header}. If the records were rotated or the headers are right, "
                "correct the metadata or leave them out.",
            )
        elif letter in ("N", "E") and by_metadata.azimuth is None and by_header.azimuth is not None:
            _doubt_the_name(trace, by_header.azimuth, by_name.azimuth or 0.0, turn, doubts)
    return found


def span_space(three: Sequence[Direction]) -> bool:
    """Whether these are three known directions, well apart."""
    if len(three) != 3 or not all(each.known for each in three):
        return False
    return bool(abs(np.linalg.det([each.vector for each in three])) > 0.3)


def _apart(first: float, second: float) -> float:
    """Degrees from -180 to 180 that `first` lies clockwise of `second`."""
    return wrapped(first - second)


def _angle(first: Direction, second: Direction) -> float:
    return float(np.degrees(np.arccos(np.clip(first.vector @ second.vector, -1, 1))))


def _stored(trace: Trace) -> Direction:
    inclination = header(trace, "cmpinc")
    return Direction(header(trace, "cmpaz"), None if inclination is None else inclination - 90)


def _credible(
    stated: list[Direction], letters: list[str], traces: Sequence[Trace], doubts: Doubts | None
) -> list[Direction]:
    """`stated` without the values that cannot be true. `doubts` is None for the metadata."""
    if span_space(stated):
        return stated
    level = {"N", "E", "R", "T", "2"} | (set() if "3" in letters else {"1"})
    kept = []
    for (azimuth, dip), letter, trace in zip(stated, letters, traces, strict=True):
        steep = dip is not None and abs(np.sin(np.radians(dip))) > 0.7
        if dip is None or (doubts is None and (azimuth or dip)):
            kept.append(Direction(azimuth, dip))
        elif (letter == "Z" and not steep) or (letter in level and steep):
            kept.append(Direction(azimuth or None))
            if doubts and (azimuth or dip != -90):
                doubts.note(
                    "inclination",
                    trace.id,
                    f"CMPINC = {dip + 90:g} contradicts the channel's name and is not used. Set "
                    "it to 0 for a channel that points up, and to 90 for a horizontal one.",
                )
        else:
            kept.append(Direction(azimuth, dip))
    for names in ("NE", "12"):
        pair = [letters.index(name) for name in names if name in letters]
        if [kept[index].azimuth for index in pair] == [0, 0]:
            for index in pair:
                kept[index] = Direction(None, kept[index].dip)
    return kept


def _doubt_the_name(
    trace: Trace, azimuth: float, nominal: float, turn: float | None, doubts: Doubts
) -> None:
    """A turned sensor and a stale header look alike, so the header is used, with a warning."""
    offset = _apart(azimuth, nominal)
    if abs(offset) > _SLACK and abs(_apart(azimuth + (turn or 0), nominal)) > _SLACK:
        option = "" if turn is None else f", or pass `misorientation={-offset:g}`"
        doubts.note(
            "name",
            trace.id,
            f"its name says azimuth {nominal:g}°, but CMPAZ = {azimuth:g}, which is used. If the "
            f"record was already rotated to north and east, set CMPAZ to {nominal:g}{option}.",
        )


def _radial_and_transverse(
    stored: list[Direction],
    letters: list[str],
    traces: Sequence[Trace],
    back_azimuth: float | None,
    doubts: Doubts,
) -> list[Direction]:
    """R points away from the source and T to the right of that, unless CMPAZ reverses them."""
    rotated = [index for index, letter in enumerate(letters) if letter in ("R", "T")]
    if not rotated:
        return stored
    first = traces[rotated[0]]
    toward = first.stats.get("back_azimuth", back_azimuth)
    toward = header(first, "baz") if toward is None else toward
    extra = {index: 90.0 * (letters[index] == "T") for index in rotated}
    azimuths = {index: value for index in rotated if (value := stored[index].azimuth) is not None}
    unrotated = all(azimuth == extra[index] for index, azimuth in azimuths.items())
    if toward is None:
        return [
            Direction() if unrotated and index in extra else each
            for index, each in enumerate(stored)
        ]
    misses = [abs(_apart(value, toward + 180 + extra[index])) for index, value in azimuths.items()]
    # An old azimuth may fall near the reversed direction by chance, so that must fit closely.
    fits = all(miss < _SLACK or (miss > 179 and not unrotated) for miss in misses)
    result = list(stored)
    for index in rotated:
        trusted = fits and not unrotated and index in azimuths
        azimuth = azimuths[index] if trusted else (toward + 180 + extra[index]) % 360
        result[index] = Direction(azimuth, 0.0)
        if not fits and index in azimuths:
            doubts.note(
                "rotated",
                traces[index].id,
                f"CMPAZ = {azimuths[index]:g} contradicts the channel's name and is not used; the "
                "record is taken as rotated already, with R pointing away from the source. If "
                "CMPAZ is right, name the channels 1 and 2.",
            )
    return result


def _along_the_ray(
    stored: list[Direction], letters: list[str], traces: Sequence[Trace]
) -> list[Direction]:
    """L, Q and T by the angles that ObsPy notes in memory, or by headers in which L is tilted."""
    stats = traces[0].stats
    if "inclination" in stats and "back_azimuth" in stats:
        toward, incidence = float(stats.back_azimuth), float(stats.inclination)
        frame = {
            "L": Direction(toward + 180, incidence - 90),
            "Q": Direction(toward, -incidence),
            "T": Direction(toward + 270, 0.0),
        }
        return [frame.get(letter, each) for letter, each in zip(letters, stored, strict=True)]
    dips = [each.dip for letter, each in zip(letters, stored, strict=True) if letter in ("L", "Q")]
    if all(dip is not None and dip % 90 for dip in dips):
        return stored
    return [
        Direction() if letter in ("L", "Q", "T") else each
        for letter, each in zip(letters, stored, strict=True)
    ]
