"""Layered models in model96, the format of Computer Programs in Seismology, and in tables."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invertcore._errors import InputError, warn
from invertcore._limits import MAX_LAYERS
from invertcore._output import write_text
from invertcore._types import Earth, FloatArray
from invertcore.formats._cells import words_of
from invertcore.formats._columns import ERROR_WORDS
from invertcore.formats._facts import listed
from invertcore.formats._table import TextTable, parse_table
from invertcore.formats._text import PathLike, counted, printable, read_text
from invertcore.model._layered import LayeredModel

_COLUMNS = {
    "thickness": {"thickness", "thick", "thk", "h", "dz"},
    "depth": {"depth", "z", "top", "dep"},
    "Vp": {"vp", "alpha", "α"},
    "Vs": {"vs", "vsv", "beta", "β"},
    "density": {"density", "rho", "dens", "ρ"},
}
_HEADINGS = ("H(KM)", "VP(KM/S)", "VS(KM/S)", "RHO(GM/CC)")
_ELASTIC = {"QP": 0, "QS": 0, "ETAP": 0, "ETAS": 0, "FREFP": 1, "FREFS": 1}


@dataclass(frozen=True)
class ModelFile:
    """A model, the `earth` that its file declares (None for a table), and a `note` on the file."""

    model: LayeredModel
    earth: Earth | None
    note: str


def read_model(path: PathLike) -> LayeredModel:
    """Read model96, or a table of thickness or depth, Vp, Vs and density. Q is not used."""
    return read_model_file(path).model


def read_model_file(path: PathLike) -> ModelFile:
    """As `read_model`, with what else the file says."""
    text, source = read_text(path), str(path)
    if text.count("\n") > 20 * MAX_LAYERS:
        raise InputError(f"{source}: has over {MAX_LAYERS} layers, the limit. Merge some.")
    earth = None
    if _is_model96(text):
        layers, earth = _parse_model96(text, source)
        layout = f"model96, {earth} earth"
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            layers, layout = _parse_table(text, source)
    try:
        model = LayeredModel(*layers)
    except InputError as error:
        raise InputError(f"{source}: {str(error).removeprefix('model: ')}") from error
    count = counted(model.vs.size - 1, "layer")
    return ModelFile(model, earth, f"{layout}; {count} over a half-space at {model.top[-1]:.5g} km")


def _is_model96(text: str) -> bool:
    """Whether `text` has model96's first line near its top."""
    return re.search(r"(?im)^[ \t\"]*MODEL(\.\d+|[ \t,;\"]*$)", text[:2000]) is not None and bool(
        re.search(r"(?im)^[ \t\"]*(KGS|MODEL\.\d)", text[:4000])
    )


def _parse_model96(text: str, source: str) -> tuple[list[FloatArray], Earth]:
    """The header is found by its words, so that added comments and blank lines do no harm."""
    lines = text.split("\n")
    keys = [" ".join(words_of(line)) for line in lines[:100]]
    earths = [index for index, key in enumerate(keys) if key in ("flat earth", "spherical earth")]
    if not earths or "kgs" not in keys:
        raise InputError(
            f"{source}: its model96 header lacks KGS on line 4, or FLAT EARTH or SPHERICAL EARTH "
            "on line 5. Mend the header."
        )
    for key in ("transverse isotropic", "anisotropic", "variable velocity", "2 d", "3 d"):
        if key in keys[keys.index("kgs") - 1 : earths[-1] + 5]:
            raise InputError(
                f"{source}: is {key.upper()}. Give an ISOTROPIC, 1-D, CONSTANT VELOCITY model."
            )
    # Lines 6 to 12 follow, but the reserved ones may hold anything.
    headings = [
        i for i, key in enumerate(keys) if i > earths[-1] and {"vp", "vs"} <= set(key.split())
    ]
    start = headings[0] + 1 if headings else earths[-1] + 1
    table = parse_table("\n" * start + "\n".join(lines[start:]), source)
    if table.width < 4:
        raise InputError(
            f"{source}: has {table.width} columns. Give thickness, Vp, Vs and density."
        )
    layers = [table.numbers(column) for column in range(4)]
    above = np.logical_and.accumulate(layers[0] < 0)
    if above.any():
        warn(f"{source}: the top layers lie above the datum. Depths now count from their top.")
        layers[0][above] *= -1
    return layers, "flat" if keys[earths[-1]] == "flat earth" else "spherical"


