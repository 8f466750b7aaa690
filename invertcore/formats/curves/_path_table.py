"""Path tables: a row for each velocity measured between two sites at one period."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.data._surface import PathVelocity, Site
from invertcore.formats.curves import _curve_columns as curves
from invertcore.formats.curves._curve_errors import standard_errors
from invertcore.formats.curves._curve_files import is_path_table, start_of_table
from invertcore.formats.curves._curve_labels import BRANCH, column_claims, title_claims
from invertcore.formats.curves._curve_table import row_labels
from invertcore.formats.text._columns import ASIDE, Column, Layout
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._paths import find_files
from invertcore.formats.text._places import coordinate, to_degrees
from invertcore.formats.text._reading import Reading, Settings
from invertcore.formats.text._settle import read_table
from invertcore.formats.text._table import write_csv
from invertcore.formats.text._text import PathLike, counted, printable
from invertcore.formats.text._units import UNITS

FORMAT_VERSION = 1
#: The relative error of a velocity for which the table gives none, until a map tells better.
DEFAULT_ERROR = 0.01
_ENDS = ("first", "second")
_COLUMNS = (
    *(end + part for end in _ENDS for part in ("", "_latitude", "_longitude")),
    *("wave", "kind", "period_s", "velocity_km_s", "sigma_km_s", "format_version"),
)
_LAYOUT = Layout(
    (
        *(
            column
            for number, end in enumerate(_ENDS, 1)
            for axis, name in (("latitude", "lat(?:itude)?"), ("longitude", "lon(?:gitude)?"))
            for column in coordinate(f"{end} {axis}", f"{end} ?{name}|{name} ?{number}")
        ),
        *(Column(end, words=f"^(?:{end}|sta(?:tion)? ?{n})$") for n, end in enumerate(_ENDS, 1)),
        Column("version", words="^format version$"),
        Column(ASIDE, words="time|distance|lat|latitude|lon|longitude|azimuth"),
        # Of several columns that could be meant, that of the plain name is.
        Column("kind", words="^kind$", rank=-1),
        replace(curves.SPEEDS[1], words="^velocity$", also=None, rank=-1),
        replace(curves.ANY_ERROR, words="^(?:sigma|error)$", rank=-1),
        *(*curves.LABELS, *curves.ERRORS, *curves.AXES, *curves.SPEEDS, *curves.OTHERS),
    ),
    needs=("axis", "value", *(f"{end} {x}" for end in _ENDS for x in ("latitude", "longitude"))),
    several=BRANCH,
    numeric=False,
)


def write_paths(paths: Iterable[PathVelocity], path: PathLike) -> None:
    """Write a path table as CSV."""
    rows = (
        [
            *(value for site in (each.first, each.second) for value in vars(site).values()),
            *(each.wave, each.kind, each.period),
            *(float(f"{each.velocity:.6g}"), float(f"{each.sigma:.3g}"), FORMAT_VERSION),
        ]
        for each in paths
    )
    write_csv(path, _COLUMNS, rows)


class UnweightedPath(PathVelocity):
    """A path whose table gives no error, so that its `sigma` only says that all count alike."""


def find_path_tables(patterns: Iterable[PathLike]) -> list[Path]:
    """The files that names, patterns or folders mean; of a folder, its path tables."""

    def belongs(path: Path) -> bool:
        return path.name.lower() == "paths.csv" or is_path_table(start_of_table(path) or "")

    return find_files(patterns, belongs=belongs, what="path table")


def read_paths(path: PathLike) -> list[PathVelocity]:
    """The rows of a path table. The names of the sites and the errors may be left out."""
    reading = read_table(path, _LAYOUT, Settings(), remarks := Remarks())
    table, version = reading.table, reading.get("version")
    if version and reading.numbers(version).max() > FORMAT_VERSION:
        raise InputError(f"{path}: was written by a newer invertcore. Upgrade to read it.")
    ends = [_sites(reading, end) for end in _ENDS]
    with np.errstate(all="ignore"):
        periods, velocity, sigma, in_wavelength = _measurements(reading)
    record = PathVelocity
    if sigma is None:
        reading.doubt("has no column sigma_km_s, so errors are estimated from the misfit.")
        record, sigma = UnweightedPath, DEFAULT_ERROR * velocity
    numbers = np.c_[periods, velocity, sigma].tolist()
    rows = zip(table.lines, *ends, numbers, _branches(reading), strict=True)
    paths, site = [], cache(_site)  # a station ends hundreds of paths
    for line, first, second, values, (wave, kind, mode) in rows:
        try:
            if in_wavelength and kind == "group":
                raise InputError("a wavelength gives no period with group velocity. Give periods.")
            if not mode:
                paths.append(record(site(*first), site(*second), *values, wave=wave, kind=kind))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from error
    if not paths:
        raise InputError(f"{path}: holds only higher modes. Maps are of the fundamental mode.")
    if left := len(numbers) - len(paths):
        remarks.leave_out(
            str(path),
            f"{counted(left, 'row')} of higher modes left out; maps are of the fundamental.",
        )
    remarks.flush()
    return paths


def _measurements(reading: Reading) -> tuple[FloatArray, FloatArray, FloatArray | None, bool]:
    """Periods in s, velocities and any errors in km/s, and whether the table gave wavelengths."""
    axis, value = reading["axis"], reading["value"]
    if (claim := curves.axis_claim(axis)) is None:
        raise InputError(f"{reading.table.source}: its wavelength has no unit. Add km or m to it.")
    step, speed = UNITS[claim.value], curves.speed_unit(reading, value) or UNITS["km/s"]
    values = reading.numbers(value)
    velocity = curves.to_velocity(values, speed)
    if (sigma := standard_errors(reading, value, speed)) is not None:
        sigma = curves.to_velocity_error(sigma, values, speed)
    periods = curves.to_periods(reading.numbers(axis), step, velocity)
    return periods, velocity, sigma, step.quantity == "length"


def _sites(reading: Reading, end: str) -> list[Any]:
    table, named = reading.table, reading.get(end)
    place = (to_degrees(table, reading.roles, f"{end} {x}") for x in ("latitude", "longitude"))
    names = table.texts(named.index) if named else [""] * len(table.rows)
    return list(zip(names, *(degrees.tolist() for degrees in place), strict=True))


def _site(name: str, latitude: float, longitude: float) -> Site:
    return Site(printable(name) or f"{latitude:g}_{longitude:g}", latitude, longitude)


def _branches(reading: Reading) -> list[tuple[Any, ...]]:
    """The wave, kind and mode of each row: from its cells, the velocity's name or the title."""
    table, named = reading.table, column_claims(reading["value"].name, alone=True)
    claims = named | title_claims(table.heading) | {k: one for k, one in named.items() if one.firm}
    usual = {what: claim.value for what, claim in claims.items()}
    branches: dict[int, tuple[Any, ...]] = {}
    for own, rows in row_labels(reading).items():
        found = {"mode": 0} | usual
        found |= {what: one for what, one in zip(BRANCH, own, strict=True) if one is not None}
        if missing := [what for what in BRANCH if found.get(what) is None]:
            raise InputError(
                f"{table.source}: leaves the {missing[0]} open. Add a column {missing[0]}."
            )
        branches |= dict.fromkeys(rows, tuple(found[what] for what in BRANCH))
    return [branches[row] for row in range(len(table.rows))]
