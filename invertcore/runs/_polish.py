"""Ending any global search with damped least squares, from each of its niches."""

from collections.abc import Container, Iterator
from functools import cache
from itertools import islice
from typing import Annotated, Any

import numpy as np
from pydantic import Field, StrictBool, create_model

from invertcore._base._types import FloatArray
from invertcore.contract._descents import Descents
from invertcore.contract._hooks import Optimizer, Options
from invertcore.contract._landscape import PENALTY
from invertcore.contract._meter import History
from invertcore.contract._objective import Objective

POLISH = "polish"
_USUAL_SHARE = 0.25
#: Further starts are taken so many at once, and this far apart as a mean share of each range.
_AT_ONCE, _APART = 4, 0.15
#: They are sought among so many of the best models.
_CANDIDATES = 20_000
#: A descent has ended after so many cycles that each gain less than this share of its cost.
_PATIENCE, _LEAST_GAIN = 3, 1e-4

_Share = Annotated[
    StrictBool | Annotated[float, Field(ge=0, le=0.9)],
    Field(
        description="Share of the budget that is kept for damped least squares from each niche; "
        f"true is {_USUAL_SHARE}."
    ),
]


class _Polishing:
    """Marks options to which `polish` was added."""


@cache
def _with_polish(options: type[Options]) -> type[Options]:
    bases: Any = options, _Polishing
    return create_model(options.__name__, __base__=bases, polish=(_Share, False))


def options_of(method: Optimizer) -> type[Options]:
    """The method's own options, and `polish` if it is global and has no option of that name."""
    if method.kind != "global" or POLISH in method.options.model_fields:
        return method.options
    return _with_polish(method.options)


def options_for(method: Optimizer, given: Container[str]) -> type[Options]:
    """What validates the `given` options. A run that does not name `polish` does not record it."""
    return options_of(method) if POLISH in given else method.options


def without_polish(method: Optimizer, options: Options) -> tuple[Options, float]:
    """The method's own options, and the share of the budget that the polish takes."""
    if not isinstance(options, _Polishing):
        return options, 0.0
    values = dict(options)
    share = values.pop(POLISH)
    own = method.options.model_construct(options.model_fields_set - {POLISH}, **values)
    return own, _USUAL_SHARE if share is True else float(share)


def _kept_optima(objective: Objective) -> FloatArray:
    """The niches that the search named, if any, and its best model."""
    best, kept = objective.search.meter.best_point, objective.search.extras.get("optima")
    assert best is not None
    if kept is None or kept.values.shape[1:] != best.shape or not kept.values.size:
        return best[None].copy()
    optima = kept.values.astype(np.float64).clip(0, 1)
    return optima if np.abs(optima - best).max(axis=1).min() < 1e-6 else np.vstack([best, optima])


def _far_apart(history: History, taken: FloatArray) -> Iterator[FloatArray]:
    """The best models of `history` that lie apart from those `taken` and from each other."""
    order = np.argsort(history.cost, kind="stable")[:_CANDIDATES]
    left = history.points[order[history.cost[order] < PENALTY]].astype(np.float64)
    for point in taken:
        left = left[np.abs(left - point).mean(axis=1) > _APART]
    while len(left):
        yield left[0]
        left = left[np.abs(left - left[0]).mean(axis=1) > _APART]


def _descend(objective: Objective, points: FloatArray) -> None:
    """Move `points` downhill until each has converged, or the budget ends."""
    descents = Descents(objective, points)
    rows, idle = np.arange(len(points)), np.zeros(len(points), dtype=int)
    while rows.size:
        try:
            descents.cycle()
        finally:
            points[rows] = descents.points
        idle = np.where(descents.gain < _LEAST_GAIN, idle + 1, 0)
        going = idle < _PATIENCE
        descents.narrow(going)
        rows, idle = rows[going], idle[going]


def polish(objective: Objective) -> None:
    """Descend from each niche, and with what is left from further good models of the search.

    The result's "optima" are the polished niches, after the best model if that is none of them.
    """
    meter = objective.search.meter
    if meter.best_point is None:
        return
    objective.search.chosen = None  # the answer is now the model of lowest cost
    optima = _kept_optima(objective)
    others = _far_apart(meter.history(), optima.copy())
    if "optima" not in objective.search.extras:
        optima = np.vstack([optima, *islice(others, _AT_ONCE - 1)])
    try:
        _descend(objective, optima)
        while starts := list(islice(others, _AT_ONCE)):
            _descend(objective, np.array(starts))
    finally:
        objective.keep("optima", optima, ("optimum", "parameter"))
        objective.keep("optima", _kept_optima(objective), ("optimum", "parameter"))
