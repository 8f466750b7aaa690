"""Truths that need more than the continental box: other ground, Q, anisotropy, a deep lid, a site.

Published figures refer to these draws, so change none.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from invertcore.model._layered import LayeredModel
from invertcore.studies._families import CONTINENTAL, Truth, basin, model_of, simple


def _covered(truth: Truth, cover: tuple[float, float, float, float]) -> LayeredModel:
    return LayeredModel(*np.column_stack([cover, truth.layers.array]))


def lithosphere(rng: Generator, instance: int) -> Truth:
    """A lid that ends at 70 to 170 km, where Vs falls by 4 to 8 % over 2 to 24 km."""
    truth = simple(rng, instance)
    base, width = rng.uniform(70, 170), rng.uniform(2, 24)
    lid, fall, vp_vs = rng.uniform(4.5, 4.7), rng.uniform(0.04, 0.08), rng.uniform(1.74, 1.82)
    slow = lid * (1 - fall)
    mantle = model_of(
        [
            (base - width / 2 - truth.moho_km, lid, vp_vs),
            *((width / 4, lid * (1 - fall * step / 5), vp_vs + step / 100) for step in range(1, 5)),
            (240 - base - width / 2, slow, vp_vs + 0.05),
            (0, slow + rng.uniform(0.05, 0.15), 1.81),
        ]
    )
    layers = LayeredModel(*np.hstack([truth.layers.array[:, :2], mantle.array]))
    box = {"preset": "lithosphere"}
    return replace(truth, layers=layers, box=box, further=("s",), landmarks={"lab_km": base})


def sea_floor(rng: Generator, instance: int) -> Truth:
    """Oceanic crust and 0.1 to 0.8 km of ooze, under 2 to 5.5 km of water whose depth is known."""
    water, ooze, soft = round(rng.uniform(2, 5.5), 2), rng.uniform(0.1, 0.8), rng.uniform(0.25, 0.7)
    rows = [
        (ooze, soft, (1.5 + 0.8 * soft) / soft),
        (rng.uniform(1.2, 2.2), rng.uniform(2.5, 3.1), rng.uniform(1.8, 1.95)),
        (rng.uniform(4, 6), rng.uniform(3.7, 3.95), rng.uniform(1.78, 1.86)),
        (50, rng.uniform(4.5, 4.65), 1.77),
        (0, rng.uniform(4.2, 4.4), 1.82),
    ]
    box = {"preset": "sea-floor", "options": {"water_depth": water}}
    truth = Truth(model_of(rows), water + sum(row[0] for row in rows[:3]), ooze, box)
    return replace(truth, layers=_covered(truth, (water, 1.5, 0, 1.03)))


def ice(rng: Generator, instance: int) -> Truth:
    """A simple crust under 1 to 4 km of ice, whose thickness is not known."""
    truth, thickness = simple(rng, instance), rng.uniform(1, 4)
    layers = _covered(truth, (thickness, rng.uniform(3.8, 3.9), rng.uniform(1.9, 1.96), 0.917))
    landmarks = {"ice_km": thickness}
    return Truth(layers, truth.moho_km + thickness, 0.0, {"preset": "ice"}, (), landmarks)


def attenuating(rng: Generator, instance: int) -> Truth:
    """A basin whose Qs is 30 to 80 times its Vs in km/s, layer by layer."""
    truth = basin(rng, instance)
    qs = truth.layers.vs * rng.uniform(30, 80, truth.layers.vs.size)
    thickness, vp, vs, density = truth.layers.array
    layers = LayeredModel(thickness, vp, vs, density, qp=qs * rng.uniform(1.5, 2.5), qs=qs)
    return replace(truth, layers=layers, box=CONTINENTAL | {"attenuation": "vs"})


def anisotropic(rng: Generator, instance: int) -> Truth:
    """A simple crust whose Vsh is 3 to 7 % above its Vsv, and 2 to 6 % in the mantle."""
    truth = simple(rng, instance)
    above, below = rng.uniform(1.03, 1.07), rng.uniform(1.02, 1.06)
    ratio = np.where(truth.layers.top < truth.moho_km - 1e-6, above, below)
    thickness, vp, vs, density = truth.layers.array
    return replace(
        truth,
        layers=LayeredModel(thickness, vp, vs, density, vsh=ratio * vs),
        box={**CONTINENTAL, "vsh_vs": [0.9, 1.15]},
        landmarks={"crust_vsh_vs": above, "mantle_vsh_vs": below},
    )


def site(rng: Generator, instance: int) -> Truth:
    """Soil in 1 m layers: by turns a gradient, blocks, soil on rock, and soil under a stiff top.

    The water table lies at 1 to 15 m, or in a third of the sites below everything.
    """
    depth = np.arange(81) + 0.5
    vs = rng.uniform(90, 260) * (1 + depth / rng.uniform(1, 4)) ** rng.uniform(0.12, 0.3)
    if instance % 4 == 1:
        bases = np.sort(rng.uniform([2, 6, 15, 30], [6, 15, 30, 70]))
        vs = (vs[0] * np.cumprod([1, *rng.uniform(1.1, 1.7, 4)]))[np.searchsorted(bases, depth)]
    elif instance % 4 == 2:
        vs[depth > rng.uniform(10, 50)] = max(rng.uniform(700, 1400), 1.2 * vs[-1])
    elif instance % 4 == 3:
        vs[depth < rng.uniform(1.5, 4)] = rng.uniform(1.1, 1.25) * vs[4]
    vs /= 1000
    wet = depth > (rng.uniform(1, 15) if rng.random() < 2 / 3 else np.inf)
    dry = rng.uniform(1.65, 2.2) * vs
    vp = np.where(wet, np.maximum(dry, rng.uniform(1.45, 1.6) + 0.6 * vs), dry)
    density = rng.uniform(1.65, 1.85) + 0.15 * wet + 0.4 * vs
    layers = LayeredModel(np.full(depth.size, 0.001), vp, vs, density)
    landmarks = {"vs30_m_s": 1000 / np.mean(1 / vs[:30])}
    return Truth(layers, np.nan, np.nan, {"preset": "near-surface"}, (), landmarks)


SPECIAL_FAMILIES = {
    draw.__name__.replace("_", "-"): draw
    for draw in (lithosphere, sea_floor, ice, attenuating, anisotropic, site)
}
