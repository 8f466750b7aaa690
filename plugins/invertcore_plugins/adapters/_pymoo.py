"""Any of pymoo's algorithm classes that suits a box (Blank & Deb, 2020).

Classes that need binary variables, aspiration points, user interaction or a changing problem are
refused. Runs in the threads of one process take turns, since parts of pymoo use global generators.
An algorithm that draws no random numbers is not restarted.
"""

import ast
import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from invertcore.plugin import FloatArray, InputError, Objective, Optimizer, Options, hookimpl
from invertcore.plugin.adapters import Settings, blaming, check_settings, inside

_FOLDERS = "soo/nonconvex", "moo"
_UNSUITED = {
    "BGA": "searches bits, not a box",
    "PINSGA2": "asks a person to rank its models",
    "RNSGA2": "needs points of aspiration",
    "RNSGA3": "needs points of aspiration",
    "Optuna": "needs another library",
    "KGB": "is for problems that change with time",
    "DNSGA2": "is for problems that change with time",
}
_RESERVED = {"args", "kwargs", "seed", "termination", "output"}
#: So many generations without a new model mean that the algorithm has ended.
_MOST_IDLE = 50
_ONE_AT_A_TIME = threading.RLock()


@cache
def _modules() -> dict[str, str]:
    """The module of each algorithm class. Reading the files is quicker than importing them all."""
    import pymoo

    root, found = Path(pymoo.__file__).parent / "algorithms", dict[str, str]()
    parents = {"Algorithm", "GeneticAlgorithm", "LocalSearch", "LoopwiseAlgorithm"}
    classes = [
        (node, f"pymoo.algorithms.{folder.replace('/', '.')}.{path.stem}")
        for folder in _FOLDERS
        for path in sorted((root / folder).glob("*.py"))
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.ClassDef)
    ]
    for _ in range(4):  # children, grandchildren and so on
        for node, module in classes:
            if {getattr(base, "id", "") for base in node.bases} & {*parents, *found}:
                found[node.name] = module
    return found


def algorithms() -> list[str]:
    """The names of the classes that can search a box."""
    return sorted(_modules().keys() - _UNSUITED.keys(), key=str.lower)


class PymooOptions(Options):
    algorithm: str = Field("DE", description="The name of a class, such as SRES, G3PCX or NSGA3.")
    settings: Settings = Field({}, description="Arguments of that class, such as pop_size.")

    @field_validator("algorithm")
    @classmethod
    def _known(cls, given: str) -> str:
        if given == "DE":
            return given
        names = {name.lower(): name for name in _modules()}
        name = names.get(given.strip().lower().replace("-", ""))
        if name in _UNSUITED or name is None:
            near = get_close_matches(given.upper(), algorithms(), 1)
            cause = _UNSUITED[name] if name else "is no algorithm of pymoo"
            choice = near[0] if near and not name else f"one of {', '.join(algorithms())}"
            raise ValueError(f"{given!r} {cause}. Use {choice}")
        return name


@contextmanager
def _drawing_from(rng: np.random.Generator) -> Iterator[None]:
    """Lead to `rng` the draws that pymoo does not take from its own seeded generator.

    Some of its operators make an unseeded one, and its CMA-ES seeds NumPy's global one.
    """
    import pymoo.util

    def default_rng(seed: int | None = None) -> np.random.Generator:
        return rng if seed is None else np.random.default_rng(seed)

    with _ONE_AT_A_TIME:
        state, numpy = np.random.get_state(), vars(pymoo.util)["np"]  # noqa: NPY002
        np.random.seed(rng.integers(2**32))  # noqa: NPY002
        vars(pymoo.util)["np"] = SimpleNamespace(random=SimpleNamespace(default_rng=default_rng))
        try:
            yield
        finally:
            vars(pymoo.util)["np"] = numpy
            np.random.set_state(state)  # noqa: NPY002


def _arguments(cls: type) -> set[str]:
    """Those of the class and of its parents, since pymoo drops unknown ones in silence."""
    own = [one for one in cls.__mro__ if one.__module__.startswith("pymoo.algorithms")]
    return {name for one in own for name in inspect.signature(one).parameters} - _RESERVED


def _build(options: PymooOptions, aims: int) -> Any:
    from pymoo.util.ref_dirs import get_reference_directions

    cls = getattr(import_module(_modules()[options.algorithm]), options.algorithm)
    known, settings = _arguments(cls), dict[str, Any](options.settings)
    check_settings(f"pymoo: {options.algorithm}", settings, known)
    if "ref_dirs" in known:
        partitions = {2: 49, 3: 9}.get(aims, 4)
        settings["ref_dirs"] = get_reference_directions("das-dennis", aims, n_partitions=partitions)
    return deepcopy(cls(**settings))  # some default arguments keep a state from run to run


def _problem(objective: Objective, aims: tuple[str, ...]) -> Any:
    """The cube as pymoo's problem: the cost, or else the terms `aims`."""
    from pymoo.core.problem import Problem

    class Cube(Problem):
        def _evaluate(self, points: FloatArray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            if not len(points):
                out["F"] = np.empty((0, self.n_obj))
                return
            found = objective.evaluate(inside(points))
            out["F"] = np.column_stack([found.terms[name] for name in aims] or [found.cost])

    return Cube(n_var=objective.dimension, n_obj=len(aims) or 1, xl=0.0, xu=1.0)


def _run(objective: Objective, options: PymooOptions, aims: tuple[str, ...], seed: int) -> None:
    """One run, until the algorithm ends by itself."""
    from pymoo.termination.max_eval import MaximumFunctionCallTermination

    algorithm = _build(options, len(aims))
    # Some algorithms change their behaviour as the end nears, so they are told of it.
    end = MaximumFunctionCallTermination(max(objective.remaining, 1))
    algorithm.setup(_problem(objective, aims), termination=end, seed=seed)
    idle = 0
    while algorithm.has_next() and idle < _MOST_IDLE:
        before = objective.remaining
        algorithm.next()
        idle = idle + 1 if objective.remaining == before else 0
        if aims and algorithm.opt is not None:
            front = inside(algorithm.opt.get("X"))
            objective.keep("optima", front[:: -(-len(front) // 10)], ("optimum", "parameter"))


def search(objective: Objective, rng: np.random.Generator, options: PymooOptions) -> str | None:
    """Any of pymoo's algorithms, by the name of its class; restarted if it ends early."""
    aims: tuple[str, ...] = ()
    if ".moo." in _modules()[options.algorithm]:
        aims = objective.data_kinds if len(objective.data_kinds) > 1 else tuple(objective.blocks)
        if len(aims) < 2:
            raise InputError(
                f"pymoo: {options.algorithm} needs two aims, and the misfit has one term. "
                "Use an algorithm for one aim, such as GA."
            )
    with (
        _drawing_from(rng),
        warnings.catch_warnings(action="ignore"),
        blaming(f"pymoo: {options.algorithm}", options.settings),
    ):
        while before := objective.remaining:
            _run(objective, options, aims, int(rng.integers(1, 2**31)))
            if options.algorithm == "DIRECT" or objective.remaining == before:
                return "converged"
    return "budget spent"


@hookimpl
def invertcore_optimizers() -> list[Optimizer]:
    words = "an algorithm of pymoo (Blank & Deb, 2020)"
    return [Optimizer("pymoo", search, PymooOptions, in_words=words)]
