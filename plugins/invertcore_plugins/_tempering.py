"""Swaps along ladders of tempered replicas, which are stored chain after chain, coldest first."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def offer_swaps(
    value: Array, beta: Array, rng: np.random.Generator
) -> tuple[NDArray[np.intp], Array]:
    """Offer all neighbours a swap; `value` is the log density that `beta` tempers.

    Returns the replica that now stands in each place, and each pair of rungs' mean chance of a
    swap. Even and odd pairs take turns, which carries replicas along a ladder faster than a random
    order would (Syed et al., 2022).
    """
    order = np.arange(len(value))
    pairs = np.arange(len(value)).reshape(-1, len(beta))[:, :-1]
    chances = np.empty(pairs.shape)
    for turn in (np.s_[..., 0::2], np.s_[..., 1::2]):
        colder = pairs[turn]
        with np.errstate(invalid="ignore"):
            gain = np.diff(beta)[turn] * (value[order[colder]] - value[order[colder + 1]])
        chances[turn] = np.exp(np.minimum(np.nan_to_num(gain), 0))
        colder = colder[rng.random(colder.shape) < chances[turn]]
        order[colder], order[colder + 1] = order[colder + 1], order[colder]
    return order, chances.mean(axis=0)
