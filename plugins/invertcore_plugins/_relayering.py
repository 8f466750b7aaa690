"""New starting points made from known optima.

A descent can move an interface a little, but cannot carry a spare one to where it is needed. These
moves do: they work on the layers, and the parameterisation maps them back into the cube.
"""

import numpy as np
from numpy.typing import NDArray

from invertcore.plugin import LayeredModel, Parameterisation

Array = NDArray[np.float64]
#: A profile has rows of top depth, Vs and Vp/Vs, and a column a layer.
_TOP, _VS, _VP_VS = range(3)
#: The share of proposals that recombine two optima, and the proposals made for each one used.
_SPLICED, _TRIES = 0.25, 3


def _profiles(models: LayeredModel) -> Array:
    return np.stack([models.top, models.vs, models.vp / np.maximum(models.vs, 1e-3)], axis=1)


def _merge(profile: Array, rng: np.random.Generator) -> Array:
    """Remove an interface, most likely one whose loss changes the profile little."""
    top, vs = profile[_TOP], profile[_VS]
    thickness = np.diff(top, append=2 * top[-1] + 1) + 1e-6
    upper_share = thickness[:-1] / (thickness[:-1] + thickness[1:])
    loss = np.diff(np.log(vs)) ** 2 * upper_share * thickness[1:] / np.sqrt(1 + top[1:])
    upper = int(np.argmin(np.log(loss + 1e-8) + 2 * rng.normal(size=loss.size)))
    merged = np.delete(profile, upper + 1, axis=1)
    merged[1:, upper] += (1 - upper_share[upper]) * np.diff(profile[1:, upper : upper + 2])[:, 0]
    return merged


def _split(profile: Array, rng: np.random.Generator) -> Array:
    """Add a weak interface, most likely in a thick and shallow layer."""
    top = profile[_TOP]
    thickness = np.diff(top, append=1.2 * top[-1] + 1e-3)
    chance = np.sqrt(thickness / (1 + top / 30))
    layer = rng.choice(top.size, p=chance / chance.sum())
    share = rng.uniform(0.1, 0.9)
    split = np.insert(profile, layer, profile[:, layer], axis=1)
    split[_TOP, layer + 1] += share * thickness[layer]
    split[_VS, layer : layer + 2] *= np.exp(rng.normal(0, 0.05) * np.array([share - 1, share]))
    return split


def _splice(upper: Array, lower: Array, rng: np.random.Generator) -> Array:
    """One profile above an interface of its own, and another below it."""
    cut = rng.integers(1, upper.shape[1])
    below = lower[:, np.searchsorted(lower[_TOP], upper[_TOP, cut], "right") - 1 :].copy()
    below[_TOP, 0] = upper[_TOP, cut]
    return np.hstack([upper[:, :cut], below])


def _propose(profile: Array, mate: Array, rng: np.random.Generator) -> Array:
    count = profile.shape[1]
    if rng.random() < _SPLICED:
        profile = _splice(profile, mate, rng)
    for _ in range(rng.geometric(0.6)):
        if profile.shape[1] > 1:
            profile = _merge(profile, rng)
    while profile.shape[1] != count:
        profile = (_split if profile.shape[1] < count else _merge)(profile, rng)
    return profile


def _models(profiles: Array) -> LayeredModel:
    thickness = np.diff(profiles[:, _TOP], append=profiles[:, _TOP, -1:]).clip(0, 6000)
    vs = profiles[:, _VS].clip(1e-3, 10)
    vp = (vs * profiles[:, _VP_VS].clip(1.16)).clip(max=29)
    return LayeredModel(thickness, vp, vs, np.ones_like(vs))


def relayer(
    parameterisation: Parameterisation, parents: Array, mates: Array, rng: np.random.Generator
) -> Array | None:
    """A point for each of `parents`, with layers merged, split, moved or taken from its mate.

    The bounds of a box may not hold a rearranged profile, so of several tries the one that they
    distort least is taken. None if the parameterisation cannot encode.
    """
    pairs = zip(*(_profiles(parameterisation.decode(one)) for one in (parents, mates)), strict=True)
    wanted = _models(np.array([_propose(*pair, rng) for pair in pairs for _ in range(_TRIES)]))
    points = parameterisation.encode(wanted)
    if points is None:
        return None
    depths = np.linspace(0, 1, 64) ** 1.5 * wanted.top[:, -1].max()
    distortion = np.abs(parameterisation.decode(points).vs_at(depths) - wanted.vs_at(depths))
    least = np.maximum(distortion.mean(axis=1), 0.01).reshape(-1, _TRIES).argmin(axis=1)
    return points.reshape(len(parents), _TRIES, -1)[np.arange(len(parents)), least]
