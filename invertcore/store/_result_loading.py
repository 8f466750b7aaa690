"""Opening result.nc. Its numbers are read, never computed again, whatever has changed since."""

import json
import warnings
from dataclasses import fields
from os import PathLike
from typing import Any

import numpy as np

from invertcore._base._errors import InputError, warn
from invertcore._base._inputs import note_input
from invertcore._base._types import FloatArray
from invertcore.contract._data_kind import DataKind
from invertcore.contract._landscape import PENALTY
from invertcore.contract._meter import History
from invertcore.contract._objective import Extra
from invertcore.contract._registry import find
from invertcore.formats.text._paths import file_in
from invertcore.inversion._problem import Problem
from invertcore.inversion._result import Result
from invertcore.inversion._stored import Lookup, MissingKind, StoredModels, StoredProblem
from invertcore.inversion.bayes._handing_back import CHAINS
from invertcore.model._crust import Crust
from invertcore.model._layered import LayeredModel
from invertcore.model._parameterisation import Parameter
from invertcore.model._properties import ELASTIC
from invertcore.store._result_file import (
    FILE_NAME,
    FORMAT_VERSION,
    MODELS_AT_A_TIME,
)

#: Predictions differ less than this between processors, in km/s and in unit-peak amplitude.
_SAME_PREDICTION = 2e-4


def _children(tree: Any, name: str) -> dict[str, Any]:
    return dict(tree[name].children) if name in tree.children else {}


def _records(kind: DataKind, tree: Any) -> list[Any]:
    children, records = _children(tree, kind.plural), []
    for group in (children[key] for key in sorted(children, key=int)):
        arrays = {name: group[name].values for name in group.data_vars if name != "predicted"}
        records.append(kind.record(**arrays, **json.loads(group.attrs["facts"])))
    return records


def _data(tree: Any, source: str) -> dict[DataKind, list[Any]]:
    if "kinds" not in tree.attrs:  # version 1 knew two
        kinds = (find(DataKind, name, source) for name in ("receiver_function", "dispersion"))
        return {kind: _records(kind, tree) for kind in kinds if kind.plural in tree.children}
    data = {}
    for description in json.loads(tree.attrs["kinds"]):
        try:
            kind = find(DataKind, description["name"], source)
            records = _records(kind, tree)
            sound = kind.values == description["values"] and records
        except Exception:  # the plugin is missing, or has changed its records
            sound = False
        if not sound:
            records = _records(kind := MissingKind(description, source), tree)
        data[kind] = records
    return data


def _crust(group: Any, prefix: str = "") -> Crust:
    values = (group[prefix + field.name].values for field in fields(Crust))
    return Crust(*(one if one.ndim else one.item() for one in values))


