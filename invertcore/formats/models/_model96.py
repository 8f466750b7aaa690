"""Layered models in model96, the format of Computer Programs in Seismology, and in tables."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._base._errors import InputError, warn
from invertcore._base._limits import MAX_LAYERS
from invertcore._base._types import Earth, FloatArray
from invertcore._base.output import write_text
from invertcore.formats.models._model_columns import MODEL
from invertcore.formats.models._model_table import (
    StoredModel,
    model_of,
    parse_model_table,
    stack_of_layers,
)
from invertcore.formats.models._netcdf_model import is_netcdf, read_netcdf_column
from invertcore.formats.models._profiles import check_half_space
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._facts import Remarks, listed
from invertcore.formats.text._places import Station
from invertcore.formats.text._reading import Settings
from invertcore.formats.text._sheets import has_header, read_sheet
from invertcore.formats.text._table import TextTable, parse_table
from invertcore.formats.text._text import PathLike, counted, printable
from invertcore.model._layered import LayeredModel
from invertcore.model._properties import ELASTIC, QUALITIES, installed_properties

#: In km. P waves from 30° away turn a little below this depth.
_DEEPEST_START = 750.0
#: The other columns of model96, with their values for a model that has no such property.
_LOSSLESS = {"QP": 0, "QS": 0, "ETAP": 0, "ETAS": 0, "FREFP": 1, "FREFS": 1}


@dataclass(frozen=True)
class ModelFile:
    """A model, the `earth` that its file implies, a `note` on the file, and where it was `cut`."""

    model: LayeredModel
    earth: Earth | None
    note: str
    cut: str = ""

    def as_start(self) -> "ModelFile":
        """A whole Earth without its lower mantle, which P waves from near events never enter."""
        count = int(np.searchsorted(self.model.top, _DEEPEST_START, side="right"))
        if not self.cut or count == self.model.vs.size:
            return self
        model = self.model.top_layers(count)
        cut = f"cut at {model.top[-1]:.5g} km, so that teleseismic P waves reach its half-space"
        note = f"{self.note.partition(self.cut)[0]}{cut}; {counted(count - 1, 'layer')} above that"
        return ModelFile(model, self.earth, note, cut)


def read_model(
    path: PathLike,
    *,
    attenuation: bool = False,
    station: str | tuple[float, float] | None = None,
    sheet: str | None = None,
) -> LayeredModel:
    """Read model96, ``.tvel``, ``.nd``, netCDF, or a table of thickness or depth and velocities.

    Its Qp and Qs are used only with `attenuation`. A whole Earth is cut at its fluid core, with a
    warning that says where. `station` chooses among several places: a name, or a latitude and a
    longitude in degrees. `sheet` is the name of one in a workbook.
    """
    read = read_model_file(path, attenuation, station, sheet)
    if read.cut:
        warn(f"{path}: is {read.cut}; the rock above goes on as the half-space.")
    return read.model


def read_model_file(
    path: PathLike, attenuation: bool = False, station: Any = None, sheet: str | None = None
) -> ModelFile:
    """As `read_model`, with what else the file says. `station` may be a job's table."""
    source, remarks = str(path), Remarks()
    with np.errstate(all="ignore"):
        stored = _stored(
            source, attenuation, Settings(sheet=sheet, station=Station.of(station)), remarks
        )
    further = dict(zip(stored.further, stored.layers[4:], strict=True))
    if attenuation and not any(further[name].any() for name in QUALITIES if name in further):
        raise InputError(f"{source}: gives no Q. Add columns of Qp and Qs, or do not ask for them.")
    try:
        model = LayeredModel(*stored.layers[:4], **further)
    except InputError as error:
        raise InputError(f"{source}: {str(error).removeprefix('model: ')}") from error
    count = counted(model.vs.size - 1, "layer")
    unused = f" (not used: {', '.join(stored.unused[:12])})" if stored.unused else ""
    parts = [
        stored.layout + unused,
        *remarks.notes,
        f"with {listed([name.title() for name in stored.further])}" * bool(stored.further),
        stored.cut,
        f"{count} over a half-space at {model.top[-1]:.5g} km",
    ]
    remarks.flush()
    return ModelFile(model, stored.earth, "; ".join(filter(None, parts)), stored.cut)


def holds_model(text: str) -> bool:
    """Whether `text` has the header of a model."""
    return _is_model96(text) or has_header(MODEL)(text)


