"""Earth models in netCDF, as the Earth Model Collaboration keeps them: one node, as a table."""

import re
import warnings
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._inputs import note_input
from invertcore._base._limits import MAX_SAMPLES
from invertcore._base._types import FloatArray
from invertcore.formats.models._model_columns import MODEL
from invertcore.formats.text._cells import to_number
from invertcore.formats.text._columns import UNKNOWN
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._places import Station, choose_place
from invertcore.formats.text._table import TextTable
from invertcore.formats.text._text import PathLike, printable, read_bytes
from invertcore.formats.text._units import parse_unit

#: The library that reads each version of the format, by a file's first bytes.
_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"CDF\x05": "netcdf4", b"\x89HDF": "h5netcdf"}
_MOST_NODES = 50_000_000


def is_netcdf(path: PathLike) -> bool:
    """Whether a file is netCDF, or other HDF5."""
    return read_bytes(path, limit=2**62, first=4) in _ENGINES


def read_netcdf_column(path: PathLike, station: Station, remarks: Remarks) -> TextTable:
    """The values against depth at the node of `station`. Only that column is read from the disk."""
    import xarray

    engine = _ENGINES[read_bytes(path, limit=2**62, first=4)]
    if engine not in xarray.backends.list_engines():
        raise InputError(
            f"{path}: is in the 64-bit data format of netCDF. Install the package netCDF4, or "
            "convert the file with `nccopy -k nc4`."
        )
    note_input(path)
    options: dict[str, Any] = {"phony_dims": "sort"} if engine == "h5netcdf" else {}
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            xarray.open_dataset(path, engine=engine, decode_cf=False, **options) as dataset,
        ):
            return _column(dict(dataset.variables), str(path), station, remarks)
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        IndexError,
        RuntimeError,
        MemoryError,
    ) as error:
        raise InputError(
            f"{path}: cannot be read as netCDF ({printable(str(error))}). Check that it was "
            "downloaded whole, and that no program is writing it."
        ) from error


def _column(
    variables: dict[Any, Any], source: str, station: Station, remarks: Remarks
) -> TextTable:
    variables = {key: one for key, one in variables.items() if one.dtype.kind in "fiu"}
    names = {key: _name(str(key), one.attrs) for key, one in variables.items()}

    def having(*roles: str) -> list[Any]:
        return [variables[key] for key, name in names.items() if MODEL.role(name) in roles]

    speeds = having("Vs", "Vsh") or having("Vp")
    lengths = [one for one in having("length") if speeds and set(one.dims) <= set(speeds[0].dims)]
    if not lengths:
        raise InputError(
            f"{source}: holds no Vs against depth, only {printable(', '.join(map(str, names)))}. "
            "Give a model of the velocities themselves, not of their changes in %."
        )
    north, east = having("latitude")[:1], having("longitude")[:1]
    node: dict[Any, Any] = {}
    if north and east:
        sizes = dict(north[0].sizes) | dict(east[0].sizes)
        if np.prod(list(sizes.values()), dtype=float) > _MOST_NODES:
            raise InputError(f"{source}: has over {_MOST_NODES} nodes. Cut out a smaller region.")
        grids = [one[0].set_dims(sizes).transpose(*sizes) for one in (north, east)]
        places = np.column_stack([_values(one).ravel() for one in grids])
        if len(places) > 1 or station.latitude is not None:
            best = choose_place([], places, station, source, remarks)
            node = dict(zip(sizes, np.unravel_index(best, list(sizes.values())), strict=True))

    def at_node(variable: Any) -> Any:
        return variable.isel(node, missing_dims="ignore").squeeze()

    along = at_node(speeds[0])
    if along.ndim != 1 or along.size > MAX_SAMPLES:
        raise InputError(
            f"{source}: its velocity varies with {printable(', '.join(map(str, speeds[0].dims)))}. "
            "Give a model against depth, or against depth, latitude and longitude."
        )
    columns = {}
    for key, variable in variables.items():
        if (column := at_node(variable)).dims == along.dims:
            values = _values(column)
            if MODEL.role(names[key]) == "length" and _text(variable.attrs.get("positive")) == "up":
                values = values if MODEL.find(names[key]).name == "radius" else 0 - values
            # The shortest digits that give the stored number: 3.4, and not 3.4000001.
            exact = values.astype(np.float32) if column.dtype.str[1:] == "f4" else values
            columns[names[key]] = ["" if np.isnan(value) else str(value) for value in exact]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return TextTable(
        source, list(columns), rows, list(range(1, len(rows) + 1)), [], row_name="level"
    )


def _text(attribute: Any) -> str:
    text = attribute.decode(errors="replace") if isinstance(attribute, bytes) else attribute
    return str("" if text is None else text).strip().lower()


def _name(key: str, attributes: dict[str, Any]) -> str:
    """A variable's name and unit, as a table's header would give them."""
    unit, long = _text(attributes.get("units")), _text(attributes.get("long_name"))
    if re.fullmatch(r"degrees?_?(?:north|n|east|e)", unit) and MODEL.role(key) != "length":
        return "latitude" if unit.endswith(("n", "north")) else "longitude"
    if key.lower() in ("elevation", "height", "altitude") and _text(attributes.get("positive")):
        key = "depth"
    is_change = key.lower().startswith("d") or re.search("perturb|anomal", long)  # as dvs is
    if (
        MODEL.role(key) == UNKNOWN
        and parse_unit(unit)
        and MODEL.find(long).quantities
        and not is_change
    ):
        key = long
    if not MODEL.find(key).quantities or not unit:
        return key
    return f"d{key}" if unit in ("%", "percent") else f"{key} ({unit})"


def _values(variable: Any) -> FloatArray:
    """Unpacked, with NaN for the missing. Some models give their marks as text."""
    stored, attributes = np.asarray(variable.values), variable.attrs
    values = stored.astype(np.float64)
    for key in {"_FillValue", "missing_value"} & set(attributes):
        for mark in np.ravel(attributes[key]):
            number = to_number(_text(mark).removesuffix("f"))
            if number is not None:
                values[np.isclose(values, number, rtol=1e-7, atol=0)] = np.nan
    values[abs(values) > 1e30] = np.nan  # netCDF's own mark
    return values * float(attributes.get("scale_factor", 1)) + float(
        attributes.get("add_offset", 0)
    )
