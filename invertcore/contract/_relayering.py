"""New starting points made from known optima.

A descent can move an interface a little, but cannot carry a spare one to where it is needed. These
moves do: they work on the layers, and the parameterisation maps them back into the cube.
"""

from bisect import bisect_left
from itertools import accumulate, pairwise
from math import exp, log, sqrt

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.model._layered import LayeredModel
from invertcore.model._parameterisation import Parameterisation

#: Top depth, Vs and Vp/Vs of each layer. Lists this short are faster than arrays.
Profile = list[list[float]]
#: The share of proposals that recombine two optima, and the proposals made for each one used.
_SPLICED, _TRIES = 0.25, 3


def _profiles(models: LayeredModel) -> list[Profile]:
    ratio = models.vp / np.maximum(models.vs, 1e-3)
    return np.stack([models.top, np.maximum(models.vs, 1e-3), ratio], axis=2).tolist()


def _thicknesses(profile: Profile, stretch: float) -> list[float]:
    """With the half-space taken to reach `stretch` times the depth of its top."""
    depths = [layer[0] for layer in profile] + [stretch * profile[-1][0]]
    return [base - top + 1e-6 for top, base in pairwise(depths)]


def _merge(profile: Profile, rng: np.random.Generator) -> Profile:
    """Remove an interface, most likely one whose loss changes the profile little."""
    shares = [above / (above + below) for above, below in pairwise(_thicknesses(profile, 2))]
    losses = [
        log(lower[1] / upper[1]) ** 2 * (1 - share) * (lower[0] - upper[0]) / sqrt(1 + lower[0])
        for (upper, lower), share in zip(pairwise(profile), shares, strict=True)
    ]
    at = int((np.log(np.add(losses, 1e-8)) + rng.normal(0, 2, len(losses))).argmin())
    (top, *upper), (_, *lower) = profile[at : at + 2]
    means = [shares[at] * a + (1 - shares[at]) * b for a, b in zip(upper, lower, strict=True)]
    return [*profile[:at], [top, *means], *profile[at + 2 :]]


def _split(profile: Profile, rng: np.random.Generator) -> Profile:
    """Add a weak interface, most likely in a thick and shallow layer."""
    thickness = _thicknesses(profile, 1.2)
    chances = list(
        accumulate(
            sqrt(h / (1 + layer[0] / 30)) for h, layer in zip(thickness, profile, strict=True)
        )
    )
    at = bisect_left(chances, rng.random() * chances[-1])
    share, step = rng.uniform(0.1, 0.9), rng.normal(0, 0.05)
    top, vs, ratio = profile[at]
    upper = [top, vs * exp(step * (share - 1)), ratio]
    lower = [top + share * (thickness[at] - 1e-6), vs * exp(step * share), ratio]
    return [*profile[:at], upper, lower, *profile[at + 1 :]]


def _splice(upper: Profile, lower: Profile, rng: np.random.Generator) -> Profile:
    """One profile above an interface of its own, and another below it."""
    cut = int(rng.integers(1, len(upper)))
    depth = upper[cut][0]
    first = sum(layer[0] <= depth for layer in lower) - 1
    return [*upper[:cut], [depth, *lower[first][1:]], *lower[first + 1 :]]


def _propose(profile: Profile, mate: Profile, rng: np.random.Generator) -> Profile:
    count = len(profile)
    if rng.random() < _SPLICED:
        profile = _splice(profile, mate, rng)
    for _ in range(min(rng.geometric(0.6), len(profile) - 1)):
        profile = _merge(profile, rng)
    while len(profile) != count:
        profile = (_split if len(profile) < count else _merge)(profile, rng)
    return profile


def _models(profiles: list[Profile]) -> LayeredModel:
    top, vs, ratio = np.moveaxis(np.array(profiles), 2, 0)
    thickness = np.diff(top, append=top[:, -1:]).clip(0, 6000)
    vs = vs.clip(max=10)
    return LayeredModel(thickness, (vs * ratio.clip(1.16)).clip(max=29), vs, np.ones_like(vs))


def relayer(
    parameterisation: Parameterisation,
    parents: FloatArray,
    mates: FloatArray,
    rng: np.random.Generator,
) -> FloatArray | None:
    """A point for each of `parents`, with layers merged, split, moved or taken from its mate.

    The bounds of a box may not hold a rearranged profile, so of several tries the one that they
    distort least is taken. None if the parameterisation cannot encode.
    """
    models = parameterisation.decode(parents)
    pairs = zip(_profiles(models), _profiles(parameterisation.decode(mates)), strict=True)
    wanted = _models([_propose(own, mate, rng) for own, mate in pairs for _ in range(_TRIES)])
    points = parameterisation.encode(wanted)
    if points is None:
        return None
    depths = np.linspace(0, 1, 64) ** 1.5 * wanted.top[:, -1].max()
    distortion = np.abs(parameterisation.decode(points).vs_at(depths) - wanted.vs_at(depths))
    least = np.maximum(distortion.mean(axis=1), 0.01).reshape(-1, _TRIES).argmin(axis=1)
    chosen = points.reshape(len(parents), _TRIES, -1)[np.arange(len(parents)), least]
    # A profile holds no free density or further property, so these stay the parent's.
    stated = *models.properties[3:], "vsh_vs"
    return np.where(
        [one.quantity in stated for one in parameterisation.parameters], parents, chosen
    )