def _stored(source: str, attenuation: bool, settings: Settings, remarks: Remarks) -> StoredModel:
    if is_netcdf(source):
        table = read_netcdf_column(source, settings.station, remarks)
        stored = model_of(table, attenuation, settings, remarks, grid=True)
        return replace(stored, layout=f"netCDF, as a {stored.layout}")
    text = read_sheet(source, holds_model, settings, remarks)
    places = re.search(r"(?i)(?<![a-z])(?:lat|lon|station|site)", text[:20_000])
    if text.count("\n") > 20 * MAX_LAYERS and not places:
        raise InputError(f"{source}: has over {MAX_LAYERS} layers, the limit. Merge some.")
    if _is_model96(text):
        return _parse_model96(text.split("\n"), source, attenuation)
    return parse_model_table(text, source, attenuation, settings, remarks)


def _is_model96(text: str) -> bool:
    """Whether `text` has model96's first line near its top."""
    return re.search(r"(?im)^[ \t\"]*MODEL(\.\d+|[ \t,;\"]*$)", text[:2000]) is not None and bool(
        re.search(r"(?im)^[ \t\"]*(KGS|MODEL\.\d)", text[:4000])
    )


def _header(lines: list[str], source: str) -> tuple[Earth, bool, int]:
    """The earth of model96, whether it is transverse isotropic, and the index of its first row.

    The header is found by its words, so that added comments and blank lines do no harm.
    """
    keys = [" ".join(words_of(line)) for line in lines[:100]]
    earths = [index for index, key in enumerate(keys) if key in ("flat earth", "spherical earth")]
    if not earths or "kgs" not in keys:
        raise InputError(
            f"{source}: its model96 header lacks KGS on line 4, or FLAT EARTH or SPHERICAL EARTH "
            "on line 5. Mend the header."
        )
    kinds = keys[max(keys.index("kgs") - 1, 0) : earths[-1] + 5]
    transverse = any(re.fullmatch(r"transverse(?:ly)? isotrop\w+|v?ti", key) for key in kinds)
    for key in kinds:
        if re.fullmatch(r"anisotrop\w+|variable velocity|[23] ?d", key):
            raise InputError(
                f"{source}: is {key.upper()}. Give an ISOTROPIC, 1-D, CONSTANT VELOCITY model."
            )
    if transverse != any({"vsh", "vph"} & set(key.split()) for key in keys[earths[-1] :]):
        raise InputError(
            f"{source}: its line 3 and its columns disagree on whether it is TRANSVERSE ISOTROPIC. "
            "Mend the header."
        )
    # Lines 6 to 12 follow, but the reserved ones may hold anything.
    headings = [
        i
        for i, key in enumerate(keys)
        if i > earths[-1] and ({"vph", "vsh"} if transverse else {"vp", "vs"}) <= set(key.split())
    ]
    start = headings[0] + 1 if headings else earths[-1] + 1
    if headings and re.search(r"(?i)\((?:m|ft|m/s|ft/s|kg/m\S*)\)", lines[headings[0]]):
        raise InputError(
            f"{source}, line {start}: its units contradict KGS, which is km, km/s and g/cm³. "
            "Convert the layers, or keep only this line and the rows, as a table."
        )
    return "flat" if keys[earths[-1]] == "flat earth" else "spherical", transverse, start


def _parse_model96(lines: list[str], source: str, attenuation: bool) -> StoredModel:
    earth, transverse, start = _header(lines, source)
    if transverse:  # each layer takes two lines
        filled = [index for index in range(start, len(lines)) if words_of(lines[index])]
        second = _rows(lines, filled[1::2], source)
        table = _rows(lines, filled[::2], source)
    else:
        table = parse_table("\n" * start + "\n".join(lines[start:]), source)
    if table.width < len(ELASTIC):
        raise InputError(
            f"{source}: has {table.width} columns. Give thickness, Vp, Vs and density."
        )
    layers = [table.numbers(column) for column in range(len(ELASTIC))]
    check_half_space(layers[0], layers[2], table)
    above = np.logical_and.accumulate(layers[0] < 0)
    if above.any():
        warn(f"{source}: the top layers lie above the datum. Depths now count from their top.")
        layers[0][above] *= -1
    further = _quality(table, layers) if attenuation else {}
    if transverse:
        further["vsh"] = _vsh(second, layers)
    stored = stack_of_layers(np.array([*layers, *further.values()]), f"model96, {earth} earth")
    return replace(stored, earth=earth, further=list(further))


