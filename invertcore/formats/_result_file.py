"""result.nc: a whole `Result` in NetCDF-4. docs/results.md describes the layout."""

import json
from dataclasses import fields
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._errors import InputError
from invertcore.data._records import DispersionCurve, ReceiverFunction
from invertcore.formats._netcdf import netcdf_stream
from invertcore.inversion._meter import History
from invertcore.inversion._objective import Extra
from invertcore.inversion._problem import Problem
from invertcore.inversion._result import Result

FORMAT_VERSION = 1
FILE_NAME = "result.nc"
_UNITS = {"thickness": "km", "vp": "km/s", "vs": "km/s", "density": "g/cm3"}
_RECORDS = {"receiver_functions": ReceiverFunction, "dispersion": DispersionCurve}
_RUN = ("optimizer", "options", "seed", "budget", "evaluations", "stop_reason", "cost", "terms")
_MODELS_AT_A_TIME = 50_000


def _record_dataset(record: ReceiverFunction | DispersionCurve, predicted: Any) -> Any:
    import xarray

    values = {field.name: getattr(record, field.name) for field in fields(record)}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    facts = {name: value for name, value in values.items() if name not in arrays}
    return xarray.Dataset(
        {name: ("sample", array) for name, array in (arrays | {"predicted": predicted}).items()},
        attrs={"facts": json.dumps(facts, default=lambda number: number.item())},
    )


def _tree(result: Result) -> Any:
    import xarray

    problem, history = result.problem, result.history
    run = {name: getattr(result, name) for name in (*_RUN, "warnings", "seconds")}
    libraries = ("invertcore", "numpy", "scipy", "numba", "pymoo", "deap", "cma")
    groups = {
        "/": xarray.Dataset(
            {
                "point": (("model", "parameter"), history.points),
                "cost": ("model", history.cost),
                "evaluations": ("model", history.evaluations),
                **{f"term_{name}": ("model", term) for name, term in history.terms.items()},
                "best_point": ("parameter", result.best_point),
                **{
                    f"best_{row}": ("best_layer", getattr(result.best_model, row), {"units": unit})
                    for row, unit in _UNITS.items()
                },
            },
            attrs={
                "format_version": FORMAT_VERSION,
                "run": json.dumps(run),
                "job": json.dumps(problem.job),
                "source": json.dumps(problem.source),
                "notes": json.dumps(problem.describe()),
                "parameters": json.dumps([parameter.name for parameter in problem.parameters]),
                "versions": json.dumps({name: version(name) for name in libraries}),
            },
        )
    }
    predictions = iter(problem.predict(result.best_point))
    for kind in _RECORDS:
        for index, record in enumerate(getattr(problem, kind)):
            groups[f"/{kind}/{index}"] = _record_dataset(record, next(predictions))
    for name, extra in result.extras.items():
        # Axes are numbered, since a plugin's names may repeat or clash with those above.
        axes = [f"{dim}_{index}" for index, dim in enumerate(extra.dims)]
        groups[f"/extras/{name}"] = xarray.Dataset({"values": (axes, extra.values)})
    return xarray.DataTree.from_dict(groups)


def _append_layers(result: Result, stream: Any) -> None:
    """Add every model's layers, a part at a time, so that long runs fit in memory."""
    import h5netcdf

    points, space = result.history.points, result.problem._space
    with h5netcdf.File(stream, "a") as file:
        file.dimensions["layer"] = space.layer_count
        for row, unit in _UNITS.items():
            file.create_variable(row, ("model", "layer"), np.float32).attrs["units"] = unit
        for start in range(0, len(points), _MODELS_AT_A_TIME):
            part = slice(start, min(start + _MODELS_AT_A_TIME, len(points)))
            models = space.parameterisation.decode(points[part].astype(np.float64))
            for row in _UNITS:
                file[row][part] = getattr(models, row).astype(np.float32)


def write_result(result: Result, path: Path) -> None:
    """Write `result` atomically."""
    with netcdf_stream(path) as stream:
        _tree(result).to_netcdf(stream, engine="h5netcdf")
        _append_layers(result, stream)


def _read_record(kind: type, dataset: Any) -> Any:
    arrays = {name: dataset[name].values for name in dataset.data_vars if name != "predicted"}
    return kind(**arrays, **json.loads(dataset.attrs["facts"]))


def _read(tree: Any) -> Result:
    def children(name: str) -> dict[str, Any]:
        return dict(tree[name].children) if name in tree.children else {}

    traces, curves = (
        [_read_record(kind, children(name)[key]) for key in sorted(children(name), key=int)]
        for name, kind in _RECORDS.items()
    )
    job, source, notes, run = (json.loads(tree.attrs[k]) for k in ("job", "source", "notes", "run"))
    terms = {name: tree[f"term_{name}"].values for name in run["terms"]}
    return Result(
        problem=Problem._restore(traces, curves, job, source, notes),
        best_point=tree["best_point"].values,
        history=History(
            tree["point"].values, tree["cost"].values, terms, tree["evaluations"].values
        ),
        extras={
            name: Extra(
                group["values"].values, tuple(a.rpartition("_")[0] for a in group["values"].dims)
            )
            for name, group in children("extras").items()
        },
        **run | {"warnings": tuple(run["warnings"])},
    )


def load_result(path: str | PathLike[str]) -> Result:
    """Reopen a result, whole, from its result.nc or the folder that holds it."""
    import xarray

    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    cure = "Give the result.nc that `invertcore invert` wrote, or its folder."
    if not file.is_file():
        raise InputError(f"{file}: no such file. {cure}")
    try:
        with file.open("rb") as stream, xarray.open_datatree(stream, engine="h5netcdf") as tree:
            if tree.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{file}: has format version {tree.attrs['format_version']}, and this release "
                    f"reads up to {FORMAT_VERSION}. Upgrade invertcore."
                )
            return _read(tree)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{file}: is damaged, or is no invertcore result. {cure}") from error
