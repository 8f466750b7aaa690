"""How a deme of `nga` breeds. Lawrence & Wiens (2004) name neither their code nor their operators.

All demes breed at once: points are shaped (demes, members, parameters).
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from invertcore.plugin import FloatArray, IntArray, Options
from invertcore.plugin.population import Crossover, CrossoverIndex, MutationIndex, Mutations

#: The mean factor on the differences of parents.
_WEIGHT = 0.7


class DemeOptions(Options):
    encoding: Literal["real", "binary", "gray"] = Field(
        "real", description="How a parameter is coded. Bits are crossed at two points, and flipped."
    )
    bits: int = Field(7, ge=2, le=30, description="Bits per parameter, in a binary or Gray code.")
    recombination: Literal["differential", "simulated-binary", "blend", "line"] = Field(
        "differential",
        description="How real parameters are crossed. Setting crossover_index alone chooses "
        "simulated-binary.",
    )
    tournament: int = Field(2, ge=1, le=100, description="Models that compete to be a parent.")
    crossover: Crossover = 0.9
    crossover_index: CrossoverIndex = 2.0
    mutations: Mutations = 0.3
    mutation_index: MutationIndex = 10.0
    narrowing: float = Field(
        10.0,
        ge=1,
        le=1000,
        description="Factor by which the steps of mutation shrink over the run; mutation_index "
        "sets those at the start.",
    )

    @model_validator(mode="before")
    @classmethod
    def _index_names_its_operator(cls, given: Any) -> Any:
        if isinstance(given, dict) and "crossover_index" in given:
            return {"recombination": "simulated-binary", **given}
        return given


def _code(points: FloatArray, options: DemeOptions) -> NDArray[np.bool_]:
    levels = np.rint(points * (2**options.bits - 1)).astype(np.int64)
    if options.encoding == "gray":
        levels ^= levels >> 1
    bits = levels[..., None] >> np.arange(options.bits)[::-1] & 1
    return bits.reshape(len(points), -1).astype(bool)


def _decode(code: NDArray[np.bool_], options: DemeOptions) -> FloatArray:
    bits = code.reshape(len(code), -1, options.bits)
    if options.encoding == "gray":
        bits = np.logical_xor.accumulate(bits, axis=2)
    return bits @ 2.0 ** np.arange(options.bits)[::-1] / (2**options.bits - 1)


def on_grid(points: FloatArray, options: DemeOptions) -> FloatArray:
    """The nearest points that the encoding can hold."""
    if options.encoding == "real":
        return points
    return np.rint(points * (2**options.bits - 1)) / (2**options.bits - 1)


def _winners(scores: FloatArray, count: int, size: int, rng: np.random.Generator) -> IntArray:
    """(demes, count) members, each the best of `size` drawn at random."""
    drawn = rng.integers(scores.shape[1], size=(len(scores), count, size))
    places = scores[np.arange(len(scores))[:, None, None], drawn].argmin(axis=2)
    return np.take_along_axis(drawn, places[..., None], axis=2)[..., 0]


def _coded_children(
    first: FloatArray,
    second: FloatArray,
    crossed: NDArray[np.bool_],
    rng: np.random.Generator,
    options: DemeOptions,
) -> FloatArray:
    """Two-point crossover and flips of single bits (Goldberg, 1989)."""
    one, other = _code(first, options), _code(second, options)
    length = one.shape[1]
    start, stop = np.sort(rng.integers(length + 1, size=(2, len(one), 1)), axis=0)
    swapped = crossed & (start <= np.arange(length)) & (np.arange(length) < stop)
    flipped = rng.random(one.shape) < options.mutations / length
    return _decode(np.where(swapped, other, one) ^ flipped, options)


def _recombined(
    parents: list[FloatArray], elite: FloatArray, rng: np.random.Generator, options: DemeOptions
) -> FloatArray:
    from pymoo.operators.crossover.sbx import cross_sbx

    first, second, third = parents
    count, dimension = first.shape
    if options.recombination == "simulated-binary":
        half, index = np.full((count, 1), 0.5), np.full((count, 1), options.crossover_index)
        bounds, pairs = (np.zeros(dimension), np.ones(dimension)), np.array([first, second])
        return np.asarray(cross_sbx(pairs, *bounds, index, half, half, random_state=rng)[0])
    if options.recombination == "differential":
        weight = _WEIGHT * rng.uniform(0.5, 1.5, (count, 1))
        return first + weight * (elite - first + second - third)
    shape = count, dimension if options.recombination == "blend" else 1
    return first + rng.uniform(-0.5, 1.5, shape) * (second - first)


def breed(
    points: FloatArray,
    scores: FloatArray,
    progress: float,
    rng: np.random.Generator,
    options: DemeOptions,
) -> FloatArray:
    """A child for each member but the first, which is the elite. `progress` runs from 0 to 1."""
    from pymoo.operators.mutation.pm import mut_pm

    demes, size, dimension = points.shape
    count, rows = demes * (size - 1), np.arange(demes)[:, None]
    places = [_winners(scores, size - 1, options.tournament, rng) for _ in range(2)]
    places.append(_winners(scores, size - 1, 1, rng))
    parents = [points[rows, own].reshape(count, dimension) for own in places]
    crossed = rng.random((count, 1)) < options.crossover
    if options.encoding != "real":
        children = _coded_children(parents[0], parents[1], crossed, rng, options)
        return children.reshape(demes, -1, dimension)
    mixed = _recombined(parents, np.repeat(points[:, 0], size - 1, axis=0), rng, options)
    # A child that leaves the cube is put back halfway between its parent and the bound.
    mixed = np.where((mixed < 0) | (mixed > 1), (parents[0] + mixed.clip(0, 1)) / 2, mixed)
    index = np.full(count, (options.mutation_index + 1) * options.narrowing**progress - 1)
    chance = np.full(count, options.mutations / dimension)
    bounds, children = (
        (np.zeros(dimension), np.ones(dimension)),
        np.where(crossed, mixed, parents[0]),
    )
    mutated = mut_pm(children, *bounds, index, chance, False, random_state=rng)
    return np.reshape(mutated, (demes, -1, dimension))
