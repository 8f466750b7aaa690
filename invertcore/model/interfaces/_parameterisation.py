"""`Interfaces` as points of the unit cube, within the limits that a preset and a job set."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from invertcore._base._types import FloatArray
from invertcore._base._validation import Table
from invertcore.model._layered import LayeredModel
from invertcore.model._parameterisation import Parameter, Parameterisation
from invertcore.model._rocks import density
from invertcore.model.interfaces import _prior
from invertcore.model.interfaces._layers import (
    BASE,
    DEEP,
    DEEP_DELAYS,
    FREE,
    MOHO,
    MOST_INTERFACES,
    ODDEST_ROCK,
    SLOTS,
    SURFACE,
    Interfaces,
    Rocks,
    layers_of,
)

_MOVING = np.array([MOHO, *range(FREE, SLOTS)])
_USUAL_VP_VS, _VP_VS_SPREAD = 1.76, 0.06
_ROCKS = (
    "crustal vp_vs",
    "vp_vs trend",
    "soft sediment vp_vs",
    "firm sediment vp_vs",
    "mantle vp_vs",
    "sediment density",
    "crustal density",
)
#: Depth limits closer than this, in km, leave the chains no room to move.
_NARROWEST, _DEEPEST = 0.5, 90.0
_LEAST_VP_VS = 1.5


class InterfacePrior(Table):
    """The limits of the prior over a free number of interfaces in sediment, crust and mantle."""

    moho: tuple[float, float] = Field((18, 78), description="Limits of the Moho's depth, in km.")
    crust_vp_vs: tuple[float, float] = Field((1.6, 2.0), description="Of crystalline crust.")
    max_decrease: float | None = Field(None, ge=0, description="Of Vs at an interface, in km/s.")
    density: Literal["brocher", "linear"] = Field("brocher", description="The mean density law.")

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        (top, bottom), (least, most) = self.moho, self.crust_vp_vs
        if not 3 <= top <= bottom - _NARROWEST <= _DEEPEST:
            raise ValueError(f"give moho from 3 to {_DEEPEST:g} km, {_NARROWEST} km apart or more")
        if not _LEAST_VP_VS <= least <= most <= 3:
            raise ValueError(f"give crust_vp_vs as [lower, upper], from {_LEAST_VP_VS} to 3")
        return self


def _rocks(options: InterfacePrior) -> Rocks:
    lowest, highest = options.crust_vp_vs
    span = max(highest - lowest, 1e-9)
    share = np.clip((_USUAL_VP_VS - lowest) / span, 0.3, 0.7)
    slope = min(_VP_VS_SPREAD / (span * share * (1 - share)), 1.6)
    densities = density(np.arange(0, 12, 0.01), options.density)
    return Rocks(lowest, highest - lowest, np.log(share / (1 - share)), slope, 0.01, densities)


def _in_words(options: InterfacePrior) -> str:
    lowest, _, uppermost, _ = _prior.USUAL_VS[:, 0]
    limit = options.max_decrease
    return (
        f"any number of interfaces, about {_prior.EXPECTED[-1]:.0f} in the top 105 km, most with "
        "small steps that make up gradients, a few with large ones; a gradient below; a Moho "
        "at {:g} to {:g} km, from sharp to about 18 km wide, between Vs of about ".format(
            *options.moho
        )
        + f"{lowest:g} and {uppermost:g} km/s; "
        + "crustal Vp/Vs of {:g} to {:g}".format(*options.crust_vp_vs)
        + f", near {_USUAL_VP_VS} if allowed, with a trend, and higher in sediments; density "
        f"within a few per cent of its relation to Vp"
        + ("" if limit is None else f"; Vs falls by at most {limit:g} km/s at an interface")
    )


class FreeInterfaces(Parameterisation):
    """Any number of layers and a Moho of any width, under an `InterfacePrior`.

    Each number of a model is an axis of the cube; whole numbers lie in the middle of equal parts.
    """

    only_for, smooth_layers = "rjmcmc", DEEP_DELAYS.size
    in_words = "a free number of layers"

    def __init__(self, options: InterfacePrior) -> None:
        self.options, self.rocks = options, _rocks(options)
        self.moho_limits, self.prior_in_words = options.moho, _in_words(options)
        limit = options.max_decrease
        self.least_step = -np.inf if limit is None else -limit / _prior.FASTEST
        numbers = range(1, MOST_INTERFACES + 1)
        self.parameters = (
            Parameter("interfaces", -0.5, MOST_INTERFACES + 0.5),
            Parameter("roughness", -0.5, len(_prior.ROUGHNESS) - 0.5),
            Parameter("moho width", 0, _prior.WIDEST),
            *(Parameter(name, -ODDEST_ROCK, ODDEST_ROCK) for name in _ROCKS),
            Parameter("ln vs at the surface", np.log(_prior.SLOWEST), np.log(_prior.FASTEST)),
            Parameter("moho step", 0, 4),
            *(Parameter(f"deep step {number}", -1, 1) for number in range(1, FREE - DEEP + 1)),
            *(Parameter(f"step {number}", -4, 4) for number in numbers),
            Parameter("moho delay", *_prior.MOHO_DELAYS),
            *(Parameter(f"delay {number}", 0, BASE) for number in numbers),
            *(Parameter(f"kind {number}", -0.5, _prior.KINDS - 0.5) for number in numbers),
        )
        self._lower, upper = np.array([(one.lower, one.upper) for one in self.parameters]).T
        self._span = upper - self._lower

    def points(self, interfaces: Interfaces) -> FloatArray:
        """Internal. The points of the cube that stand for `interfaces`."""
        used = np.arange(SLOTS) < interfaces.size[:, None]
        values, delays, kinds = (used * part for part in interfaces[1:4])
        scalars = interfaces.size - FREE, interfaces.roughness, interfaces.width
        numbers = np.column_stack([*scalars, values, delays[:, _MOVING], kinds[:, FREE:]])
        return ((numbers - self._lower) / self._span).clip(0, 1)

    def interfaces(self, points: FloatArray) -> Interfaces:
        """Internal. The reverse of `points`."""
        numbers = self._lower + self._span * points
        whole = (self._lower + self._span * points.clip(1e-9, 1 - 1e-9)).round().astype(np.int64)
        delays, kinds = np.zeros((len(points), SLOTS)), np.zeros((len(points), SLOTS), np.int64)
        delays[:, _MOVING] = numbers[:, 3 + SLOTS : -MOST_INTERFACES]
        delays[:, DEEP:FREE] = DEEP_DELAYS
        kinds[:, FREE:] = whole[:, -MOST_INTERFACES:]
        values, width = numbers[:, 3 : 3 + SLOTS].copy(), numbers[:, 2].copy()
        return Interfaces(whole[:, 0] + FREE, values, delays, kinds, width, whole[:, 1].copy())

    def decode(self, points: FloatArray) -> LayeredModel:
        return LayeredModel.from_array(
            layers_of(self.interfaces(points), self.rocks, slots=SLOTS)[0]
        )

    def moho_of(self, interfaces: Interfaces) -> FloatArray:
        """Internal. The top, middle and base of each Moho, in km."""
        return layers_of(interfaces, self.rocks)[1]

    def moho_width(self, points: FloatArray) -> FloatArray:
        """From the top to the base of the Moho at each of `points`, in km."""
        top, _, base = self.moho_of(self.interfaces(points)).T
        return base - top

    def declared_moho(self, points: FloatArray) -> FloatArray:
        return self.moho_of(self.interfaces(points))[:, 1].copy()

    def allowed(self, interfaces: Interfaces, moho: FloatArray) -> FloatArray:
        """Internal. 0 where `interfaces`, whose Moho lies at `moho`, keep all limits; else -inf."""
        top, bottom = self.options.moho
        inside = (top <= moho[:, 1]) & (moho[:, 1] <= bottom)
        return np.where(inside, _prior.within_limits(interfaces, self.least_step), -np.inf)

    def log_prior_at(self, points: FloatArray) -> FloatArray:
        from scipy.special import gammaln

        interfaces = self.interfaces(points)
        count = interfaces.size - FREE
        # The cube holds a set of interfaces in any order, each on three axes.
        volume = count * np.log(8 * BASE * _prior.KINDS) - gammaln(count + 1)
        return (
            _prior.log_prior(interfaces, 0)[0]
            + volume
            + self.allowed(interfaces, self.moho_of(interfaces))
        )

    def starts(self, chains: int, rungs: int, rng: np.random.Generator) -> Interfaces:
        """Internal. Plain crusts whose Mohos are spread over the limits, within each chain too."""
        count, size = chains * rungs, int(_prior.EXPECTED[-1] / 2)
        values, delays = np.zeros((2, count, SLOTS))
        values[:, SURFACE], values[:, MOHO] = np.log(3.5), 0.2
        values[:, FREE : FREE + size] = 0.003
        expected = rng.uniform(0, _prior.EXPECTED[-1], (count, size))
        delays[:, FREE : FREE + size] = np.interp(expected, _prior.EXPECTED, _prior.KNOTS)
        top, bottom = self.options.moho
        order = np.arange(count).reshape(rungs, chains).T.ravel()
        wanted = top + (min(bottom, max(top + 1, 70)) - top) * (order + 0.5) / count
        delays[:, MOHO], delays[:, DEEP:FREE] = 0.1 * wanted, DEEP_DELAYS
        kinds, width = np.zeros((count, SLOTS), np.int64), np.full(count, 0.2)
        roughness = np.full(count, len(_prior.ROUGHNESS) // 2)
        interfaces = Interfaces(
            np.full(count, FREE + size), values, delays, kinds, width, roughness
        )
        for _ in range(4):
            delays[:, MOHO] *= wanted / self.moho_of(interfaces)[:, 1]
            delays[:, MOHO] = delays[:, MOHO].clip(0.21, _prior.MOHO_DELAYS[1] - 0.01)
        return interfaces
