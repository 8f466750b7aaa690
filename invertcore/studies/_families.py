"""The truths of the synthetic suite: families of crusts, each drawn from a seeded generator.

Published figures refer to these draws, so change none; add a family instead.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from invertcore._base._types import FloatArray
from invertcore.model._layered import LayeredModel
from invertcore.model._rocks import DensityLaw, density

CONTINENTAL = {"preset": "continental"}
_LAWRENCE_WIENS = {"preset": "lawrence-wiens"}
#: No preset allows the Lerma Valley's Vp/Vs of 1.47 to 2.02.
_LERMA_BOX = {
    "layers": [
        {"thickness": [0.2, 3], "vs": [1.0, 3.0], "vp_vs": [1.4, 2.1]},
        {"thickness": [0.5, 6], "vs": [2.0, 3.5], "vp_vs": [1.4, 2.1]},
        {"thickness": [1, 12], "vs": [2.0, 3.8], "vp_vs": [1.4, 2.1]},
        {"thickness": [10, 40], "vs": [2.8, 4.0], "vp_vs": [1.4, 2.1]},
        {"thickness": [2, 20], "vs": [3.5, 4.7], "vp_vs": [1.4, 2.1]},
        {"vs": [4.1, 4.9], "vp_vs": [1.7, 1.9]},
    ]
}

#: Thickness in km, Vs in km/s, and Vp/Vs.
Row = tuple[float, float, float]


@dataclass(frozen=True)
class Truth:
    """Layers without the deep mantle, their Moho and sediment depth in km, and the search box.

    Joint data also hold the `further` observations, and `landmarks` are those of a result.
    """

    layers: LayeredModel
    moho_km: float
    sediment_km: float
    box: Mapping[str, Any]
    further: tuple[str, ...] = ()
    landmarks: Mapping[str, float] = field(default_factory=dict)


def model_of(rows: ArrayLike, law: DensityLaw = "brocher") -> LayeredModel:
    """The model of these `Row`s."""
    thickness, vs, vp_vs = np.transpose(rows)
    return LayeredModel(thickness, vs * vp_vs, vs, density(vs * vp_vs, law))


def _mantle(rng: Generator) -> list[Row]:
    vs, vp_vs = rng.uniform(4.4, 4.65), rng.uniform(1.76, 1.82)
    return [(30.0, vs, vp_vs), (50.0, vs, vp_vs), (0.0, vs, vp_vs)]


def _continental(
    rng: Generator, cover: Sequence[Row], moho: float, shares: ArrayLike, vs: Sequence[float]
) -> Truth:
    """Sedimentary `cover`, then crystalline layers that share the depth down to the `moho`."""
    sediment = float(sum(row[0] for row in cover))
    thickness = (moho - sediment) * np.divide(shares, np.sum(shares))
    vp_vs = rng.uniform(1.70, 1.82)
    crust = [(one, speed, vp_vs) for one, speed in zip(thickness, vs, strict=True)]
    return Truth(model_of([*cover, *crust, *_mantle(rng)]), moho, sediment, CONTINENTAL)


def _two_layers(rng: Generator, cover: Sequence[Row], moho: float) -> Truth:
    vs = [rng.uniform(3.3, 3.55), rng.uniform(3.7, 3.9)]
    return _continental(rng, cover, moho, rng.uniform(0.7, 1.3, 2), vs)


def _sediment(thickness: float, vs: float) -> Row:
    """A layer on the mudrock line of Castagna et al. (1985), Vp = 1.36 km/s + 1.16 Vs."""
    return thickness, vs, max(1.16 + 1.36 / vs, 1.7)


def simple(rng: Generator, instance: int) -> Truth:
    """An upper and a lower crust, 28 to 45 km in all."""
    return _two_layers(rng, [], rng.uniform(28, 45))


def basin(rng: Generator, instance: int) -> Truth:
    """Soft sediment over firm sediment, 2 to 7.5 km in all."""
    soft = _sediment(rng.uniform(0.5, 1.5), rng.uniform(0.8, 1.5))
    firm = _sediment(rng.uniform(1.5, 6), rng.uniform(2.0, 2.6))
    return _two_layers(rng, [soft, firm], rng.uniform(28, 42))


def low_velocity_zone(rng: Generator, instance: int) -> Truth:
    """A mid-crustal layer 0.3 to 0.55 km/s slower than the one above."""
    upper = rng.uniform(3.5, 3.65)
    vs = [upper, upper - rng.uniform(0.3, 0.55), rng.uniform(3.7, 3.9)]
    return _continental(rng, [], rng.uniform(32, 48), rng.uniform([1, 0.5, 1], [1.4, 1, 1.6]), vs)


def gradational_moho(rng: Generator, instance: int) -> Truth:
    """Crust passing into mantle over 6 to 14 km; the Moho is the middle of the passage."""
    moho, width, vp_vs = rng.uniform(32, 46), rng.uniform(6, 14), rng.uniform(1.70, 1.82)
    upper, lower, mantle = rng.uniform(3.3, 3.55), rng.uniform(3.7, 3.9), _mantle(rng)
    top, share = moho - width / 2, rng.uniform(0.4, 0.6)
    passage = [
        (width / 12, lower + step * (mantle[0][1] - lower), vp_vs + step * (mantle[0][2] - vp_vs))
        for step in (np.arange(12) + 0.5) / 12
    ]
    crust = [(share * top, upper, vp_vs), ((1 - share) * top, lower, vp_vs)]
    return Truth(model_of([*crust, *passage, *mantle]), moho, 0.0, CONTINENTAL)


def orogen(rng: Generator, instance: int) -> Truth:
    """A crust 55 to 72 km thick."""
    vs = rng.uniform([3.1, 3.35, 3.55, 3.75], [3.3, 3.55, 3.75, 3.95]).tolist()
    return _continental(rng, [], rng.uniform(55, 72), rng.uniform(0.7, 1.3, 4), vs)


def basalt(rng: Generator, instance: int) -> Truth:
    """0.5 to 1.8 km of flood basalt over slower sediment; both count as sediment depth."""
    lava = rng.uniform(0.5, 1.8), rng.uniform(2.9, 3.2), rng.uniform(1.8, 1.9)
    buried = _sediment(rng.uniform(1.5, 4), rng.uniform(2.0, 2.5))
    return _two_layers(rng, [lava, buried], rng.uniform(35, 45))


def _in_box(rng: Generator, thickness: FloatArray, vs: FloatArray) -> LayeredModel:
    """Nine layers that share Vp/Vs in pairs, as in Lawrence & Wiens's Table 1."""
    vp_vs = np.repeat(rng.uniform(1.70, 1.77, 5), 2)[:9]
    return model_of(np.column_stack([np.append(thickness, 0), vs, vp_vs]), "linear")


