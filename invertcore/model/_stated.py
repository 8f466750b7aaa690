"""Properties that a box states layer by layer, fixed or between bounds: density and any other."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import VS, FloatArray
from invertcore.model._layered import LayeredModel
from invertcore.model._parameterisation import Parameter
from invertcore.model._properties import ELASTIC, LEAST_QUALITY, QUALITIES, named

#: Not a property, but a way to state Vsh. As its range, "above" shares that of the layer above.
VSH_VS = "vsh_vs"


class Stated:
    """Puts the `ranges` of each layer, by property, on top of models that follow the usual rules.

    Its `parameters` are the last axes of the cube, each linear between its bounds. The models may
    hold some `further` properties already.
    """

    def __init__(
        self, ranges: Sequence[Mapping[str, Any]], place: str, further: Sequence[str] = ()
    ) -> None:
        names = {"vsh" if name == VSH_VS else name for layer in ranges for name in layer}
        self.properties = (*ELASTIC, *sorted({*names, *further} - set(ELASTIC)))
        #: The layers that each stated value sets.
        self._spans: dict[Parameter, slice] = {}
        for name in (*self.properties, VSH_VS):
            last = None
            for layer, stated in enumerate(ranges):
                if stated.get(name) != "above":
                    last = _parameter(name, layer, stated, place) if name in stated else None
                elif last is None:
                    raise InputError(
                        f"{place}: layer {layer + 1} has no {name} above to share. Give it numbers."
                    )
                if last:
                    self._spans[last] = slice(last.layer, layer + 1)
        self.parameters = tuple(one for one in self._spans if one.lower < one.upper)
        self._axes = {one: axis - len(self.parameters) for axis, one in enumerate(self.parameters)}

    def __bool__(self) -> bool:
        return bool(self._spans)

    def _row(self, one: Parameter) -> int:
        return self.properties.index("vsh" if one.quantity == VSH_VS else one.quantity)

    def _value(self, one: Parameter, points: FloatArray) -> FloatArray:
        share = points[:, [self._axes[one]]] if one in self._axes else np.zeros((1, 1))
        return one.lower + (one.upper - one.lower) * share

    def decode(self, layers: FloatArray, points: FloatArray) -> FloatArray:
        """The `layers` (models, properties, layers) with the stated values, changed in place."""
        for one, span in self._spans.items():
            factor = layers[:, VS, span] if one.quantity == VSH_VS else 1.0
            layers[:, self._row(one), span] = factor * self._value(one, points)
        return layers

    def tangent(self, tangent: FloatArray, vs: FloatArray, points: FloatArray) -> FloatArray:
        """The same for their `tangent` (models, parameters, properties, layers), given their Vs."""
        for one, span in self._spans.items():
            row, relative = self._row(one), one.quantity == VSH_VS
            factor = self._value(one, points)[:, None] if relative else 0.0
            tangent[:, :, row, span] = factor * tangent[:, :, VS, span]
            if one in self._axes:
                slope = (one.upper - one.lower) * (vs[:, span] if relative else 1.0)
                tangent[:, self._axes[one], row, span] = slope
        return tangent

    def encode(self, models: LayeredModel, points: FloatArray) -> None:
        """Set these axes of `points` from `models`."""
        for one, axis in self._axes.items():
            value = getattr(models, self.properties[self._row(one)])[:, one.layer]
            value = value / models.vs[:, one.layer] if one.quantity == VSH_VS else value
            points[:, axis] = np.clip((value - one.lower) / (one.upper - one.lower), 0, 1)


def _parameter(name: str, layer: int, stated: Mapping[str, Any], place: str) -> Parameter:
    lower, upper = stated[name]
    one = Parameter(f"{name} {layer + 1}", lower, upper, name, layer)
    if name == VSH_VS:
        if "vsh" in stated:
            raise InputError(f"{place}: layer {layer + 1} has both vsh and vsh_vs. Keep one.")
        return one
    least, most = (known := named(name)).limits
    least = LEAST_QUALITY if name in QUALITIES and one.upper else least
    least = 0.01 if name == "vsh" else least
    if not least <= one.lower <= one.upper <= most:
        cure = f"Give {least:g} to {most:g} {known.unit}".strip()
        raise InputError(f"{place}: {one.name} is impossible. {cure}.")
    return one
