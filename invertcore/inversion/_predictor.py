"""Predicting all data of a problem, and their derivatives, as one vector."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.contract._data_kind import DataKind
from invertcore.contract._landscape import Detail
from invertcore.contract._simulation import Simulation
from invertcore.inversion._reach import THINNEST_CRUST, within_reach
from invertcore.inversion._space import ModelSpace
from invertcore.model import _landmarks
from invertcore.model._crust import Crust, crust_above
from invertcore.model._layered import LayeredModel

#: The records of each kind that a problem has, in the kinds' order.
Data: TypeAlias = Mapping[DataKind, Sequence[Any]]
_NO_POINTS = np.empty((0, 0))


@dataclass(frozen=True)
class Forward:
    """One forward pass over a batch of `points`, which the misfit and the posterior share.

    Attributes
    ----------
    models, tangent
        The parameterised layers, and for a gradient or a Jacobian their derivatives.
    predicted
        (candidates, data); NaN where a model has no solution.
    slopes
        For a Jacobian, (candidates, parameters, data) of each kind. They are large, so whoever
        needs them joins them.
    pullback
        For a gradient: maps weights (candidates, data) to the gradient of Σ weight × datum.
    """

    points: FloatArray
    models: LayeredModel
    predicted: FloatArray
    tangent: FloatArray | None = None
    slopes: Sequence[FloatArray] = ()
    pullback: Callable[[FloatArray], FloatArray] | None = None


def usual_preset(data: Data) -> str:
    """The preset for a job with these `data` that names none."""
    suggested = (kind.suggested_preset(records) for kind, records in data.items())
    return next(filter(None, suggested), "continental")


def _spans(sizes: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def _joined(parts: Sequence[FloatArray]) -> FloatArray:
    return np.ascontiguousarray(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1))


class Predictor:
    """Serial predictions of the data vector, which holds the records kind after kind.

    Attributes
    ----------
    records, spans
        Each record with its kind, and its place in the vector.
    blocks
        The place of each kind, by name.
    reach
        The depth in km below which the data say next to nothing.
    """

    def __init__(self, space: ModelSpace, data: Data) -> None:
        self._space, self.data = space, data
        self.records = [(kind, record) for kind, records in data.items() for record in records]
        self.observed = np.concatenate([getattr(one, kind.values) for kind, one in self.records])
        self.sigma = np.concatenate([record.sigma for _, record in self.records])
        self.spans = _spans([len(record.sigma) for _, record in self.records])
        sizes = [sum(len(record.sigma) for record in records) for records in data.values()]
        self.blocks = dict(zip((kind.name for kind in data), _spans(sizes), strict=True))
        depths = (kind.reach(record) for kind, record in self.records)
        self.reach = float(max((one for one in depths if one is not None), default=np.inf))

    @cached_property
    def _simulations(self) -> list[Simulation]:
        return [kind.simulation(records, self._space.earth) for kind, records in self.data.items()]

    def prices(self, size: int) -> dict[Detail, int]:
        """What a candidate of `size` parameters costs at each detail: that of the dearest kind."""
        prices = [simulation._prices(size) for simulation in self._simulations]
        return {detail: max(one[detail] for one in prices) for detail in prices[0]}

    def crust(self, models: LayeredModel, points: FloatArray | None, draws: bool = False) -> Crust:
        """The derived values of `models`, as far as the data reach; see `within_reach`."""
        found = crust_above(models, None if points is None else self._space.moho(points))
        shallowest = self._space.shallowest_moho or THINNEST_CRUST
        return within_reach(found, self.reach, np.inf if self._space.is_site else shallowest, draws)

    def landmarks(self, models: LayeredModel, moho: FloatArray) -> dict[str, FloatArray]:
        """The values beside `crust` that this problem reports, for a batch and its Moho depths."""
        found, space = {}, self._space
        if space.is_site:
            found["vs30_m_s"] = _landmarks.vs30_m_s(models)
        if (ground := _landmarks.ground_km(models)).any():
            found["water_km" if models.vs[0, 0] == 0 else "ice_km"] = ground
        if usual_preset(self.data) == "lithosphere":
            own = models.top[:, min(space.layer_count, models.vs.shape[1]) - 1]
            found["lab_km"] = _landmarks.lab_km(models, moho, np.minimum(own, self.reach))
        if "vsh" in models.properties:
            found["crust_vsh_vs"], found["mantle_vsh_vs"] = _landmarks.vsh_over_vs(models, moho)
        return found

    def at(self, points: FloatArray) -> FloatArray:
        """The data (candidates, data) at `points`."""
        return self.forward(points, "cost").predicted

    def forward(self, points: FloatArray, detail: Detail) -> Forward:
        """The data at `points`, with as much of their derivatives as `detail` needs."""
        models, tangent = self._space.decode(points, detail in ("gradient", "jacobian"))
        return self.of_models(models, tangent, detail, points)

    def of_models(
        self,
        models: LayeredModel,
        tangent: FloatArray | None,
        detail: Detail,
        points: FloatArray = _NO_POINTS,
    ) -> Forward:
        """As `forward`, for layers above the mantle, with derivatives along their `tangent`."""
        seen: dict[bool, tuple[LayeredModel, Any]] = {
            False: self._space.converting(models, tangent)
        }
        if any(simulation.sees_mantle for simulation in self._simulations):
            seen[True] = self._space.with_mantle(models, tangent)
        calls = [(one, *seen[one.sees_mantle]) for one in self._simulations]
        if tangent is None:
            return Forward(points, models, _joined([one.predict(own) for one, own, _ in calls]))
        if detail == "jacobian":
            values, slopes = zip(*(one.jacobian(m, t) for one, m, t in calls), strict=True)
            return Forward(points, models, _joined(values), tangent, slopes=slopes)
        values, adjoints = zip(*(one.linearize(m, t) for one, m, t in calls), strict=True)

        def pullback(weights: FloatArray) -> FloatArray:
            gradient = np.zeros(tangent.shape[:2])
            for adjoint, block in zip(adjoints, self.blocks.values(), strict=True):
                adjoint(weights[:, block], gradient)
            return gradient

        return Forward(points, models, _joined(values), tangent, pullback=pullback)