def _rows(lines: list[str], chosen: list[int], source: str) -> TextTable:
    kept = set(chosen)
    return parse_table(
        "\n".join(line * (index in kept) for index, line in enumerate(lines)), source
    )


def _vsh(second: TextTable, layers: list[FloatArray]) -> FloatArray:
    """From the rows of Vph, Vsh and sqrt(F / density), which must leave P waves isotropic."""
    _, vp, vs, _ = layers
    if second.width != 3 or len(second.rows) != vp.size:
        raise InputError(
            f"{second.source}: is TRANSVERSE ISOTROPIC, so each layer needs a second line with "
            "VPH, VSH and VPF. Mend it."
        )
    vph, vsh, vpf = map(second.numbers, range(3))
    if not np.allclose([vph**2, vpf**2 + vp**2 - abs(vp**2 - 2 * vs**2)], vp**2, rtol=1e-3, atol=0):
        raise InputError(
            f"{second.source}: has Vph unlike Vpv, or η unlike 1, and only Vsh is modelled. Give "
            "VPH = VPV and VPF = sqrt(VPV² - 2 VSV²), or an ISOTROPIC model."
        )
    return vsh


def _quality(table: TextTable, layers: list[FloatArray]) -> dict[str, FloatArray]:
    """Qp and Qs. The velocities among `layers` are moved from their reference frequency to 1 Hz."""
    if table.width < 6:
        return {}
    qp, qs, *rest = map(table.numbers, range(4, min(table.width, 10)))
    if np.any(rest[:2]):
        raise InputError(
            f"{table.source}: has ETAP or ETAS, but only a Q that is constant over frequency is "
            "modelled. Set both to 0."
        )
    # A value up to 1 is 1/Q.
    found = {
        "qp": np.where((qp > 0) & (qp <= 1), 1 / qp, qp),
        "qs": np.where((qs > 0) & (qs <= 1), 1 / qs, qs),
    }
    for velocity, quality, frequency in zip(layers[1:3], found.values(), rest[2:], strict=False):
        power = np.where(quality > 0, np.arctan(1 / quality) / np.pi, 0)
        velocity *= np.where(frequency > 0, frequency, 1) ** -power
    return found


def _column(heading: Any, values: FloatArray) -> list[str]:
    return [f"{cell:>15}" for cell in (heading, *(repr(float(f"{one:.10g}")) for one in values))]


def write_model(
    model: LayeredModel, path: PathLike, *, earth: Earth = "flat", title: str = "invertcore model"
) -> None:
    """Write one model as model96, atomically, to ten significant digits.

    With Vsh it is TRANSVERSE ISOTROPIC. A plugin's property is written only if model96 has a column
    for it.
    """
    if model.vs.ndim != 1:
        raise InputError(
            f"{path}: model96 holds one model, not a batch. Choose one, as in model[0]."
        )
    if earth not in ("flat", "spherical"):
        raise InputError(f'{path}: earth {earth!r} is unknown. Use "flat" or "spherical".')
    transverse = "vsh" in model.properties
    kind = "TRANSVERSE ISOTROPIC" if transverse else "ISOTROPIC"
    lines = ["MODEL.01", printable(title, 80), kind, "KGS", f"{earth.upper()} EARTH", "1-D"]
    lines += ["CONSTANT VELOCITY", "LINE08", "LINE09", "LINE10", "LINE11"]
    known = installed_properties()
    held = {known[name].model96: getattr(model, name) for name in model.properties if name in known}
    columns = []
    for heading in (*(known[name].model96 for name in ELASTIC), *_LOSSLESS):
        if heading in held:
            own = heading.replace("(KM/", "V(KM/") if transverse else heading  # type: ignore[union-attr]
            columns.append(_column(own, held[heading]))
        else:
            columns.append([f"{heading:>5}", *[f"{_LOSSLESS[str(heading)]:5.1f}"] * model.vs.size])
    rows = [list(map(" ".join, zip(*columns, strict=True)))]
    if transverse:
        vpf = np.sqrt(np.abs(model.vp**2 - 2 * model.vs**2))
        second = map(_column, ("VPH(KM/S)", "VSH(KM/S)", "VPF(KM/S)"), (model.vp, model.vsh, vpf))
        rows.append([" " * 16 + " ".join(cells) for cells in zip(*second, strict=True)])
    lines += (line for layer in zip(*rows, strict=True) for line in layer)
    write_text(Path(path), "\n".join(lines) + "\n")
