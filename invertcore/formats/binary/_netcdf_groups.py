"""Writing groups of arrays as xarray reads them, without the second that its import takes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np


class Group(NamedTuple):
    """Each variable is (axes, values) or (axes, values, attributes); one axis may be a name."""

    variables: Mapping[str, tuple[Any, ...]]
    attributes: Mapping[str, Any] = {}


def _add_variable(
    node: Any, name: str, axes: str | Sequence[str], values: Any, notes: Mapping[str, Any] = {}
) -> None:
    import h5py

    array, axes = np.asarray(values), (axes,) if isinstance(axes, str) else tuple(axes)
    for axis, size in zip(axes, array.shape, strict=True):
        if axis not in node.dimensions:
            node.dimensions[axis] = size
    kind, fill = array.dtype, np.nan if array.dtype.kind == "f" else None
    if kind.kind == "b":
        kind, notes = np.dtype(np.int8), {**notes, "dtype": "bool"}
    elif kind.kind in "UO":
        kind = h5py.string_dtype()
    variable = node.create_variable(name, axes, kind, fillvalue=fill)
    if array.size:
        variable[...] = array.astype(kind)
    variable.attrs.update(notes)


def write_groups(file: Any, groups: Mapping[str, Group]) -> None:
    """Write `groups`, by their paths, into an open ``h5netcdf.File``."""
    for path, group in groups.items():
        node = file if path == "/" else file.create_group(path)
        node.attrs.update(group.attributes)
        for name, variable in group.variables.items():
            _add_variable(node, name, *variable)