def _role_of(name: str) -> str | None:
    words = words_of(name)
    joined = {*words, "".join(words[:2])}  # V_p
    roles = [role for role, spellings in _COLUMNS.items() if joined & spellings]
    return roles[0] if len(roles) == 1 and not joined & (ERROR_WORDS | {"bottom"}) else None


def _parse_table(text: str, source: str) -> tuple[list[FloatArray], str]:
    def is_header(names: list[str]) -> bool:
        return len({_role_of(name) for name in names} - {None}) >= 2

    try:
        table = parse_table(text, source, is_header=is_header)
    except InputError as error:
        raise InputError(f"{error} A model is model96, or a table with one layer a row.") from error
    roles = [_role_of(name) for name in table.columns] or _unnamed_roles(table)
    missing = [role for role in ("Vp", "Vs", "density") if role not in roles]
    if "thickness" not in roles and "depth" not in roles:
        missing.insert(0, "thickness or depth")
    if missing:
        raise InputError(f"{source}: has no column of {listed(missing)}. Add that to the table.")
    if repeated := [role for role in _COLUMNS if roles.count(role) > 1]:
        raise InputError(f"{source}: several columns could be {repeated[0]}. Keep one.")

    def column(role: str) -> FloatArray:
        index = roles.index(role)
        values = table.numbers(index, gaps=role == "thickness")
        words = set(words_of(table.columns[index])) if table.columns else set()
        return values / 1000 if words & {"m", "kg", "mps"} and "km" not in words else values

    values = [column(role) for role in ("Vp", "Vs", "density")]
    if "thickness" in roles:
        return [column("thickness"), *values], "table of layer thicknesses"
    depth = column("depth")
    steps = np.diff(depth)
    if depth[0] != 0 or (steps < 0).any():
        raise InputError(
            f"{source}: its depths must start at 0 and rise. Give the top of each layer."
        )
    if (steps > 0).all():
        return [np.append(steps, 0), *values], "table of the depths of layer tops"
    # Repeated depths mark jumps, so that rows are the corners of a profile.
    thick = steps > 0
    values = [np.append(((row[:-1] + row[1:]) / 2)[thick], row[-1]) for row in values]
    return [np.append(steps[thick], 0), *values], "table of a profile's corners"


def _unnamed_roles(table: TextTable) -> list[str | None]:
    """Only a half-space of thickness 0 at the end shows that the first column is not depth."""
    if table.width >= 4:
        thickness, vp, vs, density = (table.numbers(column) for column in range(4))
        if thickness[-1] == 0 and (vp > vs).all() and (vp > density / 1000).all():
            return ["thickness", "Vp", "Vs", "density"]
    raise InputError(
        f"{table.source}: does not name its columns. Add a header such as "
        '"thickness vp vs density" or "depth vp vs density", or give model96.'
    )


def write_model(
    model: LayeredModel, path: PathLike, *, earth: Earth = "flat", title: str = "invertcore model"
) -> None:
    """Write one elastic model as model96, atomically, to ten significant digits."""
    if model.vs.ndim != 1:
        raise InputError(
            f"{path}: model96 holds one model, not a batch. Choose one, as in model[0]."
        )
    if earth not in ("flat", "spherical"):
        raise InputError(f'{path}: earth {earth!r} is unknown. Use "flat" or "spherical".')
    lines = ["MODEL.01", printable(title, 80), "ISOTROPIC", "KGS", f"{earth.upper()} EARTH", "1-D"]
    lines += ["CONSTANT VELOCITY", "LINE08", "LINE09", "LINE10", "LINE11"]
    lines.append(" ".join([*(f"{name:>15}" for name in _HEADINGS), *(f"{q:>5}" for q in _ELASTIC)]))
    elastic = [f"{value:5.1f}" for value in _ELASTIC.values()]
    for layer in zip(model.thickness, model.vp, model.vs, model.density, strict=True):
        lines.append(" ".join([*(f"{float(f'{value:.10g}')!r:>15}" for value in layer), *elastic]))
    write_text(Path(path), "\n".join(lines) + "\n")
