"""Layered models from tables, the Earth models of TauP (``.tvel`` and ``.nd``) among them."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._great_circle import EARTH_RADIUS
from invertcore._base._limits import MAX_LAYERS
from invertcore._base._types import Earth, FloatArray
from invertcore.formats.models._model_columns import MODEL, with_names
from invertcore.formats.models._model_values import QUALITY_ROLES, rock_values
from invertcore.formats.models._profiles import (
    above_core,
    check_half_space,
    from_the_surface,
    profile_layers,
    with_fewer_layers,
    with_jumps,
    with_one_ocean,
)
from invertcore.formats.text._cells import is_number
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._reading import Reading, Settings
from invertcore.formats.text._settle import settle, table_of
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import printable

_DISCONTINUITY = re.compile(
    r"(?im)^[ \t]*(?:mantle|moho|(?:outer|inner)[-_ ]?core|cmb|icb|iocb)[ \t,;]*(?:#.*)?$"
)


@dataclass
class StoredModel:
    """Rows of thickness, Vp, Vs and density, then of `further`; and how they were read."""

    layers: FloatArray
    layout: str
    earth: Earth | None = None
    cut: str = ""
    unused: list[str] = field(default_factory=list)
    further: list[str] = field(default_factory=list)


def parse_model_table(
    text: str, source: str, attenuation: bool, settings: Settings, remarks: Remarks
) -> StoredModel:
    """A table with a row for each layer, or for each corner of a profile."""
    suffix = Path(source).suffix.lower()
    taup = suffix in (".tvel", ".nd", "._nd") or _DISCONTINUITY.search(text) is not None
    try:
        table = table_of(_without_names(text, suffix) if taup else text, source, MODEL)
    except InputError as error:
        raise InputError(
            f"{error} A model is model96, or a table with one layer per row."
        ) from error
    profile = taup or (suffix == ".vel" and not table.columns)
    table = table if table.columns else with_names(table, profile, taup)
    return model_of(table, attenuation, settings, remarks, profile=profile, taup=taup)


def model_of(
    table: TextTable,
    attenuation: bool,
    settings: Settings,
    remarks: Remarks,
    *,
    profile: bool = False,
    taup: bool = False,
    grid: bool = False,
) -> StoredModel:
    """The model in a table with a header. A node of a `grid` need not have values at all depths."""
    if not {"Vs", "Vsh", "Vp"} & set(map(MODEL.role, table.columns)):
        raise InputError(f"{table.source}: has no column of Vs. Add that to the table.")
    reading = settle(table, MODEL, settings, remarks)
    length, source = reading["length"], table.source
    grid = (grid or bool(reading.get("latitude"))) and length.column.name in ("depth", "radius")
    if grid and not reading.get("Vp/Vs"):
        for speed in reading.all("Vs", "Vp", "Vsh"):
            reading = reading.with_values(speed, speed.role, fewest=1)
    if len(reading.table.rows) > 20 * MAX_LAYERS:
        raise InputError(f"{source}: has over {MAX_LAYERS} layers, the limit. Merge some.")
    units = [one.unit.name for one in reading.all("Vp", "Vs", "Vph", "Vsh") if one.unit]
    if length.unit is None and units and "km/s" not in units:
        name = length.column.name
        reading.doubt(
            f"its {name} has no unit and is taken in km, though velocity is in {units[0]}. Name "
            f'the column "{name} (m)" or "{name} (km)".',
        )
    values = rock_values(reading, attenuation, grid)
    stored = _layers(reading, np.array(list(values.values())), profile, taup, grid)
    whole_earth = taup and length.column.name == "depth"
    return replace(
        stored,
        layers=with_one_ocean(stored.layers),
        further=list(values)[3:],
        layout="Earth model of TauP, its gradients in steps" if whole_earth else stored.layout,
        earth="spherical" if stored.cut or whole_earth else None,
        unused=reading.unused()
        + [printable(one.name) for one in reading.all(*QUALITY_ROLES) if not attenuation],
    )


def _without_names(text: str, suffix: str) -> str:
    """Blank the names of discontinuities, and the two titles of a ``.tvel`` file."""
    lines = _DISCONTINUITY.sub("", text).split("\n")
    for index, line in enumerate(lines):
        cells = line.split()
        name = (
            suffix.endswith("nd") and len(cells) == 1 and re.fullmatch(r"[^\W\d][\w-]*", cells[0])
        )
        row = len(cells) >= 3 and all(map(is_number, cells))
        if name or (suffix == ".tvel" and index < 2 and not row):
            lines[index] = f"# {line}"
    return "\n".join(lines)


def stack_of_layers(layers: FloatArray, layout: str) -> StoredModel:
    """Rows of thickness, Vp, Vs and density, down to any fluid core."""
    top = np.append(0, np.cumsum(layers[0, :-1]))
    count = above_core(top, layers[2])
    return StoredModel(layers[:, :count], layout, cut=_cut(top, count))


def _cut(top: FloatArray, count: int) -> str:
    return f"cut at the fluid core, {top[count]:.5g} km down" if count < top.size else ""


def _layers(
    reading: Reading, values: FloatArray, profile: bool, fine: bool, grid: bool
) -> StoredModel:
    source, kind = reading.source, reading["length"].column.name
    depth = reading.converted(reading["length"], gaps=kind in ("thickness", "bottom"))
    if kind == "thickness":
        check_half_space(depth, values[1], reading.table)
        return stack_of_layers(np.vstack([depth, values]), "table of layer thicknesses")
    if kind == "bottom":
        layers = np.vstack([np.diff(depth, prepend=0), values])
        return stack_of_layers(layers, "table of the depths of layer bottoms")
    if kind == "radius":
        if abs(depth.max() - EARTH_RADIUS) > 30:
            raise InputError(f"{source}: its radii end at {depth.max():g} km. Give depth instead.")
        depth = depth.max() - depth
    if depth[-1] < depth[0] and (grid or depth[-1] == 0):  # from the bottom up
        depth, values = depth[::-1], values[:, ::-1]
    depth = with_jumps(from_the_surface(depth, reading) if grid else depth, source)
    if not profile and (np.diff(depth) > 0).all():
        layers = np.vstack([np.append(np.diff(depth), 0), values])
        if depth.size > MAX_LAYERS:
            layers = with_fewer_layers(layers)
            reading.doubt(f"its {depth.size} rows are merged into {layers.shape[1]} layers.")
        return stack_of_layers(layers, "table of the depths of layer tops")
    count = above_core(depth, values[1])
    layers = profile_layers(depth[:count], values[:, :count], fine=fine or count < depth.size)
    return StoredModel(layers, "table of a profile's corners", cut=_cut(depth, count))
