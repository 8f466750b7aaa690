"""Truths of about 110 thin layers, which neither a box nor a sampler's prior describes.

They have gradients, a Moho of some width, random heterogeneity, and relations between Vs, Vp and
density that the inversion does not know. Published figures refer to these draws, so change none.
"""

import numpy as np
from numpy.random import Generator

from invertcore._base._types import FloatArray
from invertcore.model._crust import crust
from invertcore.model._layered import LayeredModel
from invertcore.studies._families import CONTINENTAL, Truth

_EDGES = np.concatenate([np.arange(0, 2, 0.2), np.arange(2, 8, 0.5), np.arange(8, 80), [80.0]])
_DEEP_EDGES = np.arange(85, 161, 5.0)


def _heterogeneity(rng: Generator, depth: FloatArray, size: float) -> FloatArray:
    """A random field of this standard deviation, correlated over 2 to 8 km."""
    correlation = np.exp(-np.abs(depth[:, None] - depth) / rng.uniform(2, 8))
    return size * np.linalg.cholesky(correlation) @ rng.standard_normal(depth.size)


def _earth(
    rng: Generator,
    moho: float,
    width: float,
    crust_vs: tuple[list[float], list[float]],
    mantle_vs: tuple[float, float],
    basin: float,
    roughness: float,
) -> Truth:
    """Crust that passes into mantle over `width` km about the `moho`, under `basin` km of sediment.

    `crust_vs` has shares of the Moho's depth and Vs there; `mantle_vs` is at the Moho and 160 km.
    """
    edges = np.unique(np.concatenate([_EDGES, _DEEP_EDGES, [moho, basin]]))
    thickness = np.append(np.diff(edges), 0)
    depth = edges + thickness / 2
    in_mantle = np.clip((depth - moho) / width + 0.5, 0, 1)

    def joined(above: FloatArray, below: FloatArray | float) -> FloatArray:
        return above + in_mantle * (below - above)

    cracks = rng.uniform(0.1, 0.6) * np.exp(-depth / rng.uniform(0.5, 2))
    vs = joined(
        np.interp(depth / moho, *crust_vs) - cracks, np.interp(depth, [moho, 160], mantle_vs)
    )
    vs *= 1 + _heterogeneity(rng, depth, roughness) * (1 - in_mantle / 2)
    upper = rng.uniform(1.67, 1.80)
    ratio = np.interp(depth, [0, moho], [upper, upper + rng.uniform(-0.02, 0.10)])
    vp = vs * (joined(ratio, rng.uniform(1.74, 1.84)) + _heterogeneity(rng, depth, 0.015))
    if (loose := depth < basin).any():
        top, growth = rng.uniform(0.6, 1.6), rng.uniform(0.5, 0.9)
        compacted = np.minimum(top + growth * np.sqrt(depth), 3.1)
        vs[loose] = (compacted * (1 + _heterogeneity(rng, depth, 0.04)))[loose]
        wet = rng.uniform(0.9, 1.6) + rng.uniform(1.1, 1.35) * vs
        vp[loose] = np.maximum(wet, 1.68 * vs)[loose]
    density = joined(rng.uniform(1.68, 1.84) * vp**0.25, rng.uniform(3.25, 3.4))
    density *= 1 + _heterogeneity(rng, depth, 0.01)
    layers = LayeredModel(thickness, vp, vs, density)
    return Truth(layers, moho, float(crust(layers).sediment_km), CONTINENTAL)


def shield(rng: Generator, instance: int) -> Truth:
    """Old crust of 36 to 50 km over a fast mantle; the Moho is up to 12 km wide."""
    vs = [0, 0.5, 1], rng.uniform([3.4, 3.6, 3.8], [3.65, 3.8, 4.05]).tolist()
    mantle = rng.uniform(4.5, 4.75), rng.uniform(4.5, 4.7)
    return _earth(rng, rng.uniform(36, 50), rng.uniform(0.1, 12), vs, mantle, 0, 0.012)


def rift(rng: Generator, instance: int) -> Truth:
    """Thin crust of 22 to 34 km over a slow mantle, with up to 2.5 km of sediment."""
    vs = [0, 0.5, 1], rng.uniform([3.1, 3.4, 3.55], [3.4, 3.65, 3.9]).tolist()
    mantle = rng.uniform(4.2, 4.45), rng.uniform(4.1, 4.35)
    moho, width = rng.uniform(22, 34), rng.uniform(0.1, 4)
    return _earth(rng, moho, width, vs, mantle, rng.uniform(0.2, 2.5), 0.018)


def foreland(rng: Generator, instance: int) -> Truth:
    """A basin of 2 to 8 km that compacts with depth, on a crust of 34 to 48 km."""
    vs = [0, 0.5, 1], rng.uniform([3.2, 3.5, 3.7], [3.5, 3.75, 4.0]).tolist()
    mantle = rng.uniform(4.4, 4.65), rng.uniform(4.35, 4.6)
    moho, width = rng.uniform(34, 48), rng.uniform(0.1, 8)
    return _earth(rng, moho, width, vs, mantle, rng.uniform(2, 8), 0.015)


def underplated(rng: Generator, instance: int) -> Truth:
    """A step to 6 to 14 km of fast lower crust; the Moho is the second step, at 32 to 48 km."""
    moho = rng.uniform(32, 48)
    step, fast = 1 - rng.uniform(6, 14) / moho, rng.uniform(3.95, 4.15)
    vs = [0, step, step + 0.03, 1], [rng.uniform(3.35, 3.55), rng.uniform(3.6, 3.8), fast, fast]
    mantle = rng.uniform(4.45, 4.7), rng.uniform(4.4, 4.6)
    return _earth(rng, moho, rng.uniform(0.1, 4), vs, mantle, rng.uniform(0, 0.6), 0.012)


def plateau(rng: Generator, instance: int) -> Truth:
    """Crust of 50 to 68 km, slow in its middle and strongly heterogeneous."""
    speeds = rng.uniform([3.1, 3.4, 3.15, 3.55, 3.75], [3.35, 3.55, 3.45, 3.75, 4.0]).tolist()
    vs = [0, 0.2, rng.uniform(0.35, 0.5), 0.7, 1], speeds
    mantle = rng.uniform(4.35, 4.65), rng.uniform(4.3, 4.6)
    moho, width = rng.uniform(50, 68), rng.uniform(0.1, 10)
    return _earth(rng, moho, width, vs, mantle, rng.uniform(0, 1), 0.025)


NATURAL_FAMILIES = {draw.__name__: draw for draw in (shield, rift, foreland, underplated, plateau)}
