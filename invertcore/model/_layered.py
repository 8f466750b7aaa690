"""A stack of flat layers over a half-space."""

import numpy as np
from numpy.typing import ArrayLike

from invertcore._base._errors import InputError
from invertcore._base._limits import MAX_LAYERS
from invertcore._base._types import DENSITY, THICKNESS, VP, VS, FloatArray
from invertcore.model._properties import (
    ELASTIC,
    LEAST_QUALITY,
    QP_OVER_QS,
    QUALITIES,
    installed_properties,
    named,
)


class LayeredModel:
    """One layered Earth, or a batch of them. Immutable.

    Parameters
    ----------
    thickness
        In km, top layer first. The last layer is the half-space; its thickness is stored as 0.
    vp, vs
        In km/s. A top layer with ``vs = 0`` is water.
    density
        In g/cm³.
    qp, qs
        Quality factors, constant over frequency; the velocities then hold at 1 Hz. 0 or infinity
        means no attenuation. Without `qp`, it is twice `qs`.
    vsh
        In km/s, for radial anisotropy. `vs` is then Vsv, with Vph = Vpv and η = 1.
    **others
        Properties that plugins add, by name. Each is also an attribute.

    Each is shaped (layers,), or (models, layers) for a batch.
    """

    __slots__ = ("_layers", "_names")
    _layers: FloatArray
    _names: tuple[str, ...]

    def __init__(
        self,
        thickness: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike,
        density: ArrayLike,
        qp: ArrayLike | None = None,
        qs: ArrayLike | None = None,
        vsh: ArrayLike | None = None,
        **others: ArrayLike | None,
    ) -> None:
        others |= {"qp": qs if qp is None else qp, "qs": qs, "vsh": vsh}
        further = sorted(named(name).name for name, one in others.items() if one is not None)
        given = thickness, vp, vs, density, *map(others.get, further)
        try:
            rows = [np.asarray(row, dtype=np.float64) for row in given]
            layers = np.stack(np.broadcast_arrays(*rows), axis=-2)
            regular = layers.ndim <= 3 and len({row.shape[-1:] for row in rows}) == 1
        except (TypeError, ValueError, IndexError):
            regular = False
        if not regular or layers.shape[-1] == 0:
            raise InputError(
                f"model: {', '.join([*ELASTIC, *further])} must be numbers of one shape, (layers,) "
                "or (models, layers). Count the half-space too, with thickness 0."
            )
        layers[..., THICKNESS, -1] = 0.0
        self._layers, self._names = layers, (*ELASTIC, *further)
        for name in {*QUALITIES} & {*further}:
            quality = getattr(self, name)
            quality[quality == np.inf] = 0
            if name == "qp" and qp is None:
                quality *= QP_OVER_QS
        _check_physical(layers, self._names)
        layers.flags.writeable = False

    @classmethod
    def from_array(
        cls, layers: FloatArray, properties: tuple[str, ...] = ELASTIC
    ) -> "LayeredModel":
        """Models from an array (..., properties, layers), by default thickness, Vp, Vs and density.

        This is for a plugin's inner loop: nothing is copied or checked.
        """
        model = cls.__new__(cls)
        model._layers, model._names = layers.view(), properties
        model._layers.setflags(write=False)
        return model

    @property
    def array(self) -> FloatArray:
        """The reverse of `from_array`; read-only."""
        return self._layers

    def like(self, layers: FloatArray) -> "LayeredModel":
        """Internal. Other `layers` with the same properties."""
        return self.from_array(layers, self._names)

    def without_empty(self) -> "LayeredModel":
        """Internal. One model without its layers of zero thickness."""
        return self.like(self._layers[:, np.append(self.thickness[:-1] > 0, True)])

    def top_layers(self, count: int) -> "LayeredModel":
        """Internal. The first `count` layers, the last of them as the half-space."""
        layers = np.array(self._layers[..., :count])
        layers[..., THICKNESS, -1] = 0.0
        return self.like(layers)

    @property
    def properties(self) -> tuple[str, ...]:
        """The names of the properties that it holds: the four elastic ones, and then any others."""
        return self._names

    def __getattr__(self, name: str) -> FloatArray:
        """A further property, or its default."""
        if name == "_names":  # of a model that the first release pickled
            return ELASTIC  # type: ignore[return-value]
        if not name.startswith("_"):
            if name in self._names:
                return self._layers[..., self._names.index(name), :]
            if known := installed_properties().get(name):
                if isinstance(known.default, str):
                    return getattr(self, known.default)
                return np.full(self.vs.shape, known.default, dtype=np.float64)
        raise AttributeError(f"a LayeredModel has no {name!r}")

    @property
    def thickness(self) -> FloatArray:
        """In km; 0 for the half-space."""
        return self._layers[..., THICKNESS, :]

    @property
    def vp(self) -> FloatArray:
        """In km/s."""
        return self._layers[..., VP, :]

    @property
    def vs(self) -> FloatArray:
        """In km/s."""
        return self._layers[..., VS, :]

    @property
    def density(self) -> FloatArray:
        """In g/cm³."""
        return self._layers[..., DENSITY, :]

    @property
    def top(self) -> FloatArray:
        """Depth of the top of each layer, in km."""
        top = np.zeros(self.thickness.shape)
        top[..., 1:] = np.cumsum(self.thickness[..., :-1], axis=-1)
        return top

    def vs_at(self, depths: ArrayLike) -> FloatArray:
        """Vs in km/s at `depths` in km, shaped (..., depths); on an interface, that below."""
        depths = np.atleast_1d(np.asarray(depths, dtype=np.float64))
        index = (self.top[..., None, 1:] <= depths[:, None]).sum(axis=-1)
        return np.take_along_axis(self.vs, index, axis=-1)

    def __getitem__(self, index: int | slice | ArrayLike) -> "LayeredModel":
        """One model, or several, of a batch."""
        if self._layers.ndim == 2:
            raise TypeError("a single model cannot be indexed; only a batch can")
        return self.like(self._layers[index])  # type: ignore[index]

    def __repr__(self) -> str:
        if self._layers.ndim == 3:
            return f"<LayeredModel: {len(self._layers)} models of {self.vs.shape[-1]} layers>"
        rows = zip(self._names, self._layers.round(4), strict=True)
        return f"LayeredModel({', '.join(f'{name}={row.tolist()}' for name, row in rows)})"


