"""Path tables: a row for each velocity measured between two sites at one period."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from invertcore._errors import InputError, warn
from invertcore.data._surface import PathVelocity, Site
from invertcore.formats._table import TextTable, read_named_table, write_csv
from invertcore.formats._text import PathLike, printable

FORMAT_VERSION = 1
#: The relative error of a velocity for which the table gives none.
DEFAULT_ERROR = 0.01
_ENDS = ("first", "second")
_COLUMNS = (
    *(end + part for end in _ENDS for part in ("", "_latitude", "_longitude")),
    *("wave", "kind", "period_s", "velocity_km_s", "sigma_km_s", "format_version"),
)
_WORDS = {
    "wave": {"rayleigh": "rayleigh", "r": "rayleigh", "love": "love", "l": "love"},
    "kind": {"phase": "phase", "c": "phase", "group": "group", "u": "group"},
}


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


def read_paths(path: PathLike) -> list[PathVelocity]:
    """The rows of a path table. The names of the sites and the errors may be left out."""
    table = read_named_table(path)
    version = table.find("format_version")
    if version is not None and table.numbers(version).max() > FORMAT_VERSION:
        raise InputError(f"{path}: was written by a newer invertcore. Upgrade to read it.")
    ends = [_sites(table, end, number) for number, end in enumerate(_ENDS, 1)]
    periods = table.numbers(table.column("period_s", "period"))
    velocity = table.numbers(table.column("velocity_km_s", "velocity"))
    errors = table.find("sigma_km_s", "sigma", "error")
    if errors is None:
        warn(f"{path}: has no column sigma_km_s; errors of {100 * DEFAULT_ERROR:g} % are assumed.")
    sigma = DEFAULT_ERROR * velocity if errors is None else table.numbers(errors)
    numbers = np.c_[periods, velocity, sigma].tolist()
    rows = zip(
        table.lines, *ends, numbers, _words(table, "wave"), _words(table, "kind"), strict=True
    )
    paths = []
    for line, first, second, values, wave, kind in rows:
        try:
            paths.append(PathVelocity(Site(*first), Site(*second), *values, wave=wave, kind=kind))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from error
    return paths


def _sites(table: TextTable, end: str, number: int) -> list[Any]:
    latitudes, longitudes = (
        table.numbers(table.column(f"{end}_{axis}", f"{axis}{number}", f"{axis[:3]}{number}"))
        for axis in ("latitude", "longitude")
    )
    named = table.find(end, f"station{number}")
    names = [""] * latitudes.size if named is None else table.texts(named)
    return [
        (printable(name) or f"{latitude:g}_{longitude:g}", latitude, longitude)
        for name, latitude, longitude in zip(
            names, latitudes.tolist(), longitudes.tolist(), strict=True
        )
    ]


def _words(table: TextTable, name: str) -> list[Any]:
    """The cells of a column in their full spelling; unknown ones are refused with their row."""
    return [_WORDS[name].get(cell.lower(), cell) for cell in table.texts(table.column(name))]
