"""One run of a study: all that it needs, and the key that says whether it was done before."""

import hashlib
import inspect
import json
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import cloudpickle
import numpy as np

from invertcore import __version__
from invertcore._errors import InvertcoreWarning
from invertcore.inversion._problem import Problem
from invertcore.inversion._result import Result
from invertcore.inversion._run import INTERRUPTED, invert, plan_run
from invertcore.plugin._hooks import Optimizer
from invertcore.plugin._registry import installed


def digest(*values: Any) -> str:
    """A short hash of plain values and arrays."""
    text = json.dumps(values, sort_keys=True, default=lambda array: np.asarray(array).tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def fingerprint(problem: Problem) -> str:
    """A hash of the data as fitted and of the resolved settings, wherever the files lie."""
    records = [
        vars(one) | {"source": None} for one in (*problem.receiver_functions, *problem.dispersion)
    ]
    settings = {k: table for k, table in problem.job.items() if k not in ("optimizer", "station")}
    # Presets and misfit terms of plugins are code, which the settings only name.
    outside = "preset" in settings["model"] or settings["misfit"]["terms"]
    return digest(records, settings, _plugin_versions() if outside else None)


@cache
def _plugin_versions() -> dict[str, str]:
    points = entry_points(group="invertcore")
    return {point.module.partition(".")[0]: point.dist.version for point in points if point.dist}


@cache
def _installed_code(search: Callable[..., Any]) -> str:
    """The version and source of a plugin, so that an edit to it is not mistaken for a done run."""
    module, source = inspect.getmodule(search), ""
    with suppress(OSError, TypeError):
        source = inspect.getsource(module) if module else ""
    package = module.__name__.partition(".")[0] if module else ""
    return digest(_plugin_versions().get(package), source)


@dataclass(frozen=True)
class Plan:
    """A run with every default resolved. An installed optimizer travels by name."""

    problem: Problem
    optimizer: str | Optimizer
    options: Mapping[str, Any]
    seed: int
    budget: int
    key: str

    @classmethod
    def of(
        cls,
        problem: Problem,
        identity: str,
        optimizer: str | Optimizer | None,
        seed: int | None,
        budget: int | None,
    ) -> "Plan":
        """Resolve a run; `identity` is the `fingerprint` of `problem`."""
        method, chosen, seed, budget = plan_run(problem, optimizer, seed, budget)
        known = installed(Optimizer).get(method.name.lower()) is method
        code = [_installed_code(method.search), None]
        if not known:
            code[1] = hashlib.sha256(cloudpickle.dumps(method.search)).hexdigest()
        options = chosen.model_dump(mode="json")
        key = digest(__version__, identity, method.name, code, options, seed, budget)
        given = chosen.model_dump(exclude_unset=True)
        return cls(problem, method.name if known else method, given, seed, budget, key)

    def run(self) -> Result:
        """Invert on one core. Warnings stay in the result, and an interrupted run is no result."""
        # Loading the kernels is no part of an optimizer's time.
        self.problem.predict(np.full(len(self.problem.parameters), 0.5))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InvertcoreWarning)
            result = invert(
                self.problem,
                self.optimizer,
                self.seed,
                self.budget,
                options=self.options,
                workers=1,
            )
        if result.stop_reason == INTERRUPTED:
            raise KeyboardInterrupt
        return result