def _check_physical(layers: FloatArray, names: tuple[str, ...]) -> None:
    thickness, vp, vs, density, *others = np.moveaxis(layers, -2, 0)
    most = {name: named(name).limits[1] for name in ELASTIC}
    count = layers.shape[-1]
    if count > MAX_LAYERS:
        raise InputError(f"model: {count} layers exceed the limit of {MAX_LAYERS}. Merge some.")
    may_be_water = (np.arange(count) == 0) & (count > 1)
    faults = [
        (~np.isfinite(layers).all(axis=-2), "holds NaN or infinity. Give finite values"),
        (thickness < 0, "has a negative thickness. Give 0 km or more"),
        (thickness > most["thickness"], "is thicker than the Earth's radius. Give km, not m"),
        (vp > most["vp"], "has an impossible Vp. Give km/s, not m/s"),
        (density > most["density"], "has an impossible density. Give g/cm³, not kg/m³"),
        ((vp <= 0) | (density <= 0) | (vs < 0), "is impossible. Give positive values"),
        ((vs == 0) & ~may_be_water, "is a fluid, as only one top layer may be. Give Vs above 0"),
        (
            vp <= np.sqrt(4 / 3) * np.abs(vs),
            "has Vp/Vs under 1.155, a negative bulk modulus. Check the order of Vp and Vs",
        ),
    ]
    for known, values in zip(map(named, names[len(ELASTIC) :]), others, strict=True):
        low, high = known.limits
        cure = f"has an impossible {known.name}. Give {low:g} to {high:g} {known.unit}".strip()
        if known.name in QUALITIES:
            cure = f"has an impossible {known.name}. Give Q, not 1/Q, from {LEAST_QUALITY:g} up"
            faults.append(((values > 0) & (values < LEAST_QUALITY), cure))
        if known.name == "vsh":
            cure = "has an impossible vsh. Give km/s, from half to twice its Vs"
            faults.append(((values < vs / 2) | (values / 2 > vs), cure))
        faults.append(((values < low) | (values > high), cure))
    for fault, message in faults:
        if fault.any():
            *model, layer = np.argwhere(fault)[0]
            held = "{:g} km, Vp {:g}, Vs {:g}, density {:g}".format(*layers[(*model, ..., layer)])
            place = f"model {model[0]}" if model else "model"
            raise InputError(f"{place}: layer {layer + 1} ({held}) {message}.")
