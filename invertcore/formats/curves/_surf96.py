"""SURF96, the dispersion format of Computer Programs in Seismology."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._limits import MAX_MODE, MAX_PERIODS
from invertcore._base._types import FloatArray
from invertcore._base.output import write_text
from invertcore.data._records import DispersionCurve
from invertcore.formats.curves._curve_labels import BRANCH, KINDS, WAVES
from invertcore.formats.text._cells import (
    comment_of,
    find_separator,
    is_number,
    split_cells,
    to_number,
    without_comment,
)
from invertcore.formats.text._claims import Claim, Claims
from invertcore.formats.text._facts import CurveFacts
from invertcore.formats.text._table import check_length
from invertcore.formats.text._text import PathLike, printable

#: CPS writes this mode for a pick that nobody has identified yet.
_UNIDENTIFIED = -1


@dataclass
class StoredCurve:
    """Points as their file holds them, and what it `claims` of their labels and units.

    Attributes
    ----------
    axis, velocity, sigma
        In the units that "period_unit" and "velocity_unit" claim; without them, s and km/s.
    lines
        For a table, the line of each point.
    title
        In a file of several blocks, the place and words of this one's title.
    """

    layout: str
    axis: FloatArray
    velocity: FloatArray
    sigma: FloatArray | None
    claims: Claims
    lines: list[int] = field(default_factory=list)
    title: str = ""

    def says(self, key: str, *, firmly: bool = False) -> object:
        """The value that the file gives for `key`, or None."""
        claim = self.claims.get(key)
        return claim.value if claim and (claim.firm or not firmly) else None

    def agrees(self, facts: CurveFacts, *, firmly: bool = False) -> bool:
        """Whether none of its wave, kind and mode contradicts the user's."""
        pairs = [(self.says(what, firmly=firmly), getattr(facts, what)) for what in BRANCH]
        return all(None in pair or pair[0] == pair[1] for pair in pairs)


def has_records(text: str, tag: str) -> bool:
    """Whether some line of `text` is a record that begins with `tag`."""
    pattern = rf"^[^\S\n]*\"?{tag}[ \t\xa0,;|\"]+\w[ \t\xa0,;|\"]"
    return re.search(pattern, text, re.IGNORECASE | re.MULTILINE) is not None


def _records(text: str, source: str, tag: str) -> Iterator[tuple[str, list[str]]]:
    """The place and the lower-case fields of each record; titles and comments are passed over."""
    check_length(text, MAX_PERIODS, source, "points")
    lines = {
        number: without_comment(line).lower()
        for number, line in enumerate(text.split("\n"), 1)
        if comment_of(line) is None
    }
    records = {number for number, line in lines.items() if has_records(line, tag)}
    separator = find_separator([lines[number] for number in sorted(records)])
    for number, line in lines.items():
        cells = [word for cell in split_cells(line, separator) for word in cell.split()]
        if number in records:
            yield f"{source}, line {number}", cells
        elif sum(map(is_number, cells)) >= 3 and (number > min(records) or len(cells) >= 8):
            raise InputError(
                f'{source}, line {number}: "{printable(line)}" is not a {tag} record. '
                "Mend it, or begin it with #."
            )


def _numbers(cells: list[str], count: int, place: str, wanted: str) -> list[float]:
    if len(cells) < count or not all(map(is_number, cells[:count])):
        raise InputError(f'{place}: "{printable(" ".join(cells))}" is not {wanted}. Mend the line.')
    numbers = [to_number(cell) or 0.0 for cell in cells[:count]]
    if not np.isfinite(numbers).all():
        raise InputError(f"{place}: holds an infinite number. Mend the line.")
    return numbers


def _branch(cells: list[str], mode: float, place: str) -> tuple[str, str, int | None]:
    if cells[1] not in WAVES or cells[2] not in KINDS:
        raise InputError(
            f'{place}: wave and type "{printable(" ".join(cells[1:3])).upper()}" are unknown. '
            "Give R or L, then C for phase or U for group velocity."
        )
    if mode != int(mode) or not _UNIDENTIFIED <= mode <= MAX_MODE:
        raise InputError(f"{place}: mode {mode:g} is impossible. Give 0 for the fundamental.")
    return WAVES[cells[1]], KINDS[cells[2]], None if mode == _UNIDENTIFIED else int(mode)


def _curves(
    points: dict[tuple[str, str, int | None], list[list[float]]], layout: str, source: str
) -> list[StoredCurve]:
    if not points:
        raise InputError(
            f"{source}: holds no phase or group velocity. Check that it is the right file."
        )
    curves = []
    for branch, rows in points.items():
        periods, velocity, sigma = np.array(rows).T
        claims = dict(zip(BRANCH, map(Claim, branch), strict=True))
        curves.append(StoredCurve(layout, periods, velocity, sigma, claims))
    return curves


def parse_surf96(text: str, source: str) -> list[StoredCurve]:
    """Records of ``SURF96 wave type flag mode period velocity error``; more fields are ignored."""
    points: dict[tuple[str, str, int | None], list[list[float]]] = {}
    layout = "SURF96"
    for place, cells in _records(text, source, "SURF96"):
        if cells[2:3] == ["g"]:
            layout = "SURF96 (its attenuation is not used)"
            continue
        if any(map(is_number, cells[3:4])):
            raise InputError(f"{place}: lacks the flag before the mode. Write SURF96 R C X 0 ...")
        values = [*cells[4:8], "0"]  # an error of zero is unknown
        mode, *point = _numbers(values, 4, place, "a mode, a period, a velocity and its error")
        points.setdefault(_branch(cells, mode, place), []).append(point)
    return _curves(points, layout, source)


def parse_mft96(text: str, source: str) -> list[StoredCurve]:
    """The largest envelope peak at each period, from CPS's multiple-filter analysis."""
    points: dict[tuple[str, str, int | None], list[list[float]]] = {}
    for place, cells in _records(text, source, "MFT96"):
        mode, *point, rank = _numbers([*cells[3:7], *cells[15:16]], 5, place, "an MFT96 pick")
        if rank == 1:
            points.setdefault(_branch(cells, mode, place), []).append(point)
    return _curves(points, "MFT96 (the largest peak at each period)", source)


def write_surf96(curves: Iterable[DispersionCurve], path: PathLike) -> None:
    """Write `curves` atomically. Unknown errors are written as 0, which CPS takes as 1 km/s."""
    letters = {name: letter.upper() for letter, name in (WAVES | KINDS).items()}
    lines = []
    for curve in curves:
        sigma = np.zeros(curve.periods.size) if curve.sigma is None else curve.sigma
        start = f"SURF96 {letters[curve.wave]} {letters[curve.kind]} X {curve.mode:3d}"
        for point in zip(curve.periods, curve.velocity, sigma, strict=True):
            lines.append(start + "".join(f" {value:12.8g}" for value in point) + "\n")
    write_text(Path(path), "".join(lines))
