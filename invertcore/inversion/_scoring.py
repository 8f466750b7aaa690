"""The data and the cost of any layered model, such as a published one, in a problem's terms."""

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.inversion._misfit import PRIOR, ROUGHNESS, Misfit
from invertcore.model import _mantle
from invertcore.model._layered import LayeredModel
from invertcore.model._parameterisation import second_differences

#: A model file keeps a mantle to this many km, km/s and g/cm³.
_ROUNDING = 2e-3


def _above_mantle(model: LayeredModel) -> LayeredModel:
    """A batch of one model, without the mantle that an inversion put below it."""
    count = model.vs.shape[-1] - _mantle.ADDED_LAYERS
    if count < 1 or (upper := model.top_layers(count)).top.max() > _mantle.DEEPEST_BASE:
        return model
    again = _mantle.extend(upper)[0].array[:, :4]
    return upper if np.allclose(again, model.array[:, :4], rtol=0, atol=_ROUNDING) else model


def _point_of(misfit: Misfit, model: LayeredModel) -> FloatArray | None:
    """The point of the cube that gives this very model, if the box holds it."""
    space = misfit.space
    if model.vs.shape[-1] != space.layer_count + space.extended * _mantle.ADDED_LAYERS:
        return None
    if (point := space.parameterisation.encode(model.top_layers(space.layer_count))) is None:
        return None
    again = space.models(point := point.clip(0, 1))
    same = again.properties == model.properties and np.allclose(again.array, model.array, 1e-7)
    return point if same else None


def predicted(misfit: Misfit, model: LayeredModel) -> FloatArray:
    """The data vector of a batch of one model; NaN where it has no solution."""
    if (point := _point_of(misfit, model)) is not None:
        return misfit.predictor.at(point)[0]
    layers = {
        seen: misfit.space.completed(own, None)[0]
        for seen, own in ((True, model), (False, _above_mantle(model)))
    }
    return np.hstack(
        [one.predict(layers[one.sees_mantle]) for one in misfit.predictor.simulations]
    )[0]


def cost(misfit: Misfit, model: LayeredModel) -> float:
    """The cost of a batch of one model; infinite if it lacks a datum."""
    if (point := _point_of(misfit, model)) is not None:
        found = misfit.evaluate(point, "cost")
        return float(found.cost[0]) if found.solved[0] else np.inf
    data = misfit.predictor.observations
    misses = (predicted(misfit, model) - data.observed) * misfit.scale
    upper = _above_mantle(model)
    solid = (upper.vs > 0) & np.append(upper.thickness[0, :-1] > 0, True)
    bends = second_differences(upper, None, 0, solid)[0]
    sums = {name: np.sum(misses[block] ** 2) for name, block in data.blocks.items()}
    sums[ROUGHNESS] = np.sum(bends**2 if misfit.additive else np.abs(bends))
    sums |= {name: np.sum(term(model) ** 2) for name, term in misfit.terms.items()}
    # The prior term speaks of the box's own layers, which this model does not have.
    total = misfit.combine(
        {name: np.array([sums[name]]) for name in misfit.blocks if name != PRIOR}
    )
    return float(np.nan_to_num(total[0][0], nan=np.inf, posinf=np.inf))
