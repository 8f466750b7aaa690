"""From a ``[model]`` table to the models that a search may visit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import THICKNESS, FloatArray
from invertcore._base._validation import validate
from invertcore.contract._hooks import Preset
from invertcore.contract._registry import find
from invertcore.inversion._settings import ModelSettings
from invertcore.model import _mantle
from invertcore.model._free_layers import FreeLayers, Layer
from invertcore.model._layered import LayeredModel
from invertcore.model._parameterisation import Parameterisation
from invertcore.model._thin_layers import ThinLayers


class ModelSpace:
    """A parameterisation with the mantle and the Earth's shape that go with it.

    Attributes
    ----------
    settings
        The table with presets spelt out as layers, so that it means the same in every release.
    """

    def __init__(self, settings: ModelSettings, place: str) -> None:
        self.name = "start model" if settings.start else settings.preset or "own layers"
        if not (settings.start or settings.layers or settings.preset):
            self.name = "continental"
            settings = settings.model_copy(update={"preset": self.name})
        self.settings, self.parameterisation = _resolve(settings, place)
        self.earth = settings.earth
        models = self.parameterisation._corners
        base = models.top[:, -1]
        self.layer_count = models.vs.shape[-1]
        # A model that is itself this deep brings its own mantle.
        self.extended = settings.mantle == "iasp91" and base.min() <= _mantle.DEEPEST_BASE
        if self.extended and base.max() > _mantle.DEEPEST_BASE:
            raise InputError(
                f"{place}: layers down to {base.max():g} km leave no room to merge into IASP91. "
                f'End them above {_mantle.DEEPEST_BASE:g} km, or set mantle = "half-space".'
            )

    @property
    def shallowest_moho(self) -> float | None:
        """The least depth in km of the layer that ends the crust, if the box limits one."""
        limits = [layer.depth for layer in self.settings.layers or () if layer.depth]
        return (limits[-1] if limits else self.parameterisation.moho_limits or [None])[0]

    def decode(
        self, points: FloatArray, differentiate: bool = False
    ) -> tuple[LayeredModel, FloatArray | None]:
        """The parameterised layers at a batch of `points`, and if asked for their tangent."""
        models = self.parameterisation.decode(points)
        if not differentiate:
            return models, None
        tangent = self.parameterisation.tangent(points)
        if missing := len(models.properties) - tangent.shape[2]:
            tangent = np.pad(tangent, [(0, 0), (0, 0), (0, missing), (0, 0)])
        return models, tangent

    def converting(
        self, models: LayeredModel, tangent: FloatArray | None
    ) -> tuple[LayeredModel, FloatArray | None]:
        """The layers that receiver functions see, and their tangent."""
        if not (smooth := self.parameterisation.smooth_layers):
            return models, tangent
        if tangent is not None:
            tangent = tangent[..., :-smooth].copy()
            tangent[:, :, THICKNESS, -1] = 0
        return models._top_layers(models.vs.shape[-1] - smooth), tangent

    def with_mantle(
        self, models: LayeredModel, tangent: FloatArray | None = None
    ) -> tuple[LayeredModel, FloatArray | None]:
        """The layers that surface waves see, and their tangent."""
        return _mantle.extend(models, tangent) if self.extended else (models, tangent)

    def models(self, points: FloatArray) -> LayeredModel:
        """Whole models, mantle included, at one point or a batch of them."""
        models, _ = self.with_mantle(*self.decode(np.array(points, dtype=np.float64, ndmin=2)))
        return models if np.ndim(points) == 2 else models[0]

    def moho(self, points: FloatArray) -> FloatArray | None:
        """The Moho's depth in km at one point or a batch, if the parameterisation declares it."""
        return self.parameterisation.declared_moho(np.array(points, dtype=np.float64, ndmin=2))


def _resolve(settings: ModelSettings, place: str) -> tuple[ModelSettings, Parameterisation]:
    layers, law = settings.layers, settings.density
    extrapolate = bool(settings.extrapolate_density)
    built: Parameterisation | Mapping[str, Any] | None = None
    if settings.start is not None:
        built = ThinLayers(settings.start, law or "brocher", settings.vs, place, extrapolate)
    elif settings.preset is not None:
        preset = find(Preset, settings.preset, place)
        built = preset.build(validate(preset.options, settings.options, f"{place} options"))
    if isinstance(built, Parameterisation):
        for key in ("max_decrease", "moho", "crust_vp_vs", "hk"):
            if getattr(settings, key) is not None:
                raise InputError(f"{place}: {key} needs a box of free layers. Remove it.")
        return settings, built
    if built is not None:
        table = validate(ModelSettings, built, f"preset {settings.preset!r}")
        layers, law = table.layers, law or table.density
    resolved = ModelSettings(
        layers=_narrow(layers or [], settings, place),
        density=law or "brocher",
        extrapolate_density=settings.extrapolate_density,
        mantle=settings.mantle,
        earth=settings.earth,
    )
    return resolved, FreeLayers(resolved.layers or [], law or "brocher", place, extrapolate)


def _bounds_from_hk(hk: Mapping[str, Any], place: str) -> list[tuple[float, float]]:
    """Moho and Vp/Vs bounds: two standard errors, and no less than a wrong Vp would shift them."""
    try:
        crust = hk["crust"]
        moho, vp_vs = float(crust["moho_km"]), float(crust["vp_vs"])
        depth = max(2 * float(crust["moho_error_km"] or 0), 0.07 * moho)
        ratio = max(2 * float(crust["vp_vs_error"] or 0), 0.02)
        if not (0 < moho < 200 and 1.2 < vp_vs < 5 and np.isfinite(depth + ratio)):
            raise ValueError
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{place}: hk holds no crust. Give the hk.json that `invertcore hk --out` writes."
        ) from None
    return [(max(moho - depth, 0), moho + depth), (max(vp_vs - ratio, 1.2), vp_vs + ratio)]


def _narrow(layers: list[Layer], settings: ModelSettings, place: str) -> list[Layer]:
    """Apply the limits that the table sets for the model as a whole."""
    changes: list[dict[str, Any]] = [{} for _ in layers]
    if settings.max_decrease is not None:
        for layer, change in zip(layers, changes, strict=True):
            own = np.inf if layer.max_decrease is None else layer.max_decrease
            change["max_decrease"] = min(own, settings.max_decrease)
    from_hk = [None, None] if settings.hk is None else _bounds_from_hk(settings.hk, place)
    moho, vp_vs = settings.moho or from_hk[0], settings.crust_vp_vs or from_hk[1]
    if moho or vp_vs:
        limited = [index for index, layer in enumerate(layers) if layer.depth]
        if not limited:
            raise InputError(
                f"{place}: moho, crust_vp_vs and hk need to know which layer ends the crust. "
                'Use preset "continental", or give that layer a depth = [lower, upper].'
            )
        if moho:
            changes[limited[-1]]["depth"] = moho
        for layer, change in zip(layers[: limited[-1] + 1], changes, strict=False):
            if vp_vs and not layer.sediment and layer.vp_vs != "above":
                change.update(vp_vs=vp_vs, usual_vp_vs=None)
    return [layer.model_copy(update=change) for layer, change in zip(layers, changes, strict=True)]