def patagonia(rng: Generator, instance: int) -> Truth:
    """Like Lawrence & Wiens's test structure, the crust under MILO, which is instance 0.

    The paper prints no layers. These have its two fast crustal layers and, from its Table 3,
    1.5 km of sediment, a Moho at 30.4 km, a crustal Vs of 3.62 and a mantle Vs of 4.65 km/s.
    """
    thickness = np.array([1.5, 5.0, 4.5, 7.0, 5.4, 7.0, 9.0, 9.0])
    vs = np.array([2.3, 3.5, 3.9, 3.6, 3.95, 3.75, 4.6, 4.7, 4.65])
    if instance:
        thickness *= rng.uniform([0.5, *[0.8] * 5, 0.7, 0.7], [2.5, *[1.2] * 5, 1.1, 1.1])
        vs += rng.uniform(-1, 1, 9) * [0.3, *[0.08] * 8]
    layers = _in_box(rng, thickness, vs)
    return Truth(layers, float(layers.top[6]), float(thickness[0]), _LAWRENCE_WIENS)


def lawrence_wiens(rng: Generator, instance: int) -> Truth:
    """Sediment, and a Moho at 20 to 62 km, in that box; odd instances have a low-velocity zone."""
    moho = rng.uniform(20, 62)
    sediment = rng.uniform(max(0.5, moho - 58), 5)
    # The box has room for six crystalline layers of up to 10 km.
    count = int(rng.integers(max(3, np.ceil((moho - sediment) / 9.7)), 7))
    mean = (moho - sediment) / count
    spread = rng.uniform(-0.5, 0.5, count)
    crust = mean + (spread - spread.mean()) * min(0.7 * mean, 9.9 - mean)
    vs = np.linspace(rng.uniform(3.15, 3.5), rng.uniform(3.8, 3.95), count)
    vs[1:-1] += rng.uniform(-0.05, 0.05, count - 2)
    if instance % 2:
        slow = rng.integers(1, max(2, count - 2))
        vs[slow] = vs[slow - 1] - rng.uniform(0.2, 0.5)
    mantle = rng.uniform(4.45, 4.65) + rng.uniform(-0.05, 0.1, 8 - count)
    layers = _in_box(
        rng,
        np.concatenate([[sediment], crust, rng.uniform(4, 9.9, 7 - count)]),
        np.concatenate([[rng.uniform(1.8, 2.6)], vs, mantle]),
    )
    return Truth(layers, moho, sediment, _LAWRENCE_WIENS)