class _File:
    """The parts of an open result.nc."""

    def __init__(self, tree: Any) -> None:
        self.tree, self.version = tree, tree.attrs["format_version"]
        job, source, notes = (json.loads(tree.attrs[key]) for key in ("job", "source", "notes"))
        if self.version == 1:  # its density laws ran on into soils and ice
            job["model"]["extrapolate_density"] = True
        data = _data(tree, source)
        self.arguments: tuple[Any, ...] = (data, job, source, notes)
        self.properties = tuple(json.loads(tree.attrs.get("properties", json.dumps(ELASTIC))))
        self.predicted = [
            tree[f"{kind.plural}/{index}/predicted"].values
            for kind, records in data.items()
            for index in range(len(records))
        ]
        self.points, self.best_point = tree["point"].values, tree["best_point"].values
        self.best = self.layers(tree, "best_")
        self.extras = {
            name: Extra(
                group["values"].values, tuple(a.rpartition("_")[0] for a in group["values"].dims)
            )
            for name, group in _children(tree, "extras").items()
        }

    def layers(self, group: Any, prefix: str = "", part: slice = slice(None)) -> FloatArray:
        return np.stack([group[prefix + row][part].values for row in self.properties], axis=-2)

    def models(self, group: Any, prefix: str = "") -> LayeredModel:
        return LayeredModel._wrap(self.layers(group, prefix), self.properties)

    def parameters(self) -> tuple[Parameter, ...]:
        names = json.loads(self.tree.attrs["parameters"])
        bounds = json.loads(self.tree.attrs["bounds"]) if self.version > 1 else [()] * len(names)
        return tuple(Parameter(name, *rest) for name, rest in zip(names, bounds, strict=True))

    def is_repeated_by(self, problem: Problem) -> bool:
        """Whether `problem` turns the stored points into the stored layers and predictions."""

        def same(found: FloatArray, stored: FloatArray, tolerance: float = 1e-7) -> bool:
            return found.shape == stored.shape and np.allclose(found, stored, 1e-5, tolerance, True)

        if [one.name for one in problem.parameters] != [one.name for one in self.parameters()]:
            return False
        for start in range(0, len(self.points), MODELS_AT_A_TIME):
            part = slice(start, min(start + MODELS_AT_A_TIME, len(self.points)))
            found = problem._space.decode(self.points[part].astype(np.float64))[0]._layers
            if not same(found, self.layers(self.tree, part=part)):
                return False
        predicted = np.concatenate(problem.predict(self.best_point))
        return same(problem.models(self.best_point)._layers, self.best) and same(
            predicted, np.concatenate(self.predicted), _SAME_PREDICTION
        )

    def stored_models(self) -> StoredModels:
        whole, predicted, size = [], [], len(self.best_point)
        if "draws" in self.tree.children:
            draws, points = self.tree["draws"], self.extras[CHAINS].values.reshape(-1, size)
            whole.append(Lookup(points, self.layers(draws)))
            chosen = points[draws["predicted_draw"].values]
            predicted.append(Lookup(chosen, draws["predicted"].values))
        if "optima" in self.tree.children and "optima" in self.extras:
            points = self.extras["optima"].values.reshape(-1, size)
            whole.append(Lookup(points, self.layers(self.tree["optima"])))
            predicted.append(Lookup(points, self.tree["optima/predicted"].values))
        whole.append(Lookup(self.best_point[None], self.best[None]))
        predicted.append(Lookup(self.best_point[None], np.concatenate(self.predicted)[None]))
        layers = Lookup(self.points, self.layers(self.tree))
        return StoredModels(self.parameters(), self.properties, layers, whole, predicted)

    def problem(self) -> Problem:
        try:
            with warnings.catch_warnings(action="ignore"):
                problem = Problem._restore(*self.arguments)
                if self.is_repeated_by(problem):
                    return problem
        except Exception:  # a plugin that is missing, or that has changed, can raise anything
            pass
        return StoredProblem(*self.arguments, stored=self.stored_models())  # type: ignore[misc]

    def result(self) -> Result:
        tree, run = self.tree, json.loads(self.tree.attrs["run"])
        terms = {name: tree[f"term_{name}"].values for name in run["terms"]}
        result = Result(
            problem=self.problem(),
            best_point=self.best_point,
            history=History(self.points, tree["cost"].values, terms, tree["evaluations"].values),
            extras=self.extras,
            **run | {"warnings": tuple(run["warnings"])},
        )
        # These take the place of the cached properties that would compute them.
        vars(result).update(_best_layers=self.models(tree, "best_"), _predicted=self.predicted)
        if self.version == 1:
            _complete_version_1(result)
            return result
        vars(result).update(
            crust=_crust(tree, "best_"),
            optima=self.models(tree["optima"]),
            _optima_crust=_crust(tree["optima"]),
            _optima_predicted=tree["optima/predicted"].values,
        )
        if result.posterior:
            draws = tree["draws"]
            vars(result.posterior).update(
                models=self.models(draws),
                crust=_crust(draws),
                _predictions=(draws["predicted_draw"].values, draws["predicted"].values),
                _record_levels=draws["noise_level"].values,
                _noise_levels=list(map(tuple, json.loads(draws.attrs["noise_levels"]))),
                _own_prior=json.loads(draws.attrs["own_prior"]),
                _multiples=draws.attrs.get("multiples"),
            )
            own = result.posterior._predicted
            vars(result.posterior)["_as_observed"] = np.asarray(draws.get("as_observed", own))
        return result


def _complete_version_1(result: Result) -> None:
    """Version 1 has the layers of optima and draws only among those of all evaluated models."""
    if result.cost >= PENALTY:  # no model predicted the data
        nothing = np.full((len(fields(Crust)), len(result._optima_points)), np.nan)
        vars(result).update(crust=Crust(*nothing[:, 0].tolist()), _optima_crust=Crust(*nothing))
    try:
        _ = result.optima
    except InputError as error:
        warn(f"Optima other than the best are left out. {error}")
        vars(result).update(_optima_points=result.best_point[None])


def load_result(path: str | PathLike[str]) -> Result:
    """Reopen a result, whole, from its result.nc or the folder that holds it.

    It needs neither the job nor the plugins that made it.
    """
    import xarray

    file = file_in(path, FILE_NAME)
    cure = "Give the result.nc that `invertcore invert` wrote, or its folder."
    if not file.is_file():
        raise InputError(f"{file}: no such file. {cure}")
    note_input(file)
    try:
        with file.open("rb") as stream, xarray.open_datatree(stream, engine="h5netcdf") as tree:
            if tree.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{file}: has format version {tree.attrs['format_version']}, and this release "
                    f"reads up to {FORMAT_VERSION}. Upgrade invertcore."
                )
            return _File(tree).result()
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(
            f"{file}: cannot be read ({error.strerror}). Check its rights, and close any program "
            "that has it open."
        ) from error
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{file}: is damaged, or is no invertcore result. {cure}") from error
