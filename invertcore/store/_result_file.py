"""Writing result.nc: a whole `Result` in NetCDF-4. docs/results.md describes the layout."""

import json
from dataclasses import asdict, astuple, fields, is_dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from invertcore.formats.binary._netcdf import netcdf_stream
from invertcore.formats.binary._netcdf_groups import Group, write_groups
from invertcore.inversion._outline import Outline
from invertcore.model._crust import Crust
from invertcore.model._layered import LayeredModel
from invertcore.model._properties import installed_properties
from invertcore.results._posterior import Fit, Posterior
from invertcore.results._result import Result

FORMAT_VERSION = 3
FILE_NAME = "result.nc"
_KIND = ("name", "plural", "axis", "values", "labels")
_RUN = ("optimizer", "options", "seed", "budget", "evaluations", "stop_reason", "cost", "terms")
_MODELS_AT_A_TIME = 50_000


def facts_of(record: Any) -> dict[str, Any]:
    """The fields of a record."""
    names = [field.name for field in fields(record)] if is_dataclass(record) else vars(record)
    return {name: getattr(record, name) for name in names}


def record_group(record: Any, predicted: Any) -> Group:
    """A record's arrays as variables, and its other fields as JSON."""
    values = facts_of(record) | {"predicted": predicted}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    facts = {name: value for name, value in values.items() if name not in arrays}
    variables = {
        name: (
            "sample" if one.shape == predicted.shape else [f"{name}_{i}" for i in range(one.ndim)],
            one,
        )
        for name, one in arrays.items()
    }
    return Group(variables, {"facts": _json(facts)})


def _json(value: Any) -> str:
    return json.dumps(value, default=lambda one: one.item() if hasattr(one, "item") else str(one))


def _units(models: LayeredModel) -> dict[str, str]:
    known = installed_properties()
    return {name: known[name].unit if name in known else "" for name in models.properties}


def _model_variables(axis: str, models: LayeredModel, derived: Crust) -> dict[str, Any]:
    layers = {
        row: ((axis, "best_layer"), getattr(models, row), {"units": unit})
        for row, unit in _units(models).items()
    }
    return {**layers, **{name: (axis, one) for name, one in asdict(derived).items()}}


def _outline(outline: Outline) -> str:
    ground = outline.ground
    targets = [facts_of(replace(one, measure=None)) for one in ground.targets]
    facts = {k: one for k, one in facts_of(outline).items() if k not in ("parameters", "ground")}
    return _json(facts | {"units": ground.units, "targets": targets})


def _draws(posterior: Posterior, fit: Fit) -> Group:
    draws = _model_variables("draw", posterior.models, posterior.crust)
    quantities = np.array([one.ravel() for one in posterior.quantities.values()])
    draws |= {
        "quantities": (("quantity", "draw"), quantities),
        "predicted_draw": ("prediction", fit.draws),
        "predicted": (("prediction", "datum"), fit.predicted),
        "noise_level": (("solved", "record"), fit.record_levels),
    }
    summary = {
        "statistics": posterior.statistics,
        "depths": posterior.depths,
        "moho": astuple(posterior.moho),
        "sampling": posterior.sampling._asdict(),
    }
    notes: dict[str, Any] = {"noise_levels": _json(fit.noise_levels), "summary": _json(summary)}
    if fit.multiples is not None:
        draws["as_observed"], notes["multiples"] = (
            (("solved", "datum"), fit.as_observed),
            fit.multiples,
        )
    return Group(draws, notes)


def _groups(result: Result) -> dict[str, Group]:
    problem, history = result.problem, result.history
    run = {name: getattr(result, name) for name in (*_RUN, "warnings", "seconds")}
    run |= {name: getattr(result, name) for name in ("answered", "method", "landmarks")}
    libraries = ("invertcore", "numpy", "scipy", "numba", "pymoo", "cma")
    groups = {
        "/": Group(
            {
                "point": (("model", "parameter"), history.points),
                "cost": ("model", history.cost),
                "evaluations": ("model", history.evaluations),
                **{f"term_{name}": ("model", term) for name, term in history.terms.items()},
                "best_point": ("parameter", result.best_point),
                **{
                    f"best_{row}": (
                        "best_layer",
                        getattr(result.best_layers, row),
                        {"units": unit},
                    )
                    for row, unit in _units(result.best_model).items()
                },
                **{f"best_{name}": ((), value) for name, value in asdict(result.crust).items()},
            },
            {
                "format_version": FORMAT_VERSION,
                "run": json.dumps(run),
                "job": json.dumps(problem.job),
                "source": json.dumps(problem.source),
                "notes": json.dumps(problem.notes),
                "description": json.dumps(problem.describe()[len(problem.notes) :]),
                "outline": _outline(problem.outline),
                "parameters": json.dumps([parameter.name for parameter in problem.parameters]),
                "bounds": _json([astuple(parameter)[1:] for parameter in problem.parameters]),
                "properties": json.dumps(result.best_model.properties),
                "kinds": _json(
                    [
                        {key: getattr(kind, key) for key in _KIND}
                        for kind in problem.observations.data
                    ]
                ),
                "versions": json.dumps({name: version(name) for name in libraries}),
            },
        )
    }
    predictions = iter(result.predicted)
    for kind, records in problem.observations.data.items():
        for index, record in enumerate(records):
            groups[f"/{kind.plural}/{index}"] = record_group(record, next(predictions))
    optima = _model_variables("optimum", result.optima, result.optima_crust)
    optima["predicted"] = ("optimum", "datum"), result.optima_predicted
    groups["/optima"] = Group(optima)
    if (posterior := result.posterior) and posterior.fit:
        groups["/draws"] = _draws(posterior, posterior.fit)
    for name, extra in result.extras.items():
        # Axes are numbered, since a plugin's names may repeat or clash with those above.
        axes = [f"{dim}_{index}" for index, dim in enumerate(extra.dims)]
        groups[f"/extras/{name}"] = Group({"values": (axes, extra.values)})
    return groups


def _append_layers(result: Result, file: Any) -> None:
    """Add every model's layers, a part at a time, so that long runs fit in memory."""
    points = result.history.points
    file.dimensions["layer"] = result.problem.outline.layer_count
    for row, unit in _units(result.best_model).items():
        file.create_variable(row, ("model", "layer"), np.float32).attrs["units"] = unit
    for start in range(0, len(points), _MODELS_AT_A_TIME):
        part = slice(start, min(start + _MODELS_AT_A_TIME, len(points)))
        models = result.trial_models(part)
        for row in models.properties:
            file[row][part] = getattr(models, row).astype(np.float32)


def write_result(result: Result, path: Path) -> None:
    """Write `result` atomically."""
    import h5netcdf

    with netcdf_stream(path) as stream, h5netcdf.File(stream, "w") as file:
        write_groups(file, _groups(result))
        _append_layers(result, file)
