"""Fixed layers of a starting model whose Vs is free, as in joint96."""

from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import DENSITY, VP, VS, BoolArray, FloatArray
from invertcore.model._crust import crust
from invertcore.model._layered import LayeredModel
from invertcore.model._parameterisation import Parameter, Parameterisation
from invertcore.model._rocks import SOIL_VP, DensityLaw, density, density_slope, first_rock
from invertcore.model._stated import VSH_VS, Stated
from invertcore.model._view import View


def follows_law(model: LayeredModel, extrapolate: bool) -> BoolArray:
    """Whether the density of each layer of a start `model` is replaced by that of a law."""
    cover = np.arange(model.vs.size) < first_rock(model.vp, model.vs, model.density)
    return (model.vs > 0) & (extrapolate | ~(cover | (model.vp < SOIL_VP)))


class ThinLayers(Parameterisation):
    """One parameter a solid layer: its Vs, linear between `bounds`. Vp/Vs and thickness are kept.

    Without `bounds`, Vs may fall to a quarter of the slowest layer's and rise to a quarter above
    the fastest's, so that the bounds do not steer a linearised inversion. Ice and soil, for which
    no `law` holds, keep their densities unless told to `extrapolate`. Vsh/Vs is kept too; or
    within `vsh_vs` it is one more parameter for the crust, and one for the mantle.
    """

    def __init__(
        self,
        model: LayeredModel,
        law: DensityLaw,
        bounds: tuple[float, float] | None,
        place: str,
        extrapolate: bool = False,
        vsh_vs: tuple[float, float] | None = None,
    ) -> None:
        self._stated = Stated(_anisotropy(model, vsh_vs), place, model.properties)
        self._layers = View(*self._stated.properties).rows(model)[0]
        self._solid = np.flatnonzero(model.vs > 0)
        vs = model.vs[self._solid]
        self._vp_vs = model.vp[self._solid] / vs
        self._law = law, extrapolate
        self._by_law = follows_law(model, extrapolate)[self._solid]
        self._lower, upper = bounds or (0.25 * float(vs.min()), 1.25 * float(vs.max()))
        self._span = upper - self._lower
        if vs.min() < self._lower or vs.max() > upper or self._span <= 0:
            raise InputError(
                f"{place}: the starting model's Vs, {vs.min():g} to {vs.max():g} km/s, does not "
                f"lie within vs = [{self._lower:g}, {upper:g}]. Widen the bounds."
            )
        self.parameters = (
            *(
                Parameter(f"vs {layer + 1}", self._lower, upper, "vs", int(layer))
                for layer in self._solid
            ),
            *self._stated.parameters,
        )
        self.start = self.encode(model.like(model.array[None]))[0]

    def _vs(self, points: FloatArray) -> FloatArray:
        return self._lower + self._span * points[:, : self._solid.size]

    def decode(self, points: FloatArray) -> LayeredModel:
        vs = self._vs(points)
        layers = np.repeat(self._layers[None], len(points), axis=0)
        layers[:, VS, self._solid] = vs
        layers[:, VP, self._solid] = vs * self._vp_vs
        layers[:, DENSITY, self._solid] = np.where(
            self._by_law, density(vs * self._vp_vs, *self._law), self._layers[DENSITY, self._solid]
        )
        return LayeredModel.from_array(self._stated.decode(layers, points), self._stated.properties)

    def tangent(self, points: FloatArray) -> FloatArray:
        vp = self._vs(points) * self._vp_vs
        own = np.arange(self._solid.size)
        tangent = np.zeros((*points.shape, *self._layers.shape))
        tangent[:, own, VS, self._solid] = self._span
        tangent[:, own, VP, self._solid] = self._span * self._vp_vs
        tangent[:, own, DENSITY, self._solid] = (
            self._span * self._vp_vs * density_slope(vp, *self._law) * self._by_law
        )
        if self._stated:
            self._stated.tangent(tangent, self.decode(points).vs, points)
        return tangent

    def encode(self, models: LayeredModel) -> FloatArray:
        points = np.zeros((len(models.vs), len(self.parameters)))
        points[:, : self._solid.size] = (models.vs[:, self._solid] - self._lower) / self._span
        self._stated.encode(models, points)
        return points.clip(0, 1)


def _anisotropy(model: LayeredModel, bounds: tuple[float, float] | None) -> list[dict[str, Any]]:
    """The Vsh/Vs of each layer, as `Stated` takes it."""
    ranges: list[dict[str, Any]] = [{} for _ in model.vs]
    ground = int(first_rock(model.vp, model.vs, model.density))
    firsts = (ground, np.searchsorted(model.top, crust(model).moho_km) if bounds else 0)
    for layer in np.flatnonzero(model.vs > 0).tolist():
        if bounds and layer >= ground:
            ranges[layer][VSH_VS] = bounds if layer in firsts else "above"
        elif "vsh" in model.properties:
            ranges[layer][VSH_VS] = (model.vsh[layer] / model.vs[layer],) * 2
    return ranges
