"""One run of a study: all that it needs, and the key that says whether it was done before."""

import hashlib
import json
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from invertcore import __version__
from invertcore._base._errors import InvertcoreWarning
from invertcore._base._interrupts import holding_interrupts
from invertcore.contract._hooks import MisfitTerm, Optimizer
from invertcore.contract._registry import find, installed
from invertcore.inversion._problem import Problem
from invertcore.model._properties import named
from invertcore.results._result import INTERRUPTED, Result
from invertcore.runs._run import plan_run, require_answer, run_planned
from invertcore.store._result_file import facts_of


def digest(*values: Any) -> str:
    """A short hash of plain values and arrays."""
    text = json.dumps(
        values,
        sort_keys=True,
        default=lambda one: one.tolist() if hasattr(one, "tolist") else str(one),
    )
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def fingerprint(problem: Problem) -> str:
    """A hash of the data as fitted and of the resolved settings, wherever the files lie."""
    records = [
        (
            kind.name,
            _package_code(type(kind).__module__.partition(".")[0]),
            facts_of(one) | {"source": None},
        )
        for kind, one in problem.observations.records
    ]
    settings = {k: table for k, table in problem.job.items() if k not in ("optimizer", "station")}
    # Presets and misfit terms of plugins are code, which the settings only name.
    plugins: list[Callable[..., Any]] = [
        find(MisfitTerm, name, problem.source).residuals for name in settings["misfit"]["terms"]
    ]
    if preset := problem.space.preset:
        plugins.append(preset.build)
    properties = [
        astuple(named(name)) for name in problem.space.parameterisation.corner_models.properties
    ]
    return digest(records, settings, properties, [_code_of(function) for function in plugins])


@cache
def _package_code(name: str) -> str:
    """A hash of every module of an imported package, so that an edit to any means a new run."""
    package = sys.modules.get(name)
    roots = getattr(package, "__path__", [])
    files = [file for root in roots for file in sorted(Path(root).rglob("*.py"))]
    if not roots and (file := getattr(package, "__file__", None)):
        files = [Path(file)]
    return digest(
        [hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.is_file()],
        _plugin_versions().get(name),
    )


@cache
def _plugin_versions() -> dict[str, str]:
    points = entry_points(group="invertcore")
    return {point.module.partition(".")[0]: point.dist.version for point in points if point.dist}


def _code_of(function: Callable[..., Any]) -> str:
    while isinstance(function, partial):
        function = function.func
    return _package_code((getattr(function, "__module__", None) or "").partition(".")[0])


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
        given: Mapping[str, Any] | None = None,
    ) -> "Plan":
        """Resolve a run; `identity` is the `fingerprint` of `problem`, `given` are options."""
        method, chosen, seed, budget = plan_run(problem, optimizer, seed, budget, given)
        known = installed(Optimizer).get(method.name.lower()) is method
        code = [__version__, _package_code("invertcore"), _code_of(method.search)]
        if not known:
            code.append(hashlib.sha256(cloudpickle.dumps(method.search)).hexdigest())
        options = chosen.model_dump(mode="json")
        key = digest(identity, method.name, code, options, seed, budget)
        given = chosen.model_dump(exclude_unset=True)
        return cls(problem.as_stated(), method.name if known else method, given, seed, budget, key)

    def run(self) -> Result:
        """Invert on one core. Warnings stay in the result; a run that is cut short raises."""
        require_answer(result := self._timed(judged=True)[0])
        return result

    def search(self) -> tuple[Result, float]:
        """As `run` without examining the answer, and the CPU seconds that it took."""
        return self._timed(judged=False)

    def _timed(self, judged: bool) -> tuple[Result, float]:
        # Loading the kernels is no part of an optimizer's time.
        self.problem.predict(centre := np.full(len(self.problem.parameters), 0.5))
        self.problem.predictor.crust(self.problem.models(centre), centre)
        plan = plan_run(self.problem, self.optimizer, self.seed, self.budget, self.options)
        with warnings.catch_warnings(), holding_interrupts():
            warnings.simplefilter("ignore", InvertcoreWarning)
            started = time.thread_time()
            result = run_planned(self.problem, *plan, 1, None, judged)
            seconds = time.thread_time() - started
        if result.stop_reason == INTERRUPTED:
            raise KeyboardInterrupt
        return result, seconds
