"""Opening result.nc. Its numbers are read, never computed again, whatever has changed since."""

import json
from os import PathLike

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._inputs import note_input
from invertcore.contract._meter import History
from invertcore.formats.text._paths import file_in
from invertcore.inversion._outline import Outline
from invertcore.inversion._problem import Problem, Stored
from invertcore.model._ground import Ground, Target
from invertcore.model._parameterisation import Parameter
from invertcore.results._moho import Moho
from invertcore.results._posterior import CHAINS, Posterior, Sampling, has_draws
from invertcore.results._result import Method, Result
from invertcore.store._migrations import completed
from invertcore.store._result_file import FILE_NAME, FORMAT_VERSION
from invertcore.store._result_parts import Parts


def _problem(file: Parts) -> Problem:
    facts, names = file.json("outline"), file.json("parameters")
    parameters = (
        Parameter(one, *rest) for one, rest in zip(names, file.json("bounds"), strict=True)
    )
    ground = Ground(tuple(facts.pop("units")), tuple(Target(**one) for one in facts.pop("targets")))
    outline = Outline(tuple(parameters), ground, **facts)
    stored = Stored(outline, file.json("description"), file.best_point, file.best)
    job, source, notes = map(file.json, ("job", "source", "notes"))
    return Problem.restored(file.records, job, source, notes, outline.free_interfaces, stored)


def _posterior(file: Parts, problem: Problem) -> Posterior:
    draws, shape = file.tree["draws"], file.extras[CHAINS].values.shape[:2]
    summary = json.loads(draws.attrs["summary"])
    resolved, candidates = summary["moho"]
    values = draws["quantities"].values.reshape(-1, *shape)
    return Posterior.from_extras(
        problem,
        file.extras,
        file.models(draws),
        file.crust(draws),
        Sampling(**summary["sampling"]),
        file.fit(),
        quantities=dict(zip(summary["statistics"], values, strict=True)),
        statistics=summary["statistics"],
        depths=summary["depths"],
        moho=Moho(resolved, list(map(tuple, candidates))),
    )


def _result(file: Parts) -> Result:
    tree, run = file.tree, file.json("run")
    terms = {name: tree[f"term_{name}"].values for name in run["terms"]}
    fields = run | {
        "warnings": tuple(run["warnings"]),
        "history": History(file.points, tree["cost"].values, terms, tree["evaluations"].values),
        "extras": file.extras,
        "best_point": file.best_point,
        "best_layers": file.best,
        "predicted": file.records.predicted,
        "stored_layers": np.asarray(file.layers(tree)),
    }
    if file.version > 1:
        optima = tree["optima"]
        fields |= {"crust": file.crust(tree, "best_"), "optima": file.models(optima)}
        fields |= {
            "optima_crust": file.crust(optima),
            "optima_predicted": optima["predicted"].values,
        }
    if file.version < FORMAT_VERSION:
        return Result(**completed(file, fields))
    problem, (words, references) = _problem(file), run["method"]
    fields |= {"problem": problem, "method": Method(words, tuple(references))}
    return Result(**fields, posterior=_posterior(file, problem) if has_draws(file.extras) else None)


def load_result(path: str | PathLike[str]) -> Result:
    """Reopen a result, whole, from its result.nc or the folder that holds it.

    It needs neither the job nor the plugins that made it, and runs no kernel.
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
            return _result(Parts(tree))
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(
            f"{file}: cannot be read ({error.strerror}). Check its rights, and close any program "
            "that has it open."
        ) from error
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{file}: is damaged, or is no invertcore result. {cure}") from error