def lerma(rng: Generator, instance: int) -> Truth:
    """The Lerma Valley (Criado-Sutti et al., Table 2), which is instance 0; others vary it.

    The Moho is taken at the step in Vs, 36 km, where `crust` finds it; Vp steps at 46 km.
    """
    thickness = np.append(np.diff([0, 1, 3.5, 8.5, 36, 46]), 0)
    vs = np.array([1.75, 2.83, 2.83, 3.30, 4.33, 4.49])
    vp_vs = np.array([2.90, 4.16, 5.71, 5.81, 6.65, 8.04]) / vs
    if instance:
        thickness *= rng.uniform(0.85, 1.15, 6)
        vs *= rng.uniform(0.96, [1.04, 1.0, 1.0, 1.04, 1.02, 1.04])
    layers = model_of(np.column_stack([thickness, vs, vp_vs]))
    return Truth(layers, float(layers.top[4]), float(layers.top[3]), _LERMA_BOX)


def smooth(rng: Generator, instance: int) -> Truth:
    """Gradients and undulations in 80 thin layers, which no parameterisation holds exactly."""
    moho, sharpness = rng.uniform(30, 46), rng.uniform(1, 2)
    upper, lower, mantle = rng.uniform(3.3, 3.5), rng.uniform(3.75, 3.9), _mantle(rng)
    edges = np.concatenate([np.arange(0, 8, 0.25), np.linspace(8, 56, 49)])
    depth = (edges[1:] + edges[:-1]) / 2
    crust = np.interp(depth, [0, moho], [upper, lower])
    crust -= rng.uniform(1.0, 1.6) * np.exp(-depth / rng.uniform(1, 2.5))
    crust += 0.07 * np.sin(2 * np.pi * (depth / rng.uniform(12, 24) + rng.random()))
    share = (1 + np.tanh((depth - moho) / sharpness)) / 2
    vs = crust + share * (mantle[0][1] - crust)
    vp_vs = 1.73 + share * (mantle[0][2] - 1.73) + 0.25 * np.exp(-depth / 2)
    layers = model_of([*zip(np.diff(edges), vs, vp_vs, strict=True), *mantle[1:]])
    return Truth(layers, moho, float(edges[np.argmax(vs >= 2.9)]), CONTINENTAL)


BLOCKY_FAMILIES: dict[str, Callable[[Generator, int], Truth]] = {
    draw.__name__.replace("_", "-"): draw
    for draw in (
        simple,
        basin,
        low_velocity_zone,
        gradational_moho,
        orogen,
        basalt,
        patagonia,
        lerma,
        smooth,
        lawrence_wiens,
    )
}
